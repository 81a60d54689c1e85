//! Matches a stage's inputs to the typed ports of its kind.

use super::document::{IDENTIFIER_HINT, WrittenInput, WrittenStage, is_identifier};
use super::interface::{Interface, OutputFile, Port, TABLE};
use super::plan::{PlannedInput, PlannedStage};
use super::problem::{Problem, Problems};
use crate::text::{listed, suggest};

/// The stage that an input comes from.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    /// Its place in the plan.
    pub index: usize,
    pub stage: &'a PlannedStage,
}

/// The inputs of `stage`, sorted by port. `sources` has the stage that each input names, or
/// nothing if that stage has mistakes of its own.
pub fn connect(
    stage: &WrittenStage,
    interface: &Interface,
    sources: &[Option<Source>],
    problems: &mut Problems,
) -> Vec<PlannedInput> {
    let mut wiring = Wiring {
        stage,
        interface,
        connected: Vec::new(),
    };
    for (input, source) in stage.inputs.iter().zip(sources) {
        if let Some(source) = *source
            && let Some(planned) = problems.keep(wiring.connect(input, source))
        {
            wiring.connected.push(planned);
        }
    }
    // An input with a mistake may have been meant for any port.
    if stage.resolved && wiring.connected.len() == stage.inputs.len() {
        for port in &interface.ports {
            if !port.optional && wiring.is_free(port.name) {
                problems.add(missing(stage, port));
            }
        }
    }
    let mut inputs = wiring.connected;
    inputs.sort_by(|a, b| a.port.cmp(&b.port));
    inputs
}

struct Wiring<'a> {
    stage: &'a WrittenStage<'a>,
    interface: &'a Interface,
    connected: Vec<PlannedInput>,
}

impl Wiring<'_> {
    fn is_free(&self, port: &str) -> bool {
        self.connected.iter().all(|input| input.port != port)
    }

    fn connect(&self, input: &WrittenInput, source: Source) -> Result<PlannedInput, Problem> {
        let makes = source.stage.interface.makes;
        let fits =
            |port: &Port| port.accepts == TABLE || (port.accepts == makes && input.table.is_none());
        let mut ports = self.interface.ports.iter();
        let port = match input.port {
            Some(key) => ports.find(|port| port.name == key.name()),
            None => ports.find(|port| fits(port) && self.is_free(port.name)),
        };
        match port {
            Some(port) if port.accepts == TABLE => self.table(port.name, input, source),
            Some(port) if fits(port) => Ok(artifact(port, source)),
            Some(_) => Err(self.no_place(input, source)),
            None if self.interface.open => self.table(self.name_of(input, source), input, source),
            None => Err(self.no_port(input, source)),
        }
    }

    /// An unnamed input goes by its table, or by its stage where that would be ambiguous.
    fn name_of<'n>(&self, input: &WrittenInput<'n>, source: Source<'n>) -> &'n str {
        if let Some(key) = input.port {
            return key.name();
        }
        let inputs = self.stage.inputs.iter();
        let namesakes = inputs.filter(|other| other.table == input.table).count();
        match input.table {
            Some(table) if namesakes == 1 => table,
            _ => &source.stage.name,
        }
    }

    fn table(
        &self,
        port: &str,
        input: &WrittenInput,
        source: Source,
    ) -> Result<PlannedInput, Problem> {
        let table = find_table(input, source.stage)?;
        if !is_identifier(port) {
            let message = format!("`{port}` cannot name an input");
            return Err(input.node.problem(message).hint(IDENTIFIER_HINT));
        }
        if !self.is_free(port) {
            let name = self.stage.name();
            let message = format!("two inputs of `{name}` would be called `{port}`");
            let hint = "name them: `inputs: {first: ..., second: ...}`";
            return Err(input.node.problem(message).hint(hint));
        }
        Ok(PlannedInput {
            port: port.into(),
            stage: source.index,
            files: vec![OutputFile::file_of(table)],
            single: true,
            gathered: Vec::new(),
        })
    }

    fn no_port(&self, input: &WrittenInput, source: Source) -> Problem {
        let Some(key) = input.port else {
            return self.no_place(input, source);
        };
        let message = format!("`{}` has no input `{}`", self.stage.name(), key.name());
        let ports = self.interface.ports.iter().map(|port| port.name);
        key.problem(message).hint(suggest(key.name(), ports))
    }

    fn no_place(&self, input: &WrittenInput, source: Source) -> Problem {
        let name = self.stage.name();
        let given = match input.table {
            Some(_) => TABLE,
            None => source.stage.interface.makes,
        };
        let message = format!(
            "`{name}` has no place for {}, which is {}",
            input.node.described(),
            with_article(given)
        );
        let takes = match &self.interface.ports[..] {
            [] => "no inputs".into(),
            ports => listed(ports.iter().map(|port| with_article(port.accepts)), 9),
        };
        let hint = format!("`{name}` takes {takes}");
        input.node.problem(message).hint(hint)
    }
}

/// An input that takes those tables of `source` that the port reads.
fn artifact(port: &Port, source: Source) -> PlannedInput {
    let outputs = &source.stage.interface.outputs;
    let files = port
        .reads
        .iter()
        .map(|table| OutputFile::file_of(table))
        .filter(|file| outputs.iter().any(|output| output.file == *file));
    PlannedInput {
        port: port.name.into(),
        stage: source.index,
        files: files.collect(),
        single: false,
        gathered: Vec::new(),
    }
}

/// The table that `input` names, or else the main table.
fn find_table<'a>(input: &WrittenInput, source: &'a PlannedStage) -> Result<&'a str, Problem> {
    let mut tables = source.interface.table_names();
    let found = tables.find(|&table| input.table.is_none_or(|wanted| wanted == table));
    found.ok_or_else(|| {
        let wanted = input.table.unwrap_or_default();
        let message = format!("`{}` has no table `{wanted}`", source.name);
        let hint = suggest(wanted, source.interface.table_names());
        input.node.problem(message).hint(hint)
    })
}

fn missing(stage: &WrittenStage, port: &Port) -> Problem {
    let hint = if port.accepts == TABLE {
        "add `inputs: [stage.table]`".into()
    } else {
        let artifact = with_article(port.accepts);
        format!("add a stage that makes {artifact} to its `inputs`")
    };
    let message = format!("`{}` is missing its input `{}`", stage.name(), port.name);
    stage.key.problem(message).hint(hint)
}

fn with_article(artifact: &str) -> String {
    let words = artifact.replace('_', " ");
    if words.ends_with('s') {
        words
    } else if words.starts_with('a') {
        format!("an {words}")
    } else {
        format!("a {words}")
    }
}
