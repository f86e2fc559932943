//! Floats as integers.
//!
//! A float's *ordinal* is its place in the order -∞ … -0.0, 0.0 … ∞, then every NaN. The
//! mapping loses no bit, and a comparison of floats becomes a range of ordinals.

use multiversion::multiversion;

use crate::math;

/// The powers of ten that [`Float::of_digits`] divides by.
pub const POWERS_OF_TEN: [f64; 16] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// Digits stay below this, so that a double holds them exactly.
pub(crate) const MAX_DIGITS: f64 = (1u64 << 51) as f64;

/// `value × 10^places`, for places from -15 to 15, by one multiplication or one division.
#[inline(always)]
pub const fn shifted(value: f64, places: i32) -> f64 {
    let power = POWERS_OF_TEN[(places.unsigned_abs() & 15) as usize];
    if places < 0 { value / power } else { value * power }
}

/// The nearest integer, with halves away from zero. It saturates.
#[inline(always)]
pub fn round(value: f64) -> i64 {
    (value + 0.5f64.copysign(value)) as i64
}

/// The width of an IEEE 754 float.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Float {
    /// 16 bits.
    Half,
    /// 32 bits.
    Single,
    /// 64 bits.
    Double,
}

impl Float {
    /// The bits that a 64-bit word has to spare.
    #[inline(always)]
    fn spare(self) -> u32 {
        match self {
            Float::Half => 48,
            Float::Single => 32,
            Float::Double => 0,
        }
    }

    /// The number of NaNs with the sign bit set, which are rotated from the bottom to the top.
    #[inline(always)]
    fn negative_nans(self) -> i64 {
        match self {
            Float::Half => (1 << 10) - 1,
            Float::Single => (1 << 23) - 1,
            Float::Double => (1 << 52) - 1,
        }
    }

    #[inline(always)]
    fn extend(self, word: i64) -> i64 {
        word << self.spare() >> self.spare()
    }

    #[inline(always)]
    fn flip_negative(self, word: i64) -> i64 {
        word ^ (word >> 63 & i64::MAX >> self.spare())
    }

    /// The least and the greatest ordinal.
    pub fn bounds(self) -> (i64, i64) {
        (i64::MIN >> self.spare(), i64::MAX >> self.spare())
    }

    /// The ordinal of the float whose bits are the low bits of `bits`.
    #[inline(always)]
    pub fn ordinal(self, bits: u64) -> i64 {
        let ordered = self.flip_negative(self.extend(bits as i64));
        self.extend(ordered.wrapping_sub(self.negative_nans()))
    }

    /// The bits of the float with this ordinal, in the low bits of the result.
    #[inline(always)]
    pub fn bits(self, ordinal: i64) -> u64 {
        self.flip_negative(self.extend(ordinal.wrapping_add(self.negative_nans()))) as u64
    }

    /// The value of the float with this ordinal.
    #[inline(always)]
    pub fn value(self, ordinal: i64) -> f64 {
        let bits = self.bits(ordinal);
        match self {
            Float::Half => half::f16::from_bits(bits as u16).to_f64(),
            Float::Single => f32::from_bits(bits as u32).into(),
            Float::Double => f64::from_bits(bits),
        }
    }

    /// The ordinal of the float nearest to `value`.
    #[inline(always)]
    pub fn nearest(self, value: f64) -> i64 {
        self.ordinal(match self {
            Float::Half => half::f16::from_f32(value as f32).to_bits().into(),
            Float::Single => (value as f32).to_bits().into(),
            Float::Double => value.to_bits(),
        })
    }

    /// The one ordinal that stands for all those that SQL calls equal: both zeros, or every NaN.
    #[inline(always)]
    pub fn canonical(self, ordinal: i64) -> i64 {
        let zero = self.ordinal(0);
        let first_nan = self.nearest(f64::INFINITY) + 1;
        if ordinal >= first_nan {
            first_nan + self.negative_nans() / 2
        } else if ordinal == zero - 1 {
            zero
        } else {
            ordinal
        }
    }

    /// The ordinal of `digits / 10^places`.
    #[inline(always)]
    pub fn of_digits(self, digits: i64, places: u8) -> i64 {
        self.nearest(digits as f64 / POWERS_OF_TEN[usize::from(places & 15)])
    }

    /// The float times `10^places`, rounded, unless that is too large or not a number.
    #[inline(always)]
    pub fn digits(self, ordinal: i64, places: u8) -> Option<i64> {
        let scaled = self.value(ordinal) * POWERS_OF_TEN[usize::from(places & 15)];
        (scaled.abs() < MAX_DIGITS).then_some(round(scaled))
    }

