//! Writes rows to a table's folder, as one change that appends to the table or replaces it.

use std::path::Path;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use colfold_files::marker::ChangeKind;
use colfold_files::part_name::{PartName, sequence_of};
use colfold_store::internal::{TableChange, TableFile, TableFolder, again_if_gone};

use super::cast::ColumnCaster;
use super::confine::Confinement;
use super::existing::files_of_whole;
use super::inherit::Inheritance;
use super::partition::{PartitionSorter, parse_keys};
use super::parts::{EncodedPart, PartEncoder, ProvenPlan, add_files, first_name};
use super::rules::FolderRules;
use super::shape::TableShape;
use super::written::Written;
use crate::{Error, Options, Result, Summary, WriteOptions, Writer};

/// A change to a folder that has been started, and waits for its schema.
pub(super) struct FolderOutput {
    folder: TableFolder,
    change: TableChange,
    /// The files that the table had at the start.
    files: Vec<(String, TableFile)>,
    options: Options,
}

pub(super) struct FolderWriter {
    /// Of the batches that it takes.
    given: SchemaRef,
    caster: Option<ColumnCaster>,
    confinement: Confinement,
    sorter: Option<PartitionSorter>,
    parts: FolderParts,
    rules: FolderRules,
    /// Whether a batch may have been taken in part, so that the change can't be made.
    has_failed: bool,
}

/// The files of the change so far.
struct FolderParts {
    change: TableChange,
    schema: SchemaRef,
    options: Options,
    writing: WriteOptions,
    /// Whether a file of no rows is worth adding, for its schema.
    needs_file: bool,
    proven: Option<ProvenPlan>,
    next_name: PartName,
    current: Option<PartEncoder>,
    summaries: Vec<Summary>,
    files: usize,
}

impl FolderOutput {
    pub fn create(location: &Path, options: &Options) -> Result<FolderOutput> {
        let folder = TableFolder::at(location, &options.store)?;
        let files = folder.files()?;
        if !(files.is_empty() || options.table.append || options.force) {
            return Err(Error::Exists { location: location.display().to_string() });
        }
        let kind = if options.table.append { ChangeKind::Append } else { ChangeKind::Replace };
        let change = TableChange::begin(&folder, kind, options.temp_folder())?;
        Ok(FolderOutput { folder, change, files, options: options.clone() })
    }

    pub fn writer(self, schema: SchemaRef) -> Result<FolderWriter> {
        let FolderOutput { folder, mut change, files, options } = self;
        let keys = parse_keys(&options.table.partition_by, &schema);
        let new = TableShape { name: folder.location(), schema, keys };
        let after = |files: &[(String, TableFile)]| {
            files.iter().filter_map(|(name, _)| sequence_of(name)?.checked_add(1)).max()
        };
        let (start, sequence, replaced) = match change.kind() {
            ChangeKind::Append => {
                let mut unused = Some(files).filter(|_| folder.within().is_empty());
                let depth = folder.within().matches('/').count();
                again_if_gone(|| {
                    let files = unused.take().map_or_else(|| files_of_whole(&folder), Ok)?;
                    Ok((Inheritance::of(&files, depth, &new, &options)?, after(&files), None))
                })?
            }
            _ => {
                files.iter().for_each(|(name, _)| change.remove(name));
                (Inheritance::of(&[], 0, &new, &options)?, after(&files), Some(files))
            }
        };
        let Inheritance { shape, with_keys, caster, writing, proven, is_new_shape } = start;
        // Options that can't work are refused before any row is read.
        Writer::try_new(std::io::sink(), shape.schema.clone(), writing.clone())?;
        let sorter = (!shape.keys.is_empty())
            .then(|| PartitionSorter::new(&shape.keys, &with_keys, change.scratch(), &options))
            .transpose()?;
        let confinement = Confinement::new(folder.within(), &with_keys);
        let rules = FolderRules { shape: shape.clone(), replaced, force: options.force };
        let parts = FolderParts {
            next_name: first_name(&change, &shape.schema, sequence.unwrap_or(0), 0),
            change,
            schema: shape.schema,
            options,
            writing,
            needs_file: is_new_shape,
            proven,
            current: None,
            summaries: Vec::new(),
            files: 0,
        };
        Ok(FolderWriter {
            given: new.schema,
            caster,
            confinement,
            sorter,
            parts,
            rules,
            has_failed: false,
        })
    }
}

impl FolderWriter {
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        let types = |schema: &SchemaRef| {
            Vec::from_iter(schema.fields().iter().map(|field| field.data_type().clone()))
        };
        if types(batch.schema_ref()) != types(&self.given) {
            return Err(Error::Usage(
                "a batch has other columns than the table was started with".into(),
            ));
        }
        let batch =
            self.caster.as_mut().map_or_else(|| Ok(batch.clone()), |caster| caster.cast(batch))?;
        self.confinement.check(&batch)?;
        let written = match &mut self.sorter {
            Some(sorter) => sorter.write(&batch),
            None => self.parts.encoder().write(batch),
        };
        written.inspect_err(|_| self.has_failed = true)
    }

    pub fn commit(self) -> Result<Written> {
        let FolderWriter { sorter, mut parts, rules, has_failed, .. } = self;
        if has_failed {
            return Err(Error::Usage(
                "an earlier write failed, so this table can't be finished".into(),
            ));
        }
        match sorter {
            Some(sorter) => {
                sorter.drain(parts.schema.fields().len(), |folders, batch, is_last| {
                    parts.encoder().write(batch)?;
                    if is_last { parts.finish(folders) } else { Ok(()) }
                })?
            }
            None => parts.finish("")?,
        }
        let FolderParts { change, schema, options, mut summaries, files, .. } = parts;
        if files > 0
            && !change.commit(Some(&rules), &|| options.monitor.step("publishing", 0, 0))?
        {
            return Err(rules.changed());
        }
        let rows = summaries.iter().map(|summary| summary.rows).sum();
        let bytes = summaries.iter().map(|summary| summary.bytes).sum();
        summaries.sort_by_key(|summary| summary.rows);
        let largest = summaries.pop().expect("even a write of no rows finishes a file");
        Ok(Written {
            rows,
            bytes,
            files: Some(files),
            ..Written::of_file(largest, schema.fields().len())
        })
    }
}

impl FolderParts {
    fn encoder(&mut self) -> &mut PartEncoder {
        let encoder = self.take_encoder();
        self.current.insert(encoder)
    }

    fn take_encoder(&mut self) -> PartEncoder {
        self.current.take().unwrap_or_else(|| {
            PartEncoder::new(
                self.change.scratch(),
                self.schema.clone(),
                self.writing.clone(),
                self.proven.clone(),
            )
        })
    }

    fn finish(&mut self, folders: &str) -> Result<()> {
        let (staged, limit) = (self.files.to_string(), self.options.table.max_file_size);
        let EncodedPart { files, mut summary, is_planned } =
            self.take_encoder().finish(&staged, limit, &self.options)?;
        if is_planned {
            self.proven = Some((summary.plan.clone(), summary.rows));
        }
        if summary.rows > 0 || self.needs_file {
            self.files += files.len();
            add_files(&mut self.change, folders, files, &mut self.next_name);
        } else {
            summary.bytes = 0;
        }
        self.summaries.push(summary);
        Ok(())
    }
}
