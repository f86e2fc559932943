//! A decoded dictionary, ready to turn codes into Arrow arrays.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, GenericByteArray, UInt32Array};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{
    ArrowNativeType, BinaryType, ByteArrayType, DataType, LargeBinaryType, LargeUtf8Type, Utf8Type,
};
use colfold_codec::{ByteList, Error, Lane, MAX_STREAM_BYTES, Result, ensure, math};

use super::arrays::{buffer, primitive};
use super::flatten::raw;
use super::{Flat, Kind, nulls_of};

/// Entries are copied in blocks of this many bytes.
const BLOCK: usize = 32;

/// The values of a chunk in order. The code after the last stands for a null.
pub struct Dictionary {
    /// The entries, none of them null.
    pub entries: Flat,
    /// The entries as an array, and then a null.
    pub array: ArrayRef,
    /// For text: the entries' bytes with a block to spare, and where each starts and how long it is.
    padded: Vec<u8>,
    spans: Vec<(u32, u32)>,
}

impl Dictionary {
    /// Checks that the entries ascend and suit their type.
    pub fn new(entries: Flat, data_type: &DataType) -> Result<Dictionary> {
        let (mut padded, mut spans) = (Vec::new(), Vec::new());
        let (ascending, with_null) = match &entries {
            &Flat::Ints { ref values, domain, .. } => {
                let null = super::unused_value(values);
                let with_null = [values.as_slice(), &[null]].concat();
                (
                    values.is_sorted_by(|a, b| a < b),
                    Flat::Ints { values: with_null, domain, null: Some(null) },
                )
            }
            Flat::Text { values, .. } => {
                let mut with_null: ByteList = values.clone();
                with_null.push(&[]);
                padded = [values.data(), &[0; BLOCK]].concat();
                spans = with_null
                    .offsets()
                    .windows(2)
                    .map(|at| (at[0] as u32, (at[1] - at[0]) as u32))
                    .collect();
                let nulls = Some((0..=values.len()).map(|code| code < values.len()).collect());
                (values.iter().is_sorted_by(|a, b| a < b), Flat::Text { values: with_null, nulls })
            }
        };
        ensure(ascending, "a dictionary is not sorted")?;
        Ok(Dictionary { entries, array: with_null.into_array(data_type)?, padded, spans })
    }

    /// The values that the codes stand for.
    pub fn gather(&self, codes: &Lane<i64>) -> Result<ArrayRef> {
        ensure(math::all_below(codes.values(), self.array.len()), "a code is past the dictionary")?;
        let nulls = || nulls_of(codes, Some(self.entries.len() as i64));
        let data_type = self.array.data_type();
        let values = match (data_type, data_type.primitive_width()) {
            (DataType::Utf8, _) => return self.gather_text::<Utf8Type>(codes, nulls()),
            (DataType::LargeUtf8, _) => return self.gather_text::<LargeUtf8Type>(codes, nulls()),
            (DataType::Binary, _) => return self.gather_text::<BinaryType>(codes, nulls()),
            (DataType::LargeBinary, _) => {
                return self.gather_text::<LargeBinaryType>(codes, nulls());
            }
            (_, Some(4)) => self.gather_primitive::<u32>(codes),
            (_, Some(8)) => self.gather_primitive::<u64>(codes),
            (DataType::Decimal128(..), _) => self.gather_primitive::<i128>(codes),
            _ => {
                if Kind::of(data_type) == Kind::Bytes {
                    self.text_len(codes)?;
                }
                return Self::take(&self.array, codes);
            }
        };
        primitive(data_type, codes.len(), values, nulls())
    }

    /// The elements of any array at these codes.
    pub fn take(array: &ArrayRef, codes: &Lane<i64>) -> Result<ArrayRef> {
        ensure(math::all_below(codes.values(), array.len()), "a code is past the dictionary")?;
        super::check_fixed_size(array.data_type(), codes.len())?;
        let indices = UInt32Array::from(codes.map(|code| code as u32).into_flat());
        arrow::compute::take(array, &indices, None)
            .map_err(|_| Error::Invalid("a page is impossibly long"))
    }

    fn gather_primitive<T: ArrowNativeType>(&self, codes: &Lane<i64>) -> arrow::buffer::Buffer {
        let entries = raw::<T>(&self.array);
        let entries: &[T] = &entries;
        buffer(codes, |code| entries[code as usize])
    }

    /// The byte strings that the codes stand for; empty for a null.
    pub fn text(&self, codes: &Lane<i64>) -> Result<ByteList> {
        ensure(math::all_below(codes.values(), self.spans.len()), "a code is past the dictionary")?;
        self.text_len(codes)?;
        let span = |&code: &i64| self.spans[code as usize];
        let entry = |(start, len): (u32, u32)| &self.padded[start as usize..][..len as usize];
        Ok(codes.flat().iter().map(span).map(entry).collect())
    }

    /// The bytes of the text that codes within the dictionary stand for.
    fn text_len(&self, codes: &Lane<i64>) -> Result<usize> {
        let mut total = 0;
        codes.for_each_run(|code, rows| {
            total += self.spans[code as usize].1 as usize * rows as usize
        });
        ensure(total <= MAX_STREAM_BYTES, "a page's text is impossibly long")?;
        Ok(total)
    }

    fn gather_text<T: ByteArrayType>(
        &self,
        codes: &Lane<i64>,
        nulls: Option<NullBuffer>,
    ) -> Result<ArrayRef> {
        let total = self.text_len(codes)?;
        let codes = codes.flat();
        let mut data: Vec<u8> = Vec::with_capacity(total + BLOCK);
        let mut offsets = Vec::with_capacity(codes.len() + 1);
        let (from, to, mut end) = (self.padded.as_ptr(), data.as_mut_ptr(), 0);
        offsets.push(T::Offset::usize_as(0));
        offsets.extend(codes.iter().map(|&code| {
            let (start, len) = self.spans[code as usize];
            // SAFETY: each span lies within `padded`, the lengths add up to `total`, and both
            // buffers have a block to spare.
            unsafe {
                let (from, to) = (from.add(start as usize), to.add(end));
                std::ptr::copy_nonoverlapping(from, to, BLOCK);
                if len as usize > BLOCK {
                    std::ptr::copy_nonoverlapping(from, to, len as usize);
                }
            }
            end += len as usize;
            T::Offset::usize_as(end)
        }));
        // SAFETY: `total` bytes were written. They are whole entries, which `new` found to suit
        // the type, and the offsets are their ends.
        Ok(Arc::new(unsafe {
            data.set_len(total);
            let offsets = OffsetBuffer::new_unchecked(offsets.into());
            GenericByteArray::<T>::new_unchecked(offsets, data.into(), nulls)
        }))
    }
}
