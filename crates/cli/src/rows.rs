//! The rows that a conversion stores: the input's, with their labels, cut to what was asked for.

use std::path::PathBuf;

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use colfold_reader::{Batches, Reader};
use colfold_tabular::{BytesRead, Input, RangeIndex};
use colfold_writer::{ColumnOrder, Profile, RowOrder, WriteOptions, Writer};

use crate::error::Result;
use crate::flags::{InputFlags, SelectFlags};
use crate::progress::Progress;
use crate::scratch::Scratch;
use crate::{location, terminal};

pub struct Rows {
    pub input: Input,
    pub schema: SchemaRef,
    index: Option<RangeIndex>,
    cut: Cut,
    _downloads: Option<Scratch>,
}

enum Cut {
    Whole,
    Columns(Vec<usize>),
    /// Each batch goes through a file in memory, so that a filter or a struct's field means just
    /// what it does in a scan.
    Scan(SelectFlags),
}

impl Rows {
    /// Opens the inputs as one table, and tells the user what was skipped or decided.
    ///
    /// With `keep_order` and no filter every row stays in its place, so a pandas range index
    /// still holds and needs no column.
    pub fn open(
        locations: &[PathBuf],
        reading: &InputFlags,
        select: &SelectFlags,
        keep_order: bool,
    ) -> Result<Rows> {
        let (options, progress) = (reading.options()?, Progress::start("opening"));
        let (paths, downloads) = location::fetch(locations, reading.temp_dir.as_deref())?;
        let input = Input::open(&paths, &options)?;
        drop(progress);
        input.notes().iter().for_each(|note| terminal::note(format_args!("note: {note}")));

        let mut index =
            RangeIndex::of(&input.schema()).filter(|_| !keep_order || select.filter.is_some());
        if let Some(labels) = &index {
            let count = |rows, batch: Result<RecordBatch, _>| Ok(rows + batch?.num_rows() as u64);
            let rows: Result<u64> = input.batches().try_fold(0, count);
            if rows? != labels.rows() {
                index = None;
            }
        }
        let whole = labelled(&input, &index).0.schema();
        let position = |name: &String| {
            let last = whole.fields().iter().rposition(|field| field.name() == name);
            whole.index_of(name).ok().filter(|&first| Some(first) == last)
        };
        let positions =
            select.columns()?.map(|names| names.iter().map(position).collect::<Option<Vec<_>>>());
        let (cut, schema) = match (positions, &select.filter) {
            (None, None) => (Cut::Whole, whole),
            (Some(Some(positions)), None) => {
                let schema = whole.project(&positions)?.into();
                (Cut::Columns(positions), schema)
            }
            _ => {
                let schema = scan(&RecordBatch::new_empty(whole), select)?.schema();
                (Cut::Scan(select.clone()), schema)
            }
        };
        Ok(Rows { input, schema, index, cut, _downloads: downloads })
    }

    /// The column that holds the labels of a pandas range index, if one was added and kept.
    pub fn index_column(&self) -> Option<&str> {
        let name = self.index.as_ref()?.column();
        self.schema.column_with_name(name).map(|_| name)
    }

    /// Whether these are less than the whole input.
    pub fn is_part(&self) -> bool {
        !matches!(self.cut, Cut::Whole)
    }

    /// Reads the input from its start, and hands each batch to `visit`.
    pub fn for_each(
        &self,
        progress: &Progress,
        mut visit: impl FnMut(&RecordBatch) -> Result<()>,
    ) -> Result<()> {
        self.read_while(progress, |batch| visit(batch).map(|()| true))
    }

    /// As [`for_each`](Self::for_each), until `visit` gives false.
    pub fn read_while(
        &self,
        progress: &Progress,
        mut visit: impl FnMut(&RecordBatch) -> Result<bool>,
    ) -> Result<()> {
        let (batches, read) = labelled(&self.input, &self.index);
        for batch in batches {
            let batch = batch?;
            progress.set("reading", read.bytes(), self.input.total_bytes());
            let parts = match &self.cut {
                Cut::Whole => vec![batch],
                Cut::Columns(positions) => vec![batch.project(positions)?],
                Cut::Scan(select) => scan(&batch, select)?.collect::<Result<_, _>>()?,
            };
            for part in parts {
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

fn scan(batch: &RecordBatch, select: &SelectFlags) -> Result<Batches> {
    let options = WriteOptions::new()
        .profile(Profile::Fast)
        .column_order(ColumnOrder::Schema)
        .row_order(RowOrder::Input);
    let mut file = Vec::new();
    let mut writer = Writer::try_new(&mut file, batch.schema(), options)?;
    writer.write(batch)?;
    writer.close()?;
    Ok(select.scan(&Reader::from_bytes(file)?)?.build()?)
}
