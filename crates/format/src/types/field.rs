//! The bytes of an Arrow field. They are a tenth of what Arrow's own flatbuffer takes, which
//! shows in a small table, and each column's can be read without the others.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::datatypes::DataType::{self, *};
use arrow::datatypes::IntervalUnit::{DayTime, MonthDayNano, YearMonth};
use arrow::datatypes::TimeUnit::{self, Microsecond, Millisecond, Nanosecond, Second};
use arrow::datatypes::{Field, FieldRef, UnionFields, UnionMode};
use colfold_codec::wire::Put;
use colfold_codec::{ByteList, Cursor, Error, Result, Selector, ensure};

use crate::limits;

/// The types without parameters; each one's id is its place here.
#[rustfmt::skip]
static SIMPLE: [DataType; 32] = [
    Null, Boolean, Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64,
    Float16, Float32, Float64, Date32, Date64,
    Time32(Second), Time32(Millisecond), Time64(Microsecond), Time64(Nanosecond),
    Duration(Second), Duration(Millisecond), Duration(Microsecond), Duration(Nanosecond),
    Interval(YearMonth), Interval(DayTime), Interval(MonthDayNano),
    Binary, LargeBinary, BinaryView, Utf8, LargeUtf8, Utf8View,
];
const UNITS: [TimeUnit; 4] = [Second, Millisecond, Microsecond, Nanosecond];

/// Appends a field, all but its name.
pub fn encode(field: &Field, out: &mut Vec<u8>) {
    let ordered = field.dict_is_ordered() == Some(true);
    let metadata: BTreeMap<_, _> = field.metadata().iter().collect();
    out.push(
        u8::from(field.is_nullable())
            | u8::from(ordered) << 1
            | u8::from(!metadata.is_empty()) << 2,
    );
    if !metadata.is_empty() {
        encode_metadata(metadata.into_iter(), out);
    }
    encode_type(field.data_type(), out);
}

/// Decodes a field that lies `depth` levels inside a column.
pub fn decode(input: &mut Cursor, name: &str, depth: usize) -> Result<Field> {
    let flags = input.count(7)?;
    let metadata = if flags & 4 != 0 { decode_metadata(input)? } else { BTreeMap::new() };
    let field = Field::new(name, decode_type(input, depth)?, flags & 1 != 0);
    let metadata: std::collections::HashMap<_, _> = metadata.into_iter().collect();
    Ok(field.with_dict_is_ordered(flags & 2 != 0).with_metadata(metadata))
}

pub(crate) fn encode_metadata<'a>(
    pairs: impl ExactSizeIterator<Item = (&'a String, &'a String)>,
    out: &mut Vec<u8>,
) {
    out.put_count(pairs.len());
    let texts = pairs.flat_map(|(key, value)| [key, value]).collect();
    out.extend(Selector::small().within_format(1).text(&texts).finish());
}

pub(crate) fn decode_metadata(input: &mut Cursor) -> Result<BTreeMap<String, String>> {
    let pairs = input.count(limits::METADATA_PAIRS)?;
    let mut texts = strings(&input.text(2 * pairs)?)?.into_iter();
    Ok(std::iter::from_fn(|| texts.next().zip(texts.next())).collect())
}

fn encode_child(field: &Field, out: &mut Vec<u8>) {
    out.put_blob(field.name().as_bytes());
    encode(field, out);
}

