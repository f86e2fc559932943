//! Random damage under valid checksums, which reaches the decoders, never causes a panic.

use std::cell::Cell;

use colfold_format::layout::HEADER;
use colfold_writer::{RowOrder, WriteOptions};
use rand::Rng;

use crate::damage::small_file;
use crate::support::exercise::exercise;
use crate::support::options::{forcible_codecs, options};
use crate::support::parts::Parts;
use crate::support::schemas::schema;
use crate::support::tables::table;
use crate::support::{Random, for_seeds, pick};

fn mutate(random: &mut Random, bytes: &mut [u8]) {
    for _ in 0..pick(random, &[1, 1, 1, 2, 4]).min(bytes.len()) {
        // Streams start with their structure.
        let reach = pick(random, &[12, usize::MAX, usize::MAX]);
        let at = random.random_range(0..bytes.len().min(reach));
        match random.random_range(0..5) {
            0 => bytes[at] ^= 1 << random.random_range(0..8),
            1 => bytes[at] = bytes[at].wrapping_add(pick(random, &[1, 255])),
            2 => bytes[at] = pick(random, &[0, 1, 2, 3, 16, 127, 128, 255]),
            3 => {
                bytes[at..].iter_mut().take(random.random_range(1..10)).for_each(|byte| *byte = 255)
            }
            _ => bytes[at] = random.random(),
        }
    }
}

/// Damages each file `rounds` times.
fn check(files: u64, rounds: usize, file: impl Fn(&mut Random) -> Vec<u8>) {
    let (tried, refused) = (Cell::new(0), Cell::new(0));
    for_seeds(files, |random| {
        let parts = Parts::of(&file(random));
        for _ in 0..rounds {
            let mut parts = parts.clone();
            let target = random.random_range(0..2 * parts.footer.blocks.len() + 2);
            if target > parts.footer.blocks.len() {
                mutate(random, &mut parts.data[HEADER.len()..]);
            }
            let file = parts.sealed_with(|block, bytes| {
                if block == target {
                    mutate(random, bytes)
                }
            });
            let error = exercise(file).err().map(|error| error.to_string());
            tried.set(tried.get() + 1);
            refused
                .set(refused.get() + usize::from(error.is_some_and(|e| !e.contains("checksum"))));
        }
    });
    assert!(refused.get() > tried.get() / 4, "{refused:?} of {tried:?} reached a decoder's check");
}

#[test]
fn files_of_one_codec() {
    let files: Vec<_> = forcible_codecs().into_iter().map(small_file).collect();
    check(32, 30, |random| pick(random, &files));
}

#[test]
fn files_of_any_schema() {
    check(20, 20, |random| {
        let schema = schema(random, 2);
        let table = table(random, schema, 40);
        table.write(options(random, &table.schema))
    });
}

#[test]
fn files_with_references() {
    check(5, 20, |random| {
        let table = pick(random, &crate::relations::PLANTED)(random, 0.02);
        table.write(WriteOptions::new().row_order(pick(random, &[RowOrder::Input, RowOrder::Lex])))
    });
}

/// Between them these have every codec, reference and index that format 2 added.
#[test]
fn frozen_files_of_format_2() {
    let (files, next) = (crate::frozen::files(2), Cell::new(0));
    check(files.len() as u64, 20, |_| {
        std::fs::read(&files[next.replace(next.get() + 1) % files.len()]).unwrap()
    });
}
