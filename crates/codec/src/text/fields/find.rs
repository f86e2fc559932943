//! Finds the parts of text that vary from value to value.

use std::ops::Range;

use multiversion::multiversion;

use crate::{ByteList, math};

/// The digits that the numeral codec takes, and the fewest that mark a run as hexadecimal.
const MOST_DIGITS: usize = 18;
const LEAST_HEX_DIGITS: usize = 12;
/// A quoted string is prose if it is this long and has a space, and may be a name if this short.
const LEAST_PROSE: usize = 12;
const NAME_BYTES: Range<usize> = 3..100;
/// What a time and a UUID look like. `9` stands for a digit, `f` for a hexadecimal one and `?` for
/// any byte.
const TIME: &[u8] = b"9999-99-99?99:99:99";
const UUID: &[u8] = b"ffffffff-ffff-ffff-ffff-ffffffffffff";
/// The slots of the table that finds a variable's earlier occurrence.
const KNOWN_LOG: u32 = 8;

/// What a variable looks like. Only variables of one form share a field.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum VariableForm {
    Number,
    /// A number of this length that starts with 0, or whose length says more than its context.
    Digits(u8),
    Hex(u8),
    Time,
    Prose,
    Name,
}

#[derive(Clone, Copy)]
pub enum FoundAs {
    /// `context` is a hash of what comes before it, where that tells something about it.
    First { form: VariableForm, context: u32 },
    /// The same bytes as the variable with this index, in the same value.
    Again(u32),
    /// A quoted word that has not occurred again so far, and so is no variable.
    Candidate,
}

#[derive(Clone, Copy)]
pub struct Variable {
    start: u32,
    end: u32,
    pub found: FoundAs,
}

impl Variable {
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[inline(always)]
fn is_hex(byte: u8) -> bool {
    (byte.wrapping_sub(b'0') < 10) | (byte.wrapping_sub(b'a') < 6)
}

#[inline(always)]
fn is_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() | (byte == b'-') | (byte == b'_') | (byte == b'.')
}

fn has_shape(text: &[u8], shape: &[u8]) -> bool {
    let fits = |(&byte, &wanted): (&u8, &u8)| match wanted {
        b'9' => byte.is_ascii_digit(),
        b'f' => is_hex(byte),
        _ => wanted == b'?' || byte == wanted,
    };
    text.len() >= shape.len() && text.iter().zip(shape).all(fits)
}

/// The first place from `from` on whose bit is set, or `end`.
#[inline(always)]
fn next_set(bits: &[u64], from: usize, end: usize) -> usize {
    let mut at = from;
    while at < end {
        match bits[at / 64] >> (at % 64) {
            0 => at = (at | 63) + 1,
            rest => return end.min(at + rest.trailing_zeros() as usize),
        }
    }
    end
}

struct VariableFinder<'a> {
    data: &'a [u8],
    least_digits: usize,
    /// A bit for each byte at which something may start: a digit, a quote or a slash.
    starts: Vec<u64>,
    /// A bit for each byte that can't be part of a name.
    name_ends: Vec<u64>,
    /// The value that is being searched.
    value: Range<usize>,
    /// Where the last variable ends.
    done: usize,
    variables: Vec<Variable>,
    /// By a hash of their bytes, the indices of recent variables.
    known: [u32; 1 << KNOWN_LOG],
}

