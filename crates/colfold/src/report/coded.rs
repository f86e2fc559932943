//! A table's columns as codes, sorted and counted in any order.

use std::cmp::Reverse;

use colfold_order::{
    Codes, RecursiveOrder, RowOrder, all_column_orders, column_runs, distinct_rows, expected_runs,
    frequency_ranks, run_count, sort_rows,
};

use super::analysis::{ColumnRuns, KeyRuns};
use super::picture::{Picture, PictureColumn, Strip};

/// The most columns in the picture.
const DRAWN_COLUMNS: usize = 48;

/// The sortable columns as codes. A key is a list of positions in them.
pub struct Coded<'a> {
    pub names: Vec<&'a str>,
    pub codes: Vec<Codes<'a>>,
    rows: usize,
    pub distinct_rows: u64,
}

impl<'a> Coded<'a> {
    pub fn new(names: Vec<&'a str>, codes: Vec<Codes<'a>>, rows: usize) -> Coded<'a> {
        Coded { distinct_rows: distinct_rows(&codes, rows), names, codes, rows }
    }

    pub fn key(&self, column_order: &str) -> Vec<usize> {
        let mut key: Vec<usize> = (0..self.codes.len()).collect();
        match column_order {
            "increasing" => key.sort_by_key(|&column| self.codes[column].cardinality),
            "decreasing" => key.sort_by_key(|&column| Reverse(self.codes[column].cardinality)),
            _ => {}
        }
        key
    }

    pub fn cardinalities(&self, key: &[usize]) -> Vec<u32> {
        key.iter().map(|&column| self.codes[column].cardinality).collect()
    }

    pub fn sort(&self, key: &[usize], order: RowOrder) -> Vec<u32> {
        let key: Vec<_> = key.iter().map(|&column| self.codes[column]).collect();
        sort_rows(&key, self.rows, order)
    }

    /// For each column of `key`, in that order.
    fn expected(&self, key: &[usize], order: RecursiveOrder) -> Vec<f64> {
        let columns = expected_runs(&self.cardinalities(key), self.distinct_rows as f64, order);
        columns.iter().map(|column| column.runs).collect()
    }

    pub fn expected_total(&self, key: &[usize], order: RowOrder) -> Option<u64> {
        let order = match order {
            RowOrder::Lex => RecursiveOrder::Lex,
            RowOrder::Gray => RecursiveOrder::Gray,
            _ => return None,
        };
        Some(self.expected(key, order).iter().sum::<f64>().round() as u64)
    }

    /// `sorted` is the lexicographic order on `key`.
    pub fn columns(&self, key: &[usize], [input, sorted]: [&[u32]; 2]) -> Vec<ColumnRuns> {
        let mut expected = vec![0; key.len()];
        for (&column, runs) in key.iter().zip(self.expected(key, RecursiveOrder::Lex)) {
            expected[column] = runs.round() as u64;
        }
        let [input, sorted] = [input, sorted].map(|order| column_runs(&self.codes, order));
        let columns = (0..self.codes.len()).map(|column| ColumnRuns {
            name: self.names[column].to_owned(),
            cardinality: self.codes[column].cardinality,
            input_runs: input[column],
            sorted_runs: sorted[column],
            expected_runs: expected[column],
        });
        columns.collect()
    }

    pub fn frequency_order_runs(&self, key: &[usize]) -> u64 {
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

    pub fn every_key(&self) -> Vec<KeyRuns> {
        let mut orders = all_column_orders(&self.codes, self.rows).unwrap_or_default();
        orders.retain(|order| !order.columns.is_empty());
        orders.sort_by_key(|order| order.runs);
        let named = orders.into_iter().map(|order| KeyRuns {
            columns: order.columns.iter().map(|&column| self.names[column].to_owned()).collect(),
            runs: order.runs,
        });
        named.collect()
    }

    pub fn picture(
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
