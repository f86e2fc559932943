//! The parts of the write path, each against a plain answer.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, TimestampSecondArray};
use colfold_codec::{Hints, Selector};
use colfold_format::layout::Term;

use crate::cost::SampledStream;
use crate::intake::LeafSchema;
use crate::plan::PlannedReference;
use crate::profile::{RowSet, SegmentValues, StoredAs};
use crate::references::ReferenceGraph;
use crate::{
    ColumnOrder, Plan, Profile, WriteOptions, bitmap_index_bytes, code_columns, order_rows, plan,
    sample,
};

/// Numbers below `limit` that look random.
fn scattered(count: u64, limit: u64) -> Vec<i64> {
    let mix = |seed: u64| (seed ^ seed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (1..=count).map(|seed| ((mix(mix(mix(seed))) >> 8) % limit) as i64).collect()
}

fn batch<const N: usize>(columns: [(&str, Vec<i64>); N]) -> RecordBatch {
    let array = |(name, values)| (name, Arc::new(Int64Array::from(values)) as ArrayRef);
    RecordBatch::try_from_iter(columns.map(array)).unwrap()
}

fn sum_of(leaves: &[usize]) -> PlannedReference {
    let terms = leaves.iter().map(|&leaf| Term { leaf, negative: false }).collect();
    PlannedReference { terms, ..PlannedReference::default() }
}

#[test]
fn codes_rank_values_of_any_range() {
    for limit in [5, 3000, 1 << 50] {
        let values = scattered(2000, limit);
        let mut sorted = values.clone();
        sorted.sort_unstable();
        sorted.dedup();
        let ranks = values.iter().map(|value| sorted.binary_search(value).unwrap() as u32);
        let rows = batch([("a", values.clone())]);
        let coded = code_columns(&rows.schema(), &[rows]).unwrap().remove(0);
        assert_eq!((coded.cardinality as usize, coded.codes), (sorted.len(), ranks.collect()));
    }
}

#[test]
fn rows_that_tie_keep_their_order() {
    let values = scattered(500, 7);
    let mut expected: Vec<u32> = (0..500).collect();
    expected.sort_by_key(|&row| -values[row as usize]);
    let (rows, options) = (batch([("a", values)]), WriteOptions::new().sort_by("a desc"));
    assert_eq!(order_rows(&rows.schema(), &[rows], &options).unwrap().1, expected);
}

#[test]
fn a_key_has_no_part_that_can_break_no_tie() {
    let times: ArrayRef = Arc::new(TimestampSecondArray::from(scattered(300, 1 << 26)));
    let rows = [RecordBatch::try_from_iter([("t", times)]).unwrap()];
    let key = |options: WriteOptions| {
        plan(&rows[0].schema(), &rows, &options).unwrap().sort_key().join(", ")
    };
    for (given, expected) in [
        ("t, t desc", "t"),
        ("t desc", "t desc"),
        ("t desc, day(t), t", "t desc"),
        ("day(t), day(t) desc, month(t), t", "day(t), t"),
        ("week(t), month(t), year(t), t", "week(t), month(t), t"),
    ] {
        for columns in [ColumnOrder::Auto, ColumnOrder::Schema] {
            assert_eq!(key(WriteOptions::new().sort_by(given).column_order(columns)), expected);
        }
    }
    let saved = r#"{"colfold_plan": 1, "row_order": "lex", "value_order": "natural", "sort_key": [
        {"column": "t", "descending": true}, {"column": "t"}, {"column": "t", "period": "day"}]}"#;
    assert_eq!(key(WriteOptions::new().plan(Plan::from_json(saved).unwrap())), "t desc");
}

#[test]
fn a_graph_refuses_cycles_and_long_chains() {
    let of: Vec<PlannedReference> = (0..5).map(|leaf| sum_of(&[leaf])).collect();
    let mut graph = ReferenceGraph::new(5);
    assert!(!graph.add(0, &of[0]));
    assert!((0..3).all(|leaf| graph.add(leaf, &of[leaf + 1])));
    assert!(!graph.add(3, &of[0]), "a cycle");
    assert!(!graph.add(3, &of[4]), "the first leaf would need four others");
    assert!(!graph.add(4, &of[0]) && graph.add(4, &of[1]));
}

