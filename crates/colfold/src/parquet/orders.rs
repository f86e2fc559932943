//! A table in memory or on disk, and its rows in the order of a candidate.

use std::ops::Range;

use arrow::datatypes::SchemaRef;
use colfold_reader::Reader;
use colfold_tabular::parquet_output::Visit;
use colfold_writer::{Plan, Profile, RowOrder, WriteOptions, Writer};

use crate::held_table::HeldTable;
use crate::{Options, Result};
use colfold_files::Scratch;

/// The whole input, in its own order.
pub enum WholeTable {
    Held(HeldTable),
    /// Past the memory budget: a temporary colfold file, whose writer can sort on disk.
    Spooled(Reader, Scratch),
}

/// The rows of a [`WholeTable`] in one order.
pub enum Ordered<'a> {
    Held(&'a HeldTable, Vec<u32>),
    Spooled(Reader),
}

impl WholeTable {
    /// Takes in the batches that `read` visits.
    pub fn load(
        schema: &SchemaRef,
        options: &Options,
        read: impl FnOnce(Visit<'_>) -> Result<()>,
    ) -> Result<WholeTable> {
        let mut held = HeldTable::new(schema.clone());
        let mut spool = None;
        read(&mut |batch| {
            if spool.is_none() && !held.fits(options.memory_budget()) {
                let scratch = Scratch::new(options.temp_folder())?;
                let (file, path) = scratch.create("input.cfd")?;
                let options = options.within_resources(WriteOptions::new().profile(Profile::Fast));
                let mut writer =
                    Writer::try_new(file, schema.clone(), options.row_order(RowOrder::Input))?;
                let so_far = std::mem::replace(&mut held, HeldTable::new(schema.clone()));
                so_far.for_each(|batch| writer.write(batch))?;
                spool = Some((writer, path, scratch));
            }
            match &mut spool {
                Some((writer, ..)) => writer.write(batch)?,
                None => held.push(batch.clone()),
            }
            Ok(())
        })?;
        let Some((writer, path, scratch)) = spool else { return Ok(WholeTable::Held(held)) };
        writer.close()?;
        Ok(WholeTable::Spooled(Reader::open(path)?, scratch))
    }

    pub fn in_input_order(&self) -> Ordered<'_> {
        match self {
            WholeTable::Held(table) => Ordered::Held(table, (0..table.rows() as u32).collect()),
            WholeTable::Spooled(reader, _) => Ordered::Spooled(reader.clone()),
        }
    }

    /// Sorts as a colfold file written with `options` would be. No two calls may share a `number`.
    pub fn sort(&self, number: usize, options: WriteOptions) -> Result<(Plan, Ordered<'_>)> {
        match self {
            WholeTable::Held(table) => {
                let (plan, rows) =
                    colfold_writer::order_rows(&table.schema, table.batches(), &options)?;
                Ok((plan, Ordered::Held(table, rows)))
            }
            WholeTable::Spooled(reader, scratch) => {
                let (file, path) = scratch.create(&format!("sorted-{number}.cfd"))?;
                let mut writer = Writer::try_new(file, reader.schema()?, options)?;
                reader.scan().build()?.try_for_each(|batch| writer.write(&batch?))?;
                Ok((writer.close()?.plan, Ordered::Spooled(Reader::open(path)?)))
            }
        }
    }
}

impl Ordered<'_> {
    pub fn rows(&self) -> u64 {
        match self {
            Ordered::Held(table, _) => table.rows() as u64,
            Ordered::Spooled(reader) => reader.rows(),
        }
    }

    /// Visits the rows at these positions.
    pub fn read(&self, rows: Range<u64>, visit: Visit<'_>) -> Result<()> {
        match self {
            Ordered::Held(table, order) => {
                table.take(&order[rows.start as usize..rows.end as usize], visit)
            }
            Ordered::Spooled(reader) => {
                reader.scan().row_range(rows).build()?.try_for_each(|batch| visit(&batch?))
            }
        }
    }
}
