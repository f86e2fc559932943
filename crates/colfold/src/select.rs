//! Cuts record batches to the columns and rows that were asked for.

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::datatypes::SchemaRef;

use crate::{
    Batches, ColumnOrder, Options, Profile, Reader, Result, RowOrder, WriteOptions, Writer,
};

pub(crate) struct Selector {
    /// Of what it gives.
    pub schema: SchemaRef,
    cut: Cut,
}

enum Cut {
    Whole,
    Columns(Vec<usize>),
    Scan(Option<Vec<String>>, Option<String>),
}

impl Selector {
    pub fn new(whole: SchemaRef, options: &Options) -> Result<Selector> {
        let position = |name: &String| {
            let last = whole.fields().iter().rposition(|field| field.name() == name);
            whole.index_of(name).ok().filter(|&first| Some(first) == last)
        };
        let (columns, filter) = (&options.columns, &options.filter);
        let positions =
            columns.as_ref().map(|names| names.iter().map(position).collect::<Option<Vec<_>>>());
        let (cut, schema) = match (positions, filter) {
            (None, None) => (Cut::Whole, whole),
            (Some(Some(positions)), None) => {
                let schema = whole.project(&positions)?.into();
                (Cut::Columns(positions), schema)
            }
            _ => {
                let schema = scan(&RecordBatch::new_empty(whole), columns, filter)?.schema();
                (Cut::Scan(columns.clone(), filter.clone()), schema)
            }
        };
        Ok(Selector { schema, cut })
    }

    /// Whether it gives less than it is given.
    #[cfg(feature = "convert")]
    pub fn is_part(&self) -> bool {
        !matches!(self.cut, Cut::Whole)
    }

    pub fn select(&self, batch: &RecordBatch) -> Result<Vec<RecordBatch>> {
        Ok(match &self.cut {
            Cut::Whole => vec![batch.clone()],
            Cut::Columns(positions) => vec![batch.project(positions)?],
            Cut::Scan(columns, filter) => {
                scan(batch, columns, filter)?.collect::<Result<_, _>>()?
            }
        })
    }
}

fn scan(
    batch: &RecordBatch,
    columns: &Option<Vec<String>>,
    filter: &Option<String>,
) -> Result<Batches> {
    let options = WriteOptions::new()
        .profile(Profile::Fast)
        .column_order(ColumnOrder::Schema)
        .row_order(RowOrder::Input);
    let mut writer = Writer::try_new(Vec::new(), batch.schema(), options)?;
    writer.write(batch)?;
    let scan = Reader::from_bytes(writer.into_inner()?.0)?.scan();
    let scan = columns.iter().fold(scan, |scan, names| scan.columns(names));
    filter.iter().fold(scan, |scan, filter| scan.filter(filter)).build()
}
