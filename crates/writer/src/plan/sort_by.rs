//! Reads the start of the sort key as the user gives it: `a, b desc, day(ts)`.

use colfold_format::layout::{KeyPart, period_numbering};
use colfold_format::unknown_column;

use crate::intake::Shape;
use crate::{Error, Period, Result, RowOrder, WriteOptions};

/// The parts of the key that the options pin.
pub fn pinned_key(shape: &Shape, options: &WriteOptions) -> Result<Vec<KeyPart>> {
    let text = options.sort_by.trim();
    if text.is_empty() {
        return Ok(Vec::new());
    }
    if let Some(order @ (RowOrder::Input | RowOrder::Shuffle)) = options.row_order {
        return Err(Error::Usage(format!(
            "the row order {} has no sort key, so none can be given",
            order.name()
        )));
    }
    let mut quoted = false;
    let parts = text.split(|found| {
        quoted ^= found == '"';
        found == ',' && !quoted
    });
    match find(shape, text) {
        Some(leaf) => Ok(vec![checked(shape, KeyPart::of(leaf))?]),
        None => without_repeats(parts.map(|text| checked(shape, part(shape, text.trim())?))),
    }
}

/// Leaves out the parts that can break no tie, as the second does in `a, a desc` and `ts, day(ts)`.
fn without_repeats(parts: impl Iterator<Item = Result<KeyPart>>) -> Result<Vec<KeyPart>> {
    let mut key: Vec<KeyPart> = Vec::new();
    for part in parts {
        let part = part?;
        if !key.iter().any(|earlier| earlier.determines(&part)) {
            key.push(part);
        }
    }
    Ok(key)
}

/// The leaf with this name, bare or in double quotes. A name that looks like syntax still counts.
fn find(shape: &Shape, name: &str) -> Option<usize> {
    let unquoted = name
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .map(|inner| inner.replace("\"\"", "\""));
    let named = |name: &str| shape.leaves.iter().position(|leaf| leaf.name == name);
    named(name).or_else(|| named(&unquoted?))
}

fn part(shape: &Shape, text: &str) -> Result<KeyPart> {
    let (rest, descending) =
        match text.rsplit_once(char::is_whitespace).filter(|_| find(shape, text).is_none()) {
            Some((rest, word)) if word.eq_ignore_ascii_case("desc") => (rest.trim(), true),
            Some((rest, word)) if word.eq_ignore_ascii_case("asc") => (rest.trim(), false),
            _ => (text, false),
        };
    let call = rest
        .strip_suffix(')')
        .and_then(|call| call.split_once('('))
        .filter(|_| find(shape, rest).is_none());
    let (name, period) = match call {
        Some((period, name)) => {
            (name.trim(), Some(period.trim().to_lowercase().parse::<Period>()?))
        }
        None => (rest, None),
    };
    let unknown = || {
        unknown_column(
            name.trim_matches('"'),
            shape.sortable().map(|leaf| &shape.leaves[leaf].name[..]),
        )
    };
    Ok(KeyPart { leaf: find(shape, name).ok_or_else(unknown)?, descending, period })
}

/// Refuses a part that rows can't be sorted on.
pub(super) fn checked(shape: &Shape, part: KeyPart) -> Result<KeyPart> {
    let leaf = &shape.leaves[part.leaf];
    let name = &leaf.name;
    if leaf.is_shape || leaf.parent.is_some() {
        return Err(Error::Usage(format!(
            "cannot sort by {name:?}: only flat columns and fields of structs can be sort keys"
        )));
    }
    match part.period.filter(|&period| period_numbering(period, &leaf.data_type).is_none()) {
        Some(period) => Err(Error::Usage(format!(
            "{}() takes a date or timestamp, but {name:?} is {}",
            period.name(),
            leaf.data_type
        ))),
        None => Ok(part),
    }
}
