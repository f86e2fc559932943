//! From flat Arrow arrays to integers and byte strings. `arrays` is the way back.

use arrow::array::{Array, AsArray, GenericByteArray, NullBufferBuilder};
use arrow::buffer::ScalarBuffer;
use arrow::datatypes::{ArrowNativeType, ByteArrayType, DataType, i256};
use colfold_codec::float::Float;
use colfold_codec::{ByteList, STRETCH};

use super::{Domain, Flat, Kind, LeafArray, unused_value, wide_to_bytes};

impl Flat {
    /// The values of these arrays, one after the other, in the narrowest domain that holds them.
    pub fn of(kind: Kind, parts: &[LeafArray]) -> Flat {
        let len = parts.iter().map(|part| part.array.len()).sum();
        let mut nulls = NullBufferBuilder::new(len);
        for part in parts {
            match part.nulls.as_ref().filter(|nulls| nulls.null_count() > 0) {
                Some(part_nulls) => nulls.append_buffer(part_nulls),
                None => nulls.append_n_non_nulls(part.array.len()),
            }
        }
        let nulls = nulls.finish();
        let mut values = Vec::with_capacity(if kind == Kind::Bytes { 0 } else { len });
        if !parts.iter().all(|part| append_ints(kind, part, &mut values)) || kind == Kind::Bytes {
            return Flat::Text { values: text_of(kind, parts, len), nulls };
        }
        // Nulls first take a true value, so that they don't affect the domain or the marker.
        let null_rows = nulls.as_ref().map(|nulls| !nulls.inner());
        let fill = |values: &mut [i64], with: i64| {
            null_rows.iter().flat_map(|rows| rows.set_indices()).for_each(|row| values[row] = with);
        };
        let first_valid = nulls.as_ref().and_then(|nulls| nulls.valid_indices().next());
        let stand_in = first_valid.map_or(0, |row| values[row]);
        fill(&mut values, stand_in);
        let domain = match kind {
            Kind::Wide(_) => Domain::Narrow,
            Kind::Float(float) => {
                to_digits(float, &mut values).map_or(Domain::Native, Domain::Digits)
            }
            _ => Domain::Native,
        };
        let null = nulls.map(|_| unused_value(&values));
        fill(&mut values, null.unwrap_or(0));
        Flat::Ints { values, domain, null }
    }
}

/// The values of a primitive array, as any type of the same width.
pub(super) fn raw<T: ArrowNativeType>(array: &dyn Array) -> ScalarBuffer<T> {
    let data = array.to_data();
    ScalarBuffer::new(data.buffers()[0].clone(), data.offset(), data.len())
}

/// Appends the values as integers, if they fit.
fn append_ints(kind: Kind, part: &LeafArray, out: &mut Vec<i64>) -> bool {
    fn widen<T: ArrowNativeType>(
        array: &dyn Array,
        out: &mut Vec<i64>,
        widen: impl FnMut(T) -> i64,
    ) {
        out.extend(raw::<T>(array).iter().copied().map(widen));
    }
    let array = part.array.as_ref();
    let mut fits = true;
    match kind {
        Kind::Null => out.resize(out.len() + array.len(), 0),
        Kind::Bool => out.extend(array.as_boolean().values().iter().map(i64::from)),
        Kind::Signed(1) => widen::<i8>(array, out, i64::from),
        Kind::Signed(2) => widen::<i16>(array, out, i64::from),
        Kind::Signed(4) => widen::<i32>(array, out, i64::from),
        Kind::Signed(_) => out.extend_from_slice(&raw::<i64>(array)),
        Kind::Unsigned(1) => widen::<u8>(array, out, i64::from),
        Kind::Unsigned(2) => widen::<u16>(array, out, i64::from),
        Kind::Unsigned(4) => widen::<u32>(array, out, i64::from),
        Kind::Unsigned(_) => widen::<i64>(array, out, |value| value ^ i64::MIN),
        Kind::Float(Float::Half) => {
            widen::<u16>(array, out, |bits| Float::Half.ordinal(bits.into()))
        }
        Kind::Float(Float::Single) => {
            widen::<u32>(array, out, |bits| Float::Single.ordinal(bits.into()))
        }
        Kind::Float(Float::Double) => widen::<u64>(array, out, |bits| Float::Double.ordinal(bits)),
        Kind::Wide(width) => {
            let narrow = wide_values(array, width).map(|value| {
                let (low, high) = value.to_parts();
                fits &= low as i128 == i128::from(low as i64) && high == low as i128 >> 127;
                low as i64
            });
            out.extend(narrow);
        }
        Kind::Bytes => {}
    }
    fits
}

