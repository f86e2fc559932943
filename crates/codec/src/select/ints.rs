//! Chooses the codecs of an integer stream.

use std::rc::Rc;

use super::{Hints, Selector, TextEffort};
use crate::Codec::{
    self, Decimal, Delta, Entropy, Indirect, Pco, Prefix, Radix, Rle, Scale, Seekable, Sparse,
    Tuple, Zstd,
};
use crate::draft::Shared;
use crate::float::Float;
use crate::ints::entropy::Seeking;
use crate::ints::{bitpack, constant, decimal, delta, entropy, indirect};
use crate::ints::{pco, prefix, radix, rle, scale, sparse, tuple, zstd};
use crate::{Draft, math};

/// Codecs that are slow to draft are first tried on this many values.
const TRIAL: usize = 4096;
/// What pco's trial may cost beside the best so far, for floats and for integers.
const PCO_SLACK: (f64, f64) = (1.0, 0.97);
/// Below this size, nothing is left to gain.
const SMALL_ENOUGH: usize = 8;
/// Each tuple that occurs needs an entry in the entropy codec's table. So tuples have at most this
/// many bits, and a stream has about this many values for each one that it could have.
const TUPLE_BITS: u32 = 10;
const VALUES_PER_TUPLE: usize = 64;
const BLOCK_LOG: u8 = bitpack::BLOCK.ilog2() as u8;

/// A stream and the counts that several codecs ask about.
struct IntSummary {
    values: Shared,
    min: i64,
    max: i64,
    runs: usize,
    hints: Hints,
}

impl IntSummary {
    fn len(&self) -> usize {
        self.values.len()
    }

    /// The bits of the greatest offset from the minimum.
    fn width(&self) -> u32 {
        math::width(self.max.abs_diff(self.min))
    }

    /// The range that differences may wrap around, if the values rise in several stretches.
    fn wrap(&self) -> Option<(i64, i64)> {
        let drops = delta::count_drops(&self.values);
        let rising = drops > 0 && 5 * drops < 2 * self.runs;
        (rising && self.max.abs_diff(self.min) < 1 << 62).then_some((self.min, self.max))
    }

    /// How many bits narrower a step between runs typically is than the gap between any two.
    fn locality(&self) -> f64 {
        let (values, len) = (&self.values, self.len());
        let (mut gain, mut probes) = (0, 1);
        for row in (1..len).step_by((len / 512) | 1).filter(|&row| values[row] != values[row - 1]) {
            let far = values[elsewhere(row, len)];
            gain += i64::from(math::width(values[row].abs_diff(far)));
            gain -= i64::from(math::width(values[row].abs_diff(values[row - 1])));
            probes += 1;
        }
        gain as f64 / f64::from(probes)
    }
}

/// A row of `len` that has nothing to do with this one.
fn elsewhere(row: usize, len: usize) -> usize {
    ((u64::from((row as u32 + 1).wrapping_mul(0x9e37_79b9)) * len as u64) >> 32) as usize
}

impl Selector {
    /// The best encoding of these integers.
    pub fn ints(&self, values: Vec<i64>, hints: Hints) -> Draft {
        if values.is_empty() {
            return Draft::default();
        }
        let (min, max) = math::min_max(&values);
        let runs = rle::count_runs(&values);
        let summary = IntSummary { values: Rc::new(values), min, max, runs, hints };
        if let Some(draft) = self.forced.and_then(|codec| self.force(codec, &summary)) {
            return draft;
        }
        if min == max {
            return constant::draft(min);
        }
        self.forcing(None).choose(&summary)
    }

    /// Drafts child streams of plain integers.
    pub fn child(self) -> impl Fn(Vec<i64>) -> Draft {
        move |values| self.ints(values, Hints::default())
    }

    fn force(&self, codec: Codec, summary: &IntSummary) -> Option<Draft> {
        let IntSummary { values, min, max, runs, hints } = summary;
        let packed = &self.only(&[]).child();
        Some(match codec {
            Codec::Bitpack => bitpack::draft(values),
            Entropy => entropy::draft(values, *min, *max, self.price_of_time, Seeking::Never),
            Seekable => entropy::draft(values, *min, *max, self.price_of_time, Seeking::Always),
            Radix => radix::draft(values, *min, *max)?,
            Tuple => {
                let size =
                    [8, 4, 2].into_iter().find(|&size| tuple::fits(summary.width(), size))?;
                tuple::draft(values, *min, summary.width(), size, packed)
            }
            Rle => rle::draft(values, *runs, packed, packed),
            Delta => delta::draft(values, summary.wrap(), packed),
            Sparse => sparse::draft(values, sparse::common_value(values), packed, packed),
            Indirect => indirect::draft(values, BLOCK_LOG, packed),
            Prefix => prefix::draft(values, packed),
            Scale => scale::draft(values, *min, scale::step(values, *min).max(1), packed),
            Decimal => {
                let float = hints.float?;
                decimal::draft(
                    values,
                    float,
                    decimal::best_places(values, float).unwrap_or(0),
                    packed,
                )
            }
            Pco => pco::draft(values, hints.float, pco::LEVEL)?,
            Zstd => zstd::draft(values, self.plane_level(), usize::MAX)?,
            _ => return None,
        })
    }

