//! Makes a file look as if it had the table's columns, in the table's order and types.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::new_null_array;
use arrow::datatypes::{DataType, FieldRef, Fields};
use colfold_format::layout::{Bounds, Chunk, Column, Page, Stored};
use colfold_format::types::{Leaf, leaves_of, logical_type, unused_value};

use super::widen::{positions, widened};
use crate::storage::{AddedColumn, LeafOrigin, Part, Widening, constant_leaves};
use crate::{Error, Result};

/// `part`, with its columns in the order of `first`'s. They must have the same names.
pub fn arranged(part: &Arc<Part>, first: &Part) -> Result<Arc<Part>> {
    if part.names().eq(first.names()) {
        return Ok(part.clone());
    }
    let missing = |name: &str, has: &Part, lacks: &Part| {
        let (has, lacks) = (&has.file.name, &lacks.file.name);
        Error::Usage(format!(
            "{has} has a column {name:?} that {lacks} lacks; `colfold convert` can unify them"
        ))
    };
    let mut unmatched: HashMap<&str, Vec<usize>> = HashMap::new();
    for (column, name) in part.names().enumerate() {
        unmatched.entry(name).or_default().insert(0, part.number_of(column));
    }
    let number =
        |name| unmatched.get_mut(name).and_then(Vec::pop).ok_or_else(|| missing(name, first, part));
    let numbers = first.names().map(number).collect::<Result<_>>()?;
    match part.names().find(|name| !unmatched[name].is_empty()) {
        Some(name) => Err(missing(name, part, first)),
        None => Ok(Arc::new(Part { numbers: Some(numbers), ..Part::clone(part) })),
    }
}

/// `part`, with exactly these columns: null where it lacks one, and widened where it is narrower.
pub fn conformed(part: &Part, fields: &Fields) -> Result<Part> {
    let (own, name) = (part.fields()?, &part.file.name);
    let unfit = |problem: String| {
        Error::Refused(format!("{name} doesn't belong to its table: {problem}").into())
    };
    if let Some((field, _)) = own.iter().zip(positions(&own, fields)).find(|it| it.1.is_none()) {
        return Err(unfit(format!(
            "it has a column {:?} that the table lacks; move it away, and append it from there",
            field.name()
        )));
    }
    let (mut conformed, mut numbers) = (part.clone(), Vec::new());
    for (field, position) in fields.iter().zip(positions(fields, &own)) {
        let Some(number) = position.map(|position| part.number_of(position)) else {
            let nulls = new_null_array(field.data_type(), 1);
            numbers.push(conformed.add(AddedColumn::constant(part, field.clone(), &nulls)?));
            continue;
        };
        let (from, to) = (part.column(number)?.field.data_type(), field.data_type());
        if from == to {
            numbers.push(number);
        } else if widened(to, from).as_ref() == Some(to) {
            numbers.push(conformed.add(widened_column(part, number, field)?));
        } else {
            return Err(unfit(format!("column {:?} is {from} in it, and not {to}", field.name())));
        }
    }
    Ok(Part { numbers: Some(numbers), ..conformed })
}

fn widened_column(part: &Part, number: usize, field: &FieldRef) -> Result<AddedColumn> {
    let (narrow, leaves) = (part.column(number)?, leaves_of(field));
    let mut builder = Widener { part, number, narrow, leaves: &leaves, done: Vec::new() };
    builder.add(narrow.field.data_type(), 0, field.data_type())?;
    let (stored, origins) = builder.done.into_iter().unzip();
    Ok(AddedColumn { column: Arc::new(Column { field: field.clone(), leaves, stored }), origins })
}

/// Goes through a wider type and a column's own together, and makes each leaf of the wider.
struct Widener<'a> {
    part: &'a Part,
    number: usize,
    narrow: &'a Column,
    leaves: &'a [Leaf],
    done: Vec<(Stored, LeafOrigin)>,
}

