//! Values and errors between Java and Rust.

use std::io;

use arrow::datatypes::{DataType, Field, FieldRef, Fields, Schema, SchemaRef};
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use colfold::{Error, Result};
use jni::errors::{Error as JniError, ThrowRuntimeExAndDefault};
use jni::objects::{JByteArray, JString};
use jni::strings::JNIString;
use jni::{Env, EnvUnowned, jni_str};
use serde::de::DeserializeOwned;

use super::names::{item_of, values_type};
use crate::status::without_panic;

/// Runs the body of a native method. An error or a panic is thrown as a `ColfoldException`.
pub fn call<'a, T: Default>(
    mut env: EnvUnowned<'a>,
    work: impl FnOnce(&mut Env<'a>) -> Result<T>,
) -> T {
    let outcome = env.with_env(|env| {
        without_panic(|| work(env)).or_else(|error| {
            // An exception that is on its way, such as for want of memory, says more.
            if !env.exception_check() {
                let message = JNIString::from(error.to_string());
                env.throw_new(jni_str!("colfold/spark/ColfoldException"), message)?;
            }
            Err(JniError::JavaException)
        })
    });
    outcome.resolve::<ThrowRuntimeExAndDefault>()
}

pub fn jvm_failed(cause: JniError) -> Error {
    Error::Io { context: "a call to Java failed".into(), source: io::Error::other(cause) }
}

pub fn text_of(env: &Env, text: &JString) -> Result<String> {
    text.try_to_string(env).map_err(jvm_failed)
}

pub fn bytes_of(env: &Env, bytes: &JByteArray) -> Result<Vec<u8>> {
    env.convert_byte_array(bytes).map_err(jvm_failed)
}

pub fn from_json<T: DeserializeOwned>(env: &Env, json: &JString) -> Result<T> {
    serde_json::from_str(&text_of(env, json)?)
        .map_err(|cause| Error::Usage(format!("the jar's request makes no sense: {cause}")))
}

pub fn schema_of(env: &Env, stream: &JByteArray) -> Result<SchemaRef> {
    Ok(StreamReader::try_new(&bytes_of(env, stream)?[..], None)?.schema())
}

pub fn schema_to_java<'a>(env: &mut Env<'a>, schema: &Schema) -> Result<JByteArray<'a>> {
    let fields: Fields = schema.fields().iter().map(for_arrow_java).collect();
    let schema = Schema::new_with_metadata(fields, schema.metadata().clone());
    let stream = StreamWriter::try_new(Vec::new(), &schema)?.into_inner()?;
    env.byte_array_from_slice(&stream).map_err(jvm_failed)
}

/// The field without what Spark has no use for and Arrow's Java may refuse: narrow decimals,
/// encodings, and the many kinds of list.
fn for_arrow_java(field: &FieldRef) -> FieldRef {
    let data_type = match values_type(field.data_type()) {
        &(DataType::Decimal32(digits, scale) | DataType::Decimal64(digits, scale)) => {
            DataType::Decimal128(digits, scale)
        }
        DataType::Struct(fields) => DataType::Struct(fields.iter().map(for_arrow_java).collect()),
        DataType::Map(entry, sorted) => DataType::Map(for_arrow_java(entry), *sorted),
        list if let Some(item) = item_of(list) => DataType::List(for_arrow_java(item)),
        other => other.clone(),
    };
    let plain = Field::new(field.name(), data_type, field.is_nullable());
    plain.with_metadata(field.metadata().clone()).into()
}
