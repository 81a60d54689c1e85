//! As much of S3 as small pushes and pulls need, with the ways in which servers and keys differ.

use std::collections::BTreeMap;
use std::io;
use std::sync::Mutex;

use super::server::{Exchange, length_of, serve};

pub const REMOTE: &str = "s3://lab/some/prefix";

/// What a server does with `If-Match` and `If-None-Match` on a write.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Conditions {
    Checked,
    Ignored,
    NotImplemented,
    /// No version ever matches.
    Misread,
}

pub struct Bucket {
    can_list: bool,
    conditions: Conditions,
    objects: Mutex<BTreeMap<String, Vec<u8>>>,
}

fn tag(content: &[u8]) -> String {
    format!("\"{}\"", blake3::hash(content))
}

impl Bucket {
    pub fn new(can_list: bool, conditions: Conditions) -> Self {
        Self {
            can_list,
            conditions,
            objects: Mutex::default(),
        }
    }

    pub fn without_listing() -> Self {
        Self::new(false, Conditions::Checked)
    }

    /// Returns the endpoint.
    pub fn serve(self) -> String {
        serve(move |exchange| self.answer(exchange))
    }

    pub fn answer(&self, exchange: &mut Exchange) -> io::Result<()> {
        let body = exchange.receive(exchange.length())?;
        self.answer_with(exchange, body)
    }

    /// Answers a request whose body has been read.
    pub fn answer_with(&self, exchange: &mut Exchange, body: Vec<u8>) -> io::Result<()> {
        let Some(key) = exchange.target.strip_prefix("/lab/").map(String::from) else {
            return self.list(exchange);
        };
        if exchange.method == "PUT" {
            let headers = [format!("ETag: {}", tag(&body)), length_of(b"")];
            let status = self.put(exchange, key, body);
            return exchange.send_head(status, &headers);
        }
        let found = self.objects.lock().unwrap().get(&key).cloned();
        let Some(content) = found else {
            return exchange.reply(if self.can_list { 404 } else { 403 }, b"");
        };
        exchange.send_head(
            200,
            &[format!("ETag: {}", tag(&content)), length_of(&content)],
        )?;
        exchange.send_body(&content)
    }

    /// Returns the status.
    fn put(&self, exchange: &Exchange, key: String, body: Vec<u8>) -> u16 {
        let mut objects = self.objects.lock().unwrap();
        let current = objects.get(&key).map(|content| tag(content));
        let version = exchange.headers.get("if-match");
        let must_be_new = exchange.headers.contains_key("if-none-match");
        let fails =
            must_be_new && current.is_some() || version.is_some() && version != current.as_ref();
        match self.conditions {
            Conditions::Checked if fails => 412,
            Conditions::Misread if fails || version.is_some() => 412,
            Conditions::NotImplemented if must_be_new || version.is_some() => 501,
            _ => {
                objects.insert(key, body);
                200
            }
        }
    }

    fn list(&self, exchange: &mut Exchange) -> io::Result<()> {
        if !self.can_list {
            return exchange.reply(403, b"<Error><Code>AccessDenied</Code></Error>");
        }
        let (_, prefix) = exchange.target.rsplit_once("prefix=").unwrap();
        let prefix = prefix.replace("%2F", "/");
        let mut xml = String::from("<ListBucketResult>");
        for (key, content) in self.objects.lock().unwrap().iter() {
            if key.starts_with(&prefix) {
                xml += &format!(
                    "<Contents><Key>{key}</Key><Size>{}</Size>\
                     <LastModified>2020-01-01T00:00:00Z</LastModified></Contents>",
                    content.len()
                );
            }
        }
        xml += "</ListBucketResult>";
        exchange.reply(200, xml.as_bytes())
    }
}
