//! Hashes, UUIDs and other hexadecimal ids, at two digits to a byte.

use std::ops::Range;

use multiversion::multiversion;

use crate::draft::{Child, TextChild};
use crate::short_copy::{SHORT_COPY, append};
use crate::{ByteList, Codec, Cursor, Draft, MAX_STREAM_BYTES, Result, ensure, math};

const MAX_WIDTH: usize = 256;
/// Where a shape has this byte, a value has a digit. Elsewhere it has the shape's byte.
const DIGIT: u8 = 0;
/// The shape is taken from about this many values.
const SAMPLE: usize = 48;

/// The stretches of a shape that are all digits or all fixed.
fn stretches(shape: &[u8]) -> Vec<(Range<usize>, bool)> {
    let mut at = 0;
    let stretch = |bytes: &[u8]| {
        at += bytes.len();
        (at - bytes.len()..at, bytes[0] == DIGIT)
    };
    shape.chunk_by(|a, b| (*a == DIGIT) == (*b == DIGIT)).map(stretch).collect()
}

#[inline(always)]
fn is_digit(byte: u8, ten: u8) -> bool {
    (byte.wrapping_sub(b'0') < 10) | (byte.wrapping_sub(ten) < 6)
}

/// The shape that most values seem to have, and the letter that stands for ten.
fn shape_of(values: &ByteList) -> Option<(Vec<u8>, u8)> {
    let rows = (0..values.len()).step_by((values.len() / SAMPLE) | 1);
    let mut sample: Vec<&[u8]> = rows.map(|row| values.get(row)).collect();
    sample.sort_by_key(|value| value.len());
    let (all, width) = (sample.len(), sample[sample.len() / 2].len());
    sample.retain(|value| value.len() == width);
    if !(1..=MAX_WIDTH).contains(&width) || 4 * sample.len() < 3 * all {
        return None;
    }
    [b'a', b'A'].into_iter().find_map(|ten| {
        let place = |at: usize| {
            let first = sample[0][at];
            let digits = sample.iter().filter(|value| is_digit(value[at], ten)).count();
            match sample.iter().all(|value| value[at] == first) {
                true if first != DIGIT && (sample.len() > 4 || digits == 0) => Some(first),
                _ => (8 * digits >= 7 * sample.len()).then_some(DIGIT),
            }
        };
        let shape: Vec<u8> = (0..width).map(place).collect::<Option<_>>()?;
        shape.contains(&DIGIT).then_some((shape, ten))
    })
}

#[multiversion(targets = "simd")]
fn fits(value: &[u8], shape: &[u8], ten: u8) -> bool {
    let mut fits = value.len() == shape.len();
    for (&byte, &wanted) in value.iter().zip(shape) {
        fits &= if wanted == DIGIT { is_digit(byte, ten) } else { byte == wanted };
    }
    fits
}

#[multiversion(targets = "simd")]
fn pack(digits: &[u8]) -> Vec<u8> {
    let worth = |digit: u8| (digit & 15) + 9 * (digit >> 6);
    let mut packed = vec![0; digits.len() / 2];
    for (byte, &[high, low]) in packed.iter_mut().zip(digits.as_chunks().0) {
        *byte = worth(high) << 4 | worth(low);
    }
    packed
}

#[multiversion(targets = "simd")]
fn unpack(packed: &[u8], ten: u8) -> Vec<u8> {
    let digit = |worth: u8| worth + if worth < 10 { b'0' } else { ten - 10 };
    let mut digits = vec![0; 2 * packed.len() + SHORT_COPY];
    for (pair, &byte) in digits.as_chunks_mut().0.iter_mut().zip(packed) {
        *pair = [digit(byte >> 4), digit(byte & 15)];
    }
    digits
}

