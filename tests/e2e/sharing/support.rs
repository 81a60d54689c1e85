//! What it means that one project's results have reached another.

use std::fs;
use std::path::PathBuf;

use crate::project::*;

pub fn quoted(path: PathBuf) -> String {
    shlex::try_quote(path.to_str().unwrap()).unwrap().into()
}

/// A project that has run the study, and pushed it to its folder `shared`.
pub fn author() -> Project {
    let author = Project::new(STUDY);
    author.run("--remote shared --push");
    author
}

pub fn shared_folder(author: &Project) -> String {
    quoted(author.path("shared"))
}

pub fn with_s3(project: Project, endpoint: &str) -> Project {
    project.with(&[
        ("AWS_ENDPOINT_URL", endpoint),
        ("AWS_ACCESS_KEY_ID", "dummy-id"),
        ("AWS_SECRET_ACCESS_KEY", "dummy-secret"),
    ])
}

/// A project that has run a study of one task, whose output is so many random bytes.
pub fn author_of_bytes(count: usize) -> Project {
    let run = format!("[sh, -c, 'head -c {count} /dev/urandom > out.bin']");
    let author = Project::new(&format!(
        "stages: {{command: {{run: {run}, outputs: [out.bin]}}}}"
    ));
    author.run("");
    author
}

fn tables(project: &Project) -> Vec<Vec<u8>> {
    let mut files = files_under(&project.path("results"));
    files.retain(|path| path.extension().is_some_and(|end| end == "parquet"));
    files.iter().map(|path| fs::read(path).unwrap()).collect()
}

/// With `flags`, the reader computes nothing, and then only what it changes.
pub fn assert_shared(author: &Project, reader: &Project, flags: &str) {
    reader.run(flags).assert_nothing_ran();
    assert!(tables(author).len() > 10);
    assert!(tables(author) == tables(reader));
    reader.edit("unbiased", "published");
    assert_eq!(reader.run(flags).ran(), ["inference", "inference"]);
}

/// The reader has fetched no large table, and fetches one only when a task needs it.
pub fn assert_lazy(reader: &Project, flags: &str) {
    assert!(!reader.blob("simulate", "spikes.parquet").exists());
    assert!(!reader.blob("network", "synapses.parquet").exists());
    assert_eq!(
        reader.run(&format!("{flags} --set bin=0.2s")).ran(),
        ["covariance", "covariance", "inference", "inference"]
    );
    assert!(reader.blob("simulate", "counts.parquet").exists());
    assert!(!reader.blob("simulate", "spikes.parquet").exists());
}
