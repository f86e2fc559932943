//! A cut or a flipped bit is an error that names a part, and salvage says what it cost.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array};
use colfold_format::layout::Block;
use colfold_reader::{Error, Reader};
use colfold_writer::{Codec, RowOrder, WriteOptions};

use crate::frozen;
use crate::support::options::{TINY_MEMORY, forcible_codecs};
use crate::support::parts::Parts;
use crate::support::value::Value;
use crate::support::{Table, assert_same_rows, draws, ints, seeded, texts};

/// A small file that uses the codec.
pub fn small_file(codec: Codec) -> Vec<u8> {
    let mut numbers = draws(&mut seeded(0), 24, 40);
    numbers[..9].fill(3);
    let array: ArrayRef = match codec {
        Codec::Decimal => {
            // Without the NaN, they would be stored as digits and need no codec for floats.
            let tenths = numbers.iter().map(|&number| number as f64 / 10.0);
            Arc::new(Float64Array::from_iter_values(tenths.chain([f64::NAN])))
        }
        Codec::Numeral | Codec::Pattern | Codec::Hex => {
            texts(numbers.iter().map(|number| format!("n{number:02}")))
        }
        _ if codec.takes_text() => texts(numbers.iter().map(|number| format!("ab {number}"))),
        _ => ints(numbers.iter().map(|&number| (number % 7 > 0).then_some(number * 5))),
    };
    let table = Table::of([("a", array)]);
    let file = table.write(WriteOptions::new().codec(codec).row_order(RowOrder::Input));
    let info = Reader::from_bytes(file.clone()).unwrap().inspect().unwrap().remove(0);
    assert!(info.columns[0].codecs.contains(&codec), "{codec:?} is unused");
    file
}

/// The part that a full scan finds damaged.
#[track_caller]
fn damaged_part(file: Vec<u8>) -> String {
    match Reader::from_bytes(file).and_then(|reader| Table::scanned(reader.scan())) {
        Err(Error::Damaged { part, .. }) => part,
        Err(other) => panic!("the error is not about damage: {other}"),
        Ok(_) => panic!("the damage went unnoticed"),
    }
}

/// Small files with a formula, groups, a lookup among items, and a splice.
fn with_references() -> [Vec<u8>; 4] {
    ["formula-rate", "groups-sensor", "items", "splice-items"].map(frozen::bytes_of)
}

#[test]
fn a_cut_at_any_length() {
    for file in forcible_codecs().into_iter().map(small_file).chain(with_references()) {
        for len in 0..file.len() {
            assert!(damaged_part(file[..len].to_vec()).starts_with("file in memory"));
        }
    }
}

#[test]
fn any_flipped_bit() {
    for file in forcible_codecs().into_iter().map(small_file) {
        let mut parts = Parts::of(&file);
        let (chunk, metadata) = (parts.chunk(0).range(), parts.footer.blocks[0].range());
        for bit in 0..8 * file.len() {
            let mut damaged = file.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let names: &[&str] = match (bit / 8) as u64 {
                at if at < chunk.start => &["header"],
                at if at < chunk.end => &["column \"a\", segment 0, "],
                at if at < metadata.end => &["metadata of column \"a\""],
                at if at + 4 < file.len() as u64 => &["footer", "trailer"],
                _ => &["file in memory"],
            };
            let part = damaged_part(damaged);
            assert!(names.iter().any(|name| part.contains(name)), "bit {bit} is blamed on {part}");
        }
    }
}

#[test]
fn any_flipped_bit_of_columns_that_refer_to_others() {
    for file in with_references() {
        let Parts { columns, footer, .. } = Parts::of(&file);
        // What a column takes from a damaged one is no damage of its own.
        let mut owners = Vec::new();
        for (column, block) in columns.iter().zip(&footer.blocks) {
            owners.push((block.range(), format!("metadata of column {:?}", column.field.name())));
            for (leaf, stored) in column.leaves.iter().zip(&column.stored) {
                owners.push((stored.chunks[0].range(), format!("column {:?}, ", leaf.name)));
            }
        }
        for bit in 0..8 * file.len() {
            let mut damaged = file.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            let part = damaged_part(damaged);
            let owner = owners.iter().find(|(range, _)| range.contains(&(bit as u64 / 8)));
            let name = owner.map_or("file in memory", |(_, name)| name);
            assert!(part.contains(name), "bit {bit} is blamed on {part}");
        }
    }
}

/// Several segments, of columns that don't depend on each other.
fn segments() -> (Table, Vec<u8>) {
    let random = &mut seeded(0);
    let table = Table::of(["a", "b"].map(|name| (name, ints(draws(random, 2000, 1 << 40)))));
    let file = table.write(WriteOptions::new().memory(TINY_MEMORY).row_order(RowOrder::Input));
    (table, file)
}

fn damaged_at(mut file: Vec<u8>, block: Block) -> Reader {
    file[block.offset as usize] ^= 1;
    Reader::from_bytes(file).unwrap()
}

#[test]
fn verify_reads_the_header_of_a_large_file() {
    let error = damaged_at(segments().1, Block::default()).verify().unwrap_err();
    assert!(matches!(&error, Error::Damaged { part, .. } if part.ends_with("header")), "{error}");
}

#[test]
fn salvage_reports_just_the_damaged_page() {
    let (table, file) = segments();
    let page = Parts::of(&file).columns[1].stored[0].chunks[1].pages[0].block;
    let reader = damaged_at(file, page);
    let lost = reader.page_ranges()[1].clone();
    let span = lost.start as usize..lost.end as usize;
    let (mut with_nulls, mut without_rows) = (table.rows(), table.rows());
    with_nulls[span.clone()].iter_mut().for_each(|row| row[1] = Value::Null);
    without_rows.drain(span);
    // Where the filter needs the damaged column, nothing says which rows pass.
    without_rows.retain(|row| row[1] > Value::int(1i64 << 39));
    let needs_b = format!("b > {}", 1i64 << 39);
    for (filter, column, expected) in
        [("true", Some("b"), with_nulls), (&needs_b, None, without_rows)]
    {
        let mut batches = reader.scan().filter(filter).salvage(true).build().unwrap();
        let rows =
            batches.by_ref().flat_map(|batch| crate::support::value::rows_of(&batch.unwrap()));
        assert_same_rows(&rows.collect::<Vec<_>>(), &expected, filter);
        let [loss] = batches.losses() else { panic!("{:?}", batches.losses()) };
        assert_eq!((loss.column.as_deref(), loss.rows.clone()), (column, Some(lost.clone())));
    }
}

#[test]
fn salvage_leaves_out_a_column_whose_metadata_is_damaged() {
    let (table, file) = segments();
    let block = Parts::of(&file).footer.blocks[0];
    let scan = damaged_at(file, block).scan().salvage(true);
    let expected: Vec<_> = table.rows().iter().map(|row| row[1..].to_vec()).collect();
    assert_same_rows(&Table::scanned(scan.clone()).unwrap().rows(), &expected, "the salvage");
    let batches = scan.build().unwrap();
    let [loss] = batches.losses() else { panic!("{:?}", batches.losses()) };
    assert_eq!((loss.column.as_deref(), &loss.rows), (Some("a"), &None));
}
