//! What the user can ask of the writer.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use colfold_codec::Selector;
use colfold_format::named;
use colfold_format::named::{parse_count, parse_names, parse_switch, unusable};

use crate::{Codec, Error, Plan, Result, RowOrder, ValueOrder};

named! {
    /// What to trade between size and speed.
    Profile, "profile" {
        /// The smallest encoding, unless it decodes much more slowly for little gain.
        Small = "small",
        /// Only codecs that decode at memory speed, and a short search.
        Fast = "fast",
    }
}

named! {
    /// How the columns of the sort key are chosen.
    ColumnOrder, "column order" {
        /// By estimated size.
        Auto = "auto",
        /// All columns, those with the fewest different values first.
        Increasing = "increasing",
        /// All columns, those with the most different values first.
        Decreasing = "decreasing",
        /// All columns, as the schema lists them.
        Schema = "schema",
    }
}

named! {
    /// Something that makes files smaller, and can be switched off to measure by how much.
    Technique, "technique" {
        /// Searching for the sort key, rather than taking increasing cardinality.
        OrderSearch = "order-search",
        /// Row orders other than the lexicographic one.
        RowOrders = "row-orders",
        /// Coding a value by those seen with the values of other columns.
        Lookups = "lookups",
        /// Coding a number as a sum, difference or multiple of other columns.
        Arithmetic = "arithmetic",
        /// Taking text from another column where the two are equal.
        Copies = "copies",
        /// The delta codec.
        Delta = "delta",
        /// The entropy codec.
        Entropy = "entropy",
        /// The pco codec.
        Pco = "pco",
        /// The zstd codec.
        Zstd = "zstd",
        /// The word-level codec.
        Words = "words",
        /// The front codec.
        FrontCoding = "front-coding",
    }
}

/// How far the writer has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, such as "encoding".
    pub stage: &'static str,
    /// The part of the stage that is done.
    pub done: u64,
    /// All of the stage.
    pub total: u64,
}

impl Progress {
    #[doc(hidden)]
    pub fn new(stage: &'static str, done: u64, total: u64) -> Progress {
        Progress { stage, done, total }
    }
}

