//! Chooses codecs. Cheap counts decide which are worth drafting, and the drafts' sizes decide.

mod ints;
mod text;

use crate::float::Float;
use crate::{Codec, CodecSet, Draft};

/// What the caller knows about a stream of integers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Hints {
    /// The value that marks a null.
    pub null: Option<i64>,
    /// The kind of float that the values are ordinals of.
    pub float: Option<Float>,
}

/// Picks the encoding of a stream by its size, and by the time it takes to decode.
#[derive(Clone, Copy, Debug)]
pub struct Selector {
    allowed: CodecSet,
    forced: Option<Codec>,
    /// The bytes that a codec must save for each nanosecond that it adds to decoding.
    price_of_time: f64,
    /// The price within a stream of text, if it is another.
    price_in_text: Option<f64>,
    zstd_level: i32,
    text_effort: TextEffort,
    /// Whether text may have Zstandard at its quickest, even if the codec is not allowed.
    quick_zstd: bool,
}

/// How much work text is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum TextEffort {
    Quick,
    Usual,
    Utmost,
}

impl Selector {
    /// Takes the smallest encoding, unless it decodes much more slowly for little gain.
    pub fn small() -> Selector {
        Selector {
            allowed: CodecSet::ALL,
            forced: None,
            price_of_time: 0.006,
            price_in_text: None,
            zstd_level: 6,
            text_effort: TextEffort::Usual,
            quick_zstd: false,
        }
    }

    /// Like [`Selector::small`], for so many rows that a query spends its time decoding.
    pub fn large() -> Selector {
        Selector { price_of_time: 0.03, ..Self::small() }
    }

    /// Like [`Selector::small`], for so little data that time hardly counts.
    pub fn smallest() -> Selector {
        Selector { price_of_time: 0.001, zstd_level: 9, ..Self::small() }
    }

    /// Takes the smallest encoding, even one that is slow to write and to decode.
    pub fn archive() -> Selector {
        Selector {
            price_of_time: 0.0002,
            zstd_level: 17,
            text_effort: TextEffort::Utmost,
            ..Self::small()
        }
    }

    /// Keeps to codecs that decode at memory speed.
    pub fn fast() -> Selector {
        let slow = [Codec::Entropy, Codec::Pco, Codec::Zstd, Codec::Numeral, Codec::Pattern];
        let quick = Self::small().without(&slow).without(&[Codec::Fields, Codec::Scripts]);
        Selector {
            price_of_time: 0.2,
            // At a higher one, prose would be about as large as under Snappy.
            price_in_text: Some(0.1),
            text_effort: TextEffort::Quick,
            quick_zstd: true,
            ..quick
        }
    }

    /// Never picks these codecs. Constant, bit-packed and plain streams stay available.
    pub fn without(self, codecs: &[Codec]) -> Selector {
        let quick_zstd = self.quick_zstd && !codecs.contains(&Codec::Zstd);
        Selector { allowed: self.allowed.without(codecs), quick_zstd, ..self }
    }

    /// Keeps to the codecs that this version of the file format has.
    pub fn within_format(self, version: u16) -> Selector {
        let newer = Codec::ALL.iter().filter(|codec| codec.format_version() > version);
        newer.fold(self, |selector, &codec| selector.without(&[codec]))
    }

    /// Uses this codec at the top of each stream that it can store, and bit-packing below it.
    pub fn forcing(self, forced: Option<Codec>) -> Selector {
        Selector { forced, ..self }
    }

    /// Whether the codec may be picked.
    pub fn allows(&self, codec: Codec) -> bool {
        self.allowed.contains(codec)
    }

    /// The bytes that a nanosecond of decoding is worth.
    pub fn price_of_time(&self) -> f64 {
        self.price_of_time
    }

    /// What a draft costs, in bytes: its size and the price of decoding it.
    pub fn cost(&self, draft: &Draft) -> f64 {
        draft.size() as f64 + draft.work() * self.price_of_time
    }

    /// Keeps to these codecs, and with the entropy codec to those that stand in for it.
    fn only(self, codecs: &[Codec]) -> Selector {
        let mut kept = CodecSet::of(codecs);
        if kept.contains(Codec::Entropy) {
            kept = kept.union(CodecSet::of(&[Codec::Seekable, Codec::Radix, Codec::Tuple]));
        }
        Selector { allowed: CodecSet(self.allowed.0 & kept.0), forced: None, ..self }
    }

    fn keep_cheaper(&self, best: &mut Draft, rival: impl Into<Option<Draft>>) {
        if let Some(rival) = rival.into().filter(|rival| self.cost(rival) < self.cost(best)) {
            *best = rival;
        }
    }
}
