//! What the user can ask of the writer.

mod choices;
mod progress;
mod text;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use choices::{ColumnOrder, Profile, Technique};
use colfold_format::named::unusable;
pub use progress::Progress;
pub use text::{parse_bytes, read_plan};

use crate::{Codec, Error, Plan, Result, RowOrder, ValueOrder};

/// The latest version of the file format that can be written.
const NEWEST_FORMAT: u16 = 2;

/// What some [`WriteOptions`] ask for, as far as colfold's other crates must know.
#[doc(hidden)]
pub struct Requested<'a> {
    pub keep_order: bool,
    pub gives_profile: bool,
    /// It may have been given, but be empty.
    pub sort_by: Option<&'a str>,
    pub sorts_by: bool,
    pub column_order: ColumnOrder,
    pub row_order: Option<RowOrder>,
    pub value_order: ValueOrder,
    pub forces_codec: bool,
    pub index: &'a [String],
    pub plan: Option<&'a Plan>,
    pub memory: Option<usize>,
    pub temp_dir: Option<&'a Path>,
}

/// How to write a file.
#[derive(Clone)]
#[must_use]
pub struct WriteOptions {
    pub(crate) profile: Profile,
    gives_profile: bool,
    pub(crate) format_version: u16,
    pub(crate) column_order: ColumnOrder,
    pub(crate) row_order: Option<RowOrder>,
    pub(crate) value_order: ValueOrder,
    sort_by: Option<String>,
    pub(crate) codec: Option<Codec>,
    pub(crate) column_codecs: Vec<(String, Codec)>,
    pub(crate) index: Vec<String>,
    pub(crate) keep_order: bool,
    pub(crate) seed: u64,
    pub(crate) memory: Option<usize>,
    pub(crate) threads: Option<usize>,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) plan: Option<Plan>,
    without: Vec<Technique>,
    progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    cancelled: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Default for WriteOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl std::fmt::Debug for WriteOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WriteOptions")
            .field("profile", &self.profile)
            .field("format_version", &self.format_version)
            .field("column_order", &self.column_order)
            .field("row_order", &self.row_order)
            .field("value_order", &self.value_order)
            .field("sort_by", &self.sort_by)
            .field("codec", &self.codec)
            .field("index", &self.index)
            .field("keep_order", &self.keep_order)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}

impl WriteOptions {
    /// The defaults: the `small` profile, and whatever order makes the file smallest.
    pub fn new() -> Self {
        WriteOptions {
            profile: Profile::Small,
            gives_profile: false,
            format_version: NEWEST_FORMAT,
            column_order: ColumnOrder::Auto,
            row_order: None,
            value_order: ValueOrder::Natural,
            sort_by: None,
            codec: None,
            column_codecs: Vec::new(),
            index: Vec::new(),
            keep_order: false,
            seed: 0,
            memory: None,
            threads: None,
            temp_dir: None,
            plan: None,
            without: Vec::new(),
            progress: None,
            cancelled: None,
        }
    }

    /// Trades between size and speed.
    pub fn profile(self, profile: Profile) -> Self {
        Self { profile, gives_profile: true, ..self }
    }

    /// The newest version of the file format that the file may need: 1 or, by default, 2.
    ///
    /// With 1, colfold 0.1.0 can read the file. It is then somewhat larger, and asking for an index
    /// or forcing a newer codec is an error.
    ///
    /// ```
    /// let for_old_readers = colfold_writer::WriteOptions::new().format_version(1);
    /// ```
    pub fn format_version(self, format_version: u16) -> Self {
        Self { format_version, ..self }
    }

    /// Chooses the columns of the sort key.
    pub fn column_order(self, column_order: ColumnOrder) -> Self {
        Self { column_order, ..self }
    }

    /// Fixes how rows are ordered on the key, which otherwise goes by estimated size.
    pub fn row_order(self, row_order: RowOrder) -> Self {
        Self { row_order: Some(row_order), ..self }
    }

    /// Chooses how values rank within a column of the key.
    pub fn value_order(self, value_order: ValueOrder) -> Self {
        Self { value_order, ..self }
    }

