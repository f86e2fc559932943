//! Chooses the codecs of a text stream.

use super::Selector;
use crate::Codec::{self, Front, Fsst, Numeral, Words, Zstd};
use crate::text::pattern::{self, Pattern};
use crate::text::words::Tokens;
use crate::text::{front, fsst, numeral, plain, words, zstd};
use crate::{ByteList, Draft};

/// General compressors are first tried on about this many bytes.
const TRIAL_BYTES: usize = 1 << 15;

impl Selector {
    /// The best encoding of these byte strings.
    pub fn text(&self, values: &ByteList) -> Draft {
        if values.is_empty() {
            return Draft::default();
        }
        let free = self.forcing(None);
        let forced = self.forced.and_then(|codec| free.force_text(codec, values));
        forced.unwrap_or_else(|| free.choose_text(values))
    }

    fn force_text(&self, codec: Codec, values: &ByteList) -> Option<Draft> {
        match codec {
            Codec::Plain => Some(plain::draft(values, &self.child())),
            Zstd => zstd::draft(values, self.zstd_level, &self.child()),
            Front => Some(self.front(values, front::shared_lengths(values))),
            Fsst => Some(fsst::draft(values, &self.child())),
            Words => self.words(values, true),
            Numeral => numeral::draft(values, &self.child()),
            Codec::Pattern => Pattern::of(values).map(|pattern| self.pattern(pattern)),
            _ => None,
        }
    }

    fn choose_text(&self, values: &ByteList) -> Draft {
        let bytes = values.data().len();
        let mut best = plain::draft(values, &self.child());
        if bytes < 24 {
            return best;
        }
        if self.allows(Numeral) {
            self.keep_cheaper(&mut best, numeral::draft(values, &self.child()));
        }
        if self.allows(Codec::Pattern) && !best.codecs().contains(Numeral) {
            let packs = |pattern: &Pattern| pattern.packed_size() < 0.8 * bytes as f64;
            let pattern = Pattern::of(values).filter(packs);
            self.keep_cheaper(&mut best, pattern.map(|pattern| self.pattern(pattern)));
        }
        let trial = trial_of(values);
        if self.allows(Front) {
            let probed = trial.as_ref().unwrap_or(values);
            if 5 * front::shared_lengths(probed).iter().sum::<i64>() > probed.data().len() as i64 {
                self.keep_cheaper(&mut best, self.front(values, front::shared_lengths(values)));
            }
        }
        if self.allows(Words) && bytes > 4096 {
            self.keep_cheaper(&mut best, self.words(values, false));
        }
        let general = |values: &ByteList, level| match (self.allows(Zstd), self.allows(Fsst)) {
            (true, _) => zstd::draft(values, level, &self.child()),
            (false, true) if bytes > 1024 => Some(fsst::draft(values, &self.child())),
            _ => None,
        };
        let promising = match trial {
            // FSST takes longer to train than a trial would save, and at best leaves a third.
            _ if !self.allows(Zstd) => 3 * best.size() > bytes,
            None => true,
            // Zstandard does better on the whole than on a trial, so it gets some slack.
            Some(trial) => general(&trial, 3).is_some_and(|draft| {
                0.8 * self.cost(&draft) * (bytes as f64 / trial.data().len() as f64)
                    < self.cost(&best)
            }),
        };
        if promising {
            self.keep_cheaper(&mut best, general(values, self.zstd_level));
        }
        best
    }

    fn front(&self, values: &ByteList, shared: Vec<i64>) -> Draft {
        let rests = self.without(&[Front, Words, Numeral, Codec::Pattern]);
        front::draft(values, shared, &self.child(), &|values| rests.text(values))
    }

    fn pattern(&self, pattern: Pattern) -> Draft {
        let others = self.without(&[Codec::Pattern]);
        pattern::draft(pattern, &self.child(), &|values| others.text(values))
    }

    fn words(&self, values: &ByteList, insist: bool) -> Option<Draft> {
        let mut tokens = Tokens::of(values, insist)?;
        if self.allows(Codec::Entropy) {
            tokens.join_pairs();
        }
        let entries = self.without(&[Words, Fsst, Numeral, Codec::Pattern]);
        let codes = self.only(&[Codec::Entropy, Codec::Rle, Zstd]).child();
        words::draft(&tokens, values.len(), &codes, &|values| entries.text(values))
    }
}

/// A stretch from the middle of a long stream.
fn trial_of(values: &ByteList) -> Option<ByteList> {
    let (offsets, bytes) = (values.offsets(), values.data().len());
    (bytes > 4 * TRIAL_BYTES).then(|| {
        let start = offsets.partition_point(|&offset| offset as usize <= bytes / 2) - 1;
        let end = offsets.partition_point(|&offset| (offset as usize) < bytes / 2 + TRIAL_BYTES);
        let mut trial = ByteList::default();
        trial.extend_from(values, start..end);
        trial
    })
}
