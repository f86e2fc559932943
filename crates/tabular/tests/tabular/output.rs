use std::io;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, DictionaryArray, Float64Array, Int64Array, ListArray, RecordBatch, StringArray,
    TimestampSecondArray,
};
use arrow::buffer::OffsetBuffer;
use arrow::datatypes::{DataType, Field, Int8Type, TimeUnit};
use colfold_tabular::ExportFormat::{Arrow, ArrowStream, Csv, JsonLines, Parquet, Table, Tsv};
use colfold_tabular::{Error, ExportOptions, Exporter, ReadOptions};

use crate::{assert_mentions, open, table, text, write};

fn batch(columns: &[(&str, &ArrayRef)]) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable(
        columns.iter().map(|&(name, column)| (name, column.clone(), true)),
    )
    .unwrap()
}

fn strings(values: &[Option<&str>]) -> ArrayRef {
    Arc::new(StringArray::from(values.to_vec()))
}

#[test]
fn csv_reads_back_equal() {
    let awkward = strings(&[Some(""), None, Some(" a,\"b\"\r\n"), Some("NA"), Some("# s")]);
    let digits = strings(&[Some("1"), None, Some("2"), Some("3"), Some("4")]);
    let integers: ArrayRef =
        Arc::new(Int64Array::from(vec![Some(i64::MIN), None, Some(0), Some(1), Some(2)]));
    let floats: ArrayRef = Arc::new(Float64Array::from(vec![
        Some(0.1 + 0.2),
        None,
        Some(f64::NAN),
        Some(5e-324),
        Some(-0.0),
    ]));
    let tables = [
        batch(&[("s", &awkward), ("2024", &digits), ("", &integers), ("f", &floats)]),
        batch(&[("s", &awkward), ("t", &awkward)]),
        batch(&[("s", &awkward)]),
        batch(&[("n", &integers)]),
    ];
    for original in tables {
        for format in [Csv, Tsv] {
            let written = text(std::slice::from_ref(&original), format);
            assert_eq!(
                table(&open(&written, &ReadOptions::new()).unwrap()).unwrap(),
                original,
                "{written}"
            );
        }
    }
}

#[test]
fn spreadsheet_safe_marks_text_but_not_numbers() {
    let number: ArrayRef = Arc::new(Int64Array::from(vec![-1]));
    let rows = batch(&[("@s", &strings(&[Some("=1+1")])), ("n", &number)]);
    assert_eq!(
        write(&[rows], &ExportOptions::new(Csv).with_spreadsheet_safe(true)).unwrap(),
        b"'@s,n\n'=1+1,-1\n"
    );
}

#[test]
fn tables_align_and_escape() {
    let numbers: ArrayRef = Arc::new(Int64Array::from(vec![Some(7), None]));
    let rows = batch(&[("s", &strings(&[Some("\x1b\n"), Some("日本")])), ("n", &numbers)]);
    assert_eq!(
        text(&[rows], Table),
        "s            n\n--------  ----\n\\u{1b}\\n     7\n日本      NULL\n"
    );
}

fn dictionary_batch(words: &[&str]) -> RecordBatch {
    let words: ArrayRef = Arc::new(words.iter().copied().collect::<DictionaryArray<Int8Type>>());
    let item = Arc::new(Field::new_list_field(words.data_type().clone(), true));
    let lists: ArrayRef = Arc::new(ListArray::new(
        item,
        OffsetBuffer::from_lengths(vec![1; words.len()]),
        words.clone(),
        None,
    ));
    batch(&[("d", &words), ("l", &lists)])
}

#[test]
fn dictionaries_may_differ_between_batches() {
    let batches = [&["a", "b"][..], &["c", "a"], &["b"], &["d", "c"]].map(dictionary_batch);
    for format in [Arrow, ArrowStream, Parquet] {
        let input =
            open(write(&batches, &ExportOptions::new(format)).unwrap(), &ReadOptions::new())
                .unwrap();
        assert_eq!(input.schema(), batches[0].schema());
        assert_eq!(text(&[table(&input).unwrap()], JsonLines), text(&batches, JsonLines));
    }
    let many: Vec<_> = (0..200).map(|word| dictionary_batch(&[&word.to_string()])).collect();
    assert_mentions(
        &write(&many, &ExportOptions::new(Arrow)).unwrap_err().to_string(),
        &["\"d\"", ".arrows"],
    );
}

#[test]
fn a_closed_pipe_is_recognised_in_every_format() {
    struct Closed;
    impl io::Write for Closed {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::ErrorKind::BrokenPipe.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let rows = dictionary_batch(&["a"]);
    for format in [Csv, JsonLines, Arrow, ArrowStream, Parquet, Table] {
        let writer = Exporter::new(Closed, rows.schema(), &ExportOptions::new(format));
        let outcome =
            writer.and_then(|mut writer| writer.write(&rows).and_then(|()| writer.close()));
        let Err(Error::Io { source: cause, .. }) = outcome else {
            panic!("{format:?}: {outcome:?}")
        };
        assert_eq!(cause.kind(), io::ErrorKind::BrokenPipe, "{format:?}");
    }
}

#[test]
fn parquet_gets_seconds_as_milliseconds() {
    let seconds: ArrayRef = Arc::new(TimestampSecondArray::from(vec![86_401]));
    let file = write(&[batch(&[("t", &seconds)])], &ExportOptions::new(Parquet)).unwrap();
    let found = table(&open(file, &ReadOptions::new()).unwrap()).unwrap();
    assert_eq!(found["t"].data_type(), &DataType::Timestamp(TimeUnit::Millisecond, None));
    assert_eq!(text(&[found], Csv), "t\n1970-01-02T00:00:01\n");
}

#[test]
fn parquet_claims_no_order_for_a_dictionary() {
    let sizes = strings(&[Some("S"), Some("M"), Some("L")]);
    let sizes = DictionaryArray::<Int8Type>::new(vec![2, 0, 1].into(), sizes);
    let given = batch(&[("size", &(Arc::new(sizes) as ArrayRef))]);
    let field = given.schema().field(0).clone().with_dict_is_ordered(true);
    let schema = Arc::new(arrow::datatypes::Schema::new(vec![field]));
    let given = RecordBatch::try_new(schema, given.columns().to_vec()).unwrap();
    let file = write(&[given], &ExportOptions::new(Parquet)).unwrap();
    let found = table(&open(file, &ReadOptions::new()).unwrap()).unwrap();
    assert_eq!(found.schema().field(0).dict_is_ordered(), Some(false));
    assert_eq!(text(&[found], Csv), "size\nL\nS\nM\n");
}
