//! The rows that a conversion stores: the input's, with their labels, cut to what was asked for.

use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use bytes::Bytes;
use colfold_files::Scratch;
use colfold_store::internal::download;
use colfold_store::is_url;
use colfold_tabular::{BytesRead, CfdFile, Input, RangeIndex};

use crate::monitor::{Monitor, Notice};
use crate::select::RowSelector;
use crate::{Options, ReadOptions, Reader, Result, Source};

pub(crate) struct InputRows {
    input: Input,
    index: Option<RangeIndex>,
    selector: RowSelector,
    monitor: Monitor,
    _downloads: Option<Scratch>,
}

impl InputRows {
    /// Opens the inputs as one table, and tells the caller what was skipped or decided.
    ///
    /// With `keep_order` and no filter every row stays in its place, so a pandas range index
    /// still holds and needs no column.
    pub fn open(locations: &[PathBuf], options: &Options, keep_order: bool) -> Result<InputRows> {
        let monitor = options.monitor.clone();
        monitor.step("opening", 0, 0)?;
        let (paths, downloads) = fetch(locations, options)?;
        let input = Input::open(&paths, &read_options(options.reader.clone(), options))?;
        for note in input.notes() {
            monitor.notify(Notice { message: note.message(), is_warning: false });
        }

        let mut index =
            RangeIndex::of(&input.schema()).filter(|_| !keep_order || options.filter.is_some());
        if let Some(labels) = &index {
            let count = |rows, batch: Result<RecordBatch>| Ok(rows + batch?.num_rows() as u64);
            let rows: Result<u64> = input.batches().try_fold(0, count);
            if rows? != labels.rows() {
                index = None;
            }
        }
        let selector = RowSelector::new(labelled(&input, &index).0.schema(), options)?;
        Ok(InputRows { input, index, selector, monitor, _downloads: downloads })
    }

    pub fn input(&self) -> &Input {
        &self.input
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.selector.schema
    }

    /// The column that holds the labels of a pandas range index, if one was added and kept.
    pub fn index_column(&self) -> Option<&str> {
        let name = self.index.as_ref()?.column();
        self.schema().column_with_name(name).map(|_| name)
    }

    /// The size of the input's files, unless these rows are only a part of them.
    pub fn whole_bytes(&self) -> Option<u64> {
        (!self.selector.is_part()).then(|| self.input.total_bytes())
    }

    /// Reads the input from its start, and hands each batch to `visit`.
    pub fn for_each(&self, mut visit: impl FnMut(&RecordBatch) -> Result<()>) -> Result<()> {
        self.read_while(|batch| visit(batch).map(|()| true))
    }

    /// As [`for_each`](Self::for_each), until `visit` gives false.
    pub fn read_while(&self, mut visit: impl FnMut(&RecordBatch) -> Result<bool>) -> Result<()> {
        let (batches, read) = labelled(&self.input, &self.index);
        for batch in batches {
            self.monitor.step("reading", read.bytes(), self.input.total_bytes())?;
            for part in self.selector.select(&batch?)? {
                if !visit(&part)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}

fn labelled(input: &Input, index: &Option<RangeIndex>) -> (Box<dyn RecordBatchReader>, BytesRead) {
    let batches = input.batches();
    let read = batches.progress();
    match index {
        Some(index) => (Box::new(index.clone().store(batches.into_reader())), read),
        None => (Box::new(batches.into_reader()), read),
    }
}

/// `reader`, within the resources of `options`, and able to read `.cfd` files too.
pub(crate) fn read_options(reader: ReadOptions, options: &Options) -> ReadOptions {
    let mut reader = reader.with_memory(options.memory_budget()).with_cfd_opener(|file| {
        let name = file.path().display().to_string();
        let reader = Reader::from_source(name, Arc::new(InputFile(file)))?;
        Ok((Box::new(reader.scan().build()?), reader.rows()))
    });
    if let Some(cancelled) = &options.monitor.cancelled {
        reader = reader.cancel_when(cancelled.clone());
    }
    options.temp_folder().into_iter().fold(reader, ReadOptions::with_temp_dir)
}

/// The inputs as local paths, with the folder that holds those that were URLs. They are
/// downloaded, since text is read twice.
fn fetch(inputs: &[PathBuf], options: &Options) -> Result<(Vec<PathBuf>, Option<Scratch>)> {
    if !inputs.iter().any(is_url) {
        return Ok((inputs.to_vec(), None));
    }
    let folder = Scratch::new(options.temp_folder())?;
    let copy = |input: &PathBuf| match is_url(input) {
        true => download(input, folder.path(), &options.store),
        false => Ok(input.clone()),
    };
    Ok((inputs.iter().map(copy).collect::<Result<_>>()?, Some(folder)))
}

struct InputFile(CfdFile);

impl Source for InputFile {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        self.0.read(range).map(Bytes::from)
    }
}
