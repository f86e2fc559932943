//! What appended rows take over from their table: its types, partitions, settings and plan.

use arrow::datatypes::SchemaRef;
use colfold_store::internal::{TableFile, open_stored, schema_models};

use super::cast::ColumnCaster;
use super::parts::ProvenPlan;
use super::settings::{chooses_order, following};
use super::shape::TableShape;
use crate::{Options, Plan, Result, WriteOptions};

pub(super) struct Inheritance {
    /// With the columns that the new files store.
    pub shape: TableShape,
    /// Those columns, and after them the keys that the table has only in its folders' names.
    pub with_keys: SchemaRef,
    pub is_new_shape: bool,
    pub caster: Option<ColumnCaster>,
    pub writing: WriteOptions,
    pub proven: Option<ProvenPlan>,
}

impl Inheritance {
    /// For rows of the shape `new`, and a table with these files, of which there may be none. The
    /// rows go to a folder that lies `depth` partitions below its root.
    pub fn of(
        files: &[(String, TableFile)],
        depth: usize,
        new: &TableShape,
        options: &Options,
    ) -> Result<Inheritance> {
        let writing = options.write_options();
        let Some(mut old) = TableShape::of(&new.name, files)? else {
            return Ok(Inheritance {
                shape: new.clone(),
                with_keys: new.schema.clone(),
                is_new_shape: true,
                caster: None,
                writing,
                proven: None,
            });
        };
        old.keys.drain(..depth.min(old.keys.len()));
        let keys = if new.keys.is_empty() { &old.keys } else { &new.keys };
        let all: Vec<TableFile> = files.iter().map(|(_, file)| file.clone()).collect();
        let new = TableShape { keys: keys.clone(), ..new.clone() };
        let caster = ColumnCaster::new(&old, &new, || open_stored(&all))?;
        let joined = caster.joined.clone();
        let stored = Vec::from_iter(
            0..joined.schema.fields().len() - old.unstored_keys(&joined.schema).len(),
        );
        let shape = TableShape { schema: joined.schema.project(&stored)?.into(), ..old.clone() };
        let is_new_shape = shape.schema.fields() != old.schema.fields();

        // The newest file has every index, and the largest like it has the best-founded plan.
        let newest = &schema_models(all.iter())[0];
        let tag = |file: &TableFile| file.part_name().map(|name| name.schema);
        let largest =
            all.iter().filter(|file| tag(file) == tag(newest)).max_by_key(|file| file.bytes());
        let (newest, largest) = (newest.open()?, largest.unwrap_or(newest).open()?);
        let of_any_shape = all.iter().max_by_key(|file| file.bytes()).expect("a table has a file");
        let described =
            [largest.inspect()?, of_any_shape.open()?.inspect()?, newest.inspect()?].concat();
        let writing = following(writing, &described);
        let pins_alike = writing.requested().sort_by.unwrap_or_default()
            == described[0].sort_by.as_deref().unwrap_or_default();
        let fits = largest.schema()?.fields() == shape.schema.fields()
            && pins_alike
            && !chooses_order(&options.write_options());
        let proven = fits
            .then(|| largest.stored_plan().map(|plan| (Plan::of_file(plan), largest.rows())))
            .transpose()?;
        Ok(Inheritance {
            shape,
            with_keys: joined.schema,
            is_new_shape,
            caster: Some(caster),
            writing,
            proven,
        })
    }
}
