//! An expression as SQL that parses back to it.

use std::fmt::{self, Display, Formatter};

use super::functions::AGGREGATES;
use crate::expr::{AggregateOp, ArithmeticOp, CastTarget, CompareOp, Expr, LikePattern, Op};
use crate::literal::Literal;
use crate::time::{Interval, Timepoint};

/// The start of a long text, for an error.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// An expression, for an error.
pub fn shown(expr: &Expr) -> String {
    format!("`{}`", shorten(&expr.to_string()))
}

/// How tightly an operation holds its arguments.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Or,
    And,
    Not,
    Predicate,
    Sum,
    Product,
    Atom,
}

fn precedence(expr: &Expr) -> Precedence {
    match expr.op() {
        Op::Or => Precedence::Or,
        Op::And => Precedence::And,
        Op::Not => Precedence::Not,
        Op::Compare(_) | Op::Between | Op::In | Op::Like(_) | Op::IsNull | Op::IsTrue => {
            Precedence::Predicate
        }
        Op::Arithmetic(ArithmeticOp::Add | ArithmeticOp::Subtract) => Precedence::Sum,
        Op::Arithmetic(_) => Precedence::Product,
        _ => Precedence::Atom,
    }
}

/// An argument, in parentheses unless it holds more tightly than this.
struct Above<'a>(Precedence, &'a Expr);

impl Display for Above<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        if precedence(self.1) > self.0 { self.1.fmt(f) } else { write!(f, "({})", self.1) }
    }
}

fn list<T: Display>(
    f: &mut Formatter<'_>,
    items: impl Iterator<Item = T>,
    between: &str,
) -> fmt::Result {
    for (index, item) in items.enumerate() {
        write!(f, "{}{item}", if index == 0 { "" } else { between })?;
    }
    Ok(())
}

fn quoted(text: &str, quote: &str) -> String {
    format!("{quote}{}{quote}", text.replace(quote, &quote.repeat(2)))
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (args, own) = (self.args(), precedence(self));
        let above = |arg| Above(own, arg);
        match self.op() {
            Op::Column(path) if path.any_case => f.write_str(&path.names.join(".")),
            Op::Column(path) => list(f, path.names.iter().map(|name| quoted(name, "\"")), "."),
            Op::Literal(value) => value.fmt(f),
            Op::And => list(f, args.iter().map(above), " AND "),
            Op::Or => list(f, args.iter().map(above), " OR "),
            Op::Not => match args[0].op() {
                Op::Between | Op::In | Op::Like(_) | Op::IsNull | Op::IsTrue => {
                    predicate(f, &args[0], "NOT ")
                }
                _ => write!(f, "NOT {}", Above(Precedence::Product, &args[0])),
            },
            Op::Compare(op) => write!(f, "{} {op} {}", above(&args[0]), above(&args[1])),
            Op::Between | Op::In | Op::Like(_) | Op::IsNull | Op::IsTrue => predicate(f, self, ""),
            Op::Arithmetic(op) if precedence(&args[0]) == own => {
                write!(f, "{} {op} {}", args[0], above(&args[1]))
            }
            Op::Arithmetic(op) => write!(f, "{} {op} {}", above(&args[0]), above(&args[1])),
            Op::Negate => write!(f, "-({})", args[0]),
            Op::DatePart(part) => write!(f, "{part}({})", args[0]),
            Op::DateTrunc(period) => write!(f, "date_trunc('{period}', {})", args[0]),
            Op::Cast(target) => write!(f, "CAST({} AS {target})", args[0]),
            Op::Aggregate(op) => aggregate(f, *op, args),
            Op::Untranslated => f.write_str("untranslated()"),
            Op::Invalid(cause) => write!(f, "error({})", quoted(cause, "'")),
        }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "Expr({self})")
    }
}

/// A test that has its `NOT` within it.
fn predicate(f: &mut Formatter<'_>, test: &Expr, not: &str) -> fmt::Result {
    let arg = |index: usize| Above(Precedence::Predicate, &test.args()[index]);
    write!(f, "{} ", arg(0))?;
    match test.op() {
        Op::Between => write!(f, "{not}BETWEEN {} AND {}", arg(1), arg(2)),
        Op::In => {
            write!(f, "{not}IN (")?;
            list(f, test.args()[1..].iter(), ", ")?;
            f.write_str(")")
        }
        Op::Like(LikePattern { text, escape, any_case }) => {
            write!(f, "{not}{} {}", if *any_case { "ILIKE" } else { "LIKE" }, quoted(text, "'"))?;
            escape
                .iter()
                .try_for_each(|mark| write!(f, " ESCAPE {}", quoted(&mark.to_string(), "'")))
        }
        Op::IsNull => write!(f, "IS {not}NULL"),
        _ => write!(f, "IS {not}TRUE"),
    }
}

fn aggregate(f: &mut Formatter<'_>, op: AggregateOp, args: &[Expr]) -> fmt::Result {
    let Some(values) = args.first() else { return f.write_str("count(*)") };
    match (AGGREGATES.iter().find(|(known, _)| *known == op), op) {
        (Some((_, names)), _) => write!(f, "{}({values})", names[0]),
        (_, AggregateOp::Percentile(share)) => write!(f, "percentile({values}, {share:?})"),
        _ => write!(f, "count(DISTINCT {values})"),
    }
}

/// No constant has an operator in it but a sign, so a list of them may be long.
impl Display for Literal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Null => f.write_str("NULL"),
            Literal::Bool(value) => value.fmt(f),
            Literal::Number(number) => number.fmt(f),
            Literal::Float(value) => write!(f, "DOUBLE '{value:?}'"),
            Literal::Text(text) => f.write_str(&quoted(text, "'")),
            Literal::Bytes(bytes) => {
                f.write_str("X'")?;
                bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))?;
                f.write_str("'")
            }
            Literal::Date(days) => write!(f, "DATE '{}'", Timepoint::of_date(*days)),
            Literal::Timestamp(time) if time.zoned => write!(f, "TIMESTAMPTZ '{time}'"),
            Literal::Timestamp(time) => write!(f, "TIMESTAMP '{time}'"),
            Literal::Time(nanos) => {
                write!(f, "TIME '{}'", Interval { nanos: (*nanos).into(), ..Interval::default() })
            }
            Literal::Interval(interval) => write!(f, "INTERVAL '{interval}'"),
        }
    }
}

impl Display for CompareOp {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            CompareOp::Eq => "=",
            CompareOp::NotEq => "<>",
            CompareOp::Lt => "<",
            CompareOp::LtEq => "<=",
            CompareOp::Gt => ">",
            CompareOp::GtEq => ">=",
        })
    }
}

impl Display for ArithmeticOp {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            ArithmeticOp::Add => "+",
            ArithmeticOp::Subtract => "-",
            ArithmeticOp::Multiply => "*",
            ArithmeticOp::Divide => "/",
        })
    }
}

impl Display for CastTarget {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}