#[test]
fn a_sum_leaves_only_what_its_terms_miss() {
    let (a, b, noise) = (scattered(400, 1 << 30), scattered(400, 999_983), scattered(400, 3));
    let total = (0..400).map(|row| a[row] + b[row] + noise[row]).collect();
    let (rows, options) = (batch([("a", a), ("b", b), ("total", total)]), WriteOptions::new());
    let (shape, mut pieces) = (LeafSchema::new(rows.schema(), &options).unwrap(), Vec::new());
    shape.shred(&rows, 4096, &mut pieces).unwrap();
    assert!(pieces.len() > 1 && pieces.iter().all(|piece| piece.rows <= 64));
    let table = SegmentValues::new(&shape, pieces, &options).unwrap();
    let all: Vec<u32> = (0..400).collect();
    assert_eq!(sum_of(&[0, 1]).likely_residual(&table, 2, &all), Some(noise));
}

#[test]
fn estimates_are_near_what_drafts_cost() {
    let random = scattered(20_000, 1000);
    let skewed = random.iter().map(|value| value.pow(3) / 10_000_000).collect();
    let runs = random[..1000].iter().flat_map(|&value| [value; 20]).collect();
    let rising = random.iter().zip(0..).map(|(value, row)| 40 * row + value / 50).collect();
    for values in [random, skewed, runs, rising] {
        let (selector, rows): (_, Vec<u32>) = (Selector::small(), (0..20_000).collect());
        let drafted =
            8.0 * selector.cost(&selector.ints(values.clone(), Hints::default())) / 20_000.0;
        let estimated = SampledStream::new(values, Profile::Small).bits(&rows);
        assert!((estimated / drafted - 1.0).abs() < 0.25, "{estimated} for {drafted}");
    }
}

#[test]
fn stretches_are_spread_over_the_table() {
    for (len, wanted) in [(10, 64), (64, 64), (200, 96), (10_000, 64)] {
        let rows: Vec<usize> = sample::stretches(len, wanted, 16).collect();
        assert!(
            rows.is_sorted_by(|a, b| a < b) && (len * 9 / 10..len).contains(&rows[rows.len() - 1])
        );
        assert_eq!(rows.len(), wanted.min(len));
    }
}

#[test]
fn a_bitmap_index_is_near_its_entropy_and_shrinks_when_sorted() {
    let codes: Vec<u32> = scattered(30_000, 1024).into_iter().map(|code| code as u32).collect();
    let mut rows: Vec<u32> = (0..30_000).collect();
    let bits = 8.0 * bitmap_index_bytes(&codes, 1024, &rows) as f64 / 30_000.0;
    // Geometric gaps with a mean of 1,024 take log2(1024) + log2(e) bits.
    assert!((11.3..12.2).contains(&bits), "{bits}");
    rows.sort_by_key(|&row| codes[row as usize]);
    assert!(bitmap_index_bytes(&codes, 1024, &rows) < 2500);
}

#[test]
fn a_long_table_is_cut_into_even_segments_with_their_own_entries() {
    let values: Vec<Option<i64>> =
        (0..1000).map(|row| (row < 990).then_some(row / 10 * 7)).collect();
    let array: ArrayRef = Arc::new(Int64Array::from(values.clone()));
    let (rows, options) =
        (RecordBatch::try_from_iter([("a", array)]).unwrap(), WriteOptions::new());
    let (shape, mut pieces) = (LeafSchema::new(rows.schema(), &options).unwrap(), Vec::new());
    shape.shred(&rows, usize::MAX, &mut pieces).unwrap();
    let (mut sizes, mut found) = (Vec::new(), Vec::new());
    let visit = |segment: SegmentValues| {
        let (column, null) = (&segment.columns[0], segment.columns[0].null(StoredAs::Numbers));
        sizes.push((segment.rows, column.flat().len(), null.is_some()));
        let numbers = column.stored(StoredAs::Numbers, &RowSet::Span(0..segment.rows));
        found.extend(numbers.into_iter().map(|it| Some(it).filter(|_| Some(it) != null)));
        Ok(())
    };
    SegmentValues::new(&shape, pieces, &options).unwrap().in_segments(300, visit).unwrap();
    assert_eq!(sizes, [(250, 25, false), (250, 25, false), (250, 25, false), (250, 24, true)]);
    assert_eq!(found, values);
}
