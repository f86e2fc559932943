//! A file of format 1 has nothing that was added later.

use colfold_format::layout::TRAILER_LEN;
use colfold_writer::{Codec, Profile, WriteOptions};

use crate::relations::PLANTED;
use crate::support::{Table, ints, seeded};

/// The first byte of the footer, which holds the lowest feature bits.
pub fn features(file: &[u8]) -> u8 {
    let trailer = file.len() - TRAILER_LEN;
    let footer_len = u32::from_le_bytes(file[trailer..][..4].try_into().unwrap());
    file[trailer - footer_len as usize]
}

/// Checks that the table comes back from format 1, which needs no feature and no newer codec.
pub fn assert_fits_format_1(table: &Table, options: WriteOptions) {
    let file = table.write(options.format_version(1));
    assert_eq!(features(&file), 0);
    let reader = colfold_reader::Reader::from_bytes(file).unwrap();
    table.assert_is_in(&reader);
    for column in reader.inspect().unwrap().remove(0).columns {
        assert!(column.codecs.iter().all(|&codec| codec as u8 <= 17), "{:?}", column.codecs);
    }
}

#[test]
fn no_profile_goes_beyond_format_1() {
    for (make, &profile) in PLANTED.iter().zip(Profile::ALL.iter().cycle()) {
        assert_fits_format_1(&make(&mut seeded(1), 0.02), WriteOptions::new().profile(profile));
    }
}

#[test]
fn what_format_1_lacks_is_refused() {
    let table = Table::of([("n", ints(0..10))]);
    let refusal = |options| table.try_write(options).unwrap_err().to_string();
    let first = || WriteOptions::new().format_version(1);
    assert!(refusal(first().index(["n"])).contains("no indexes"));
    for &codec in &Codec::ALL[18..] {
        assert!(refusal(first().codec(codec)).contains(codec.name()));
    }
    assert!(refusal(WriteOptions::new().format_version(3)).contains("1 or 2"));
    assert!(WriteOptions::new().set("format_version", "0").is_err());
}
