//! A barrier for threads that meet every few microseconds, too often to sleep.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// After so many, the machine is busy, and the thread that we wait for may need this core.
const SPINS_BEFORE_YIELDING: u32 = 2000;

/// In each round, every thread calls `arrive` and then `wait`. It may work in between.
#[repr(align(128))]
pub struct Barrier {
    threads: usize,
    arrivals: AtomicUsize,
    broken: AtomicBool,
}

impl Barrier {
    pub fn new(threads: usize) -> Self {
        Self {
            threads,
            arrivals: AtomicUsize::new(0),
            broken: AtomicBool::new(false),
        }
    }

    pub fn arrive(&self) {
        self.arrivals.fetch_add(1, Ordering::AcqRel);
    }

    /// Waits until every thread has arrived in `round`, which counts from 0.
    pub fn wait(&self, round: usize) {
        let expected = (round + 1) * self.threads;
        let mut spins = 0;
        while self.arrivals.load(Ordering::Acquire) < expected {
            if spins < SPINS_BEFORE_YIELDING {
                spins += 1;
                std::hint::spin_loop();
            } else {
                let broken = self.broken.load(Ordering::Relaxed);
                assert!(!broken, "another simulation thread failed");
                std::thread::yield_now();
            }
        }
    }

    /// If a thread panics while it holds the guard, the others do too, and do not wait for ever.
    pub fn break_on_panic(&self) -> PanicGuard<'_> {
        PanicGuard(self)
    }
}

pub struct PanicGuard<'a>(&'a Barrier);

impl Drop for PanicGuard<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.broken.store(true, Ordering::Relaxed);
        }
    }
}
