//! Sharing through a folder.

use super::support::*;
use crate::project::*;

#[test]
fn a_run_takes_only_what_it_needs_from_a_folder() {
    let author = author();
    let reader = Project::new(STUDY);
    let flags = format!("--remote {}", shared_folder(&author));
    assert_shared(&author, &reader, &flags);
    assert_lazy(&reader, &flags);
    let push = author.covary("cache push shared").expect(0);
    assert_has(&push.stderr, &["0 results and 0 blobs"]);
}

#[test]
fn pulled_results_outlast_collection_and_can_be_extended() {
    let author = author();
    let folder = shared_folder(&author);
    for part in ["", "study.yaml"] {
        let reader = Project::new(STUDY);
        reader
            .covary(&format!("cache pull {folder} {part}"))
            .expect(0);
        reader.covary("cache gc --grace 0s").expect(0);
        assert_shared(&author, &reader, "");
        assert_has(
            &reader.run("--set duration=3s").stderr,
            &["goes on from 2 s"],
        );
    }
}

#[test]
fn a_colleagues_push_does_not_orphan_newer_results() {
    let author = author();
    let folder = shared_folder(&author);
    let colleague = Project::new(STUDY);
    colleague.covary(&format!("cache pull {folder}")).expect(0);
    author.edit("unbiased", "raw");
    author.run("--remote shared --push");
    colleague.covary(&format!("cache push {folder}")).expect(0);
    author
        .covary("cache gc --grace 0s --cache shared")
        .expect(0);
    author.run("--cache shared").assert_nothing_ran();
}