/// `None` unless three quarters of the values have one shape.
pub fn draft(values: &ByteList, child: Child, text_child: TextChild) -> Option<Draft> {
    let (shape, ten) = shape_of(values)?;
    let stretches = stretches(&shape);
    let (data, mut others) = (values.data(), ByteList::default());
    let mut digits = Vec::with_capacity(data.len() + values.len() + SHORT_COPY);
    let mut flags = Vec::with_capacity(values.len());
    for (value, &start) in values.iter().zip(values.offsets()) {
        let fits = fits(value, &shape, ten);
        flags.push(i64::from(!fits));
        if !fits {
            others.push(value);
            continue;
        }
        for (span, _) in stretches.iter().filter(|(_, is_digits)| *is_digits) {
            append(&mut digits, data, start as usize + span.start..start as usize + span.end);
        }
        digits.resize(digits.len().next_multiple_of(2), b'0');
    }
    let work = 0.1 * data.len() as f64 + (values.len() * stretches.len()) as f64;
    (4 * others.len() <= values.len()).then(|| {
        let header = Draft::of(Codec::Hex, work).blob(shape).uint((ten == b'A').into());
        header.then(child(flags)).then(text_child(&others)).bytes(pack(&digits))
    })
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let shape = input.blob()?;
    ensure(
        shape.len() <= MAX_WIDTH && shape.contains(&DIGIT),
        "a hexadecimal shape is impossible",
    )?;
    let ten = [b'a', b'A'][input.count(1)?];
    let flags = input.ints(len)?;
    ensure(math::all_below(&flags, 2), "a shape's flag is neither 0 nor 1")?;
    let others = input.text(math::count_equal(&flags, 1))?;
    let stride = shape.iter().filter(|&&byte| byte == DIGIT).count().div_ceil(2);
    let packed = input.take((len - others.len()) * stride)?;
    let Some(rows) = rows else { return spell(shape, ten, packed, &flags, &others) };

    let (mut picked, mut picked_others) = (Vec::new(), ByteList::default());
    let (mut counted, mut others_before) = (0, 0);
    for row in rows.iter().map(|&row| row as usize) {
        others_before += math::count_equal(&flags[std::mem::replace(&mut counted, row)..row], 1);
        match flags[row] {
            0 => picked.extend_from_slice(&packed[(row - others_before) * stride..][..stride]),
            _ => picked_others.push(others.get(others_before)),
        }
    }
    let flags: Vec<i64> = rows.iter().map(|&row| flags[row as usize]).collect();
    spell(shape, ten, &picked, &flags, &picked_others)
}

fn spell(
    shape: &[u8],
    ten: u8,
    packed: &[u8],
    flags: &[i64],
    others: &ByteList,
) -> Result<ByteList> {
    let bytes = (flags.len() - others.len()) * shape.len() + others.data().len();
    ensure(bytes <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
    let (mut digits, stretches) = (unpack(packed, ten), stretches(shape));
    if others.is_empty() && stretches.len() == 1 && shape.len().is_multiple_of(2) {
        digits.truncate(bytes);
        let offsets = (0..flags.len() + 1).map(|row| (row * shape.len()) as i64).collect();
        return ByteList::from_parts(offsets, digits);
    }
    let fixed = [shape, &[0; SHORT_COPY]].concat();
    let (mut data, mut offsets) =
        (Vec::with_capacity(bytes + SHORT_COPY), vec![0; flags.len() + 1]);
    let (mut others, mut at) = (others.iter(), 0usize);
    for (&flag, end) in flags.iter().zip(&mut offsets[1..]) {
        if flag == 1 {
            data.extend_from_slice(others.next().unwrap_or_default());
        } else {
            for (span, is_digits) in &stretches {
                if *is_digits {
                    append(&mut data, &digits, at..at + span.len());
                    at += span.len();
                } else {
                    append(&mut data, &fixed, span.clone());
                }
            }
            at = at.next_multiple_of(2);
        }
        *end = data.len() as i64;
    }
    ByteList::from_parts(offsets, data)
}
