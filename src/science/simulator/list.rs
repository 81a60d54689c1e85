//! Rows as lists of targets with their weights.

use std::io;
use std::ops::Range;

use bytemuck::Pod;

use super::calendar::Arrivals;
use super::draft::Draft;
use super::lookahead::{CACHE_LINE, Lookahead};
use super::pages::Pages;

/// The input buffer extends this far past its last step, so that no 16-bit target is out of bounds.
pub const INPUT_SLACK: usize = 1 << 16;
/// The cache lines that are asked for before the first row is read.
const HEAD_START: usize = 64;

/// A target and its weight, as they are stored.
pub trait Packed: Pod {
    fn pack(target: u16, weight: i32) -> Self;
    fn unpack(self) -> (u16, i32);
}

/// Four bytes a synapse, for weights that fit 16 bits.
pub type Narrow = [u16; 2];
/// Eight bytes a synapse.
pub type Wide = [u32; 2];

impl Packed for Narrow {
    #[inline]
    fn pack(target: u16, weight: i32) -> Self {
        [target, weight as u16]
    }

    #[inline]
    fn unpack(self) -> (u16, i32) {
        let [target, weight] = self;
        (target, weight.cast_signed().into())
    }
}

impl Packed for Wide {
    #[inline]
    fn pack(target: u16, weight: i32) -> Self {
        [target.into(), weight as u32]
    }

    #[inline]
    fn unpack(self) -> (u16, i32) {
        let [target, weight] = self;
        (target as u16, weight.cast_signed())
    }
}

pub struct List<S> {
    starts: Vec<u32>,
    synapses: Pages<S>,
}

impl<S: Packed> List<S> {
    pub fn new(draft: &Draft, quantum: f32) -> io::Result<Self> {
        let count = draft.targets.len();
        let mut synapses = Pages::zeroed(count)?;
        for (slot, (target, weight)) in synapses.iter_mut().zip(draft.rounded(0..count, quantum)) {
            *slot = S::pack(target, weight);
        }
        let starts = [&[0], &draft.ends[..]].concat();
        Ok(Self { starts, synapses })
    }

    fn span(&self, row: u32) -> Range<usize> {
        self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize
    }

    /// As `Incoming::deliver`.
    pub fn deliver(&self, arrivals: &Arrivals, input: &mut [i32], stride: usize) {
        let synapses = &*self.synapses;
        let spans: Vec<_> = arrivals.rows.iter().map(|&row| self.span(row)).collect();
        let mut ahead = Lookahead::new(synapses, &spans);
        ahead.fetch(HEAD_START);
        let mut first = 0;
        for (step, &end) in arrivals.ends.iter().enumerate() {
            let sums = &mut input[step * stride..][..INPUT_SLACK];
            sums[..stride].fill(0);
            for span in &spans[first..end] {
                let (chunks, rest) = synapses[span.clone()].as_chunks::<16>();
                for chunk in chunks {
                    ahead.fetch(size_of_val(chunk) / CACHE_LINE);
                    add(sums, chunk);
                }
                // Twice a chunk's lines, since a row begins and ends inside a line.
                ahead.fetch(size_of::<S>() / 2);
                add(sums, rest);
            }
            first = end;
        }
    }
}

#[inline(always)]
fn add<S: Packed>(sums: &mut [i32], synapses: &[S]) {
    for synapse in synapses {
        let (target, weight) = synapse.unpack();
        let sum = &mut sums[usize::from(target)];
        *sum = sum.wrapping_add(weight);
    }
}
