//! The choice of instruction set, made at run time.
#![allow(unsafe_code)]

use std::ops::Range;

use super::lanes::{Pair, Portable};
use super::lif::{Group, Window};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Level {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    /// With `expand`, it also delivers spikes through bitmaps.
    #[cfg(target_arch = "x86_64")]
    Avx512 {
        expand: bool,
    },
}

/// An instruction set that this processor has. All give the same spikes.
#[derive(Clone, Copy, Debug)]
pub struct Kernel(Level);

impl Kernel {
    /// Every kernel that runs here, the fastest last.
    pub fn available() -> Vec<Self> {
        let levels = [
            Some(Level::Portable),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx2").then_some(Level::Avx2),
            #[cfg(target_arch = "x86_64")]
            is_x86_feature_detected!("avx512f").then(|| Level::Avx512 {
                expand: super::bitmap::supported(),
            }),
        ];
        levels.into_iter().flatten().map(Self).collect()
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Level::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => "avx2",
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 { .. } => "avx512",
        }
    }

    #[cfg(target_arch = "x86_64")]
    pub(super) fn expands(self) -> bool {
        self.0 == Level::Avx512 { expand: true }
    }

    pub(super) fn update(self, group: &mut Group, window: Window) {
        match self.0 {
            Level::Portable => group.update::<Pair<Portable>>(window),
            // SAFETY: only `available` makes a `Kernel`, and it has detected the feature.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { super::x86::update_avx2(group, window) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 { .. } => unsafe { super::x86::update_avx512(group, window) },
        }
    }
}

/// Asks for the cache line that holds `slice[index]`. An index past the end is harmless.
#[inline(always)]
fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch never faults, and every x86-64 processor has it.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// Walks through the rows that will be read soon, and asks for their cache lines in order.
pub(super) struct Lookahead<'a, T> {
    data: &'a [T],
    rows: std::slice::Iter<'a, Range<usize>>,
    current: Range<usize>,
}

impl<'a, T> Lookahead<'a, T> {
    pub fn new(data: &'a [T], rows: &'a [Range<usize>]) -> Self {
        Self {
            data,
            rows: rows.iter(),
            current: 0..0,
        }
    }

    #[inline(always)]
    pub fn fetch(&mut self, lines: usize) {
        for _ in 0..lines {
            if self.current.start >= self.current.end {
                let Some(row) = self.rows.next() else { return };
                self.current = row.start & !(64 / size_of::<T>() - 1)..row.end;
            }
            prefetch(self.data, self.current.start);
            self.current.start += 64 / size_of::<T>();
        }
    }
}
