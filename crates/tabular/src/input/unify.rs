//! One schema for files whose columns differ in order, presence or width.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef, TimeUnit};
use colfold_format::metadata::field::{EXTENSION_METADATA, described, joined};
use colfold_format::metadata::geo;
use colfold_format::{Setting, message};
use indexmap::IndexMap;

use super::metadata;
use crate::error::{Error, Result};
use crate::note::Note;
use crate::types::marks::Mark;
use crate::types::nested::list_item;

/// A name, and how many earlier columns of the same file have it too.
type ColumnKey<'a> = (&'a str, usize);

fn column_keys<'a>(names: impl Iterator<Item = &'a str>) -> Vec<ColumnKey<'a>> {
    let mut seen = HashMap::new();
    names.map(|name| (name, *seen.entry(name).and_modify(|n| *n += 1).or_insert(0))).collect()
}

fn field_keys(fields: &Fields) -> Vec<ColumnKey<'_>> {
    column_keys(fields.iter().map(|field| field.name().as_str()))
}

/// For each field of `wanted`, its position in `present`.
pub(super) fn positions(wanted: &Fields, present: &Fields) -> Vec<Option<usize>> {
    let index: HashMap<_, _> = field_keys(present).into_iter().zip(0..).collect();
    field_keys(wanted).iter().map(|key| index.get(key).copied()).collect()
}

/// Columns come in order of first appearance. Metadata that can't be kept gets a note.
pub(super) fn unify(files: &[(&Path, SchemaRef)], notes: &mut Vec<Note>) -> Result<Schema> {
    check_shapes(files)?;
    let mut columns: IndexMap<ColumnKey, (Field, usize)> = IndexMap::new();
    for (index, (_, schema)) in files.iter().enumerate() {
        for (key, field) in field_keys(schema.fields()).into_iter().zip(schema.fields()) {
            match columns.get_mut(&key) {
                Some((merged, count)) => {
                    *merged = merge_field(merged, field)
                        .ok_or_else(|| conflict(&files[..=index], key, field))?;
                    *count += 1;
                }
                None => drop(columns.insert(key, (field.as_ref().clone(), 1))),
            }
        }
    }
    let fields = columns.into_values().map(|(field, count)| {
        let nullable = field.is_nullable() || count < files.len();
        field.with_nullable(nullable)
    });
    let fields: Fields = fields.collect();
    for (path, schema) in files {
        metadata::note_field_losses(path, schema.fields(), &fields, notes);
    }
    Ok(Schema::new_with_metadata(fields, metadata::merge(files, notes)))
}

/// Blames the last of `files`, and the first earlier one that its `field` clashes with.
fn conflict(files: &[(&Path, SchemaRef)], key: ColumnKey, field: &Field) -> Error {
    let side = |(path, schema): &(&Path, SchemaRef)| {
        let found = schema.fields().iter().filter(|field| field.name() == key.0).nth(key.1)?;
        Some((path.to_path_buf(), Field::clone(found)))
    };
    let sides: Vec<_> = files.iter().filter_map(side).collect();
    let earlier = sides.iter().find(|(_, other)| merge_field(other, field).is_none());
    let ((path, other), (last, _)) = (earlier.unwrap_or(&sides[0]), &sides[sides.len() - 1]);
    let (name, ours, theirs) = (key.0, described(other), described(field));
    let cause = format!(
        "column {name:?} is {ours} in {} but {theirs} in {}",
        path.display(),
        last.display()
    );
    Error::Refused(match joined(other, field) {
        Some(_) => {
            message![
                cause,
                "; choose one type with ",
                Setting::new("types").for_column(name, "TYPE")
            ]
        }
        None => message![cause, "; convert them apart"],
    })
}

/// Refuses files whose shapes have different coordinate systems.
fn check_shapes(files: &[(&Path, SchemaRef)]) -> Result<()> {
    let mut described = files.iter().filter(|(_, schema)| schema.metadata().contains_key(geo::KEY));
    let Some((first, model)) = described.next() else { return Ok(()) };
    let clash = described.find_map(|(path, schema)| Some((geo::clash(model, schema)?, path)));
    clash.map_or(Ok(()), |(name, path)| {
        let (first, path) = (first.display(), path.display());
        Err(Error::Refused(message![format!(
            "column {name:?} has one coordinate system in {first} and another in {path}; \
             convert them apart"
        )]))
    })
}

fn merge_field(a: &Field, b: &Field) -> Option<Field> {
    if a == b {
        return Some(a.clone());
    }
    let (a_null, b_null) = (a.data_type().is_null(), b.data_type().is_null());
    let mut metadata = joined(a, b)?;
    metadata.retain(|key, value| {
        b_null || key == EXTENSION_METADATA || b.metadata().get(key) == Some(&*value)
    });
    let mut merged = a.clone().with_data_type(merge_type(a.data_type(), b.data_type())?);
    // INT96 is read in microseconds only where its dates are beyond the reach of nanoseconds.
    if let DataType::Timestamp(_, zone) = merged.data_type()
        && a.data_type() != b.data_type()
        && [a, b].map(Mark::of) == [Some(Mark::Int96); 2]
    {
        merged.set_data_type(DataType::Timestamp(TimeUnit::Microsecond, zone.clone()));
    }
    Some(
        merged
            .with_nullable(a.is_nullable() || b.is_nullable() || a_null || b_null)
            .with_metadata(metadata),
    )
}

fn merge_type(a: &DataType, b: &DataType) -> Option<DataType> {
    if a == b {
        return Some(a.clone());
    }
    merge_ordered(a, b, false).or_else(|| merge_ordered(b, a, true))
}

