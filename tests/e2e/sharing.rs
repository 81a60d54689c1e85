//! Folders, S3, HTTP and archives, none of which is trusted.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Stdio;
use std::sync::{Arc, Mutex};

use crate::project::*;

fn quoted(path: PathBuf) -> String {
    shlex::try_quote(path.to_str().unwrap()).unwrap().into()
}

/// A has run the study; `flags` let B find it. B computes nothing, and then only what it changes.
fn assert_shared(a: &Project, b: &Project, flags: &str) {
    b.run(flags).assert_nothing_ran();
    let tables = |project: &Project| {
        files_under(&project.path("results"))
            .iter()
            .filter(|path| path.extension().unwrap() == "parquet")
            .map(|path| fs::read(path).unwrap())
            .collect::<Vec<_>>()
    };
    assert!(tables(a).len() > 10 && tables(a) == tables(b));
    b.edit("unbiased", "published");
    assert_eq!(b.run(flags).ran(), ["inference", "inference"]);
}

fn assert_lazy(b: &Project, flags: &str) {
    assert!(
        !b.blob("simulate", "spikes.parquet").exists()
            && !b.blob("network", "synapses.parquet").exists()
    );
    assert_eq!(
        b.run(&format!("{flags} --set bin=0.2s")).ran(),
        ["covariance", "covariance", "inference", "inference"]
    );
    assert!(
        b.blob("simulate", "counts.parquet").exists()
            && !b.blob("simulate", "spikes.parquet").exists()
    );
}

fn published() -> (Project, String) {
    let a = Project::new(STUDY);
    a.run("--remote shared --push");
    let folder = quoted(a.path("shared"));
    (a, folder)
}

#[test]
fn through_a_folder() {
    let ((a, folder), b) = (published(), Project::new(STUDY));
    assert_shared(&a, &b, &format!("--remote {folder}"));
    assert_lazy(&b, &format!("--remote {folder}"));
    assert_has(
        &a.covary("cache push shared").expect(0).stderr,
        &["0 results and 0 blobs"],
    );
    for part in ["", "study.yaml"] {
        let c = Project::new(STUDY);
        c.covary(&format!("cache pull {folder} {part}")).expect(0);
        c.covary("cache gc --grace 0s").expect(0);
        assert_shared(&a, &c, "");
        assert_has(&c.run("--set duration=3s").stderr, &["goes on from 2 s"]);
    }
}

#[test]
fn a_colleagues_push_does_not_orphan_newer_results() {
    let ((a, folder), b) = (published(), Project::new(STUDY));
    b.covary(&format!("cache pull {folder}")).expect(0);
    a.edit("unbiased", "raw");
    a.run("--remote shared --push");
    b.covary(&format!("cache push {folder}")).expect(0);
    a.covary("cache gc --grace 0s --cache shared").expect(0);
    a.run("--cache shared").assert_nothing_ran();
}

#[test]
fn through_an_archive() {
    let (a, b) = (Project::new(STUDY), Project::new(STUDY));
    a.run("--set duration=1s");
    a.run("");
    assert_has(
        &a.covary("cache export study.tar study.yaml")
            .expect(0)
            .stderr,
        &["Exported 10 results"],
    );
    assert_has(
        &a.covary("cache export study.yaml").expect(1).stderr,
        &["exists and is no archive"],
    );
    assert_eq!(a.read("study.yaml"), STUDY);
    b.covary(&format!("cache import {}", quoted(a.path("study.tar"))))
        .expect(0);
    b.covary("cache gc --grace 0s").expect(0);
    assert_shared(&a, &b, "");
}

