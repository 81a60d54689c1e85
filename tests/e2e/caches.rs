//! Damage, crashes, concurrency, permissions and collection.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use crate::project::*;

#[test]
fn a_truncated_altered_or_missing_blob_is_recomputed() {
    let project = Project::new(STUDY);
    project.run("");
    let expected = project.digests();
    let damages: [fn(&std::path::Path); 3] = [
        |path| tamper(path, |bytes| bytes.truncate(100)),
        |path| tamper(path, |bytes| bytes[100] ^= 1),
        |path| fs::remove_file(path).unwrap(),
    ];
    for (damage, bin) in damages.into_iter().zip(["0.2s", "0.3s", "0.4s"]) {
        damage(&project.blob("simulate", "counts.parquet"));
        let rerun = project.run(&format!("--set bin={bin}"));
        assert_eq!(
            rerun.ran(),
            [
                "covariance",
                "covariance",
                "inference",
                "inference",
                "simulate"
            ]
        );
        assert_has(&rerun.stderr, &["missing from the cache, or damaged"]);
        project.covary("cache verify").expect(0);
    }
    // A blob that only the results read.
    project.run("");
    tamper(&project.blob("inference", "populations.parquet"), |bytes| {
        bytes[20] ^= 1
    });
    fs::remove_dir_all(project.path("results")).unwrap();
    assert_eq!(project.run("").ran(), ["inference"]);
    assert_eq!(project.digests(), expected);
}

#[test]
fn any_number_of_damaged_blobs_is_mended_in_one_run() {
    let project = Project::new(
        "sweep: [{n: {range: [1, 40]}}]
stages:
  command: {run: [sh, -c, '(echo n; echo $n) | tee a.txt > t.csv'], outputs: [t.csv, a.txt]}",
    );
    project.run("");
    for blob in files_under(&project.path("cache/blobs")) {
        tamper(&blob, |bytes| bytes[0] ^= 1);
    }
    fs::remove_dir_all(project.path("results")).unwrap();
    assert_eq!(project.run("").json()["ran"], 40);
}

#[test]
fn verify_names_and_removes_what_is_damaged() {
    let project = Project::new(STUDY);
    project.run("");
    let blob = project.blob("simulate", "spikes.parquet");
    let record = files_under(&project.path("cache/records")).remove(0);
    tamper(&blob, |bytes| bytes[100] ^= 1);
    tamper(&record, |bytes| bytes.truncate(50));
    assert_has(
        &project.covary("cache verify").expect(1).stdout,
        &[&blob, &record].map(|path| path.file_name().unwrap().to_str().unwrap()),
    );
    project.run("");
    assert_has(
        &project.covary("cache verify").expect(0).stdout,
        &["10 records", "0 damaged"],
    );
}

#[test]
fn a_full_disk_leaves_a_usable_cache() {
    let project = Project::new(STUDY);
    // Past this size a write fails, as it does on a full disk. The signal for it must not kill.
    for blocks in [1, 4, 16] {
        let limited = project.shell(&format!("ulimit -f {blocks}; covary run study.yaml"));
        assert_has(&limited.expect(1).stderr, &["File too large"]);
    }
    project.run("");
    assert_eq!(project.digests(), clean_digests(STUDY, ""));
}

#[test]
fn four_runs_and_a_collection_share_one_cache() {
    let project = Project::new(STUDY);
    let mut runs = ["2s", "2s", "3s", "4s"].map(|duration| {
        project.spawn(&format!(
            "run study.yaml --checkpoint-every 1ms --set duration={duration}"
        ))
    });
    while runs.iter_mut().any(|run| run.try_wait().unwrap().is_none()) {
        project.covary("cache gc --grace 0s").expect(0);
    }
    for run in runs {
        finish(run).expect(0);
    }
    project.run("--set duration=3s");
    assert_eq!(project.digests(), clean_digests(STUDY, "--set duration=3s"));
}

#[test]
fn everything_in_a_groups_cache_is_the_groups_whatever_the_umask() {
    for umask in ["022", "077"] {
        let project = Project::new(STUDY);
        let listing = project.shell(&format!(
            "mkdir -m 770 lab
            umask {umask}
            covary run study.yaml --cache lab/cache >&2
            find lab -type d ! -perm -070
            find lab -type f ! -perm -040"
        ));
        assert_eq!(listing.expect(0).stdout, "");
    }
}

/// Runs a command as a user without any special rights.
fn as_user(project: &Project, user: u32, command: &str) -> Outcome {
    project.shell(&format!(
        "setpriv --reuid {user} --regid {user} --groups 7000 \
         sh -ec '{command} --out \"$(mktemp -d -p out)\"'"
    ))
}

