//! The runs of a table under each order, beside what the theory bounds and expects.

use std::collections::HashSet;

use colfold_order::{Codes, RecursiveOrder, RowOrder, column_runs, lower_bound, mu};
use colfold_writer::bitmap_index_bytes;
use rayon::prelude::*;
use serde::Serialize;

use super::Subject;
use super::coded::Coded;
use super::picture::Picture;
use crate::Result;

/// The pairs of column order and row order that are measured, besides the planner's choice.
const ORDERS: [(&str, &str, RowOrder); 12] = [
    ("schema", "input", RowOrder::Input),
    ("schema", "shuffle", RowOrder::Shuffle { seed: 0 }),
    ("schema", "lex", RowOrder::Lex),
    ("decreasing", "lex", RowOrder::Lex),
    ("increasing", "lex", RowOrder::Lex),
    ("decreasing", "gray", RowOrder::Gray),
    ("increasing", "gray", RowOrder::Gray),
    ("decreasing", "modular-gray", RowOrder::ModularGray),
    ("increasing", "modular-gray", RowOrder::ModularGray),
    ("increasing", "hilbert", RowOrder::Hilbert),
    ("increasing", "vortex", RowOrder::Vortex),
    ("increasing", "multiple-lists", RowOrder::MultipleLists),
];

/// A table's runs under each row order. Its fields are the keys of its JSON. Every count is exact.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The rows that were counted.
    pub rows: u64,
    /// Whether the input has more rows than those.
    pub truncated: bool,
    /// How many different rows there are.
    pub distinct_rows: u64,
    /// No row order has fewer runs.
    pub lower_bound: u64,
    /// A lexicographic sort by increasing cardinality has at most this many times the fewest runs.
    pub mu: f64,
    /// The same for a Gray-code sort.
    pub mu_gray: f64,
    /// In the schema's order.
    pub columns: Vec<ColumnRuns>,
    /// Those that can't be sorted on, such as lists. No figure counts them.
    pub skipped_columns: Vec<String>,
    /// The orders that were tried.
    pub orders: Vec<OrderRuns>,
    /// As increasing and lexicographic, with each column's most frequent values first.
    pub frequency_order_runs: u64,
    /// The key that `convert` chooses.
    pub sort_key: Vec<String>,
    /// Every order of the columns, fewest runs first. Empty if there are too many columns.
    pub column_orders: Vec<KeyRuns>,
    #[serde(skip)]
    pub(super) picture: Picture,
}

/// The runs of one column.
#[derive(Serialize)]
#[non_exhaustive]
pub struct ColumnRuns {
    /// The column.
    pub name: String,
    /// How many different values it has. Null counts as one.
    pub cardinality: u32,
    /// In input order.
    pub input_runs: u64,
    /// After a lexicographic sort by increasing cardinality.
    pub sorted_runs: u64,
    /// What that sort would give if the columns were independent and uniform.
    pub expected_runs: u64,
}

/// The runs under one order.
#[derive(Serialize)]
#[non_exhaustive]
pub struct OrderRuns {
    /// How the key's columns are ordered; `auto` for the key that `convert` chooses.
    pub column_order: &'static str,
    /// How rows are ordered on that key.
    pub row_order: &'static str,
    /// In all columns.
    pub runs: u64,
    /// If the columns were independent and uniform. The model covers `lex` and `gray`.
    pub expected_runs: Option<u64>,
    /// In the order of [`Analysis::columns`].
    pub column_runs: Vec<u64>,
    /// The size of a bitmap index on every column.
    pub index_bytes: u64,
    /// That of each, in the order of [`Analysis::columns`].
    pub column_index_bytes: Vec<u64>,
}

/// A lexicographic sort on one order of the columns.
#[derive(Serialize)]
#[non_exhaustive]
pub struct KeyRuns {
    /// The sort key.
    pub columns: Vec<String>,
    /// In all columns.
    pub runs: u64,
}

impl OrderRuns {
    pub(super) fn is_planned(&self) -> bool {
        self.column_order == "auto"
    }

    pub(super) fn label(&self) -> String {
        match (self.column_order, self.row_order) {
            ("auto", rows) => format!("what convert chooses ({rows})"),
            (_, "input") => "input order".into(),
            (_, "shuffle") => "shuffled".into(),
            ("schema", rows) => format!("{rows}, columns as given"),
            (columns, rows) => format!("{rows}, {columns} cardinality"),
        }
    }
}

