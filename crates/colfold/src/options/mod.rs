//! The options that the verbs share.

mod table;

use std::path::PathBuf;
use std::sync::Arc;

use colfold_format::named::{parse_count, parse_names, parse_switch};
use table::TableOptions;

#[cfg(feature = "convert")]
use crate::ReadOptions;
use crate::expr::Expr;
use crate::monitor::{Monitor, Notice};
use crate::{Error, Progress, Result, Setting, StoreOptions, WriteOptions, message, parse_bytes};

/// How to read, write and report. Each verb uses the options that concern it.
///
/// ```
/// use colfold::{Options, Profile, WriteOptions};
///
/// let writer = WriteOptions::new().profile(Profile::Fast).sort_by("date");
/// let typed = Options::new().writer(writer).filter("units > 1").force(true);
/// // The same, from text such as a configuration file's.
/// let named = Options::new().set("profile", "fast")?.set("sort_by", "date")?;
/// let named = named.set("where", "units > 1")?.set("force", "true")?;
/// assert_eq!(format!("{typed:?}"), format!("{named:?}"));
/// # Ok::<(), colfold::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    #[cfg(feature = "convert")]
    pub(crate) reader: ReadOptions,
    writer: WriteOptions,
    pub(crate) store: StoreOptions,
    pub(crate) table: TableOptions,
    pub(crate) columns: Option<Vec<String>>,
    pub(crate) filter: Option<Expr>,
    #[cfg_attr(not(feature = "convert"), expect(dead_code, reason = "only reports take a limit"))]
    pub(crate) limit: Option<usize>,
    pub(crate) force: bool,
    pub(crate) save_plan: Option<PathBuf>,
    memory: Option<usize>,
    temp_dir: Option<PathBuf>,
    pub(crate) monitor: Monitor,
}

impl std::fmt::Debug for Options {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Options")
            .field("writer", &self.writer)
            .field("table", &self.table)
            .field("columns", &self.columns)
            .field("filter", &self.filter)
            .field("force", &self.force)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// The defaults: detect the input's format and types, and make the smallest file.
    pub fn new() -> Options {
        Options::default()
    }

    /// Overrides what is otherwise detected in CSV and other inputs.
    #[cfg(feature = "convert")]
    pub fn reader(self, reader: ReadOptions) -> Options {
        Options { reader, ..self }
    }

    /// Sets how rows are ordered and encoded, in place of anything said of that before.
    pub fn writer(self, writer: WriteOptions) -> Options {
        Options { writer, ..self }
    }

    /// Sets how object stores are reached.
    pub fn store(self, store: StoreOptions) -> Options {
        Options { store, ..self }
    }

    /// Whether readers get the rows in input order.
    pub fn keep_order(self, keep_order: bool) -> Options {
        Options { writer: self.writer.keep_order(keep_order), ..self }
    }

    /// Takes only these columns of the input, in this order. `a.b` names a field of a struct.
    pub fn columns(self, names: impl IntoIterator<Item = impl Into<String>>) -> Options {
        Options { columns: Some(names.into_iter().map(Into::into).collect()), ..self }
    }

    /// Takes only the rows of the input where this SQL condition is true.
    pub fn filter(self, condition: impl Into<String>) -> Options {
        self.filter_expr(Expr::sql(condition.into()))
    }

    /// As [`Options::filter`], with a condition that was built and not written.
    pub fn filter_expr(self, condition: Expr) -> Options {
        Options { filter: Some(condition), ..self }
    }

    /// Makes a report on the first rows alone.
    pub fn limit(self, rows: usize) -> Options {
        Options { limit: Some(rows), ..self }
    }

    /// Whether an output that exists is replaced. Otherwise it is [`Error::Exists`].
    pub fn force(self, force: bool) -> Options {
        Options { force, ..self }
    }

    /// Saves the plan as JSON, for [`WriteOptions::plan`] to apply to other parts of the table.
    pub fn save_plan(self, location: impl Into<PathBuf>) -> Options {
        Options { save_plan: Some(location.into()), ..self }
    }

