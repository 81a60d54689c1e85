//! The synapses onto one tile, in the layout that suits them.

use std::io;

#[cfg(target_arch = "x86_64")]
use super::bitmap::Bitmap;
use super::calendar::Arrivals;
use super::draft::Draft;
use super::kernel::Kernel;
use super::list::{List, Narrow, Wide};
use super::rounding::Rounding;

/// The layouts give equal sums. They differ in speed and size.
pub enum Incoming {
    Narrow(List<Narrow>),
    Wide(List<Wide>),
    #[cfg(target_arch = "x86_64")]
    Bitmap(Bitmap),
}

impl Incoming {
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
    pub fn new(
        draft: Draft,
        targets: usize,
        rounding: Rounding,
        kernel: Kernel,
    ) -> io::Result<Self> {
        let quantum = rounding.quantum;
        if !rounding.narrow {
            return List::new(&draft, quantum).map(Self::Wide);
        }
        #[cfg(target_arch = "x86_64")]
        if kernel.delivers_bitmaps() && Bitmap::suits(&draft, targets) {
            return Bitmap::new(&draft, targets, quantum).map(Self::Bitmap);
        }
        List::new(&draft, quantum).map(Self::Narrow)
    }

    /// For each step, writes into `input[step * stride..]` the summed weights of the rows that
    /// are reached in it.
    pub fn deliver(&self, arrivals: &Arrivals, input: &mut [i32], stride: usize) {
        match self {
            Self::Narrow(list) => list.deliver(arrivals, input, stride),
            Self::Wide(list) => list.deliver(arrivals, input, stride),
            #[cfg(target_arch = "x86_64")]
            Self::Bitmap(bitmap) => bitmap.deliver(arrivals, input, stride),
        }
    }
}
