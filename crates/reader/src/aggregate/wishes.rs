//! What a query asks for, and how that is read where it comes as text.

use colfold_expr::{NamedExpr, OrderTerm, col, sql};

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

/// An expression, under the name after its `AS` or else as it was written.
pub fn named(text: &str, what: &str) -> Result<NamedExpr> {
    let (expr, alias) = sql::parse(text, what)?;
    Ok(expr.alias(alias.unwrap_or_else(|| text.trim().to_owned())))
}

/// A column whose name is just the text wins over what the text would mean as SQL.
pub fn group_key(reader: &Reader, given: &Given<NamedExpr>) -> Result<NamedExpr> {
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
pub fn split_direction(text: &str) -> (&str, bool, bool) {
    fn without<'t>(text: &'t str, word: &str) -> Option<&'t str> {
        let (rest, last) = text.trim_end().rsplit_once(char::is_whitespace)?;
        last.eq_ignore_ascii_case(word).then_some(rest)
    }
    let nulls = |place| without(without(text, place)?, "nulls");
    let rest = nulls("first").or(nulls("last")).unwrap_or(text);
    let bare = without(rest, "desc").or(without(rest, "asc")).unwrap_or(rest);
    (bare.trim(), without(rest, "desc").is_some(), nulls("first").is_some())
}
