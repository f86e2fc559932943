//! Tests through the public interface, in one binary to keep linking short.

mod csv;
mod detection;
mod interop;
mod json;
mod output;
mod pandas;
mod random_text;
mod resources;
mod sources;
mod workbooks;

use arrow::array::RecordBatch;
use arrow::compute::concat_batches;
use colfold_format::{Message, SettingValue};
use colfold_tabular::{ExportFormat, ExportOptions, Exporter, Input, ReadOptions, Result};

fn open(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> Result<Input> {
    Input::from_reader("test", bytes.as_ref(), options)
}

fn table(input: &Input) -> Result<RecordBatch> {
    let batches = input.batches().collect::<Result<Vec<_>>>()?;
    Ok(concat_batches(&input.schema(), &batches).unwrap())
}

fn write(batches: &[RecordBatch], options: &ExportOptions) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut writer = Exporter::new(&mut bytes, batches[0].schema(), options)?;
    batches.iter().try_for_each(|batch| writer.write(batch))?;
    writer.close()?;
    Ok(bytes)
}

fn text(batches: &[RecordBatch], format: ExportFormat) -> String {
    String::from_utf8(write(batches, &ExportOptions::new(format)).unwrap()).unwrap()
}

/// The rows as JSON objects, with spaces between them.
fn rows(input: &Input) -> String {
    text(&[table(input).unwrap()], ExportFormat::JsonLines).trim_end().replace('\n', " ")
}

fn refusal(bytes: impl AsRef<[u8]>, options: &ReadOptions) -> String {
    open(bytes, options)
        .and_then(|input| table(&input))
        .map_err(|error| with_flags(&error.message()))
        .unwrap_err()
}

/// A message with its options as the command spells them.
fn with_flags(message: &Message) -> String {
    message.spelled(|setting| {
        let name = setting.name.replace('_', "-");
        match &setting.value {
            Some(SettingValue::Switch(false)) => format!("--no-{name}"),
            Some(SettingValue::Number(number)) => format!("--{name} {number}"),
            Some(SettingValue::Text(text)) => format!("--{name} {text}"),
            _ => format!("--{name}"),
        }
    })
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "{message:?} lacks one of {parts:?}");
}

fn notes(input: &Input) -> String {
    input.notes().iter().map(|note| with_flags(&note.message()) + "\n").collect()
}

/// Options that give the column `a` a type.
fn typed(name: &str) -> ReadOptions {
    let (column, data_type) = colfold_tabular::parse_column_type(&format!("a={name}")).unwrap();
    ReadOptions::new().with_type(column, data_type)
}