/// The rules for two different types, each written for one order of its arguments.
fn merge_ordered(a: &DataType, b: &DataType, swapped: bool) -> Option<DataType> {
    use DataType::*;
    // Children merge in the files' order, which decides the order of a struct's fields.
    let child = |x: &FieldRef, y: &FieldRef| {
        if swapped { merge_field(y, x) } else { merge_field(x, y) }.map(Arc::new)
    };
    Some(match (a, b) {
        (Null, _) => b.clone(),
        (Dictionary(key_a, value_a), Dictionary(key_b, value_b)) if !swapped => {
            let key = merge_type(key_a, key_b).filter(DataType::is_integer).unwrap_or(Int64);
            Dictionary(Box::new(key), Box::new(merge_type(value_a, value_b)?))
        }
        (Struct(x), Struct(y)) if !swapped => Struct(merge_struct(x, y)?),
        (Map(x, sorted_x), Map(y, sorted_y)) if !swapped => {
            Map(merge_entries(x, y)?, *sorted_x && *sorted_y)
        }
        (FixedSizeList(x, n), FixedSizeList(y, m)) if n == m && !swapped => {
            FixedSizeList(child(x, y)?, *n)
        }
        (Dictionary(..), Dictionary(..)) | (_, Null) => return None,
        (Dictionary(_, values), _) => merge_type(values, b)?,
        (RunEndEncoded(_, values), _) => merge_type(values.data_type(), b)?,
        _ if !swapped && list_item(a).is_some() => {
            let item = child(list_item(a)?, list_item(b)?)?;
            let large = [a, b].iter().any(|list| matches!(list, LargeList(_) | LargeListView(_)));
            if large { LargeList(item) } else { List(item) }
        }
        _ if a.is_numeric() && b.is_numeric() => merge_numbers(a, b)?,
        (Utf8, Utf8View) => Utf8View,
        (LargeUtf8, Utf8 | Utf8View) => LargeUtf8,
        (Binary | FixedSizeBinary(_), FixedSizeBinary(_)) => Binary,
        (BinaryView, Binary | FixedSizeBinary(_)) => BinaryView,
        (LargeBinary, Binary | BinaryView | FixedSizeBinary(_)) => LargeBinary,
        (Date32, Date64) => Date64,
        (Date32 | Date64, Timestamp(_, None)) => b.clone(),
        (Timestamp(x, zone_x), Timestamp(y, zone_y)) if zone_x == zone_y => {
            Timestamp(*x.max(y), zone_x.clone())
        }
        (Timestamp(x, Some(_)), Timestamp(y, Some(_))) => Timestamp(*x.max(y), Some("UTC".into())),
        (Duration(x), Duration(y)) => Duration(*x.max(y)),
        (Time32(_), Time32(_)) => Time32(TimeUnit::Millisecond),
        (Time32(x) | Time64(x), Time64(y)) => Time64(*x.max(y)),
        _ => return None,
    })
}

fn merge_struct(a: &Fields, b: &Fields) -> Option<Fields> {
    let optional = |field: &FieldRef| field.as_ref().clone().with_nullable(true);
    let mut merged = Vec::new();
    for (field, in_b) in a.iter().zip(positions(a, b)) {
        merged.push(match in_b {
            Some(index) => merge_field(field, &b[index])?,
            None => optional(field),
        });
    }
    let only_in_b = b.iter().zip(positions(b, a)).filter(|(_, in_a)| in_a.is_none());
    merged.extend(only_in_b.map(|(field, _)| optional(field)));
    Some(merged.into())
}

/// Writers name a map's key and value as they like, so these match by position.
fn merge_entries(a: &Field, b: &Field) -> Option<FieldRef> {
    let (DataType::Struct(x), DataType::Struct(y)) = (a.data_type(), b.data_type()) else {
        return None;
    };
    let pair = x.iter().zip(y).map(|(x, y)| merge_field(x, y)).collect::<Option<Fields>>()?;
    Some(Arc::new(a.clone().with_data_type(DataType::Struct(pair))))
}

fn merge_numbers(a: &DataType, b: &DataType) -> Option<DataType> {
    use DataType::*;
    let (width_a, width_b) = (a.primitive_width()?, b.primitive_width()?);
    let wider = if width_a >= width_b { a } else { b };
    if a.is_floating() || b.is_floating() {
        // Whether each integer or decimal survives as a float is checked as it is read.
        return Some(if a.is_floating() && b.is_floating() { wider.clone() } else { Float64 });
    }
    if a.is_integer() && b.is_integer() {
        let same_sign = a.is_signed_integer() == b.is_signed_integer();
        if same_sign || (width_a != width_b && wider.is_signed_integer()) {
            return Some(wider.clone());
        }
        return Some(match width_a.max(width_b) {
            1 => Int16,
            2 => Int32,
            4 => Int64,
            _ => Decimal128(20, 0),
        });
    }
    let digits = |number: &DataType| match *number {
        Decimal32(p, s) | Decimal64(p, s) | Decimal128(p, s) | Decimal256(p, s) => {
            (i16::from(p) - i16::from(s), s)
        }
        Int8 | UInt8 => (3, 0),
        Int16 | UInt16 => (5, 0),
        Int32 | UInt32 => (10, 0),
        Int64 => (19, 0),
        _ => (20, 0),
    };
    let ((whole_a, scale_a), (whole_b, scale_b)) = (digits(a), digits(b));
    let scale = scale_a.max(scale_b);
    match whole_a.max(whole_b) + i16::from(scale) {
        precision @ 1..=38 => Some(Decimal128(precision as u8, scale)),
        precision @ 39..=76 => Some(Decimal256(precision as u8, scale)),
        _ => None,
    }
}
