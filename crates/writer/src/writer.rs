//! The writer: holds or spills batches until it is closed, and then runs the write path.

use std::io::Write;
use std::path::Path;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use colfold_format::limits::{SEGMENT_ROWS, default_memory};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::categories::Categories;
use crate::encode::encode;
use crate::intake::{LeafBatch, LeafSchema};
use crate::output::FileBuilder;
use crate::planner::{choose, pinned_key, settings_of};
use crate::profile::SegmentValues;
use crate::spill::{self, Partitioner, SpillFile, SpilledBatch};
use crate::{AtomicFile, Error, Plan, Result, WriteOptions, sort};

/// The smallest budget that is accepted.
const LEAST_MEMORY: usize = 1 << 16;

/// What was written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// The number of rows.
    pub rows: u64,
    /// The size of the file.
    pub bytes: u64,
    /// The plan that was followed.
    pub plan: Plan,
    /// A time or id column that the input was ordered by, and the file isn't. Range filters on it
    /// will read more, unless it is given to [`WriteOptions::sort_by`].
    pub lost_order: Option<String>,
}

/// Writes one file. Nothing reaches the sink before [`Writer::close`], since the order of the
/// rows depends on all of them; a writer that is dropped leaves no file that could be opened.
pub struct Writer<W> {
    sink: W,
    /// What errors call the sink.
    name: String,
    commit: fn(W) -> Result<()>,
    pool: Option<ThreadPool>,
    intake: Intake,
    /// Whether a batch may have been taken in part, so that the file can't be finished.
    failed: bool,
}

struct Intake {
    shape: LeafSchema,
    options: WriteOptions,
    /// The most that the rows in memory may cost. The rest of the budget is for working on them.
    capacity: usize,
    rows: usize,
    held: Vec<LeafBatch>,
    held_cost: usize,
    spilled: Option<(SpillFile, Vec<SpilledBatch>)>,
    categories: Vec<Categories>,
}

impl<W> std::fmt::Debug for Writer<W> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer")
            .field("name", &self.name)
            .field("rows", &self.intake.rows)
            .finish_non_exhaustive()
    }
}

impl Writer<AtomicFile> {
    /// Starts a file at this path. What is there stays until the new file is complete.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// # use colfold_writer::arrow::array::{ArrayRef, Int64Array, RecordBatch};
    /// # let days: ArrayRef = Arc::new(Int64Array::from_iter_values((0..5000).map(|row| row * row % 97)));
    /// # let batch = RecordBatch::try_from_iter([("day", days)])?;
    /// use colfold_writer::{WriteOptions, Writer};
    ///
    /// let folder = tempfile::tempdir()?;
    /// let path = folder.path().join("days.cfd");
    /// let mut writer = Writer::create(&path, batch.schema(), WriteOptions::new())?;
    /// writer.write(&batch)?;
    /// assert!(!path.exists());
    /// assert_eq!(writer.close()?.bytes, path.metadata()?.len());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn create(
        path: impl AsRef<Path>,
        schema: SchemaRef,
        options: WriteOptions,
    ) -> Result<Self> {
        let writer = Writer::try_new(AtomicFile::create(&path)?, schema, options)?;
        Ok(Writer {
            name: path.as_ref().display().to_string(),
            commit: AtomicFile::commit,
            ..writer
        })
    }
}

impl<W: Write + Send> Writer<W> {
    /// Starts a file in any sink. Pass `&mut sink` to keep hold of it.
    ///
    /// ```
    /// # use std::sync::Arc;
    /// # use colfold_writer::arrow::array::{ArrayRef, Int64Array, RecordBatch};
    /// # let days: ArrayRef = Arc::new(Int64Array::from_iter_values((0..5000).map(|row| row * row % 97)));
    /// # let batch = RecordBatch::try_from_iter([("day", days)])?;
    /// use colfold_writer::{WriteOptions, Writer};
    ///
    /// let options = WriteOptions::new().sort_by("day desc").memory(64 << 20);
    /// let mut writer = Writer::try_new(Vec::new(), batch.schema(), options)?;
    /// writer.write(&batch)?;
    /// let (file, summary) = writer.into_inner()?;
    /// assert!(file.starts_with(b"CFLD") && summary.rows == 5000);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn try_new(sink: W, schema: SchemaRef, mut options: WriteOptions) -> Result<Self> {
        let shape = LeafSchema::new(schema, &options)?;
        pinned_key(&shape, &options)?;
        options.plan =
            options.plan.map(|plan| plan.applied_to(&shape, options.keep_order)).transpose()?;
        let memory = options.memory.unwrap_or_else(default_memory);
        if memory < LEAST_MEMORY {
            return Err(Error::Usage(format!(
                "a memory budget of {memory} bytes is too small; give at least 64KiB"
            )));
        }
        let pool = options
            .threads
            .map(|threads| ThreadPoolBuilder::new().num_threads(threads).build())
            .transpose();
        let pool =
            pool.map_err(std::io::Error::other).map_err(Error::io("cannot start threads"))?;
        let categories = vec![Categories::default(); shape.leaves.len()];
        let intake = Intake {
            shape,
            options,
            capacity: memory / 2,
            rows: 0,
            held: Vec::new(),
            held_cost: 0,
            spilled: None,
            categories,
        };
        Ok(Writer {
            sink,
            name: "the output".into(),
            commit: |_| Ok(()),
            pool,
            intake,
            failed: false,
        })
    }

    /// Adds the rows of a batch, whose columns must be the schema's.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.check_usable()?;
        let mut pieces = Vec::new();
        self.intake.shape.shred(batch, self.intake.piece_cost(), &mut pieces)?;
        self.failed = true;
        on_pool(self.pool.as_ref(), || {
            pieces.into_iter().try_for_each(|piece| self.intake.add(piece))
        })?;
        self.failed = false;
        Ok(())
    }

    /// Sorts and encodes all rows, and finishes the file.
    pub fn close(self) -> Result<Summary> {
        let commit = self.commit;
        let (sink, summary) = self.into_inner()?;
        commit(sink).map(|()| summary)
    }

    /// As [`close`](Self::close), but hands the sink back. An [`AtomicFile`] is yet to be committed.
    pub fn into_inner(self) -> Result<(W, Summary)> {
        self.check_usable()?;
        let Writer { mut sink, name, pool, intake, .. } = self;
        let summary = on_pool(pool.as_ref(), || intake.finish(&mut sink, &name))?;
        Ok((sink, summary))
    }

    fn check_usable(&self) -> Result<()> {
        match self.failed {
            true => {
                Err(Error::Usage("an earlier write failed, so this file can't be finished".into()))
            }
            false => self.intake.options.check_cancelled(),
        }
    }
}

