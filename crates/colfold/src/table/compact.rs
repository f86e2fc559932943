//! Sorts a table's small files together.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use arrow::array::RecordBatchReader;
use colfold_files::marker::ChangeKind;
use colfold_files::part_name::sequence_of;
use colfold_files::replace;
use colfold_store::internal::{
    ABANDON_AFTER, TableChange, TableFile, TableFolder, is_gone, open_partition,
};

use super::parts::{PartEncoder, add_files, first_name};
use super::settings::{chooses_order, following};
use crate::digest::Digest;
use crate::{Error, Options, Reader, Result, message};

/// The bytes of files that are merged into one, unless the caller sets a size.
const FILE_BYTES: u64 = 512 << 20;
/// After this many bytes the new files take effect, which bounds the extra room on disk, and the
/// work that a kill wastes.
const CHANGE_BYTES: u64 = 1 << 30;

/// What [`compact`] did.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Compacted {
    /// How many files the table had.
    pub files_before: usize,
    /// How many those have become.
    pub files_after: usize,
    /// The size of the files that it had.
    pub bytes_before: u64,
    /// The size of those that they have become.
    pub bytes_after: u64,
    /// The rows that are now in other files.
    pub rows_rewritten: u64,
    /// How many small files were left because another change got to them first.
    pub files_skipped: usize,
    /// How many changes of killed processes were cleared away.
    pub cleared: usize,
}

/// Merges the small files of each of a table's partitions, and sorts their rows together. It also
/// clears away what killed appends and compactions have left.
///
/// Readers and appends can go on meanwhile. No file is deleted until its rows have been read back
/// from the new one. Indexes are kept, and so is the order of rows that were written to keep it.
/// Unless `options` give their own, so are the profile and the start of the key that was asked for.
/// Of `options`, it uses the writer's, the store's, `memory`, `max_file_size` and `abandon_after`.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let (day, table) = ("../../fixtures/stations.tsv", folder.path().join("stations"));
/// for _ in 0..3 {
///     colfold::convert(day, &table, &colfold::Options::new().append(true))?;
/// }
/// let compacted = colfold::compact(&table, &colfold::Options::new())?;
/// assert_eq!((compacted.files_before, compacted.files_after), (3, 1));
/// # Ok::<(), colfold::Error>(())
/// ```
pub fn compact(folder: impl AsRef<Path>, options: &Options) -> Result<Compacted> {
    if let Some(option) = options.table.needing_folder().filter(|_| options.table.scatters_rows()) {
        return Err(Error::Options(message![
            option,
            " is for new rows; compacting keeps a table's own"
        ]));
    }
    let folder = TableFolder::at(folder.as_ref(), &options.store)?;
    let begin = || TableChange::begin(&folder, ChangeKind::Compact, options.temp_folder());
    let step = || options.monitor.step("publishing", 0, 0);
    let cleared =
        begin()?.clear_abandoned(options.table.abandon_after.unwrap_or(ABANDON_AFTER), &step)?;
    let files = folder.files()?;
    if files.is_empty() && cleared == 0 {
        let cause = io::Error::new(io::ErrorKind::NotFound, "there is no folder of .cfd files");
        return Err(Error::io(folder.location().display().to_string())(cause));
    }
    let (count, bytes) = (files.len(), bytes_of(&files));
    let mut total = Compacted {
        files_before: count,
        files_after: count,
        bytes_before: bytes,
        bytes_after: bytes,
        cleared,
        ..Compacted::default()
    };

    let mut merges = Vec::new();
    let mut partitions: BTreeMap<&str, Vec<(String, TableFile)>> = BTreeMap::new();
    for file in &files {
        partitions.entry(folders_of(&file.0)).or_default().push(file.clone());
    }
    for (folders, files) in partitions {
        options.monitor.step("opening", 0, 0)?;
        match Merge::all_of(&format!("{}{folders}", folder.within()), &files, options) {
            Err(error) if is_gone(&error) => total.files_skipped += files.len(),
            found => merges.extend(found?),
        }
    }
    let mut merges = merges.into_iter().peekable();
    while merges.peek().is_some() {
        let (mut change, mut after, mut bytes) = (begin()?, total.clone(), 0);
        for (index, merge) in merges.by_ref().enumerate() {
            match merge.stage(&mut change, index, options, &mut after) {
                Err(error) if is_gone(&error) => after.files_skipped += merge.files.len(),
                staged => staged.map_err(|error| error.with_output(folder.location().display()))?,
            }
            bytes += bytes_of(&merge.files);
            if bytes >= CHANGE_BYTES {
                break;
            }
        }
        let merged = change.removed();
        match merged == 0 || change.commit(None, &step)? {
            true => total = after,
            false => total.files_skipped = after.files_skipped + merged,
        }
    }
    Ok(total)
}

