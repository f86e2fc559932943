//! The Arrow type for each place in the records, and the arrays built by it.

use std::sync::Arc;

use arrow::array::{ArrayRef, ListArray, MapArray, StringArray, StructArray};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::{DataType, Field, FieldRef, Fields};
use colfold_format::wording::excerpt;
use indexmap::IndexMap;

use super::parse::{Members, Value};
use super::shape::{Objects, Shape, find_key};
use crate::error::Fault;
use crate::options::ReadOptions;
use crate::stored::changed;
use crate::text::choose::choose;
use crate::text::column::ColumnBuilder;
use crate::text::numeric::MarkHint;
use crate::text::reading::{Finding, Reading};
use crate::text::temporal::DateRules;

/// A value and the line of its record.
pub(super) type Slot<'a> = (&'a Value<'a>, u64);

pub(super) enum ValueDecoder {
    /// With its dotted path, for messages.
    Leaf(String, Reading),
    List(FieldRef, Box<ValueDecoder>),
    Struct(Fields, IndexMap<String, ValueDecoder>),
    Map(Fields, Box<ValueDecoder>),
}

impl ValueDecoder {
    /// The decoder for whole records, which is always a struct.
    pub fn for_records(
        shape: &Shape,
        options: &ReadOptions,
        notes: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let mut decoders = IndexMap::new();
        if let Some(Objects::Struct(fields)) = &shape.objects {
            for (name, shape) in fields {
                let as_table = options.is_text_in_table(name).filter(|&is_text| is_text);
                let wanted = options.type_of(name).or(as_table.map(|_| &DataType::Utf8));
                let decoder = match wanted.filter(|wanted| !wanted.is_nested()) {
                    Some(wanted) => Self::Leaf(
                        name.clone(),
                        choose(
                            name,
                            Some(wanted),
                            &shape.strings,
                            MarkHint::Fixed,
                            &options.dates,
                        )?,
                    ),
                    None => Self::new(name, shape, options, notes)?,
                };
                decoders.insert(name.clone(), decoder);
            }
        }
        Ok(Self::of_struct(decoders))
    }

    fn of_struct(decoders: IndexMap<String, ValueDecoder>) -> Self {
        Self::Struct(
            decoders
                .iter()
                .map(|(name, decoder)| Field::new(name, decoder.data_type(), true))
                .collect(),
            decoders,
        )
    }

    fn new(
        path: &str,
        shape: &Shape,
        options: &ReadOptions,
        notes: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let numbers = shape.numbers.has_finite_values();
        let others = numbers || shape.bools > 0 || shape.items.is_some() || shape.objects.is_some();
        // Strings like "" and "n/a" stand for no value of whatever kind the rest are.
        let (blanks, words) = (&shape.strings.missing_words, shape.strings.values);
        let strings =
            words > if numbers { shape.number_words.count } else { 0 } || (blanks.any() && !others);
        let read = |evidence| choose(path, None, evidence, MarkHint::Fixed, &options.dates);
        let kinds =
            [shape.bools > 0, numbers, strings, shape.items.is_some(), shape.objects.is_some()];
        let is_mixed = kinds.iter().filter(|&&seen| seen).count() > 1;
        let is_typed = !is_mixed
            && (others
                || (shape.strings.is_temporal() && read(&shape.strings)?.data_type.is_temporal()));
        if blanks.any() && is_typed {
            let remark = format!(
                "column {path:?} is not text, so strings like {} are null",
                excerpt(&blanks.example)
            );
            notes.push(Finding::at(blanks, remark));
        }
        let mut reading = match (&shape.items, &shape.objects) {
            _ if is_mixed => Reading::text_because("it mixes kinds of JSON value"),
            (Some(items), _) => {
                let items = Self::new(&format!("{path}[]"), items, options, notes)?;
                return Ok(Self::List(
                    Arc::new(Field::new_list_field(items.data_type(), true)),
                    Box::new(items),
                ));
            }
            (_, Some(Objects::Map(values))) => {
                let values = Self::new(&format!("{path}.*"), values, options, notes)?;
                let pair = vec![
                    Field::new("key", DataType::Utf8, false),
                    Field::new("value", values.data_type(), true),
                ];
                return Ok(Self::Map(pair.into(), Box::new(values)));
            }
            (_, Some(Objects::Struct(fields))) if fields.is_empty() => {
                Reading::text_because("its objects have no keys")
            }
            (_, Some(Objects::Struct(fields))) => {
                let decoders = fields.iter().map(|(name, shape)| {
                    Ok((name.clone(), Self::new(&format!("{path}.{name}"), shape, options, notes)?))
                });
                return Ok(Self::of_struct(decoders.collect::<Result<_, Finding>>()?));
            }
            _ if shape.bools > 0 => Reading::of(DataType::Boolean),
            _ if strings && !shape.strings.is_temporal() => Reading::of(DataType::Utf8),
            _ if strings => read(&shape.strings)?,
            _ if !numbers && shape.numbers.values > 0 => Reading::of(DataType::Float64),
            _ => read(&shape.numbers)?,
        };
        if reading.data_type.is_numeric() && shape.number_words.any() {
            let example = excerpt(&shape.number_words.example);
            let remark = format!("is numeric, with strings like {example} read as floats");
            reading.remark = Some(Finding::at(&shape.number_words, remark));
        }
        notes.extend(reading.remark.take().map(|remark| remark.after(format!("column {path:?} "))));
        Ok(Self::Leaf(path.to_owned(), reading))
    }

