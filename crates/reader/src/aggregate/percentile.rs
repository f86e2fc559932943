//! Exact percentiles, from counts or by selection.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, TimestampMicrosecondArray};
use arrow::datatypes::{DataType, i256};
use colfold_expr::checked::{between_intervals, digits_to_f64, scale_of, unpack_intervals};
use colfold_format::types::{Domain, Flat, Kind, wide_from_bytes};

use super::bracket::Trimmed;
use super::query::Argument;
use super::tally::{TallyEntries, to_array};
use crate::Result;

/// So few values are sorted without branches, which is quicker than selecting among them.
const SORTING_NETWORK: usize = 32;

/// The percentile of each group that has entries. Numbers and times are interpolated between the
/// two nearest values; other types give the first value that has `share` of the rows at or below it.
pub fn percentiles(entries: &mut TallyEntries, share: f64, input: &Argument) -> Result<ArrayRef> {
    let data_type = input.data_type();
    let interpolated = data_type.is_numeric()
        || data_type.is_temporal() && !matches!(data_type, DataType::Interval(_));
    let (mut lows, mut highs, mut weights) = (Vec::new(), Vec::new(), Vec::new());
    for span in
        entries.starts.windows(2).map(|span| span[0]..span[1]).filter(|span| !span.is_empty())
    {
        let counts = entries.counts.as_ref().map(|counts| &counts[span.clone()]);
        let keys = &mut entries.keys[span];
        let Trimmed { below, above } = entries.trimmed;
        let total = below + counts.map_or(keys.len() as u64, |counts| counts.iter().sum()) + above;
        let place = match interpolated {
            true => share * (total - 1) as f64,
            false => ((share * total as f64).ceil() - 1.0).max(0.0),
        };
        let (rank, between) = (place as u64, place.fract() > 0.0);
        let (low, high) = match counts {
            Some(counts) => {
                let mut seen = below;
                let at = counts.iter().position(|count| {
                    seen += count;
                    seen > rank
                });
                let at = at.unwrap_or(keys.len() - 1);
                (keys[at], keys[at + usize::from(between && seen == rank + 1)])
            }
            None if keys.len() <= SORTING_NETWORK => {
                keys.sort_unstable();
                let at = (rank - below) as usize;
                (keys[at], keys[at + usize::from(between)])
            }
            None => {
                let (_, &mut low, above) = keys.select_nth_unstable((rank - below) as usize);
                (low, if between { colfold_codec::math::min_max(above).0 } else { low })
            }
        };
        lows.push(low);
        highs.push(high);
        weights.push(place.fract());
    }
    let (lows, highs) = (entries.values_of(lows), entries.values_of(highs));
    if input.is_packed() {
        let pairs = wide_values(&lows).into_iter().zip(wide_values(&highs)).zip(weights);
        let mix = |((low, high), weight)| Some((between_intervals(low, high, weight), 1));
        return unpack_intervals(pairs.map(mix));
    }
    if data_type.is_numeric() {
        let pairs =
            to_floats(&lows, data_type).into_iter().zip(to_floats(&highs, data_type)).zip(weights);
        let mix = |((low, high), weight): ((f64, f64), f64)| {
            if low == high { low } else { low * (1.0 - weight) + high * weight }
        };
        return Ok(Arc::new(Float64Array::from_iter_values(pairs.map(mix))));
    }
    let (Flat::Ints { values: lows, .. }, Flat::Ints { values: highs, .. }, true) =
        (&lows, &highs, interpolated)
    else {
        return to_array(lows, data_type);
    };
    // Half a day is no date, so the percentile of dates is a timestamp.
    let unit: i64 = if *data_type == DataType::Date32 { 86_400_000_000 } else { 1 };
    let infinity = input.formula.as_ref().and_then(|formula| formula.infinity());
    let mix = |((&low, &high), weight): ((&i64, &i64), f64)| {
        let is_infinite = |time: &i64| infinity.is_some_and(|limit| time.saturating_abs() >= limit);
        match [low, high].into_iter().find(is_infinite) {
            Some(infinite) => infinite.signum() * i64::MAX,
            None => low
                .saturating_mul(unit)
                .saturating_add((high.abs_diff(low) as f64 * unit as f64 * weight).round() as i64),
        }
    };
    let values: Vec<i64> = lows.iter().zip(highs).zip(weights).map(mix).collect();
    match data_type {
        DataType::Date32 => Ok(Arc::new(TimestampMicrosecondArray::from(values))),
        _ => to_array(Flat::Ints { values, domain: Domain::Native, null: None }, data_type),
    }
}

/// The digits of wide decimals.
fn wide_values(numbers: &Flat) -> Vec<i256> {
    match numbers {
        Flat::Text { values, .. } => values.iter().map(wide_from_bytes).collect(),
        Flat::Ints { values, .. } => {
            values.iter().map(|&value| i256::from_i128(value.into())).collect()
        }
    }
}

fn to_floats(numbers: &Flat, data_type: &DataType) -> Vec<f64> {
    let scale = scale_of(data_type);
    match numbers {
        Flat::Text { values, .. } => {
            values.iter().map(|bytes| digits_to_f64(wide_from_bytes(bytes), scale)).collect()
        }
        Flat::Ints { values, domain, .. } => {
            let value = |&value: &i64| match (Kind::of(data_type), *domain) {
                (Kind::Float(float), Domain::Digits(places)) => {
                    float.value(float.of_digits(value, places))
                }
                (Kind::Float(float), _) => float.value(value),
                (Kind::Unsigned(8), _) => (value ^ i64::MIN) as u64 as f64,
                _ => digits_to_f64(i256::from_i128(value.into()), scale),
            };
            values.iter().map(value).collect()
        }
    }
}
