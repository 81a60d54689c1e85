//! The units that a quantity may be written in.

use super::dimension::Dimension;
use crate::text::suggest;

pub struct Unit {
    symbol: &'static str,
    /// In SI units, as a decimal number.
    pub size: &'static str,
    pub dimension: Dimension,
}

const fn unit(symbol: &'static str, size: &'static str, dimension: Dimension) -> Unit {
    Unit {
        symbol,
        size,
        dimension,
    }
}

const UNITS: &[Unit] = &[
    unit("ns", "1e-9", Dimension::TIME),
    unit("us", "1e-6", Dimension::TIME),
    unit("ms", "1e-3", Dimension::TIME),
    unit("s", "1", Dimension::TIME),
    unit("min", "60", Dimension::TIME),
    unit("h", "3600", Dimension::TIME),
    unit("d", "86400", Dimension::TIME),
    unit("mHz", "1e-3", Dimension::RATE),
    unit("Hz", "1", Dimension::RATE),
    unit("kHz", "1e3", Dimension::RATE),
    unit("MHz", "1e6", Dimension::RATE),
    unit("uV", "1e-6", Dimension::VOLTAGE),
    unit("mV", "1e-3", Dimension::VOLTAGE),
    unit("V", "1", Dimension::VOLTAGE),
    unit("fA", "1e-15", Dimension::CURRENT),
    unit("pA", "1e-12", Dimension::CURRENT),
    unit("nA", "1e-9", Dimension::CURRENT),
    unit("uA", "1e-6", Dimension::CURRENT),
    unit("mA", "1e-3", Dimension::CURRENT),
    unit("A", "1", Dimension::CURRENT),
    unit("fF", "1e-15", Dimension::CAPACITANCE),
    unit("pF", "1e-12", Dimension::CAPACITANCE),
    unit("nF", "1e-9", Dimension::CAPACITANCE),
    unit("uF", "1e-6", Dimension::CAPACITANCE),
    unit("F", "1", Dimension::CAPACITANCE),
    unit("pS", "1e-12", Dimension::CONDUCTANCE),
    unit("nS", "1e-9", Dimension::CONDUCTANCE),
    unit("uS", "1e-6", Dimension::CONDUCTANCE),
    unit("MOhm", "1e6", Dimension::RESISTANCE),
    unit("GOhm", "1e9", Dimension::RESISTANCE),
    unit("B", "1", Dimension::BYTES),
    unit("kB", "1e3", Dimension::BYTES),
    unit("MB", "1e6", Dimension::BYTES),
    unit("GB", "1e9", Dimension::BYTES),
    unit("TB", "1e12", Dimension::BYTES),
    unit("KiB", "1024", Dimension::BYTES),
    unit("MiB", "1048576", Dimension::BYTES),
    unit("GiB", "1073741824", Dimension::BYTES),
    unit("TiB", "1099511627776", Dimension::BYTES),
];

/// `text` with `u` for the micro sign and for the Greek letter that looks like it.
pub fn plain_micro(text: &str) -> String {
    text.replace(['µ', 'μ'], "u")
}

pub fn find(symbol: &str) -> Result<&'static Unit, String> {
    let plain = plain_micro(symbol);
    let found = UNITS.iter().find(|unit| unit.symbol == plain);
    found.ok_or_else(|| {
        let hint = suggest(&plain, UNITS.iter().map(|unit| unit.symbol));
        format!("unknown unit `{symbol}`; {hint}")
    })
}

/// Whether `word` is a unit of several letters, whatever their case.
pub fn resembles_unit(word: &str) -> bool {
    word.len() > 1
        && UNITS
            .iter()
            .any(|unit| unit.symbol.eq_ignore_ascii_case(word))
}
