//! TPC-H's tables and queries, from the tpchgen crate.

use std::fs::File;
use std::path::Path;

use colfold_writer::{WriteOptions, Writer};
use datafusion::arrow::array::{RecordBatch, RecordBatchReader};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::Result;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::basic::{Compression, ZstdLevel};
use datafusion::parquet::file::properties::WriterProperties;
use datafusion::prelude::{SessionConfig, SessionContext};
use tpchgen::generators as rows;
use tpchgen_arrow as arrays;

/// The substitution parameters that the specification validates each query with, a line each.
const PARAMETERS: &str = include_str!("parameters.txt");

fn tables(scale: f64) -> [(&'static str, Box<dyn RecordBatchReader>); 8] {
    macro_rules! table {
        ($name:literal, $arrays:ident, $rows:ident) => {
            ($name, Box::new(arrays::$arrays::new(rows::$rows::new(scale, 1, 1))))
        };
    }
    [
        table!("customer", CustomerArrow, CustomerGenerator),
        table!("lineitem", LineItemArrow, LineItemGenerator),
        table!("nation", NationArrow, NationGenerator),
        table!("orders", OrderArrow, OrderGenerator),
        table!("part", PartArrow, PartGenerator),
        table!("partsupp", PartSuppArrow, PartSuppGenerator),
        table!("region", RegionArrow, RegionGenerator),
        table!("supplier", SupplierArrow, SupplierGenerator),
    ]
}

/// Writes the tables into `folder`, as colfold files or else as Parquet with zstd.
pub fn write(folder: &Path, scale: f64, colfold: Option<WriteOptions>) -> Result<()> {
    std::fs::create_dir_all(folder)?;
    for (name, batches) in tables(scale) {
        let path = folder.join(name);
        match &colfold {
            Some(options) => write_colfold(&path.with_extension("cfd"), batches, options)
                .map_err(ArrowError::from)?,
            None => write_parquet(&path.with_extension("parquet"), batches)?,
        }
    }
    Ok(())
}

/// A session with a table for each file in `folder`.
pub async fn session(folder: &Path, mut config: SessionConfig) -> Result<SessionContext> {
    // TPC-H means 0.06 - 0.01 to be exactly 0.05.
    config.options_mut().sql_parser.parse_float_as_decimal = true;
    let context = SessionContext::new_with_config(config);
    colfold_datafusion::register(&context)?;
    for file in folder.read_dir()? {
        let path = file?.path();
        let name = path.file_stem().unwrap_or_default().display();
        let is_colfold = path.extension().is_some_and(|extension| extension == "cfd");
        let format = if is_colfold { "COLFOLD" } else { "PARQUET" };
        let location = path.display().to_string().replace('\'', "''");
        context
            .sql(&format!("CREATE EXTERNAL TABLE {name} STORED AS {format} LOCATION '{location}'"))
            .await?;
    }
    Ok(context)
}

fn write_colfold(
    path: &Path,
    batches: Box<dyn RecordBatchReader>,
    options: &WriteOptions,
) -> colfold_writer::Result<()> {
    let mut writer = Writer::create(path, batches.schema(), options.clone())?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    writer.close().map(drop)
}

fn write_parquet(path: &Path, batches: Box<dyn RecordBatchReader>) -> Result<()> {
    let zstd = Compression::ZSTD(ZstdLevel::try_new(3)?);
    let properties = WriterProperties::builder().set_compression(zstd).build();
    let mut writer = ArrowWriter::try_new(File::create(path)?, batches.schema(), Some(properties))?;
    for batch in batches {
        writer.write(&batch?)?;
    }
    writer.close()?;
    Ok(())
}

/// Runs query `number`, from 1 to 22.
pub async fn run(context: &SessionContext, number: usize) -> Result<Vec<RecordBatch>> {
    let template = tpchgen::q_and_a::queries::query(number as i32).expect("there are 22 queries");
    let mut text = template.replace("revenue:s", "revenue").replace("day (3)", "day");
    let parameters: Vec<_> =
        PARAMETERS.lines().nth(number - 1).unwrap_or_default().split(',').collect();
    // Backwards, so that :10 is not taken for :1.
    for (index, value) in parameters.iter().enumerate().rev() {
        text = text.replace(&format!(":{}", index + 1), value);
    }
    let mut batches = Vec::new();
    for statement in text.split(';').filter(|statement| !statement.trim().is_empty()) {
        batches.extend(context.sql(statement).await?.collect().await?);
    }
    Ok(batches)
}

/// The rows as text, sorted, since a query leaves the order of ties open.
pub fn answer(batches: &[RecordBatch]) -> Result<Vec<Vec<String>>> {
    let mut rows = Vec::new();
    for batch in batches {
        for row in 0..batch.num_rows() {
            let cells = batch.columns().iter().map(|column| array_value_to_string(column, row));
            rows.push(cells.collect::<Result<_, _>>()?);
        }
    }
    rows.sort();
    Ok(rows)
}
