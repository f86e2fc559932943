//! Each structure decodes to what was encoded, and refuses what contradicts the format.

use arrow::datatypes::{DataType, TimeUnit};
use colfold_codec::{Cursor, Error, Selector};

use super::*;
use crate::types::{Domain, Flat, Kind};

const SEGMENT: Segment = Segment { rows: 250, page_rows: 100 };

fn footer(indexed: Vec<usize>) -> Footer {
    let key = vec![KeyPart { leaf: 2, descending: true, period: Some(Period::Week) }];
    Footer {
        features: 0,
        segments: vec![SEGMENT],
        names: vec!["größe".into(), String::new()],
        first_leaves: vec![0, 1, 3],
        blocks: [(100, 40), (140, 60), (200, 0)]
            .map(|(offset, len)| Block { offset, len, checksum: len as u32 })
            .to_vec(),
        metadata: [("key".into(), "value".into())].into(),
        candidates: vec![Candidate {
            key: key.clone(),
            key_len: 9,
            rows: RowOrder::Gray,
            bytes: 7,
        }],
        order: Order { key, rows: RowOrder::Lex, values: ValueOrder::Natural, keeps_input: false },
        indexed,
        settings: Settings::default(),
    }
}

#[test]
fn a_footer_needs_a_feature_only_if_it_has_indexes_or_settings() {
    let settings = Settings { sort_by: "größe desc".into(), ..Settings::default() };
    let with_both = Footer { settings, ..footer(vec![1]) };
    for (footer, features) in [(footer(vec![]), 0), (footer(vec![0, 2]), 1), (with_both, 9)] {
        let bytes = footer.encode();
        assert_eq!((bytes[0], Footer::decode(&bytes, 200)), (features, Ok(footer)));
        assert!((0..bytes.len()).all(|len| Footer::decode(&bytes[..len], 200).is_err()));
    }
    let mut newer = footer(vec![0]).encode();
    newer[0] |= 16;
    assert_eq!(
        Footer::decode(&newer, 200),
        Err(Error::Unknown { what: "required feature", id: 4 })
    );
    for indexed in [vec![3], vec![2, 0], vec![1, 1]] {
        assert!(Footer::decode(&footer(indexed).encode(), 200).is_err());
    }
}

#[test]
fn a_trailer_leads_to_its_footer() {
    let file = [&HEADER[..], b"data", b"footer", &Trailer::encode(b"footer")].concat();
    let block = Trailer::decode(&file, file.len() as u64).unwrap();
    assert_eq!((Trailer::version(&file), block.range()), (Some(VERSION), 10..16));
    assert!(block.check(b"footer").is_ok() && block.check(b"Footer").is_err());
    assert!(Trailer::decode(&file, 20).is_err());
}

#[test]
fn the_blocks_of_a_chunk_follow_each_other() {
    let page = |page: usize| Page {
        block: Block::of(&vec![1; 10 * page]),
        values: SEGMENT.rows_of(page).len(),
        nulls: page,
        bounds: Bounds::Ints(i64::MIN + page as i64, i64::MAX),
        sum: Some(-1 << 70),
    };
    let mut chunk = Chunk::new(Domain::Native, Some(-3), (0..3).map(page).collect());
    chunk.reference.terms.push(Term { leaf: 4, negative: true });
    chunk.reference.contexts.push(Context { leaf: 1, low: -2, size: 5 });
    chunk.table = Block::of(b"table");
    let index =
        ChunkIndex { kind: IndexKind::Filter(20), pages_len: 12, directory: Block::of(b"dir") };
    chunk.index = Some(index);
    chunk.place(6);
    assert_eq!((chunk.range(), chunk.index.unwrap().range()), (6..56, 41..56));

    let mut bytes = Vec::new();
    chunk.encode(Kind::Signed(8), false, &mut bytes);
    let decode =
        |end| Chunk::decode(&mut Cursor::new(&bytes), Kind::Signed(8), false, &SEGMENT, &(6..end));
    assert_eq!(decode(56), Ok(chunk));
    assert!((6..56).all(|end| decode(end).is_err()));
}

#[test]
fn an_index_page_gives_its_runs_back() {
    let text = |values: &[&str]| Flat::Text { values: values.iter().collect(), nulls: None };
    let runs = vec![3..4, 9..20, 0..3, 4..5, 6..7, 20..30];
    let page = IndexPage { keys: Some(text(&["", "a", "ab"])), starts: vec![0, 2, 5, 6], runs };
    let bytes = page.draft(&Selector::small()).finish();
    let directory = IndexDirectory { bounds: text(&[""]), pages: vec![Block::of(&bytes)] };
    let back = directory.decode_page(&mut Cursor::new(&bytes), 0, 30).unwrap();
    assert_eq!((back.runs_of(1..2), &back.runs), (&[0..3, 4..5, 6..7][..], &page.runs));
    assert!(directory.decode_page(&mut Cursor::new(&bytes), 0, 29).is_err());
}

#[test]
fn an_index_page_is_refused_before_it_expands_past_its_limit() {
    let no_keys = Flat::Ints { values: Vec::new(), domain: Domain::Native, null: None };
    let directory = IndexDirectory { bounds: no_keys, pages: Vec::new() };
    for (count, fits) in [(1 << 14, true), ((1 << 14) + 1, false)] {
        let runs = Vec::from_iter((0..count).map(|run| 2 * run..2 * run + 1));
        let page = IndexPage { keys: None, starts: vec![0, runs.len()], runs };
        let bytes = page.draft(&Selector::small()).finish();
        let back = directory.decode_page(&mut Cursor::new(&bytes), 0, 1 << 20);
        let refusal = Error::Invalid("a page of an index has an impossible number of runs");
        assert_eq!(back.map(|back| back.runs), if fits { Ok(page.runs) } else { Err(refusal) });
    }
}

#[test]
fn a_fingerprint_is_the_top_of_a_multiple_of_the_crc() {
    // The check value that the definition of CRC-32C gives.
    let product = 0xe306_9283_u64 * 0x9e37_79b1 % (1 << 32);
    assert_eq!(fingerprint(b"123456789", 32), product as i64);
    assert_eq!(fingerprint(b"123456789", 9), (product >> 23) as i64);
}

#[test]
fn a_part_determines_those_that_never_split_its_ties() {
    let seconds = DataType::Timestamp(TimeUnit::Second, None);
    let periods = || Period::ALL.iter().copied().map(Some).chain([None]);
    let round = |period: Option<Period>, time| {
        period.map_or(time, |period| period_numbering(period, &seconds).unwrap()(time))
    };
    // Any boundary between periods is just before one of these.
    let times = (-400..400).map(|day| day * 86_400).chain([1, 60, 3600]);
    for (own, other) in periods().flat_map(|own| periods().map(move |other| (own, other))) {
        let ties = |period, time| round(period, time - 1) == round(period, time);
        let expected = times.clone().all(|time| !ties(own, time) || ties(other, time));
        let part = |period| KeyPart { period, ..KeyPart::of(0) };
        assert_eq!(part(own).determines(&part(other)), expected, "{own:?}, {other:?}");
        assert!(!part(own).determines(&KeyPart::of(1)));
    }
}
