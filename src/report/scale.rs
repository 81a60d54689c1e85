//! An axis: its range, its ticks and their labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use super::spec::Axis;
use crate::text::significant;

#[derive(Clone)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub log: bool,
    pub label: String,
    /// If not empty, the values 0, 1, ... stand for these.
    pub categories: Vec<String>,
}

impl Scale {
    /// A scale that covers `values`, with `margin` of its length to spare at each free end.
    pub fn fit(
        axis: &Axis,
        label: String,
        categories: Vec<String>,
        values: impl Iterator<Item = f64>,
        margin: [f64; 2],
    ) -> Self {
        let mut scale = Self {
            low: 0.0,
            high: 1.0,
            log: axis.log,
            label: axis.label.clone().unwrap_or(label),
            categories,
        };
        let within = |value: &f64| {
            value.abs() < 1e300
                && (!axis.log || *value > 0.0)
                && axis.min.is_none_or(|min| *value >= min)
                && axis.max.is_none_or(|max| *value <= max)
        };
        let places = values
            .filter(within)
            .chain(axis.min)
            .chain(axis.max)
            .map(|value| scale.place(value));
        let (low, high) = places
            .fold(None, |ends, place| {
                Some(ends.map_or((place, place), |(low, high): (f64, f64)| {
                    (low.min(place), high.max(place))
                }))
            })
            .unwrap_or((0.0, 1.0));
        let spare = match high - low {
            _ if !scale.categories.is_empty() => [0.5; 2],
            length if length > 1e-9 * high.abs().max(low.abs()) && length > 1e-290 => {
                margin.map(|margin| margin * length)
            }
            _ => {
                [if low.abs() < 1e-290 || axis.log {
                    0.5
                } else {
                    0.1 * low.abs()
                }; 2]
            }
        };
        (scale.low, scale.high) = (
            axis.min.unwrap_or(scale.value(low - spare[0])),
            axis.max.unwrap_or(scale.value(high + spare[1])),
        );
        scale
    }

    fn place(&self, value: f64) -> f64 {
        if self.log {
            libm::log10(value.max(1e-307))
        } else {
            value
        }
    }

    fn value(&self, place: f64) -> f64 {
        if self.log {
            libm::exp10(place.clamp(-307.0, 307.0))
        } else {
            place
        }
    }

    /// 0 at the lower end and 1 at the upper.
    pub fn fraction(&self, value: f64) -> f64 {
        (self.place(value) - self.place(self.low)) / (self.place(self.high) - self.place(self.low))
    }

    pub fn at(&self, fraction: f64) -> f64 {
        self.value(self.place(self.low) + fraction * (self.place(self.high) - self.place(self.low)))
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub fn ticks(&self) -> Vec<f64> {
        if !self.categories.is_empty() {
            return (0..self.categories.len())
                .step_by(self.categories.len().div_ceil(8))
                .map(|index| index as f64)
                .collect();
        }
        let decades = self.place(self.high) - self.place(self.low);
        if self.log && decades >= 0.8 {
            let powers = (self.place(self.low).floor() as i32
                ..=self.place(self.high).ceil() as i32)
                .filter(|power| power % (decades / 7.0).ceil() as i32 == 0);
            let factors: &[f64] = if decades < 2.2 {
                &[1.0, 2.0, 5.0]
            } else {
                &[1.0]
            };
            return powers
                .flat_map(|power| {
                    factors
                        .iter()
                        .map(move |factor| factor * libm::exp10(power.into()))
                })
                .filter(|&tick| self.holds(tick))
                .collect();
        }
        let rough = (self.high - self.low) / 6.5;
        let power = libm::exp10(libm::log10(rough).floor());
        let step = [1.0, 2.0, 5.0]
            .map(|factor| factor * power)
            .into_iter()
            .find(|&step| step >= rough)
            .unwrap_or(10.0 * power);
        let first = (self.low / step - 1e-9).ceil();
        (0..8)
            .map(|index| (first + f64::from(index)) * step)
            .filter(|&tick| tick <= self.high + 1e-9 * step)
            .collect()
    }

    pub fn tick_label(&self, tick: f64) -> String {
        match self.categories.get(tick.round() as usize) {
            Some(name) => name.chars().take(14).collect(),
            None if tick.abs() >= 1e6 => {
                format!("{:e}", significant(tick, 10).parse().unwrap_or(tick))
            }
            None => significant(tick, 10),
        }
        .replacen('-', "−", usize::from(self.categories.is_empty()) * 2)
    }
}

impl Ranged for Scale {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (start, end): (i32, i32)) -> i32 {
        start + (self.fraction(*value).clamp(0.0, 1.0) * f64::from(end - start)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() {
            Vec::new()
        } else {
            self.ticks()
        }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Scale {
    fn format_ext(&self, value: &f64) -> String {
        self.tick_label(*value)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn a_scale_holds_its_values_and_has_distinct_ticks(values in prop::collection::vec((-9.0..9.0, -30..30), 1..4), log: bool) {
            let values: Vec<f64> = values.iter().map(|&(mantissa, power)| mantissa * 10f64.powi(power)).collect();
            let scale = Scale::fit(&Axis { log, ..Axis::default() }, String::new(), Vec::new(), values.iter().copied(), [0.04; 2]);
            prop_assert!(values.iter().all(|&value| scale.holds(value) || (log && value <= 0.0)));
            let labels: Vec<_> = scale.ticks().iter().map(|&tick| scale.tick_label(tick)).collect();
            prop_assert!((2..=9).contains(&labels.len()) && labels.windows(2).all(|pair| pair[0] != pair[1]), "{labels:?}");
        }
    }
}
