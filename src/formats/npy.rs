//! NumPy's npy files of plain numbers. The header is matched as text, never evaluated.

use std::path::Path;

use crate::error::{Error, Result};

pub struct Array {
    pub shape: Vec<usize>,
    pub column_major: bool,
    bytes: Vec<u8>,
    start: usize,
    kind: u8,
    width: usize,
    big_endian: bool,
}

/// The text after `'key':` in the header.
fn value<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    header
        .split_once(key)?
        .1
        .strip_prefix(['\'', '"'])?
        .trim_start()
        .strip_prefix(':')
        .map(str::trim_start)
}

/// Reads a file of at most `limit` numbers.
pub fn read(path: &Path, limit: usize) -> Result<Array> {
    if std::fs::metadata(path)?.len() / 8 > limit as u64 {
        return Err(Error::new(format!(
            "it holds more than the {limit} numbers that fit the available memory"
        )));
    }
    parse(std::fs::read(path)?)
}

pub fn parse(bytes: Vec<u8>) -> Result<Array> {
    let malformed = || Error::new("it is not an npy file, or its header is damaged");
    let (offset, length): (usize, usize) = match bytes.strip_prefix(b"\x93NUMPY") {
        Some(&[1, _, a, b, ..]) => (10, u16::from_le_bytes([a, b]).into()),
        Some(&[2 | 3, _, a, b, c, d, ..]) => (12, u32::from_le_bytes([a, b, c, d]) as usize),
        _ => return Err(malformed()),
    };
    let header = bytes[offset..]
        .get(..length)
        .and_then(|header| str::from_utf8(header).ok())
        .ok_or_else(malformed)?;
    let descr = value(header, "descr")
        .ok_or_else(malformed)?
        .split(['\'', '"'])
        .nth(1)
        .unwrap_or_default();
    let (big_endian, kind, width) = match *descr.as_bytes() {
        [
            order @ (b'<' | b'>' | b'|'),
            kind @ (b'i' | b'u' | b'b'),
            width @ (b'1' | b'2' | b'4' | b'8'),
        ]
        | [order @ (b'<' | b'>'), kind @ b'f', width @ (b'4' | b'8')] => {
            (order == b'>', kind, usize::from(width - b'0'))
        }
        _ => {
            return Err(Error::new(format!(
                "its type `{}` is not one of plain numbers",
                crate::text::excerpt(descr)
            )));
        }
    };
    let sizes = value(header, "shape")
        .and_then(|shape| shape.strip_prefix('(')?.split_once(')'))
        .ok_or_else(malformed)?
        .0
        .split(',');
    let shape = sizes
        .map(|size| size.trim().trim_end_matches('L'))
        .filter(|size| !size.is_empty())
        .map(|size| size.parse().ok());
    let shape: Vec<usize> = shape.collect::<Option<_>>().ok_or_else(malformed)?;
    let (column_major, start) = (
        value(header, "fortran_order")
            .ok_or_else(malformed)?
            .starts_with("True"),
        offset + length,
    );
    if shape
        .iter()
        .try_fold(width, |total, &size| total.checked_mul(size))
        != Some(bytes.len() - start)
    {
        return Err(Error::new(format!(
            "its {} bytes of data do not match its shape {shape:?}; it may be cut short",
            bytes.len() - start
        )));
    }
    Ok(Array {
        shape,
        column_major,
        bytes,
        start,
        kind,
        width,
        big_endian,
    })
}

impl Array {
    pub fn len(&self) -> usize {
        (self.bytes.len() - self.start) / self.width
    }

    /// The element at `index` in the order of storage.
    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        let bytes = &self.bytes[self.start + index * self.width..][..self.width];
        let word = match *bytes {
            [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
            [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
            _ => bytes
                .iter()
                .rev()
                .fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let unused = 64 - 8 * self.width;
        let word = if self.big_endian {
            word.swap_bytes() >> unused
        } else {
            word
        };
        match (self.kind, self.width) {
            (b'f', 4) => f32::from_bits(word as u32).into(),
            (b'f', _) => f64::from_bits(word),
            (b'i', _) => ((word << unused).cast_signed() >> unused) as f64,
            _ => word as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    fn file(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
        let header =
            format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}\n");
        [
            b"\x93NUMPY\x01\x00",
            &(header.len() as u16).to_le_bytes()[..],
            header.as_bytes(),
            data,
        ]
        .concat()
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn reads_every_type_in_both_byte_orders(value: i16) {
            let forms = [("<i2", value.to_le_bytes().to_vec()), (">i2", value.to_be_bytes().into()), (">i8", i64::from(value).to_be_bytes().into()), (">f4", f32::from(value).to_be_bytes().into())];
            for (descr, data) in forms {
                prop_assert_eq!(parse(file(descr, "(1, 1)", &data)).unwrap().get(0), f64::from(value));
            }
        }

        #[test]
        fn a_damaged_file_is_refused_or_has_all_its_elements(place: prop::sample::Index, byte: u8, cut in 0..3usize) {
            let mut bytes = file("<u4", "(3,)", &[7; 12]);
            *place.get_mut(&mut bytes) = byte;
            bytes.truncate(bytes.len() - cut);
            if let Ok(array) = parse(bytes) {
                prop_assert_eq!((0..array.len()).map(|index| array.get(index)).collect::<Vec<_>>().len(), array.shape.iter().product::<usize>());
            }
        }
    }
}
