//! Encodes rows as the new files of a change, one partition after another.

use std::fs::File;
use std::path::{Path, PathBuf};

use arrow::array::RecordBatch;
use arrow::datatypes::{Schema, SchemaRef};
use colfold_files::part_name::PartName;
use colfold_format::metadata::geo::{self, without_extents};
use colfold_format::metadata::{field::meaning, pandas};
use colfold_store::internal::TableChange;
use twox_hash::XxHash3_64;

use super::split::split;
use crate::{Error, Options, Plan, Reader, Result, Summary, WriteOptions, Writer};

/// A plan serves for up to this many times the rows that it was made for. Past that, a search may
/// well find a better one, and takes little time beside the encoding.
const PLAN_REACH: u64 = 4;

/// A plan, and the number of rows of the file that it came from.
pub(super) type ProvenPlan = (Plan, u64);

/// The rows of one file, which are held back for as long as a known plan may serve them.
pub(super) struct PartEncoder {
    path: PathBuf,
    schema: SchemaRef,
    options: WriteOptions,
    /// The most bytes of rows to hold.
    room: usize,
    proven: Option<ProvenPlan>,
    held: Vec<RecordBatch>,
    held_rows: u64,
    held_bytes: usize,
    writer: Option<Writer<File>>,
}

/// The finished files that hold one encoder's rows.
pub(super) struct EncodedPart {
    pub files: Vec<PathBuf>,
    /// Of them all.
    pub summary: Summary,
    /// Whether the plan was made for these rows.
    pub is_planned: bool,
}

impl PartEncoder {
    pub fn new(
        scratch: &Path,
        schema: SchemaRef,
        options: WriteOptions,
        proven: Option<ProvenPlan>,
    ) -> Self {
        let room = options.requested().memory.unwrap_or_default() / 8;
        let (path, schema) = (scratch.join("part.tmp"), without_extents(schema));
        Self {
            path,
            schema,
            options,
            room,
            proven,
            held: Vec::new(),
            held_rows: 0,
            held_bytes: 0,
            writer: None,
        }
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            return writer.write(&batch);
        }
        self.held_rows += batch.num_rows() as u64;
        let bytes = |column: &arrow::array::ArrayRef| column.to_data().get_slice_memory_size();
        self.held_bytes += batch.columns().iter().map(bytes).sum::<Result<usize, _>>()?;
        self.held.push(batch);
        let is_outgrown = |(_, rows): &ProvenPlan| self.held_rows > rows.saturating_mul(PLAN_REACH);
        if self.proven.as_ref().is_none_or(is_outgrown) {
            self.proven = None;
        }
        if self.proven.is_none() || self.held_bytes > self.room {
            self.writer = Some(self.start()?);
        }
        Ok(())
    }

    fn start(&mut self) -> Result<Writer<File>> {
        let options =
            self.proven.iter().fold(self.options.clone(), |all, (plan, _)| all.plan(plan.clone()));
        let file = File::create(&self.path).map_err(Error::writing(&self.path))?;
        let mut writer = Writer::try_new(file, self.schema.clone(), options)?;
        self.held.drain(..).try_for_each(|batch| writer.write(&batch))?;
        Ok(writer)
    }

    /// Finishes the file in a folder called `name`, and cuts it up if it has more bytes than `limit`.
    pub fn finish(
        mut self,
        name: &str,
        limit: Option<u64>,
        options: &Options,
    ) -> Result<EncodedPart> {
        let mut summary = self.writer.take().map_or_else(|| self.start(), Ok)?.close()?;
        let (path, failed) =
            (self.path.with_file_name(format!("{name}.tmp")), || Error::writing(&self.path));
        let files = match limit.filter(|&limit| summary.bytes > limit) {
            Some(limit) => {
                let name = |piece| path.with_extension(format!("{piece}.tmp"));
                let cutting = self.options.clone().plan(summary.plan.clone());
                let sizes =
                    split(&Reader::open(&self.path)?, name, limit, &cutting, &options.monitor)?;
                summary.bytes = sizes.iter().sum();
                (0..sizes.len()).map(name).collect()
            }
            None => std::fs::rename(&self.path, &path).map(|()| vec![path]).map_err(failed())?,
        };
        Ok(EncodedPart { files, summary, is_planned: self.proven.is_none() })
    }
}

/// The name of the first file that `change` adds at this place in the table's order.
pub(super) fn first_name(
    change: &TableChange,
    schema: &Schema,
    sequence: u64,
    number: u64,
) -> PartName {
    let columns = schema
        .fields()
        .iter()
        .map(|field| (field.name(), field.data_type().to_string(), field.is_nullable()));
    // Readers take the table's schema from a file with the newest hash, so all that changes how
    // values are read must change it.
    let meanings = schema.flattened_fields().into_iter().map(|it| Vec::from_iter(meaning(it)));
    let shared = without_extents(schema.clone().into());
    let shared = [geo::KEY, pandas::KEY].map(|key| shared.metadata().get(key));
    let all = (Vec::from_iter(columns), Vec::from_iter(meanings), shared);
    let hash = XxHash3_64::oneshot(format!("{all:?}").as_bytes());
    PartName { sequence, number, kind: change.kind(), change: change.id(), schema: hash }
}

/// Adds `files` to the partition `folders`, and moves `name` on past them.
pub(super) fn add_files(
    change: &mut TableChange,
    folders: &str,
    files: Vec<PathBuf>,
    name: &mut PartName,
) {
    for file in files {
        change.add(file, &format!("{folders}{name}"));
        name.number += 1;
    }
}
