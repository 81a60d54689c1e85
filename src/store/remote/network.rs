//! Waits for requests for any time, unless they stall or are stopped.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use reqwest::Client;
use tokio::runtime::{Builder, Runtime};
use tokio::time::timeout;

use super::secrets::Secrets;
use super::settings::{STALL_VARIABLE, stall_limit};
use super::traffic::{StallWatch, Traffic};
use super::watcher::Watcher;
use crate::error::{Error, Result};

/// How often a request that fails on the way, or at the server, is made again.
pub const RETRIES: usize = 4;
/// The time between two looks at a request that waits.
const TICK: Duration = Duration::from_millis(50);
const CONNECT_LIMIT: Duration = Duration::from_secs(5);
/// How long tidying up after a failure or a stop may take.
const PARTING_LIMIT: Duration = Duration::from_secs(2);

pub struct Network {
    pub client: Client,
    pub traffic: Arc<Traffic>,
    pub secrets: Secrets,
    stall_limit: Duration,
    watcher: Arc<dyn Watcher>,
    runtime: Runtime,
}

fn client() -> reqwest::Result<Client> {
    // This fails only if the program has chosen its ciphers already, and then those serve.
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds ten times as fast"
    )]
    let _ = rustls::crypto::ring::default_provider().install_default();
    let builder = Client::builder()
        .user_agent(concat!("covary/", env!("CARGO_PKG_VERSION")))
        .http1_only()
        .connect_timeout(CONNECT_LIMIT);
    // The system would otherwise end an upload after a stall of 30 s, whatever our limit.
    #[cfg(target_os = "linux")]
    let builder = builder.tcp_user_timeout(None);
    builder.build()
}

impl Network {
    pub fn new(secrets: Secrets, watcher: Arc<dyn Watcher>) -> Result<Self> {
        Ok(Self {
            client: client().map_err(|error| secrets.describe(&error))?,
            traffic: Arc::default(),
            secrets,
            stall_limit: stall_limit()?,
            watcher,
            runtime: Builder::new_multi_thread()
                .worker_threads(2)
                .enable_all()
                .build()?,
        })
    }

    /// The request's own outcome. The error is a stall or a stop.
    pub fn outcome<T>(&self, request: impl Future<Output = T>) -> Result<T> {
        let mut request = pin!(request);
        let mut watch = StallWatch::new(&self.traffic, self.stall_limit);
        self.runtime.block_on(async {
            while !self.watcher.stopped() {
                if let Ok(outcome) = timeout(TICK, &mut request).await {
                    self.traffic.note_arrival();
                    return Ok(outcome);
                }
                if watch.has_stalled() {
                    return Err(self.stalled());
                }
            }
            Err(Error::stopped())
        })
    }

    pub fn wait<T, E: std::error::Error>(
        &self,
        request: impl Future<Output = Result<T, E>>,
    ) -> Result<T> {
        self.outcome(request)?
            .map_err(|error| self.secrets.describe(&error))
    }

    /// Gives a request a moment, even after a stop.
    pub fn try_briefly(&self, request: impl Future) {
        let _ = self
            .runtime
            .block_on(async { timeout(PARTING_LIMIT, request).await });
    }

    fn stalled(&self) -> Error {
        Error::new(format!(
            "the connection stalled: nothing moved for {} s ({STALL_VARIABLE} sets this limit)",
            self.stall_limit.as_secs_f64()
        ))
    }
}

/// Every request to a remote can be repeated without harm, but these would fail again.
pub fn is_worth_repeating(error: &reqwest::Error) -> bool {
    !error.is_builder() && !error.is_redirect()
}
