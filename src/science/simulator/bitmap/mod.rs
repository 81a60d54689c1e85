//! Dense rows as bitmaps with packed weights.
//!
//! A row is a sequence of strips. A strip covers 256 targets, with a bit for each and then the
//! weights of those that are set.

#[cfg(target_arch = "x86_64")]
pub mod avx512;
#[cfg(test)]
mod tests;

use std::io;

use super::draft::Draft;
use super::pages::Pages;

/// The targets that a strip covers.
const STRIP: usize = 256;
/// The 16-bit words that a strip's bits take.
const MASK_WORDS: usize = STRIP / 16;
/// The words of one vector, which may be loaded from any weight on.
const SPARE_WORDS: usize = 32;
/// A bitmap gains if at least one in so many targets is reached.
const SPARSEST: usize = 25;

/// Invariant: from each of `starts` but the last, `words` holds `strips` whole strips, and it ends
/// with `SPARE_WORDS` more.
pub struct Bitmap {
    strips: usize,
    starts: Vec<usize>,
    words: Pages<u16>,
}

impl Bitmap {
    /// Whether the rows are dense enough to gain, and repeat no target.
    pub fn suits(draft: &Draft, targets: usize) -> bool {
        let is_dense = draft.targets.len() * SPARSEST >= draft.ends.len() * targets;
        let rises = |row| <[u16]>::is_sorted_by(&draft.targets[row], |a, b| a < b);
        is_dense && draft.rows().all(rises)
    }

    pub fn new(draft: &Draft, targets: usize, quantum: f32) -> io::Result<Self> {
        assert!(Self::suits(draft, targets));
        let strips = targets.div_ceil(STRIP);
        let mask_words = draft.ends.len() * strips * MASK_WORDS;
        let mut pages = Pages::zeroed(mask_words + draft.targets.len() + SPARE_WORDS)?;
        let words = &mut *pages;
        let mut starts = Vec::with_capacity(draft.ends.len() + 1);
        let mut at = 0;
        for row in draft.rows() {
            starts.push(at);
            let mut synapses = draft.rounded(row, quantum).peekable();
            for strip in 0..strips {
                let mask = at;
                at += MASK_WORDS;
                let is_in_strip = |&(target, _): &(u16, i32)| usize::from(target) / STRIP == strip;
                while let Some((target, weight)) = synapses.next_if(is_in_strip) {
                    let bit = usize::from(target) % STRIP;
                    words[mask + bit / 16] |= 1 << (bit % 16);
                    words[at] = weight as u16;
                    at += 1;
                }
            }
        }
        starts.push(at);
        Ok(Self {
            strips,
            starts,
            words: pages,
        })
    }
}
