//! Sharing through a web server.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;
use std::{fs, io};

use super::server::{Exchange, length_of, serve};
use super::support::*;
use crate::project::*;

/// Publishes the author's folder `shared`, and returns its URL. `send` answers with a file.
pub fn publish(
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

pub fn send_whole(exchange: &mut Exchange, content: &[u8]) -> io::Result<()> {
    exchange.reply(200, content)
}

/// Sends the head of an answer that heeds a range, and returns its body.
pub fn start_range<'a>(exchange: &mut Exchange, content: &'a [u8]) -> io::Result<&'a [u8]> {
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

fn send_until_closed(exchange: &mut Exchange, content: &[u8]) -> io::Result<()> {
    exchange.send_head(200, &[])?;
    exchange.send_body(content)
}

fn send_chunked(exchange: &mut Exchange, content: &[u8]) -> io::Result<()> {
    exchange.send_head(200, &["Transfer-Encoding: chunked".into()])?;
    for chunk in content.chunks(5000) {
        let size = format!("{:x}\r\n", chunk.len());
        exchange.send_body(&[size.as_bytes(), chunk, b"\r\n"].concat())?;
    }
    exchange.send_body(b"0\r\n\r\n")
}

fn send_for_get_only(exchange: &mut Exchange, content: &[u8]) -> io::Result<()> {
    if exchange.method != "GET" {
        return exchange.reply(501, b"");
    }
    send_until_closed(exchange, content)
}

#[test]
fn a_server_need_not_state_lengths() {
    let author = author();
    for send in [send_until_closed, send_chunked, send_for_get_only] {
        let url = publish(&author, send);
        assert_shared(&author, &Project::new(STUDY), &format!("--remote {url}"));
        let puller = Project::new(STUDY);
        let pull = puller.covary(&format!("cache pull {url}")).expect(0);
        assert_has(&pull.stderr, &["Pulled 10 results"]);
        puller.covary("cache verify").expect(0);
    }
}

#[test]
fn an_answer_without_a_length_that_breaks_off_is_not_taken_for_whole() {
    let author = author_of_bytes(10_000);
    author.covary("cache push shared").expect(0);
    let attempts = AtomicUsize::new(0);
    let url = publish(&author, move |exchange, mut content| {
        if exchange.target.contains("/blobs/") && attempts.fetch_add(1, Ordering::Relaxed) == 0 {
            content = &content[..4000];
        }
        send_until_closed(exchange, content)
    });
    let reader = Project::new(&author.read("study.yaml"));
    reader.covary(&format!("cache pull {url}")).expect(0);
    reader.run("").assert_nothing_ran();

    let url = publish(&author, |exchange, mut content| {
        if exchange.target.ends_with("INDEX") {
            content = &content[..100];
        }
        send_until_closed(exchange, content)
    });
    let pull = reader.covary(&format!("cache pull {url}")).expect(1);
    assert_has(&pull.stderr, &["INDEX breaks off"]);
}

#[test]
fn a_busy_server_is_asked_again_with_the_credentials_of_the_address() {
    let author = author_of_bytes(10);
    author.covary("cache push shared").expect(0);
    let requests = AtomicUsize::new(0);
    let url = publish(&author, move |exchange, content| {
        // The example of RFC 7617.
        let credentials = exchange.headers.get("authorization").map(String::as_str);
        if credentials != Some("Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ==") {
            return exchange.reply(401, b"");
        }
        if !exchange.target.contains("/blobs/") && requests.fetch_add(1, Ordering::Relaxed) < 2 {
            return exchange.reply(503, b"");
        }
        send_whole(exchange, content)
    });
    let reader = Project::new("");
    let private = url.replace("://", "://Aladdin:open%20sesame@");
    let pull = reader.covary(&format!("cache pull {private}")).expect(0);
    assert!(!pull.stderr.contains("sesame"));
    let pull = reader.covary(&format!("cache pull {url}")).expect(1);
    assert_has(&pull.stderr, &["401 Unauthorized"]);
}

const MAKE_CERTIFICATES: &str = "
for name in server stranger; do
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 \
    -subj /CN=$name -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE \
    -keyout $name.key -out $name.pem
done
";

/// Prints its port, and serves until its input is closed.
const HTTPS_SERVER: &str = r#"
import http.server, ssl, sys, threading
server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), http.server.SimpleHTTPRequestHandler)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain("server.pem", "server.key")
server.socket = context.wrap_socket(server.socket, server_side=True)
threading.Thread(target=server.serve_forever, daemon=True).start()
print(server.server_port, flush=True)
sys.stdin.read()
"#;

#[test]
#[ignore = "needs Python and openssl"]
fn https_works_with_a_trusted_certificate_only() {
    let author = author();
    author.shell(MAKE_CERTIFICATES).expect(0);
    let mut python = author.program("python3");
    python
        .args(["-c", HTTPS_SERVER])
        .stdin(Stdio::piped())
        .stderr(Stdio::null());
    let mut server = python.spawn().unwrap();
    let mut output = BufReader::new(server.stdout.take().unwrap()).lines();
    let port = output.next().unwrap().unwrap();
    let pull = format!("cache pull https://127.0.0.1:{port}/shared");
    let trusting = |certificate: &str| {
        let file = author.path(certificate).display().to_string();
        Project::new(STUDY).with(&[("SSL_CERT_FILE", &file)])
    };
    let refusal = trusting("stranger.pem").covary(&pull).expect(1);
    assert_has(&refusal.stderr, &["invalid peer certificate"]);
    let reader = trusting("server.pem");
    reader.covary(&pull).expect(0);
    assert_shared(&author, &reader, "");
    server.wait().unwrap();
}
