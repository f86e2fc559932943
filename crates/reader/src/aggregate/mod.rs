//! Aggregates. Each thread works through a stretch of pages, and a page is answered from the
//! cheapest exact source: its statistics, then runs, then codes.
//!
//! For each segment, `tactics` chooses how rows find their groups: by indexing arrays with their
//! codes (`axis`), by being dealt into buckets (`dealt`), or by hashing (`groups`). Each way ends in
//! sorted lists of partial results, which wait on the `shelf`, in memory or on disk. They are merged
//! by the values of their groups, finished, and then presented.

mod axis;
mod batches;
mod bracket;
mod budget;
mod dealt;
mod distinct_text;
mod finish;
mod groups;
mod means;
mod merge;
mod occurrences;
mod order;
mod partial;
mod percentile;
mod present;
mod query;
mod ranks;
mod run;
mod shelf;
mod spilled;
mod state;
mod sums;
mod tactics;
mod tally;
mod text_order;
mod wishes;
mod worker;

use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::RecordBatch;
use axis::StepGuesses;
pub use batches::AggregateBatches;
use batches::GroupSource;
use budget::GroupBudget;
use colfold_expr::{Expr, NamedExpr, OrderTerm};
use merge::GroupLists;
use present::Presentation;
use query::Query;
use run::PageRun;
use shelf::GroupShelf;
use wishes::{Given, Wishes};

use crate::cancel::Cancel;
use crate::part::PartRows;
use crate::{Explain, Reader, Result, ScanPart};

/// A query for aggregates that is being set up. [`Reader::aggregate`] starts one.
///
/// ```
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
/// let people = colfold_reader::Reader::open(path)?;
/// let query = people.aggregate(["sum(age) / count(*) AS mean"]).group_by(["region"]);
/// let oldest = query.order_by(["mean desc"]).limit(3).run()?;
/// assert_eq!(oldest.num_rows(), 3);
/// # Ok::<(), colfold_reader::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Aggregate {
    reader: Reader,
    wishes: Wishes,
    filters: Vec<Expr>,
    parts: Option<Vec<ScanPart>>,
    budget: GroupBudget,
    temp_dir: Option<PathBuf>,
    cancel: Cancel,
}

impl Reader {
    /// Starts a query for aggregates such as `count(*)` or `sum(price * (1 - discount)) AS net`.
    pub fn aggregate(&self, aggregates: impl IntoIterator<Item = impl Into<String>>) -> Aggregate {
        Aggregate::new(self.clone(), aggregates.into_iter().map(Into::into).collect())
    }

    /// Like [`Reader::aggregate`], for typed expressions.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
    /// use colfold_reader::expr::col;
    ///
    /// let people = colfold_reader::Reader::open(path)?;
    /// let query = people.aggregate_exprs([col("age").max().alias("oldest")]);
    /// let query = query.group_by_exprs([col("region")]).order_by_exprs([col("oldest").desc()]);
    /// assert_eq!(query.run()?.num_rows(), 5);
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn aggregate_exprs(
        &self,
        aggregates: impl IntoIterator<Item = impl Into<NamedExpr>>,
    ) -> Aggregate {
        let mut query = Aggregate::new(self.clone(), Vec::new());
        query.wishes.aggregates = Given::typed(aggregates);
        query
    }
}

impl Aggregate {
    fn new(reader: Reader, aggregates: Vec<String>) -> Aggregate {
        Aggregate {
            reader,
            wishes: Wishes { aggregates: Given::sql(aggregates), ..Wishes::default() },
            filters: Vec::new(),
            parts: None,
            budget: GroupBudget::default(),
            temp_dir: None,
            cancel: Cancel::default(),
        }
    }

