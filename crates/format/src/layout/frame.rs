//! The two ends of a file, and the checksummed blocks between them.

use std::ops::Range;

use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Result, ensure};

/// The version of the format that this code writes.
pub const VERSION: u16 = 1;
const MAGIC: [u8; 4] = *b"CFLD";
/// The first bytes of every file: the magic and the version.
pub const HEADER: [u8; 6] = [MAGIC[0], MAGIC[1], MAGIC[2], MAGIC[3], VERSION as u8, 0];
/// The length of a [`Trailer`].
pub const TRAILER_LEN: usize = 14;

/// A stretch of the file and its checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Block {
    /// Where it starts in the file.
    pub offset: u64,
    /// Its length.
    pub len: u64,
    /// The CRC-32C of its bytes.
    pub checksum: u32,
}

impl Block {
    /// Describes these bytes, for a place that isn't known yet.
    pub fn of(bytes: &[u8]) -> Block {
        Block { offset: 0, len: bytes.len() as u64, checksum: crc_fast::crc32_iscsi(bytes) }
    }

    /// Its bytes' place in the file.
    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.len
    }

    /// Checks bytes that were read from its place.
    pub fn check(&self, bytes: &[u8]) -> Result<()> {
        // Fuzzers must get past the checksums to reach the decoders.
        let intact = cfg!(fuzzing) || crc_fast::crc32_iscsi(bytes) == self.checksum;
        ensure(intact && bytes.len() as u64 == self.len, "the checksum doesn't match")
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.put_uint(self.len);
        if self.len > 0 {
            out.extend(self.checksum.to_le_bytes());
        }
    }

    /// Decodes the block that starts `space`, and moves `space` past it.
    #[inline]
    pub(super) fn decode(input: &mut Cursor, space: &mut Range<u64>) -> Result<Block> {
        let (offset, len) = (space.start, input.uint()?);
        ensure(len <= space.end.saturating_sub(offset), "a block lies outside the file")?;
        space.start += len;
        let checksum = if len > 0 { u32::from_le_bytes(input.array()?) } else { 0 };
        Ok(Block { offset, len, checksum })
    }
}

/// The last bytes of a file, which say where the footer is.
pub struct Trailer;

impl Trailer {
    /// The trailer for a footer of less than 4 GiB.
    pub fn encode(footer: &[u8]) -> Vec<u8> {
        let block = Block::of(footer);
        let (len, checksum) = ((block.len as u32).to_le_bytes(), block.checksum.to_le_bytes());
        [&len[..], &checksum, &VERSION.to_le_bytes(), &MAGIC].concat()
    }

    /// Whether these first bytes of a file could be those of a colfold file.
    pub fn starts_file(head: &[u8]) -> bool {
        !head.is_empty() && head.iter().zip(MAGIC).all(|(&found, magic)| found == magic)
    }

    /// The version that the last bytes of a file give, in any version. `None` if they have no magic.
    pub fn version(tail: &[u8]) -> Option<u16> {
        tail.strip_suffix(&MAGIC)?.last_chunk().copied().map(u16::from_le_bytes)
    }

    /// The footer's block, from the last bytes of a file of this version and of `file_len` bytes.
    pub fn decode(tail: &[u8], file_len: u64) -> Result<Block> {
        let input = &mut Cursor::new(&tail[tail.len().saturating_sub(TRAILER_LEN)..]);
        let len = u64::from(u32::from_le_bytes(input.array()?));
        let fits = len + (HEADER.len() + TRAILER_LEN) as u64 <= file_len;
        ensure(fits, "the footer is longer than the file")?;
        let offset = file_len - TRAILER_LEN as u64 - len;
        Ok(Block { offset, len, checksum: u32::from_le_bytes(input.array()?) })
    }
}
