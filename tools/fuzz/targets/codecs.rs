//! Two bytes give the number of values, and the rest is a stream. Its first byte picks the codec.
#![no_main]

use colfold_codec::{ByteList, Codec, Cursor, Hints, Selector};

/// If all of a stream decodes, so do a few of its values, and they are the same.
fn decode(stream: &[u8], len: usize) {
    // Codecs find values in other ways as they lie closer together.
    let step = [5, 9, 40, 300, 3000][stream.len() % 5];
    let places = Vec::from_iter((len as u32 / 3..len as u32).step_by(step));

    let picked = Cursor::new(stream).ints_at(len, &places);
    if let Ok(values) = Cursor::new(stream).ints(len) {
        assert_eq!(values.len(), len);
        assert!(picked.unwrap().iter().eq(places.iter().map(|&place| &values[place as usize])));
    }
    let picked = Cursor::new(stream).text_rows(len, &places);
    if let Ok(values) = Cursor::new(stream).text(len) {
        // Arrow arrays are made of these offsets without a check.
        assert!(values.len() == len && values.offsets()[0] == 0 && values.offsets().is_sorted());
        assert!(picked.unwrap().iter().eq(places.iter().map(|&place| values.get(place as usize))));
    }
}

/// Takes the bytes as values, which the codec must give back.
fn round_trip(bytes: &[u8], codec: Codec) {
    let selector = Selector::small().forcing(Some(codec));
    if codec.takes_text() {
        let lines: ByteList = bytes.split(|&byte| byte == b'\n').collect();
        let encoded = selector.text(&lines).finish();
        assert_eq!(Cursor::new(&encoded).text(lines.len()).unwrap(), lines);
    } else if let Some((&size, rest)) = bytes.split_first() {
        let number = |bytes: &[u8]| bytes.iter().fold(0, |all, &byte| all << 8 | i64::from(byte));
        let values: Vec<i64> = rest.chunks(1 << (size % 4)).map(number).collect();
        let encoded = selector.ints(values.clone(), Hints::default()).finish();
        assert_eq!(Cursor::new(&encoded).ints(values.len()).unwrap(), values);
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((len, stream)) = bytes.split_first_chunk() else { return };
    let len = usize::from(u16::from_le_bytes(*len));
    if len > 0 {
        decode(stream, len);
    }
    // Encoding takes far longer than decoding, so few inputs get it.
    if stream.len() % 16 == 0 {
        round_trip(stream, Codec::ALL[len % Codec::ALL.len()]);
    }
});
