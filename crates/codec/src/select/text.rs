//! Chooses the codecs of a text stream.
//!
//! Compressing is most of a writer's time, so the general models are compared on a trial with a
//! quick compressor, and only the winner is drafted in full.

use super::{Selector, TextEffort};
use crate::Codec::{
    self, Blocks, Delta, Entropy, Fields, Front, Fsst, Hex, Numeral, Phrases, Ppmd, Repeats, Rle,
    Scripts, Words, Zstd,
};
use crate::text::fields::FieldSplit;
use crate::text::pattern::Pattern;
use crate::text::phrases::PhraseEffort;
use crate::text::repeats::Recurrences;
use crate::text::words::Tokens;
use crate::text::{blocks, fields, front, fsst, hex, numeral, pattern, phrases};
use crate::text::{plain, ppmd, repeats, scripts, words, zstd};
use crate::{ByteList, Draft, math};

/// Below this many bytes text is stored plain, and below the second it gets no model with tables.
const TINY: usize = 24;
const SMALL: usize = 4096;
/// A trial takes one byte in this many, within these limits, in this many stretches.
const TRIAL_SHARE: usize = 32;
const TRIAL_BYTES: (usize, usize) = (1 << 15, 1 << 18);
const TRIAL_STRETCHES: usize = 4;
/// The share of what a trial promises that the whole stream is taken to cost, with its longer
/// history and a better compressor.
const TRIAL_SLACK: f64 = 0.8;
/// Text is prose if at least one byte in this many is a space, unless matches shrink it this much.
const PROSE_SPACES: usize = 16;
const PROSE_RATIO: f64 = 8.0;
/// Where the different values have less than the first share of the bytes, nothing else is tried.
/// Above the second they are left to a compressor's matches.
const REPEATS_SHARE: (f64, f64) = (0.12, 0.6);
/// The fewest digits of a number that is cut out: in logs every number, in links only long ones.
const FIELD_DIGITS: [usize; 2] = [6, 1];
/// Short numbers are tried in text that matches shrink this much, and in values shorter than this.
const LOG_RATIO: usize = 8;
const SHORT_ID: usize = 14;
/// A block has about this many bytes once compressed, where time has a low and a high price, and at
/// most the last before. Each block starts without a history, which costs some percent.
const BLOCK_SIZE: f64 = 400_000.0;
const SMALL_BLOCK_SIZE: f64 = 100_000.0;
const BLOCK_BYTES: usize = 1 << 24;
/// The most for fields, for each digit that a number must have. It bounds their count, and so memory.
const FIELD_BLOCK_BYTES: usize = 1 << 21;
const HIGH_PRICE: f64 = 0.02;
/// FSST shrinks text this much at best. It must get below this share of what matches promise, as they
/// do better on the whole than on a trial.
const FSST_RATIO: f64 = 3.0;
const FSST_MARGIN: f64 = 0.9;
/// Zstandard's levels for trials, for the fast profile, and for a stream too long for the selector's.
const TRIAL_LEVEL: i32 = 1;
const QUICK_LEVEL: i32 = -1;
const LONG_LEVEL: i32 = 6;
const LONG: usize = 1 << 12;
/// What Zstandard's highest levels are taken to leave of the size at [`LONG_LEVEL`].
const UTMOST_GAIN: f64 = 0.92;
/// Text that matches shrink this much gets this level instead.
const UTMOST_RATIO: usize = 16;
const REPETITIVE_LEVEL: i32 = 12;

/// The codecs that take values apart, which their own parts are not given again.
const MODELS: [Codec; 5] = [Blocks, Fields, Scripts, Words, Phrases];
const TYPED: [Codec; 3] = [Numeral, Hex, Codec::Pattern];

/// What is done to text before it is compressed.
#[derive(Clone, Copy)]
enum TextModel {
    Nothing,
    Front,
    Scripts,
    /// With the fewest digits of a number that is cut out.
    Fields(usize),
}

