//! Record batches to a `.cfd` file, or to a folder of them.

use std::fs::{self, File};
use std::path::{Path, PathBuf, is_separator};

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use colfold_files::marker::MARKERS;
use colfold_files::names::names_another_format;

use super::folder::{FolderOutput, FolderWriter};
use super::split::split;
use super::swap::NewFolder;
use super::written::{PlanFile, Written};
use crate::select::RowSelector;
use crate::{Error, NewFile, Options, Reader, Result, Writer};

/// The file in a new folder that has the whole table, until it is cut into parts.
const WHOLE: &str = "whole.tmp";

/// Writes Arrow data to a path or a URL. The output appears whole or not at all. One that ends in
/// `/` is a table's folder, as is any with [`Options::append`] or [`Options::partition_by`].
///
/// ```
/// use colfold::arrow::array::{RecordBatchIterator, record_batch};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("units.cfd");
/// let batch = record_batch!(("units", Int32, [3, 1, 4]))?;
/// let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
/// assert_eq!(colfold::write(batches, &path, &colfold::Options::new())?.rows, 3);
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn write(
    batches: impl RecordBatchReader,
    location: impl AsRef<Path>,
    options: &Options,
) -> Result<Written> {
    let mut writer = NewTable::create(location, options)?.writer(batches.schema())?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    writer.commit()
}

/// An output that has been started, and waits for its schema. It serves callers that are handed
/// batches one by one, as query engines are; [`write()`] is the short way.
///
/// ```
/// use colfold::arrow::array::record_batch;
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("units.cfd");
/// let batch = record_batch!(("units", Int32, [3, 1, 4]))?;
/// let table = colfold::NewTable::create(&path, &colfold::Options::new())?;
/// let mut writer = table.writer(batch.schema())?;
/// writer.write(&batch)?;
/// writer.write(&batch)?;
/// assert!(!path.exists());
/// assert_eq!(writer.commit()?.rows, 6);
/// # Ok::<(), colfold::Error>(())
/// ```
pub struct NewTable {
    output: StartedOutput,
    ending: Ending,
}

enum StartedOutput {
    /// With the folder that the file is cut into, and the most bytes in one of its files.
    File(Box<NewFile>, Option<(NewFolder, u64)>),
    Folder(Box<FolderOutput>),
}

/// Takes the batches of a [`NewTable`]. Dropped without a commit, it leaves nothing behind.
pub struct TableWriter {
    rows: RowSink,
    selector: RowSelector,
    ending: Ending,
}

enum RowSink {
    File(Box<Writer<NewFile>>, Option<(NewFolder, u64)>),
    Folder(Box<FolderWriter>),
}

/// What the commit needs besides the rows.
struct Ending {
    name: PathBuf,
    plan_file: PlanFile,
    options: Options,
}

impl NewTable {
    /// Starts the output at a path or a URL, or says at once why it can't be written.
    pub fn create(location: impl AsRef<Path>, options: &Options) -> Result<NewTable> {
        let location = location.as_ref();
        let name = location.display();
        if names_another_format(location) {
            return Err(Error::Usage(format!(
                "write makes colfold files, and {name} is named like another kind; end it in .cfd"
            )));
        }
        let names_folder = location.to_string_lossy().ends_with(is_separator);
        // Bounded files alone get plain names, in a folder that is swapped whole where it can be.
        let is_swapped = || {
            !options.table.scatters_rows()
                && !colfold_store::is_url(location)
                && !location.join(MARKERS).exists()
                && (!names_folder || NewFolder::can_replace(location))
        };
        let output = if let Some(limit) = options.table.max_file_size.filter(|_| is_swapped()) {
            // Key ranges are known only once every row is sorted, so the table is first written whole.
            let folder = NewFolder::create(location, options.force)?;
            let whole =
                File::create(folder.path().join(WHOLE)).map_err(Error::writing(location))?;
            StartedOutput::File(NewFile::stream(whole).into(), Some((folder, limit)))
        } else if names_folder || options.table.needing_folder().is_some() {
            StartedOutput::Folder(FolderOutput::create(location, options)?.into())
        } else {
            StartedOutput::File(
                NewFile::create(location, options.force, &options.store)?.into(),
                None,
            )
        };
        NewTable::started(output, location, options)
    }

    #[cfg(feature = "convert")]
    pub(crate) fn in_file(file: NewFile, name: &Path, options: &Options) -> Result<NewTable> {
        NewTable::started(StartedOutput::File(file.into(), None), name, options)
    }

    fn started(output: StartedOutput, name: &Path, options: &Options) -> Result<NewTable> {
        let (plan_file, options) = (PlanFile::create(name, options)?, options.clone());
        Ok(NewTable { output, ending: Ending { name: name.into(), plan_file, options } })
    }

    /// Goes on to take batches of this schema.
    pub fn writer(self, schema: SchemaRef) -> Result<TableWriter> {
        let NewTable { output, ending } = self;
        let selector = RowSelector::new(schema, &ending.options)?;
        let schema = selector.schema.clone();
        let rows = match output {
            StartedOutput::File(file, cut) => RowSink::File(
                Writer::try_new(*file, schema, ending.options.write_options())?.into(),
                cut,
            ),
            StartedOutput::Folder(folder) => RowSink::Folder(folder.writer(schema)?.into()),
        };
        Ok(TableWriter { rows, selector, ending })
    }
}

impl TableWriter {
    /// Adds the rows of a batch.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.selector.select(batch)?.iter().try_for_each(|part| match &mut self.rows {
            RowSink::File(writer, _) => writer.write(part),
            RowSink::Folder(writer) => writer.write(part),
        })
    }

    /// Sorts and encodes all rows, and makes the output appear.
    pub fn commit(self) -> Result<Written> {
        let TableWriter { rows, selector, ending: Ending { name, plan_file, options } } = self;
        let written = match rows {
            RowSink::File(writer, cut) => {
                finish_file(*writer, selector.schema.fields().len(), cut, &options)
            }
            RowSink::Folder(writer) => writer.commit(),
        };
        let written = written.map_err(|error| error.with_output(name.display()))?;
        plan_file.save(&written.plan)?;
        Ok(written)
    }
}

fn finish_file(
    writer: Writer<NewFile>,
    columns: usize,
    cut: Option<(NewFolder, u64)>,
    options: &Options,
) -> Result<Written> {
    let (file, summary) = writer.into_inner()?;
    options.monitor.step("finishing", 0, 0)?;
    file.commit()?;
    let written = Written::of_file(summary, columns);
    let Some((folder, limit)) = cut else { return Ok(written) };
    let whole = folder.path().join(WHOLE);
    let path_of = |number| folder.path().join(format!("part-{number:05}.cfd"));
    let cutting = options.write_options().plan(written.plan.clone());
    let sizes = split(&Reader::open(&whole)?, path_of, limit, &cutting, &options.monitor)?;
    fs::remove_file(whole).map_err(Error::of_sink)?;
    folder.commit()?;
    Ok(Written { bytes: sizes.iter().sum(), files: Some(sizes.len()), ..written })
}
