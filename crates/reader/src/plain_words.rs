//! Says how a chunk is stored, for people who don't know the codecs.

use colfold_codec::Codec;
use colfold_format::layout::{Chunk, StoredReference};

use crate::Result;

/// What a codec means to a user; nothing for one that only does the bookkeeping of others.
fn of_codec(codec: Codec) -> Option<&'static str> {
    Some(match codec {
        Codec::Rle | Codec::Prefix => "runs of equal values",
        Codec::Delta => "differences between neighbours",
        Codec::Sparse => "one common value set aside",
        Codec::Indirect => "a small dictionary for each block",
        Codec::Scale => "multiples of one step",
        Codec::Decimal => "floats as decimal digits",
        Codec::Entropy | Codec::Seekable => "fewer bits for common values",
        Codec::Pco => "numbers compressed by pco",
        Codec::Zstd => "compressed by Zstandard",
        Codec::Ppmd => "compressed by PPMd",
        Codec::Front => "shared beginnings stored once",
        Codec::Fsst => "one byte for each common sequence",
        Codec::Words => "a vocabulary of words",
        Codec::Phrases => "a vocabulary of words and phrases",
        Codec::Numeral => "digits as numbers",
        Codec::Pattern => "text of one pattern as numbers",
        Codec::Hex => "two hexadecimal digits to a byte",
        Codec::Repeats => "recurring values stored once",
        Codec::Scripts => "each script apart",
        Codec::Fields => "split into a skeleton and its fields",
        _ => return None,
    })
}

fn of_reference(
    reference: &StoredReference,
    name: impl Fn(usize) -> Result<String>,
) -> Result<Vec<String>> {
    let formula = reference.formula.iter().flat_map(|formula| formula.operands());
    let terms = reference.terms.iter().map(|term| term.leaf).chain(reference.factor);
    let pieces = reference.splice.iter().flat_map(|it| it.pieces.iter().map(|at| it.leaves[at.0]));
    let mut clauses = Vec::new();
    for (how, leaves) in [
        ("computed from", Vec::from_iter(terms.chain(formula.map(|operand| operand.leaf)))),
        ("looked up by", reference.contexts.iter().map(|context| context.leaf).collect()),
        ("coded in groups by", reference.classifiers.iter().filter_map(|it| it.leaf).collect()),
        ("copied where it equals", reference.copies.into_iter().collect()),
        ("built with pieces of", pieces.collect()),
    ] {
        let mut names: Vec<String> = Vec::new();
        for leaf in leaves {
            names.extend(Some(name(leaf)?).filter(|name| !names.contains(name)));
        }
        clauses.extend(names.split_last().map(|(last, rest)| match rest {
            [] => format!("{how} {last}"),
            _ => format!("{how} {} and {last}", rest.join(", ")),
        }));
    }
    Ok(clauses)
}

/// Clauses that describe a chunk, the most telling first. `name` gives the name of a leaf.
pub fn clauses(
    chunk: &Chunk,
    holds_text: bool,
    name: impl Fn(usize) -> Result<String>,
) -> Result<Vec<String>> {
    let mut clauses = of_reference(&chunk.reference, name)?;
    if chunk.dictionary.is_some() {
        clauses.push("a dictionary of its values".into());
    }
    // The integers within text are lengths and counts, whose codecs say nothing of the values.
    let mut codecs: Vec<Codec> = chunk.codecs.iter().collect();
    codecs.retain(|codec| codec.takes_text() || !holds_text);
    codecs.sort_by_key(|codec| matches!(codec, Codec::Zstd | Codec::Ppmd));
    clauses.extend(codecs.into_iter().filter_map(of_codec).map(String::from));
    if clauses.is_empty() {
        clauses.push(match holds_text {
            true => "the bytes as they are".into(),
            false if chunk.pages.iter().all(|page| page.block.len == 0) => {
                "one value for each page".into()
            }
            false => "each value in as few bits as its range needs".into(),
        });
    }
    Ok(clauses)
}
