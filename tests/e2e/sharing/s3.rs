//! Sharing through S3.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};

use super::bucket::{Bucket, REMOTE};
use super::server::{free_port, serve};
use super::support::*;
use crate::project::*;

#[test]
fn an_unreachable_remote_is_a_warning_for_run_and_an_error_for_push() {
    let endpoint = format!("http://127.0.0.1:{}", free_port());
    let with_password = endpoint.replace("://", "://user:dummy-secret@");
    let project = with_s3(Project::new(STUDY), &endpoint);
    for remote in ["absent/drive/cache", "s3://bucket/prefix", &with_password] {
        let run = project.run(&format!("--remote {remote}"));
        assert_has(
            &run.stderr,
            &["warning: cannot use the remote", "going on without it"],
        );
        let push = project.covary(&format!("cache push {remote}")).expect(1);
        assert!(!(run.stderr + &push.stderr).contains("dummy"));
    }
}

#[test]
fn s3_without_credentials_is_refused_before_any_request() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let endpoint = format!("http://{}", listener.local_addr().unwrap());
    // With half of a key, the library would not look for credentials even without our check.
    let project = Project::new(STUDY).with(&[
        ("AWS_ENDPOINT_URL", &endpoint),
        ("AWS_METADATA_ENDPOINT", &endpoint),
        ("AWS_ACCESS_KEY_ID", "dummy-id"),
    ]);
    let pull = project.covary("cache pull s3://bucket").expect(1);
    assert_has(&pull.stderr, &["no S3 credentials"]);
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}

#[test]
fn pushing_and_pulling_need_no_right_to_list() {
    let endpoint = Bucket::without_listing().serve();
    let reader = with_s3(Project::new(STUDY), &endpoint).with(&[("AWS_SKIP_SIGNATURE", "true")]);
    let pull = format!("cache pull {REMOTE}");
    assert_has(
        &reader.covary(&pull).expect(1).stderr,
        &["denied, or there is no cache"],
    );

    let author = with_s3(Project::new(STUDY), &endpoint);
    author.run(&format!("--remote {REMOTE} --push"));
    let colleague = with_s3(author_of_bytes(10), &endpoint);
    colleague.covary(&format!("cache push {REMOTE}")).expect(0);
    assert_has(
        &reader.covary(&pull).expect(0).stderr,
        &["Pulled 11 results"],
    );
    assert_shared(&author, &reader, "");
}

#[test]
fn keys_that_are_refused_are_not_taken_for_an_empty_bucket() {
    for (status_of_put, cause) in [(403, "403 Forbidden"), (412, "write, but not read")] {
        let endpoint = serve(move |exchange| {
            exchange.receive(exchange.length())?;
            let status = if exchange.method == "PUT" {
                status_of_put
            } else {
                403
            };
            exchange.reply(status, b"dummy-id is not allowed")
        });
        let author = with_s3(author_of_bytes(10), &endpoint);
        let push = author.covary(&format!("cache push {REMOTE}")).expect(1);
        assert_has(&push.stderr, &["cannot use the remote", cause]);
        assert!(!push.stderr.contains("dummy"));
    }
}

const CREATE_BUCKET: &str = r#"
import boto3, json, os
s3 = boto3.client("s3", endpoint_url=os.environ["AWS_ENDPOINT_URL"], region_name="us-east-1")
s3.create_bucket(Bucket="lab")
public = {"Effect": "Allow", "Principal": "*", "Action": "s3:*", "Resource": "arn:aws:s3:::lab/*"}
s3.put_bucket_policy(Bucket="lab", Policy=json.dumps({"Statement": [public]}))
"#;

/// An S3 server with the public bucket `lab`.
struct Moto {
    process: Child,
    endpoint: String,
}

impl Moto {
    fn start(home: &Project) -> Self {
        let port = free_port();
        let process = home
            .program("moto_server")
            .args(["-H", "127.0.0.1", "-p", &port.to_string()])
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        let moto = Self {
            process: process.unwrap(),
            endpoint: format!("http://127.0.0.1:{port}"),
        };
        wait_for(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
        moto.user().python(CREATE_BUCKET);
        moto
    }

    fn user(&self) -> Project {
        with_s3(Project::new(STUDY), &self.endpoint)
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[test]
#[ignore = "needs moto_server, from the Python package moto[server]"]
fn through_s3() {
    /// Its blob is large enough to go up in parts.
    const LARGE: &str = "
stages:
  command:
    run: [sh, -c, 'env; head -c 40000000 /dev/urandom > large.bin']
    outputs: [large.bin]
";
    let home = Project::new("");
    let moto = Moto::start(&home);
    let author = moto.user();
    author.write("large.yaml", LARGE);
    author.covary("run large.yaml --out elsewhere").expect(0);
    author.run("");
    author.covary(&format!("cache push {REMOTE}")).expect(0);
    assert_eq!(
        author
            .shell("grep -rl dummy- cache results elsewhere")
            .stdout,
        ""
    );

    let flags = format!("--remote {REMOTE}");
    let reader = moto.user();
    assert_shared(&author, &reader, &flags);
    assert_lazy(&reader, &flags);

    let puller = moto.user();
    let pull = puller.covary(&format!("cache pull {REMOTE}")).expect(0);
    assert_has(&pull.stderr, &["Pulled 11 results"]);
    puller.covary("cache verify").expect(0);

    let anonymous = moto.user().with(&[("AWS_SKIP_SIGNATURE", "true")]);
    anonymous.run(&flags).assert_nothing_ran();
}