impl Selector {
    /// The best encoding of these byte strings.
    pub fn text(&self, values: &ByteList) -> Draft {
        if values.is_empty() {
            return Draft::default();
        }
        let price_of_time = self.price_in_text.unwrap_or(self.price_of_time);
        let free = Selector { price_of_time, ..self.forcing(None) };
        let forced = self.forced.and_then(|codec| free.force_text(codec, values));
        forced.unwrap_or_else(|| free.choose_text(values))
    }

    /// A selector whose drafts of text are quick to make, and tell which of two texts is smaller.
    pub fn for_trials(&self) -> Selector {
        let effort = self.text_effort.min(TextEffort::Usual);
        let quick = self.without(&MODELS).without(&[Codec::Pco]);
        Selector { zstd_level: TRIAL_LEVEL, text_effort: effort, ..quick }
    }

    /// The bytes that PPMd may be given, in a table of this many values and bytes of different text,
    /// for a scan to stay within ten times that of the default profile.
    pub fn slow_text_budget(values: usize, text_bytes: usize) -> usize {
        /// What the default profile takes for each of those, and the multiple that goes to PPMd.
        const NANOS: (f64, f64) = (4.0, 1.5);
        const MULTIPLE: f64 = 6.0;
        let usual = NANOS.0 * values as f64 + NANOS.1 * text_bytes as f64;
        (MULTIPLE * usual / ppmd::NANOS_PER_BYTE) as usize
    }

    fn force_text(&self, codec: Codec, values: &ByteList) -> Option<Draft> {
        match codec {
            Codec::Plain => Some(plain::draft(values, &self.child())),
            Zstd => zstd::draft(values, self.zstd_level, &self.child()),
            Front => Some(self.front(values)),
            Fsst => Some(fsst::draft(values, &fsst::train(values), &self.child())),
            Words => self.words(values, true),
            Numeral => numeral::draft(values, &self.child()),
            Codec::Pattern => Pattern::of(values).map(|pattern| self.pattern(pattern)),
            Hex => self.hex(values),
            Phrases => self.phrases(values, true),
            Repeats => Some(self.repeats(&Recurrences::of(values, true)?, values)),
            Fields => self.fields(values, 1),
            Blocks => blocks::draft(values, 4, |block| self.without(&[Blocks]).text(block)),
            Scripts => Some(self.scripts(values)),
            Ppmd => ppmd::draft(values, &self.child()),
            _ => None,
        }
    }

    fn choose_text(&self, values: &ByteList) -> Draft {
        let bytes = values.data().len();
        let best = if bytes < TINY { None } else { self.modelled(values) };
        match best {
            Some(best) if self.cost(&best) < 0.9 * bytes as f64 => best,
            rival => {
                let mut best = plain::draft(values, &self.child());
                self.keep_cheaper(&mut best, rival);
                best
            }
        }
    }

    fn cheaper(&self, first: Option<Draft>, second: Option<Draft>) -> Option<Draft> {
        first.into_iter().chain(second).min_by(|a, b| self.cost(a).total_cmp(&self.cost(b)))
    }

