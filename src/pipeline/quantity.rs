//! Decimal numbers with physical dimensions.
//!
//! Arithmetic stays decimal until the end, so `0.02 s`, `20 ms` and `0.1 * 200 ms` round to the
//! same float and give the same cache key.

use std::fmt;
use std::str::FromStr;

use bigdecimal::{BigDecimal, ToPrimitive, Zero};

use crate::text::shortest;

/// The powers of time, voltage, current and bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dimension([i32; 4]);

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

const UNITS: [(Dimension, &[(&str, &str)]); 8] = [
    (
        Dimension::TIME,
        &[
            ("ns", "1e-9"),
            ("us", "1e-6"),
            ("ms", "1e-3"),
            ("s", "1"),
            ("min", "60"),
            ("h", "3600"),
            ("d", "86400"),
        ],
    ),
    (
        Dimension::RATE,
        &[("mHz", "1e-3"), ("Hz", "1"), ("kHz", "1e3"), ("MHz", "1e6")],
    ),
    (
        Dimension::VOLTAGE,
        &[("uV", "1e-6"), ("mV", "1e-3"), ("V", "1")],
    ),
    (
        Dimension::CURRENT,
        &[
            ("fA", "1e-15"),
            ("pA", "1e-12"),
            ("nA", "1e-9"),
            ("uA", "1e-6"),
            ("mA", "1e-3"),
            ("A", "1"),
        ],
    ),
    (
        Dimension::CAPACITANCE,
        &[
            ("fF", "1e-15"),
            ("pF", "1e-12"),
            ("nF", "1e-9"),
            ("uF", "1e-6"),
            ("F", "1"),
        ],
    ),
    (
        Dimension([0, -1, 1, 0]),
        &[("pS", "1e-12"), ("nS", "1e-9"), ("uS", "1e-6")],
    ),
    (
        Dimension([0, 1, -1, 0]),
        &[("MOhm", "1e6"), ("GOhm", "1e9")],
    ),
    (
        Dimension::BYTES,
        &[
            ("B", "1"),
            ("kB", "1e3"),
            ("MB", "1e6"),
            ("GB", "1e9"),
            ("TB", "1e12"),
            ("KiB", "1024"),
            ("MiB", "1048576"),
            ("GiB", "1073741824"),
            ("TiB", "1099511627776"),
        ],
    ),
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
    SUFFIXES
        .iter()
        .find_map(|&(suffix, unit)| Some((column.strip_suffix(suffix)?, Some(unit))))
        .unwrap_or((column, None))
}

impl Dimension {
    pub const NONE: Self = Self([0; 4]);
    pub const TIME: Self = Self([1, 0, 0, 0]);
    pub const RATE: Self = Self([-1, 0, 0, 0]);
    pub const VOLTAGE: Self = Self([0, 1, 0, 0]);
    pub const CURRENT: Self = Self([0, 0, 1, 0]);
    pub const CAPACITANCE: Self = Self([1, -1, 1, 0]);
    pub const BYTES: Self = Self([0, 0, 0, 1]);

