//! A barrier for threads that meet every few microseconds, too often to sleep.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

#[repr(align(128))]
pub struct Barrier {
    threads: usize,
    arrivals: AtomicUsize,
    broken: AtomicBool,
}

/// One thread's place at a barrier. If the thread panics, the others do too, instead of waiting forever.
pub struct Seat<'a> {
    barrier: &'a Barrier,
    expected: usize,
}

impl Barrier {
    pub fn new(threads: usize) -> Self {
        Self {
            threads,
            arrivals: AtomicUsize::new(0),
            broken: AtomicBool::new(false),
        }
    }

    pub fn seat(&self) -> Seat<'_> {
        Seat {
            barrier: self,
            expected: 0,
        }
    }
}

impl Seat<'_> {
    /// Arrives, does `meanwhile`, and waits for the others to have arrived.
    pub fn meet(&mut self, meanwhile: impl FnOnce()) {
        self.expected += self.barrier.threads;
        self.barrier.arrivals.fetch_add(1, Ordering::AcqRel);
        meanwhile();
        let mut spins = 0;
        while self.barrier.arrivals.load(Ordering::Acquire) < self.expected {
            if spins < 2000 {
                spins += 1;
                std::hint::spin_loop();
            } else {
                // The machine is busy, and the thread that we wait for may need this core.
                assert!(
                    !self.barrier.broken.load(Ordering::Relaxed),
                    "another simulation thread failed"
                );
                std::thread::yield_now();
            }
        }
    }
}

impl Drop for Seat<'_> {
    fn drop(&mut self) {
        self.barrier
            .broken
            .fetch_or(std::thread::panicking(), Ordering::Relaxed);
    }
}
