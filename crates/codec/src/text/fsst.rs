//! FSST: up to 255 symbols of up to 8 bytes, one byte for each. It decodes at memory speed.

use fsst::{Compressor, Decompressor, ESCAPE_CODE, Symbol};

use crate::draft::Child;
use crate::{ByteList, Codec, Cursor, Draft, Result, ensure};

/// The symbols that suit text like this. Finding them takes as long as coding a megabyte.
pub fn train(sample: &ByteList) -> Compressor {
    Compressor::train(&sample.data().chunks(512).collect())
}

pub fn draft(values: &ByteList, compressor: &Compressor, child: Child) -> Draft {
    let data = values.data();
    let symbols = compressor.symbol_table().iter().zip(compressor.symbol_lengths());
    let mut table = vec![compressor.n_symbols() as u8];
    for (symbol, &len) in symbols.take(compressor.n_symbols()) {
        table.push(len);
        table.extend_from_slice(&symbol.to_u64().to_le_bytes()[..usize::from(len)]);
    }
    Draft::of(Codec::Fsst, 0.3 * data.len() as f64)
        .then(child(values.lengths()))
        .bytes(table)
        .blob(compressor.compress(data))
}

pub fn decode(input: &mut Cursor, len: usize) -> Result<ByteList> {
    let offsets = ByteList::offsets_of(&input.ints(len)?)?;
    let (mut symbols, mut lengths) = ([Symbol::ZERO; 255], [1; 255]);
    for code in 0..usize::from(input.byte()?) {
        let len = input.count(8)?;
        ensure(len > 0, "a symbol is empty")?;
        let mut bytes = [0; 8];
        bytes[..len].copy_from_slice(input.take(len)?);
        (symbols[code], lengths[code]) = (Symbol::from_slice(&bytes), len as u8);
    }
    let codes = input.blob()?;
    // The library panics on an escape that has no byte after it.
    let last_escapes = codes.iter().rev().take_while(|&&code| code == ESCAPE_CODE).count();
    ensure(last_escapes % 2 == 0, "text ends in the middle of an escape")?;
    ByteList::from_parts(offsets, Decompressor::new(&symbols, &lengths).decompress(codes))
}
