//! One property for every codec: what is encoded decodes, and damage never panics.

use colfold_codec::float::Float;
use colfold_codec::relate::lookup;
use colfold_codec::relate::table::LookupTable;
use colfold_codec::wire::Put;
use colfold_codec::{ByteList, Codec, CodecSet, Cursor, Hints, Lane, Selector};
use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

const LENGTHS: [usize; 10] = [1, 2, 7, 17, 128, 129, 512, 1030, 3000, 9001];
const INTEGER_SHAPES: usize = 14;

fn integers(rng: &mut SmallRng, shape: usize, len: usize) -> (Vec<i64>, Hints) {
    let mut hints = Hints::default();
    let width = rng.random_range(0..64);
    let cycle: Vec<i64> = (0..97).map(|_| rng.random_range(0..5000)).collect();
    let mut last = 0i64;
    let values = (0..len as i64).map(|row| {
        last = match shape {
            0 => rng.random::<i64>() >> width,
            1 => *[i64::MIN, i64::MAX, 0, -1].choose(rng).unwrap(),
            2 if rng.random_bool(0.9) => last,
            2 => rng.random_range(-50..50),
            3 => (last + rng.random_range(0..40)) % 1000,
            4 if rng.random_bool(0.7) => 1 << 40,
            4 => row,
            5 => rng.random_range(0..9000) * 1_000_000 + 3,
            6 => cycle[row as usize % cycle.len()],
            7 => cycle[row as usize / 512 * 4 + rng.random_range(0..4)] * 7919 + row / 512,
            8 if row % 128 < 100 => row / 128,
            8 => rng.random_range(0..64),
            9 => (rng.random::<f64>().powi(6) * 3000.0) as i64,
            12 => rng.random_range(100..109),
            13 if rng.random_bool(0.01) => rng.random_range(0..4),
            13 => (last + i64::from(rng.random_bool(0.8))) % 2,
            10 => {
                hints.float = Some(Float::Double);
                let odd = *[f64::NAN, -0.0, f64::INFINITY, 1e300].choose(rng).unwrap();
                let price = f64::from(rng.random_range(0..99_999)) / 100.0;
                Float::Double.nearest(if rng.random_bool(0.02) { odd } else { price })
            }
            _ => {
                hints.float = Some(Float::Single);
                Float::Single.nearest((row as f64 / 300.0).sin() * 1e-9)
            }
        };
        last
    });
    (values.collect(), hints)
}

fn texts(rng: &mut SmallRng, shape: usize, len: usize) -> ByteList {
    let words =
        ["the", "a", "row", "order", "Zürich", "supercalifragilisticexpialidocious", "x,", ""];
    let value = |row: usize| match shape {
        0 => (0..rng.random_range(0..40)).map(|_| rng.random()).collect(),
        1 => format!("INV-{:04}", rng.random_range(0..20_000)).into_bytes(),
        2 => format!("/some/folder/{row:06}.{}", words[row % 5]).into_bytes(),
        3 => Vec::new(),
        4 => (0..rng.random_range(3..30)).map(|_| *b"acgt".choose(rng).unwrap()).collect(),
        6 if row % 9 == 4 => words[row % 8].into(),
        6 => format!("{:016x}-{:011}", rng.random::<u64>(), rng.random::<u32>()).into_bytes(),
        _ => {
            let picked: Vec<&str> =
                (0..rng.random_range(0..9)).map(|_| *words.choose(rng).unwrap()).collect();
            picked.join(" ").into_bytes()
        }
    };
    (0..len).map(value).collect()
}

fn selectors() -> Vec<Selector> {
    // The newer codecs of text have tests of their own.
    let codecs =
        Codec::ALL.iter().filter(|codec| codec.takes_ints() || codec.format_version() == 1);
    let forced = codecs.map(|&codec| Selector::small().forcing(Some(codec)));
    [Selector::small(), Selector::fast()].into_iter().chain(forced).collect()
}

