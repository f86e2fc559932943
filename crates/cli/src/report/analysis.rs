//! The runs of a table under each order, beside what the theory bounds and expects.

use std::cmp::Reverse;
use std::collections::HashSet;

use colfold_order::{
    Codes, RecursiveOrder, RowOrder, all_column_orders, column_runs, distinct_rows, expected_runs,
    frequency_ranks, lower_bound, mu, run_count, sort_rows,
};
use serde::Serialize;

use super::Subject;
use super::picture::{Picture, PictureColumn, Strip};
use crate::error::Result;
use crate::progress::Progress;

/// The most columns in the picture.
const DRAWN_COLUMNS: usize = 48;

/// The pairs of `--column-order` and `--row-order` that are measured, besides the planner's choice.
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

/// Its fields are the keys of `analyze --json`. Every count is exact.
#[derive(Serialize)]
pub struct Analysis {
    pub rows: u64,
    pub truncated: bool,
    pub distinct_rows: u64,
    /// No row order has fewer runs.
    pub lower_bound: u64,
    /// For a lexicographic sort by increasing cardinality.
    pub mu: f64,
    pub mu_gray: f64,
    /// In the schema's order.
    pub columns: Vec<Column>,
    /// Those that can't be sorted on, such as lists. No figure counts them.
    pub skipped_columns: Vec<String>,
    pub orders: Vec<Order>,
    /// As increasing and lexicographic, with each column's most frequent values first.
    pub frequency_order_runs: u64,
    /// The key that `convert` chooses.
    pub sort_key: Vec<String>,
    /// Every order of the columns, fewest runs first. Empty if there are too many columns.
    pub column_orders: Vec<KeyRuns>,
    #[serde(skip)]
    pub picture: Picture,
}

#[derive(Serialize)]
pub struct Column {
    pub name: String,
    /// Null counts as a value.
    pub cardinality: u32,
    pub input_runs: u64,
    /// After a lexicographic sort by increasing cardinality.
    pub sorted_runs: u64,
    /// What that sort would give if the columns were independent and uniform.
    pub expected_runs: u64,
}

#[derive(Serialize)]
pub struct Order {
    pub column_order: &'static str,
    pub row_order: &'static str,
    pub runs: u64,
    /// If the columns were independent and uniform. The model covers `lex` and `gray`.
    pub expected_runs: Option<u64>,
    /// In the order of [`Analysis::columns`].
    pub column_runs: Vec<u64>,
}

/// A lexicographic sort on one order of the columns.
#[derive(Serialize)]
pub struct KeyRuns {
    pub columns: Vec<String>,
    pub runs: u64,
}

impl Order {
    pub fn is_planned(&self) -> bool {
        self.column_order == "auto"
    }

    pub fn label(&self) -> String {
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
    pub fn new(subject: &Subject, progress: &Progress) -> Result<Analysis> {
        let table = &subject.table;
        progress.set("planning", 0, 0);
        let (plan, planned) = colfold_writer::order_rows(
            &table.schema,
            table.batches(),
            &subject.resources.write_options(),
        )?;
        let owned = colfold_writer::code_columns(&table.schema, table.batches())?;
        let codes = owned.iter().map(|c| Codes { codes: &c.codes, cardinality: c.cardinality });
        let names = owned.iter().map(|column| column.name.as_str()).collect();
        let coded = Coded::new(names, codes.collect(), table.rows());

        let mut orders = Vec::new();
        for (done, (column_order, row_order, order)) in (0..).zip(ORDERS) {
            progress.set("sorting", done, ORDERS.len() as u64);
            let key = coded.key(column_order);
            let runs = column_runs(&coded.codes, &coded.sort(&key, order));
            orders.push(order_of(column_order, row_order, runs, coded.expected_total(&key, order)));
        }
        let planned_runs = column_runs(&coded.codes, &planned);
        orders.push(order_of("auto", plan.row_order().name(), planned_runs, None));

        progress.set("counting", 0, 0);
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
    pub fn runs_before_and_after(&self) -> (u64, u64) {
        let runs = |order: Option<&Order>| order.map_or(0, |order| order.runs);
        (runs(self.orders.first()), runs(self.orders.iter().find(|order| order.is_planned())))
    }
}

fn order_of(
    column_order: &'static str,
    row_order: &'static str,
    column_runs: Vec<u64>,
    expected_runs: Option<u64>,
) -> Order {
    Order { column_order, row_order, runs: column_runs.iter().sum(), expected_runs, column_runs }
}

fn skipped_columns(subject: &Subject, coded: &[&str]) -> Vec<String> {
    let coded: HashSet<&str> = coded.iter().copied().collect();
    let fields = subject.table.schema.fields().iter();
    let leaves = fields.flat_map(|field| colfold_format::types::leaves_of(field));
    let skipped = leaves.filter(|leaf| !leaf.is_shape && !coded.contains(leaf.name.as_str()));
    skipped.map(|leaf| leaf.name).collect()
}

/// The sortable columns as codes. A key is a list of positions in them.
struct Coded<'a> {
    names: Vec<&'a str>,
    codes: Vec<Codes<'a>>,
    rows: usize,
    distinct_rows: u64,
}

impl<'a> Coded<'a> {
    fn new(names: Vec<&'a str>, codes: Vec<Codes<'a>>, rows: usize) -> Coded<'a> {
        Coded { distinct_rows: distinct_rows(&codes, rows), names, codes, rows }
    }

