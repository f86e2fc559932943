//! Quick copies of short pieces of text.

use std::ops::Range;

/// A piece of up to this length is copied as a block of this length, without a call or a loop.
pub const SHORT_COPY: usize = 32;

/// Appends `from[span]`. It doesn't reallocate if `out` has [`SHORT_COPY`] bytes to spare.
#[inline(always)]
pub fn append(out: &mut Vec<u8>, from: &[u8], span: Range<usize>) {
    let (len, block) = (span.len(), from[span.start..].first_chunk::<SHORT_COPY>());
    match (block, out.spare_capacity_mut().first_chunk_mut::<SHORT_COPY>()) {
        (Some(block), Some(slot)) if len <= SHORT_COPY => {
            slot.write_copy_of_slice(block);
            // SAFETY: at least `len` bytes after the vector's end were just written.
            unsafe { out.set_len(out.len() + len) };
        }
        _ => append_exactly(out, &from[span]),
    }
}

/// Inlined, it would be merged with the copy of a block into one call of `memcpy`.
#[inline(never)]
fn append_exactly(out: &mut Vec<u8>, piece: &[u8]) {
    out.extend_from_slice(piece);
}
