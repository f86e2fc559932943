//! A few rows read like the same rows of a scan, and an open file keeps what its pages share.

use colfold_reader::Reader;
use colfold_writer::{Codec, WriteOptions};
use rand::Rng;

use crate::relations::holed;
use crate::support::{Table, draws, ints, seeded, texts};

const ROWS: usize = 24_000;

/// A file with large dictionaries and a large lookup table, and nulls in all of them.
fn file(options: WriteOptions) -> Vec<u8> {
    let random = &mut seeded(1);
    let (keys, secrets) = (draws(random, ROWS, 3000), draws(random, 9000, 1 << 40));
    let names =
        draws(random, ROWS, 2500).into_iter().map(|it| format!("{:x}", secrets[it as usize]));
    let names = Vec::from_iter(names);
    let choice = |&key: &i64| secrets[3 * key as usize + usize::from(random.random_ratio(1, 9))];
    let owners = Vec::from_iter(keys.iter().map(choice));
    let table = Table::of([
        ("at", ints(0..ROWS as i64)),
        ("key", ints(keys)),
        ("owner", ints(holed(random, 0.1, owners))),
        ("name", texts(holed(random, 0.1, names))),
    ]);
    table.write(options.sort_by("at"))
}

#[test]
fn first_and_later_reads_of_a_few_rows_agree_with_a_scan() {
    let bytes = file(WriteOptions::new());
    let open = || Reader::from_bytes(bytes.clone()).unwrap();
    let columns = open().inspect().unwrap().remove(0).columns;
    assert!(columns.iter().any(|column| column.table_bytes > 4096));
    assert!(columns.iter().any(|column| column.dictionary_bytes > 4096));

    let (all, random) = (Table::scanned(open().scan()).unwrap().rows(), &mut seeded(2));
    for count in [1, 3, 25, 2000] {
        let reader = open();
        for _ in 0..3 {
            let mut rows = draws(random, count, ROWS as i64);
            rows.sort_unstable();
            let found = Table::scanned(reader.scan().rows(rows.iter().map(|&row| row as u64)));
            assert!(found.unwrap().rows().iter().eq(rows.iter().map(|&row| &all[row as usize])));
        }
    }
}

#[test]
fn a_second_scan_reads_no_dictionary_or_lookup_table() {
    let reader = Reader::from_bytes(file(WriteOptions::new().codec(Codec::Bitpack))).unwrap();
    let bytes_read = || {
        let mut batches = reader.scan().build().unwrap();
        batches.by_ref().for_each(|batch| drop(batch.unwrap()));
        batches.explain().bytes_read
    };
    let columns = reader.inspect().unwrap().remove(0).columns;
    let shared: u64 = columns.iter().map(|it| it.dictionary_bytes + it.table_bytes).sum();
    let (first, second) = (bytes_read(), bytes_read());
    assert!(shared > 0);
    assert_eq!(first - second, shared);
}
