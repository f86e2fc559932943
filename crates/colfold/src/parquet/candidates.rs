//! The row orders that compete, given what the user asked for.

use colfold_writer::{ColumnOrder, Profile, RowOrder, Technique, ValueOrder, WriteOptions};

use crate::{Error, Result, Setting, message};

pub struct Candidates {
    /// Whether the input order competes. It wins a tie.
    pub(super) input_order: bool,
    pub(super) sorts: Vec<WriteOptions>,
}

impl Candidates {
    /// What competes when nothing is asked for: the input order, the columns by increasing
    /// cardinality, and the key that colfold's planner finds.
    pub fn all(options: WriteOptions) -> Candidates {
        Candidates { input_order: true, sorts: keys(options.row_order(RowOrder::Lex)) }
    }

    /// Those that honour `options`.
    pub fn allowed_by(options: WriteOptions) -> Result<Candidates> {
        let asked = options.requested();
        if asked.forces_codec {
            let reason = " is for .cfd files; Parquet's encodings are chosen by size";
            return Err(Error::Options(message![Setting::new("codec"), reason]));
        }
        if !asked.index.is_empty() {
            let reason = " is for .cfd files; Parquet can't hold colfold's indexes";
            return Err(Error::Options(message![Setting::new("index"), reason]));
        }
        let asks_for_key = asked.sorts_by
            || asked.plan.is_some()
            || asked.column_order != ColumnOrder::Auto
            || asked.value_order != ValueOrder::Natural;
        let asks_for_sort = asks_for_key || asked.row_order.is_some_and(|it| it != RowOrder::Input);
        if asked.keep_order && asks_for_sort {
            return Err(Error::Options(message![
                "Parquet can't hold rows in one order and give them back in another; pass either ",
                Setting::new("keep_order"),
                " or the options that choose an order",
            ]));
        }
        if asked.keep_order || (asked.row_order == Some(RowOrder::Input) && !asked.sorts_by) {
            return Ok(Candidates { input_order: true, sorts: Vec::new() });
        }
        if !asks_for_sort {
            return Ok(Candidates::all(options));
        }
        if asked.plan.is_some() {
            return Ok(Candidates { input_order: false, sorts: vec![options] });
        }
        // Parquet readers can make use of no order but the lexicographic one.
        let row_order = asked.row_order.unwrap_or(RowOrder::Lex);
        let key_is_open = asked.column_order == ColumnOrder::Auto && row_order == RowOrder::Lex;
        let options = options.row_order(row_order);
        let sorts = if key_is_open { keys(options) } else { vec![options] };
        Ok(Candidates { input_order: false, sorts })
    }
}

fn keys(options: WriteOptions) -> Vec<WriteOptions> {
    vec![increasing(options.clone()), without_references(options)]
}

/// `options`, made to sort by increasing cardinality with no more planning than that takes.
pub fn increasing(options: WriteOptions) -> WriteOptions {
    without_references(options).column_order(ColumnOrder::Increasing).profile(Profile::Fast)
}

/// Parquet can't code one column from another, so the planner must not count on it.
fn without_references(options: WriteOptions) -> WriteOptions {
    options
        .without(Technique::Lookups)
        .without(Technique::Arithmetic)
        .without(Technique::Groups)
        .without(Technique::Copies)
}
