//! Assigns spikes to bins, in whole nanoseconds, so that rounding cannot move one across an edge.

use std::ops::Range;

pub const TICKS_PER_SECOND: f64 = 1e9;

/// The nearest tick. Times beyond 292 years saturate.
pub fn ticks(seconds: f64) -> i64 {
    (seconds * TICKS_PER_SECOND + 0.5f64.copysign(seconds)) as i64
}

pub fn seconds(ticks: i64) -> f64 {
    ticks as f64 / TICKS_PER_SECOND
}

/// Whole bins of one width, laid from the start of each interval. No bin spans a gap.
pub struct Bins {
    width: i64,
    reciprocal: f64,
    /// The span that whole bins cover in each interval, with the index of its first bin.
    spans: Vec<(Range<i64>, usize)>,
    count: usize,
}

impl Bins {
    /// At most `limit` bins in `intervals`, which are sorted and do not overlap.
    pub fn new(intervals: &[Range<i64>], width: i64, limit: usize) -> Self {
        let (mut spans, mut count) = (Vec::new(), 0);
        for interval in intervals {
            // Both ends were rounded, so an interval may come out a tick short of its true length.
            let whole = ((interval
                .end
                .saturating_sub(interval.start)
                .saturating_add(1)
                / width) as usize)
                .min(limit - count);
            if whole > 0 {
                spans.push((interval.start..interval.start + whole as i64 * width, count));
                count += whole;
            }
        }
        Self {
            width,
            reciprocal: 1.0 / width as f64,
            spans,
            count,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The bin that holds `tick`. A bin includes its start and excludes its end.
    #[inline]
    pub fn index(&self, tick: i64) -> Option<usize> {
        let (span, first) = &self.spans[self
            .spans
            .partition_point(|(span, _)| span.start <= tick)
            .checked_sub(1)?];
        let offset = (tick < span.end).then_some(tick - span.start)?;
        // A product is quicker than a division, and off by at most one.
        let near = (offset as f64 * self.reciprocal) as i64;
        let rest = offset - near * self.width;
        Some(first + (near + i64::from(rest >= self.width) - i64::from(rest < 0)) as usize)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(2000))]

        #[test]
        fn the_index_is_the_exact_quotient(width in 1000..10_000_000_000i64, bin in 1..100_000_000i64, nudge in -1..=1i64) {
            let bins = Bins::new(std::slice::from_ref(&(0..1 << 61)), width, usize::MAX);
            prop_assert_eq!(bins.index(bin * width + nudge), Some(((bin * width + nudge) / width) as usize));
        }
    }

    #[test]
    fn a_spike_on_an_edge_opens_the_next_bin() {
        let bins = Bins::new(
            std::slice::from_ref(&(0..ticks(2.1))),
            ticks(0.4),
            usize::MAX,
        );
        assert_eq!(bins.count(), 5);
        assert_eq!(
            [1.2, 1.1999, -0.1, 2.05].map(|t| bins.index(ticks(t))),
            [Some(3), Some(2), None, None]
        );
    }

    #[test]
    fn bins_never_span_a_gap() {
        let trials = [
            ticks(-0.8)..ticks(-0.1),
            ticks(2.4)..ticks(3.0999999999999996),
        ];
        let bins = Bins::new(&trials, ticks(0.35), usize::MAX);
        assert_eq!(bins.count(), 4);
        assert_eq!(
            [-0.8, -0.1, 1.0, 2.4, 3.09].map(|t| bins.index(ticks(t))),
            [Some(0), None, None, Some(2), Some(3)]
        );
    }
}