    fn modelled(&self, values: &ByteList) -> Option<Draft> {
        let bytes = values.data().len();
        let recurrences = self.allows(Repeats).then(|| Recurrences::of(values, false)).flatten();
        let share = |found: &Recurrences| found.different().data().len() as f64 / bytes as f64;
        if let Some(found) = recurrences.as_ref().filter(|found| share(found) < REPEATS_SHARE.0) {
            return Some(self.repeats(found, values));
        }
        let trial = trial_of(values);
        let sample = trial.as_ref().unwrap_or(values);
        let mut best = self.typed(values, sample);
        if let Some(found) = recurrences.filter(|it| best.is_some() || share(it) < REPEATS_SHARE.1)
        {
            best = self.cheaper(best, Some(self.repeats(&found, values)));
        }
        if bytes < SMALL {
            let front = self.shares_starts(values).then(|| self.front(values));
            return self.cheaper(self.cheaper(best, front), self.compressed(values));
        }

        let scale = bytes as f64 / sample.data().len().max(1) as f64;
        let matching = self.without(&[Fsst]);
        let (model, tried) = matching.best_model(sample, best.is_none());
        let (cost, size) = (scale * self.cost(&tried), scale * tried.size() as f64);
        let spaces = || memchr::memchr_iter(b' ', sample.data()).count();
        if PROSE_RATIO * size > bytes as f64 && PROSE_SPACES * spaces() >= sample.data().len() {
            best = self.cheaper(best, self.prose(values));
        }
        if best.as_ref().is_some_and(|best| self.cost(best) <= TRIAL_SLACK * cost) {
            return best;
        }
        let block = if self.price_of_time < HIGH_PRICE { BLOCK_SIZE } else { SMALL_BLOCK_SIZE };
        let blocks = |block: f64| (TRIAL_SLACK * size / block) as usize;
        let least = best.as_ref().map_or(size, |best| size.min(best.size() as f64));
        if self.allows(Fsst) && !self.allows(Zstd) && FSST_RATIO * least > bytes as f64 {
            let symbols = fsst::train(sample);
            let draft =
                |it: &Selector, values: &ByteList| fsst::draft(values, &symbols, &it.for_counts());
            if scale * self.cost(&draft(self, sample)) < FSST_MARGIN * cost {
                let coded =
                    self.in_blocks(values, blocks(block), |it, values| Some(draft(it, values)));
                return self.cheaper(best, coded);
            }
        }
        let count = match model {
            // Each script is cut into blocks of its own.
            TextModel::Scripts => 1,
            // Each block has its own streams for all fields, so it must be longer to pay for them.
            TextModel::Fields(digits) => {
                blocks(2.0 * block).max(bytes.div_ceil(FIELD_BLOCK_BYTES * digits))
            }
            _ => blocks(block).max(bytes.div_ceil(BLOCK_BYTES)),
        };
        let whole = |selector: &Selector, values: &ByteList| match model {
            TextModel::Nothing => selector.compressed(values),
            TextModel::Scripts => Some(matching.scripts(values)),
            TextModel::Front => Some(selector.front(values)),
            TextModel::Fields(digits) => {
                selector.fields(values, digits).or_else(|| selector.compressed(values))
            }
        };
        self.cheaper(best, matching.in_blocks(values, count, whole))
    }

    /// In `count` blocks, or an even number near it so that threads finish together.
    fn in_blocks(
        &self,
        values: &ByteList,
        count: usize,
        draft: impl Fn(&Selector, &ByteList) -> Option<Draft> + Sync,
    ) -> Option<Draft> {
        let within = self.without(&[Blocks]);
        let block = |block: &ByteList| draft(&within, block).unwrap_or_else(|| within.text(block));
        let cut = count > 1 && self.allows(Blocks);
        let blocks = cut.then(|| blocks::draft(values, count.next_multiple_of(2), block));
        blocks.flatten().or_else(|| draft(&within, values))
    }

    /// The model under which a sample costs least, and its draft.
    fn best_model(&self, sample: &ByteList, untyped: bool) -> (TextModel, Draft) {
        let quick = self.for_trials();
        let alone = quick.compressed(sample).unwrap_or_else(|| plain::draft(sample, &self.child()));
        let repetitive = LOG_RATIO * alone.size() < sample.data().len();
        let mut tried = vec![(TextModel::Nothing, alone)];
        if self.shares_starts(sample) {
            tried.push((TextModel::Front, quick.front(sample)));
        }
        if self.allows(Scripts) && scripts::are_mixed(sample) {
            tried.push((TextModel::Scripts, quick.scripts(sample)));
        } else if self.allows(Fields) && untyped {
            let short = sample.data().len() < SHORT_ID * sample.len();
            let digits = if repetitive || short { &FIELD_DIGITS[..] } else { &FIELD_DIGITS[..1] };
            let split = |digits| Some((TextModel::Fields(digits), quick.fields(sample, digits)?));
            tried.extend(digits.iter().copied().filter_map(split));
        }
        let best = tried.into_iter().min_by(|a, b| self.cost(&a.1).total_cmp(&self.cost(&b.1)));
        best.expect("one model is always tried")
    }