#[test]
#[ignore = "needs root and setpriv, to act as two users"]
fn two_users_add_to_one_cache_and_a_third_reads_it() {
    let project = Project::new(STUDY);
    fs::set_permissions(project.path(""), fs::Permissions::from_mode(0o755)).unwrap();
    project
        .shell(
            "cp \"$(command -v covary)\" .; mkdir -m 777 out; mkdir -m 775 cache; chgrp 7000 cache",
        )
        .expect(0);
    as_user(&project, 7001, "umask 077; ./covary run study.yaml").expect(0);
    let second = as_user(
        &project,
        7002,
        "umask 022; ./covary run study.yaml --json --set duration=3s",
    )
    .expect(0);
    assert_eq!(
        second.stages("cached"),
        ["model", "model", "network", "network"]
    );
    as_user(
        &project,
        7001,
        "./covary run study.yaml --json --set duration=3s",
    )
    .expect(0)
    .assert_nothing_ran();

    project.shell("chmod -R a-w cache").expect(0);
    as_user(&project, 7003, "./covary run study.yaml --json")
        .expect(0)
        .assert_nothing_ran();
    assert_has(
        &as_user(&project, 7003, "./covary run study.yaml --set bin=0.2s")
            .expect(1)
            .stderr,
        &["cannot write to the cache"],
    );
}

#[test]
fn collection_keeps_other_projects_and_writes_in_flight() {
    let ours = Project::new(STUDY);
    let theirs = Project::new(&STUDY.replace("seed: 1", "seed: 2"));
    let theirs = theirs.with(&[("COVARY_CACHE", ours.path("cache").to_str().unwrap())]);
    ours.run("");
    theirs.run("");
    ours.edit("bin: 0.1 s", "bin: 0.2 s");
    ours.run("");
    assert_has(
        &ours.covary("cache gc").expect(0).stdout,
        &["Removed 0 results", "4 results would go too"],
    );
    assert_has(
        &ours
            .covary("cache gc --grace 0s --dry-run")
            .expect(0)
            .stdout,
        &["Would remove 4 results"],
    );

    let waiting =
        "echo x > t.csv; touch \"$0/started\"; until [ -e \"$0/go\" ]; do sleep 0.02; done";
    let command =
        serde_json::json!({"run": ["sh", "-c", waiting, ours.path("")], "outputs": ["t.csv"]});
    ours.write("slow.yaml", format!("stages: {{command: {command}}}"));
    let slow = ours.spawn("run slow.yaml");
    wait_for(|| ours.path("started").exists());
    let collected = ours.covary("cache gc --grace 0s");
    ours.write("go", "");
    finish(slow).expect(0);
    assert_has(&collected.expect(0).stdout, &["Removed 4 results"]);
    ours.run("").assert_nothing_ran();
    theirs.run("").assert_nothing_ran();
}

#[test]
fn collection_by_age_size_and_name() {
    let project = Project::new(STUDY);
    let size = || {
        files_under(&project.path("cache/blobs"))
            .iter()
            .map(|path| fs::metadata(path).unwrap().len())
            .sum::<u64>()
    };
    let age = || {
        let long_ago = std::time::SystemTime::now() - Duration::from_secs(40 * 86_400);
        for path in files_under(&project.path("cache")) {
            fs::File::open(path)
                .unwrap()
                .set_modified(long_ago)
                .unwrap();
        }
    };
    project.run("");
    let foreign = [
        "cache/tmp/mine/notes",
        "cache/files/raw.dat",
        "cache/jobs/old.log",
    ];
    for name in foreign {
        project.write(name, "not covary's");
    }
    age();
    project.run("--set j=1mV");
    assert_has(
        &project.covary("cache gc --older-than 30d").expect(0).stdout,
        &["Removed 5 results"],
    );
    project.run("--set j=1mV").assert_nothing_ran();
    assert_has(
        &project.covary("cache info").expect(0).stdout,
        &["5 results", "study  simulate"],
    );
    age();
    let limit = size() - 1;
    project
        .covary(&format!("cache gc --max-size {limit}B"))
        .expect(0);
    assert!((1..=limit).contains(&size()));
    project.covary("cache gc --forget study").expect(0);
    assert!(size() == 0 && foreign.iter().all(|name| project.path(name).exists()));
}

#[test]
fn a_newer_format_is_refused() {
    let project = Project::new(STUDY);
    project.write("cache/FORMAT", "covary cache format 2\n");
    for command in ["run study.yaml", "cache gc", "cache info"] {
        assert_has(
            &project.covary(command).expect(2).stderr,
            &["has cache format 2", "upgrade covary"],
        );
    }
}
