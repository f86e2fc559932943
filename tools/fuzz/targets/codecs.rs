//! Two bytes give the number of values, and the rest is a stream. Its first byte picks the codec.
#![no_main]

use colfold_codec::{ByteList, Codec, Cursor, Hints, Selector};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((len, stream)) = bytes.split_first_chunk() else { return };
    let len = usize::from(u16::from_le_bytes(*len));
    // The same bytes as text to encode, which the search for fields and words must give back.
    let lines: ByteList = stream.split(|&byte| byte == b'\n').collect();
    let codec = Codec::ALL[len % Codec::ALL.len()];
    let encoded = Selector::small().forcing(Some(codec)).text(&lines).finish();
    assert_eq!(Cursor::new(&encoded).text(lines.len()).unwrap(), lines);

    let places: Vec<u32> = (len as u32 / 2..len as u32).step_by(300).collect();
    let picked = Cursor::new(stream).ints_at(len, &places);
    if let Ok(values) = Cursor::new(stream).ints(len) {
        assert_eq!(values.len(), len);
        assert!(picked.unwrap().iter().eq(places.iter().map(|&place| &values[place as usize])));
        let again = Selector::fast().ints(values.clone(), Hints::default()).finish();
        assert_eq!(Cursor::new(&again).ints(len).unwrap(), values);
    }
    let picked = Cursor::new(stream).text_rows(len, &places);
    if let Ok(values) = Cursor::new(stream).text(len) {
        assert_eq!(values.iter().count(), len);
        assert!(picked.is_err() || picked.unwrap().iter().count() == places.len());
    }
});
