//! Adds fixtures for what is new. It never replaces a file, as today's writer may give other bytes.

use std::fs::{self, File};

use arrow::ipc::CompressionType;
use arrow::ipc::writer::{IpcWriteOptions, StreamWriter};
use colfold_reader::Reader;
use colfold_writer::{Codec, ColumnOrder, Profile, RowOrder, ValueOrder, WriteOptions};

use super::tables::*;
use super::{folder, saved_plan};
use crate::relations::PLANTED;
use crate::support::options::{TINY_MEMORY, forcible_codecs};
use crate::support::schemas::flat_types;
use crate::support::{Table, seeded};

#[test]
#[ignore = "it adds to fixtures/v1"]
fn missing_fixtures() {
    let (random, options) = (&mut seeded(1), WriteOptions::new);
    let as_given = || options().row_order(RowOrder::Input);
    for number in 0..3 {
        freeze(&format!("types-flat-{number}"), &of_types(random, flat_types(), 60), options());
        freeze(&format!("types-nested-{number}"), &of_types(random, nested_types(), 40), options());
    }
    freeze("types-categories", &categories(), options());
    freeze("no-rows", &of_types(random, [flat_types(), nested_types()].concat(), 0), options());
    freeze("no-columns", &of_types(random, Vec::new(), 7), options());
    for codec in forcible_codecs() {
        let table = if codec.takes_text() { prose(random, codec) } else { numbers(random) };
        freeze(&format!("codec-{}", codec.name()), &table, as_given().codec(codec));
    }
    let (numbers, survey) = (numbers(random), survey(random));
    freeze("codec-zstd-numbers", &numbers, as_given().codec(Codec::Zstd));
    freeze("profile-small", &numbers, options());
    freeze("profile-fast", &numbers, options().profile(Profile::Fast));
    for &order in RowOrder::ALL {
        freeze(&format!("rows-{}", order.name()), &survey, options().row_order(order).seed(7));
    }
    for &order in ColumnOrder::ALL {
        freeze(&format!("columns-{}", order.name()), &survey, options().column_order(order));
    }
    let by_frequency = options().column_order(ColumnOrder::Increasing);
    freeze("values-frequency", &survey, by_frequency.value_order(ValueOrder::Frequency));
    let periods = "year(t), month(t) desc, week(t), day(t), hour(t), minute(t) desc, n desc";
    freeze("sort-by", &times(random), options().sort_by(periods));
    let kept = || options().keep_order(true).column_order(ColumnOrder::Increasing);
    freeze("keep-order", &survey, kept());
    let mixed = of_types(random, nested_types()[..3].to_vec(), 900);
    freeze("segments-keep-order", &mixed, kept().memory(TINY_MEMORY));
    freeze("segments", &numbers, options().sort_by("skewed desc").memory(TINY_MEMORY));
    freeze("pages", &long(), as_given());
    for (name, make) in ["equal", "lookup", "sum", "product", "copy"].into_iter().zip(PLANTED) {
        let Table { schema, batches } = make(random, 0.02);
        let table = Table { schema, batches: vec![batches[0].slice(0, 600)] };
        freeze(&format!("reference-{name}"), &table, as_given());
    }
    freeze("plan", &related(random), options().plan(saved_plan("plan")));
    freeze("plan-coded", &coded(random), options().plan(saved_plan("plan-coded")));
    let noise = noise(random);
    for codec in [Codec::Bitpack, Codec::Entropy, Codec::Pco, Codec::Zstd, Codec::Fsst] {
        freeze(&format!("noise-{}", codec.name()), &noise, as_given().codec(codec));
    }
    freeze("pages-references", &long_related(random), as_given());
    freeze("pages-fast", &two_pages(), as_given().profile(Profile::Fast));
    freeze(
        "pages-keep-order",
        &two_pages(),
        options().keep_order(true).sort_by("turn").profile(Profile::Fast),
    );
}

fn freeze(name: &str, table: &Table, options: WriteOptions) {
    let path = folder().join(name).with_extension("cfd");
    if path.exists() {
        return;
    }
    let file = table.write(options);
    let reader = Reader::from_bytes(file.clone()).unwrap();
    // The scan gives the order of the rows, once it is known to give the table's.
    table.assert_is_in(&reader);
    let zstd = IpcWriteOptions::default().try_with_compression(Some(CompressionType::ZSTD));
    let stream = File::create_new(path.with_extension("arrows")).unwrap();
    let mut stream =
        StreamWriter::try_new_with_options(stream, &table.schema, zstd.unwrap()).unwrap();
    Table::scanned(reader.scan()).unwrap().batches.iter().for_each(|it| stream.write(it).unwrap());
    stream.finish().unwrap();
    fs::write(path, file).unwrap();
}
