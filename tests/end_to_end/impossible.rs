//! Files with valid checksums and contents that no writer makes.

use arrow::datatypes::DataType::{self, FixedSizeBinary};
use arrow::datatypes::Field;
use colfold_codec::{Hints, Selector};
use colfold_format::layout::{Bounds, Context, KeyPart, Segment, Term};
use colfold_format::limits;
use colfold_reader::{Reader, Result};
use colfold_writer::{Codec, RowOrder, WriteOptions};

use crate::support::parts::Parts;
use crate::support::{Table, draws, ints, seeded};

const ROWS: usize = 50;

/// Five columns of numbers, without references.
fn parts() -> Parts {
    let random = &mut seeded(0);
    let table =
        Table::of(["a", "b", "c", "d", "e"].map(|name| (name, ints(draws(random, ROWS, 1 << 20)))));
    let file = table.write(WriteOptions::new().row_order(RowOrder::Input).codec(Codec::Bitpack));
    let parts = Parts::of(&file);
    assert!(parts.clone().sealed() == file);
    parts
}

fn changed(change: impl FnOnce(&mut Parts)) -> Vec<u8> {
    let mut parts = parts();
    change(&mut parts);
    parts.sealed()
}

/// A file in which one block of metadata is edited.
fn edited(block: usize, edit: impl Fn(&mut Vec<u8>)) -> Vec<u8> {
    parts().sealed_with(|index, bytes| {
        if index == block {
            edit(bytes)
        }
    })
}

fn stream(values: impl IntoIterator<Item = i64>) -> Vec<u8> {
    Selector::fast().ints(values.into_iter().collect(), Hints::default()).finish()
}

#[track_caller]
fn assert_says<T>(result: Result<T>, cause: &str) {
    let error = result.err().expect("the file was accepted").to_string();
    assert!(error.contains(cause), "{error}");
}

#[track_caller]
fn assert_refused(file: Vec<u8>, cause: &str) {
    assert_says(Reader::from_bytes(file).and_then(|reader| Table::scanned(reader.scan())), cause);
}

#[test]
fn huge_counts() {
    let segment =
        |rows, page_rows| changed(|parts| parts.footer.segments[0] = Segment { rows, page_rows });
    assert_refused(segment(1 << 60, 1 << 16), "impossibly large");
    assert_refused(segment(ROWS, 1 << 40), "impossibly large");
    assert_refused(segment(limits::SEGMENT_ROWS, 1), "impossibly many pages");
    assert_refused(segment(ROWS, 0), "no rows");
    assert_refused(changed(|parts| parts.footer.first_leaves[5] = 1 << 50), "impossibly large");
    let dictionary = Some((limits::PAGE_VALUES, &stream([1])[..]));
    assert_refused(changed(|parts| parts.replace(0, dictionary, &stream([0]))), "more entries");
    let table = Context { leaf: 1, low: 0, size: 1 << 20 };
    assert_refused(
        changed(|parts| parts.chunk(0).reference.contexts.push(table)),
        "impossibly large",
    );
}

#[test]
fn nulls_of_a_huge_fixed_size() {
    let of_nulls = |data_type: &DataType, claimed: DataType| {
        let table = Table::of([("a", arrow::array::new_null_array(data_type, 60_000))]);
        let mut parts = Parts::of(&table.write(WriteOptions::new()));
        parts.columns[0].field = Field::new("a", claimed, true).into();
        parts
    };
    let binary = || of_nulls(&FixedSizeBinary(1), FixedSizeBinary(1 << 24));
    let mut coded = binary();
    let entry = Selector::small().text(&[vec![0u8; 1 << 24]].into_iter().collect()).finish();
    coded.replace(0, Some((1, &entry)), &[]);
    let list = |size| DataType::new_fixed_size_list(DataType::Int64, size, true);
    for parts in [binary(), coded, of_nulls(&list(1), list(1 << 30))] {
        let reader = Reader::from_bytes(parts.sealed()).unwrap();
        for salvage in [false, true] {
            assert_says(Table::scanned(reader.scan().salvage(salvage)), "damaged");
        }
    }
}

