//! `covary init`: a study to start from.

use std::io::Write;
use std::path::Path;

use super::arguments::Template;
use crate::error::{At, Error, Result};

pub fn init(template: Template, path: &Path, out: &mut dyn Write) -> Result {
    let (study, data) = match template {
        Template::Simulation => (include_str!("../../pipelines/quickstart.yaml"), None),
        Template::Theory => (include_str!("../../pipelines/theory.yaml"), None),
        Template::Recording => (
            include_str!("../../pipelines/recording.yaml"),
            Some((
                "example_spikes.csv.gz",
                &include_bytes!("../../pipelines/example_spikes.csv.gz")[..],
            )),
        ),
    };
    // The study takes its name from the file.
    let study: String = study
        .split_inclusive('\n')
        .filter(|line| !line.starts_with("name: "))
        .collect();
    let files: Vec<_> = [(path.to_owned(), study.as_bytes())]
        .into_iter()
        .chain(data.map(|(name, content)| (path.with_file_name(name), content)))
        .collect();
    let is_ours = |file: &Path, content: &[u8]| {
        file != path && std::fs::read(file).is_ok_and(|present| present == content)
    };
    let files: Vec<_> = files
        .into_iter()
        .filter(|(file, content)| !is_ours(file, content))
        .collect();
    if let Some((taken, _)) = files
        .iter()
        .find(|(file, _)| file.symlink_metadata().is_ok())
    {
        return Err(Error::usage(format!(
            "{} exists already; choose another place with `--output`",
            taken.display()
        )));
    }
    for (file, content) in &files {
        file.parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .and_then(|()| std::fs::File::create_new(file)?.write_all(content))
            .at(file)?;
        writeln!(out, "Wrote {}", file.display())?;
    }
    Ok(writeln!(
        out,
        "Next: covary run {}",
        shlex::try_quote(&path.to_string_lossy())?
    )?)
}