    fn shares_starts(&self, values: &ByteList) -> bool {
        self.allows(Front)
            && 8 * math::sum(&front::shared_lengths(values)) > values.data().len() as i128
    }

    /// Numbers, hexadecimal ids or text of one pattern.
    fn typed(&self, values: &ByteList, sample: &ByteList) -> Option<Draft> {
        /// The share of the size of hexadecimal digits that the far slower patterns must get below.
        const PATTERN_MARGIN: f64 = 0.95;
        if self.allows(Numeral)
            && let Some(numerals) = numeral::draft(values, &self.child())
        {
            return Some(numerals);
        }
        let hex = self.allows(Hex).then(|| self.hex(values)).flatten();
        let most = hex.as_ref().map_or(0.8, |hex| {
            let sorted = values.iter().is_sorted();
            if sorted {
                0.8
            } else {
                PATTERN_MARGIN * hex.size() as f64 / values.data().len() as f64
            }
        });
        let pattern = |values: &ByteList| {
            Pattern::of(values).filter(|it| it.packed_size() < most * values.data().len() as f64)
        };
        let tried = self.allows(Codec::Pattern).then(|| pattern(sample)).flatten();
        let found =
            if sample.len() < values.len() { tried.and_then(|_| pattern(values)) } else { tried };
        let margin = |draft: &Draft| {
            hex.as_ref()
                .is_none_or(|hex| (draft.size() as f64) < PATTERN_MARGIN * hex.size() as f64)
        };
        let pattern = found.map(|pattern| self.pattern(pattern)).filter(margin);
        self.cheaper(hex, pattern)
    }

    /// Under the general compressor that suits it.
    fn compressed(&self, values: &ByteList) -> Option<Draft> {
        let (bytes, lengths) = (values.data().len(), &self.for_counts());
        if !self.allows(Zstd) {
            let symbols = (self.allows(Fsst) && bytes > 1024)
                .then(|| fsst::draft(values, &fsst::train(values), lengths));
            let wanted = self.quick_zstd && bytes > SMALL / 4;
            let matches = wanted.then(|| zstd::draft(values, QUICK_LEVEL, lengths)).flatten();
            return self.cheaper(symbols, matches);
        }
        let level = if bytes > LONG { self.zstd_level.min(LONG_LEVEL) } else { self.zstd_level };
        let usual = zstd::draft(values, level, lengths)?;
        if self.text_effort < TextEffort::Utmost {
            return Some(usual);
        }
        let strongest = UTMOST_GAIN * self.cost(&usual);
        let hopeful = ppmd::NANOS_PER_BYTE * self.price_of_time * (bytes as f64) < 0.2 * strongest;
        let predicted =
            (self.allows(Ppmd) && hopeful).then(|| ppmd::draft(values, lengths)).flatten();
        let settled =
            bytes <= LONG || predicted.as_ref().is_some_and(|it| self.cost(it) < strongest);
        // The highest levels take as long over what repeats, where they have little to gain.
        let level =
            if UTMOST_RATIO * usual.size() < bytes { REPETITIVE_LEVEL } else { self.zstd_level };
        let matched = if settled { None } else { zstd::draft(values, level, lengths) };
        self.cheaper(self.cheaper(Some(usual), predicted), matched)
    }

    /// Drafts the lengths, counts and ids within a text stream. Few codecs keep the nesting shallow.
    fn for_counts(&self) -> impl Fn(Vec<i64>) -> Draft + use<> {
        self.only(&[Entropy, Rle, Delta, Zstd]).child()
    }

    fn front(&self, values: &ByteList) -> Draft {
        let rests = |rests: &ByteList| {
            let mut best = plain::draft(rests, &self.for_counts());
            self.keep_cheaper(
                &mut best,
                (rests.data().len() >= TINY).then(|| self.compressed(rests)).flatten(),
            );
            best
        };
        front::draft(values, front::shared_lengths(values), &self.for_counts(), &rests)
    }

