//! Reads a download that comes in chunks.

use std::io::{self, Cursor, Read};

use crate::error::Result;

pub struct Chunks<F, C> {
    /// Gives `None` at the end.
    next: F,
    current: Cursor<C>,
}

impl<F: FnMut() -> Result<Option<C>>, C: Default> Chunks<F, C> {
    pub fn new(next: F) -> Self {
        Self {
            next,
            current: Cursor::default(),
        }
    }
}

impl<F: FnMut() -> Result<Option<C>>, C: AsRef<[u8]>> Read for Chunks<F, C> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().as_ref().len() as u64 {
            let Some(chunk) = (self.next)().map_err(io::Error::other)? else {
                return Ok(0);
            };
            self.current = Cursor::new(chunk);
        }
        self.current.read(buffer)
    }
}