/// A web server for `root` on loopback. It notes where each request for a blob starts. With `cut`,
/// it knows ranges and breaks off every answer after that many bytes.
fn serve(root: PathBuf, cut: Option<usize>) -> (String, Arc<Mutex<Vec<usize>>>) {
    let (listener, starts) = (
        TcpListener::bind("127.0.0.1:0").unwrap(),
        Arc::new(Mutex::new(Vec::new())),
    );
    let (address, noted) = (
        format!("http://{}/published", listener.local_addr().unwrap()),
        starts.clone(),
    );
    let answer = move |mut stream: TcpStream| {
        let mut request = String::new();
        while !request.ends_with("\r\n\r\n") {
            let mut byte = [0];
            stream.read_exact(&mut byte)?;
            request.push(byte[0].into());
        }
        let Ok(content) = fs::read(
            root.join(
                request
                    .split(' ')
                    .nth(1)
                    .unwrap()
                    .trim_start_matches("/published/"),
            ),
        ) else {
            // As a bucket that allows no listing does.
            return stream.write_all(
                b"HTTP/1.1 403 Forbidden\r\nConnection: close\r\nContent-Length: 0\r\n\r\n",
            );
        };
        let start = request
            .to_lowercase()
            .split_once("range: bytes=")
            .filter(|_| cut.is_some())
            .map(|(_, range)| range.split('-').next().unwrap().parse().unwrap());
        let status = start.map_or("200 OK".into(), |start| {
            format!(
                "206 Partial Content\r\nContent-Range: bytes {start}-{}/{}",
                content.len() - 1,
                content.len()
            )
        });
        let body = &content[start.unwrap_or(0)..];
        write!(
            stream,
            "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n",
            body.len()
        )?;
        if request.starts_with("GET") {
            noted
                .lock()
                .unwrap()
                .extend(request.contains("/blobs/").then_some(start.unwrap_or(0)));
            stream.write_all(&body[..body.len().min(cut.unwrap_or(usize::MAX))])?;
        }
        Ok::<_, std::io::Error>(())
    };
    std::thread::spawn(move || {
        listener
            .incoming()
            .flatten()
            .for_each(|stream| _ = answer(stream))
    });
    (address, starts)
}

#[test]
fn through_a_web_server() {
    let ((a, _), b, c) = (published(), Project::new(STUDY), Project::new(STUDY));
    let (address, _) = serve(a.path("shared"), None);
    assert_shared(&a, &b, &format!("--remote {address}"));
    assert_lazy(&b, &format!("--remote {address}"));
    assert_has(
        &b.covary(&format!("cache push {address}")).expect(1).stderr,
        &["read-only"],
    );
    // What an interrupted pull left is completed, though this server knows no ranges.
    let blob = a.blob("simulate", "spikes.parquet");
    c.write(
        &format!("cache/tmp/{}.part", blob.file_name().unwrap().display()),
        &fs::read(&blob).unwrap()[..1000],
    );
    c.covary(&format!("cache pull {address}")).expect(0);
    assert_shared(&a, &c, "");
}

#[test]
fn a_transfer_that_breaks_off_goes_on_where_it_stopped() {
    let ((a, _), b) = (published(), Project::new(STUDY));
    let (address, starts) = serve(a.path("shared"), Some(8000));
    b.covary(&format!("cache pull {address} study.yaml"))
        .expect(0);
    assert!(starts.lock().unwrap().contains(&16_000));
    b.covary("cache verify").expect(0);
    b.run("").assert_nothing_ran();
}

/// A port on loopback that nothing listens on.
fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap()
        .port()
}

#[test]
fn an_unreachable_remote_is_a_warning_for_run_and_an_error_for_push() {
    let endpoint = format!("http://127.0.0.1:{}", free_port());
    let project = Project::new(STUDY).with(&[
        ("AWS_ENDPOINT_URL", &endpoint),
        ("AWS_ACCESS_KEY_ID", "dummy-id"),
        ("AWS_SECRET_ACCESS_KEY", "dummy-secret"),
    ]);
    for remote in [
        "absent/drive/cache",
        "s3://bucket/prefix",
        &endpoint.replace("://", "://user:dummy-secret@"),
    ] {
        let (run, push) = (
            project.run(&format!("--remote {remote}")),
            project.covary(&format!("cache push {remote}")).expect(1),
        );
        assert_has(
            &run.stderr,
            &["warning: cannot use the remote", "going on without it"],
        );
        assert!(!(run.stderr + &push.stderr).contains("dummy"));
    }
}

