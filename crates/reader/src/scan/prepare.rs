//! Checks what a scan asks for against its table.

use std::ops::Range;
use std::sync::Arc;

use arrow::datatypes::{DataType, Field};

use super::output::ScanColumn;
use super::request::Request;
use super::{Columns, Layout, Loss, Scan};
use crate::filter::Condition;
use crate::part::PartRows;
use crate::storage::SegmentReader;
use crate::targets::{Target, Targets};
use crate::{Error, Reader, Result};

impl Scan {
    /// The columns that a salvaging scan has to leave out are added to `losses`.
    pub(super) fn request(&self, losses: &mut Vec<Loss>) -> Result<Request> {
        let mut targets = Targets::new(&self.reader);
        let chosen = self.chosen(&mut targets, losses)?.into_iter();
        // Batches must share a schema to be put in another order, or to be given row numbers.
        let layout = match self.layout {
            Layout::Cheapest if self.rows.is_some() || self.row_numbers.is_some() => {
                Layout::Original
            }
            layout => layout,
        };
        let outputs: Vec<_> =
            chosen.map(|target| ScanColumn::new(target, layout, self.salvage)).collect();
        let condition = Condition::new_checked(&self.filters, &mut targets)?;
        let number_field = |name| Arc::new(Field::new(name, DataType::UInt64, false));
        Ok(Request {
            schema: self
                .reader
                .schema_of(outputs.iter().map(|output| output.field.clone()).collect()),
            number_field: self.row_numbers.as_ref().map(number_field),
            outputs,
            leaves: targets.leaves,
            condition,
            rows: self
                .rows
                .as_ref()
                .map(|rows| self.ascending(rows, &self.row_range))
                .transpose()?,
            row_range: self.row_range.clone(),
            parts: PartRows::locate(self.parts.as_deref(), &self.reader)?,
            parallel: self.parallel,
            salvage: self.salvage,
            cancel: self.cancel.clone(),
            counters: Arc::default(),
        })
    }

    fn chosen(&self, targets: &mut Targets, losses: &mut Vec<Loss>) -> Result<Vec<Target>> {
        let numbers = match &self.columns {
            Columns::Named(names) => return names.iter().map(|name| targets.named(name)).collect(),
            Columns::Numbered(numbers) => numbers.clone(),
            Columns::All if self.salvage => intact_columns(&self.reader, losses)?,
            Columns::All => all_columns(&self.reader)?,
        };
        numbers.into_iter().map(|number| targets.column(number)).collect()
    }

    /// Those of the rows that lie in the range, each once.
    fn ascending(&self, rows: &[u64], range: &Range<u64>) -> Result<Vec<u64>> {
        let total = self.reader.rows();
        if let Some(row) = rows.iter().find(|&&row| row >= total) {
            return Err(Error::Usage(format!(
                "there is no row {row}; the table has {total}, counted from 0"
            )));
        }
        let mut rows: Vec<u64> = rows.iter().copied().filter(|row| range.contains(row)).collect();
        rows.sort_unstable();
        rows.dedup();
        Ok(rows)
    }
}

fn all_columns(reader: &Reader) -> Result<Vec<usize>> {
    reader.parts.iter().try_for_each(|part| part.file.load_columns())?;
    Ok((0..reader.column_count()).collect())
}

/// The columns whose metadata is intact, as is that of the columns they refer to.
fn intact_columns(reader: &Reader, losses: &mut Vec<Loss>) -> Result<Vec<usize>> {
    let mut intact = Vec::new();
    for (number, name) in reader.parts[0].names().enumerate() {
        let mut targets = Targets::new(reader);
        let opened = targets.column(number).and_then(|_| {
            reader.segments().try_for_each(|place| {
                SegmentReader::new(place, &targets.leaves, Arc::default()).map(drop)
            })
        });
        match opened {
            Ok(()) => intact.push(number),
            Err(error @ Error::Damaged { .. }) => {
                losses.push(Loss {
                    column: Some(name.to_owned()),
                    rows: None,
                    cause: error.to_string(),
                });
            }
            Err(error) => return Err(error),
        }
    }
    Ok(intact)
}
