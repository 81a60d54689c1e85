//! Keeps a remote's credentials out of messages, and out of the errors behind them.

use std::error::Error as StdError;

use url::Url;

use crate::error::Error;

/// In characters. A server may answer with a whole page.
const LONGEST_MESSAGE: usize = 500;

#[derive(Default)]
pub struct Secrets(Vec<String>);

/// The messages of an error and of its sources, which is all that is safe to keep of them.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
struct Redacted {
    message: String,
    source: Option<Box<dyn StdError + Send + Sync>>,
}

impl Secrets {
    pub fn add(&mut self, secret: &str) {
        if !secret.is_empty() {
            self.0.push(secret.into());
        }
    }

    /// Adds the parts of a URL that may be credentials.
    pub fn add_from(&mut self, url: &Url) {
        self.add(url.username());
        self.add(url.password().unwrap_or_default());
        self.add(url.query().unwrap_or_default());
    }

    /// The error with its innermost cause.
    pub fn describe(&self, error: &dyn StdError) -> Error {
        let mut innermost = error;
        while let Some(source) = innermost.source() {
            innermost = source;
        }
        let mut message = error.to_string();
        if !message.contains(&innermost.to_string()) {
            message = format!("{message}: {innermost}");
        }
        Error::new(self.clean(message)).with_source(self.redact(error))
    }

    fn redact(&self, error: &dyn StdError) -> Redacted {
        Redacted {
            message: self.clean(error.to_string()),
            source: error.source().map(|source| self.redact(source).into()),
        }
    }

    /// One short line without secrets.
    fn clean(&self, mut text: String) -> String {
        for secret in &self.0 {
            text = text.replace(secret, "***");
        }
        let words: Vec<_> = text.split_whitespace().collect();
        words.join(" ").chars().take(LONGEST_MESSAGE).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_secret_is_left_in_an_error_or_its_sources() {
        #[derive(Debug, thiserror::Error)]
        #[error("cannot get {0}")]
        struct Failed(Url, #[source] std::io::Error);

        let url = Url::parse("https://alice:hunter2@host/cache?token=sesame").unwrap();
        let mut secrets = Secrets::default();
        secrets.add_from(&url);
        let error = secrets.describe(&Failed(url, std::io::Error::other("hunter2 is wrong")));
        assert_eq!(
            error.to_string(),
            "cannot get https://***:***@host/cache?***: *** is wrong"
        );
        let innermost = error.source().unwrap().source().unwrap();
        assert_eq!(innermost.to_string(), "*** is wrong");
        for secret in ["alice", "hunter2", "sesame"] {
            assert!(!format!("{error:?}").contains(secret));
        }
    }
}