impl Analysis {
    pub(super) fn new(subject: &Subject) -> Result<Analysis> {
        let table = &subject.table;
        subject.options.monitor.step("planning", 0, 0)?;
        let (plan, planned) =
            colfold_writer::order_rows(&table.schema, table.batches(), &subject.write_options())?;
        let owned = colfold_writer::code_columns(&table.schema, table.batches())?;
        let codes = owned.iter().map(|c| Codes { codes: &c.codes, cardinality: c.cardinality });
        let names = owned.iter().map(|column| column.name.as_str()).collect();
        let coded = Coded::new(names, codes.collect(), table.rows());

        let mut orders = Vec::new();
        for (done, (column_order, row_order, order)) in (0..).zip(ORDERS) {
            subject.options.monitor.step("sorting", done, ORDERS.len() as u64)?;
            let key = coded.key(column_order);
            let (rows, expected) = (coded.sort(&key, order), coded.expected_total(&key, order));
            orders.push(order_of(column_order, row_order, &coded, &rows, expected));
        }
        orders.push(order_of("auto", plan.row_order().name(), &coded, &planned, None));

        subject.options.monitor.step("counting", 0, 0)?;
        let increasing = coded.key("increasing");
        let (input, sorted) =
            (coded.sort(&[], RowOrder::Input), coded.sort(&increasing, RowOrder::Lex));
        // Two equal pictures would show nothing.
        let picture = if planned == input {
            coded.picture("by increasing cardinality", &increasing, [&input, &sorted])
        } else {
            let key: Vec<_> = plan.key().into_iter().map(|part| part.name).collect();
            let place = |&column: &usize| key.iter().position(|name| name == coded.names[column]);
            let mut columns = increasing.clone();
            columns.sort_by_key(|column| place(column).unwrap_or(usize::MAX));
            coded.picture("colfold's order", &columns, [&input, &planned])
        };
        let cardinalities = coded.cardinalities(&increasing);
        Ok(Analysis {
            rows: table.rows() as u64,
            truncated: subject.truncated,
            distinct_rows: coded.distinct_rows,
            lower_bound: lower_bound(coded.distinct_rows, coded.codes.len()),
            mu: mu(&cardinalities, coded.distinct_rows, RecursiveOrder::Lex),
            mu_gray: mu(&cardinalities, coded.distinct_rows, RecursiveOrder::Gray),
            columns: coded.columns(&increasing, [&input, &sorted]),
            skipped_columns: skipped_columns(subject, &coded.names),
            orders,
            frequency_order_runs: coded.frequency_order_runs(&increasing),
            sort_key: plan.sort_key(),
            column_orders: coded.every_key(),
            picture,
        })
    }

    /// The runs in input order, and in the order that `convert` chooses.
    pub(super) fn runs_before_and_after(&self) -> (u64, u64) {
        let runs = |order: Option<&OrderRuns>| order.map_or(0, |order| order.runs);
        (runs(self.orders.first()), runs(self.orders.iter().find(|order| order.is_planned())))
    }
}

fn order_of(
    column_order: &'static str,
    row_order: &'static str,
    coded: &Coded,
    rows: &[u32],
    expected_runs: Option<u64>,
) -> OrderRuns {
    let index = |column: &Codes| bitmap_index_bytes(column.codes, column.cardinality, rows);
    let column_index_bytes: Vec<u64> = coded.codes.par_iter().map(index).collect();
    let column_runs = column_runs(&coded.codes, rows);
    let (runs, index_bytes) = (column_runs.iter().sum(), column_index_bytes.iter().sum());
    OrderRuns {
        column_order,
        row_order,
        runs,
        expected_runs,
        column_runs,
        index_bytes,
        column_index_bytes,
    }
}

fn skipped_columns(subject: &Subject, coded: &[&str]) -> Vec<String> {
    let coded: HashSet<&str> = coded.iter().copied().collect();
    let fields = subject.table.schema.fields().iter();
    let leaves = fields.flat_map(|field| colfold_format::types::leaves_of(field));
    let skipped = leaves.filter(|leaf| !leaf.is_shape && !coded.contains(leaf.name.as_str()));
    skipped.map(|leaf| leaf.name).collect()
}
