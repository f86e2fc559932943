//! What the first rows of a table show of its columns, against which other lines are judged.

use super::field::RawField;
use super::sample::SampledRow;
use crate::text::look::Look;
use crate::text::temporal::DateRules;

/// How many rows of one file are looked at, and of all files together.
const ROWS_OF_FILE: usize = 64;
const ROWS_IN_ALL: usize = 256;

#[derive(Clone, Copy, Debug, Default)]
struct LookCounts {
    /// Numbers, dates and booleans.
    typed: usize,
    words: usize,
}

#[derive(Clone, Debug, Default)]
pub(super) struct RowProfile {
    columns: Vec<LookCounts>,
    rows: usize,
}

/// How a line compares with the typed columns of a table.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Conformity {
    /// Those in which it has a number, date or boolean too.
    pub matches: usize,
    /// Those in which it has a word.
    pub clashes: usize,
}

impl RowProfile {
    pub fn of(body: &[SampledRow], width: usize, dates: &DateRules) -> Self {
        let mut profile = Self::default();
        profile.add(body, width, dates);
        profile
    }

    pub fn add(&mut self, body: &[SampledRow], width: usize, dates: &DateRules) {
        self.columns.resize(width.max(self.columns.len()), LookCounts::default());
        let rows = body.iter().filter(|row| row.is_plain() && row.len() >= width.min(2));
        for row in rows.take(ROWS_OF_FILE.min(ROWS_IN_ALL - self.rows)) {
            self.rows += 1;
            for (counts, field) in self.columns.iter_mut().zip(&row.fields) {
                let look = field.look(dates);
                counts.typed += usize::from(look.is_typed());
                counts.words += usize::from(look == Look::Word);
            }
        }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn is_typed(&self, column: usize) -> bool {
        self.columns.get(column).is_some_and(|counts| counts.typed > counts.words)
    }

    /// Whether nearly every row has a value in `column`.
    pub fn is_dense(&self, column: usize) -> bool {
        let counts = self.columns[column];
        (counts.typed + counts.words) * 10 >= self.rows * 8
    }

    /// Compares `fields`, from the column `from` on.
    pub fn compare(&self, fields: &[RawField], from: usize, dates: &DateRules) -> Conformity {
        let mut found = Conformity::default();
        for (_, field) in fields.iter().enumerate().skip(from).filter(|it| self.is_typed(it.0)) {
            let look = field.look(dates);
            found.matches += usize::from(look.is_typed());
            found.clashes += usize::from(look == Look::Word);
        }
        found
    }
}