    fn canonical(self) -> Option<&'static Canonical> {
        CANONICAL.iter().find(|unit| unit.dimension == self)
    }

    pub fn of_symbol(symbol: &str) -> Option<Self> {
        CANONICAL
            .iter()
            .find(|unit| unit.symbol == symbol)
            .map(|unit| unit.dimension)
    }

    /// The unit of this dimension in settings and tables; SI units for an unusual one.
    pub fn symbol(self) -> String {
        let powers = || {
            ["s", "V", "A", "B"]
                .iter()
                .zip(self.0)
                .filter(|(_, power)| *power != 0)
                .map(|(unit, power)| format!("{unit}^{power}"))
        };
        self.canonical().map_or_else(
            || powers().collect::<Vec<_>>().join(" "),
            |unit| unit.symbol.into(),
        )
    }

    pub fn noun(self) -> String {
        self.canonical().map_or_else(
            || format!("a quantity in {}", self.symbol()),
            |unit| unit.noun.into(),
        )
    }

    /// What the name of a column of this dimension ends in.
    pub fn suffix(self) -> String {
        self.canonical()
            .filter(|unit| !unit.symbol.is_empty())
            .map_or_else(String::new, |unit| {
                format!("_{}", unit.symbol.to_lowercase())
            })
    }

    /// `value`, which is in this dimension's unit, as text that reads back exactly. Short times are given in ms.
    pub fn format(self, value: f64) -> String {
        let in_ms = || {
            (BigDecimal::from_str(&shortest(value)).unwrap_or_default() * 1000u32)
                .normalized()
                .to_plain_string()
        };
        match self {
            Self::NONE => shortest(value),
            Self::TIME if (1e-7..0.1).contains(&value.abs()) => format!("{} ms", in_ms()),
            _ if self.canonical().is_some() => format!("{} {}", shortest(value), self.symbol()),
            _ => ["s", "V", "A", "B"].iter().zip(self.0).fold(
                shortest(value),
                |text, (unit, power)| {
                    text + &format!(" {} 1 {unit}", if power > 0 { '*' } else { '/' })
                        .repeat(power.unsigned_abs() as usize)
                },
            ),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    /// In SI units.
    value: BigDecimal,
    pub dimension: Dimension,
}

impl Quantity {
    fn checked(value: BigDecimal, dimension: Dimension) -> Result<Self, String> {
        if value.is_zero() {
            return Ok(Self {
                value: BigDecimal::zero(),
                dimension,
            });
        }
        if (value.digits() as i64)
            .saturating_sub(value.fractional_digit_count())
            .unsigned_abs()
            > 200
            || dimension.0.iter().any(|power| power.abs() > 20)
        {
            return Err(
                "the value is out of range: magnitudes from 1e-200 to 1e200 are allowed".into(),
            );
        }
        Ok(Self {
            value: if value.digits() > 50 {
                value.with_prec(50)
            } else {
                value
            },
            dimension,
        })
    }

    pub fn number(text: &str) -> Result<Self, String> {
        let value = (text.len() < 400)
            .then(|| BigDecimal::from_str(text).ok())
            .flatten();
        Self::checked(
            value.ok_or_else(|| format!("`{}` is not a number", crate::text::excerpt(text)))?,
            Dimension::NONE,
        )
    }

    pub fn integer(value: i64) -> Self {
        Self {
            value: value.into(),
            dimension: Dimension::NONE,
        }
    }

    pub fn unit(symbol: &str) -> Result<Self, String> {
        let plain = symbol.replace(['µ', 'μ'], "u");
        let mut units = UNITS.iter().flat_map(|(dimension, units)| {
            units
                .iter()
                .map(move |&(name, size)| (name, size, *dimension))
        });
        match units.clone().find(|(name, ..)| *name == plain) {
            Some((_, size, dimension)) => Ok(Self {
                dimension,
                ..Self::number(size)?
            }),
            None => Err(format!(
                "unknown unit `{symbol}`; {}",
                crate::text::suggest(&plain, units.by_ref().map(|(name, ..)| name))
            )),
        }
    }

    /// Whether `word` is a unit of several letters, whatever their case.
    pub fn resembles_unit(word: &str) -> bool {
        word.len() > 1
            && UNITS
                .iter()
                .flat_map(|(_, units)| *units)
                .any(|(name, _)| name.eq_ignore_ascii_case(word))
    }

    pub fn is_zero(&self) -> bool {
        self.value.is_zero()
    }

    /// The nearest float in the dimension's unit.
    pub fn to_f64(&self) -> f64 {
        let (digits, scale) = self.value.as_bigint_and_scale();
        format!(
            "{digits}e{}",
            -scale - self.dimension.canonical().map_or(0, |unit| unit.power)
        )
        .parse()
        .unwrap_or(f64::NAN)
    }

    /// The value of a whole, plain number. Rounding in the last digits of a quotient is forgiven.
    pub fn to_integer(&self) -> Option<i128> {
        let value = self.value.with_prec(40);
        (self.dimension == Dimension::NONE && value.is_integer()).then(|| value.to_i128())?
    }

    pub fn negated(self) -> Self {
        Self {
            value: -self.value,
            ..self
        }
    }

    pub fn plus(&self, other: &Self) -> Result<Self, String> {
        if self.dimension != other.dimension {
            return Err(format!(
                "cannot add {} and {}",
                self.dimension.noun(),
                other.dimension.noun()
            ));
        }
        Self::checked(&self.value + &other.value, self.dimension)
    }

    pub fn times(&self, other: &Self) -> Result<Self, String> {
        Self::checked(
            &self.value * &other.value,
            Dimension(std::array::from_fn(|k| {
                self.dimension.0[k] + other.dimension.0[k]
            })),
        )
    }

    pub fn over(&self, other: &Self) -> Result<Self, String> {
        if other.is_zero() {
            return Err("division by zero".into());
        }
        Self::checked(
            &self.value / &other.value,
            Dimension(std::array::from_fn(|k| {
                self.dimension.0[k] - other.dimension.0[k]
            })),
        )
    }

    pub fn sqrt(&self) -> Result<Self, String> {
        if self.dimension.0.iter().any(|power| power % 2 != 0) {
            return Err(format!(
                "cannot take the square root of {}",
                self.dimension.noun()
            ));
        }
        Self::checked(
            self.value
                .sqrt()
                .ok_or("cannot take the square root of a negative number")?,
            Dimension(self.dimension.0.map(|power| power / 2)),
        )
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self
            .to_integer()
            .filter(|whole| whole.unsigned_abs() < 1 << 64)
        {
            Some(whole) => write!(formatter, "{whole}"),
            None => formatter.write_str(&self.dimension.format(self.to_f64())),
        }
    }
}
