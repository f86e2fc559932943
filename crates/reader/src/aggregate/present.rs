//! What is asked of a query beyond grouping: formulas of its aggregates, an order and a limit.
//!
//! The pages give one row for each group, with a column for each key and each distinct aggregate
//! function. Everything here is an expression on that batch.

use std::cmp::Ordering;
use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::take_record_batch;
use arrow::datatypes::{DataType, Field, Schema};
use colfold_expr::sql::{self, KNOWN_AGGREGATES, shown};
use colfold_expr::{DatePart, Expr, Literal, NamedExpr, Op, OrderTerm, col};
use colfold_format::types::{Flat, Kind, LeafArray};

use super::ranks::merged_floats;
use crate::targets::Targets;
use crate::{Error, Reader, Result};

/// Something that was asked for in either form.
#[derive(Clone, Debug)]
pub enum Given<T> {
    Sql(String),
    Typed(T),
}

impl<T> Given<T> {
    pub fn sql(texts: impl IntoIterator<Item = impl Into<String>>) -> Vec<Self> {
        texts.into_iter().map(|text| Given::Sql(text.into())).collect()
    }

    pub fn typed(values: impl IntoIterator<Item = impl Into<T>>) -> Vec<Self> {
        values.into_iter().map(|value| Given::Typed(value.into())).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Wishes {
    pub aggregates: Vec<Given<NamedExpr>>,
    pub group_by: Vec<Given<NamedExpr>>,
    pub order_by: Vec<Given<OrderTerm>>,
    pub limit: Option<usize>,
}

pub struct Presentation<'a> {
    reader: &'a Reader,
    pub keys: Vec<NamedExpr>,
    /// Each is one aggregate function.
    pub calls: Vec<Expr>,
    /// The result's columns, keys first.
    columns: Vec<NamedExpr>,
    order: Vec<OrderTerm>,
    limit: usize,
}

impl<'a> Presentation<'a> {
    pub fn new(reader: &'a Reader, wishes: &Wishes) -> Result<Self> {
        if wishes.aggregates.is_empty() && wishes.group_by.is_empty() {
            return Err(Error::Usage("give at least one aggregate, such as count(*)".into()));
        }
        let keys: Vec<_> =
            wishes.group_by.iter().map(|key| group_key(reader, key)).collect::<Result<_>>()?;
        let (calls, columns, order) = Default::default();
        let limit = wishes.limit.unwrap_or(usize::MAX);
        let mut own = Presentation { reader, keys, calls, columns, order, limit };
        own.columns = own
            .keys
            .iter()
            .zip(0..)
            .map(|(key, at)| col(own.name_of(at)).alias(&key.name))
            .collect();
        for given in &wishes.aggregates {
            let NamedExpr { expr, name, .. } = match given {
                Given::Sql(text) => named(text, "aggregate")?,
                Given::Typed(named) => named.clone(),
            };
            expr.validate()?;
            if !expr.contains_any(&|part| matches!(part.op(), Op::Aggregate(_))) {
                return Err(Error::Usage(format!(
                    "cannot compute {}: {KNOWN_AGGREGATES}",
                    shown(&expr)
                )));
            }
            let expr = own.of_groups(&expr, false)?;
            own.columns.push(expr.alias(name));
        }
        for given in &wishes.order_by {
            let term = own.order_term(given)?;
            own.order.push(term);
        }
        Ok(own)
    }

    /// The name of a column of the groups. It is its SQL, for the sake of errors.
    fn name_of(&self, column: usize) -> String {
        match self.keys.get(column) {
            Some(key) if self.keys.iter().filter(|other| other.expr == key.expr).count() == 1 => {
                key.expr.to_string()
            }
            Some(key) => format!("{} #{column}", key.expr),
            None => self.calls[column - self.keys.len()].to_string(),
        }
    }

    /// The expression with each column spelled as the table does, so that equal ones compare equal.
    fn respelled(&self, expr: &Expr) -> Result<Expr> {
        expr.rewrite(&mut |part| {
            let found = Targets::new(self.reader).of_expr(part).ok().flatten();
            Ok(found.map(|target| col(target.field.name())))
        })
    }

