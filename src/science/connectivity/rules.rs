//! How each connection rule picks the sources of one target.

use std::ops::Range;

use rand::RngExt;

use crate::science::model::Rule;
use crate::science::random::Stream;

pub struct SourcePicker {
    /// The sources so far, of one target after the other.
    pub picked: Vec<u32>,
    /// By neuron. All are false between calls.
    taken: Vec<bool>,
}

impl SourcePicker {
    pub fn new(neurons: usize) -> Self {
        Self {
            picked: Vec::new(),
            taken: vec![false; neurons],
        }
    }

    pub fn pick(&mut self, random: &mut Stream, rule: Rule, from: &Range<usize>) {
        match rule {
            Rule::Indegree(count) => self.pick_distinct(random, count, from),
            Rule::Probability(probability) => self.pick_each(random, probability, from),
        }
    }

    /// Picks `count` distinct neurons, by Floyd's method.
    fn pick_distinct(&mut self, random: &mut Stream, count: usize, from: &Range<usize>) {
        let taken = &mut self.taken[..];
        let start = self.picked.len();
        self.picked.resize(start + count, 0);
        let picks = &mut self.picked[start..];
        for (pick, last) in picks.iter_mut().zip((from.end - count) as u32..) {
            let candidate = random.random_range(from.start as u32..=last);
            *pick = if taken[candidate as usize] {
                last
            } else {
                candidate
            };
            taken[*pick as usize] = true;
        }
        for &mut pick in picks {
            taken[pick as usize] = false;
        }
    }

    /// Picks each neuron with `probability`, by drawing the gaps between them.
    fn pick_each(&mut self, random: &mut Stream, probability: f64, from: &Range<usize>) {
        let log_miss = libm::log1p(-probability);
        let mut next = from.start as f64;
        loop {
            next += (libm::log(1.0 - random.random::<f64>()) / log_miss).floor();
            if probability == 0.0 || next >= from.end as f64 {
                return;
            }
            self.picked.push(next as u32);
            next += 1.0;
        }
    }
}
