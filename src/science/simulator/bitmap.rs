//! Dense rows as bitmaps, delivered with AVX-512. The safe twin is `delivery::List`.
//!
//! A row is a sequence of strips. A strip covers 256 targets, with a bit for each and then the
//! weights of those that are set. One instruction spreads weights over 32 targets, and a strip's
//! sums stay in registers while all of a step's spikes are added, so nothing is scattered.
#![allow(unsafe_code)]

use std::arch::asm;
use std::arch::x86_64::*;
use std::io;

use super::delivery::Draft;
use super::kernel::Lookahead;
use super::pages::Pages;

const STRIP: usize = 256;
/// Cache lines that are asked for while a strip is read: more than it takes, so that the lead grows.
const LINES: usize = 2;
/// The 16-bit words that a strip's bits take.
const MASK_WORDS: usize = STRIP / 16;

pub fn supported() -> bool {
    is_x86_feature_detected!("avx512bw")
        && is_x86_feature_detected!("avx512vbmi2")
        && is_x86_feature_detected!("avx512vnni")
        && is_x86_feature_detected!("popcnt")
}

/// Invariant: from each of `starts` but the last, `words` holds `strips` whole strips, and it ends with 32 spare words.
pub struct Bitmap {
    strips: usize,
    starts: Vec<usize>,
    words: Pages<u16>,
}

impl Bitmap {
    /// Whether the rows are dense enough to gain, and repeat no target.
    pub fn suits(draft: &Draft, targets: usize) -> bool {
        draft.targets.len() * 25 >= draft.ends.len() * targets
            && draft
                .rows()
                .all(|row| draft.targets[row].is_sorted_by(|a, b| a < b))
    }

    pub fn new(draft: &Draft, targets: usize, quantum: f32) -> io::Result<Self> {
        assert!(supported() && Self::suits(draft, targets));
        let strips = targets.div_ceil(STRIP);
        let mut pages =
            Pages::zeroed(draft.ends.len() * strips * MASK_WORDS + draft.targets.len() + 32)?;
        let (words, mut starts, mut at) = (&mut *pages, Vec::with_capacity(draft.ends.len()), 0);
        for row in draft.rows() {
            starts.push(at);
            let mut synapses = draft.targets[row.clone()]
                .iter()
                .map(|&target| usize::from(target))
                .zip(draft.rounded(row, quantum))
                .peekable();
            for strip in 0..strips {
                let masks = at;
                at += MASK_WORDS;
                while let Some((target, weight)) =
                    synapses.next_if(|(target, _)| target / STRIP == strip)
                {
                    words[masks + target % STRIP / 16] |= 1 << (target % 16);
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

    /// As `Incoming::deliver`. The stride must cover whole strips.
    pub fn deliver(&self, rows: &[u32], ends: &[usize], input: &mut [i32], stride: usize) {
        // SAFETY: `new` has checked that the processor has these features.
        unsafe { self.deliver_expanding(rows, ends, input, stride) }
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
        // Multiplying pairs of weights by (1, 0) or (0, 1) widens and adds them in one instruction.
        let (evens, odds) = (_mm512_set1_epi32(1), _mm512_set1_epi32(1 << 16));
        let low_half = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
        let high_half = _mm512_add_epi32(low_half, _mm512_set1_epi32(8));
        let mut first = 0;
        for (step, &end) in ends.iter().enumerate() {
            for out in input[step * stride..][..self.strips * STRIP]
                .as_chunks_mut::<STRIP>()
                .0
            {
                let mut sums = [[_mm512_setzero_si512(); 2]; STRIP / 32];
                for cursor in &mut cursors[first..end] {
                    ahead.fetch(LINES);
                    let mut at = *cursor + MASK_WORDS;
                    for (part, [even, odd]) in sums.iter_mut().enumerate() {
                        // SAFETY: each cursor is advanced by one strip at a time, `strips` times.
                        // By the invariant it points at a strip, and 32 words follow any weight.
                        // The instructions are spelled out because the compiler would split each multiply-add
                        // in two, and would zero by mask, which on AMD waits for the register's last value.
                        let mask = unsafe {
                            let mask = words
                                .as_ptr()
                                .add(*cursor + 2 * part)
                                .cast::<u32>()
                                .read_unaligned();
                            asm!(
                                "vpxord {weights}, {weights}, {weights}",
                                "vpexpandw {weights}{{{mask}}}, {packed}",
                                "vpdpwssd {even}, {weights}, {evens}",
                                "vpdpwssd {odd}, {weights}, {odds}",
                                weights = out(zmm_reg) _,
                                mask = in(kreg) mask,
                                packed = in(zmm_reg) _mm512_loadu_si512(words.as_ptr().add(at).cast()),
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
