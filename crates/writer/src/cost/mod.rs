//! The cost model, which every choice of the writer goes by.
//!
//! A choice costs its size plus a price for the time that it takes to decode. [`selector`] sets
//! that price for a segment. The encoder applies it to real drafts. The planner has too many
//! choices for that, so it takes sizes from a [`SampledStream`] and the functions here, in bits for
//! each row. All the figures are in [`tuning`], but for the prices of time, which are the codecs'.

mod stream;
pub mod tuning;

use colfold_codec::math::log2;
use colfold_codec::{Draft, Selector};
use colfold_format::layout::Order;
pub use stream::SampledStream;
use tuning::LARGE_SEGMENT;

use crate::{Codec, Profile, RowOrder, Technique, WriteOptions};

/// What picks and costs the codecs of a segment with this many rows and values in all.
pub fn selector(options: &WriteOptions, rows: usize, values: usize) -> Selector {
    let codecs = [
        (Technique::Delta, Codec::Delta),
        (Technique::Entropy, Codec::Entropy),
        (Technique::Pco, Codec::Pco),
        (Technique::Zstd, Codec::Zstd),
        (Technique::Words, Codec::Words),
        (Technique::Words, Codec::Phrases),
        (Technique::Fields, Codec::Fields),
        (Technique::FrontCoding, Codec::Front),
    ];
    let unused: Vec<Codec> =
        codecs.iter().filter(|pair| !options.uses(pair.0)).map(|pair| pair.1).collect();
    match options.profile {
        Profile::Fast => Selector::fast(),
        Profile::Small if values < LARGE_SEGMENT => Selector::smallest(),
        Profile::Small if rows < LARGE_SEGMENT => Selector::small(),
        Profile::Small => Selector::large(),
        Profile::Archive => Selector::archive(),
    }
    .without(&unused)
    .within_format(options.format_version)
}

/// The same for an index. A query decodes little of it, however many rows there are.
pub fn index_selector(options: &WriteOptions) -> Selector {
    selector(options, 0, LARGE_SEGMENT)
}

/// What a reference costs in each row beside its residual: metadata, and decoding its operands.
pub fn reference_bits(operands: usize, residual_bits: f64, rows: usize) -> f64 {
    tuning::REFERENCE_BITS / rows as f64
        + tuning::OPERAND_BITS * operands as f64 * (1.0 + 0.1 * residual_bits)
}

/// What a formula costs in each of `len` rows beside its residual, from a draft for `rows` of them.
pub fn formula_bits(draft: &Draft, rows: usize, len: usize, profile: Profile) -> f64 {
    let selector = match profile {
        Profile::Archive => Selector::archive(),
        _ if len < LARGE_SEGMENT => Selector::small(),
        _ => Selector::large(),
    };
    8.0 * selector.cost(draft) / rows as f64 + tuning::REFERENCE_BITS / len as f64
}

/// A sorted dictionary of numbers. It is stored as gaps, which a sample can't tell from 12 bits on.
pub fn dictionary_bits(entries: f64, range: u64) -> f64 {
    1.2 * log2((range as f64 + 1.0) / entries).min(12.0) * entries
}

/// One candidate of a lookup table. Those of a context ascend, so the more, the less each takes.
pub fn candidate_bits(value_bits: f64, each_context: f64) -> f64 {
    (value_bits + 0.5 - 0.6 * log2(each_context)).max(2.5)
}

/// The cost of a leaf of `len` numbers that has a dictionary, given the cost of its bytes.
pub fn with_dictionary(cost: f64, len: usize, entries: usize) -> f64 {
    let large = len >= LARGE_SEGMENT && entries > tuning::SMALL_DICTIONARY;
    cost * (1.0
        + if large { tuning::LARGE_DICTIONARY_HANDICAP } else { tuning::DICTIONARY_HANDICAP })
}

/// The cost of an order, given the bits of the columns in it.
pub fn in_order(bits: f64, order: &Order, profile: Profile) -> f64 {
    let handicap = match (order.rows, profile) {
        (RowOrder::Input, _) => 0.0,
        (RowOrder::Lex, Profile::Small | Profile::Archive) if !order.keeps_input => {
            tuning::SORTING_HANDICAP
        }
        _ => tuning::SLOW_ORDER_HANDICAP,
    };
    bits + bits.abs() * handicap
}
