//! A value as a whole total, divided by a power of ten and by another column, and then rounded.
//!
//! The average 85098.24194 of 62 amounts is 5276091 / 62: the total has 23 bits, and the ten
//! digits have 33. Without a count, the total is just the digits of a float.

use multiversion::multiversion;

use super::formula::{FormulaOperand, FormulaRest};
use crate::bits::{BitReader, BitWriter};
use crate::float::{Float, MAX_DIGITS, POWERS_OF_TEN, round, rounded, shifted};
use crate::{Cursor, Result, STRETCH, math};

/// About what it takes to restore one value.
pub(super) const NANOS: f64 = 8.0;

/// How a total becomes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quotient {
    /// The decimal places of the total, from -15 to 15.
    pub scale: i8,
    /// What the total is divided by. Numbers below 1, or from 2^48 on, count as 1.
    pub count: Option<FormulaOperand>,
    /// Whether the formula gives the total divided by the count, and the remainders come apart.
    /// That part is then as even, and as easy to predict, as the values are.
    pub splits: bool,
    /// The decimal places that a value is rounded to, at most 15, if it is rounded.
    pub places: Option<u8>,
    /// If not 0: a rounded value has at most this many significant digits, at most 15.
    pub significant: u8,
    /// Whether a value is last rounded to a single, as doubles are that came from singles.
    pub single: bool,
}

/// The doubles from 10^-15 to 10^15.
static DECADES: [f64; 31] = {
    let (mut decades, mut at) = ([0.0; 31], 0);
    while at < 31 {
        decades[at] = shifted(1.0, at as i32 - 15);
        at += 1;
    }
    decades
};

/// The digits of a number before its point: 3 for 120, 0 for 0.12 and -1 for 0.012.
#[inline]
pub fn whole_digits(value: f64) -> i32 {
    // The binary exponent times log10(2) leaves one comparison to make.
    let exponent = (value.abs().to_bits() >> 52) as i32 - 1023;
    let reached = (((exponent * 1233) >> 12) + 16).clamp(0, 30);
    reached + i32::from(DECADES[reached as usize] <= value.abs()) - 15
}

#[inline(always)]
fn usable(count: i64) -> i64 {
    if (1..1 << 48).contains(&count) { count } else { 1 }
}

impl Quotient {
    /// The digits of floats with this many places.
    pub fn digits(places: u8) -> Quotient {
        Quotient {
            scale: places as i8,
            count: None,
            splits: false,
            places: None,
            significant: 0,
            single: false,
        }
    }

    /// The fewest digits that give nearly all of these floats, or do so but for rounding error.
    /// NaNs and infinities don't count.
    pub fn of_decimals(ordinals: &[i64], float: Float) -> Option<Quotient> {
        let finite = || ordinals.iter().filter(|&&ordinal| float.value(ordinal).is_finite());
        let allowed = finite().count() / 32;
        let fits = |digits: &Quotient| {
            // With more digits, any float is near a decimal.
            let most: u64 = match float {
                Float::Double if !digits.single => 1 << 46,
                Float::Half => 1 << 6,
                _ => 1 << 20,
            };
            let misses = |&&ordinal: &&i64| {
                let total =
                    digits.total(ordinal, 1, Some(float)).filter(|it| it.unsigned_abs() < most);
                total.is_none_or(|it| digits.number(it, 1, Some(float)).abs_diff(ordinal) > 2)
            };
            finite().filter(misses).nth(allowed).is_none()
        };
        let with = |places| [false, true].map(|single| Quotient { single, ..Self::digits(places) });
        (0..16).flat_map(with).find(fits)
    }

    /// The decimal places that this value is rounded to.
    #[inline(always)]
    pub fn places_of(&self, value: f64) -> Option<i32> {
        let places = i32::from(self.places?);
        Some(match self.significant {
            0 => places,
            digits => (i32::from(digits) - whole_digits(value)).clamp(-15, places),
        })
    }

