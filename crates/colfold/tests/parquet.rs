//! Parquet files that the `parquet` crate alone would misread.
#![cfg(feature = "convert")]

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use colfold::arrow::array::{AsArray, RecordBatch};
use colfold::arrow::compute::concat_batches;
use colfold::arrow::datatypes::{
    DataType, Date32Type, Field, IntervalMonthDayNano, IntervalMonthDayNanoType, IntervalUnit,
    Schema,
};
use colfold::formats::Input;
use colfold::{Error, ExportFormat, ExportOptions, Exporter, Options, ReadOptions};
use parquet::arrow::encode_arrow_schema;
use parquet::data_type::{
    ByteArray, ByteArrayType, DataType as Physical, FixedLenByteArrayType, Int32Type, Int64Type,
};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use tempfile::TempDir;

const OLD_CALENDAR: (&str, &str) = ("org.apache.spark.legacyDateTime", "");

/// Writes one required column, with no Arrow types and no statistics.
fn write<T: Physical>(
    folder: &TempDir,
    column: &str,
    values: &[T::T],
    metadata: &[(&str, &str)],
) -> PathBuf {
    let path = folder.path().join("in.parquet");
    let schema = parse_message_type(&format!("message m {{ required {column}; }}")).unwrap();
    let pairs = metadata.iter().map(|&(key, value)| KeyValue::new(key.into(), value.to_owned()));
    let properties = WriterProperties::builder()
        .set_statistics_enabled(EnabledStatistics::None)
        .set_key_value_metadata(Some(pairs.collect()));
    let (sink, properties) = (File::create(&path).unwrap(), properties.build().into());
    let mut file = SerializedFileWriter::new(sink, schema.into(), properties).unwrap();
    let mut group = file.next_row_group().unwrap();
    let mut chunk = group.next_column().unwrap().unwrap();
    chunk.typed::<T>().write_batch(values, None, None).unwrap();
    chunk.close().unwrap();
    group.close().unwrap();
    file.close().unwrap();
    path
}

fn read(path: &Path) -> RecordBatch {
    let input = Input::open(&[path], &ReadOptions::new()).unwrap();
    concat_batches(&input.schema(), &input.batches().map(Result::unwrap).collect::<Vec<_>>())
        .unwrap()
}

fn printed(batch: &RecordBatch) -> Vec<String> {
    let (mut text, options) = (Vec::new(), ExportOptions::new(ExportFormat::Csv));
    let mut out = Exporter::new(&mut text, batch.schema(), &options).unwrap();
    out.write(batch).unwrap();
    out.close().unwrap();
    String::from_utf8(text).unwrap().lines().skip(1).map(str::to_owned).collect()
}

fn convert_and_verify(input: &Path) -> colfold::Result<()> {
    let (output, options) = (input.with_extension("cfd"), Options::new().force(true));
    colfold::convert(input, &output, &options)?;
    colfold::verify_against(&output, input, &options).map(drop)
}

#[test]
fn verify_notices_what_the_reading_drops() {
    let folder = TempDir::new().unwrap();
    let term = [ByteArray::from([14u32, 3, 5].map(u32::to_le_bytes).concat()).into()];
    let column = "fixed_len_byte_array(12) term (INTERVAL)";
    let path = write::<FixedLenByteArrayType>(&folder, column, &term, &[]);
    let found = read(&path)["term"].as_primitive::<IntervalMonthDayNanoType>().value(0);
    assert_eq!(found, IntervalMonthDayNano::new(14, 3, 5_000_000));
    convert_and_verify(&path).unwrap();

    let assert_noticed = |path: PathBuf| match convert_and_verify(&path) {
        Err(Error::Differs { difference, .. }) => assert!(difference.contains("\"term\"")),
        other => panic!("{other:?}"),
    };
    // These files say that they hold less than they do.
    let no_months = Field::new("term", DataType::Interval(IntervalUnit::DayTime), false);
    let hint = encode_arrow_schema(&Schema::new([Arc::new(no_months)]));
    assert_noticed(write::<FixedLenByteArrayType>(
        &folder,
        column,
        &term,
        &[("ARROW:schema", &hint)],
    ));
    assert_noticed(write::<Int32Type>(&folder, "int32 term (INT_8)", &[1, 300], &[]));
}