    /// The bytes of memory to use; past them, rows spill to temporary files. The default is half of
    /// what the machine or its container allows.
    pub fn memory(self, bytes: usize) -> Options {
        Options { memory: Some(bytes), ..self }
    }

    /// Where to keep downloads, unpacked inputs and spilled rows.
    pub fn temp_dir(self, folder: impl Into<PathBuf>) -> Options {
        Options { temp_dir: Some(folder.into()), ..self }
    }

    /// Reports progress. Any thread may call it.
    pub fn on_progress(mut self, progress: Arc<dyn Fn(Progress) + Send + Sync>) -> Options {
        self.monitor.progress = Some(progress);
        self
    }

    /// Tells what was skipped or decided in reading the input, as soon as that is known.
    pub fn on_notice(mut self, notices: Arc<dyn Fn(Notice) + Send + Sync>) -> Options {
        self.monitor.notices = Some(notices);
        self
    }

    /// Stops with [`Error::Cancelled`] once this returns true. Any thread may call it, and often.
    pub fn cancel_when(mut self, cancelled: Arc<dyn Fn() -> bool + Send + Sync>) -> Options {
        self.monitor.cancelled = Some(cancelled);
        self
    }

    /// Sets any option from text, by its name in Python: `profile`, `sort_by`, `delimiter` and so
    /// on. A switch takes `true` or `false`, and a list of columns has commas between them.
    pub fn set(self, name: &str, value: &str) -> Result<Options> {
        Ok(match name {
            "columns" => self.columns(parse_names("columns", value)?),
            "where" => self.filter(value),
            "limit" => self.limit(parse_count("limit", value)?),
            "force" => self.force(parse_switch("force", value)?),
            "save_plan" => self.save_plan(value),
            "memory" => self.memory(parse_bytes(value)?),
            "temp_dir" => self.temp_dir(value),
            _ if TableOptions::NAMES.contains(&name) => {
                Options { table: self.table.set(name, value)?, ..self }
            }
            _ if WriteOptions::NAMES.contains(&name) => {
                Options { writer: self.writer.set(name, value)?, ..self }
            }
            #[cfg(feature = "convert")]
            _ if ReadOptions::NAMES.contains(&name) => {
                Options { reader: self.reader.set(name, value)?, ..self }
            }
            _ => {
                let known = Options::names().map(|name| message![", ", Setting::new(name)]);
                let start =
                    message![format!("there is no option {name:?}; there are, among others")];
                return Err(Error::Options(known.take(16).fold(start, |all, more| all.and(more))));
            }
        })
    }

    /// Every name that [`Options::set`] takes.
    pub fn names() -> impl Iterator<Item = &'static str> {
        let own = ["columns", "where", "force", "memory", "temp_dir", "save_plan", "limit"];
        let lists = [
            TableOptions::NAMES,
            WriteOptions::NAMES,
            #[cfg(feature = "convert")]
            ReadOptions::NAMES,
        ];
        lists.into_iter().flatten().copied().chain(own)
    }

    /// The writer's options, with the memory, temporary folder and callbacks of these.
    pub fn write_options(&self) -> WriteOptions {
        self.within_resources(self.writer.clone())
    }

    pub(crate) fn within_resources(&self, writer: WriteOptions) -> WriteOptions {
        let writer = self.monitor.watch(writer.memory(self.memory_budget()));
        self.temp_folder().into_iter().fold(writer, WriteOptions::temp_dir)
    }

    pub(crate) fn memory_budget(&self) -> usize {
        let given = self.memory.or(self.writer.requested().memory);
        given.unwrap_or_else(colfold_format::limits::default_memory)
    }

    pub(crate) fn temp_folder(&self) -> Option<&std::path::Path> {
        self.temp_dir.as_deref().or(self.writer.requested().temp_dir)
    }
}
