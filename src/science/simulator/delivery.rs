//! The synapses onto one tile, and the sums that spikes produce through them.

use std::io;
use std::ops::Range;

use super::Kernel;
#[cfg(target_arch = "x86_64")]
use super::bitmap::Bitmap;
use super::kernel::Lookahead;
use super::pages::Pages;

/// A tile's synapses before their weights are rounded.
#[derive(Default)]
pub struct Draft {
    /// Where each row ends in the other two arrays.
    pub ends: Vec<u32>,
    pub targets: Vec<u16>,
    pub weights: Vec<f32>,
}

impl Draft {
    pub fn rows(&self) -> impl Iterator<Item = Range<usize>> {
        std::iter::once(&0)
            .chain(&self.ends)
            .zip(&self.ends)
            .map(|(&start, &end)| start as usize..end as usize)
    }

    /// The nearest multiple of `quantum` to each weight of `synapses`.
    pub fn rounded(&self, synapses: Range<usize>, quantum: f32) -> impl Iterator<Item = i32> {
        let scale = 1.0 / f64::from(quantum);
        self.weights[synapses]
            .iter()
            .map(move |&weight| (f64::from(weight) * scale + 0.5f64.copysign(weight.into())) as i32)
    }
}

/// The layouts give equal sums. They differ in speed and size.
pub enum Incoming {
    /// Four bytes a synapse.
    Narrow(List<[u16; 2]>),
    /// Eight bytes a synapse.
    Wide(List<[u32; 2]>),
    #[cfg(target_arch = "x86_64")]
    Bitmap(Bitmap),
}

impl Incoming {
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn new(
        draft: Draft,
        targets: usize,
        quantum: f32,
        narrow: bool,
        kernel: Kernel,
    ) -> io::Result<Self> {
        #[cfg(target_arch = "x86_64")]
        if narrow && kernel.expands() && Bitmap::suits(&draft, targets) {
            return Ok(Self::Bitmap(Bitmap::new(&draft, targets, quantum)?));
        }
        Ok(if narrow {
            Self::Narrow(List::new(&draft, quantum, |target, weight| {
                [target, weight as u16]
            })?)
        } else {
            Self::Wide(List::new(&draft, quantum, |target, weight| {
                [target.into(), weight as u32]
            })?)
        })
    }

    /// For each step, writes into `input[step * stride..]` the summed weights of the rows
    /// `rows[ends[step - 1]..ends[step]]`.
    pub fn deliver(&self, rows: &[u32], ends: &[usize], input: &mut [i32], stride: usize) {
        match self {
            Self::Narrow(list) => list.deliver(rows, ends, input, stride, |[target, weight]| {
                (target, weight.cast_signed().into())
            }),
            Self::Wide(list) => list.deliver(rows, ends, input, stride, |[target, weight]| {
                (target as u16, weight.cast_signed())
            }),
            #[cfg(target_arch = "x86_64")]
            Self::Bitmap(bitmap) => bitmap.deliver(rows, ends, input, stride),
        }
    }
}

/// The input buffer extends this far past its last step, so that no 16-bit target is out of bounds.
pub const INPUT_SLACK: usize = 1 << 16;

/// Rows as lists of targets with their weights.
pub struct List<S> {
    starts: Vec<u32>,
    synapses: Pages<S>,
}

impl<S: bytemuck::Pod> List<S> {
    fn new(draft: &Draft, quantum: f32, pack: impl Fn(u16, i32) -> S) -> io::Result<Self> {
        let mut synapses = Pages::zeroed(draft.targets.len())?;
        for ((slot, &target), weight) in synapses
            .iter_mut()
            .zip(&draft.targets)
            .zip(draft.rounded(0..draft.targets.len(), quantum))
        {
            *slot = pack(target, weight);
        }
        Ok(Self {
            starts: [&[0], &draft.ends[..]].concat(),
            synapses,
        })
    }

    fn deliver(
        &self,
        rows: &[u32],
        ends: &[usize],
        input: &mut [i32],
        stride: usize,
        unpack: impl Fn(S) -> (u16, i32),
    ) {
        let synapses = &*self.synapses;
        let spans: Vec<_> = rows
            .iter()
            .map(|&row| self.starts[row as usize] as usize..self.starts[row as usize + 1] as usize)
            .collect();
        let (mut ahead, mut first) = (Lookahead::new(synapses, &spans), 0);
        ahead.fetch(64);
        for (step, &end) in ends.iter().enumerate() {
            let sums = &mut input[step * stride..][..INPUT_SLACK];
            sums[..stride].fill(0);
            let mut add = |synapse| {
                let (target, weight) = unpack(synapse);
                sums[usize::from(target)] = sums[usize::from(target)].wrapping_add(weight);
            };
            for span in &spans[first..end] {
                let (lines, rest) = synapses[span.clone()].as_chunks::<16>();
                for line in lines {
                    ahead.fetch(size_of_val(line) / 64);
                    line.iter().copied().for_each(&mut add);
                }
                ahead.fetch(size_of::<S>() / 2);
                rest.iter().copied().for_each(&mut add);
            }
            first = end;
        }
    }
}