#[test]
fn s3_without_credentials_is_refused_before_any_request() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    // Half of a dummy key: even without our check, the library would not look for credentials elsewhere.
    let project = Project::new(STUDY).with(&[
        ("AWS_ENDPOINT_URL", &endpoint),
        ("AWS_METADATA_ENDPOINT", &endpoint),
        ("AWS_ACCESS_KEY_ID", "dummy-id"),
    ]);
    assert_has(
        &project.covary("cache pull s3://bucket").expect(1).stderr,
        &["no S3 credentials"],
    );
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
#[ignore = "needs moto_server, from the Python package moto[server]"]
fn through_s3() {
    struct Server(std::process::Child);
    impl Drop for Server {
        fn drop(&mut self) {
            let _ = (self.0.kill(), self.0.wait());
        }
    }
    let port = free_port();
    let endpoint = format!("http://127.0.0.1:{port}");
    let project = || {
        Project::new(STUDY).with(&[
            ("AWS_ENDPOINT_URL", &endpoint),
            ("AWS_ACCESS_KEY_ID", "dummy-id"),
            ("AWS_SECRET_ACCESS_KEY", "dummy-secret"),
        ])
    };
    let (a, b, c) = (project(), project(), project());
    let _server = Server(
        a.program("moto_server")
            .args(["-H", "127.0.0.1", "-p", &port.to_string()])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    wait_for(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
    let public = r#"{"Statement": [{"Effect": "Allow", "Principal": "*", "Action": "s3:*", "Resource": "arn:aws:s3:::lab/*"}]}"#;
    let client = format!(
        "boto3.client('s3', endpoint_url='{endpoint}', region_name='us-east-1', aws_access_key_id='dummy-id', aws_secret_access_key='dummy-secret')"
    );
    a.python(&format!("import boto3; s3 = {client}; s3.create_bucket(Bucket='lab'); s3.put_bucket_policy(Bucket='lab', Policy='{public}')"));

    // One blob is large enough to go up in parts.
    a.write(
        "large.yaml",
        "stages: {command: {run: [sh, -c, 'env; head -c 40000000 /dev/urandom > large.bin'], outputs: [large.bin]}}",
    );
    a.covary("run large.yaml --out elsewhere").expect(0);
    a.run("");
    a.covary("cache push s3://lab/some/prefix").expect(0);
    assert_shared(&a, &b, "--remote s3://lab/some/prefix");
    assert_lazy(&b, "--remote s3://lab/some/prefix");
    assert_has(
        &c.covary("cache pull s3://lab/some/prefix").expect(0).stderr,
        &["Pulled 11 results"],
    );
    c.covary("cache verify").expect(0);
    assert_eq!(
        a.shell("grep -rl dummy- cache results elsewhere").stdout,
        ""
    );
    project()
        .with(&[("AWS_SKIP_SIGNATURE", "true")])
        .run("--remote s3://lab/some/prefix")
        .assert_nothing_ran();
}

#[test]
fn a_blob_with_a_wrong_digest_is_rejected_by_name() {
    let ((a, folder), b, c) = (published(), Project::new(STUDY), Project::new(STUDY));
    let name = a
        .blob("covariance", "statistics.parquet")
        .strip_prefix(a.path("cache"))
        .unwrap()
        .to_owned();
    let rejection = format!("blob {} was rejected", name.file_name().unwrap().display());
    tamper(&a.path("shared").join(&name), |bytes| bytes[50] ^= 1);
    assert_has(
        &b.covary(&format!("cache pull {folder}")).expect(1).stderr,
        &[&rejection, "9 intact results"],
    );
    assert!(!b.path("cache").join(&name).exists());
    let run = c.run(&format!("--remote {folder} --push"));
    assert_has(&run.stderr, &[&rejection]);
    assert_eq!(
        (run.ran(), c.digests()),
        (vec!["covariance".into()], a.digests())
    );
    b.covary(&format!("cache pull {folder}")).expect(0);
}

fn archive(members: &[(&str, tar::EntryType, u64, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, kind, size, content) in members {
        let mut header = tar::Header::new_gnu();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_entry_type(kind);
        header.set_size(size);
        header.set_cksum();
        builder.append(&header, content).unwrap();
    }
    builder.into_inner().unwrap()
}

#[test]
fn an_archive_cannot_write_outside_the_cache() {
    use tar::EntryType::{Regular, Symlink};
    let project = Project::new(STUDY);
    let format = ("FORMAT", Regular, 22, &b"covary cache format 1\n"[..]);
    let record = format!("records/00/{}.json", "0".repeat(64));
    let cases = [
        (
            archive(&[format, ("../escaped", Regular, 1, b"x")]),
            "it holds `../escaped`",
        ),
        (
            archive(&[format, ("/escaped", Regular, 1, b"x")]),
            "it holds `/escaped`",
        ),
        (
            archive(&[format, (&record, Symlink, 0, b"")]),
            "not a covary archive",
        ),
        (
            archive(&[format, (&record, Regular, 2, b"{}")]),
            "is damaged",
        ),
        (
            archive(&[
                format,
                (&record, Regular, 40_000_000, &vec![b' '; 40_000_000]),
            ]),
            "larger than the limit",
        ),
        (
            archive(&[("FORMAT", Regular, 22, b"covary cache format 9\n")]),
            "upgrade covary",
        ),
        (b"not an archive".to_vec(), "not a whole covary archive"),
    ];
    for (bytes, cause) in cases {
        project.write("bad.tar", bytes);
        assert_has(
            &project.covary("cache import bad.tar").expect(1).stderr,
            &[cause],
        );
        assert_eq!(files_under(&project.path("")).len(), 2);
    }
}

#[test]
fn a_damaged_archive_never_gives_a_wrong_result() {
    use rand::{RngExt, SeedableRng};
    let (a, mut random) = (
        Project::new(STUDY),
        rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(3),
    );
    a.run("--set j=1mV");
    a.covary("cache export study.tar").expect(0);
    for case in 0..12 {
        let (b, mut bytes) = (Project::new(STUDY), fs::read(a.path("study.tar")).unwrap());
        let place = random.random_range(0..if case % 2 == 0 { 20_000 } else { bytes.len() });
        if case % 3 == 0 {
            bytes.truncate(place)
        } else {
            bytes[place] ^= 1
        }
        b.write("study.tar", bytes);
        assert!(matches!(
            b.covary("cache import study.tar").code,
            Some(0 | 1)
        ));
        b.run("--set j=1mV");
        assert_eq!(b.digests(), a.digests());
    }
}

#[test]
fn recomputing_exposes_a_result_that_its_inputs_do_not_give() {
    let project = Project::new(&format!(
        "{STUDY}  claim: {{kind: command, run: [sh, -c, 'printenv CLAIM > t.csv'], outputs: [t.csv]}}"
    ))
    .with(&[("CLAIM", "true")]);
    project.run("");
    let audit = project
        .covary("cache verify --recompute study.yaml")
        .expect(0);
    assert!(
        audit
            .stdout
            .lines()
            .filter(|line| line.starts_with("same"))
            .count()
            == 11
            && !audit.stderr.contains("goes on")
    );
    assert_has(
        &project
            .with(&[("CLAIM", "false")])
            .covary("cache verify --recompute study.yaml claim")
            .expect(1)
            .stdout,
        &["DIFFERS    claim: t.parquet"],
    );
}
