//! From decoded integers and byte strings to flat Arrow arrays.

use std::sync::Arc;

use arrow::array::{
    ArrayData, ArrayRef, FixedSizeBinaryArray, GenericByteArray, GenericByteViewArray, make_array,
};
use arrow::buffer::{Buffer, NullBuffer, OffsetBuffer, ScalarBuffer};
use arrow::datatypes::{
    ArrowNativeType, BinaryType, BinaryViewType, ByteArrayType, DataType, LargeBinaryType,
    LargeUtf8Type, StringViewType, Utf8Type, i256,
};
use colfold_codec::{ByteList, Error, Lane, Result, ensure};

use super::filler::bits;
use super::{ArrayFiller, Domain, Kind, wide_from_bytes};

pub(super) const UNSUITED: Error = Error::Invalid("values don't suit their type");

/// Where the lane holds the null marker, if it does anywhere.
pub fn nulls_of(lane: &Lane<i64>, null: Option<i64>) -> Option<NullBuffer> {
    let null = null?;
    Some(NullBuffer::new(bits(lane.mask(move |value| value != null), lane.len())))
        .filter(|nulls| nulls.null_count() > 0)
}

/// Refuses more values than a page can hold of a type whose size is fixed. Even a null of such a
/// type takes that room in Arrow, though it takes none in a file.
pub fn check_fixed_size(data_type: &DataType, len: usize) -> Result<()> {
    fn bytes(data_type: &DataType) -> usize {
        match data_type {
            &DataType::FixedSizeBinary(size) => size as usize,
            DataType::FixedSizeList(item, size) => {
                bytes(item.data_type()).max(1).saturating_mul(*size as usize)
            }
            DataType::Struct(fields) => {
                fields.iter().map(|it| bytes(it.data_type())).fold(0, usize::saturating_add)
            }
            DataType::Union(members, _) => {
                members.iter().map(|(_, it)| bytes(it.data_type())).fold(0, usize::saturating_add)
            }
            DataType::RunEndEncoded(_, values) => bytes(values.data_type()),
            other => other.primitive_width().unwrap_or(1),
        }
    }
    let total = bytes(data_type).saturating_mul(len);
    ensure(total <= colfold_codec::MAX_STREAM_BYTES, "a page is impossibly long")
}

pub(super) fn primitive(
    data_type: &DataType,
    len: usize,
    values: Buffer,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef> {
    let data = ArrayData::builder(data_type.clone()).len(len).add_buffer(values).nulls(nulls);
    data.build().map(make_array).map_err(|_| UNSUITED)
}

/// Integers as an array of a flat type.
pub fn ints_to_array(
    data_type: &DataType,
    domain: Domain,
    lane: &Lane<i64>,
    null: Option<i64>,
) -> Result<ArrayRef> {
    ArrayFiller::of_ints(data_type, domain, null, lane.len())?.fill(lane)
}

/// Like [`ints_to_array`], but where it can it makes the integers' own memory the array's.
pub fn ints_into_array(
    data_type: &DataType,
    domain: Domain,
    lane: Lane<i64>,
    null: Option<i64>,
) -> Result<ArrayRef> {
    if Kind::of(data_type) != Kind::Signed(8) {
        return ints_to_array(data_type, domain, &lane, null);
    }
    let (len, nulls) = (lane.len(), nulls_of(&lane, null));
    primitive(data_type, len, Buffer::from_vec(lane.into_flat()), nulls)
}

/// Byte strings as an array of a flat type.
pub fn text_to_array(
    data_type: &DataType,
    values: ByteList,
    nulls: Option<NullBuffer>,
) -> Result<ArrayRef> {
    let len = values.len();
    let sized = |size: usize| {
        let suits = |(row, value): (usize, &[u8])| {
            value.len() == size || nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
        };
        ensure(values.iter().enumerate().all(suits), "a value has the wrong size for its type")
    };
    Ok(match (data_type, Kind::of(data_type)) {
        (DataType::Utf8, _) => Arc::new(joined::<Utf8Type>(values, nulls)?),
        (DataType::LargeUtf8, _) => Arc::new(joined::<LargeUtf8Type>(values, nulls)?),
        (DataType::Binary, _) => Arc::new(joined::<BinaryType>(values, nulls)?),
        (DataType::LargeBinary, _) => Arc::new(joined::<LargeBinaryType>(values, nulls)?),
        (DataType::Utf8View, _) => Arc::new(GenericByteViewArray::<StringViewType>::from(
            &joined::<LargeUtf8Type>(values, nulls)?,
        )),
        (DataType::BinaryView, _) => Arc::new(GenericByteViewArray::<BinaryViewType>::from(
            &joined::<LargeBinaryType>(values, nulls)?,
        )),
        (&DataType::FixedSizeBinary(size), _) => {
            sized(size as usize)?;
            check_fixed_size(data_type, len)?;
            let mut data = Vec::with_capacity(len * size as usize);
            for (row, value) in values.iter().enumerate() {
                data.extend_from_slice(value);
                data.resize((row + 1) * size as usize, 0);
            }
            let array = FixedSizeBinaryArray::try_new_with_len(size, data.into(), nulls, len);
            Arc::new(array.map_err(|_| UNSUITED)?)
        }
        (_, Kind::Wide(width)) => {
            sized(width)?;
            let wide = values.iter().map(wide_from_bytes);
            let buffer = match width {
                16 => Buffer::from_vec(wide.map(i256::as_i128).collect()),
                _ => Buffer::from_vec(wide.collect()),
            };
            primitive(data_type, len, buffer, nulls)?
        }
        _ => return Err(UNSUITED),
    })
}

/// Checks that each value is UTF-8.
pub fn check_utf8(values: &ByteList) -> Result<()> {
    let data = values.data();
    let is_cut_well =
        |text: &str| values.offsets().iter().all(|&offset| text.is_char_boundary(offset as usize));
    let is_utf8 = data.is_ascii() || simdutf8::basic::from_utf8(data).is_ok_and(is_cut_well);
    ensure(is_utf8, "text is not UTF-8")
}

fn joined<T: ByteArrayType>(
    values: ByteList,
    nulls: Option<NullBuffer>,
) -> Result<GenericByteArray<T>> {
    if T::DATA_TYPE.is_string() {
        check_utf8(&values)?;
    }
    nulls
        .iter()
        .try_for_each(|nulls| (nulls.len() == values.len()).then_some(()).ok_or(UNSUITED))?;
    let (offsets, data) = values.into_parts();
    ensure(T::Offset::from_usize(data.len()).is_some(), "a page's text is too long for its type")?;
    let offsets: ScalarBuffer<T::Offset> =
        offsets.iter().map(|&end| T::Offset::usize_as(end as usize)).collect();
    // SAFETY: the offsets of a `ByteList` start at zero, never fall and end with the data, and
    // the values and the nulls were checked above.
    Ok(unsafe {
        GenericByteArray::new_unchecked(OffsetBuffer::new_unchecked(offsets), data.into(), nulls)
    })
}
