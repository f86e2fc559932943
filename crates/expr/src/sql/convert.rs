//! From the parser's syntax tree to an expression.

use sqlparser::ast::{self, BinaryOperator, FunctionArguments, Ident, UnaryOperator};

use super::print::shorten;
use super::{constants, functions};
use crate::builder::lit;
use crate::expr::{ColumnPath, CompareOp, Expr, MAX_DEPTH, Op};
use crate::literal::Literal;

/// An expression, or why there is none.
type Converted = Result<Expr, String>;

pub fn too_deep() -> String {
    format!("it nests more than {MAX_DEPTH} levels deep")
}

fn unsupported(tree: &ast::Expr) -> String {
    format!("`{}` is not supported", shorten(&tree.to_string()))
}

fn negated_if(negated: bool, expr: Expr) -> Expr {
    if negated { !expr } else { expr }
}

/// The parser doesn't limit the depth of a chain such as `1 + 1 + 1`, so `depth` does. Each kind
/// of node has its own function, which keeps the frames of the recursion small.
pub fn expression(mut tree: &ast::Expr, depth: usize) -> Converted {
    use ast::Expr::*;
    let depth = depth.checked_sub(1).ok_or_else(too_deep)?;
    while let Nested(inner) = tree {
        tree = inner;
    }
    match tree {
        Identifier(name) => Ok(column(std::slice::from_ref(name))),
        CompoundIdentifier(path) => Ok(column(path)),
        Value(value) => constants::value(&value.value).map(lit).ok_or_else(|| unsupported(tree)),
        BinaryOp { op: op @ (BinaryOperator::And | BinaryOperator::Or), .. } => {
            chain(tree, op, depth)
        }
        BinaryOp { left, op, right } => {
            let sides = (expression(left, depth)?, expression(right, depth)?);
            binary(op, sides).ok_or_else(|| unsupported(tree))
        }
        UnaryOp { op, expr } => {
            unary(op, expr, expression(expr, depth)?).ok_or_else(|| unsupported(tree))
        }
        Function(call) => function(call, depth),
        TypedString(_) | Cast { .. } | Interval(_) | Extract { .. } => typed(tree, depth),
        _ => predicate(tree, depth),
    }
}

fn column(path: &[Ident]) -> Expr {
    let names = path.iter().map(|part| part.value.clone()).collect();
    let any_case = path.iter().all(|part| part.quote_style.is_none());
    Expr::new(Op::Column(ColumnPath { names, any_case }), Vec::new())
}

/// A chain of `AND` or of `OR` leans left, and is walked without recursion as it may be long.
fn chain(tree: &ast::Expr, op: &BinaryOperator, depth: usize) -> Converted {
    let (mut parts, mut rest) = (Vec::new(), tree);
    while let ast::Expr::BinaryOp { left, op: next, right } = rest
        && next == op
    {
        parts.push(expression(right, depth)?);
        rest = left;
    }
    parts.push(expression(rest, depth)?);
    parts.reverse();
    Ok(if *op == BinaryOperator::And { Expr::all(parts) } else { Expr::any(parts) })
}

fn binary(op: &BinaryOperator, (left, right): (Expr, Expr)) -> Option<Expr> {
    let op = match op {
        BinaryOperator::Plus => return Some(left + right),
        BinaryOperator::Minus => return Some(left - right),
        BinaryOperator::Multiply => return Some(left * right),
        BinaryOperator::Divide => return Some(left / right),
        BinaryOperator::Eq => CompareOp::Eq,
        BinaryOperator::NotEq => CompareOp::NotEq,
        BinaryOperator::Lt => CompareOp::Lt,
        BinaryOperator::LtEq => CompareOp::LtEq,
        BinaryOperator::Gt => CompareOp::Gt,
        BinaryOperator::GtEq => CompareOp::GtEq,
        _ => return None,
    };
    Some(left.compare(op, right))
}

