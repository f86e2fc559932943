//! Turns the parts of a sort key into code columns, and sorts rows on them.

use std::borrow::Cow;

use colfold_codec::math;
use colfold_format::layout::{KeyPart, Order};
use colfold_format::types::Flat;
use colfold_order::{Codes, frequency_ranks, sort_rows};
use rayon::prelude::*;

use crate::profile::{CodingEffort, LeafValues, RowSet, SegmentValues, StoredAs};
use crate::{RowOrder, ValueOrder, sample};

/// Integers that rank some rows as one part of a key does, or as one stretch of its bits does.
pub struct Ranks<'a> {
    codes: Cow<'a, [u32]>,
    cardinality: u32,
}

impl Ranks<'_> {
    pub fn codes(&self) -> Codes<'_> {
        Codes { codes: &self.codes, cardinality: self.cardinality }
    }
}

/// Whether the leaf must have codes before rows can be put in this order.
pub fn needs_codes(table: &SegmentValues, order: &Order, part: &KeyPart) -> bool {
    let plain_bits = order.rows == RowOrder::Lex && order.values == ValueOrder::Natural;
    !plain_bits || *part != KeyPart::of(part.leaf) || table.columns[part.leaf].is_text()
}

/// Gives codes to the leaves of the key that need them.
pub fn prepare(table: &mut SegmentValues, order: &Order) {
    let needy: Vec<usize> = order
        .key
        .iter()
        .filter(|part| needs_codes(table, order, part))
        .map(|part| part.leaf)
        .collect();
    table.code(needy.into_iter());
}

/// The ranks of some rows. Numbers without codes give several, from their top bits down.
pub fn ranks_of<'t>(
    table: &'t SegmentValues,
    part: &KeyPart,
    values: ValueOrder,
    rows: &RowSet,
) -> Vec<Ranks<'t>> {
    let column = &table.columns[part.leaf];
    let Some((all, cardinality)) = column.codes() else {
        let periods = part.period.and_then(|period| {
            let (values, null) =
                (column.stored(StoredAs::Numbers, rows), column.null(StoredAs::Numbers));
            let times = Flat::Ints { values, domain: column.domain(), null };
            times.by_period(period, &table.shape.leaves[part.leaf].data_type)
        });
        return match periods {
            Some(periods) => bits_of(&LeafValues::Plain(periods), &RowSet::Span(0..rows.len())),
            None => bits_of(column, rows),
        };
    };
    let mut ranks = Ranks {
        cardinality: cardinality.max(1) as u32,
        codes: match rows {
            RowSet::Span(span) => Cow::Borrowed(&all[span.clone()]),
            picked => Cow::Owned(picked.map(all, |code| code)),
        },
    };
    let mut remap = |table: &[u32]| {
        ranks.codes.to_mut().iter_mut().for_each(|code| *code = table[*code as usize])
    };
    let mut known = column.flat().len() as u32;
    let periods = part.period.and_then(|period| {
        column.flat().by_period(period, &table.shape.leaves[part.leaf].data_type)
    });
    if let Some(LeafValues::Coded { entries, mut codes, .. }) =
        periods.map(|periods| LeafValues::of(periods, CodingEffort::Always))
    {
        known = entries.len() as u32;
        codes.push(known);
        remap(&codes);
    } else if values == ValueOrder::Frequency {
        remap(&frequency_ranks(Codes { codes: all, cardinality: cardinality as u32 }));
    }
    if part.descending {
        remap(&(0..known).rev().chain([known]).collect::<Vec<_>>());
    }
    vec![ranks]
}

fn bits_of(column: &LeafValues, rows: &RowSet) -> Vec<Ranks<'static>> {
    const BITS: u32 = 31;
    let (numbers, null) = (column.stored(StoredAs::Numbers, rows), column.null(StoredAs::Numbers));
    let (min, max) = math::min_max(&numbers);
    let span = max.abs_diff(min);
    let mut ranks = Vec::new();
    if null.is_some_and(|null| null < max) {
        ranks.push(Ranks {
            codes: numbers.iter().map(|&number| u32::from(Some(number) == null)).collect(),
            cardinality: 2,
        });
    }
    for shift in (0..math::width(span)).step_by(BITS as usize).rev() {
        let codes = numbers
            .iter()
            .map(|number| (number.abs_diff(min) >> shift) as u32 & ((1 << BITS) - 1))
            .collect();
        ranks.push(Ranks { codes, cardinality: (span >> shift).min((1 << BITS) - 1) as u32 + 1 });
    }
    ranks
}

