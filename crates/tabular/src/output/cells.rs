//! The values of any Arrow array as text. Nested values are written as JSON.

use std::io::Write;
use std::ops::Range;

use arrow::array::{
    Array, ArrayRef, AsArray, OffsetSizeTrait, RecordBatch, UnionArray, downcast_run_array,
};
use arrow::buffer::NullBuffer;
use arrow::datatypes::{DataType, Field, Fields};
use rayon::prelude::*;

use super::spelling::LeafText;
use crate::error::Fault;
use crate::guard::guarded;
use crate::types::nested::children;

/// What a value's text is, for deciding how to quote and align it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Class {
    Number,
    Bool,
    /// A date, time or timestamp.
    Moment,
    /// Anything that a reader of the text would take for a string.
    Text,
}

impl Class {
    pub fn of(data_type: &DataType) -> Self {
        use DataType::*;
        match data_type {
            Dictionary(_, values) => Self::of(values),
            RunEndEncoded(_, values) => Self::of(values.data_type()),
            Boolean => Self::Bool,
            Date32 | Date64 | Time32(_) | Time64(_) | Timestamp(..) => Self::Moment,
            number if number.is_numeric() => Self::Number,
            _ => Self::Text,
        }
    }
}

type RowMap<'a, T> = Box<dyn Fn(usize) -> T + 'a>;

enum CellNode<'a> {
    Leaf(LeafText<'a>, Class),
    /// A dictionary, run-end or union array: each row is a row of one of the children.
    Indirect(RowMap<'a, (usize, usize)>, Vec<Cells<'a>>),
    List(RowMap<'a, Range<usize>>, Box<Cells<'a>>),
    Struct(Vec<(String, Cells<'a>)>),
    Map(RowMap<'a, Range<usize>>, Box<[Cells<'a>; 2]>),
}

pub(super) struct Cells<'a> {
    nulls: Option<NullBuffer>,
    node: CellNode<'a>,
}

impl<'a> Cells<'a> {
    /// `field` is the nearest around the array, and says what its values stand for.
    fn new(array: &'a dyn Array, field: &Field) -> Result<Self, Fault> {
        let inner = children(array.data_type()).and_then(|it| it.first()).map_or(field, |it| it);
        let child = |array: &'a ArrayRef| Self::new(array.as_ref(), inner);
        let list = |ranges: RowMap<'a, Range<usize>>, items| {
            child(items).map(|items| CellNode::List(ranges, Box::new(items)))
        };
        let node = match array.data_type() {
            DataType::Dictionary(..) => {
                let dictionary = array.as_any_dictionary();
                let keys = if dictionary.values().is_empty() {
                    Vec::new()
                } else {
                    dictionary.normalized_keys()
                };
                CellNode::Indirect(
                    Box::new(move |row| (0, keys[row])),
                    vec![child(dictionary.values())?],
                )
            }
            DataType::RunEndEncoded(..) => downcast_run_array! {
                array => CellNode::Indirect(Box::new(move |row| (0, array.get_physical_index(row))), vec![child(array.values())?]),
                other => return Err(Fault::new(format!("{other} has run ends of an invalid type"))),
            },
            DataType::Union(fields, _) => {
                let union: &UnionArray = array.as_union();
                let children = fields
                    .iter()
                    .map(|(id, member)| Self::new(union.child(id), member))
                    .collect::<Result<_, _>>()?;
                let position = move |row| {
                    fields.iter().position(|(id, _)| id == union.type_id(row)).unwrap_or(0)
                };
                CellNode::Indirect(
                    Box::new(move |row| (position(row), union.value_offset(row))),
                    children,
                )
            }
            DataType::List(_) => {
                list(between(array.as_list::<i32>().offsets()), array.as_list::<i32>().values())?
            }
            DataType::LargeList(_) => {
                list(between(array.as_list::<i64>().offsets()), array.as_list::<i64>().values())?
            }
            DataType::ListView(_) => {
                list(views::<i32>(array), array.as_list_view::<i32>().values())?
            }
            DataType::LargeListView(_) => {
                list(views::<i64>(array), array.as_list_view::<i64>().values())?
            }
            DataType::FixedSizeList(_, size) => {
                let size = *size as usize;
                list(
                    Box::new(move |row| row * size..(row + 1) * size),
                    array.as_fixed_size_list().values(),
                )?
            }
            DataType::Map(..) => {
                let map = array.as_map();
                let (key, value) = map.entries_fields();
                let pair = [Self::new(map.keys(), key)?, Self::new(map.values(), value)?];
                CellNode::Map(between(map.offsets()), Box::new(pair))
            }
            DataType::Struct(fields) => Self::members(fields, array.as_struct().columns())?,
            leaf => CellNode::Leaf(LeafText::new(array, field)?, Class::of(leaf)),
        };
        Ok(Self { nulls: array.logical_nulls(), node })
    }

    /// The rows of a batch, as objects.
    pub fn of_rows(batch: &'a RecordBatch) -> Result<Self, Fault> {
        Ok(Self { nulls: None, node: Self::members(batch.schema_ref().fields(), batch.columns())? })
    }

    pub fn of_columns(batch: &'a RecordBatch) -> Result<Vec<Self>, Fault> {
        let columns = batch.columns().iter().zip(batch.schema_ref().fields());
        columns.map(|(column, field)| Self::new(column, field)).collect()
    }

    fn members(fields: &Fields, columns: &'a [ArrayRef]) -> Result<CellNode<'a>, Fault> {
        let members = fields.iter().zip(columns).map(|(field, column)| {
            let mut key = String::new();
            push_json_string(field.name(), &mut key);
            Ok((key + ":", Self::new(column, field)?))
        });
        members.collect::<Result<_, _>>().map(CellNode::Struct)
    }

    pub fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    /// Appends a value that is not null, without quotes of its own.
    pub fn text(&self, row: usize, out: &mut String) -> Result<(), Fault> {
        match &self.node {
            CellNode::Leaf(spelling, _) => spelling.write(row, out),
            CellNode::Indirect(locate, children) => {
                let (child, row) = locate(row);
                children[child].text(row, out)
            }
            _ => self.json(row, out),
        }
    }

    pub fn json(&self, row: usize, out: &mut String) -> Result<(), Fault> {
        if self.is_null(row) {
            out.push_str("null");
            return Ok(());
        }
        match &self.node {
            CellNode::Leaf(_, class) => {
                let start = out.len();
                self.text(row, out)?;
                match (class, &out[start..]) {
                    // JSON has no literal for these.
                    (Class::Number, "NaN") => out.replace_range(start.., "\"NaN\""),
                    (Class::Number, "inf") => out.replace_range(start.., "\"Infinity\""),
                    (Class::Number, "-inf") => out.replace_range(start.., "\"-Infinity\""),
                    (Class::Number | Class::Bool, _) => {}
                    _ => quote_from(start, out),
                }
                Ok(())
            }
            CellNode::Indirect(locate, children) => {
                let (child, row) = locate(row);
                children[child].json(row, out)
            }
            CellNode::List(range, items) => {
                enclose(['[', ']'], range(row), out, |item, out| items.json(item, out))
            }
            CellNode::Struct(members) => {
                enclose(['{', '}'], members.iter(), out, |(key, cells), out| {
                    out.push_str(key);
                    cells.json(row, out)
                })
            }
            CellNode::Map(range, pair) => enclose(['{', '}'], range(row), out, |entry, out| {
                let start = out.len();
                pair[0].text(entry, out)?;
                quote_from(start, out);
                out.push(':');
                pair[1].json(entry, out)
            }),
        }
    }
}

