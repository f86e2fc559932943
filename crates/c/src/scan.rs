//! Setting up and running scans and aggregates.

use std::ffi::{CString, c_char};

use arrow::array::RecordBatchReader;
use arrow::ffi_stream::FFI_ArrowArrayStream;
use colfold::expr::Expr;
use colfold::{Aggregate, Error, Reader, Result, Scan, ScanPart, pool};

use crate::arguments::{CText, CTextList, Out, given};
use crate::expression::Built;
use crate::status::{CallStatus, free, last_error, report};
use crate::stream::export;

/// A `colfold_scan`.
struct CScan {
    table: Reader,
    columns: Option<Vec<String>>,
    filters: Vec<Expr>,
    limit: usize,
    part: Option<ScanPart>,
    /// The names that the last split gave, and the list that points to them.
    split: (Vec<CString>, Vec<*const c_char>),
}

impl CScan {
    fn scan(&self) -> Scan {
        let scan = self.table.scan().limit(self.limit);
        let scan = self.columns.iter().fold(scan, Scan::columns);
        let scan = self.filters.iter().cloned().fold(scan, Scan::filter_expr);
        self.part.iter().cloned().fold(scan, Scan::part)
    }
}

fn change(scan: Option<&mut CScan>, work: impl FnOnce(&mut CScan) -> Result<()>) -> CallStatus {
    report(|| work(given(scan, "scan")?))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_new(table: Option<&Reader>, out: Out<Box<CScan>>) -> CallStatus {
    report(|| {
        let scan = CScan {
            table: given(table, "table")?.clone(),
            columns: None,
            filters: Vec::new(),
            limit: usize::MAX,
            part: None,
            split: Default::default(),
        };
        given(out, "out")?.write(Box::new(scan));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_columns(scan: Option<&mut CScan>, names: CTextList) -> CallStatus {
    change(scan, |scan| names.read("names").map(|names| scan.columns = Some(names)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_filter(scan: Option<&mut CScan>, condition: Built) -> CallStatus {
    change(scan, |scan| {
        // Null is what a function that builds an expression returns, once it has said why.
        let failed = || match last_error() {
            cause if cause.is_empty() => Error::Usage("the argument `condition` is NULL".into()),
            cause => Error::Usage(format!("the condition could not be built: {cause}")),
        };
        scan.filters.push(*condition.ok_or_else(failed)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_limit(scan: Option<&mut CScan>, rows: u64) -> CallStatus {
    change(scan, |scan| {
        scan.limit = rows.try_into().unwrap_or(usize::MAX);
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_part(scan: Option<&mut CScan>, part: CText) -> CallStatus {
    change(scan, |scan| part.read("part")?.parse().map(|part| scan.part = Some(part)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_split(
    scan: Option<&mut CScan>,
    rows_per_part: u64,
    out: Out<*const *const c_char>,
) -> CallStatus {
    change(scan, |scan| {
        let (out, whole) = (given(out, "out")?, scan.scan());
        let parts = pool::run(|| whole.split(rows_per_part))?;
        let name = |part: &ScanPart| CString::new(part.to_string()).expect("a name is printable");
        let names: Vec<CString> = parts.iter().map(name).collect();
        let list = names.iter().map(|name| name.as_ptr()).chain([std::ptr::null()]).collect();
        scan.split = (names, list);
        out.write(scan.split.1.as_ptr());
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_rows(
    scan: Option<&CScan>,
    out: Out<FFI_ArrowArrayStream>,
) -> CallStatus {
    report(|| {
        let (scan, out) = (given(scan, "scan")?.scan(), given(out, "out")?);
        let batches = pool::run(|| scan.build())?;
        out.write(export(batches.schema(), Box::new(batches.map(|batch| Ok(batch?)))));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_aggregate(
    scan: Option<&CScan>,
    aggregates: CTextList,
    group_by: CTextList,
    out: Out<FFI_ArrowArrayStream>,
) -> CallStatus {
    report(|| {
        let (scan, out) = (given(scan, "scan")?, given(out, "out")?);
        let query = scan.table.aggregate(aggregates.read("aggregates")?);
        let query = query.group_by(group_by.read("group_by")?).limit(scan.limit);
        let query = scan.filters.iter().cloned().fold(query, Aggregate::filter_expr);
        let query = scan.part.iter().cloned().fold(query, Aggregate::part);
        let result = pool::run(|| query.run())?;
        out.write(export(result.schema(), Box::new([Ok(result)].into_iter())));
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_scan_free(scan: Option<Box<CScan>>) {
    free(scan);
}
