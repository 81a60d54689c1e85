//! Sharing through one file.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use tar::EntryType::{Regular, Symlink};

use super::support::*;
use crate::project::*;

#[test]
fn an_archive_holds_what_a_pipeline_needs() {
    let author = Project::new(STUDY);
    author.run("--set duration=1s");
    author.run("");
    let export = author.covary("cache export study.tar study.yaml").expect(0);
    assert_has(&export.stderr, &["Exported 10 results"]);
    let slip = author.covary("cache export study.yaml").expect(1);
    assert_has(&slip.stderr, &["exists and is no archive"]);
    assert_eq!(author.read("study.yaml"), STUDY);

    let reader = Project::new(STUDY);
    let archive = quoted(author.path("study.tar"));
    reader.covary(&format!("cache import {archive}")).expect(0);
    reader.covary("cache gc --grace 0s").expect(0);
    assert_shared(&author, &reader, "");
}

/// A member of an archive, under any name at all.
fn member(name: &str, kind: tar::EntryType, content: &[u8]) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_entry_type(kind);
    header.set_size(content.len() as u64);
    header.set_cksum();
    let mut builder = tar::Builder::new(Vec::new());
    builder.append(&header, content).unwrap();
    builder.get_ref().clone()
}

#[test]
fn an_archive_cannot_write_outside_the_cache() {
    let project = Project::new(STUDY);
    let assert_refused = |archive: &[u8], cause: &str| {
        project.write("bad.tar", archive);
        let import = project.covary("cache import bad.tar").expect(1);
        assert_has(&import.stderr, &[cause]);
        assert_eq!(files_under(&project.path("")).len(), 2);
    };
    let format = member("FORMAT", Regular, b"covary cache format 1\n");
    let record = format!("records/00/{}.json", "0".repeat(64));
    let huge = vec![b' '; 40_000_000];
    for (second, cause) in [
        (member("../escaped", Regular, b"x"), "it holds `../escaped`"),
        (member("/escaped", Regular, b"x"), "it holds `/escaped`"),
        (member(&record, Symlink, b""), "not a covary archive"),
        (member(&record, Regular, b"{}"), "is damaged"),
        (member(&record, Regular, &huge), "larger than the limit"),
    ] {
        assert_refused(&[format.clone(), second].concat(), cause);
    }
    let newer = member("FORMAT", Regular, b"covary cache format 9\n");
    assert_refused(&newer, "upgrade covary");
    assert_refused(b"not an archive", "not a whole covary archive");
}

#[test]
fn a_damaged_archive_never_gives_a_wrong_result() {
    /// The records lie within these first bytes.
    const HEAD: usize = 20_000;
    let author = Project::new(STUDY);
    author.run("--set j=1mV");
    author.covary("cache export study.tar").expect(0);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(3);
    for case in 0..12 {
        let mut bytes = std::fs::read(author.path("study.tar")).unwrap();
        let reach = if case % 2 == 0 { HEAD } else { bytes.len() };
        let place = random.random_range(0..reach);
        if case % 3 == 0 {
            bytes.truncate(place);
        } else {
            bytes[place] ^= 1;
        }
        let reader = Project::new(STUDY);
        reader.write("study.tar", bytes);
        let import = reader.covary("cache import study.tar");
        assert!(matches!(import.code, Some(0 | 1)));
        reader.run("--set j=1mV");
        assert_eq!(reader.digests(), author.digests());
    }
}