    fn key(&self, column_order: &str) -> Vec<usize> {
        let mut key: Vec<usize> = (0..self.codes.len()).collect();
        match column_order {
            "increasing" => key.sort_by_key(|&column| self.codes[column].cardinality),
            "decreasing" => key.sort_by_key(|&column| Reverse(self.codes[column].cardinality)),
            _ => {}
        }
        key
    }

    fn cardinalities(&self, key: &[usize]) -> Vec<u32> {
        key.iter().map(|&column| self.codes[column].cardinality).collect()
    }

    fn sort(&self, key: &[usize], order: RowOrder) -> Vec<u32> {
        let key: Vec<_> = key.iter().map(|&column| self.codes[column]).collect();
        sort_rows(&key, self.rows, order)
    }

    /// For each column of `key`, in that order.
    fn expected(&self, key: &[usize], order: RecursiveOrder) -> Vec<f64> {
        let columns = expected_runs(&self.cardinalities(key), self.distinct_rows as f64, order);
        columns.iter().map(|column| column.runs).collect()
    }

    fn expected_total(&self, key: &[usize], order: RowOrder) -> Option<u64> {
        let order = match order {
            RowOrder::Lex => RecursiveOrder::Lex,
            RowOrder::Gray => RecursiveOrder::Gray,
            _ => return None,
        };
        Some(self.expected(key, order).iter().sum::<f64>().round() as u64)
    }

    /// `sorted` is the lexicographic order on `key`.
    fn columns(&self, key: &[usize], [input, sorted]: [&[u32]; 2]) -> Vec<Column> {
        let mut expected = vec![0; key.len()];
        for (&column, runs) in key.iter().zip(self.expected(key, RecursiveOrder::Lex)) {
            expected[column] = runs.round() as u64;
        }
        let [input, sorted] = [input, sorted].map(|order| column_runs(&self.codes, order));
        let columns = (0..self.codes.len()).map(|column| Column {
            name: self.names[column].to_owned(),
            cardinality: self.codes[column].cardinality,
            input_runs: input[column],
            sorted_runs: sorted[column],
            expected_runs: expected[column],
        });
        columns.collect()
    }

    fn frequency_order_runs(&self, key: &[usize]) -> u64 {
        let ranked = key.iter().map(|&column| {
            let ranks = frequency_ranks(self.codes[column]);
            self.codes[column].codes.iter().map(|&code| ranks[code as usize]).collect()
        });
        let ranked: Vec<Vec<u32>> = ranked.collect();
        let views = ranked.iter().zip(self.cardinalities(key));
        let views: Vec<_> =
            views.map(|(codes, cardinality)| Codes { codes, cardinality }).collect();
        run_count(&views, &sort_rows(&views, self.rows, RowOrder::Lex))
    }

    fn every_key(&self) -> Vec<KeyRuns> {
        let mut orders = all_column_orders(&self.codes, self.rows).unwrap_or_default();
        orders.retain(|order| !order.columns.is_empty());
        orders.sort_by_key(|order| order.runs);
        let named = orders.into_iter().map(|order| KeyRuns {
            columns: order.columns.iter().map(|&column| self.names[column].to_owned()).collect(),
            runs: order.runs,
        });
        named.collect()
    }

    fn picture(
        &self,
        order: &'static str,
        columns: &[usize],
        [before, after]: [&[u32]; 2],
    ) -> Picture {
        let columns = columns.iter().take(DRAWN_COLUMNS).map(|&column| PictureColumn {
            name: self.names[column].to_owned(),
            before: Strip::new(self.codes[column], before),
            after: Strip::new(self.codes[column], after),
        });
        Picture { order, columns: columns.collect() }
    }
}
