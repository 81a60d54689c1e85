//! Delivers spikes through bitmaps with AVX-512. The safe twin is `List::deliver`.
//!
//! One instruction spreads weights over 32 targets, and a strip's sums stay in registers while all
//! of a step's spikes are added, so nothing is scattered.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;

use super::{Bitmap, MASK_WORDS, STRIP};
use crate::science::simulator::calendar::Arrivals;
use crate::science::simulator::lookahead::Lookahead;

/// Cache lines to ask for while a strip is read: more than it takes, so that the lead grows.
const LINES: usize = 2;

pub fn supported() -> bool {
    is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512vbmi2")
        && is_x86_feature_detected!("avx512vnni")
        && is_x86_feature_detected!("popcnt")
}

impl Bitmap {
    /// As `Incoming::deliver`. The stride must cover whole strips.
    pub fn deliver(&self, arrivals: &Arrivals, input: &mut [i32], stride: usize) {
        assert!(supported(), "bitmaps need AVX-512 with VBMI2 and VNNI");
        // SAFETY: the processor has these features, as has just been checked.
        unsafe { self.deliver_expanding(&arrivals.rows, &arrivals.ends, input, stride) }
    }

    #[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,avx512vnni,popcnt")]
    fn deliver_expanding(&self, rows: &[u32], ends: &[usize], input: &mut [i32], stride: usize) {
        let words = &*self.words;
        let spans: Vec<_> = rows
            .iter()
            .map(|&row| self.starts[row as usize]..self.starts[row as usize + 1])
            .collect();
        let mut cursors: Vec<usize> = spans.iter().map(|span| span.start).collect();
        let mut ahead = Lookahead::new(words, &spans);
        ahead.fetch(self.strips * LINES * ends[0]);
        // Multiplying pairs of weights by (1, 0) or (0, 1) widens and adds them at once.
        let evens = _mm512_set1_epi32(1);
        let odds = _mm512_set1_epi32(1 << 16);
        // These put the sums of even and odd targets back in order.
        let low_half = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        let high_half = _mm512_add_epi32(low_half, _mm512_set1_epi32(8));
        let mut first = 0;
        for (step, &end) in ends.iter().enumerate() {
            let strips = &mut input[step * stride..][..self.strips * STRIP];
            for out in strips.as_chunks_mut::<STRIP>().0 {
                let mut sums = [[_mm512_setzero_si512(); 2]; STRIP / 32];
                for cursor in &mut cursors[first..end] {
                    ahead.fetch(LINES);
                    let mut at = *cursor + MASK_WORDS;
                    for (part, [even, odd]) in sums.iter_mut().enumerate() {
                        // SAFETY: each cursor is advanced by one strip at a time, `strips` times.
                        // By the invariant it points at a strip, and 32 words follow any weight.
                        // The instructions are spelled out because the compiler would split each
                        // multiply-add in two, and would zero by mask, which on AMD waits for the
                        // register's last value.
                        let mask = unsafe {
                            let bits = words.as_ptr().add(*cursor + 2 * part);
                            let mask = bits.cast::<u32>().read_unaligned();
                            let packed = _mm512_loadu_si512(words.as_ptr().add(at).cast());
                            asm!(
                                "vpxord {weights}, {weights}, {weights}",
                                "vpexpandw {weights}{{{mask}}}, {packed}",
                                "vpdpwssd {even}, {weights}, {evens}",
                                "vpdpwssd {odd}, {weights}, {odds}",
                                weights = out(zmm_reg) _,
                                mask = in(kreg) mask,
                                packed = in(zmm_reg) packed,
                                even = inout(zmm_reg) *even,
                                odd = inout(zmm_reg) *odd,
                                evens = in(zmm_reg) evens,
                                odds = in(zmm_reg) odds,
                                options(pure, nomem, nostack, preserves_flags),
                            );
                            mask
                        };
                        at += mask.count_ones() as usize;
                    }
                    *cursor = at;
                }
                for (out, [even, odd]) in out.as_chunks_mut::<32>().0.iter_mut().zip(sums) {
                    *out = bytemuck::cast([
                        _mm512_permutex2var_epi32(even, low_half, odd),
                        _mm512_permutex2var_epi32(even, high_half, odd),
                    ]);
                }
            }
            first = end;
        }
    }
}
