//! Brings text in any encoding to UTF-8.

use std::io::Write;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::chunks::count_lines;
use crate::error::Fault;
use crate::input::stored::{Spool, Stored, Window};
use crate::options::ReadOptions;

const BLOCK_BYTES: usize = 1 << 20;

/// The text as valid UTF-8, and the offset at which it starts, past any byte-order mark.
pub(crate) fn to_utf8(
    stored: Stored,
    spool: &mut Spool,
    options: &ReadOptions,
    notes: &mut Vec<String>,
) -> Result<(Stored, u64), Fault> {
    let file = stored.open()?;
    let head = file.read_range(0, 4096)?;
    let marked = Encoding::for_bom(&head);
    let start = marked.map_or(0, |(_, len)| len as u64);
    let declared =
        marked.map(|(encoding, _)| encoding).or(options.encoding).or_else(|| unmarked_utf16(&head));
    if declared.is_none() && options.delimiter.is_none() && is_binary(&head) {
        return Err(Fault::new(
            "this is binary data of an unknown format; colfold reads Parquet, Arrow IPC, CSV, \
             TSV, JSON and .cfd",
        ));
    }
    let encoding = match declared {
        Some(encoding) if encoding != UTF_8 => encoding,
        _ => {
            let Some(offset) = first_invalid(&file)? else { return Ok((stored, start)) };
            let guess = if declared.is_none() { guess_legacy(&file)? } else { None };
            let Some(encoding) = guess else { return Err(invalid_utf8(&file, offset)?) };
            notes.push(format!(
                "not UTF-8, so read as {}; if letters look wrong, name the encoding with \
                 --encoding",
                encoding.name()
            ));
            encoding
        }
    };
    Ok((spool.store(|spool| transcode(&file, start, encoding, spool))?, 0))
}

/// Separators and digits are ASCII, so UTF-16 has many zero bytes, all on one side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |side: usize| head.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let has_line_end = |unit: [u8; 2]| head.chunks(2).any(|pair| pair == unit);
    let (even, odd) = (zeros(0), zeros(1));
    if odd * 8 > head.len() && even * 16 < odd && has_line_end([b'\n', 0]) {
        Some(UTF_16LE)
    } else {
        (even * 8 > head.len() && odd * 16 < even && has_line_end([0, b'\n'])).then_some(UTF_16BE)
    }
}

fn is_binary(head: &[u8]) -> bool {
    let zeros = head.iter().filter(|&&byte| byte == 0).count();
    let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    zeros * 3 > head.len() || (controls >= 4 && controls * 20 > head.len())
}

fn first_invalid(file: &Window) -> Result<Option<u64>, Fault> {
    let mut offset = 0;
    while offset < file.len() {
        let block = file.read_range(offset, BLOCK_BYTES)?;
        let last = offset + block.len() as u64 == file.len();
        offset += match simdutf8::compat::from_utf8(&block) {
            Ok(_) => block.len() as u64,
            Err(error) if error.error_len().is_none() && !last => error.valid_up_to() as u64,
            Err(error) => return Ok(Some(offset + error.valid_up_to() as u64)),
        };
    }
    Ok(None)
}

/// The likeliest code page, or `None` if the file is UTF-8 with a few bad bytes, which any
/// code page would garble.
fn guess_legacy(file: &Window) -> Result<Option<&'static Encoding>, Fault> {
    let (mut sample, mut offset) = (Vec::new(), 0);
    while offset < file.len() && sample.len() < BLOCK_BYTES {
        let block = file.read_range(offset, BLOCK_BYTES)?;
        offset += block.len() as u64;
        if !block.is_ascii() {
            block
                .split_inclusive(|&byte| byte == b'\n')
                .filter(|line| !line.is_ascii())
                .for_each(|line| sample.extend(line));
        }
    }
    // Double-byte code pages form valid UTF-8 by chance, but seldom for a whole word.
    let words = sample.split(|byte| *byte < b'@').filter(|word| !word.is_ascii());
    let (valid, all) = words.fold((0, 0), |(valid, all), word| {
        (valid + usize::from(str::from_utf8(word).is_ok()), all + 1)
    });
    if valid * 3 >= all {
        return Ok(None);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, false);
    Ok(Some(western_unless_shown(detector.guess(None, Utf8Detection::Deny), &sample)))
}

/// The Latin code pages differ in few letters, and on one or two of them the detector tells little.
/// Windows-1252 is by far the commonest, so it stands until more letters speak for another.
fn western_unless_shown(guess: &'static Encoding, sample: &[u8]) -> &'static Encoding {
    use encoding_rs::{
        ISO_8859_2, ISO_8859_4, ISO_8859_13, WINDOWS_1250, WINDOWS_1252, WINDOWS_1257,
    };
    const TELLING_LETTERS: usize = 3;
    if ![WINDOWS_1250, WINDOWS_1257, ISO_8859_2, ISO_8859_4, ISO_8859_13].contains(&guess) {
        return guess;
    }
    let used: Vec<u8> = (0x80..=0xff).filter(|byte| sample.contains(byte)).collect();
    let [guessed, western] =
        [guess, WINDOWS_1252].map(|page| page.decode_without_bom_handling(&used).0);
    let differing: Vec<char> =
        western.chars().zip(guessed.chars()).filter(|(a, b)| a != b).map(|pair| pair.0).collect();
    let thin =
        differing.len() < TELLING_LETTERS && differing.iter().all(|found| found.is_alphabetic());
    if thin { WINDOWS_1252 } else { guess }
}

fn invalid_utf8(file: &Window, offset: u64) -> Result<Fault, Fault> {
    let mut line = 1;
    for start in (0..offset).step_by(BLOCK_BYTES) {
        let len = (offset - start).min(BLOCK_BYTES as u64) as usize;
        let block = file.read_range(start, len + 1)?;
        line += count_lines(&block[..len]) - u64::from(block[len - 1..] == *b"\r\n");
    }
    let byte = file.read_range(offset, 1)?[0];
    let message = format!(
        "byte 0x{byte:02X} is not valid UTF-8, though the file otherwise is; repair the line, \
         or name the whole file's encoding with --encoding"
    );
    Ok(Fault::at(line, message))
}

fn transcode(
    file: &Window,
    mut offset: u64,
    encoding: &'static Encoding,
    out: &mut Spool,
) -> Result<(), Fault> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(BLOCK_BYTES);
    let mut line = 1;
    while offset < file.len() {
        let block = file.read_range(offset, BLOCK_BYTES)?;
        offset += block.len() as u64;
        let mut rest = block.as_slice();
        loop {
            text.clear();
            let (result, read) =
                decoder.decode_to_string_without_replacement(rest, &mut text, offset == file.len());
            rest = &rest[read..];
            line += memchr::memchr_iter(b'\n', text.as_bytes()).count() as u64;
            out.write_all(text.as_bytes())?;
            match result {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => {
                    let name = encoding.name();
                    return Err(Fault::at(
                        line,
                        format!("the text is not valid {name}; name its encoding with --encoding"),
                    ));
                }
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use encoding_rs::{WINDOWS_1250, WINDOWS_1252};

    use super::western_unless_shown;

    #[test]
    fn one_letter_does_not_outweigh_windows_1252() {
        assert_eq!(
            western_unless_shown(WINDOWS_1250, &WINDOWS_1252.encode("Tromsø, Malmö").0),
            WINDOWS_1252
        );
        for central in ["Łódź", "Přerov, Děčín"] {
            assert_eq!(
                western_unless_shown(WINDOWS_1250, &WINDOWS_1250.encode(central).0),
                WINDOWS_1250
            );
        }
    }
}