fn encode_type(data_type: &DataType, out: &mut Vec<u8>) {
    let with_child = |id: u8, child: &FieldRef, out: &mut Vec<u8>| {
        out.push(id);
        encode_child(child, out);
    };
    match data_type {
        Timestamp(unit, zone) => {
            out.extend([32, *unit as u8, zone.is_some().into()]);
            zone.iter().for_each(|zone| out.put_blob(zone.as_bytes()));
        }
        Decimal32(precision, scale) => out.extend([33, *precision, *scale as u8]),
        Decimal64(precision, scale) => out.extend([34, *precision, *scale as u8]),
        Decimal128(precision, scale) => out.extend([35, *precision, *scale as u8]),
        Decimal256(precision, scale) => out.extend([36, *precision, *scale as u8]),
        FixedSizeBinary(size) => {
            out.push(37);
            out.put_count(*size as usize);
        }
        List(item) => with_child(38, item, out),
        LargeList(item) => with_child(39, item, out),
        ListView(item) => with_child(40, item, out),
        LargeListView(item) => with_child(41, item, out),
        FixedSizeList(item, size) => {
            with_child(42, item, out);
            out.put_count(*size as usize);
        }
        Map(entries, sorted) => {
            with_child(43, entries, out);
            out.push((*sorted).into());
        }
        Struct(fields) => {
            out.push(44);
            out.put_count(fields.len());
            fields.iter().for_each(|field| encode_child(field, out));
        }
        Union(fields, mode) => {
            out.extend([45, (*mode == UnionMode::Dense).into()]);
            out.put_count(fields.len());
            fields.iter().for_each(|(id, field)| with_child(id as u8, field, out));
        }
        Dictionary(keys, values) => {
            out.push(46);
            encode_type(keys, out);
            encode_type(values, out);
        }
        RunEndEncoded(ends, values) => {
            with_child(47, ends, out);
            encode_child(values, out);
        }
        simple => out.push(SIMPLE.iter().position(|known| known == simple).unwrap_or(255) as u8),
    }
}

fn decode_type(input: &mut Cursor, depth: usize) -> Result<DataType> {
    ensure(depth <= limits::NESTING, "a type nests too deeply")?;
    let child = |input: &mut Cursor| {
        let name = input.string()?;
        decode(input, name, depth + 1).map(Arc::new)
    };
    let size = |input: &mut Cursor| input.count(i32::MAX as usize).map(|size| size as i32);
    let data_type = match input.byte()? {
        id @ ..32 => SIMPLE[usize::from(id)].clone(),
        32 => {
            let unit = UNITS[input.count(3)?];
            Timestamp(
                unit,
                (input.count(1)? == 1).then(|| input.string()).transpose()?.map(Into::into),
            )
        }
        33 => Decimal32(input.byte()?, input.byte()? as i8),
        34 => Decimal64(input.byte()?, input.byte()? as i8),
        35 => Decimal128(input.byte()?, input.byte()? as i8),
        36 => Decimal256(input.byte()?, input.byte()? as i8),
        37 => FixedSizeBinary(size(input)?),
        38 => List(child(input)?),
        39 => LargeList(child(input)?),
        40 => ListView(child(input)?),
        41 => LargeListView(child(input)?),
        42 => FixedSizeList(child(input)?, size(input)?),
        43 => Map(child(input)?, input.count(1)? == 1),
        44 => Struct(input.list(child)?.into()),
        45 => {
            let mode = [UnionMode::Sparse, UnionMode::Dense][input.count(1)?];
            let members = input.list(|input| Ok((input.count(127)? as i8, child(input)?)))?;
            let (ids, fields): (Vec<_>, Vec<_>) = members.into_iter().unzip();
            let fields = UnionFields::try_new(ids, fields);
            Union(fields.map_err(|_| Error::Invalid("a union's ids repeat"))?, mode)
        }
        46 => Dictionary(
            Box::new(decode_type(input, depth + 1)?),
            Box::new(decode_type(input, depth + 1)?),
        ),
        47 => RunEndEncoded(child(input)?, child(input)?),
        id => return Err(Error::Unknown { what: "type", id: id.into() }),
    };
    ensure(is_well_formed(&data_type), "a type is malformed")?;
    Ok(data_type)
}

/// Whether Arrow allows the type's parameters. Its children are not looked into.
pub(super) fn is_well_formed(data_type: &DataType) -> bool {
    match data_type {
        Dictionary(keys, _) => keys.is_dictionary_key_type(),
        RunEndEncoded(ends, _) => ends.data_type().is_run_ends_type() && !ends.is_nullable(),
        Map(entries, _) => matches!(entries.data_type(), Struct(fields) if fields.len() == 2),
        FixedSizeBinary(size) | FixedSizeList(_, size) => *size >= 0,
        Time32(_) | Time64(_) => SIMPLE.contains(data_type),
        _ => true,
    }
}

pub(crate) fn strings(list: &ByteList) -> Result<Vec<String>> {
    let string = |bytes| std::str::from_utf8(bytes).map(str::to_owned);
    list.iter()
        .map(|bytes| string(bytes).map_err(|_| Error::Invalid("a name is not UTF-8")))
        .collect()
}
