//! Cuts the range of a stream's values into bins.
//!
//! Values are counted in buckets: one for each value if the range is small, otherwise buckets
//! that widen with their distance from the median. Neighbouring buckets then merge, up a binary
//! tree, wherever one bin is cheaper than several.

use multiversion::multiversion;

use crate::math::{log2, width};

/// So that each bin can have several states of the coder.
const MAX_BINS: usize = 1 << 12;

/// The values from `low` that need at most `width` more bits.
pub struct Bin {
    pub low: i64,
    pub width: u32,
    pub count: u32,
    last_bucket: u32,
}

#[derive(Clone, Copy)]
struct ValueBucket {
    index: u32,
    count: u32,
    min: i64,
    max: i64,
}

#[derive(Clone, Copy)]
enum Bucketing {
    Exact {
        min: i64,
    },
    /// Keeps the top `precision` bits of the distance from `centre`, like a float.
    Centred {
        centre: i64,
        precision: u32,
        middle: usize,
    },
}

#[inline(always)]
fn magnitude_bucket(distance: u64, precision: u32) -> usize {
    let shift = width(distance).saturating_sub(precision);
    ((shift as usize) << (precision - 1)) + (distance >> shift) as usize
}

#[inline(always)]
fn centred_bucket(value: i64, centre: i64, precision: u32, middle: usize) -> usize {
    let away = magnitude_bucket(value.abs_diff(centre), precision);
    std::hint::select_unpredictable(value < centre, middle.wrapping_sub(away), middle + away)
}

pub struct Binning {
    pub bins: Vec<Bin>,
    /// The bits that the bins and all the values take.
    pub bits: f64,
    bucketing: Bucketing,
}

impl Binning {
    /// It is worth `offsets_price` bits that no value has an offset.
    pub fn of(values: &[i64], min: i64, max: i64, offsets_price: f64) -> Binning {
        let exact_range = (4 * values.len()).clamp(64, 1 << 14) as u64;
        let (bucketing, buckets) = if max.abs_diff(min) < exact_range {
            (Bucketing::Exact { min }, count_exact(values, min, max))
        } else {
            count_centred(values, min, max)
        };
        let log_len = log2(values.len() as f64);
        let (mut bins, mut surcharge) = (Vec::new(), 0.0);
        let merged = loop {
            let cost = merge(&buckets, log_len, surcharge, &mut bins).0;
            if bins.len() <= MAX_BINS {
                break Binning { bits: cost - surcharge * bins.len() as f64, bins, bucketing };
            }
            bins.clear();
            surcharge = 2.0 * surcharge + 4.0;
        };
        let unmerged = merged.has_offsets().then(|| unmerged(&buckets, log_len, bucketing));
        unmerged.flatten().filter(|it| it.bits < merged.bits + offsets_price).unwrap_or(merged)
    }

    pub fn has_offsets(&self) -> bool {
        self.bins.iter().any(|bin| bin.width > 0)
    }

    /// The bin of each value.
    pub fn symbols(&self, values: &[i64]) -> Vec<u16> {
        let mut bin_of = Vec::new();
        for (symbol, bin) in self.bins.iter().enumerate() {
            bin_of.resize(bin.last_bucket as usize + 1, symbol as u16);
        }
        let mut symbols = vec![0; values.len()];
        look_up(values, self.bucketing, &bin_of, &mut symbols);
        symbols
    }
}

#[multiversion(targets = "simd")]
fn look_up(values: &[i64], bucketing: Bucketing, bin_of: &[u16], symbols: &mut [u16]) {
    for (symbol, &value) in symbols.iter_mut().zip(values) {
        *symbol = bin_of[match bucketing {
            Bucketing::Exact { min } => (value - min) as usize,
            Bucketing::Centred { centre, precision, middle } => {
                centred_bucket(value, centre, precision, middle)
            }
        }];
    }
}