    /// The result's column with this name.
    fn column_named(&self, name: &str, any_case: bool) -> Option<Expr> {
        let find = |same: fn(&str, &str) -> bool| {
            self.columns.iter().find(|column| same(&column.name, name))
        };
        let found =
            find(|a, b| a == b).or_else(|| find(str::eq_ignore_ascii_case).filter(|_| any_case));
        found.map(|column| column.expr.clone())
    }

    /// Restates an expression on the table as one on the groups.
    fn of_groups(&mut self, expr: &Expr, sees_aliases: bool) -> Result<Expr> {
        let keys =
            self.keys.iter().map(|key| self.respelled(&key.expr)).collect::<Result<Vec<_>>>()?;
        expr.rewrite(&mut |part| {
            if let Op::Aggregate(_) = part.op() {
                let known = self.calls.iter().position(|call| call.to_string() == part.to_string());
                self.calls.extend(known.is_none().then(|| part.clone()));
                return Ok(Some(col(
                    self.name_of(keys.len() + known.unwrap_or(self.calls.len() - 1))
                )));
            }
            if let (Op::Column(path), true) = (part.op(), sees_aliases)
                && let Some(column) = self.column_named(&path.names.join("."), path.any_case)
            {
                return Ok(Some(column));
            }
            let respelled = self.respelled(part)?;
            match (keys.iter().position(|key| *key == respelled), part.op()) {
                (Some(key), _) => Ok(Some(col(self.name_of(key)))),
                (None, Op::Column(_)) => {
                    let names: Vec<&str> =
                        self.columns.iter().map(|column| &column.name[..]).collect();
                    let known = if sees_aliases {
                        format!("; the result's columns are {names:?}")
                    } else {
                        String::new()
                    };
                    Err(Error::Usage(format!(
                        "{} is neither grouped by nor within an aggregate{known}",
                        shown(part)
                    )))
                }
                _ => Ok(None),
            }
        })
    }

    fn order_term(&mut self, given: &Given<OrderTerm>) -> Result<OrderTerm> {
        let mut term = match given {
            Given::Typed(term) => term.clone(),
            Given::Sql(text) if let Some(column) = self.column_named(text, false) => {
                return Ok(column.asc());
            }
            Given::Sql(text) => {
                let (text, descending, nulls_first) = split_direction(text);
                let expr = match self.column_named(text, false) {
                    Some(_) => col(text),
                    None => sql::parse_unnamed(text, "order")?,
                };
                if descending { expr.desc() } else { expr.asc() }.nulls_first(nulls_first)
            }
        };
        term.expr.validate()?;
        term.expr = match term.expr.op() {
            Op::Literal(value) => self.column_numbered(value)?,
            _ => self.of_groups(&term.expr, true)?,
        };
        Ok(term)
    }

    fn column_numbered(&self, number: &Literal) -> Result<Expr> {
        let index =
            number.to_string().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        index.and_then(|index| Some(self.columns.get(index)?.expr.clone())).ok_or_else(|| {
            let count = self.columns.len();
            Error::Usage(format!("cannot order by the constant {number}; give a column's name, or its number from 1 to {count}"))
        })
    }

    /// The result, from the keys and then the aggregate functions of each group.
    pub fn present(&self, groups: Vec<(Field, ArrayRef)>) -> Result<RecordBatch> {
        let named = groups
            .into_iter()
            .zip(0..)
            .map(|((field, array), at)| (field.with_name(self.name_of(at)), array));
        let groups = self.ordered(batch_of(named.collect())?)?;
        let column = |NamedExpr { expr, name, .. }: &NamedExpr| {
            let array = expr.evaluate(&groups)?;
            let field = match expr.op() {
                Op::Column(path) => {
                    groups.schema_ref().field_with_name(&path.names[0])?.clone().with_name(name)
                }
                _ => Field::new(name, array.data_type().clone(), true),
            };
            Ok((field, array))
        };
        batch_of(self.columns.iter().map(column).collect::<Result<_>>()?)
    }

