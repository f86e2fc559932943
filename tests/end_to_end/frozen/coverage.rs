//! Whatever the format can hold has a frozen file. `tests/spec` checks the same for each choice
//! within the codecs and the references of format 2.

use std::collections::BTreeSet;

use arrow::datatypes::{DataType, Field};
use colfold_codec::wire::Put;
use colfold_codec::{Cursor, Error};
use colfold_format::layout::{Chunk, Footer, KeyPart};
use colfold_format::types::{Domain, field};
use colfold_writer::{Codec, Period, RowOrder, ValueOrder};

use crate::support::parts::Parts;

fn all_files(version: u16) -> Vec<Parts> {
    super::files(version).iter().map(|file| Parts::of(&std::fs::read(file).unwrap())).collect()
}

fn chunks(files: &[Parts]) -> impl Iterator<Item = &Chunk> {
    let columns = files.iter().flat_map(|file| &file.columns);
    columns.flat_map(|column| &column.stored).flat_map(|stored| &stored.chunks)
}

#[test]
fn every_codec() {
    let files = [1, 2].map(all_files);
    for &codec in Codec::ALL {
        let files = &files[usize::from(codec.format_version()) - 1];
        let used = chunks(files).any(|chunk| chunk.codecs.contains(codec));
        assert!(used, "no fixture uses the {} codec", codec.name());
    }
}

#[test]
fn every_feature() {
    let of_file = |file: &Parts| file.footer.all_features();
    let used = all_files(2).iter().map(of_file).fold(0, |all, features| all | features);
    for bit in 0..64 {
        let mut footer = Vec::new();
        footer.put_uint(1 << bit);
        let is_known = !matches!(Footer::decode(&footer, 0), Err(Error::Unknown { .. }));
        assert_eq!(used >> bit & 1 == 1, is_known, "feature bit {bit}");
    }
}

#[test]
fn every_type() {
    let id = |data_type: &DataType| {
        let mut bytes = Vec::new();
        field::encode(&Field::new("", data_type.clone(), false), &mut bytes);
        bytes[1]
    };
    let files = all_files(1);
    let columns = files.iter().flat_map(|file| &file.columns);
    let used: BTreeSet<u8> = columns.map(|column| id(column.field.data_type())).collect();
    let is_known = |id: &u8| {
        let outcome = field::decode(&mut Cursor::new(&[0, *id]), "", 0);
        !matches!(outcome, Err(Error::Unknown { .. }))
    };
    assert_eq!(used, (0..=u8::MAX).filter(is_known).collect());
}

#[test]
fn every_order() {
    let files = all_files(1);
    let orders = || files.iter().map(|file| &file.footer.order);
    let parts = || orders().flat_map(|order| &order.key);
    for rows in RowOrder::ALL {
        assert!(orders().any(|order| order.rows == *rows), "no fixture is in {rows:?} order");
    }
    for values in ValueOrder::ALL {
        assert!(orders().any(|order| order.values == *values), "no fixture has {values:?}");
    }
    for &period in Period::ALL {
        assert!(parts().any(|part| part.period == Some(period)), "no fixture has {period:?}");
    }
    assert!(parts().any(|part: &KeyPart| part.descending));
}

#[test]
fn every_kind_of_chunk() {
    type Has = fn(&Chunk) -> bool;
    let kinds: [(&str, Has); 15] = [
        ("a dictionary", |chunk| chunk.dictionary.is_some() && chunk.null.is_some()),
        ("narrow numbers", |chunk| chunk.domain == Domain::Narrow),
        ("digits", |chunk| matches!(chunk.domain, Domain::Digits(_))),
        ("sums", |chunk| chunk.pages[0].sum.is_some()),
        ("a sum past 64 bits", |chunk| chunk.pages[0].sum > Some(i64::MAX.into())),
        ("several pages", |chunk| chunk.pages.len() > 1),
        ("one context", |chunk| chunk.reference.contexts.len() == 1),
        ("two contexts", |chunk| chunk.reference.contexts.len() == 2),
        ("looked-up codes", |chunk| chunk.dictionary.is_some() && chunk.table.len > 0),
        ("three contexts", |chunk| chunk.reference.contexts.len() == 3),
        ("three terms", |chunk| chunk.reference.terms.len() == 3),
        ("a negative term", |chunk| chunk.reference.terms.iter().any(|term| term.negative)),
        ("a factor with a unit", |chunk| chunk.reference.unit > 1),
        ("null residuals", |chunk| chunk.reference.has_arithmetic() && chunk.null.is_some()),
        ("a copy", |chunk| chunk.reference.copies.is_some()),
    ];
    let files = all_files(1);
    for (kind, has) in kinds {
        assert!(chunks(&files).any(has), "no fixture has a chunk with {kind}");
    }
}

#[test]
fn every_kind_of_file() {
    type Has = fn(&Parts) -> bool;
    let kinds: [(&str, Has); 7] = [
        ("no rows", |file| file.footer.segments.is_empty()),
        ("no columns", |file| file.columns.is_empty()),
        ("several segments", |file| file.footer.segments.len() > 1),
        ("metadata", |file| !file.footer.metadata.is_empty()),
        ("candidates", |file| !file.footer.candidates.is_empty()),
        ("places", |file| !file.places.is_empty()),
        ("categories", |file| file.columns.iter().any(|it| it.stored[0].categories.is_some())),
    ];
    let files = all_files(1);
    for (kind, has) in kinds {
        assert!(files.iter().any(has), "no fixture has {kind}");
    }
}