/// Files of one partition that are to become one.
struct Merge {
    /// The way from the table's root to them.
    partition: String,
    files: Vec<(String, TableFile)>,
    keeps_order: bool,
}

impl Merge {
    /// Files that keep their order are merged only with neighbours that do too.
    fn all_of(
        partition: &str,
        files: &[(String, TableFile)],
        options: &Options,
    ) -> Result<Vec<Merge>> {
        let limit = options.table.max_file_size;
        let is_small = |file: &TableFile| file.bytes() <= limit.unwrap_or(FILE_BYTES) / 2;
        if files.iter().filter(|(_, file)| is_small(file)).count() < 2 {
            return Ok(Vec::new());
        }
        let (writing, described) =
            (options.write_options(), open_together(partition, files)?.inspect()?);
        let mut merges: Vec<Merge> = Vec::new();
        // The merges that are still taking files, and their bytes: one that sorts, and one that doesn't.
        let mut open: [Option<(usize, u64)>; 2] = [None, None];
        for (named, info) in files.iter().zip(described) {
            let keeps_order =
                writing.requested().keep_order || info.keeps_order && !chooses_order(&writing);
            if !(keeps_order && is_small(&named.1)) {
                open[1] = None;
            }
            if is_small(&named.1) {
                let slot = &mut open[usize::from(keeps_order)];
                // With a limit, the merged file is cut to size.
                slot.take_if(|(_, bytes)| limit.is_none() && *bytes + info.file_bytes > FILE_BYTES);
                let (merge, bytes) = slot.get_or_insert_with(|| {
                    merges.push(Merge {
                        partition: partition.into(),
                        files: Vec::new(),
                        keeps_order,
                    });
                    (merges.len() - 1, 0)
                });
                *bytes += info.file_bytes;
                merges[*merge].files.push(named.clone());
            }
        }
        merges.retain(|merge| merge.files.len() > 1);
        Ok(merges)
    }

    /// Writes and checks the new files, and makes them the `index`th merge of `change`.
    fn stage(
        &self,
        change: &mut TableChange,
        index: usize,
        options: &Options,
        total: &mut Compacted,
    ) -> Result<()> {
        let (old, (first_file, first)) =
            (open_together(&self.partition, &self.files)?, &self.files[0]);
        let writing =
            following(options.write_options().keep_order(self.keeps_order), &old.inspect()?);
        let batches = old.scan().build()?;
        let schema = batches.schema();
        let mut encoder = PartEncoder::new(change.scratch(), schema.clone(), writing, None);
        let (mut before, mut after, rows) =
            (Digest::new(&schema), Digest::new(&schema), old.rows());
        for batch in batches {
            options.monitor.step("reading", before.rows, rows)?;
            let batch = batch?;
            before.add(&batch)?;
            encoder.write(batch)?;
        }
        drop(old);
        let new = encoder.finish(&index.to_string(), options.table.max_file_size, options)?;
        for file in &new.files {
            for batch in Reader::open(file)?.scan().build()? {
                options.monitor.step("checking", after.rows, rows)?;
                after.add(&batch?)?;
            }
            if let Ok(model) = first.location().metadata() {
                replace::inherit(file, &model).map_err(Error::writing(file))?;
            }
        }
        if (after.rows, after.multiset) != (rows, before.multiset)
            || self.keeps_order && after != before
        {
            return Err(Error::Differs {
                table: "the compacted file".into(),
                input: format!("{} with the files after it", first.location().display()),
                difference: "it has other rows, so they are kept".into(),
            });
        }
        total.files_after = total.files_after + new.files.len() - self.files.len();
        total.bytes_after = total.bytes_after + new.summary.bytes - bytes_of(&self.files);
        total.rows_rewritten += rows;

        // The new files take the place of the first in the table's order.
        let number = first.part_name().map_or(0, |name| name.number);
        let mut name = first_name(change, &schema, sequence_of(first_file).unwrap_or(0), number);
        add_files(change, folders_of(first_file), new.files, &mut name);
        self.files.iter().for_each(|(name, _)| change.remove(name));
        Ok(())
    }
}

fn open_together(partition: &str, files: &[(String, TableFile)]) -> Result<Reader> {
    open_partition(&Vec::from_iter(files.iter().map(|(_, file)| file.clone())), partition)
}

fn bytes_of(files: &[(String, TableFile)]) -> u64 {
    files.iter().map(|(_, file)| file.bytes()).sum()
}

fn folders_of(file: &str) -> &str {
    &file[..file.rfind('/').map_or(0, |slash| slash + 1)]
}
