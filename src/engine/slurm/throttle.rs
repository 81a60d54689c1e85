//! Finds how many jobs a limit on submissions lets through, and when to ask again.

use std::time::{Duration, Instant};

pub struct Throttle {
    /// The size of the next array, at most.
    size: usize,
    largest: usize,
    pause: Duration,
    paused_at: Option<Instant>,
}

impl Throttle {
    pub fn new(largest: usize, pause: Duration) -> Self {
        Self {
            size: largest,
            largest,
            pause,
            paused_at: None,
        }
    }

    /// How many jobs to try now, if any.
    pub fn allowance(&self) -> Option<usize> {
        let is_paused = self
            .paused_at
            .is_some_and(|since| since.elapsed() < self.pause);
        (!is_paused).then_some(self.size)
    }

    pub fn accepted(&mut self) {
        self.size = self.size.saturating_mul(2).min(self.largest);
    }

    /// An array is refused whole, so one that exceeds the limit by itself would never pass.
    pub fn refused(&mut self, size: usize) {
        self.size = (size / 2).max(1);
        if size == 1 {
            self.paused_at = Some(Instant::now());
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn any_room_is_filled_in_few_calls(room in 0..1000usize) {
            let mut throttle = Throttle::new(1000, Duration::MAX);
            let mut left = room;
            let mut calls = 0;
            while let Some(size) = throttle.allowance() {
                calls += 1;
                if size <= left {
                    left -= size;
                    throttle.accepted();
                } else {
                    throttle.refused(size);
                }
            }
            prop_assert_eq!(left, 0);
            prop_assert!(calls <= 30, "{calls} calls");
        }
    }
}
