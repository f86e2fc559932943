//! The text codecs: what is encoded decodes, whole or by rows, and damage never panics.

use colfold_codec::splice::{self, Excerpt, PieceSource};
use colfold_codec::{ByteList, Codec, Cursor, Selector};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

type MakeValue = fn(&mut SmallRng) -> Vec<u8>;

fn name(rng: &mut SmallRng) -> String {
    (0..rng.random_range(4..12)).map(|_| char::from(rng.random_range(b'g'..=b'z'))).collect()
}

fn prose(rng: &mut SmallRng) -> Vec<u8> {
    let parts: [&[&str]; 5] = [
        &["The ", "A ", "Every ", "No "],
        &["quick ", "sorted ", "empty ", "Zürich's ", "narrow "],
        &["row ", "page ", "column ", "key ", "supercalifragilisticexpialidociously-named "],
        &["holds ", "follows ", "is not ", "outlives "],
        &["it. ", "them, and ", "another.  ", "us?"],
    ];
    let words = parts.iter().cycle().take(rng.random_range(0..18));
    words.flat_map(|words| words.choose(rng).unwrap().bytes()).collect()
}

fn event(rng: &mut SmallRng) -> Vec<u8> {
    let (user, hash) = (name(rng), rng.random::<u128>());
    let (id, second) = (rng.random_range(0..90_000_000), rng.random_range(0..60));
    let note = String::from_utf8(prose(rng)).unwrap();
    let links = ["home", "keys", "mail"].map(|page| format!(r#""{page}":"//a.org/{user}/{page}""#));
    let links = links.join(",");
    format!(
        r#"{{"user":"{user}",{links},"id":{id},"at":"2024-03-01T10:00:{second:02}Z","head":"{hash:032x}","link":"/commit/{hash:032x}","note":"\"{note}"}}"#
    )
    .into_bytes()
}

fn uuid(rng: &mut SmallRng) -> Vec<u8> {
    let mut text = format!("{:033X}", rng.random::<u128>() >> 4).into_bytes();
    [8, 13, 18, 23].into_iter().for_each(|at| text.insert(at, b'-'));
    if rng.random_bool(0.05) { name(rng).into_bytes() } else { text }
}

/// The bytes that the codecs give a meaning to, in any order.
fn awkward(rng: &mut SmallRng) -> Vec<u8> {
    let pieces: [&[u8]; 12] = [
        b"\xff", b"\xfe", b"\":\"", b"\"", b"\\", b"/abc", b"abc", b"0", b"1234567", b" ", b"\n",
        b"\0",
    ];
    (0..rng.random_range(0..14)).flat_map(|_| pieces.choose(rng).unwrap().to_vec()).collect()
}

fn in_some_script(rng: &mut SmallRng) -> Vec<u8> {
    let first = *['a', 'а', 'ب', 'ก', '北'].choose(rng).unwrap() as u32;
    let letter = |byte| char::from_u32(first + u32::from(byte - b'g')).unwrap();
    name(rng).bytes().map(letter).collect::<String>().into_bytes()
}

const SHAPES: [MakeValue; 8] = [
    prose,
    event,
    uuid,
    awkward,
    |rng| format!("{:032x}", rng.random::<u128>()).into_bytes(),
    |rng| name(&mut SmallRng::seed_from_u64(rng.random_range(0..20))).into_bytes(),
    |_| Vec::new(),
    in_some_script,
];

fn values(rng: &mut SmallRng, make: MakeValue, len: usize) -> ByteList {
    (0..len).map(|_| make(rng)).collect()
}

fn selectors() -> Vec<Selector> {
    let newer = Codec::ALL.iter().filter(|codec| codec.takes_text() && codec.format_version() > 1);
    let forced = newer.map(|&codec| Selector::small().forcing(Some(codec)));
    [Selector::small(), Selector::fast(), Selector::archive()].into_iter().chain(forced).collect()
}

fn assert_returns(rng: &mut SmallRng, bytes: &[u8], values: &ByteList) {
    let mut input = Cursor::new(bytes);
    assert!(input.text(values.len()).unwrap() == *values);
    input.finish().unwrap();
    for count in [0, 1, 6] {
        let mut rows = Vec::from_iter((0..count).map(|_| rng.random_range(0..values.len() as u32)));
        rows.extend((count > 1).then_some([0, values.len() as u32 - 1]).into_iter().flatten());
        rows.sort_unstable();
        let mut input = Cursor::new(bytes);
        let expected: ByteList = rows.iter().map(|&row| values.get(row as usize)).collect();
        assert!(input.text_rows(values.len(), &rows).unwrap() == expected, "rows {rows:?}");
        input.finish().unwrap();
    }
}

#[test]
fn all_rows_and_any_few_come_back() {
    let rng = &mut SmallRng::seed_from_u64(1);
    for (make, len) in SHAPES.into_iter().flat_map(|make| [(make, 1), (make, 30), (make, 200)]) {
        let values = values(rng, make, len);
        for selector in selectors() {
            assert_returns(rng, &selector.text(&values).finish(), &values);
        }
    }
}

#[test]
fn each_kind_of_text_gets_its_codec() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for (make, len, selector, codec) in [
        (SHAPES[0], 3000, Selector::small(), Codec::Phrases),
        (SHAPES[1], 500, Selector::small(), Codec::Fields),
        (SHAPES[4], 500, Selector::small(), Codec::Hex),
        (SHAPES[5], 500, Selector::small(), Codec::Repeats),
        (SHAPES[7], 3000, Selector::small(), Codec::Scripts),
        (SHAPES[3], 2000, Selector::archive(), Codec::Ppmd),
        (|rng| name(rng).repeat(3).into_bytes(), 50_000, Selector::large(), Codec::Blocks),
    ] {
        let values = values(rng, make, len);
        let draft = selector.text(&values);
        assert!(draft.codecs().contains(codec), "{codec:?}");
        assert_returns(rng, &draft.finish(), &values);
    }
}

#[test]
fn threads_change_neither_bytes_nor_values() {
    let values = values(&mut SmallRng::seed_from_u64(3), prose, 16_000);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for codec in [Codec::Phrases, Codec::Blocks] {
        let encode = || Selector::fast().forcing(Some(codec)).text(&values).finish();
        let bytes = pool.install(encode);
        assert!(bytes == encode());
        pool.install(|| assert_returns(&mut SmallRng::seed_from_u64(4), &bytes, &values));
    }
}

#[test]
fn damaged_text_fails_or_keeps_its_length() {
    let rng = &mut SmallRng::seed_from_u64(5);
    for (codec, make) in [
        (Codec::Phrases, SHAPES[0]),
        (Codec::Fields, |rng| format!("id {0}, again {0}", rng.random::<u16>()).into_bytes()),
        (Codec::Hex, |rng| format!("x{:03x}", rng.random::<u16>() >> 4).into_bytes()),
        (Codec::Repeats, SHAPES[5]),
        (Codec::Blocks, SHAPES[5]),
        (Codec::Ppmd, SHAPES[5]),
        (Codec::Scripts, |rng| in_some_script(rng)[..2].to_vec()),
    ] {
        let draft = Selector::small().forcing(Some(codec)).text(&values(rng, make, 26));
        assert!(draft.codecs().contains(codec), "{codec:?}");
        let bytes = draft.finish();
        (0..bytes.len()).for_each(|cut| assert!(Cursor::new(&bytes[..cut]).text(26).is_err()));
        for bit in 0..bytes.len() * 8 {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(Cursor::new(&damaged).text(26).map_or(26, |all| all.iter().count()), 26);
            let few = Cursor::new(&damaged).text_rows(26, &[3, 25]);
            assert_eq!(few.map_or(2, |few| few.iter().count()), 2);
        }
    }
}

#[test]
fn pieces_go_back_where_they_were_cut_out() {
    let rng = &mut SmallRng::seed_from_u64(6);
    let (text, others) = (values(rng, awkward, 900), values(rng, awkward, 300));
    let numbers = splice::in_decimal([1_234_567, -5, 0, i64::MIN, 9].into_iter(), Some(9));
    assert_eq!(numbers, ["1234567", "-5", "0", "-9223372036854775808", ""].iter().collect());
    let excerpts = [Excerpt::Whole, Excerpt::Before(b'"'), Excerpt::After(b'/')];
    let sources = excerpts.map(|excerpt| PieceSource { values: &others, excerpt });
    let rows: Vec<u32> = (0..900).map(|item| item / 3).collect();
    let marked = splice::cut_out(&text, &rows, &sources);
    assert!(marked != splice::cut_out(&text, &rows, &[]));
    assert!(splice::put_back(&marked, &rows, &sources, text.data().len()).unwrap() == text);
    assert!(splice::put_back(&marked, &rows, &sources[..1], text.data().len()).is_err());
    assert!(splice::put_back(&marked, &rows, &sources, text.data().len() - 1).is_err());
}
