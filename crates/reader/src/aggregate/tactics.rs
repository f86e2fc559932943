//! Chooses how the rows of one segment are grouped.

use colfold_codec::Lane;

use super::axis::{Grid, StepGuesses, Survey, ValueAxis};
use super::budget::GroupBudget;
use super::dealt::Dealing;
use super::occurrences::TableForm;
use super::query::{Argument, GroupKey, Query, Task};
use super::ranks;
use crate::Result;
use crate::numbers::Picked;
use crate::selection::Selection;
use crate::storage::{PageReader, SegmentReader};

/// The most cells that each have accumulators of their own. More miss the cache too often.
const MOST_CELLS: u64 = 1 << 19;
/// There may be this many more cells than rows.
const SPARE_CELLS: u64 = 256;
/// About what one accumulator takes.
const ACCUMULATOR_BYTES: u64 = 16;
/// Hashing beats dealing if the sampled page has at least this many rows for each group.
const ROWS_FOR_HASHING: usize = 32;

pub enum GroupingWay<'a> {
    /// A row's cell is the number of its group.
    Direct(Grid<'a>),
    /// Rows are dealt into buckets of neighbouring cells, which are then added up one by one.
    Dealt(Grid<'a>, Dealing),
    /// Groups are numbered as they appear.
    Hashed,
}

pub struct Tactics<'a> {
    pub query: &'a Query,
    pub segment: &'a SegmentReader,
    pub budget: GroupBudget,
    pub grouping: GroupingWay<'a>,
    /// For each input whose values are counted or told apart: their axis, if they have one.
    pub counted: Vec<Option<ValueAxis<'a>>>,
    /// The rows of all the pages that may be read.
    pub rows: u64,
    /// The page that may have been decoded for these choices.
    pub sample: Option<PageReader<'a>>,
}

impl<'a> Tactics<'a> {
    /// For some tasks of one segment.
    pub fn new(
        query: &'a Query,
        tasks: &[Task<'a>],
        budget: GroupBudget,
        guesses: &'a StepGuesses,
    ) -> Result<Self> {
        let (segment, pages) = (tasks[0].segment, Vec::from_iter(tasks.iter().map(|it| it.page)));
        let layout = segment.place.segment();
        let rows = pages.iter().map(|&page| layout.rows_of(page).len() as u64).sum();
        let sample = (!tasks[0].from_statistics).then(|| PageReader::new(segment, pages[0]));
        let survey = Survey { segment, pages: &pages, sample: sample.as_ref(), rows, guesses };
        let axis = |input: &Argument| match input.slot {
            Some(slot) if input.needs.tally() => ValueAxis::of_column(&survey, slot),
            _ => Ok(None),
        };
        let counted = query.inputs.iter().map(axis).collect::<Result<Vec<_>>>()?;
        let axis = |key: &GroupKey| match &key.formula {
            Some(formula) => ValueAxis::of_formula(&survey, formula),
            None => ValueAxis::of_column(&survey, key.slots[0]),
        };
        let axes = query.keys.iter().map(axis).collect::<Result<Option<Vec<_>>>>()?;
        let grouping = match axes.and_then(Grid::new) {
            Some(grid) => choose(query, &survey, grid, &counted, budget)?,
            None => GroupingWay::Hashed,
        };
        Ok(Tactics { query, segment, budget, grouping, counted, rows, sample })
    }

    /// There are no more groups than this.
    pub fn most_groups(&self) -> u64 {
        match &self.grouping {
            GroupingWay::Direct(grid) | GroupingWay::Dealt(grid, _) => grid.size.min(self.rows),
            GroupingWay::Hashed => self.rows,
        }
    }
}

fn choose<'a>(
    query: &Query,
    survey: &Survey,
    grid: Grid<'a>,
    counted: &[Option<ValueAxis>],
    budget: GroupBudget,
) -> Result<GroupingWay<'a>> {
    let cell_bytes = ACCUMULATOR_BYTES * (1 + query.inputs.len() as u64);
    let is_small = grid.size <= MOST_CELLS.min(survey.rows + SPARE_CELLS)
        && budget.allows_table(grid.size * cell_bytes);
    let has_table = |(input, axis): (&Argument, &Option<ValueAxis>)| {
        let form = |axis| TableForm::choose(axis, input.needs, grid.size, survey.rows, budget);
        !input.needs.tally() || axis.as_ref().and_then(form).is_some()
    };
    let keeps_no_rows = query.inputs.iter().zip(counted).all(has_table);
    if query.keys.is_empty() || is_small && keeps_no_rows {
        return Ok(GroupingWay::Direct(grid));
    }
    Ok(match Dealing::new(query, survey, grid.size) {
        Some(dealing) if !keeps_no_rows || !has_few_groups(survey, &grid)? => {
            GroupingWay::Dealt(grid, dealing)
        }
        _ if is_small => GroupingWay::Direct(grid),
        _ => GroupingWay::Hashed,
    })
}

fn has_few_groups(survey: &Survey, grid: &Grid) -> Result<bool> {
    let Some(page) = survey.sample else { return Ok(false) };
    let cells: Lane<i64> = grid.cells(&Picked::new(page, &Selection::All(page.rows)))?;
    // So many runs would show more groups than are few, if there were.
    let most = page.rows / ROWS_FOR_HASHING;
    let first = &cells.values()[..cells.values().len().min(4 * most + 1)];
    Ok(ranks::of_ints(first).1.len() <= most)
}
