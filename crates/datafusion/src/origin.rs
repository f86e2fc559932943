//! Where a table's files are, to see changes to them and to add more.

use std::path::PathBuf;
use std::sync::Arc;

use colfold::Reader;
use colfold::store::Options;
use colfold::store::internal::{Folder, versions};
use colfold::{WriteOptions, Writer};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::common::plan_err;
use datafusion::error::Result;

use crate::external;
use crate::filter::{PlanExpr, Translator};
use crate::snapshot::Snapshot;
use crate::types::{with_views, without_views};

pub struct TableOrigin {
    pub locations: Vec<PathBuf>,
    pub options: Options,
}

#[derive(Clone)]
pub struct OpenedTable {
    /// A text for each file, which changes when the file does.
    versions: Arc<[String]>,
    /// It has no rows if the table is partitioned.
    pub snapshot: Arc<Snapshot>,
    /// A partitioned table's files, of which a query opens those that it needs.
    pub partitioned: Option<Reader>,
}

impl OpenedTable {
    /// This blocks.
    pub fn of(reader: Reader, schema: Option<SchemaRef>) -> Result<Self> {
        let (reader, partitioned) = match reader.unopened_columns().map_err(external)? {
            Some(columns) => (columns, Some(reader)),
            None => (reader, None),
        };
        let schema = match schema {
            Some(schema) => schema,
            None => {
                let own = with_views(reader.schema().map_err(external)?.as_ref());
                // A file that isn't open yet may have nulls where the first has none.
                if partitioned.is_some() { nullable(&own) } else { own }
            }
        };
        let snapshot = Arc::new(Snapshot::new(reader, schema)?);
        Ok(Self { versions: Arc::new([]), snapshot, partitioned })
    }

    /// The files that may have rows for which all of `filters` are true. This blocks.
    pub fn matching(self, filters: &[PlanExpr]) -> Result<Arc<Snapshot>> {
        let Some(files) = self.partitioned else { return Ok(self.snapshot) };
        let columns = Vec::from_iter(0..self.snapshot.columns.len());
        let translator = Translator { table: &self.snapshot, columns: &columns };
        let pushed = filters.iter().filter_map(|filter| Some(translator.filter(filter)?.filter));
        let reader = files.open_matching(&Vec::from_iter(pushed)).map_err(external)?;
        Snapshot::new(reader, self.snapshot.schema.clone()).map(Arc::new)
    }
}

fn nullable(schema: &Schema) -> SchemaRef {
    let fields = schema.fields().iter().map(|field| Field::clone(field).with_nullable(true));
    Arc::new(Schema::new_with_metadata(Vec::from_iter(fields), schema.metadata().clone()))
}

/// These all block.
impl TableOrigin {
    /// With a `schema`, a folder that has no files is a table that has no rows.
    pub fn open(&self, schema: Option<SchemaRef>) -> Result<OpenedTable> {
        self.open_versions(self.versions()?, schema)
    }

    /// The files as they are now, which is `known` unless one has changed.
    pub fn refresh(&self, known: OpenedTable) -> Result<OpenedTable> {
        match self.versions()? {
            versions if versions == known.versions => Ok(known),
            versions => self.open_versions(versions, Some(known.snapshot.schema.clone())),
        }
    }

    /// The folder that takes new files.
    pub fn folder(&self) -> Result<Folder> {
        let [location] = &self.locations[..] else {
            return plan_err!("cannot insert into a table that has several locations");
        };
        match Folder::find(location, &self.options).map_err(external)? {
            Some(folder) => Ok(folder),
            None => plan_err!("cannot insert into one file; INSERT adds a file to a folder"),
        }
    }

    fn versions(&self) -> Result<Arc<[String]>> {
        let mut all = Vec::new();
        for location in &self.locations {
            all.extend(versions(location, &self.options).map_err(external)?);
        }
        Ok(all.into())
    }

    /// `versions` are from before the opening, so that a change between the two is seen later.
    fn open_versions(
        &self,
        versions: Arc<[String]>,
        schema: Option<SchemaRef>,
    ) -> Result<OpenedTable> {
        let reader = match &schema {
            Some(schema) if versions.is_empty() => no_rows(schema),
            _ => colfold::open_with(&self.locations, &self.options),
        };
        Ok(OpenedTable { versions, ..OpenedTable::of(reader.map_err(external)?, schema)? })
    }
}

fn no_rows(schema: &Schema) -> colfold::Result<Reader> {
    let mut file = Vec::new();
    Writer::try_new(&mut file, without_views(schema), WriteOptions::new())?.close()?;
    Reader::from_bytes(file)
}