#[test]
fn every_day_of_the_old_calendar_keeps_its_name() {
    // Counts back from 4 October 1582, which the 15th followed, through four centuries.
    let (mut year, mut month, mut day, mut names) = (1582, 10, 4, Vec::new());
    while year >= 1190 {
        let is_julian_only = (month, day) == (2, 29) && year % 100 == 0 && year % 400 != 0;
        let (shown_month, shown_day) = if is_julian_only { (3, 1) } else { (month, day) };
        names.push(format!("{year}-{shown_month:02}-{shown_day:02}"));
        day -= 1;
        if day == 0 {
            (year, month) = if month == 1 { (year - 1, 12) } else { (year, month - 1) };
            day = [31, 28 + i32::from(year % 4 == 0), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
                [month - 1];
        }
    }
    let folder = TempDir::new().unwrap();
    let days: Vec<i32> = (0..names.len() as i32).map(|back| -141_428 - back).collect();
    let path = write::<Int32Type>(&folder, "int32 d (DATE)", &days, &[OLD_CALENDAR]);
    assert!(printed(&read(&path)) == names);
}

#[test]
fn dates_are_rebased_once() {
    let folder = TempDir::new().unwrap();
    let spark_2 = [("org.apache.spark.version", "2.4.8")];
    let path = write::<Int32Type>(&folder, "int32 d (DATE)", &[-719_164, -141_427], &spark_2);
    convert_and_verify(&path).unwrap();
    let again = folder.path().join("again.parquet");
    colfold::convert(&path, &again, &Options::new().keep_order(true)).unwrap();
    for path in [path, again] {
        assert_eq!(read(&path)["d"].as_primitive::<Date32Type>().values(), &[-719_162, -141_427]);
    }
}

#[test]
fn old_timestamps_keep_their_time_on_the_clock() {
    // Midnight of 1 January 1800 in Los Angeles, which the old calendar put 8 hours behind UTC
    // and the new one puts 7:52:58 behind.
    let (folder, midnight) = (TempDir::new().unwrap(), (-5_364_662_400 + 8 * 3600) * 1_000_000);
    let metadata = [OLD_CALENDAR, ("org.apache.spark.timeZone", "America/Los_Angeles")];
    let column = "int64 t (TIMESTAMP(MICROS, true))";
    let path = write::<Int64Type>(&folder, column, &[midnight, 0], &metadata);
    assert_eq!(printed(&read(&path)), ["1800-01-01T07:52:58Z", "1970-01-01T00:00:00Z"]);
    convert_and_verify(&path).unwrap();
}

#[test]
fn batches_stay_small_however_text_swells() {
    let folder = TempDir::new().unwrap();
    let (short, long) = (ByteArray::from("a"), ByteArray::from("b".repeat(20_000).as_str()));
    let texts: Vec<_> =
        (0..3000).map(|row| if row < 2500 { &short } else { &long }.clone()).collect();
    let path = write::<ByteArrayType>(&folder, "binary text (STRING)", &texts, &[]);
    let memory = 8 << 20;
    let input = Input::open(&[path], &ReadOptions::new().with_memory(memory)).unwrap();
    let mut expected = texts.iter();
    for batch in input.batches().map(Result::unwrap) {
        assert!(batch.get_array_memory_size() <= memory / 8);
        let mut found = batch["text"].as_string::<i32>().iter().flatten();
        assert!(found.all(|text| text.as_bytes() == expected.next().unwrap().data()));
    }
    assert_eq!(expected.len(), 0);
}

#[test]
fn an_enum_is_text_and_stays_an_enum() {
    let folder = TempDir::new().unwrap();
    let path = write::<ByteArrayType>(&folder, "binary suit (ENUM)", &["CLUBS".into()], &[]);
    assert_eq!(printed(&read(&path)), ["CLUBS"]);
    let again = folder.path().join("again.parquet");
    colfold::convert(&path, &again, &Options::new()).unwrap();
    assert_eq!(read(&again), read(&path));
}