    fn choose(&self, summary: &IntSummary) -> Draft {
        let IntSummary { values, min, runs, hints, .. } = summary;
        let len = summary.len();
        let mut best = bitpack::draft(values);
        if best.size() <= SMALL_ENOUGH {
            return best;
        }
        // With long runs, nothing that looks at every value can win.
        if self.allows(Rle) && 16 * runs <= len {
            self.keep_cheaper(&mut best, self.rle(summary));
            return best;
        }
        if self.allows(Scale) && hints.float.is_none() {
            let step = scale::step(values, *min);
            if step > 1 {
                let child = self.without(&[Scale]).child();
                self.keep_cheaper(&mut best, scale::draft(values, *min, step, &child));
                return best;
            }
        }
        if self.allows(Entropy) && len >= 16 {
            self.try_entropy(summary, &mut best);
        }
        if self.allows(Rle) && self.runs_may_pay(summary, &best) {
            self.keep_cheaper(&mut best, self.rle(summary));
        }
        let locality = summary.locality();
        if self.allows(Delta) && len > 2 && (locality > 0.25 || len < TRIAL) {
            // A value depends on all the steps before it, so entry points would be of no use.
            let child = self.only(&[Entropy, Rle, Sparse, Zstd]).without(&[Seekable]).child();
            let wrap = summary.wrap();
            self.keep_cheaper(&mut best, delta::draft(values, wrap, &child));
            if wrap.is_some() && self.allows(Entropy) {
                self.keep_cheaper(&mut best, delta::draft(values, None, &child));
            }
        }
        self.try_blocks(summary, locality, &mut best);
        if let Some(float) = hints.float {
            self.try_decimal(summary, float, &mut best);
        }
        self.try_libraries(summary, locality, &mut best);
        best
    }

    fn entropy(&self, values: &Shared, min: i64, max: i64) -> Draft {
        let seeking = if self.allows(Seekable) { Seeking::IfLong } else { Seeking::Never };
        entropy::draft(values, min, max, self.price_of_time, seeking)
    }

    /// The entropy codec, and the two that are quicker where they are about as small.
    fn try_entropy(&self, summary: &IntSummary, best: &mut Draft) {
        let IntSummary { values, min, max, .. } = summary;
        if self.allows(Radix) {
            self.keep_cheaper(best, radix::draft(values, *min, *max));
        }
        let single = self.entropy(values, *min, *max);
        let bytes = single.size() as f64;
        self.keep_cheaper(best, single);
        let (width, len) = (summary.width(), summary.len());
        let room = math::width((len / VALUES_PER_TUPLE) as u64).min(TUPLE_BITS);
        // Tuples take about the bytes of their values, and a share of their time.
        let may_win = |&size: &u32| {
            let work = len as f64 * (tuple::WORK + entropy::SYMBOL_WORK / f64::from(size));
            self.allows(Tuple) && bytes + self.price_of_time * work < self.cost(best)
        };
        if let Some(size) = [8, 4, 2].into_iter().find(|&size| width * size <= room).filter(may_win)
        {
            let child = |tuples: Vec<i64>| {
                let (min, max) = math::min_max(&tuples);
                self.entropy(&Rc::new(tuples), min, max)
            };
            self.keep_cheaper(best, tuple::draft(values, *min, width, size as usize, &child));
        }
    }

    fn rle(&self, summary: &IntSummary) -> Draft {
        let heads = |heads| self.without(&[Rle, Prefix]).ints(heads, summary.hints);
        let lengths = self.only(&[Entropy, Rle, Sparse, Zstd]).without(&[Seekable]);
        let lengths = if self.allows(Delta) { lengths } else { lengths.without(&[Rle]) };
        rle::draft(&summary.values, summary.runs, &heads, &lengths.child())
    }

    /// Whether there are clearly fewer runs than independent values would form.
    fn runs_may_pay(&self, summary: &IntSummary, best: &Draft) -> bool {
        let (values, len) = (&summary.values, summary.len());
        if !self.allows(Entropy) {
            return 2 * summary.runs < len;
        }
        let probes = (0..len).step_by((len / 1024) | 1);
        let differ = probes.clone().filter(|row| values[*row] != values[elsewhere(*row, len)]);
        let by_chance = differ.count() as f64 / probes.count() as f64;
        best.size() > 2 * SMALL_ENOUGH && (summary.runs as f64) < 0.9 * by_chance * len as f64
    }

