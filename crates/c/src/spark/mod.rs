//! The native methods of `colfold.spark.Native`, whose Java is in the folder `spark`.
//!
//! A handle is a `long` to Java, and here the box or reference that has the same bits.

mod conform;
mod filter;
mod hadoop;
mod java;
mod names;
mod scan;
mod write;

use std::collections::HashMap;
use std::sync::Arc;

use arrow::ffi::FFI_ArrowArray;
use colfold::{LazyFile, Reader, StoreOptions, TableWriter};
use jni::objects::{JByteArray, JClass, JObjectArray, JString};
use jni::{EnvUnowned, jni_mangle};
use serde::Deserialize;

use self::filter::SparkFilter;
use self::hadoop::HadoopSource;
use self::java::{bytes_of, call, from_json, jvm_failed, schema_of, schema_to_java, text_of};
use self::names::NameMatching;
use self::scan::{SparkScan, SplitRequest};
use crate::arguments::given;
use crate::status::free;
use crate::stream::{BatchSource, export_batch};

#[derive(Deserialize)]
struct OpenRequest {
    locations: Vec<String>,
    storage: HashMap<String, String>,
}

/// A running scan, and the batch that Java is reading.
pub struct SparkCursor {
    batches: BatchSource,
    current: Option<FFI_ArrowArray>,
}

#[jni_mangle("colfold.spark.Native")]
pub fn open(env: EnvUnowned, _: JClass, request: JString) -> Option<Box<Reader>> {
    call(env, |env| {
        let OpenRequest { locations, storage } = from_json(env, &request)?;
        let configure = |store: StoreOptions, (key, value)| store.config(key, value);
        let store = storage.into_iter().fold(StoreOptions::new(), configure);
        Ok(Some(Box::new(colfold::open_with(locations, &store)?)))
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn open_files(env: EnvUnowned, _: JClass, files: JObjectArray) -> Option<Box<Reader>> {
    call(env, |env| {
        let mut opened = Vec::new();
        for at in 0..files.len(env).map_err(jvm_failed)? {
            let (name, source) = HadoopSource::new(env, &files, at).map_err(jvm_failed)?;
            let file = Reader::from_source(&name, Arc::new(source))?;
            // With a tag of its own, each file adds its columns to the table's.
            let file = LazyFile::new(name.clone(), Arc::new(move || Ok(file.clone())));
            opened.push(file.schema_tag(name));
        }
        Ok(Some(Box::new(Reader::lazy(opened)?)))
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn schema<'a>(env: EnvUnowned<'a>, _: JClass, table: Option<&Reader>) -> JByteArray<'a> {
    call(env, |env| schema_to_java(env, given(table, "table")?.schema()?.as_ref()))
}

#[jni_mangle("colfold.spark.Native")]
pub fn answers(
    env: EnvUnowned,
    _: JClass,
    table: Option<&Reader>,
    filter: JString,
    case_sensitive: bool,
) -> bool {
    call(env, |env| {
        let (filter, schema): (SparkFilter, _) =
            (from_json(env, &filter)?, given(table, "table")?.schema()?);
        Ok(filter.to_expr(&schema, NameMatching { case_sensitive }).is_some())
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn split<'a>(
    env: EnvUnowned<'a>,
    _: JClass,
    table: Option<&Reader>,
    request: JString,
) -> JString<'a> {
    call(env, |env| {
        let split = from_json::<SplitRequest>(env, &request)?.run(given(table, "table")?)?;
        JString::from_str(env, split.to_string()).map_err(jvm_failed)
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn close_table(_: EnvUnowned, _: JClass, table: Option<Box<Reader>>) {
    free(table);
}

#[jni_mangle("colfold.spark.Native")]
pub fn scan(
    env: EnvUnowned,
    _: JClass,
    table: Option<&Reader>,
    request: JString,
    schema: JByteArray,
) -> Option<Box<SparkCursor>> {
    call(env, |env| {
        let request: SparkScan = from_json(env, &request)?;
        let batches = request.start(given(table, "table")?, schema_of(env, &schema)?)?;
        Ok(Some(Box::new(SparkCursor { batches, current: None })))
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn next<'a>(
    env: EnvUnowned,
    _: JClass,
    cursor: Option<&'a mut SparkCursor>,
) -> Option<&'a FFI_ArrowArray> {
    call(env, |_| {
        let cursor = given(cursor, "scan")?;
        // Spark may still look at the last batch after it has found that there is no other.
        let Some(batch) = cursor.batches.next().transpose()? else { return Ok(None) };
        Ok(Some(&*cursor.current.insert(export_batch(batch))))
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn close_scan(_: EnvUnowned, _: JClass, cursor: Option<Box<SparkCursor>>) {
    free(cursor);
}

#[jni_mangle("colfold.spark.Native")]
pub fn check_options(env: EnvUnowned, _: JClass, options: JString) {
    call(env, |env| write::options(&from_json(env, &options)?).map(drop))
}

#[jni_mangle("colfold.spark.Native")]
pub fn create_writer(
    env: EnvUnowned,
    _: JClass,
    path: JString,
    options: JString,
    schema: JByteArray,
) -> Option<Box<TableWriter>> {
    call(env, |env| {
        let options = write::options(&from_json(env, &options)?)?;
        let table = colfold::NewTable::create(text_of(env, &path)?, &options)?;
        Ok(Some(Box::new(table.writer(schema_of(env, &schema)?)?)))
    })
}

#[jni_mangle("colfold.spark.Native")]
pub fn write(env: EnvUnowned, _: JClass, writer: Option<&mut TableWriter>, rows: JByteArray) {
    call(env, |env| write::append(given(writer, "writer")?, &bytes_of(env, &rows)?))
}

#[jni_mangle("colfold.spark.Native")]
pub fn close_writer(env: EnvUnowned, _: JClass, writer: Option<Box<TableWriter>>, commit: bool) {
    call(env, |_| writer.filter(|_| commit).map_or(Ok(()), |writer| writer.commit().map(drop)))
}