fn on_pool<T: Send>(pool: Option<&ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

impl Intake {
    /// Small enough that a sample of the pieces spans the input, and that one's text fits a stream.
    fn piece_cost(&self) -> usize {
        (self.capacity / 32).min(1 << 28)
    }

    fn add(&mut self, mut piece: LeafBatch) -> Result<()> {
        let from_pandas = self.shape.schema.metadata().contains_key("pandas");
        for ((array, categories), leaf) in
            piece.leaves.iter_mut().zip(&mut self.categories).zip(&self.shape.leaves)
        {
            if let Some(values) = array.categories.take() {
                categories.add(&values, leaf, from_pandas)?;
            }
        }
        if piece.rows == 0 {
            return Ok(());
        }
        self.rows += piece.rows;
        self.held_cost += piece.cost;
        self.held.push(piece);
        let full = match self.spilled {
            Some(_) => self.held_cost > (self.capacity / 8).min(1 << 28),
            // Items are counted in 32 bits, and each costs at least 8.
            None => self.held_cost > self.capacity.min(1 << 34),
        };
        if full { self.spill() } else { Ok(()) }
    }

    fn spill(&mut self) -> Result<()> {
        let most = self.piece_cost();
        let (spool, pieces) = match &mut self.spilled {
            Some(spilled) => spilled,
            none => none.insert((SpillFile::create(&self.options)?, Vec::new())),
        };
        pieces.extend(spool.store_pieces(&self.shape, &std::mem::take(&mut self.held), most)?);
        self.held_cost = 0;
        Ok(())
    }

    fn finish(mut self, sink: &mut (dyn Write + Send), name: &str) -> Result<Summary> {
        if self.spilled.is_some() {
            self.spill()?;
        }
        let Intake { shape, options, capacity, rows, held, spilled, categories, .. } = self;
        let (shape, options, capacity) = (&shape, &options, capacity.min(1 << 34));
        let mut output = FileBuilder::start(
            sink,
            name,
            categories.into_iter().map(Categories::finish).collect(),
        )?;
        let mut done = 0;
        let mut append_segment = |table: SegmentValues, plan: &Plan| {
            let (before, count) = (done, table.rows);
            done += count;
            let progress = |share: f64| {
                options.report("encoding", before + (share * count as f64) as usize, rows)
            };
            progress(0.0)?;
            if count == 0 {
                Ok(())
            } else {
                output.append(encode(table, plan, &shape.indexed, options, progress)?)
            }
        };
        let mut append = |mut table: SegmentValues, plan: &Plan, sorted| {
            sort::apply(&mut table, &plan.order, sorted, options.seed);
            table.in_segments(SEGMENT_ROWS, |segment| append_segment(segment, plan))
        };
        options.report("planning", 0, rows)?;
        let plan = if let Some((spool, pieces)) = spilled {
            let plan = match &options.plan {
                Some(plan) => plan.clone(),
                None => spill::plan(shape, options, &spool, &pieces, capacity)?,
            };
            let key = if options.keep_order { &[] } else { &plan.order.key[..] };
            let mut visit =
                |pieces| append(SegmentValues::new(shape, pieces, options)?, &plan, None);
            Partitioner { shape, options, key, capacity }.run(&spool, &pieces, &mut visit)?;
            plan
        } else {
            let mut table = SegmentValues::new(shape, held, options)?;
            let (plan, sorted) = choose(&mut table, options)?;
            append(table, &plan, sorted)?;
            plan
        };
        let bytes = output.finish(shape, &plan, settings_of(shape, options, &plan)?)?;
        Ok(Summary { rows: rows as u64, bytes, lost_order: plan.lost_order.clone(), plan })
    }
}
