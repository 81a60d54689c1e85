//! Decimal numbers with physical dimensions.
//!
//! Arithmetic stays decimal until the end, so `0.02 s`, `20 ms` and `0.1 * 200 ms` round to the
//! same float and give the same cache key.

use std::fmt;
use std::str::FromStr;

use bigdecimal::{BigDecimal, ToPrimitive, Zero};

use super::dimension::Dimension;
use super::units;
use crate::text::excerpt;

/// As a power of ten, either way.
const MAX_MAGNITUDE: u64 = 200;
const MAX_UNIT_POWER: i32 = 20;
const MAX_LITERAL_LENGTH: usize = 399;
const KEPT_DIGITS: u64 = 50;
/// The digits after these may hold the rounding of a quotient.
const TRUSTED_DIGITS: u64 = 40;

#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    /// In SI units.
    value: BigDecimal,
    pub dimension: Dimension,
}

impl Quantity {
    fn checked(mut value: BigDecimal, dimension: Dimension) -> Result<Self, String> {
        if value.is_zero() {
            let value = BigDecimal::zero();
            return Ok(Self { value, dimension });
        }
        let digits = value.digits();
        let magnitude = (digits as i64).saturating_sub(value.fractional_digit_count());
        if magnitude.unsigned_abs() > MAX_MAGNITUDE || dimension.has_power_above(MAX_UNIT_POWER) {
            return Err(format!(
                "the value is out of range: \
                 magnitudes from 1e-{MAX_MAGNITUDE} to 1e{MAX_MAGNITUDE} are allowed"
            ));
        }
        if digits > KEPT_DIGITS {
            value = value.with_prec(KEPT_DIGITS);
        }
        Ok(Self { value, dimension })
    }

    pub fn number(text: &str) -> Result<Self, String> {
        if text.len() <= MAX_LITERAL_LENGTH
            && let Ok(value) = BigDecimal::from_str(text)
        {
            return Self::checked(value, Dimension::NONE);
        }
        Err(format!("`{}` is not a number", excerpt(text)))
    }

    pub fn integer(value: i64) -> Self {
        Self {
            value: value.into(),
            dimension: Dimension::NONE,
        }
    }

    pub fn unit(symbol: &str) -> Result<Self, String> {
        let unit = units::find(symbol)?;
        Ok(Self {
            dimension: unit.dimension,
            ..Self::number(unit.size)?
        })
    }

    pub fn is_zero(&self) -> bool {
        self.value.is_zero()
    }

    /// Whether it has no dimension.
    pub fn is_plain(&self) -> bool {
        self.dimension == Dimension::NONE
    }

    /// The nearest float in the dimension's unit.
    pub fn to_f64(&self) -> f64 {
        let (digits, scale) = self.value.as_bigint_and_scale();
        let exponent = -scale - self.dimension.unit_power();
        format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
    }

    /// The value in the unit of `dimension`. Zero is the one number that needs no unit.
    pub fn in_unit(&self, dimension: Dimension) -> Result<f64, String> {
        if self.dimension == dimension || (self.is_plain() && self.is_zero()) {
            return Ok(self.to_f64());
        }
        let expected = dimension.noun();
        if self.is_plain() {
            return Err(format!("expected {expected}, but {self} has no unit"));
        }
        let found = self.dimension.noun();
        Err(format!("expected {expected}, but {self} is {found}"))
    }

    /// The value of a whole, plain number. Rounding in the last digits of a quotient is forgiven.
    pub fn to_integer(&self) -> Option<i128> {
        if !self.is_plain() {
            return None;
        }
        // Rounding is slow, and most numbers are short.
        let value = if self.value.digits() > TRUSTED_DIGITS {
            &self.value.with_prec(TRUSTED_DIGITS)
        } else {
            &self.value
        };
        if !value.is_integer() {
            return None;
        }
        value.to_i128()
    }

    pub fn to_i64(&self) -> Option<i64> {
        self.to_integer()?.try_into().ok()
    }

    /// The value of a whole, plain number in which each digit counts, as in a seed but not in
    /// `1e19`.
    fn to_exact_integer(&self) -> Option<i128> {
        let has_exponent = self.value.fractional_digit_count() < 0;
        self.to_integer().filter(|_| !has_exponent)
    }

    pub fn to_json_integer(&self) -> Option<serde_json::Number> {
        match self.to_i64() {
            Some(whole) => Some(whole.into()),
            None => serde_json::Number::from_i128(self.to_exact_integer()?),
        }
    }

    /// Whether it is a whole number with more digits than a float keeps.
    pub fn is_long_integer(&self) -> bool {
        let is_long = |whole: i128| whole.unsigned_abs() > 1 << f64::MANTISSA_DIGITS;
        self.to_exact_integer().is_some_and(is_long)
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

    pub fn minus(&self, other: &Self) -> Result<Self, String> {
        self.plus(&other.clone().negated())
    }

    pub fn times(&self, other: &Self) -> Result<Self, String> {
        let dimension = self.dimension.times(other.dimension);
        Self::checked(&self.value * &other.value, dimension)
    }

    pub fn over(&self, other: &Self) -> Result<Self, String> {
        if other.is_zero() {
            return Err("division by zero".into());
        }
        let dimension = self.dimension.over(other.dimension);
        Self::checked(&self.value / &other.value, dimension)
    }

    pub fn sqrt(&self) -> Result<Self, String> {
        let Some(dimension) = self.dimension.sqrt() else {
            let noun = self.dimension.noun();
            return Err(format!("cannot take the square root of {noun}"));
        };
        let Some(value) = self.value.sqrt() else {
            return Err("cannot take the square root of a negative number".into());
        };
        Self::checked(value, dimension)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.to_integer() {
            Some(whole) if whole.unsigned_abs() < 1 << 64 => write!(formatter, "{whole}"),
            _ => formatter.write_str(&self.dimension.format(self.to_f64())),
        }
    }
}