fn unary(op: &UnaryOperator, tree: &ast::Expr, operand: Expr) -> Option<Expr> {
    Some(match (op, tree, operand.op()) {
        (UnaryOperator::Not, ..) => !operand,
        (UnaryOperator::Plus, ..) => operand,
        (UnaryOperator::Minus, ast::Expr::Value(_), Op::Literal(Literal::Number(number))) => {
            lit(Literal::Number(number.negated()))
        }
        (UnaryOperator::Minus, ..) => -operand,
        _ => return None,
    })
}

fn function(call: &ast::Function, depth: usize) -> Converted {
    let list = match &call.args {
        // A column named like `user` parses as a function without arguments.
        FunctionArguments::None => return Ok(column(&[Ident::new(call.name.to_string())])),
        FunctionArguments::List(list) => list,
        FunctionArguments::Subquery(_) => return Err("subqueries are not supported".into()),
    };
    let extras = [call.filter.is_some(), call.over.is_some(), call.null_treatment.is_some()];
    if extras.contains(&true) || !call.within_group.is_empty() || !list.clauses.is_empty() {
        return Err("clauses such as FILTER and OVER are not supported".into());
    }
    let name = call.name.to_string().trim_matches('"').to_lowercase();
    let distinct = list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct);
    let mut args = Vec::new();
    for arg in &list.args {
        match arg {
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(arg)) => {
                args.push(expression(arg, depth)?)
            }
            ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard)
                if name == "count" && list.args.len() == 1 => {}
            _ => return Err("only count takes *, and arguments have no names".into()),
        }
    }
    functions::call(&name, distinct, &args)
}

/// Constants with a type, casts, and `EXTRACT`.
fn typed(tree: &ast::Expr, depth: usize) -> Converted {
    let found = match tree {
        ast::Expr::TypedString(typed) => constants::value(&typed.value.value)
            .and_then(|text| constants::cast(lit(text), &typed.data_type)),
        ast::Expr::Cast { expr, data_type, .. } => {
            constants::cast(expression(expr, depth)?, data_type)
        }
        ast::Expr::Interval(interval) if interval.last_field.is_none() => {
            let amount = expression(&interval.value, depth)?;
            return constants::interval(&amount, interval.leading_field.as_ref());
        }
        ast::Expr::Extract { field, expr, .. } => {
            let part = functions::date_part(field.to_string().trim_matches('\''))?;
            Some(expression(expr, depth)?.date_part(part))
        }
        _ => None,
    };
    found.ok_or_else(|| unsupported(tree))
}

fn predicate(tree: &ast::Expr, depth: usize) -> Converted {
    use ast::Expr::*;
    let convert = |tree: &ast::Expr| expression(tree, depth);
    let negated = matches!(tree, IsNotNull(_) | IsNotTrue(_) | IsNotFalse(_) | IsDistinctFrom(..));
    let (negated, test) = match tree {
        IsNull(inner) | IsNotNull(inner) => (negated, convert(inner)?.is_null()),
        IsTrue(inner) | IsNotTrue(inner) => (negated, convert(inner)?.is_true()),
        IsFalse(inner) | IsNotFalse(inner) => (negated, (!convert(inner)?).is_true()),
        IsDistinctFrom(a, b) | IsNotDistinctFrom(a, b) => (negated, same(convert(a)?, convert(b)?)),
        Between { expr, negated, low, high } => {
            (*negated, convert(expr)?.between(convert(low)?, convert(high)?))
        }
        InList { expr, list, negated } => {
            let list = list.iter().map(convert).collect::<Result<Vec<_>, _>>()?;
            (*negated, convert(expr)?.is_in(list))
        }
        Like { negated, any: false, expr, pattern, escape_char }
        | ILike { negated, any: false, expr, pattern, escape_char } => {
            let escape = escape_char.as_deref().map(convert).transpose()?;
            let any_case = matches!(tree, ILike { .. });
            (*negated, functions::like(convert(expr)?, &convert(pattern)?, escape, any_case)?)
        }
        _ => return Err(unsupported(tree)),
    };
    Ok(negated_if(negated, test))
}

/// They are equal, or both null.
fn same(a: Expr, b: Expr) -> Expr {
    a.clone().eq(b.clone()).is_true().or(a.is_null().and(b.is_null()))
}
