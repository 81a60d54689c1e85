//! The end of what a program prints. The rest is never stored anywhere.

use std::collections::VecDeque;
use std::io::{self, PipeWriter, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use crate::sync::lock;

const KEPT_BYTES: usize = 64_000;

pub struct Log {
    tail: Arc<Mutex<VecDeque<u8>>>,
    /// Nothing is sent. It disconnects when the last writer has closed the pipe.
    reading: Receiver<()>,
}

impl Log {
    /// A log, and the pipe that feeds it.
    pub fn open() -> io::Result<(Self, PipeWriter)> {
        let (mut pipe, writer) = io::pipe()?;
        let (still_reading, reading) = channel();
        let tail = Arc::new(Mutex::new(VecDeque::new()));
        let filled = tail.clone();
        std::thread::Builder::new().spawn(move || {
            let mut buffer = vec![0; KEPT_BYTES];
            while let Some(length) = read_some(&mut pipe, &mut buffer) {
                let mut tail = lock(&filled);
                tail.extend(&buffer[..length]);
                let excess = tail.len().saturating_sub(KEPT_BYTES);
                tail.drain(..excess);
            }
            drop(still_reading);
        })?;
        Ok((Self { tail, reading }, writer))
    }

    /// Whether no process can write to it any more, or that comes about within `patience`.
    pub fn closes_within(&self, patience: Duration) -> bool {
        self.reading.recv_timeout(patience) == Err(RecvTimeoutError::Disconnected)
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(lock(&self.tail).make_contiguous()).into()
    }
}

/// `None` at the end.
fn read_some(source: &mut impl Read, buffer: &mut [u8]) -> Option<usize> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read.ok().filter(|&length| length > 0),
        }
    }
}