impl VariableFinder<'_> {
    #[inline(always)]
    fn slot(&self, span: &Range<usize>) -> usize {
        let text = &self.data[span.clone()];
        let ends = [text[0], text[text.len() / 2], text[text.len() - 1], text.len() as u8];
        (u32::from_le_bytes(ends).wrapping_mul(0x9e37_79b1) >> (32 - KNOWN_LOG)) as usize
    }

    /// Records the span as a variable if the value has had its bytes before, and tells if it has.
    #[inline(always)]
    fn repeat(&mut self, span: Range<usize>) -> bool {
        let index = self.known[self.slot(&span)];
        let same = |first: &&mut Variable| {
            first.span().start >= self.value.start
                && self.data[first.span()] == self.data[span.clone()]
        };
        let Some(first) = self.variables.get_mut(index as usize).filter(same) else { return false };
        if let FoundAs::Candidate = first.found {
            first.found = FoundAs::First { form: VariableForm::Name, context: 0 };
        }
        self.record(span, FoundAs::Again(index));
        true
    }

    #[inline(always)]
    fn record(&mut self, span: Range<usize>, found: FoundAs) {
        if !matches!(found, FoundAs::Again(_)) {
            self.known[self.slot(&span)] = self.variables.len() as u32;
        }
        self.done = span.end;
        self.variables.push(Variable { start: span.start as u32, end: span.end as u32, found });
    }

    /// Records a variable, and gives its end.
    #[inline(always)]
    fn take(&mut self, span: Range<usize>, form: VariableForm) -> usize {
        // Short numbers are equal by chance, and a field of them codes that better than a mark.
        if span.len() < 4 || !self.repeat(span.clone()) {
            let before = &self.data[span.start.saturating_sub(8).max(self.value.start)..span.start];
            let hash = |hash: u32, &byte: &u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
            let context = match form {
                VariableForm::Prose | VariableForm::Hex(_) => 0,
                _ => before.iter().rev().take_while(|byte| !byte.is_ascii_digit()).fold(1, hash),
            };
            self.record(span.clone(), FoundAs::First { form, context });
        }
        span.end
    }

    /// Looks at what holds the digit at `at`, and gives the place to go on from.
    #[inline(always)]
    fn digits(&mut self, at: usize) -> usize {
        let (data, end) = (self.data, self.value.end);
        let hex = |byte: &&u8| is_hex(**byte);
        let start = at - data[self.done..at].iter().rev().take(MOST_DIGITS).take_while(hex).count();
        let digits = data[at..end].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let rest = data[at + digits..end].iter().take(u8::MAX.into()).take_while(hex).count();
        let run = at - start + digits + rest;
        if run == 8 && has_shape(&data[start..end], UUID) {
            return self.take(start..start + UUID.len(), VariableForm::Hex(0));
        }
        if digits == 4 && has_shape(&data[at..end], TIME) {
            return self.take(at..at + TIME.len(), VariableForm::Time);
        }
        if run >= LEAST_HEX_DIGITS && (run > digits + 2 || digits > MOST_DIGITS) {
            let run = run.min(u8::MAX.into());
            return self.take(start..start + run, VariableForm::Hex(run as u8));
        }
        if digits < self.least_digits {
            return at + digits;
        }
        let padded = digits > 1 && data[at] == b'0';
        let form = if padded || digits > 9 {
            VariableForm::Digits(digits as u8)
        } else {
            VariableForm::Number
        };
        self.take(at..at + digits, form)
    }

    /// Looks at the string that the quote at `at` opens if it is a value in JSON, and gives the
    /// place to go on from.
    #[inline(always)]
    fn quoted(&mut self, at: usize) -> usize {
        let (data, start, end) = (self.data, at + 1, self.value.end);
        if !matches!(data[self.value.start..at], [.., b':'] | [.., b':', b' ']) {
            return start;
        }
        let name = start..next_set(&self.name_ends, start, end);
        if data[name.end..end].first() == Some(&b'"') {
            let varies = data[name.clone()].iter().filter(|byte| byte.is_ascii_digit()).count();
            if !NAME_BYTES.contains(&name.len()) || 3 * varies > name.len() && varies > 5 {
                return start;
            }
            if !self.repeat(name.clone()) {
                self.record(name.clone(), FoundAs::Candidate);
            }
            return name.end + 1;
        }
        let mut close = name.end;
        while let Some(found) = memchr::memchr2(b'"', b'\\', &data[close..end]) {
            close += found;
            if data[close] == b'"' {
                let text = &data[start..close];
                let spaced = || {
                    memchr::memchr2(b' ', b'\\', text)
                        .is_some_and(|at| text[at..].get(1) != Some(&b'/'))
                };
                if text.len() >= LEAST_PROSE && spaced() && !has_shape(text, TIME) {
                    return self.take(start..close, VariableForm::Prose) + 1;
                }
                break;
            }
            close = (close + 2).min(end);
        }
        self.segment(start)
    }

    /// Looks at the part of a path that starts at `at`, and gives the place to go on from.
    #[inline(always)]
    fn segment(&mut self, at: usize) -> usize {
        let name = at..next_set(&self.name_ends, at, self.value.end);
        if NAME_BYTES.contains(&name.len()) && self.repeat(name.clone()) { name.end } else { at }
    }
}

/// The variables of all values, in order.
#[multiversion(targets = "simd")]
pub fn variables(values: &ByteList, least_digits: usize) -> Vec<Variable> {
    let data = values.data();
    let mut finder = VariableFinder {
        data,
        least_digits,
        starts: math::mask(data, |byte| (byte.wrapping_sub(b'/') < 11) | (byte == b'"')),
        name_ends: math::mask(data, |byte| !is_name(byte)),
        value: 0..0,
        done: 0,
        variables: Vec::new(),
        known: [u32::MAX; 1 << KNOWN_LOG],
    };
    for span in values.offsets().windows(2) {
        let (mut at, end) = (span[0] as usize, span[1] as usize);
        (finder.value, finder.done) = (at..end, at);
        loop {
            at = next_set(&finder.starts, at, end);
            at = match data[..end].get(at) {
                None => break,
                Some(b'"') => finder.quoted(at),
                Some(b'/') => finder.segment(at + 1),
                Some(_) => finder.digits(at),
            };
        }
    }
    finder.variables
}