fn between<O: OffsetSizeTrait>(offsets: &[O]) -> RowMap<'_, Range<usize>> {
    Box::new(move |row| offsets[row].as_usize()..offsets[row + 1].as_usize())
}

fn views<O: OffsetSizeTrait>(array: &dyn Array) -> RowMap<'_, Range<usize>> {
    let list = array.as_list_view::<O>();
    Box::new(move |row| {
        list.offsets()[row].as_usize()..(list.offsets()[row] + list.sizes()[row]).as_usize()
    })
}

fn enclose<T>(
    [open, close]: [char; 2],
    items: impl Iterator<Item = T>,
    out: &mut String,
    write: impl Fn(T, &mut String) -> Result<(), Fault>,
) -> Result<(), Fault> {
    out.push(open);
    for (index, item) in items.enumerate() {
        if index > 0 {
            out.push(',');
        }
        write(item, out)?;
    }
    out.push(close);
    Ok(())
}

/// Turns the text from `start` on into a JSON string.
fn quote_from(start: usize, out: &mut String) {
    if out.as_bytes()[start..].iter().any(|&byte| byte < b' ' || byte == b'"' || byte == b'\\') {
        let text = out.split_off(start);
        push_json_string(&text, out);
    } else {
        out.insert(start, '"');
        out.push('"');
    }
}

fn push_json_string(text: &str, out: &mut String) {
    out.push_str(&serde_json::Value::from(text).to_string());
}

/// Formats slices of `batch` on all cores, and writes them in order.
pub(super) fn write_in_slices(
    batch: &RecordBatch,
    sink: &mut impl Write,
    format: impl Fn(&RecordBatch, &mut String) -> Result<(), Fault> + Sync,
) -> Result<(), Fault> {
    const SLICE_ROWS: usize = 4096;
    let starts: Vec<usize> = (0..batch.num_rows()).step_by(SLICE_ROWS).collect();
    for wave in starts.chunks(2 * rayon::current_num_threads()) {
        let texts = wave.par_iter().map(|&start| {
            let (slice, mut text) =
                (batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start)), String::new());
            guarded(|| format(&slice, &mut text)).map(|()| text)
        });
        for text in texts.collect::<Result<Vec<_>, _>>()? {
            sink.write_all(text.as_bytes())?;
        }
    }
    Ok(())
}
