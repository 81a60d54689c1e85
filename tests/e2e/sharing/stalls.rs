//! A transfer may take any time while it moves. One that stalls ends, by itself or by Ctrl-C.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, channel};
use std::thread::sleep;
use std::time::Duration;

use super::bucket::{Bucket, REMOTE};
use super::server::{Exchange, length_of, serve};
use super::support::*;
use crate::project::*;

const LIMIT: &str = "COVARY_STALL_SECONDS";
/// More than the system takes of an upload at once.
const LARGE: usize = 6_000_000;
/// A slow transfer takes 100 pauses, and so more than twice the limit of 2 s.
const PAUSE: Duration = Duration::from_millis(50);
const PIECE: usize = LARGE / 100;

fn is_blob(exchange: &Exchange, method: &str) -> bool {
    exchange.method == method && exchange.target.contains("/blobs/")
}

/// The commands that pull from a bucket, through S3 and as from a web server.
fn pulls(endpoint: &str) -> [String; 2] {
    [REMOTE, &format!("{endpoint}/lab/some/prefix")].map(|remote| format!("cache pull {remote}"))
}

#[test]
fn a_slow_upload_outlasts_the_limit() {
    let bucket = Bucket::without_listing();
    let endpoint = serve(move |exchange| {
        let mut body = Vec::new();
        while body.len() < exchange.length() {
            sleep(PAUSE);
            body.extend(exchange.receive(PIECE.min(exchange.length() - body.len()))?);
        }
        bucket.answer_with(exchange, body)
    });
    let author = with_s3(author_of_bytes(LARGE), &endpoint).with(&[(LIMIT, "2")]);
    author.covary(&format!("cache push {REMOTE}")).expect(0);
    let reader = with_s3(Project::new(&author.read("study.yaml")), &endpoint);
    reader.covary(&format!("cache pull {REMOTE}")).expect(0);
    reader.run("").assert_nothing_ran();
}

#[test]
fn a_slow_download_outlasts_the_limit() {
    let author = author_of_bytes(LARGE);
    let blob = std::fs::read(author.blob("command", "out.bin")).unwrap();
    let bucket = Bucket::without_listing();
    let endpoint = serve(move |exchange| {
        if !is_blob(exchange, "GET") {
            return bucket.answer(exchange);
        }
        exchange.send_head(200, &[length_of(&blob)])?;
        for piece in blob.chunks(PIECE) {
            sleep(PAUSE);
            exchange.send_body(piece)?;
        }
        Ok(())
    });
    with_s3(author, &endpoint)
        .covary(&format!("cache push {REMOTE}"))
        .expect(0);
    let readers = [(); 2].map(|()| with_s3(Project::new(""), &endpoint).with(&[(LIMIT, "2")]));
    let running: Vec<_> = std::iter::zip(&readers, pulls(&endpoint))
        .map(|(reader, pull)| reader.spawn(&pull))
        .collect();
    for pull in running {
        let pull = Outcome::from(pull.wait_with_output().unwrap()).expect(0);
        assert_has(&pull.stderr, &["Pulled 1 result"]);
    }
}

#[test]
fn an_upload_that_breaks_off_is_made_again() {
    let bucket = Bucket::without_listing();
    let has_broken = AtomicBool::new(false);
    let endpoint = serve(move |exchange| {
        if is_blob(exchange, "PUT") && !has_broken.swap(true, Ordering::Relaxed) {
            return exchange.receive(PIECE).map(drop);
        }
        bucket.answer(exchange)
    });
    let author = with_s3(author_of_bytes(LARGE), &endpoint);
    author.covary(&format!("cache push {REMOTE}")).expect(0);
    let reader = with_s3(Project::new(""), &endpoint);
    reader.covary(&format!("cache pull {REMOTE}")).expect(0);
}

/// What a server does with a request before it falls silent.
type Opening = fn(&mut Exchange) -> io::Result<()>;

struct StallingBucket {
    endpoint: String,
    stalls: Receiver<()>,
}

impl StallingBucket {
    /// It stalls at each request for a blob with this method.
    fn start(method: &'static str, opening: Opening) -> Self {
        let bucket = Bucket::without_listing();
        let (announce, stalls) = channel();
        let endpoint = serve(move |exchange| {
            if !is_blob(exchange, method) {
                return bucket.answer(exchange);
            }
            opening(exchange)?;
            let _ = announce.send(());
            loop {
                std::thread::park();
            }
        });
        Self { endpoint, stalls }
    }

    /// The command stops for Ctrl-C long before its limit, and fails when it reaches a short one.
    fn assert_ends(&self, project: Project, command: &str) {
        let project = with_s3(project, &self.endpoint).with(&[(LIMIT, "10000")]);
        while self.stalls.try_recv().is_ok() {}
        let mut stalled = project.spawn(command);
        wait_for(|| self.stalls.try_recv().is_ok());
        interrupt(&stalled);
        wait_for(|| stalled.try_wait().unwrap().is_some());
        Outcome::from(stalled.wait_with_output().unwrap()).expect(130);

        let failure = project.with(&[(LIMIT, "0.3")]).covary(command).expect(1);
        assert_has(&failure.stderr, &["nothing moved for 0.3 s", LIMIT]);
    }
}

#[test]
fn an_upload_ends_if_it_stalls_on_the_way_or_gets_no_answer() {
    let on_the_way: Opening = |exchange| exchange.receive(PIECE).map(drop);
    let before_the_answer: Opening = |exchange| exchange.receive(LARGE).map(drop);
    for opening in [on_the_way, before_the_answer] {
        let bucket = StallingBucket::start("PUT", opening);
        bucket.assert_ends(author_of_bytes(LARGE), &format!("cache push {REMOTE}"));
    }
}

fn assert_downloads_end(opening: Opening) {
    let bucket = StallingBucket::start("GET", opening);
    let author = with_s3(author_of_bytes(1000), &bucket.endpoint);
    author.covary(&format!("cache push {REMOTE}")).expect(0);
    for pull in pulls(&bucket.endpoint) {
        bucket.assert_ends(Project::new(""), &pull);
    }
}

#[test]
fn a_download_ends_if_it_gets_no_answer() {
    assert_downloads_end(|_| Ok(()));
}

#[test]
fn a_download_ends_if_it_stalls_on_the_way() {
    assert_downloads_end(|exchange| exchange.send_head(200, &[length_of(&[0; 1000])]));
}

#[test]
fn a_run_goes_on_without_a_remote_that_stalls() {
    let bucket = StallingBucket::start("GET", |_| Ok(()));
    let pipeline = "stages: {command: {run: [sh, -c, 'seq 3 > t.csv'], outputs: [t.csv]}}";
    let author = with_s3(Project::new(pipeline), &bucket.endpoint);
    author.run(&format!("--remote {REMOTE} --push"));
    let reader = with_s3(Project::new(pipeline), &bucket.endpoint).with(&[(LIMIT, "0.3")]);
    let run = reader.run(&format!("--remote {REMOTE}"));
    assert_has(&run.stderr, &["the connection stalled"]);
    assert_eq!(run.ran(), ["command"]);
}

#[test]
fn a_limit_that_is_no_positive_number_is_refused() {
    let endpoint = Bucket::without_listing().serve();
    for limit in ["0", "-1", "nan", "soon"] {
        let project = with_s3(Project::new(""), &endpoint).with(&[(LIMIT, limit)]);
        let pull = project.covary(&format!("cache pull {REMOTE}")).expect(1);
        assert_has(&pull.stderr, &[LIMIT, "must be a positive number"]);
    }
}