    fn data_type(&self) -> DataType {
        match self {
            Self::Leaf(_, reading) => reading.data_type.clone(),
            Self::List(item, _) => DataType::List(item.clone()),
            Self::Struct(fields, _) => DataType::Struct(fields.clone()),
            Self::Map(pair, _) => DataType::Map(entries_field(pair), false),
        }
    }

    /// Those of a struct.
    pub fn fields(&self) -> Fields {
        if let Self::Struct(fields, _) = self { fields.clone() } else { Fields::empty() }
    }

    /// How many arrays get a slot for every row, whether or not the row has the key.
    pub fn width(&self) -> usize {
        match self {
            Self::Struct(_, decoders) => decoders.values().map(Self::width).sum(),
            _ => 1,
        }
    }

    pub fn build(&self, slots: &[Slot], dates: &DateRules) -> Result<ArrayRef, Fault> {
        let nulls = || {
            let valid: NullBuffer = slots
                .iter()
                .map(|(value, _)| matches!(value, Value::Array(..) | Value::Object(..)))
                .collect();
            (valid.null_count() > 0).then_some(valid)
        };
        Ok(match self {
            Self::Leaf(path, reading) => {
                let mut builder = ColumnBuilder::new(path, reading, dates, slots.len());
                for &(value, line) in slots {
                    match value {
                        Value::Null => builder.push_null(),
                        Value::String(text) => builder.push(text, line)?,
                        Value::Bool(text)
                        | Value::Number(text)
                        | Value::Array(_, text)
                        | Value::Object(_, text) => builder.push(text, line)?,
                    }
                }
                builder.finish()?
            }
            Self::List(field, decoder) => {
                let offsets =
                    OffsetBuffer::from_lengths(slots.iter().map(|(value, _)| items(value).len()));
                let flat: Vec<Slot> = slots
                    .iter()
                    .flat_map(|&(value, line)| items(value).iter().map(move |item| (item, line)))
                    .collect();
                Arc::new(ListArray::try_new(
                    field.clone(),
                    offsets,
                    decoder.build(&flat, dates)?,
                    nulls(),
                )?)
            }
            Self::Struct(fields, decoders) => {
                let columns = distribute(slots, decoders)?.into_iter().zip(decoders.values());
                let columns = columns
                    .map(|(slots, decoder)| decoder.build(&slots, dates))
                    .collect::<Result<_, _>>()?;
                Arc::new(StructArray::try_new_with_length(
                    fields.clone(),
                    columns,
                    nulls(),
                    slots.len(),
                )?)
            }
            Self::Map(pair, decoder) => {
                let offsets = OffsetBuffer::from_lengths(
                    slots.iter().map(|(value, _)| members(value).count()),
                );
                let flat = slots.iter().flat_map(|&(value, line)| {
                    members(value).map(move |(key, value)| (key.as_ref(), (value, line)))
                });
                let (keys, values): (Vec<&str>, Vec<Slot>) = flat.unzip();
                let entries = StructArray::try_new(
                    pair.clone(),
                    vec![Arc::new(StringArray::from(keys)), decoder.build(&values, dates)?],
                    None,
                )?;
                Arc::new(MapArray::try_new(entries_field(pair), offsets, entries, nulls(), false)?)
            }
        })
    }
}

fn entries_field(pair: &Fields) -> FieldRef {
    Arc::new(Field::new("entries", DataType::Struct(pair.clone()), false))
}

fn items<'a>(value: &'a Value<'a>) -> &'a [Value<'a>] {
    if let Value::Array(items, _) = value { items } else { &[] }
}

fn members<'a>(value: &'a Value<'a>) -> <&'a Members<'a> as IntoIterator>::IntoIter {
    if let Value::Object(members, _) = value { members.iter() } else { [].iter() }
}

/// The objects' values, by field.
fn distribute<'a>(
    slots: &[Slot<'a>],
    decoders: &IndexMap<String, ValueDecoder>,
) -> Result<Vec<Vec<Slot<'a>>>, Fault> {
    const ABSENT: Slot = (&Value::Null, 0);
    let mut columns = vec![vec![ABSENT; slots.len()]; decoders.len()];
    for (row, &(object, line)) in slots.iter().enumerate() {
        for (position, (key, value)) in members(object).enumerate() {
            let slot = &mut columns[find_key(decoders, key, position).ok_or_else(changed)?][row];
            if slot.1 != ABSENT.1 {
                return Err(Fault::at(
                    line,
                    format!("the key {} is in one object twice", excerpt(key)),
                ));
            }
            *slot = (value, line);
        }
    }
    Ok(columns)
}
