//! DuckDB's filters, as conditions that let a scan skip files, pages and rows.
//!
//! DuckDB still applies every filter, so a hint need only keep each row that its filter keeps.
//! A scan could offer to take a filter over, but DuckDB then forgets the filter when it copies a
//! plan, and no longer expects fewer rows when it orders joins.

use arrow::datatypes::{DataType, Field, SchemaRef};
use colfold::expr::{CompareOp, Expr, Literal, Pushdown, col, lit};

use super::arrays::ColumnRoute;
use crate::api::{SqlComparison, SqlConstant, SqlExpression, SqlOperator};

pub struct FilterHints {
    schema: SchemaRef,
    /// For each column that DuckDB knows.
    routes: Vec<ColumnRoute>,
    pub conditions: Vec<Expr>,
}

/// A column or a field of one: how to name it, its stored field, and its field in DuckDB.
type Reference<'a> = (Expr, &'a Field, &'a Field);

impl FilterHints {
    pub fn new(schema: SchemaRef, routes: Vec<ColumnRoute>) -> FilterHints {
        FilterHints { schema, routes, conditions: Vec::new() }
    }

    pub fn add(&mut self, filter: &SqlExpression) {
        let Some(implied) = self.implied(filter, false) else { return };
        let condition = match implied.pushdown(&self.schema) {
            Pushdown::Exact => implied,
            Pushdown::Hint(hint) => hint,
            _ => return,
        };
        // DuckDB offers a filter once for each pass of its optimiser.
        if !self.conditions.contains(&condition) {
            self.conditions.push(condition);
        }
    }

    /// A condition that is true wherever the filter is true, or is false if `negated`.
    fn implied(&self, filter: &SqlExpression, negated: bool) -> Option<Expr> {
        use SqlOperator::{And, Between, Compare, Function, In, IsNotNull, IsNull, Not, NotIn, Or};
        let signed = |exact: Expr, negated: bool| if negated { !exact } else { exact };
        let SqlExpression::Apply(operator, operands) = filter else {
            return Some(signed(self.operand(filter)?.eq(lit(true)), negated));
        };
        let all = || operands.iter().map(|operand| self.implied(operand, negated));
        Some(match (operator, &operands[..]) {
            (Not, [inner]) => self.implied(inner, !negated)?,
            (And | Or, _) if (*operator == And) != negated => {
                let known: Vec<_> = all().flatten().collect();
                (!known.is_empty()).then(|| Expr::all(known))?
            }
            (And | Or, _) => Expr::any(all().collect::<Option<Vec<_>>>()?),
            (IsNull | IsNotNull, [value]) => {
                signed(self.operand(value)?.is_null(), negated != (*operator == IsNotNull))
            }
            (Compare(comparison), [left, right]) => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                signed(left.compare(comparison_of(*comparison), right), negated)
            }
            // The ends are kept either way, as they may or may not be part of the range.
            (Between, [value, low, high]) => {
                let (value, low, high) =
                    (self.operand(value)?, self.operand(low)?, self.operand(high)?);
                match negated {
                    false => value.between(low, high),
                    true => value.clone().lt_eq(low).or(value.gt_eq(high)),
                }
            }
            (In | NotIn, [value, list @ ..]) => {
                let list =
                    list.iter().map(|item| self.operand(item)).collect::<Option<Vec<_>>>()?;
                signed(self.operand(value)?.is_in(list), negated != (*operator == NotIn))
            }
            // Most rows pass a negated search, and DuckDB would search them again.
            (Function(name), [value, SqlExpression::Constant(SqlConstant::Text(text))])
                if !negated && name != "struct_extract" =>
            {
                let (value, ..) =
                    self.reference(value).filter(|it| it.2.data_type().is_string())?;
                match name.as_str() {
                    "~~" => value.like(text.as_str()),
                    "prefix" | "starts_with" | "^@" => value.starts_with(text.as_str()),
                    "suffix" | "ends_with" => value.ends_with(text.as_str()),
                    "contains" => value.contains(text.as_str()),
                    _ => return None,
                }
            }
            _ => signed(self.operand(filter)?.eq(lit(true)), negated),
        })
    }

    /// A constant, or a column whose values DuckDB compares as colfold does.
    fn operand(&self, operand: &SqlExpression) -> Option<Expr> {
        if let SqlExpression::Constant(constant) = operand {
            return Some(literal_of(constant));
        }
        let (column, _, fitted) = self.reference(operand)?;
        let differs = matches!(fitted.extension_type_name(), Some("arrow.bool8" | "geoarrow.wkb"))
            || matches!(fitted.data_type(), DataType::Interval(_) | DataType::Duration(_))
            || fitted.data_type().is_nested();
        (!differs).then_some(column)
    }

    fn reference(&self, reference: &SqlExpression) -> Option<Reference<'_>> {
        match reference {
            &SqlExpression::Column(index) => {
                let route = self.routes.get(index).filter(|route| !route.is_cast)?;
                let (_, stored) = route.stored.as_ref()?;
                Some((col(stored.name().as_str()), stored, &route.fitted))
            }
            SqlExpression::Apply(SqlOperator::Function(function), operands)
                if function == "struct_extract" =>
            {
                let [parent, SqlExpression::Constant(SqlConstant::Text(name))] = &operands[..]
                else {
                    return None;
                };
                let (parent, stored, fitted) = self.reference(parent)?;
                let (DataType::Struct(stored), DataType::Struct(fitted)) =
                    (stored.data_type(), fitted.data_type())
                else {
                    return None;
                };
                let mut fields = stored.iter().zip(fitted);
                let (stored, fitted) = fields.find(|it| it.1.name().eq_ignore_ascii_case(name))?;
                Some((parent.field(stored.name().as_str()), stored, fitted))
            }
            _ => None,
        }
    }
}

fn comparison_of(comparison: SqlComparison) -> CompareOp {
    match comparison {
        SqlComparison::Equal => CompareOp::Eq,
        SqlComparison::NotEqual => CompareOp::NotEq,
        SqlComparison::Less => CompareOp::Lt,
        SqlComparison::LessOrEqual => CompareOp::LtEq,
        SqlComparison::Greater => CompareOp::Gt,
        SqlComparison::GreaterOrEqual => CompareOp::GtEq,
    }
}

fn literal_of(constant: &SqlConstant) -> Expr {
    match *constant {
        SqlConstant::Null => lit(Literal::Null),
        SqlConstant::Boolean(on) => lit(on),
        SqlConstant::Exact(digits, scale) => lit(Literal::decimal(digits, scale as i8)),
        SqlConstant::Float(number) => lit(number),
        SqlConstant::Text(ref text) => lit(text.as_str()),
        SqlConstant::Bytes(ref bytes) => lit(bytes.as_slice()),
        SqlConstant::Date(days) => lit(Literal::Date(days)),
        SqlConstant::Time(count, unit) => lit(Literal::time(count, unit)),
        SqlConstant::Timestamp(count, unit) => lit(Literal::timestamp(count, unit, false)),
        SqlConstant::Instant(count, unit) => lit(Literal::timestamp(count, unit, true)),
    }
}