    /// Gives a row for each combination of these columns' values, in ascending order, nulls last.
    /// What isn't a column's name is read as SQL, such as `year(ts)` or `ts::date AS day`.
    pub fn group_by(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Aggregate {
        self.wishes.group_by = Given::sql(columns);
        self
    }

    /// Like [`Aggregate::group_by`], for typed expressions.
    pub fn group_by_exprs(
        mut self,
        keys: impl IntoIterator<Item = impl Into<NamedExpr>>,
    ) -> Aggregate {
        self.wishes.group_by = Given::typed(keys);
        self
    }

    /// Counts only the rows where this SQL condition is true, as well as any given before.
    pub fn filter(self, condition: impl Into<String>) -> Aggregate {
        self.filter_expr(Expr::sql(condition.into()))
    }

    /// Counts only the rows where this condition is true, as well as any given before.
    pub fn filter_expr(mut self, condition: Expr) -> Aggregate {
        self.filters.push(condition);
        self
    }

    /// Sorts the result, as by `total desc` or `max(ts) nulls first`. A term is the name or the
    /// number of a column of the result, or any formula of aggregates and what is grouped by.
    pub fn order_by(mut self, terms: impl IntoIterator<Item = impl Into<String>>) -> Aggregate {
        self.wishes.order_by = Given::sql(terms);
        self
    }

    /// Like [`Aggregate::order_by`], for typed expressions.
    pub fn order_by_exprs(mut self, terms: impl IntoIterator<Item = OrderTerm>) -> Aggregate {
        self.wishes.order_by = Given::typed(terms);
        self
    }

    /// Gives only the first rows of the result.
    pub fn limit(mut self, rows: usize) -> Aggregate {
        self.wishes.limit = Some(rows);
        self
    }

    /// Counts only the rows of one of the parts that [`Scan::split`](crate::Scan::split) gave for
    /// the same filter.
    pub fn part(self, part: ScanPart) -> Aggregate {
        self.parts([part])
    }

    /// Like [`Aggregate::part`], for several.
    pub fn parts(self, parts: impl IntoIterator<Item = ScanPart>) -> Aggregate {
        Aggregate { parts: Some(parts.into_iter().collect()), ..self }
    }

    /// Takes no more than about this many bytes for groups, and for the values that percentiles,
    /// modes and distinct counts keep. The default is half of the machine's memory.
    ///
    /// Groups beyond it spill to a temporary file. The query fails if the values of one group don't
    /// fit, or a result that must be whole: one that is sorted without a limit, or that of
    /// [`Aggregate::run`]. [`Aggregate::batches`] gives a result of any size.
    pub fn memory_limit(self, bytes: usize) -> Aggregate {
        Aggregate { budget: GroupBudget(Some(bytes)), ..self }
    }

    /// Where groups spill to, in place of the system's temporary folder.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Aggregate {
        Aggregate { temp_dir: Some(folder.into()), ..self }
    }

    /// Stops with [`Error::Cancelled`] once this returns true. Any thread may call it, and often.
    pub fn cancel_when(self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Aggregate {
        Aggregate { cancel: Cancel(Some(cancelled)), ..self }
    }

    /// The group columns, then the aggregates.
    pub fn run(self) -> Result<RecordBatch> {
        self.run_explained().map(|(batch, _)| batch)
    }

    /// The result, and the work that it took.
    pub fn run_explained(self) -> Result<(RecordBatch, Explain)> {
        let batches = self.batches()?;
        let explain = batches.explain();
        Ok((batches.joined()?, explain))
    }

    /// Reads the table, and gives the result in batches, which are merged as they are asked for.
    ///
    /// ```
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/v1/rows-lex.cfd");
    /// let people = colfold_reader::Reader::open(path)?;
    /// let query = people.aggregate(["count(*)"]).group_by(["region", "age"]);
    /// for batch in query.memory_limit(512 << 20).batches()? {
    ///     println!("{} more groups", batch?.num_rows());
    /// }
    /// # Ok::<(), colfold_reader::Error>(())
    /// ```
    pub fn batches(self) -> Result<AggregateBatches> {
        self.reader.retrying(|reader| {
            let reader = reader.opened_for_query(&self.filters, self.parts.as_deref())?;
            self.read(&reader, StepGuesses::default())
        })
    }

    fn read(&self, reader: &Reader, guesses: StepGuesses) -> Result<AggregateBatches> {
        let presentation = Presentation::new(reader, &self.wishes)?;
        let query = Query::new(reader, &presentation.keys, &presentation.calls, &self.filters)?;
        let (parts, cancel) = (PartRows::locate(self.parts.as_deref(), reader)?, &self.cancel);
        let run = PageRun { query: &query, parts, cancel, counters: Arc::default(), guesses };
        let mut lists = GroupLists::new(GroupShelf::new(self.budget, self.temp_dir.clone()));
        let finished = run.read(reader, &mut lists);
        if run.guesses.have_failed.into_inner() {
            drop(lists);
            return self.read(reader, StepGuesses { are_forbidden: true, ..Default::default() });
        }
        let (finished, explain) = (finished?, run.counters.explain(reader));
        let source = GroupSource { query, finished, lists, cancel: cancel.clone() };
        AggregateBatches::new(source, presentation, explain)
    }
}
