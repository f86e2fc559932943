//! The last metadata block: for each segment, the chunk that restores the input order of its rows.
//! It holds each stored row's place within its page. A file that needs none has an empty block.

use colfold_codec::{Cursor, Result, ensure};

use super::{Chunk, Footer};
use crate::types::Kind;

const KIND: Kind = Kind::Signed(8);

/// The bytes for a chunk in each segment, or in none.
pub fn encode(chunks: &[Chunk]) -> Vec<u8> {
    let mut out = Vec::new();
    chunks.iter().for_each(|chunk| chunk.encode(KIND, false, &mut out));
    out
}

/// Decodes the chunk of each segment, or none.
pub fn decode(bytes: &[u8], footer: &Footer) -> Result<Vec<Chunk>> {
    let input = &mut Cursor::new(bytes);
    let segments = footer.segments.iter().filter(|_| !bytes.is_empty());
    let decode = |segment| Chunk::decode(input, KIND, false, segment, &footer.data_range());
    let chunks: Vec<Chunk> = segments.map(decode).collect::<Result<_>>()?;
    let plain = |chunk: &Chunk| {
        let alone = chunk.index.is_none() && chunk.reference.leaves().count() == 0;
        alone && chunk.dictionary.is_none() && chunk.null.is_none()
    };
    ensure(chunks.iter().all(plain), "places must be plain numbers")?;
    ensure(chunks.is_empty() || footer.order.keeps_input, "the file doesn't keep the input order")?;
    input.finish().map(|()| chunks)
}