    /// The paper's three block codecs.
    fn try_blocks(&self, summary: &IntSummary, locality: f64, best: &mut Draft) {
        let IntSummary { values, runs, hints, .. } = summary;
        let len = summary.len();
        let below = self.without(&[Sparse, Indirect, Prefix]);
        if self.allows(Sparse) {
            // Setting a value aside pays if it spoils the others' pattern or frame.
            let null = hints.null.filter(|&null| values.contains(&null));
            let patterned = locality > 1.0 || hints.float.is_some() || !self.allows(Entropy);
            let common = || {
                let common = sparse::common_value(values);
                (patterned && 4 * math::count_equal(values, common) > len).then_some(common)
            };
            if let Some(common) = null.or_else(common) {
                let flags = self.only(&[Entropy, Rle]).child();
                let rest = |rest| below.ints(rest, Hints { null: None, ..*hints });
                self.keep_cheaper(best, sparse::draft(values, common, &flags, &rest));
            }
        }
        let below = below.without(&[Pco, Zstd]).child();
        if self.allows(Prefix) && 4 * prefix::count_repeats(values) > len {
            self.keep_cheaper(best, prefix::draft(values, &below));
        }
        if self.allows(Indirect) && len >= 2 * bitpack::BLOCK {
            // Judged on the block in the middle: an index for each run, and the entries.
            let distinct = indirect::count_distinct(&values[len / 2..][..bitpack::BLOCK]) as f64;
            let entry_bits = f64::from(summary.width()) / 2.0;
            // Runs that arise by chance save nothing.
            let indices = (*runs as f64 * distinct / (distinct - 1.0).max(1.0)).min(len as f64);
            let bits = math::log2(distinct) * indices
                + entry_bits * distinct * (len / bitpack::BLOCK) as f64;
            let recur = 8.0 * distinct < 7.0 * bitpack::BLOCK as f64;
            if recur && bits < 0.95 * 8.0 * best.size() as f64 {
                self.keep_cheaper(best, indirect::draft(values, BLOCK_LOG, &below));
            }
        }
    }

    fn try_decimal(&self, summary: &IntSummary, float: Float, best: &mut Draft) {
        if self.allows(Decimal)
            && let Some(places) = decimal::best_places(&summary.values, float)
        {
            let child = self.without(&[Decimal, Pco]).child();
            self.keep_cheaper(best, decimal::draft(&summary.values, float, places, &child));
        }
    }

    /// Zstandard's level for integers.
    fn plane_level(&self) -> i32 {
        match self.text_effort {
            TextEffort::Utmost => self.zstd_level,
            _ => self.zstd_level.min(zstd::DRAFT_LEVEL),
        }
    }

    fn try_libraries(&self, summary: &IntSummary, locality: f64, best: &mut Draft) {
        let IntSummary { values, min, max, hints, .. } = summary;
        let len = summary.len();
        if best.size() < 128 {
            return;
        }
        let most = self.cost(best) - self.price_of_time * zstd::work(max.abs_diff(*min), len);
        if self.allows(Zstd)
            && most > 0.0
            && repeats_itself(values, 8.0 * best.size() as f64 / len as f64)
        {
            self.keep_cheaper(best, zstd::draft(values, self.plane_level(), most as usize));
        }
        // The gaps of a sorted column are as good as random, so only a wandering one may be smooth.
        let wanders = || 5 * delta::count_drops(values) > summary.runs && summary.wrap().is_none();
        let smooth = locality > 3.0 && 2 * best.size() > len && wanders();
        if self.allows(Pco) && (hints.float.is_some() || smooth) {
            let trial = &values[(len - len.min(TRIAL)) / 2..][..len.min(TRIAL)];
            let slack = if hints.float.is_some() { PCO_SLACK.0 } else { PCO_SLACK.1 };
            let promising = pco::draft(trial, hints.float, pco::TRIAL_LEVEL).is_some_and(|it| {
                self.cost(&it) * (len as f64 / trial.len() as f64) < slack * self.cost(best)
            });
            if promising {
                self.keep_cheaper(best, pco::draft(values, hints.float, pco::LEVEL));
            }
        }
    }
}

/// Whether many stretches, each too long to recur by chance, have occurred before.
fn repeats_itself(values: &[i64], bits_per_value: f64) -> bool {
    let values = &values[..values.len().min(1 << 14)];
    let slots = values.len().next_power_of_two().min(1 << 12);
    let stretch = ((40.0 / bits_per_value) as u32).clamp(3, 64);
    // A rolling hash that forgets a value after `stretch` steps. Only the stretches whose hash
    // has its top bits clear are kept, so that the same ones are picked wherever they stand.
    let shift = 64u32.div_ceil(stretch);
    let (mut hash, mut seen, mut picked, mut again) = (0u64, vec![0u32; slots], 0, 0);
    let mut hashes = [0u64; 256];
    for values in values.chunks(hashes.len()) {
        let mut kept = 0;
        for &value in values {
            let before = hash;
            let spread = (value as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            hash = (hash << shift).wrapping_add(spread ^ spread >> 32);
            // The next one overwrites it unless it is kept, as a branch couldn't be predicted.
            let mixed = hash.wrapping_mul(0xd6e8_feb8_6659_fd93);
            hashes[kept % 256] = mixed;
            kept += usize::from((mixed >> 62 == 0) & (hash != before));
        }
        for &hash in &hashes[..kept] {
            let (slot, check) = ((hash >> 40) as usize & (slots - 1), (hash >> 8) as u32);
            again += usize::from(std::mem::replace(&mut seen[slot], check) == check);
        }
        picked += kept;
    }
    5 * again > picked
}