/// Read as words, as an interval's buffer need not be aligned for `i128`.
fn wide_values(array: &dyn Array, width: usize) -> impl Iterator<Item = i256> {
    let data = array.to_data();
    let words = width / 8;
    let raw = ScalarBuffer::<u64>::new(
        data.buffers()[0].clone(),
        data.offset() * words,
        data.len() * words,
    );
    (0..data.len()).map(move |row| {
        let half = |at: usize| u128::from(raw[at]) | u128::from(raw[at + 1]) << 64;
        match words {
            2 => i256::from_i128(half(2 * row) as i128),
            _ => i256::from_parts(half(4 * row), half(4 * row + 2) as i128),
        }
    })
}

/// Turns ordinals into decimal digits, if all are decimals with few enough, and gives the places.
fn to_digits(float: Float, values: &mut [i64]) -> Option<u8> {
    // With more digits than this, they would take more bits than the float's own.
    let limit: u64 = match float {
        Float::Half => return None,
        Float::Single => 1 << 22,
        Float::Double => 1 << 48,
    };
    let mut places = 0;
    // Values that were checked with fewer places are checked again with the last.
    let mut unsure = 0;
    for (index, block) in values.chunks(STRETCH).enumerate() {
        if !float.are_decimals(block, places, limit) {
            for &value in block {
                if float.exact_digits(value, places).is_none() {
                    places = float.places(value).filter(|&needed| needed > places)?;
                }
            }
            unsure = index * STRETCH + block.len();
            float.are_decimals(block, places, limit).then_some(())?;
        }
    }
    float.are_decimals(&values[..unsure], places, limit).then(|| {
        float.to_digits(values, places);
        places
    })
}

fn text_of(kind: Kind, parts: &[LeafArray], len: usize) -> ByteList {
    fn joined<T: ByteArrayType>(array: &GenericByteArray<T>, part: &LeafArray, out: &mut ByteList) {
        let offsets = array.value_offsets();
        let (start, end) = (offsets[0].as_usize(), offsets[array.len()].as_usize());
        let mut null_rows =
            part.nulls.iter().flatten().zip(offsets.windows(2)).filter(|(valid, _)| !valid);
        if null_rows.any(|(_, span)| span[0] != span[1]) {
            return each(part, out, |row| array.value(row).as_ref());
        }
        let ends = offsets[1..].iter().map(|end| (end.as_usize() - start) as i64);
        out.extend_joined(&array.value_data()[start..end], ends);
    }
    fn each<'a>(part: &LeafArray, out: &mut ByteList, value: impl Fn(usize) -> &'a [u8]) {
        (0..part.array.len())
            .for_each(|row| out.push(if part.is_null(row) { &[] } else { value(row) }));
    }
    let mut out = ByteList::with_capacity(len, parts.iter().map(LeafArray::text_bytes).sum());
    for part in parts {
        let array = &part.array;
        match (array.data_type(), kind) {
            (DataType::Utf8, _) => joined(array.as_string::<i32>(), part, &mut out),
            (DataType::LargeUtf8, _) => joined(array.as_string::<i64>(), part, &mut out),
            (DataType::Binary, _) => joined(array.as_binary::<i32>(), part, &mut out),
            (DataType::LargeBinary, _) => joined(array.as_binary::<i64>(), part, &mut out),
            (DataType::Utf8View, _) => {
                let array = array.as_string_view();
                each(part, &mut out, |row| array.value(row).as_bytes());
            }
            (DataType::BinaryView, _) => {
                let array = array.as_binary_view();
                each(part, &mut out, |row| array.value(row));
            }
            (_, Kind::Wide(width)) => {
                wide_values(array, width).enumerate().for_each(|(row, value)| {
                    let bytes = wide_to_bytes(value, width);
                    out.push(if part.is_null(row) { &[] } else { bytes.as_ref() });
                })
            }
            _ => {
                let array = array.as_fixed_size_binary();
                each(part, &mut out, |row| array.value(row));
            }
        }
    }
    out
}

impl LeafArray {
    fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    /// The bytes of its values, if they may be byte strings.
    pub fn text_bytes(&self) -> usize {
        fn span<O: ArrowNativeType>(offsets: &[O]) -> usize {
            offsets[offsets.len() - 1].as_usize() - offsets[0].as_usize()
        }
        let array = &self.array;
        match array.data_type() {
            DataType::Utf8 => span(array.as_string::<i32>().value_offsets()),
            DataType::LargeUtf8 => span(array.as_string::<i64>().value_offsets()),
            DataType::Binary => span(array.as_binary::<i32>().value_offsets()),
            DataType::LargeBinary => span(array.as_binary::<i64>().value_offsets()),
            DataType::Utf8View => array.as_string_view().lengths().map(|len| len as usize).sum(),
            DataType::BinaryView => array.as_binary_view().lengths().map(|len| len as usize).sum(),
            DataType::FixedSizeBinary(size) => array.len() * *size as usize,
            other => array.len() * other.primitive_width().filter(|&width| width > 8).unwrap_or(0),
        }
    }
}