fn count_exact(values: &[i64], min: i64, max: i64) -> Vec<ValueBucket> {
    // Two counters for each value, so that a run doesn't wait on one.
    let mut counts = vec![[0u32; 2]; (max - min) as usize + 1];
    let (pairs, rest) = values.as_chunks::<2>();
    for pair in pairs {
        counts[(pair[0] - min) as usize][0] += 1;
        counts[(pair[1] - min) as usize][1] += 1;
    }
    rest.iter().for_each(|value| counts[(value - min) as usize][0] += 1);
    let buckets = counts.iter().zip(0..).map(|(count, index)| {
        let value = min + i64::from(index);
        ValueBucket { index, count: count[0] + count[1], min: value, max: value }
    });
    buckets.filter(|bucket| bucket.count > 0).collect()
}

#[multiversion(targets = "simd")]
fn count_centred(values: &[i64], min: i64, max: i64) -> (Bucketing, Vec<ValueBucket>) {
    let mut probes: Vec<i64> = values.iter().step_by((values.len() / 32) | 1).copied().collect();
    probes.sort_unstable();
    let centre = probes[probes.len() / 2];
    // Floats of both signs lie far from any centre, so each octave of distances spans many of theirs.
    let is_far = |probe: &&i64| probe.abs_diff(centre) > max.abs_diff(min) / 2;
    let finest = if 4 * probes.iter().filter(is_far).count() > probes.len() { 11 } else { 8 };
    let precision = width(values.len() as u64).saturating_sub(8).clamp(2, finest);
    // A power of two, so that the tree merges whole octaves.
    let middle = magnitude_bucket(min.abs_diff(centre), precision).next_power_of_two();
    let len = centred_bucket(max, centre, precision, middle) + 1;
    let empty = |index| ValueBucket { index, count: 0, min: i64::MAX, max: i64::MIN };
    let mut buckets: Vec<ValueBucket> = (0..len as u32).map(empty).collect();
    for &value in values {
        let bucket = &mut buckets[centred_bucket(value, centre, precision, middle)];
        bucket.count += 1;
        bucket.min = bucket.min.min(value);
        bucket.max = bucket.max.max(value);
    }
    buckets.retain(|bucket| bucket.count > 0);
    (Bucketing::Centred { centre, precision, middle }, buckets)
}

/// A bin for each bucket, if each has one value and they are few.
fn unmerged(buckets: &[ValueBucket], log_len: f64, bucketing: Bucketing) -> Option<Binning> {
    /// With more, the table of states outgrows the cache, and rare values get too many states.
    const FEW: usize = 512;
    if buckets.len() > FEW || buckets.iter().any(|bucket| bucket.min < bucket.max) {
        return None;
    }
    let mut bins = Vec::new();
    let own: f64 = buckets.chunks(1).map(|one| merge(one, log_len, 0.0, &mut bins).0).sum();
    let gaps: f64 = buckets.windows(2).map(|pair| gap_bits(pair[0], pair[1])).sum();
    Some(Binning { bins, bits: own + gaps, bucketing })
}

/// What it takes to say where a bin starts, after the one before.
fn gap_bits(before: ValueBucket, after: ValueBucket) -> f64 {
    1.5 * f64::from(width(after.min.abs_diff(before.min) - 1))
}

/// Appends the best bins for these buckets; returns their cost in bits and their count of values.
fn merge(buckets: &[ValueBucket], log_len: f64, surcharge: f64, bins: &mut Vec<Bin>) -> (f64, u32) {
    let (first, last) = (buckets[0], buckets[buckets.len() - 1]);
    let start = bins.len();
    let (apart, count) = if buckets.len() == 1 {
        (f64::INFINITY, first.count)
    } else {
        let top_bit = 1 << (first.index ^ last.index).ilog2();
        let (low, high) = buckets.split_at(buckets.partition_point(|b| b.index & top_bit == 0));
        let gap = gap_bits(low[low.len() - 1], high[0]);
        let (low, high) =
            (merge(low, log_len, surcharge, bins), merge(high, log_len, surcharge, bins));
        (low.0 + high.0 + gap, low.1 + high.1)
    };
    let width = width(last.max.abs_diff(first.min));
    let log_count = log2(count.into());
    let entry = 4.0 + 0.7 * log_count + surcharge;
    let together = entry + f64::from(count) * (log_len - log_count + f64::from(width));
    if together > apart {
        return (apart, count);
    }
    bins.truncate(start);
    bins.push(Bin { low: first.min, width, count, last_bucket: last.index });
    (together, count)
}
