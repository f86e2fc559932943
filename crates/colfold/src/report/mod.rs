//! What reordering does for a table: its runs under each row order, and its size in each format.
//!
//! A *run* is a stretch of equal values in a column. Fewer runs make a smaller file.

mod analysis;
mod coded;
mod comparison;
mod formats;
mod html;
mod picture;
mod subject;
mod text;

pub use analysis::{Analysis, ColumnRuns, KeyRuns, OrderRuns};
pub use comparison::{ColumnBytes, Comparison, Measured, Skipped};
pub use html::Lead;
use subject::Subject;

use crate::{Locations, Options, Result};

/// Counts a table's runs under each row order, beside the theory's bounds. Printing the result
/// gives a table of them.
///
/// ```
/// let analysis = colfold::analyze("../../fixtures/sales.csv", &colfold::Options::new())?;
/// assert!(analysis.orders.iter().all(|order| order.runs >= analysis.lower_bound));
/// println!("{analysis}");
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn analyze(inputs: impl Into<Locations>, options: &Options) -> Result<Analysis> {
    Analysis::new(&Subject::load(&inputs.into(), options)?)
}

/// Writes and reads back a table as CSV, Arrow, Parquet and colfold, and measures each. Printing
/// the result gives a table of sizes and times.
///
/// ```
/// let first_rows = colfold::Options::new().limit(200);
/// let comparison = colfold::compare("../../fixtures/sales.csv", &first_rows)?;
/// let smallest = comparison.formats.iter().min_by_key(|format| format.bytes);
/// assert!(smallest.is_some_and(|format| format.name.starts_with("colfold")));
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn compare(inputs: impl Into<Locations>, options: &Options) -> Result<Comparison> {
    Comparison::of_all_formats(&Subject::load(&inputs.into(), options)?)
}

/// Both reports on one table, and a page of charts that shows them.
#[non_exhaustive]
pub struct Report {
    /// The runs.
    pub analysis: Analysis,
    /// The sizes. Under [`Lead::Runs`], files with one codec on every column are left out.
    pub comparison: Comparison,
    /// A self-contained page.
    pub html: String,
}

impl Report {
    /// Analyzes and compares a table, which is read once.
    ///
    /// ```
    /// use colfold::report::{Lead, Report};
    ///
    /// let first_rows = colfold::Options::new().limit(200);
    /// let report = Report::new("../../fixtures/sales.csv", Lead::Runs, &first_rows)?;
    /// assert!(report.html.contains("<h1>sales.csv</h1>"));
    /// # Ok::<(), colfold::Error>(())
    /// ```
    pub fn new(inputs: impl Into<Locations>, lead: Lead, options: &Options) -> Result<Report> {
        let subject = Subject::load(&inputs.into(), options)?;
        let analysis = Analysis::new(&subject)?;
        let comparison = match lead {
            Lead::Runs => Comparison::of_main_formats(&subject)?,
            Lead::Sizes => Comparison::of_all_formats(&subject)?,
        };
        let html = html::page(&subject.name, &analysis, &comparison, lead);
        Ok(Report { analysis, comparison, html })
    }
}