impl Widener<'_> {
    /// `first` is the narrow column's first leaf of the type `from`.
    fn add(&mut self, from: &DataType, first: usize, to: &DataType) -> Result<()> {
        use DataType::{FixedSizeList, LargeList, List, Map, Null, Struct};
        match (logical_type(from), logical_type(to)) {
            (Null, to) => self.add_nulls(to, first),
            (Struct(narrow), Struct(wide)) => {
                self.add_leaf(first)?;
                let counts = narrow.iter().map(|field| leaves_of(field).len());
                let firsts: Vec<usize> = counts
                    .scan(first + 1, |at, count| Some(std::mem::replace(at, *at + count)))
                    .collect();
                wide.iter().zip(positions(wide, narrow)).try_for_each(
                    |(field, found)| match found {
                        Some(at) => self.add(narrow[at].data_type(), firsts[at], field.data_type()),
                        None => self.add_nulls(field.data_type(), first),
                    },
                )
            }
            (
                List(from) | LargeList(from) | Map(from, _),
                List(to) | LargeList(to) | Map(to, _),
            ) => {
                self.add_leaf(first)?;
                self.add(from.data_type(), first + 1, to.data_type())
            }
            (FixedSizeList(from, _), FixedSizeList(to, _)) => {
                (first..first + 2).try_for_each(|leaf| self.add_leaf(leaf))?;
                self.add(from.data_type(), first + 2, to.data_type())
            }
            (from, _) => {
                let count = leaves_of(&arrow::datatypes::Field::new("", from.clone(), true)).len();
                (first..first + count).try_for_each(|leaf| self.add_leaf(leaf))
            }
        }
    }

    /// A null of `data_type` for each value of the narrow column's leaf `beside`.
    fn add_nulls(&mut self, data_type: &DataType, beside: usize) -> Result<()> {
        let chunks = self.narrow.stored[beside].chunks.iter();
        let counts: Vec<Vec<usize>> =
            chunks.map(|chunk| chunk.pages.iter().map(|page| page.values).collect()).collect();
        self.done.extend(constant_leaves(&new_null_array(data_type, 1), &counts)?);
        Ok(())
    }

    fn add_leaf(&mut self, leaf: usize) -> Result<()> {
        let (from, to) = (&self.narrow.leaves[leaf], &self.leaves[self.done.len()]);
        let stored = &self.narrow.stored[leaf];
        let (mut chunks, mut widenings) = (Vec::new(), Vec::new());
        for chunk in &stored.chunks {
            let (domain, widening) =
                Widening::between(&from.data_type, chunk.domain, &to.data_type);
            let mut chunk = Chunk { domain, ..chunk.clone() };
            let fits = widening.is_none_or(|widening| {
                !chunk.holds_text(from.kind) && restate(&mut chunk, widening).is_some()
            });
            if !fits {
                return Err(Widening::out_of_range(&self.part.file.name, to));
            }
            chunks.push(chunk);
            widenings.push(widening);
        }
        let keeps_categories = from.data_type == to.data_type && to.ordered_dictionary.is_some();
        let categories = stored.categories.clone().filter(|_| keeps_categories);
        let origin = LeafOrigin::Widened { column: self.number, leaf, widenings };
        self.done.push((Stored { categories, chunks }, origin));
        Ok(())
    }
}

/// Puts a chunk's statistics in terms of the wider type, if they fit it.
fn restate(chunk: &mut Chunk, widening: Widening) -> Option<()> {
    let (holds_codes, mut ends) = (chunk.dictionary.is_some(), Vec::new());
    for Page { bounds, sum, .. } in &mut chunk.pages {
        *sum = None;
        if let (Bounds::Ints(min, max), false) = (bounds, holds_codes) {
            (*min, *max) = (widening.apply(*min)?, widening.apply(*max)?);
            ends.extend([*min, *max]);
        }
    }
    if !holds_codes {
        chunk.null = chunk.null.map(|_| unused_value(&ends));
    }
    Some(())
}