#[test]
fn every_codec_returns_its_values_and_is_picked_for_some() {
    let rng = &mut SmallRng::seed_from_u64(1);
    let mut picked = CodecSet::default();
    for len in LENGTHS {
        for (index, selector) in selectors().iter().enumerate() {
            for shape in 0..INTEGER_SHAPES {
                let (values, hints) = integers(rng, shape, len);
                let words = texts(rng, shape, if shape < 7 { len } else { 0 });
                let draft = selector.ints(values.clone(), hints).then(selector.text(&words));
                if index < 2 {
                    picked = picked.union(draft.codecs());
                }
                let bytes = draft.finish();
                let mut input = Cursor::new(&bytes);
                assert_eq!(input.ints(len).unwrap(), values, "{selector:?}, shape {shape}");
                assert_eq!(input.text(words.len()).unwrap(), words, "{selector:?}, shape {shape}");
                input.finish().unwrap();
            }
        }
    }
    // Only a long stream is worth entry points.
    let long = (0..40_000).map(|_| (rng.random::<f64>().powi(3) * 1e5) as i64).collect();
    picked = picked.union(Selector::small().ints(long, Hints::default()).codecs());
    picked = picked.union(Selector::small().within_format(1).text(&texts(rng, 5, 3000)).codecs());
    // The tests of text have the data that these win on.
    use Codec::{Blocks, Fields, Hex, Phrases, Ppmd, Repeats, Scripts};
    picked = picked.union(CodecSet::of(&[Blocks, Fields, Hex, Phrases, Ppmd, Repeats, Scripts]));
    assert_eq!(picked.iter().collect::<Vec<_>>(), Codec::ALL);
}

#[test]
fn any_part_of_a_stream_reads_like_the_whole() {
    let rng = &mut SmallRng::seed_from_u64(5);
    let codecs = Codec::ALL.iter().copied().filter(|codec| codec.takes_ints());
    for selector in codecs.map(Some).chain([None]).map(|it| Selector::small().forcing(it)) {
        for (shape, len) in (0..INTEGER_SHAPES).flat_map(|shape| [(shape, 70), (shape, 4100)]) {
            let (values, hints) = integers(rng, shape, len);
            let bytes = selector.ints(values.clone(), hints).finish();
            for count in [1, 9, 700] {
                let mut places =
                    Vec::from_iter((0..count).map(|_| rng.random_range(0..len as u32)));
                places.sort_unstable();
                let expected = Vec::from_iter(places.iter().map(|&place| values[place as usize]));
                let picked = Cursor::new(&bytes).ints_at(len, &places).unwrap();
                assert_eq!(picked, expected, "{selector:?}, shape {shape}");
            }
            let (mut reader, mut start) = (Cursor::new(&bytes).int_reader(len).unwrap(), 0);
            while start < len {
                let mut stretch = vec![0; rng.random_range(1..1500).min(len - start)];
                reader.read(start, &mut stretch).unwrap();
                assert_eq!(stretch, values[start..][..stretch.len()], "{selector:?}, {shape}");
                start += stretch.len() + rng.random_range(0..2) * rng.random_range(0..600);
            }
            assert!(reader.read(0, &mut [0]).is_err() && reader.read(len, &mut [0]).is_err());
        }
    }
}

#[test]
fn every_radix_keeps_its_extremes_in_little_more_than_their_bits() {
    let rng = &mut SmallRng::seed_from_u64(6);
    let selector = Selector::small().forcing(Some(Codec::Radix));
    for radix in (2..260).chain([1625, 1626, 65_535, 65_536]) {
        let value = |_| *[0, radix - 1, rng.random_range(0..radix)].choose(rng).unwrap() - 7;
        let values = Vec::from_iter((0..1500).map(value).chain([radix - 8; 512]));
        let draft = selector.ints(values.clone(), Hints::default());
        assert_eq!(draft.codecs(), CodecSet::of(&[Codec::Radix]));
        let (size, bytes) = (draft.size(), draft.finish());
        assert_eq!(size, bytes.len());
        assert!(size as f64 <= 1.04 * (radix as f64).log2() * 2012.0 / 8.0 + 70.0, "{radix}");
        assert_eq!(Cursor::new(&bytes).ints(values.len()).unwrap(), values, "{radix}");
    }
}

#[test]
fn runs_give_the_mask_and_the_stretches_of_their_rows() {
    let rng = &mut SmallRng::seed_from_u64(7);
    for longest in [1, 3, 40, 300] {
        let values = Vec::from_iter((0..90).map(|_| rng.random_range(0..3i64)));
        let lengths = Vec::from_iter(values.iter().map(|_| rng.random_range(1..=longest)));
        let rows = Vec::from_iter(values.iter().zip(&lengths).flat_map(|(&it, &n)| vec![it; n]));
        let ends = (1..=90).map(|runs| lengths[..runs].iter().sum::<usize>() as u32).collect();
        let runs = Lane::Runs { values, ends };
        assert_eq!(runs.flat(), rows);
        assert_eq!(runs.mask(|value| value > 0), Lane::Flat(rows.clone()).mask(|value| value > 0));
        let middle = rows.len() / 3..rows.len() - 2;
        assert_eq!(runs.stretch(middle.clone(), &mut Vec::new()), &rows[middle]);
    }
}

