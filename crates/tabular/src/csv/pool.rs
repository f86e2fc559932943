//! Pools the evidence on each column over all files that write numbers and dates alike.

use indexmap::IndexMap;

use super::layout::CsvLayout;
use super::survey::{ColumnSurvey, FileSurvey};
use crate::names::Respellings;
use crate::punctuation::{DecimalMark, Separator};
use crate::text::file::{Holders, Syntax};
use crate::text::temporal::DateOrder;

/// What a file shows by itself of how it writes values.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Habits {
    /// `None` for a sheet.
    pub separator: Option<Separator>,
    /// Whether some column shows a decimal point, and whether some shows a comma.
    marks: [bool; 2],
    order: Option<DateOrder>,
}

#[derive(Clone, Default)]
pub(super) struct PooledColumn {
    pub survey: ColumnSurvey,
    /// The rows of the files that have the column.
    pub rows: u64,
    pub holders: Holders,
    /// Whether some file marks the column as text by its quotes.
    pub is_quoted_as_text: bool,
    /// Whether some file quotes only what it must, so that quotes say nothing of a bare `NULL`.
    quotes_by_need: bool,
}

impl PooledColumn {
    /// Where all text has quotes, `NULL` without them is no text.
    pub fn has_bare_nulls(&self) -> bool {
        self.survey.has_bare_nulls && !self.survey.has_bare_values && !self.quotes_by_need
    }

    pub fn merge(&mut self, later: &Self) {
        self.survey.merge(&later.survey);
        self.rows += later.rows;
        self.holders.first = self.holders.first.min(later.holders.first);
        self.holders.others += later.holders.others + 1;
        self.is_quoted_as_text |= later.is_quoted_as_text;
        self.quotes_by_need |= later.quotes_by_need;
    }
}

#[derive(Clone, Default)]
pub(super) struct ColumnPool(pub IndexMap<String, PooledColumn>);

impl ColumnPool {
    fn add(&mut self, name: &str, column: &PooledColumn) {
        match self.0.get_mut(name) {
            Some(known) => known.merge(column),
            None => drop(self.0.insert(name.to_owned(), column.clone())),
        }
    }

    pub fn merged<'a>(pools: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        pools.into_iter().flat_map(|pool| &pool.0).for_each(|(name, column)| all.add(name, column));
        all
    }

    /// How many columns have fractions that only `mark` explains.
    pub fn showing(&self, mark: DecimalMark) -> usize {
        let numeric = self.0.values().filter(|column| !column.is_quoted_as_text);
        numeric.filter(|column| column.survey.evidence.evident_mark() == Some(mark)).count()
    }
}

#[derive(Default)]
pub(super) struct ColumnPools(pub IndexMap<Habits, ColumnPool>);

impl ColumnPools {
    /// Takes in the file at position `part`, and gives the position of its pool.
    pub fn add(
        &mut self,
        (part, syntax): (usize, Syntax),
        layout: &CsvLayout,
        survey: FileSurvey,
        respellings: &Respellings,
    ) -> usize {
        let evidence = || survey.columns.iter().map(|column| &column.evidence);
        let shows = |mark| evidence().any(|it| it.evident_mark() == Some(mark));
        let is_sheet = syntax == Syntax::Sheet;
        let entry = self.0.entry(Habits {
            separator: (!is_sheet).then_some(layout.dialect.separator),
            marks: [DecimalMark::Point, DecimalMark::Comma].map(shows),
            order: evidence().find_map(|it| it.evident_order()),
        });
        let (index, pool) = (entry.index(), entry.or_default());

        let heading = &layout.heading;
        let has_bare_values = survey.columns.iter().any(|column| column.has_bare_values);
        let all_quoted = !has_bare_values && evidence().any(|it| it.values > 0);
        let quotes_all_text =
            is_sheet || heading.is_quoted || (all_quoted && heading.names.len() > 1);
        // Programs that quote all names and all strings quote their dates as well.
        let quotes_dates = is_sheet || heading.is_quoted || heading.header.is_empty();
        for (name, mut column) in heading.names.iter().zip(survey.columns) {
            column.evidence.locate(part);
            // A file that leaves other values bare, yet quotes all of this column, means text.
            let is_quoted_as_text = (has_bare_values || is_sheet)
                && !column.has_bare_values
                && !column.needs_quotes
                && column.evidence.values > 0
                && !(quotes_dates && column.evidence.is_temporal());
            let column = PooledColumn {
                survey: column,
                rows: survey.rows,
                holders: Holders { first: part, others: 0 },
                is_quoted_as_text,
                quotes_by_need: !quotes_all_text,
            };
            pool.add(respellings.of(name), &column);
        }
        index
    }
}