#[test]
fn bad_references() {
    let adding = |links: &[(usize, usize)]| {
        changed(|parts| {
            for &(column, leaf) in links {
                parts.replace(column, None, &stream(0..ROWS as i64));
                parts.chunk(column).reference.terms.push(Term { leaf, negative: false });
            }
        })
    };
    assert_refused(adding(&[(0, 0)]), "cycle");
    assert_refused(adding(&[(0, 1), (1, 2), (2, 0)]), "cycle");
    assert_refused(adding(&[(0, 1), (1, 2), (2, 3), (3, 4)]), "too many columns");
    assert_refused(adding(&[(0, 5)]), "no column");
}

fn coded(entries: [i64; 2], codes: i64, max: i64) -> Vec<u8> {
    changed(|parts| {
        let page = stream((0..ROWS as i64).map(|row| row % codes));
        parts.replace(0, Some((2, &stream(entries))), &page);
        parts.chunk(0).pages[0].bounds = Bounds::Ints(0, max);
    })
}

#[test]
fn bad_dictionaries() {
    Table::scanned(Reader::from_bytes(coded([5, 9], 2, 1)).unwrap().scan()).unwrap();
    assert_refused(coded([9, 5], 2, 1), "not sorted");
    assert_refused(coded([5, 9], 2, 2), "past the dictionary");
    assert_refused(coded([5, 9], 7, 1), "past the dictionary");
    // The code after the last marks a null, and this chunk has none.
    assert_refused(coded([5, 9], 3, 1), "past the dictionary");
    let reader = Reader::from_bytes(coded([5, 9], 7, 1)).unwrap();
    for aggregate in ["sum(a + b)", "median(a)"] {
        assert_says(reader.aggregate([aggregate]).run(), "past the dictionary");
    }
}

#[test]
fn deep_nesting() {
    // A field's flags, then the id of a list and an item without a name.
    let lists = |bytes: &mut Vec<u8>| drop(bytes.splice(..0, [0, 38, 0].repeat(100_000)));
    assert_refused(edited(0, lists), "nests too deeply");
    let scales = [Codec::Scale as u8, 2, 2].repeat(100_000);
    assert_refused(changed(|parts| parts.replace(0, None, &scales)), "nest too deeply");
}

#[test]
fn what_a_newer_colfold_wrote() {
    const NEWER: &str = "written by a newer colfold";
    assert_refused(changed(|parts| parts.replace(0, None, &[200, 0])), NEWER);
    assert_refused(edited(0, |column| column[1] = 200), NEWER);
    assert_refused(edited(6, |footer| footer[0] = 64), NEWER);
    let mut file = parts().sealed();
    let at_end = file.len() - 6;
    (file[4], file[at_end]) = (2, 2);
    assert_refused(file.clone(), &format!("{NEWER}: format version 2"));
    // Its trailer may be laid out in another way.
    file[at_end - 8..at_end].fill(0xff);
    assert_refused(file, &format!("{NEWER}: format version 2"));
}

#[test]
fn verify_finds_false_claims() {
    let verified = |change: fn(&mut Parts)| Reader::from_bytes(changed(change)).unwrap().verify();
    assert_says(
        verified(|parts| parts.chunk(0).pages[0].bounds = Bounds::Ints(0, 5)),
        "statistics",
    );
    assert_says(verified(|parts| parts.chunk(0).pages[0].sum = Some(1)), "sum");
    assert_says(verified(|parts| parts.data.push(0)), "gap");
    let sorted = |parts: &mut Parts| {
        parts.footer.order.rows = RowOrder::Lex;
        parts.footer.order.key = vec![KeyPart::of(1)];
    };
    assert_says(verified(sorted), "not in the claimed order");
}