    fn pattern(&self, pattern: Pattern) -> Draft {
        let others = self.without(&TYPED).without(&MODELS).without(&[Repeats]);
        pattern::draft(pattern, &self.child(), &|values| others.text(values))
    }

    fn scripts(&self, values: &ByteList) -> Draft {
        let groups = self.without(&[Scripts, Fields, Repeats]);
        scripts::draft(values, &self.for_counts(), |group| groups.text(group))
    }

    fn hex(&self, values: &ByteList) -> Option<Draft> {
        let others = self.without(&TYPED).without(&MODELS).without(&[Repeats]);
        hex::draft(values, &self.for_counts(), &|values| others.text(values))
    }

    fn repeats(&self, found: &Recurrences, values: &ByteList) -> Draft {
        let different = self.without(&[Repeats]);
        repeats::draft(found, values.data().len(), &self.for_counts(), &|it| different.text(it))
    }

    fn fields(&self, values: &ByteList, least_digits: usize) -> Option<Draft> {
        let parts = self.without(&[Blocks, Fields, Scripts, Codec::Pco]);
        Some(fields::draft(&FieldSplit::of(values, least_digits)?, &|part| parts.text(part)))
    }

    fn prose(&self, values: &ByteList) -> Option<Draft> {
        /// Longer prose is cut into blocks, which bounds the memory that its tokens take.
        const MOST_BYTES: usize = 1 << 24;
        match self.allows(Phrases) {
            true => {
                self.in_blocks(values, values.data().len().div_ceil(MOST_BYTES), |it, values| {
                    it.phrases(values, false)
                })
            }
            false => self.allows(Words).then(|| self.words(values, false)).flatten(),
        }
    }

    /// Drafts the words of a vocabulary.
    fn for_vocabulary(&self) -> Selector {
        self.without(&MODELS).without(&TYPED).without(&[Repeats, Fsst])
    }

    fn phrases(&self, values: &ByteList, insist: bool) -> Option<Draft> {
        /// A larger vocabulary is out of the cache, and then decodes more slowly than FSST.
        const QUICK_WORDS: usize = 1 << 13;
        let thorough = |rounds| PhraseEffort { rounds, contexts: true, most_words: usize::MAX };
        let effort = match self.text_effort {
            TextEffort::Quick => {
                PhraseEffort { rounds: 2, contexts: false, most_words: QUICK_WORDS }
            }
            TextEffort::Usual => thorough(if self.price_of_time < HIGH_PRICE { 3 } else { 2 }),
            TextEffort::Utmost => thorough(5),
        };
        let words = |words: &ByteList| self.for_vocabulary().text(words);
        phrases::draft(values, effort, insist, &self.for_counts(), &words)
    }

    fn words(&self, values: &ByteList, insist: bool) -> Option<Draft> {
        let mut tokens = Tokens::of(values, insist)?;
        if self.allows(Entropy) {
            tokens.join_pairs();
        }
        let codes = self.only(&[Entropy, Rle, Zstd]).child();
        words::draft(&tokens, values.len(), &codes, &|words| self.for_vocabulary().text(words))
    }
}

/// A few stretches of a long stream. A long value is cut short.
fn trial_of(values: &ByteList) -> Option<ByteList> {
    let (offsets, bytes) = (values.offsets(), values.data().len());
    let each = (bytes / TRIAL_SHARE).clamp(TRIAL_BYTES.0, TRIAL_BYTES.1) / TRIAL_STRETCHES;
    (bytes > 2 * TRIAL_BYTES.0).then(|| {
        let mut trial = ByteList::default();
        let mut row = 0;
        for stretch in 0..TRIAL_STRETCHES {
            let middle = bytes / (2 * TRIAL_STRETCHES) * (2 * stretch + 1);
            row = row.max(offsets.partition_point(|&offset| offset as usize <= middle) - 1);
            let end = trial.data().len() + each;
            while row < values.len() && trial.data().len() < end {
                let value = values.get(row);
                trial.push(&value[..value.len().min(each)]);
                row += 1;
            }
        }
        trial
    })
}