    /// The number, or the ordinal of the `float`, that a total stands for.
    #[inline(always)]
    pub fn number(&self, total: i64, count: i64, float: Option<Float>) -> i64 {
        let value = shifted(total as f64, -i32::from(self.scale)) / usable(count) as f64;
        let to_places = |places| shifted(round(shifted(value, places)) as f64, -places);
        let value = self.places_of(value).map_or(value, to_places);
        let value = if self.single { f64::from(value as f32) } else { value };
        float.map_or_else(|| round(value), |float| float.nearest(value))
    }

    /// The total that comes nearest to a number, unless it is too large or not a number.
    #[inline(always)]
    pub fn total(&self, number: i64, count: i64, float: Option<Float>) -> Option<i64> {
        let value = float.map_or(number as f64, |float| float.value(number));
        let total = shifted(value, self.scale.into()) * usable(count) as f64;
        (total.abs() < MAX_DIGITS).then(|| round(total))
    }
}

/// For remainders below `count`: the bits of a short one, and how many are short. The others take
/// one more bit, so that on average little more than `log2(count)` is spent.
#[inline(always)]
fn remainder_code(count: i64) -> (u32, i64) {
    let bits = math::width(count as u64) - 1;
    (bits, (2 << bits) - count)
}

pub(super) fn reduce(
    quotient: &Quotient,
    values: &[i64],
    null: Option<i64>,
    float: Option<Float>,
    counts: Option<&Vec<i64>>,
) -> FormulaRest {
    let (mut rest, mut remainders) = (FormulaRest::default(), BitWriter::default());
    (rest.residuals, rest.corrections) = (vec![0; values.len()], vec![0; values.len()]);
    for (row, &value) in values.iter().enumerate() {
        let count = usable(counts.map_or(1, |counts| counts[row]));
        let Some(total) = quotient.total(value, count, float).filter(|_| Some(value) != null)
        else {
            rest.escaped.push(row as u32);
            continue;
        };
        rest.corrections[row] = value.wrapping_sub(quotient.number(total, count, float));
        rest.residuals[row] = if quotient.splits { total.div_euclid(count) } else { total };
        if quotient.splits {
            let (remainder, (bits, short)) = (total.rem_euclid(count), remainder_code(count));
            let high = remainder >> bits;
            let low = remainder - high * ((1 << bits) - short);
            remainders.put((low | high << bits) as u64, bits + u32::from(low >= short));
        }
    }
    rest.remainders = remainders.finish();
    rest
}

pub(super) fn restore(
    quotient: &Quotient,
    input: &mut Cursor,
    values: &mut [i64],
    escaped: &[u32],
    float: Option<Float>,
    counts: Option<&Vec<i64>>,
) -> Result<()> {
    let mut counts = counts.cloned().unwrap_or_else(|| vec![1; values.len()]);
    escaped.iter().for_each(|&row| counts[row as usize] = 1);
    if quotient.splits {
        join_remainders(values, &counts, BitReader::new(input.blob()?)).finish()?;
    }
    input.int_reader(values.len())?.for_each_stretch(|start, corrections| {
        let span = start..start + corrections.len();
        to_numbers(quotient, &mut values[span.clone()], &counts[span.clone()], float);
        let pairs = values[span].iter_mut().zip(&*corrections);
        pairs.for_each(|(value, &correction)| *value = value.wrapping_add(correction));
        Ok(())
    })
}

/// Turns quotients into totals.
#[multiversion(targets = "simd")]
fn join_remainders<'a>(
    values: &mut [i64],
    counts: &[i64],
    mut remainders: BitReader<'a>,
) -> BitReader<'a> {
    for (value, &count) in values.iter_mut().zip(counts) {
        let (count, window) = (usable(count), remainders.window() as i64);
        let (bits, short) = remainder_code(count);
        let low = window & ((1 << bits) - 1);
        let long = i64::from(low >= short);
        remainders.skip(bits + long as u32);
        let remainder = low + (window >> bits & long) * ((1 << bits) - short);
        *value = value.wrapping_mul(count).wrapping_add(remainder);
    }
    remainders
}