/// What some [`WriteOptions`] ask for, as far as colfold's other crates must know.
#[doc(hidden)]
pub struct Requested<'a> {
    pub keep_order: bool,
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
    pub(crate) column_order: ColumnOrder,
    pub(crate) row_order: Option<RowOrder>,
    pub(crate) value_order: ValueOrder,
    pub(crate) sort_by: String,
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
            column_order: ColumnOrder::Auto,
            row_order: None,
            value_order: ValueOrder::Natural,
            sort_by: String::new(),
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
        Self { profile, ..self }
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
        Self { sort_by: columns.into(), ..self }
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

    /// The names that [`set`](Self::set) takes.
    pub const NAMES: &[&str] = &[
        "profile",
        "keep_order",
        "sort_by",
        "column_order",
        "row_order",
        "value_order",
        "codec",
        "index",
        "plan",
        "seed",
        "memory",
        "threads",
        "temp_dir",
        "without",
    ];

    /// Sets an option from text, by the name of its method. `codec` takes `CODEC` or
    /// `COLUMN=CODEC`, `index` takes names with commas between them, and `plan` takes a plan's JSON
    /// or the path of a file of it.
    ///
    /// ```
    /// let options = colfold_writer::WriteOptions::new().set("profile", "fast")?;
    /// assert!(options.set("keep_order", "perhaps").is_err());
    /// # Ok::<(), colfold_writer::Error>(())
    /// ```
    pub fn set(self, name: &str, value: &str) -> Result<Self> {
        Ok(match name {
            "profile" => self.profile(value.parse()?),
            "keep_order" => self.keep_order(parse_switch("keep_order", value)?),
            "sort_by" => self.sort_by(value),
            "column_order" => self.column_order(value.parse()?),
            "row_order" if value == "auto" => Self { row_order: None, ..self },
            "row_order" => self.row_order(value.parse()?),
            "value_order" => self.value_order(value.parse()?),
            "codec" if value == "auto" => self,
            "codec" => match value.rsplit_once('=') {
                Some((column, codec)) => self.column_codec(column, parse_codec(codec)?),
                None => self.codec(parse_codec(value)?),
            },
            "index" if value.is_empty() => self,
            "index" => self.index(parse_names("index", value)?),
            "plan" if value.trim_start().starts_with('{') => self.plan(Plan::from_json(value)?),
            "plan" => self.plan(read_plan(value.as_ref())?),
            "seed" => self.seed(parse_count("seed", value)?),
            "memory" => self.memory(parse_bytes(value)?),
            "threads" => {
                let threads =
                    value.parse().map_err(|_| unusable("threads", "at least 1", value))?;
                self.threads(NonZeroUsize::get(threads))
            }
            "temp_dir" => self.temp_dir(value),
            "without" => self.without(value.parse()?),
            _ => return Err(Error::Usage(format!("writing has no option {name:?}"))),
        })
    }

    #[doc(hidden)]
    pub fn requested(&self) -> Requested<'_> {
        Requested {
            keep_order: self.keep_order,
            sorts_by: !self.sort_by.is_empty(),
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

    pub(crate) fn uses(&self, technique: Technique) -> bool {
        !self.without.contains(&technique)
    }

    /// The selector for a segment with this many rows and values in all.
    pub(crate) fn selector(&self, rows: usize, values: usize) -> Selector {
        let codecs = [
            (Technique::Delta, Codec::Delta),
            (Technique::Entropy, Codec::Entropy),
            (Technique::Pco, Codec::Pco),
            (Technique::Zstd, Codec::Zstd),
            (Technique::Words, Codec::Words),
            (Technique::FrontCoding, Codec::Front),
        ];
        let unused: Vec<Codec> =
            codecs.iter().filter(|pair| !self.uses(pair.0)).map(|pair| pair.1).collect();
        match self.profile {
            Profile::Fast => Selector::fast(),
            Profile::Small if values < 1 << 20 => Selector::smallest(),
            Profile::Small if rows < 1 << 20 => Selector::small(),
            Profile::Small => Selector::large(),
        }
        .without(&unused)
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

fn parse_codec(name: &str) -> Result<Codec> {
    Codec::from_name(name).ok_or_else(|| {
        let names: Vec<_> = Codec::ALL.iter().map(|codec| codec.name()).collect();
        Error::Usage(format!("{name:?} is not a codec; use {}", names.join(", ")))
    })
}

/// The plan that was saved in a file.
pub fn read_plan(path: &Path) -> Result<Plan> {
    let json = std::fs::read_to_string(path).map_err(Error::io(path.display().to_string()))?;
    let invalid =
        |cause: Error| Error::Input { path: path.into(), line: None, cause: cause.message() };
    Plan::from_json(&json).map_err(invalid)
}

/// Reads a size such as `512MiB`, `1.5GB` or `1000000`. A bare `K`, `M`, `G` or `T` is binary.
pub fn parse_bytes(text: &str) -> Result<usize> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower
        .split_at(lower.find(|found: char| found.is_ascii_alphabetic()).unwrap_or(lower.len()));
    let power =
        unit.chars().next().and_then(|letter| "kmgt".find(letter)).map(|place| place as i32 + 1);
    let factor = match (power, unit.get(1..)) {
        (Some(power), Some("" | "ib")) => Some(1024f64.powi(power)),
        (Some(power), Some("b")) => Some(1000f64.powi(power)),
        _ => matches!(unit, "" | "b").then_some(1.0),
    };
    let bytes =
        number.trim().parse::<f64>().ok().zip(factor).map(|(number, factor)| number * factor);
    let bytes = bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as usize);
    bytes.ok_or_else(|| {
        Error::Usage(format!("{text:?} is not a size; write one such as 512MiB or 4GB"))
    })
}