    /// Pins the start of the sort key, as in `a, b desc, day(ts)`. Odd names go in double quotes.
    pub fn sort_by(self, columns: impl Into<String>) -> Self {
        Self { sort_by: Some(columns.into()), ..self }
    }

    /// Forces a codec on every column that it can store.
    pub fn codec(self, codec: Codec) -> Self {
        Self { codec: Some(codec), ..self }
    }

    /// Forces a codec on one column, or on one field of a struct.
    pub fn column_codec(mut self, column: impl Into<String>, codec: Codec) -> Self {
        self.column_codecs.push((column.into(), codec));
        self
    }

    /// Stores an index for each of these columns, as well as for any given before. Filters with
    /// `=`, `IN` and `IS NULL` on them then read only the pages that have matching rows.
    ///
    /// ```
    /// let options = colfold_writer::WriteOptions::new().index(["order_id", "customer.email"]);
    /// ```
    pub fn index(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.index.extend(columns.into_iter().map(Into::into));
        self
    }

    /// Whether readers get the rows in input order.
    pub fn keep_order(self, keep_order: bool) -> Self {
        Self { keep_order, ..self }
    }

    /// Seeds [`RowOrder::Shuffle`].
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The bytes that the whole writer may hold; past them it spills to temporary files. The
    /// default is half of what the machine or its container allows.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// Works on this many threads of its own, rather than on the current rayon pool.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Where to spill. The default is the system's folder for temporary files.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(folder.into()), ..self }
    }

    /// Follows a plan made for another part of the table, in place of all options on the order.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan: Some(plan), ..self }
    }

    /// Switches a technique off.
    pub fn without(mut self, technique: Technique) -> Self {
        self.without.push(technique);
        self
    }

    /// Reports progress. Any thread may call it.
    pub fn on_progress(self, progress: Arc<dyn Fn(Progress) + Send + Sync>) -> Self {
        Self { progress: Some(progress), ..self }
    }

    /// Stops with [`Error::Cancelled`] once this returns true. Any thread may call it, and often.
    pub fn cancel_when(self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Self {
        Self { cancelled: Some(cancelled), ..self }
    }

    #[doc(hidden)]
    pub fn requested(&self) -> Requested<'_> {
        Requested {
            keep_order: self.keep_order,
            gives_profile: self.gives_profile,
            sort_by: self.sort_by.as_deref(),
            sorts_by: !self.sort_text().is_empty(),
            column_order: self.column_order,
            row_order: self.row_order,
            value_order: self.value_order,
            forces_codec: self.codec.is_some() || !self.column_codecs.is_empty(),
            index: &self.index,
            plan: self.plan.as_ref(),
            memory: self.memory,
            temp_dir: self.temp_dir.as_deref(),
        }
    }

    /// The start of the sort key as it was given, which may be empty.
    pub(crate) fn sort_text(&self) -> &str {
        self.sort_by.as_deref().unwrap_or_default().trim()
    }

    /// Whether the file may have what format 2 added.
    pub(crate) fn allows_format_2(&self) -> bool {
        self.format_version >= 2
    }

    /// Refuses what the chosen version of the format can't store.
    pub(crate) fn check_format(&self) -> Result<()> {
        let version = self.format_version;
        if !(1..=NEWEST_FORMAT).contains(&version) {
            return Err(unusable("format_version", "1 or 2", &version.to_string()));
        }
        let mut forced = self.codec.iter().chain(self.column_codecs.iter().map(|pair| &pair.1));
        let lacking = match forced.find(|codec| codec.format_version() > version) {
            Some(codec) => format!("{} codec", codec.name()),
            None if !self.index.is_empty() && !self.allows_format_2() => "indexes".into(),
            None => return Ok(()),
        };
        Err(Error::Usage(format!(
            "version {version} of the format has no {lacking}; use version 2"
        )))
    }

    pub(crate) fn uses(&self, technique: Technique) -> bool {
        !self.without.contains(&technique)
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.cancelled.as_ref().is_some_and(|cancelled| cancelled()) {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }

    /// Reports progress, and fails if the caller wants to stop.
    pub(crate) fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        self.progress
            .iter()
            .for_each(|report| report(Progress { stage, done: done as u64, total: total as u64 }));
        self.check_cancelled()
    }
}
