//! Record batches to a `.cfd` file, or to a folder of them.

use std::fs::{self, File};
use std::path::{Path, PathBuf, is_separator};

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;
use colfold_files::walk::names_another_format;

use super::folder::NewFolder;
use super::split::split;
use super::written::{PlanFile, Written};
use crate::select::Selector;
use crate::{Error, NewFile, Options, Reader, Result, Setting, Writer, message};

/// The file in a new folder that has the whole table, until it is cut into parts.
const WHOLE: &str = "whole.tmp";

/// Writes Arrow data to a path or a URL. The output appears whole or not at all.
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
    file: NewFile,
    ending: Ending,
}

/// Takes the batches of a [`NewTable`]. Dropped without a commit, it leaves nothing behind.
pub struct TableWriter {
    writer: Writer<NewFile>,
    selector: Selector,
    ending: Ending,
}

/// What is left to do once the rows are in one file.
struct Ending {
    name: PathBuf,
    /// With the most bytes in one of its files.
    folder: Option<(NewFolder, u64)>,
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
        let Some(limit) = options.table.max_file_size else {
            if location.to_string_lossy().ends_with(is_separator) {
                let advice = format!("{name} is a folder; name a file, or pass ");
                return Err(Error::Options(message![advice, Setting::new("max_file_size")]));
            }
            let file = NewFile::create(location, options.force, &options.store)?;
            return NewTable::in_file(file, location, options);
        };
        // Key ranges are known only once every row is sorted, so the table is first written whole.
        let folder = NewFolder::create(location, options.force)?;
        let whole = File::create(folder.path().join(WHOLE)).map_err(Error::writing(location))?;
        let mut table = NewTable::in_file(NewFile::stream(whole), location, options)?;
        table.ending.folder = Some((folder, limit));
        Ok(table)
    }

    pub(crate) fn in_file(file: NewFile, name: &Path, options: &Options) -> Result<NewTable> {
        let (plan_file, options) = (PlanFile::create(name, options)?, options.clone());
        Ok(NewTable {
            file,
            ending: Ending { name: name.into(), folder: None, plan_file, options },
        })
    }

    /// Goes on to take batches of this schema.
    pub fn writer(self, schema: SchemaRef) -> Result<TableWriter> {
        let NewTable { file, ending } = self;
        let selector = Selector::new(schema, &ending.options)?;
        let writer =
            Writer::try_new(file, selector.schema.clone(), ending.options.write_options())?;
        Ok(TableWriter { writer, selector, ending })
    }
}

impl TableWriter {
    /// Adds the rows of a batch.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.selector.select(batch)?.iter().try_for_each(|part| self.writer.write(part))
    }

    /// Sorts and encodes all rows, and makes the output appear.
    pub fn commit(self) -> Result<Written> {
        let TableWriter { writer, selector, ending } = self;
        let Ending { name, folder, plan_file, options } = ending;
        let named = |error: Error| error.with_output(name.display());
        let (file, summary) = writer.into_inner().map_err(named)?;
        options.monitor.step("finishing", 0, 0)?;
        file.commit().map_err(named)?;
        let mut written = Written::of_file(summary, selector.schema.fields().len());
        if let Some((folder, limit)) = folder {
            let whole = folder.path().join(WHOLE);
            let writer =
                options.within_resources(options.write_options().plan(written.plan.clone()));
            let sizes =
                split(&Reader::open(&whole)?, folder.path(), limit, &writer, &options.monitor);
            let sizes = sizes.map_err(named)?;
            fs::remove_file(whole).map_err(Error::writing(&name))?;
            folder.commit()?;
            (written.bytes, written.files) = (sizes.iter().sum(), Some(sizes.len()));
        }
        plan_file.save(&written.plan)?;
        Ok(written)
    }
}