    /// Groups that tie stay in the order of their keys.
    fn ordered(&self, groups: RecordBatch) -> Result<RecordBatch> {
        let kept = groups.num_rows().min(self.limit);
        if self.order.is_empty() {
            return Ok(groups.slice(0, kept));
        }
        let values = self.order.iter().map(|term| sortable(&term.expr, &groups));
        let values: Vec<Flat> = values.collect::<Result<_>>()?;
        let compare = |&a: &u32, &b: &u32| {
            let (a, b) = (a as usize, b as usize);
            let by_term = values.iter().zip(&self.order).map(|(values, term)| {
                let nulls = values.is_null(b).cmp(&values.is_null(a));
                let nulls = if term.nulls_first { nulls } else { Ordering::Equal };
                nulls.then_with(|| values.compare_in_key(a, b, term.descending))
            });
            by_term.into_iter().find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
        };
        let mut rows: Vec<u32> = (0..groups.num_rows() as u32).collect();
        if kept < rows.len() {
            rows.select_nth_unstable_by(kept, compare);
            rows.truncate(kept);
        }
        rows.sort_unstable_by(compare);
        Ok(take_record_batch(&groups, &UInt32Array::from(rows))?)
    }
}

fn batch_of(columns: Vec<(Field, ArrayRef)>) -> Result<RecordBatch> {
    let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = columns.into_iter().unzip();
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays)?)
}

/// The expression's values, in a form that compares as SQL does.
fn sortable(expr: &Expr, groups: &RecordBatch) -> Result<Flat> {
    let mut array = expr.evaluate(groups)?;
    if let DataType::Interval(_) = array.data_type() {
        array = expr.clone().date_part(DatePart::Epoch).evaluate(groups)?;
    }
    Ok(merged_floats(Kind::of(array.data_type()), &[LeafArray::of(array)]))
}

/// An expression, under the name after its `AS` or else as it was written.
fn named(text: &str, what: &str) -> Result<NamedExpr> {
    let (expr, alias) = sql::parse(text, what)?;
    Ok(expr.alias(alias.unwrap_or_else(|| text.trim().to_owned())))
}

/// A column whose name is just the text wins over what the text would mean as SQL.
fn group_key(reader: &Reader, given: &Given<NamedExpr>) -> Result<NamedExpr> {
    let text = match given {
        Given::Typed(key) => return Ok(key.clone()),
        Given::Sql(text) => text,
    };
    let no_column = match Targets::new(reader).named(text) {
        Ok(_) => return Ok(col(text).into()),
        Err(error @ Error::Usage(_)) => error,
        Err(error) => return Err(error),
    };
    match sql::parse(text, "group") {
        Ok((expr, _)) if expr.constant().is_some() => Err(no_column),
        Ok((expr, None)) if let Some(target) = Targets::new(reader).of_expr(&expr)? => {
            Ok(expr.alias(target.field.name()))
        }
        Ok((expr, alias)) => Ok(expr.alias(alias.unwrap_or_else(|| text.trim().to_owned()))),
        Err(error) if text.contains('(') => Err(error),
        Err(_) => Err(no_column),
    }
}

/// What comes before `DESC NULLS FIRST` and the like, whether it descends, and whether nulls are
/// first.
fn split_direction(text: &str) -> (&str, bool, bool) {
    fn without<'t>(text: &'t str, word: &str) -> Option<&'t str> {
        let (rest, last) = text.trim_end().rsplit_once(char::is_whitespace)?;
        last.eq_ignore_ascii_case(word).then_some(rest)
    }
    let nulls = |place| without(without(text, place)?, "nulls");
    let rest = nulls("first").or(nulls("last")).unwrap_or(text);
    let bare = without(rest, "desc").or(without(rest, "asc")).unwrap_or(rest);
    (bare.trim(), without(rest, "desc").is_some(), nulls("first").is_some())
}
