//! Sharing through a web server.

use std::sync::mpsc::channel;
use std::{fs, io};

use super::server::{Exchange, length_of, serve};
use super::support::*;
use crate::project::*;

/// Publishes the author's folder `shared`, and returns its URL. `send` answers with a file.
fn publish(
    author: &Project,
    send: impl Fn(&mut Exchange, &[u8]) -> io::Result<()> + Send + Sync + 'static,
) -> String {
    let root = author.path("");
    let server = serve(
        move |exchange| match fs::read(root.join(&exchange.target[1..])) {
            Ok(content) => send(exchange, &content),
            // As a bucket that allows no listing does.
            Err(_) => exchange.reply(403, b""),
        },
    );
    format!("{server}/shared")
}

fn send_whole(exchange: &mut Exchange, content: &[u8]) -> io::Result<()> {
    exchange.reply(200, content)
}

/// Sends the head of an answer that heeds a range, and returns its body.
fn start_range<'a>(exchange: &mut Exchange, content: &'a [u8]) -> io::Result<&'a [u8]> {
    let Some(start) = exchange.range_start() else {
        exchange.send_head(200, &[length_of(content)])?;
        return Ok(content);
    };
    let size = content.len();
    let range = format!("Content-Range: bytes {start}-{}/{size}", size - 1);
    exchange.send_head(206, &[range, length_of(&content[start..])])?;
    Ok(&content[start..])
}

#[test]
fn a_run_takes_only_what_it_needs_from_a_web_server() {
    let author = author();
    let url = publish(&author, send_whole);
    let reader = Project::new(STUDY);
    assert_shared(&author, &reader, &format!("--remote {url}"));
    assert_lazy(&reader, &format!("--remote {url}"));
    let push = reader.covary(&format!("cache push {url}")).expect(1);
    assert_has(&push.stderr, &["read-only"]);
}

#[test]
fn an_interrupted_pull_is_completed_from_a_server_that_knows_no_ranges() {
    let author = author();
    let url = publish(&author, send_whole);
    let reader = Project::new(STUDY);
    let blob = author.blob("simulate", "spikes.parquet");
    let partial = format!("cache/tmp/{}.part", blob.file_name().unwrap().display());
    reader.write(&partial, &fs::read(&blob).unwrap()[..1000]);
    reader.covary(&format!("cache pull {url}")).expect(0);
    assert_shared(&author, &reader, "");
}

#[test]
fn a_transfer_that_breaks_off_goes_on_where_it_stopped() {
    const CUT: usize = 8000;
    let author = author();
    let (note_start, starts) = channel();
    let url = publish(&author, move |exchange, content| {
        note_start.send(exchange.range_start()).unwrap();
        let body = start_range(exchange, content)?;
        exchange.send_body(&body[..body.len().min(CUT)])
    });
    let reader = Project::new(STUDY);
    reader
        .covary(&format!("cache pull {url} study.yaml"))
        .expect(0);
    assert!(starts.try_iter().any(|start| start == Some(2 * CUT)));
    reader.covary("cache verify").expect(0);
    reader.run("").assert_nothing_ran();
}
