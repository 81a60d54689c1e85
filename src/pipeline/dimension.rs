//! Physical dimensions, and the unit that each has in settings and tables.

use std::str::FromStr;

use bigdecimal::BigDecimal;

use crate::text::shortest;

/// The powers of the base units.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimension([i32; 4]);

const BASE_UNITS: [&str; 4] = ["s", "V", "A", "B"];

/// A unit that settings and tables are expressed in.
struct Canonical {
    dimension: Dimension,
    symbol: &'static str,
    /// The unit is this power of ten of the SI unit.
    power: i64,
    noun: &'static str,
}

const CANONICAL: [Canonical; 7] = [
    Canonical {
        dimension: Dimension::NONE,
        symbol: "",
        power: 0,
        noun: "a plain number",
    },
    Canonical {
        dimension: Dimension::TIME,
        symbol: "s",
        power: 0,
        noun: "a time",
    },
    Canonical {
        dimension: Dimension::RATE,
        symbol: "Hz",
        power: 0,
        noun: "a rate",
    },
    Canonical {
        dimension: Dimension::VOLTAGE,
        symbol: "mV",
        power: -3,
        noun: "a voltage",
    },
    Canonical {
        dimension: Dimension::CURRENT,
        symbol: "pA",
        power: -12,
        noun: "a current",
    },
    Canonical {
        dimension: Dimension::CAPACITANCE,
        symbol: "pF",
        power: -12,
        noun: "a capacitance",
    },
    Canonical {
        dimension: Dimension::BYTES,
        symbol: "B",
        power: 0,
        noun: "an amount of memory",
    },
];

/// Column suffixes, and how each is written in a label.
const SUFFIXES: [(&str, &str); 9] = [
    ("_per_mv2", "1/mV²"),
    ("_per_mv", "1/mV"),
    ("_hz2", "Hz²"),
    ("_hz", "Hz"),
    ("_mv", "mV"),
    ("_pa", "pA"),
    ("_pf", "pF"),
    ("_ms", "ms"),
    ("_s", "s"),
];

/// A column's name without its unit, and the unit: `rate_hz` gives `rate` and `Hz`.
pub fn split_unit(column: &str) -> (&str, Option<&'static str>) {
    for (suffix, unit) in SUFFIXES {
        if let Some(stem) = column.strip_suffix(suffix) {
            return (stem, Some(unit));
        }
    }
    (column, None)
}

impl Dimension {
    pub const NONE: Self = Self([0; 4]);
    pub const TIME: Self = Self([1, 0, 0, 0]);
    pub const RATE: Self = Self([-1, 0, 0, 0]);
    pub const VOLTAGE: Self = Self([0, 1, 0, 0]);
    pub const CURRENT: Self = Self([0, 0, 1, 0]);
    pub const CAPACITANCE: Self = Self([1, -1, 1, 0]);
    pub const CONDUCTANCE: Self = Self([0, -1, 1, 0]);
    pub const RESISTANCE: Self = Self([0, 1, -1, 0]);
    pub const BYTES: Self = Self([0, 0, 0, 1]);

    pub(super) fn times(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base] + other.0[base]))
    }

    pub(super) fn over(self, other: Self) -> Self {
        Self(std::array::from_fn(|base| self.0[base] - other.0[base]))
    }

    /// `None` if a power is odd.
    pub(super) fn sqrt(self) -> Option<Self> {
        let is_square = self.0.iter().all(|power| power % 2 == 0);
        is_square.then_some(Self(self.0.map(|power| power / 2)))
    }

    pub(super) fn has_power_above(self, most: i32) -> bool {
        self.0.iter().any(|power| power.abs() > most)
    }

    fn canonical(self) -> Option<&'static Canonical> {
        CANONICAL.iter().find(|unit| unit.dimension == self)
    }

    /// This dimension's unit is this power of ten of the SI unit.
    pub(super) fn unit_power(self) -> i64 {
        self.canonical().map_or(0, |unit| unit.power)
    }

    pub fn of_symbol(symbol: &str) -> Option<Self> {
        let unit = CANONICAL.iter().find(|unit| unit.symbol == symbol)?;
        Some(unit.dimension)
    }

    /// The unit of this dimension in settings and tables; SI units for an unusual one.
    pub fn symbol(self) -> String {
        if let Some(unit) = self.canonical() {
            return unit.symbol.into();
        }
        let factors: Vec<String> = BASE_UNITS
            .iter()
            .zip(self.0)
            .filter(|&(_, power)| power != 0)
            .map(|(unit, power)| format!("{unit}^{power}"))
            .collect();
        factors.join(" ")
    }

    pub fn noun(self) -> String {
        match self.canonical() {
            Some(unit) => unit.noun.into(),
            None => format!("a quantity in {}", self.symbol()),
        }
    }

    /// What the name of a column of this dimension ends in.
    pub fn suffix(self) -> String {
        match self.canonical() {
            Some(unit) if self != Self::NONE => format!("_{}", unit.symbol.to_lowercase()),
            _ => String::new(),
        }
    }

    /// `value`, which is in this dimension's unit, as text that reads back exactly. Short times
    /// are given in ms.
    pub fn format(self, value: f64) -> String {
        let mut text = shortest(value);
        if self == Self::NONE {
            return text;
        }
        if self == Self::TIME && (1e-7..0.1).contains(&value.abs()) {
            let milliseconds = BigDecimal::from_str(&text).unwrap_or_default() * 1000u32;
            return format!("{} ms", milliseconds.normalized().to_plain_string());
        }
        if let Some(unit) = self.canonical() {
            return format!("{text} {}", unit.symbol);
        }
        for (unit, power) in BASE_UNITS.iter().zip(self.0) {
            let operator = if power > 0 { '*' } else { '/' };
            text += &format!(" {operator} 1 {unit}").repeat(power.unsigned_abs() as usize);
        }
        text
    }
}
