//! Streams that are put together by hand, at the edge of what their codecs allow or past it.

use colfold_codec::{ByteList, Codec, Cursor, Draft, Hints, Result, Selector};
use rand::Rng;

use crate::support::seeded;

fn ints(values: &[usize]) -> Draft {
    Selector::fast().ints(values.iter().map(|&value| value as i64).collect(), Hints::default())
}

/// A stream of phrases with one tier of `words`, and one context that has these code `lengths`.
/// Each block has its bits, and claims a number of values and of bytes.
fn phrases(
    words: &[&str],
    lengths: &[usize],
    tokens: u64,
    blocks: &[(&[u8], [usize; 2])],
) -> Vec<u8> {
    let each = |of: fn(&(&[u8], [usize; 2])) -> usize| ints(&Vec::from_iter(blocks.iter().map(of)));
    let bits: Vec<u8> = blocks.iter().flat_map(|block| block.0).copied().collect();
    let counts = [words.len() as u64, 0, 1, 1, tokens];
    (counts.into_iter().fold(Draft::default().bytes(vec![Codec::Phrases as u8]), Draft::uint))
        .then(Selector::fast().text(&words.iter().collect()))
        .then(ints(&vec![1; words.len()]))
        .then(ints(&vec![0; words.len()]))
        .then(ints(lengths))
        .then(each(|block| block.1[0]))
        .then(each(|block| block.1[1]))
        .then(each(|block| block.0.len()))
        .uint(bits.len() as u64)
        .bytes(bits)
        .finish()
}

#[track_caller]
fn assert_says(result: Result<ByteList>, cause: &str) {
    let error = result.expect_err("the stream was accepted").to_string();
    assert!(error.contains(cause), "{error}");
}

#[test]
fn blocks_of_phrases_that_miscount_their_values() {
    // A token takes two bits. A byte of the first block spells "a" twice, and one of the second "aaa".
    let stream = |[first, second]: [usize; 2]| {
        let (short, long) = ([0b0010_0010; 512], [0b0010_1010; 512]);
        phrases(&["", "a"], &[1], 4096, &[(&short, [first, 1024]), (&long, [second, 1536])])
    };
    let (honest, false_counts) = (stream([1024, 512]), stream([1000, 536]));
    assert_eq!(Cursor::new(&honest).text(1536).unwrap().get(1010), b"a");
    assert_eq!(Cursor::new(&honest).text_rows(1536, &[1010]).unwrap().data(), b"a");
    assert_says(Cursor::new(&false_counts).text(1536), "don't add up");
    assert_says(Cursor::new(&false_counts).text_rows(1536, &[1010]), "don't add up");
}

#[test]
fn an_index_past_its_group_of_phrases() {
    // Fifteen tokens make groups of 8, 4 and 3. A token of the last is a 0 and two bits of index.
    let words = [&["x"; 12][..], &["a", "b", ""]].concat();
    let stream =
        |second: u8, bytes| phrases(&words, &[0, 0, 1], 3, &[(&[second << 4, 1], [1, bytes])]);
    assert_eq!(Cursor::new(&stream(1, 2)).text(1).unwrap().data(), b"ab");
    assert_says(Cursor::new(&stream(3, 1)).text(1), "don't spell");
}

#[test]
fn an_entry_point_after_bins_that_outweigh_their_values() {
    let random = &mut seeded(0);
    let far_apart: [i64; 8] = random.random();
    for len in [9, 16, 24, 31] {
        let values: Vec<i64> = far_apart.into_iter().cycle().take(len).collect();
        let seekable = Selector::small().forcing(Some(Codec::Seekable));
        let bytes = seekable.ints(values.clone(), Hints::default()).finish();
        assert_eq!(bytes[0], Codec::Seekable as u8);
        assert_eq!(Cursor::new(&bytes).ints(len).unwrap(), values);
    }
}
