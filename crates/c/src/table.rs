//! Opening and writing tables.

use arrow::array::{RecordBatch, RecordBatchReader};
use arrow::ffi::FFI_ArrowSchema;
use arrow::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use colfold::{Error, NewTable, Options, Reader, Result, pool};

use crate::arguments::{CText, CTextList, Out, given};
use crate::status::{CallStatus, free, report};

#[unsafe(no_mangle)]
extern "C" fn colfold_open(
    locations: CTextList,
    options: CTextList,
    out: Out<Box<Reader>>,
) -> CallStatus {
    report(|| {
        let (out, locations) = (given(out, "out")?, locations.read("locations")?);
        let (store, others) = options.options()?;
        if let Some((name, _)) = others.first() {
            let cause = format!("there is no option {name:?}; all start with \"storage.\"");
            return Err(Error::Usage(cause));
        }
        out.write(Box::new(pool::run(|| colfold::open_with(locations, &store))?));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_schema(table: Option<&Reader>, out: Out<FFI_ArrowSchema>) -> CallStatus {
    report(|| {
        let (table, out) = (given(table, "table")?, given(out, "out")?);
        out.write(pool::run(|| table.schema())?.as_ref().try_into()?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_close(table: Option<Box<Reader>>) {
    free(table);
}

#[unsafe(no_mangle)]
extern "C" fn colfold_write(
    rows: Option<&mut FFI_ArrowArrayStream>,
    location: CText,
    options: CTextList,
) -> CallStatus {
    report(|| {
        let rows = std::mem::replace(given(rows, "rows")?, FFI_ArrowArrayStream::empty());
        let (location, (store, named)) = (location.read("location")?, options.options()?);
        let options = Options::new().store(store);
        let options = named.iter().try_fold(options, |all, (name, value)| all.set(name, value))?;
        let batches = RecordBatchStreamReader::try_new(rows)?;
        let schema = batches.schema();
        let mut writer = pool::run(|| NewTable::create(location, &options)?.writer(schema))?;
        // The caller's callbacks run on the caller's thread, as an interpreter's must.
        for batch in batches {
            let batch = validated(batch?)?;
            pool::run(|| writer.write(&batch))?;
        }
        pool::run(|| writer.commit()).map(drop)
    })
}

/// Arrow trusts imported arrays, but text that isn't UTF-8 would make a file that can't be read.
fn validated(batch: RecordBatch) -> Result<RecordBatch> {
    for (column, field) in batch.columns().iter().zip(batch.schema_ref().fields()) {
        column.to_data().validate_full().map_err(|cause| {
            Error::Usage(format!("column {:?} is not valid Arrow data: {cause}", field.name()))
        })?;
    }
    Ok(batch)
}
