//! Rules files out by what their folders' names say, before they are opened.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch, new_null_array};
use arrow::compute::{cast, concat};
use arrow::datatypes::{DataType, Field, Fields, Schema, TimeUnit, i256};
use colfold_expr::checked::{Condition, Targets, Test};
use colfold_expr::{BatchFilter, Expr};
use colfold_format::types::logical_type;

use crate::Result;

/// What is known of a file's rows without opening it.
#[derive(Clone, Default)]
pub struct FolderFacts {
    /// Columns that have one value.
    pub values: Vec<(Arc<Field>, ArrayRef)>,
    /// Columns of times, each with the seconds that they lie in.
    pub periods: Vec<(String, Range<i64>)>,
}

/// The columns of a table that folders' names speak of, in the types that a filter sees.
pub struct KnownColumns {
    values: Fields,
    periods: Fields,
}

impl KnownColumns {
    /// `columns` are the table's, or `None` for a guess. Folders count for nothing about those for
    /// which `is_trusted` is false.
    pub fn new(
        files: &[&FolderFacts],
        columns: Option<&Fields>,
        is_trusted: impl Fn(&str) -> bool,
    ) -> KnownColumns {
        let typed = |guesses: Vec<Field>| {
            let mut fields: Vec<Field> = Vec::new();
            for guess in guesses {
                if is_trusted(guess.name()) && fields.iter().all(|it| it.name() != guess.name()) {
                    fields.push(guess);
                }
            }
            let Some(columns) = columns else { return fields.into() };
            // Without the other columns at hand, SQL's rule on case could pick the wrong one.
            let real = |guess: Field| {
                let mut alike =
                    columns.iter().filter(|it| it.name().eq_ignore_ascii_case(guess.name()));
                let column = alike.next().filter(|_| alike.next().is_none())?;
                Some(guess.with_data_type(logical_type(column.data_type()).clone()))
            };
            fields.into_iter().filter_map(real).collect()
        };
        let values = files.iter().flat_map(|file| &file.values).map(|(field, _)| field);
        let values = values.map(|field| Field::new(field.name(), field.data_type().clone(), true));
        let time = |(name, _): &(String, _)| {
            Field::new(name, DataType::Timestamp(TimeUnit::Second, None), true)
        };
        let periods = files.iter().flat_map(|file| &file.periods).map(time);
        KnownColumns { values: typed(values.collect()), periods: typed(periods.collect()) }
    }

    /// For each file, whether it may have a row for which `filter` is true. A filter that can't be
    /// run rules nothing out, and the query then says what is wrong with it.
    pub fn may_match(&self, files: &[&FolderFacts], filter: &Expr) -> Vec<bool> {
        let all = |_| vec![true; files.len()];
        let by_value = self.by_value(files, filter).unwrap_or_else(all);
        let by_period = self.by_period(files, filter).unwrap_or_else(all);
        by_value.into_iter().zip(by_period).map(|(a, b)| a && b).collect()
    }

    fn by_value(&self, files: &[&FolderFacts], filter: &Expr) -> Result<Vec<bool>> {
        let (schema, mut unknown) = (Schema::new(self.values.clone()), vec![false; files.len()]);
        let mut columns = Vec::new();
        for field in &self.values {
            let value = |(file, unknown): (&&FolderFacts, &mut bool)| {
                let given = file.values.iter().find(|(own, _)| own.name() == field.name());
                let value = given.and_then(|(_, value)| in_type(value, field.data_type()));
                *unknown |= value.is_none();
                value.unwrap_or_else(|| new_null_array(field.data_type(), 1))
            };
            let values: Vec<ArrayRef> = files.iter().zip(&mut unknown).map(value).collect();
            columns.push(concat(&Vec::from_iter(values.iter().map(AsRef::as_ref)))?);
        }
        if columns.is_empty() {
            return Ok(vec![true; files.len()]);
        }
        let filter = BatchFilter::new(&filter.restricted_to(&schema), &schema)?;
        let matches = filter.matches(&RecordBatch::try_new(schema.into(), columns)?)?;
        Ok(matches.values().iter().zip(unknown).map(|(a, b)| a || b).collect())
    }

    fn by_period(&self, files: &[&FolderFacts], filter: &Expr) -> Result<Vec<bool>> {
        let schema = Schema::new(self.periods.clone());
        let mut targets = Targets::new(&schema);
        let condition = Condition::new_checked(&[filter.restricted_to(&schema)], &mut targets)?;
        let may_match = |file: &&FolderFacts| {
            may_hold(&condition, &|slot| {
                let field = schema.field(targets.leaves[slot].column);
                let (_, seconds) = file.periods.iter().find(|(name, _)| name == field.name())?;
                in_ticks(seconds, field.data_type())
            })
        };
        Ok(files.iter().map(may_match).collect())
    }
}

/// A folder's value as the column has it. It goes by way of its text, which is all that the folder
/// really has: its type there is a guess.
fn in_type(value: &ArrayRef, data_type: &DataType) -> Option<ArrayRef> {
    if value.data_type() == data_type {
        return Some(value.clone());
    } else if value.is_null(0) {
        return Some(new_null_array(data_type, 1));
    }
    let text = cast(value, &DataType::Utf8).ok()?;
    let typed = cast(&text, data_type).ok()?;
    // Another spelling may mean that the cast lost something.
    let is_binary = data_type.is_binary() || matches!(data_type, DataType::FixedSizeBinary(_));
    (!is_binary && cast(&typed, &DataType::Utf8).ok()? == text).then_some(typed)
}

fn in_ticks(seconds: &Range<i64>, data_type: &DataType) -> Option<Range<i256>> {
    let (ticks, in_seconds): (i128, i128) = match data_type {
        DataType::Date32 => (1, 86_400),
        DataType::Timestamp(TimeUnit::Second, _) => (1, 1),
        DataType::Date64 | DataType::Timestamp(TimeUnit::Millisecond, _) => (1_000, 1),
        DataType::Timestamp(TimeUnit::Microsecond, _) => (1_000_000, 1),
        DataType::Timestamp(TimeUnit::Nanosecond, _) => (1_000_000_000, 1),
        _ => return None,
    };
    let first_from = |second: i64| -(-i128::from(second) * ticks).div_euclid(in_seconds);
    Some(i256::from_i128(first_from(seconds.start))..i256::from_i128(first_from(seconds.end)))
}

/// `range_of` gives what a slot's values lie in, none of them null, if that is known.
fn may_hold(condition: &Condition, range_of: &impl Fn(usize) -> Option<Range<i256>>) -> bool {
    match condition {
        Condition::And(parts) => parts.iter().all(|part| may_hold(part, range_of)),
        Condition::Or(parts) => parts.iter().any(|part| may_hold(part, range_of)),
        Condition::Test(slot, Test::IsNull(true)) => range_of(*slot).is_none(),
        Condition::Test(slot, Test::Ints(set)) => range_of(*slot).is_none_or(|range| {
            let next_cut = set.cuts.get(set.cuts.partition_point(|cut| *cut <= range.start));
            set.contains(|cut| *cut <= range.start) || next_cut.is_some_and(|cut| *cut < range.end)
        }),
        _ => true,
    }
}