fn algorithm(order: RowOrder, seed: u64) -> colfold_order::RowOrder {
    use colfold_order::RowOrder as Algorithm;
    match order {
        RowOrder::Lex => Algorithm::Lex,
        RowOrder::Gray => Algorithm::Gray,
        RowOrder::ModularGray => Algorithm::ModularGray,
        RowOrder::Hilbert => Algorithm::Hilbert,
        RowOrder::Vortex => Algorithm::Vortex,
        RowOrder::MultipleLists => Algorithm::MultipleLists,
        RowOrder::Shuffle => Algorithm::Shuffle { seed },
        _ => Algorithm::Input,
    }
}

/// The places among `rows` of those rows, in this order.
pub fn sort(table: &SegmentValues, order: &Order, rows: &RowSet, seed: u64) -> Vec<u32> {
    let ranks: Vec<Ranks> = order
        .key
        .par_iter()
        .flat_map_iter(|part| ranks_of(table, part, order.values, rows))
        .collect();
    sort_rows(
        &ranks.iter().map(Ranks::codes).collect::<Vec<_>>(),
        rows.len(),
        algorithm(order.rows, seed),
    )
}

/// Whether rows may stand elsewhere than in the input.
pub fn moves_rows(order: &Order) -> bool {
    !order.key.is_empty() || order.rows == RowOrder::Shuffle
}

/// Puts the table in this order, unless that holds only within pages. `sorted` are its rows in
/// that order, if they are known.
pub fn apply(table: &mut SegmentValues, order: &Order, sorted: Option<Vec<u32>>, seed: u64) {
    if moves_rows(order) && !order.keeps_input {
        prepare(table, order);
        let rows = sorted.unwrap_or_else(|| sort(table, order, &RowSet::Span(0..table.rows), seed));
        if !rows.is_sorted() {
            table.reorder(&rows);
        }
    }
}

/// About `wanted` rows that make up whole stretches of the sorted table, found without sorting it.
///
/// Rows are dealt into cells by the start of the key, or failing that by their place in the input,
/// and cells are picked by their hash.
pub fn whole_stretches(table: &SegmentValues, key: &[KeyPart], wanted: usize) -> Vec<u32> {
    const BLOCK: usize = 1 << 14;
    const CELL_BITS: u32 = 18;
    let is_picked = sample::by_hash(wanted, table.rows);
    let picked = |block: usize| {
        let span = block * BLOCK..table.rows.min((block + 1) * BLOCK);
        let (mut cells, mut left) = (vec![0u32; span.len()], CELL_BITS);
        let mut refine = |bits: u32, codes: &mut dyn FnMut(&mut [u32], u32, u32)| {
            let kept = bits.min(left);
            codes(&mut cells, kept, bits - kept);
            left -= kept;
            left > 0
        };
        let all_parts = key.iter().all(|part| {
            let column = &table.columns[part.leaf];
            let Some((codes, cardinality)) = column.codes().filter(|_| part.period.is_none())
            else {
                return false;
            };
            refine(math::width(cardinality.max(1) as u64 - 1), &mut |cells, kept, dropped| {
                cells
                    .iter_mut()
                    .zip(&codes[span.clone()])
                    .for_each(|(cell, code)| *cell = *cell << kept | code >> dropped);
            })
        });
        // Past a part without codes the order is unknown, so cells can't be cut any finer.
        if all_parts {
            refine(math::width(table.rows as u64), &mut |cells, kept, dropped| {
                cells
                    .iter_mut()
                    .zip(span.start as u32..)
                    .for_each(|(cell, row)| *cell = *cell << kept | row >> dropped);
            });
        }
        let chosen = |&(_, cell): &(u32, u32)| is_picked(cell.into());
        (span.start as u32..).zip(cells).filter(chosen).map(|(row, _)| row).collect::<Vec<_>>()
    };
    (0..table.rows.div_ceil(BLOCK)).into_par_iter().flat_map_iter(picked).collect()
}

/// Compares rows on a key by their values. It needs no codes, so it works across segments.
pub fn compare(key: &[KeyPart], columns: &[Flat], a: usize, b: usize) -> std::cmp::Ordering {
    let mut orders =
        key.iter().zip(columns).map(|(part, flat)| flat.compare_in_key(a, b, part.descending));
    orders.find(|order| order.is_ne()).unwrap_or(std::cmp::Ordering::Equal)
}
