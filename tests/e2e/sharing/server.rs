//! An HTTP server on loopback, which answers as a test tells it to.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

/// One request, and the connection to answer it on.
pub struct Exchange {
    pub method: String,
    /// The path and the query.
    pub target: String,
    /// By their names in lower case.
    pub headers: HashMap<String, String>,
    pub connection: BufReader<TcpStream>,
}

impl Exchange {
    fn read(stream: TcpStream) -> io::Result<Self> {
        let mut connection = BufReader::new(stream);
        let mut lines = (&mut connection).lines();
        let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
        let words: Vec<_> = first.split(' ').collect();
        let mut headers = HashMap::new();
        for line in lines {
            let line = line?;
            let Some((name, value)) = line.split_once(": ") else {
                break;
            };
            headers.insert(name.to_lowercase(), value.into());
        }
        Ok(Self {
            method: words[0].into(),
            target: words[1].into(),
            headers,
            connection,
        })
    }

    /// The number of bytes in the request's body.
    pub fn length(&self) -> usize {
        let length = self.headers.get("content-length");
        length.map_or(0, |length| length.parse().unwrap())
    }

    pub fn receive(&mut self, bytes: usize) -> io::Result<Vec<u8>> {
        let mut received = vec![0; bytes];
        self.connection.read_exact(&mut received)?;
        Ok(received)
    }

    /// Where the requested range starts.
    pub fn range_start(&self) -> Option<usize> {
        let range = self.headers.get("range")?.strip_prefix("bytes=")?;
        range.split('-').next()?.parse().ok()
    }

    pub fn send_head(&mut self, status: u16, headers: &[String]) -> io::Result<()> {
        let mut head = format!("HTTP/1.1 {status} -\r\nConnection: close\r\n");
        for header in headers {
            head += &format!("{header}\r\n");
        }
        head += "\r\n";
        self.connection.get_mut().write_all(head.as_bytes())
    }

    pub fn send_body(&mut self, body: &[u8]) -> io::Result<()> {
        if self.method == "HEAD" {
            return Ok(());
        }
        self.connection.get_mut().write_all(body)
    }

    pub fn reply(&mut self, status: u16, body: &[u8]) -> io::Result<()> {
        self.send_head(status, &[length_of(body)])?;
        self.send_body(body)
    }
}

pub fn length_of(body: &[u8]) -> String {
    format!("Content-Length: {}", body.len())
}

/// Returns the server's URL. Each request is answered in a thread of its own.
pub fn serve(answer: impl Fn(&mut Exchange) -> io::Result<()> + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let answer = Arc::new(answer);
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let answer = answer.clone();
            std::thread::spawn(move || answer(&mut Exchange::read(stream)?));
        }
    });
    url
}

/// A port on loopback that nothing listens on.
pub fn free_port() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.local_addr().unwrap().port()
}