#[test]
fn every_bit_width_packs_exactly() {
    let rng = &mut SmallRng::seed_from_u64(2);
    for width in 1..=64 {
        let values: Vec<i64> = (0..700).map(|_| rng.random::<i64>() >> (64 - width)).collect();
        let draft =
            Selector::fast().forcing(Some(Codec::Bitpack)).ints(values.clone(), Hints::default());
        let (size, bytes) = (draft.size(), draft.finish());
        assert_eq!(size, bytes.len());
        assert!(size <= 700 * width / 8 + 25);
        assert_eq!(Cursor::new(&bytes).ints(700).unwrap(), values);
    }
}

#[test]
fn patterns_spell_the_ends_of_every_radix() {
    let rng = &mut SmallRng::seed_from_u64(4);
    let selector = Selector::fast().forcing(Some(Codec::Pattern));
    for radix in 1..=256 {
        let same = (0..radix).map(|digit| vec![digit as u8; 35]);
        let end = |rng: &mut SmallRng| *[0, (radix - 1) as u8].choose(rng).unwrap();
        let ends = (0..20).map(|_| (0..35).map(|_| end(rng)).collect());
        let values: ByteList = same.chain(ends).collect();
        let draft = selector.text(&values);
        assert!(draft.codecs().contains(Codec::Pattern));
        assert_eq!(Cursor::new(&draft.finish()).text(values.len()).unwrap(), values, "{radix}");
    }
}

#[test]
fn damaged_streams_fail_or_keep_their_length() {
    let rng = &mut SmallRng::seed_from_u64(3);
    for selector in selectors() {
        for shape in [3, 5, 10] {
            let (values, hints) = integers(rng, shape, 40);
            let text = selector.text(&texts(rng, shape % 4, 12));
            let bytes = selector.ints(values, hints).then(text).finish();
            let decode = |bytes: &[u8]| {
                let mut input = Cursor::new(bytes);
                Ok::<_, colfold_codec::Error>((input.ints(40)?.len(), input.text(12)?.len()))
            };
            for cut in 0..bytes.len() {
                assert!(decode(&bytes[..cut]).is_err());
            }
            for bit in 0..bytes.len() * 8 {
                let mut damaged = bytes.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                assert_eq!(decode(&damaged).unwrap_or((40, 12)), (40, 12));
                // A point read may miss damage elsewhere, but not disagree with a scan.
                let picked = Cursor::new(&damaged).ints_at(40, &[17, 39]);
                if let Ok(all) = Cursor::new(&damaged).ints(40) {
                    assert_eq!(picked.unwrap(), [all[17], all[39]]);
                }
            }
        }
    }
}

#[test]
fn lookups_return_their_values() {
    let rng = &mut SmallRng::seed_from_u64(4);
    let shapes = LENGTHS.into_iter().flat_map(|len| (0..12).map(move |shape| (len, shape)));
    let mut cases: Vec<_> = shapes.map(|(len, shape)| integers(rng, shape, len)).collect();
    // Around the spans at which a table's slots widen.
    let spans = [1i64 << 16, 1 << 32].into_iter().flat_map(|span| span - 2..=span);
    cases.extend(spans.map(|span| (vec![-5, span - 5, 0], Hints::default())));
    for (values, hints) in cases {
        let len = values.len();
        let contexts: Vec<u32> = (0..len).map(|_| rng.random_range(0..9)).collect();
        let wide: Vec<i64> = contexts.iter().map(|&context| context.into()).collect();

        let mut ranks = values.clone();
        let table = lookup::LookupCandidates::build(&contexts, 10, &mut ranks);
        let bytes = table.draft(&Selector::small(), hints).finish();
        let table = LookupTable::decode(&mut Cursor::new(&bytes), 10, len).unwrap();
        let few = len.min(12);
        let (mut picked, input) = (ranks[..few].to_vec(), &mut Cursor::new(&bytes));
        LookupTable::pick(input, (10, len), &wide[..few], &mut picked).unwrap();
        assert_eq!(picked, values[..few]);
        let ranks = Lane::Flat(ranks);
        assert_eq!(table.restore(&Lane::Flat(wide), ranks).unwrap().into_flat(), values);
    }
}

#[test]
fn words_do_not_claim_more_tokens_than_their_bytes_justify() {
    let mut stream = vec![Codec::Words as u8];
    [1 << 26, 1 << 26, 0].into_iter().for_each(|count| stream.put_count(count));
    stream.extend([Codec::Plain as u8, 0, 0, 0, 0, 0, 0, 0, 0]);
    let error = Cursor::new(&stream).text(1).unwrap_err();
    assert_eq!(error.to_string(), "text has impossibly many tokens");

    let values: ByteList = ["ab ".repeat(200_000)].iter().collect();
    let bytes = Selector::small().forcing(Some(Codec::Words)).text(&values).finish();
    assert_eq!(Cursor::new(&bytes).text(1).unwrap().get(0), values.get(0));
}
