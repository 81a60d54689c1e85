//! What a kind of stage takes and makes.

use serde_json::Value;

use super::Check;

/// The type of a port that takes a single table of any stage.
pub const TABLE: &str = "table";

/// The inputs and outputs of a kind of stage.
#[derive(Clone, Debug)]
pub struct Interface {
    pub(crate) makes: &'static str,
    pub(crate) ports: Vec<Port>,
    /// Whether it also takes tables under names that the user chooses.
    pub(crate) open: bool,
    pub(crate) outputs: Vec<OutputFile>,
}

#[derive(Clone, Debug)]
pub struct Port {
    pub name: &'static str,
    pub accepts: &'static str,
    /// The tables that the stage may read, where the input has them. Only these enter its key.
    pub reads: &'static [&'static str],
    pub optional: bool,
}

#[derive(Clone, Debug)]
pub struct OutputFile {
    /// The name in a record. A table's ends in `.parquet`.
    pub file: String,
    pub description: &'static str,
    /// A large output is streamed, and is not copied to the results.
    pub large: bool,
    /// What someone who exports it should know.
    pub caveat: Option<String>,
}

impl OutputFile {
    pub fn file_of(table: &str) -> String {
        format!("{table}.parquet")
    }

    pub fn table(&self) -> Option<&str> {
        self.file.strip_suffix(".parquet")
    }
}

impl Interface {
    /// A stage that makes plain tables.
    pub fn tables() -> Self {
        Self::makes("tables")
    }

    /// Adds an input that takes one table.
    pub fn table_input(self, name: &'static str) -> Self {
        self.port(name, TABLE, &[])
    }

    /// Adds an output table. The first is the stage's main table.
    pub fn table(self, name: &str, description: &'static str) -> Self {
        self.file(OutputFile::file_of(name), description, false)
    }

    pub(crate) fn makes(artifact: &'static str) -> Self {
        Self {
            makes: artifact,
            ports: Vec::new(),
            open: false,
            outputs: Vec::new(),
        }
    }

    pub(crate) fn port(
        mut self,
        name: &'static str,
        accepts: &'static str,
        reads: &'static [&'static str],
    ) -> Self {
        self.ports.push(Port {
            name,
            accepts,
            reads,
            optional: false,
        });
        self
    }

    /// Adds an input that is named after the type it takes.
    pub(crate) fn input(self, artifact: &'static str, reads: &'static [&'static str]) -> Self {
        self.port(artifact, artifact, reads)
    }

    pub(crate) fn optional_input(
        mut self,
        artifact: &'static str,
        reads: &'static [&'static str],
    ) -> Self {
        self.ports.push(Port {
            name: artifact,
            accepts: artifact,
            reads,
            optional: true,
        });
        self
    }

    pub(crate) fn any_tables(self) -> Self {
        Self { open: true, ..self }
    }

    pub(crate) fn large_table(self, name: &str, description: &'static str) -> Self {
        self.file(OutputFile::file_of(name), description, true)
    }

    pub(crate) fn file(mut self, file: String, description: &'static str, large: bool) -> Self {
        self.outputs.push(OutputFile {
            file,
            description,
            large,
            caveat: None,
        });
        self
    }

    pub(crate) fn with_caveat(mut self, table: &str, caveat: String) -> Self {
        self.outputs
            .iter_mut()
            .filter(|output| output.table() == Some(table))
            .for_each(|output| output.caveat = Some(caveat.clone()));
        self
    }

    pub(crate) fn table_names(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().filter_map(OutputFile::table)
    }
}

/// A kind of stage, as far as checking a pipeline needs it.
pub trait Kind {
    fn name(&self) -> &'static str;
    /// The settings, as simplified by [`super::schema::of`].
    fn schema(&self) -> &Value;
    /// The interface before any setting has extended it.
    fn base_interface(&self) -> Interface;
    /// Fills in the defaults of settings that meet the schema, and gives the interface for them.
    fn configure(&self, settings: Value) -> Result<(Value, Interface), String>;
    /// Reports what the schema cannot express.
    fn check(&self, check: &mut Check);
}