    /// Like [`Float::digits`], but only if they give back this very float.
    #[inline(always)]
    pub fn exact_digits(self, ordinal: i64, places: u8) -> Option<i64> {
        self.digits(ordinal, places).filter(|&digits| self.of_digits(digits, places) == ordinal)
    }

    /// Whether all have [`Float::exact_digits`], nearer to 0 than `limit`, which is at most 2^51.
    pub fn are_decimals(self, ordinals: &[i64], places: u8, limit: u64) -> bool {
        are_decimals(self, ordinals, POWERS_OF_TEN[usize::from(places & 15)], limit as f64)
    }

    /// Replaces each ordinal with its [`Float::digits`], or with 0 if it has none.
    pub fn to_digits(self, ordinals: &mut [i64], places: u8) {
        to_digits(self, ordinals, POWERS_OF_TEN[usize::from(places & 15)]);
    }

    /// The fewest decimal places that give back this very float.
    pub fn places(self, ordinal: i64) -> Option<u8> {
        (0..16).find(|&places| self.exact_digits(ordinal, places).is_some())
    }
}

/// [`round`] as a double, which vectorises. It doesn't saturate.
#[inline(always)]
pub(crate) fn rounded(value: f64) -> f64 {
    // Adding 0 turns a negative zero into the only one that an integer has.
    (value + 0.5f64.copysign(value)).trunc() + 0.0
}

#[multiversion(targets = "simd")]
fn are_decimals(float: Float, ordinals: &[i64], power: f64, limit: f64) -> bool {
    #[inline(always)]
    fn all(float: Float, ordinals: &[i64], power: f64, limit: f64) -> bool {
        let mut all = true;
        for &ordinal in ordinals {
            let digits = rounded(float.value(ordinal) * power);
            all &= (digits.abs() < limit) & (float.nearest(digits / power) == ordinal);
        }
        all
    }
    match float {
        Float::Double => all(Float::Double, ordinals, power, limit),
        float => all(float, ordinals, power, limit),
    }
}

#[multiversion(targets = "simd")]
fn to_digits(float: Float, ordinals: &mut [i64], power: f64) {
    #[inline(always)]
    fn each(float: Float, ordinals: &mut [i64], power: f64) {
        for ordinal in ordinals {
            let scaled = float.value(*ordinal) * power;
            let digits = if scaled.abs() < MAX_DIGITS { rounded(scaled) } else { 0.0 };
            *ordinal = math::small_of_double(digits);
        }
    }
    match float {
        Float::Double => each(Float::Double, ordinals, power),
        float => each(float, ordinals, power),
    }
}

#[cfg(test)]
mod tests {
    use super::Float;

    #[test]
    fn ordinals_rank_every_half_float_and_keep_its_bits() {
        let (low, high) = Float::Half.bounds();
        let values: Vec<f64> = (low..=high).map(|ordinal| Float::Half.value(ordinal)).collect();
        assert_eq!(values[0], f64::NEG_INFINITY);
        assert!(values.windows(2).all(|pair| pair[0] <= pair[1] || pair[1].is_nan()));
        assert!(values.windows(2).all(|pair| !pair[0].is_nan() || pair[1].is_nan()));
        for bits in 0..=u16::MAX {
            assert_eq!(Float::Half.bits(Float::Half.ordinal(bits.into())) as u16, bits);
        }
    }

    #[test]
    fn many_floats_have_the_digits_that_each_has_alone() {
        let edge = (1u64 << 51) as f64;
        let odd = [-0.0, 0.5, -2.5, 1e-9, edge - 0.25, 0.25 - edge, edge, f64::NAN, f64::INFINITY];
        let values = Vec::from_iter((-300..300).map(|at| f64::from(at) / 40.0).chain(odd));
        for (float, places) in [(Float::Double, 0), (Float::Double, 2), (Float::Single, 3)] {
            let ordinals = Vec::from_iter(values.iter().map(|&value| float.nearest(value)));
            let mut together = ordinals.clone();
            float.to_digits(&mut together, places);
            for (&ordinal, digits) in ordinals.iter().zip(together) {
                assert_eq!(digits, float.digits(ordinal, places).unwrap_or(0));
                let exact = float.exact_digits(ordinal, places).is_some_and(|it| it.abs() < 700);
                assert_eq!(float.are_decimals(&[ordinal], places, 700), exact);
            }
        }
    }

    #[test]
    fn zeros_and_nans_each_have_one_canonical_ordinal() {
        for float in [Float::Half, Float::Single, Float::Double] {
            assert_eq!(float.canonical(float.nearest(-0.0)), float.nearest(0.0));
            assert_eq!(float.canonical(float.bounds().1), float.nearest(f64::NAN));
            assert_eq!(float.canonical(float.nearest(-1.5)), float.nearest(-1.5));
        }
    }
}