/// [`Quotient::number`] for a stretch of totals, step by step so that the divisions vectorise.
#[multiversion(targets = "simd")]
fn to_numbers(quotient: &Quotient, totals: &mut [i64], counts: &[i64], float: Option<Float>) {
    /// `value × 10^places` is `value × first / second`, as one of the two is 1.
    fn factors(places: i32) -> (f64, f64) {
        let power = |places: i32| POWERS_OF_TEN[places.clamp(0, 15) as usize];
        (power(places), power(-places))
    }
    if !math::all_small(totals) {
        let pairs = totals.iter_mut().zip(counts);
        return pairs.for_each(|(total, &count)| *total = quotient.number(*total, count, float));
    }
    let mut room = [[0.0; STRETCH]; 3];
    let [values, ups, downs] = room.each_mut().map(|it| &mut it[..totals.len()]);
    let (up, down) = factors(-i32::from(quotient.scale));
    for at in 0..totals.len() {
        let count = math::small_to_double(usable(counts[at]));
        values[at] = math::small_to_double(totals[at]) * up / down / count;
    }
    if quotient.places.is_some() {
        let mut by_decade = [factors(quotient.places_of(0.0).unwrap_or(0)); 32];
        for (slot, &decade) in by_decade[1..].iter_mut().zip(&DECADES) {
            *slot = factors(quotient.places_of(decade).unwrap_or(0));
        }
        for at in 0..totals.len() {
            (ups[at], downs[at]) = by_decade[(whole_digits(values[at]) + 15) as usize % 32];
        }
        for at in 0..totals.len() {
            let digits = rounded(values[at] * ups[at] / downs[at]);
            values[at] = digits.clamp(i64::MIN as f64, i64::MAX as f64) * downs[at] / ups[at];
        }
    }
    if quotient.single {
        values.iter_mut().for_each(|value| *value = f64::from(*value as f32));
    }
    let pairs = totals.iter_mut().zip(values);
    match float {
        Some(Float::Double) => pairs.for_each(|(it, value)| *it = Float::Double.nearest(*value)),
        Some(float) => pairs.for_each(|(it, value)| *it = float.nearest(*value)),
        None => pairs.for_each(|(it, value)| *it = round(*value)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stretch_of_totals_gives_what_each_gives_alone() {
        let spread = |at: u64| (at.wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64) >> (13 + at % 51);
        let totals = Vec::from_iter((0..200).map(spread));
        let counts = Vec::from_iter((200..400).map(spread));
        for case in 0..400u32 {
            let quotient = Quotient {
                scale: (case % 31) as i8 - 15,
                places: (case % 17 < 16).then_some((case % 17) as u8),
                significant: (case % 16) as u8,
                single: case % 3 == 0,
                ..Quotient::digits(0)
            };
            let float = [None, Some(Float::Double), Some(Float::Single)][case as usize % 7 % 3];
            let alone = totals.iter().zip(&counts).map(|(&it, &by)| quotient.number(it, by, float));
            let mut together = totals.clone();
            to_numbers(&quotient, &mut together, &counts, float);
            assert_eq!(together, Vec::from_iter(alone), "{quotient:?}");
        }
    }

    #[test]
    fn whole_digits_count_the_decades_that_a_value_has_reached() {
        let near = DECADES.iter().flat_map(|it| [it.next_down(), *it, it.next_up()]);
        for value in near.chain((-80..80).map(|power| 2f64.powi(power))).chain([0.0]) {
            let reached = DECADES.iter().filter(|&&decade| decade <= value).count();
            assert_eq!(whole_digits(-value), reached as i32 - 15, "{value}");
        }
    }
}
