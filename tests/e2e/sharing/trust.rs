//! What a digest proves, and what only computing again does.

use super::support::*;
use crate::project::*;

#[test]
fn a_blob_with_a_wrong_digest_is_rejected_by_name() {
    let author = author();
    let folder = shared_folder(&author);
    let blob = author.blob("covariance", "statistics.parquet");
    let name = blob.strip_prefix(author.path("cache")).unwrap();
    let rejection = format!("blob {} was rejected", name.file_name().unwrap().display());
    tamper(&author.path("shared").join(name), |bytes| bytes[50] ^= 1);

    let puller = Project::new(STUDY);
    let pull = puller.covary(&format!("cache pull {folder}")).expect(1);
    assert_has(&pull.stderr, &[&rejection, "9 intact results"]);
    assert!(!puller.path("cache").join(name).exists());

    let mender = Project::new(STUDY);
    let run = mender.run(&format!("--remote {folder} --push"));
    assert_has(&run.stderr, &[&rejection]);
    assert_eq!(run.ran(), ["covariance"]);
    assert_eq!(mender.digests(), author.digests());
    puller.covary(&format!("cache pull {folder}")).expect(0);
}

#[test]
fn recomputing_exposes_a_result_that_its_inputs_do_not_give() {
    const CLAIM: &str =
        "{kind: command, run: [sh, -c, 'printenv CLAIM > t.csv'], outputs: [t.csv]}";
    const AUDIT: &str = "cache verify --recompute study.yaml";
    let project = Project::new(&format!("{STUDY}  claim: {CLAIM}")).with(&[("CLAIM", "true")]);
    project.run("");
    let audit = project.covary(AUDIT).expect(0);
    let confirmed = audit.stdout.lines().filter(|line| line.starts_with("same"));
    assert_eq!(confirmed.count(), 11);
    assert!(!audit.stderr.contains("goes on"));

    let project = project.with(&[("CLAIM", "false")]);
    let audit = project.covary(&format!("{AUDIT} claim")).expect(1);
    assert_has(&audit.stdout, &["DIFFERS    claim: t.parquet"]);
}
