//! What is asked of a query beyond run: formulas of its aggregates, an order and a limit.
//!
//! The pages give one row for each group, with a column for each key and each distinct aggregate
//! function. Everything here is an expression on that batch.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch};
use arrow::datatypes::{Field, Schema};
use colfold_expr::sql::{self, KNOWN_AGGREGATES, shown};
use colfold_expr::{Expr, Literal, NamedExpr, Op, OrderTerm, col};
use hashbrown::{HashMap, HashSet};

use super::finish::GroupColumns;
use super::order::ordered;
use super::wishes::{Given, Wishes, group_key, named, split_direction};
use crate::targets::Targets;
use crate::{Error, Reader, Result};

pub struct Presentation {
    reader: Reader,
    pub keys: Vec<NamedExpr>,
    /// Each is one aggregate function.
    pub calls: Vec<Expr>,
    /// The SQL of each of those.
    call_names: HashSet<String>,
    /// The result's columns, keys first.
    columns: Vec<NamedExpr>,
    order: Vec<OrderTerm>,
    pub limit: usize,
}

impl Presentation {
    pub fn new(reader: &Reader, wishes: &Wishes) -> Result<Self> {
        if wishes.aggregates.is_empty() && wishes.group_by.is_empty() {
            return Err(Error::Usage("give at least one aggregate, such as count(*)".into()));
        }
        let keys: Vec<_> =
            wishes.group_by.iter().map(|key| group_key(reader, key)).collect::<Result<_>>()?;
        let (calls, call_names, columns, order) = Default::default();
        let limit = wishes.limit.unwrap_or(usize::MAX);
        let mut own =
            Presentation { reader: reader.clone(), keys, calls, call_names, columns, order, limit };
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
            let found = Targets::new(&self.reader).of_expr(part).ok().flatten();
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
                let name = part.to_string();
                self.calls.extend(self.call_names.insert(name.clone()).then(|| part.clone()));
                return Ok(Some(col(name)));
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

    /// The batch that its expressions are on.
    pub fn batch(&self, groups: GroupColumns) -> Result<RecordBatch> {
        let named = groups
            .into_iter()
            .zip(0..)
            .map(|((field, array), at)| (field.with_name(self.name_of(at)), array));
        batch_of(named.collect())
    }

    /// Whether an order was asked for.
    pub fn is_sorted(&self) -> bool {
        !self.order.is_empty()
    }

    /// The first groups in that order.
    pub fn sorted(&self, groups: RecordBatch) -> Result<RecordBatch> {
        ordered(groups, &self.order, self.limit)
    }

    /// The result's rows for these groups.
    pub fn present(&self, groups: &RecordBatch) -> Result<RecordBatch> {
        let columns = groups.schema_ref().fields().iter().zip(groups.columns());
        let by_name: HashMap<&String, _> =
            columns.map(|column| (column.0.name(), column)).collect();
        let column = |NamedExpr { expr, name, .. }: &NamedExpr| {
            if let Op::Column(path) = expr.op()
                && let Some(&(field, array)) = by_name.get(&path.names[0])
            {
                return Ok((Field::clone(field).with_name(name), array.clone()));
            }
            let array = expr.evaluate(groups)?;
            Ok((Field::new(name, array.data_type().clone(), true), array))
        };
        batch_of(self.columns.iter().map(column).collect::<Result<_>>()?)
    }
}

fn batch_of(columns: Vec<(Field, ArrayRef)>) -> Result<RecordBatch> {
    let (fields, arrays): (Vec<Field>, Vec<ArrayRef>) = columns.into_iter().unzip();
    Ok(RecordBatch::try_new(Arc::new(Schema::new(fields)), arrays)?)
}
