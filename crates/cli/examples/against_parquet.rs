//! Times colfold beside the `parquet` crate, on Parquet files that are read into memory first.
//!
//!     cargo run --release -p colfold-cli --example against_parquet -- TABLE.parquet...
//!
//! Both sides decode the Parquet file as part of converting it. The crate works on one thread, as
//! it does for its users, and colfold on all. Runs take turns, and the best of each counts.

use std::error::Error;
use std::time::Instant;

use colfold::arrow::array::RecordBatchReader;
use colfold::{Bytes, Reader};
use colfold::{WriteOptions, Writer};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::basic::{Compression, ZstdLevel};
use parquet::file::properties::WriterProperties;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const RUNS: usize = 3;

fn read_parquet(file: &Bytes) -> Result<impl RecordBatchReader> {
    Ok(ParquetRecordBatchReaderBuilder::try_new(file.clone())?.with_batch_size(1 << 16).build()?)
}

fn rewrite(input: &Bytes) -> Result<Bytes> {
    let mut batches = read_parquet(input)?;
    let zstd =
        WriterProperties::builder().set_compression(Compression::ZSTD(ZstdLevel::try_new(3)?));
    let mut writer = ArrowWriter::try_new(Vec::new(), batches.schema(), Some(zstd.build()))?;
    batches.try_for_each(|batch| writer.write(&batch?))?;
    Ok(writer.into_inner()?.into())
}

fn convert(input: &Bytes) -> Result<Bytes> {
    let (mut batches, mut file) = (read_parquet(input)?, Vec::new());
    let mut writer = Writer::try_new(&mut file, batches.schema(), WriteOptions::new())?;
    batches.try_for_each(|batch| writer.write(&batch?))?;
    writer.close()?;
    Ok(file.into())
}

fn count(batches: impl RecordBatchReader) -> Result<usize> {
    batches.map(|batch| Ok(batch?.num_rows())).sum()
}

fn timed<T>(best: &mut f64, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let start = Instant::now();
    let result = work()?;
    *best = best.min(start.elapsed().as_secs_f64());
    Ok(result)
}

fn main() -> Result<()> {
    for path in std::env::args().skip(1) {
        let input = Bytes::from(std::fs::read(&path)?);
        let [mut rewriting, mut converting, mut reading, mut scanning] = [f64::INFINITY; 4];
        let mut sizes = (0, 0);
        for _ in 0..RUNS {
            let parquet = timed(&mut rewriting, || rewrite(&input))?;
            let colfold = timed(&mut converting, || convert(&input))?;
            sizes = (colfold.len(), parquet.len());
            let rows = timed(&mut reading, || count(read_parquet(&parquet)?))?;
            if rows != timed(&mut scanning, || count(Reader::from_bytes(colfold)?.scan().build()?))?
            {
                return Err(format!("{path}: the two files have different numbers of rows").into());
            }
        }
        println!("{path}: colfold against Parquet with zstd");
        println!(
            "  size     {:.2}  ({} against {} bytes)",
            sizes.0 as f64 / sizes.1 as f64,
            sizes.0,
            sizes.1
        );
        println!(
            "  convert  {:.2}  ({converting:.3} against {rewriting:.3} s)",
            converting / rewriting
        );
        println!("  scan     {:.2}  ({scanning:.3} against {reading:.3} s)", scanning / reading);
    }
    Ok(())
}
