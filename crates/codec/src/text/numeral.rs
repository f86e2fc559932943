//! Identifiers such as `00501` or `INV-20417`: one prefix, then a number, perhaps zero-padded.

use crate::draft::Child;
use crate::{ByteList, Codec, Cursor, Draft, Result, ensure, math};

const MAX_DIGITS: usize = 18;

pub fn draft(values: &ByteList, child: Child) -> Option<Draft> {
    let first = values.get(0);
    let digits =
        first.iter().rev().take(MAX_DIGITS).take_while(|byte| byte.is_ascii_digit()).count();
    let prefix = &first[..first.len() - digits];
    let padded = values.iter().map(|value| value.len()).min()?.checked_sub(prefix.len())?;
    let number = |value: &[u8]| {
        let digits = value.strip_prefix(prefix)?;
        let canonical = (1..=MAX_DIGITS).contains(&digits.len())
            && digits.iter().all(u8::is_ascii_digit)
            && (digits.len() == padded || digits[0] != b'0');
        canonical
            .then(|| digits.iter().fold(0, |number, digit| number * 10 + i64::from(digit - b'0')))
    };
    let numbers = values.iter().map(number).collect::<Option<Vec<i64>>>()?;
    let header = Draft::of(Codec::Numeral, 10.0 * values.len() as f64).blob(prefix.to_vec());
    Some(header.uint(padded as u64).then(child(numbers)))
}

pub fn decode(input: &mut Cursor, len: usize, rows: Option<&[u32]>) -> Result<ByteList> {
    let prefix = input.blob()?;
    let padded = input.count(MAX_DIGITS)?;
    let numbers = match rows {
        Some(rows) if !rows.is_empty() => input.ints_at(len, rows)?,
        Some(_) => input.ints_at(len, &[0]).map(|_| Vec::new())?,
        None => input.ints(len)?,
    };
    ensure(math::min_max(&numbers).0 >= 0, "a numeral is negative")?;
    let digits = |number: i64| padded.max(number.checked_ilog10().unwrap_or(0) as usize + 1);
    let lengths: Vec<i64> = numbers.iter().map(|&n| (prefix.len() + digits(n)) as i64).collect();
    let offsets = ByteList::offsets_of(&lengths)?;
    let mut data = vec![0; offsets[numbers.len()] as usize];
    for (&number, span) in numbers.iter().zip(offsets.windows(2)) {
        let (start, digits) = data[span[0] as usize..span[1] as usize].split_at_mut(prefix.len());
        start.copy_from_slice(prefix);
        let mut number = number as u64;
        for digit in digits.iter_mut().rev() {
            *digit = b'0' + (number % 10) as u8;
            number /= 10;
        }
    }
    ByteList::from_parts(offsets, data)
}
