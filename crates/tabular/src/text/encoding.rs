//! Brings text in any encoding to UTF-8.

use std::io::Write;

use colfold_format::{Setting, message};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::chunks::count_lines;
use super::code_page::{self, is_mostly_utf8};
use super::file::TextFile;
use crate::error::{Fault, Result};
use crate::limits::ReadBudget;
use crate::note::Note;
use crate::stored::{InputBytes, Spool, Window};

const BLOCK_BYTES: usize = 1 << 20;

/// A file with fewer bytes beyond ASCII than this takes the code page of the whole input.
const TELLING_BYTES: usize = 64;

/// The text in an encoding that agrees with ASCII, and the offset at which it starts, past any
/// byte-order mark. It is valid UTF-8 if its encoding is marked or `given`.
pub(crate) fn decode_declared(
    stored: InputBytes,
    given: Option<&'static Encoding>,
    spool: &mut Spool,
) -> Result<(InputBytes, u64), Fault> {
    let file = stored.open()?;
    let head = file.read_range(0, 4096)?;
    let marked = Encoding::for_bom(&head);
    let start = marked.map_or(0, |(_, len)| len as u64);
    match marked.map(|(encoding, _)| encoding).or(given).or_else(|| unmarked_utf16(&head)) {
        Some(encoding) if encoding != UTF_8 => Ok((transcode(&file, start, encoding, spool)?, 0)),
        _ => Ok((stored, start)),
    }
}

/// Checks that each file is UTF-8, or makes it so from the code page that it seems to be in.
pub(crate) fn decode_undeclared(
    files: &mut [&mut TextFile],
    given: Option<&'static Encoding>,
    spool: &mut Spool,
    budget: &ReadBudget,
    notes: &mut Vec<Note>,
) -> Result<()> {
    let (mut pooled, mut legacy) = (Vec::new(), Vec::new());
    for file in files {
        let declared = given.is_some() || file.start > 0;
        let found = legacy_sample(&file.stored, declared, budget).map_err(file.failed())?;
        if let Some(sample) = found {
            let telling = sample.iter().filter(|byte| !byte.is_ascii()).count() >= TELLING_BYTES;
            legacy.push((file, telling.then(|| code_page::guess(&sample))));
            if pooled.len() < BLOCK_BYTES {
                pooled.extend(sample);
            }
        }
    }
    let mut shared = None;
    for (file, own) in legacy {
        let encoding =
            own.unwrap_or_else(|| *shared.get_or_insert_with(|| code_page::guess(&pooled)));
        let text = file.stored.open().map_err(Fault::from);
        file.stored =
            text.and_then(|text| transcode(&text, 0, encoding, spool)).map_err(file.failed())?;
        notes.push(file.note(message![
            format!("not UTF-8, so read as {}; ", encoding.name()),
            "if letters look wrong, name the encoding with ",
            Setting::new("encoding"),
        ]));
    }
    Ok(())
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

fn first_invalid(file: &Window, budget: &ReadBudget) -> Result<Option<u64>, Fault> {
    let mut offset = 0;
    while offset < file.len() {
        budget.proceed()?;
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

/// The first lines that are not ASCII, or `None` if the file is UTF-8. UTF-8 with a few bad bytes
/// is an error, as any code page would garble it.
fn legacy_sample(
    stored: &InputBytes,
    declared: bool,
    budget: &ReadBudget,
) -> Result<Option<Vec<u8>>, Fault> {
    let file = stored.open()?;
    let Some(invalid) = first_invalid(&file, budget)? else { return Ok(None) };
    let (mut sample, mut offset) = (Vec::new(), 0);
    while offset < file.len() && sample.len() < BLOCK_BYTES {
        budget.proceed()?;
        let block = file.read_range(offset, BLOCK_BYTES)?;
        offset += block.len() as u64;
        if !block.is_ascii() {
            let lines = block.split_inclusive(|&byte| byte == b'\n');
            lines.filter(|line| !line.is_ascii()).for_each(|line| sample.extend(line));
        }
    }
    if declared || is_mostly_utf8(&sample) {
        return Err(invalid_utf8(&file, invalid)?);
    }
    sample.push(b'\n');
    Ok(Some(sample))
}

fn invalid_utf8(file: &Window, offset: u64) -> Result<Fault, Fault> {
    let mut line = 1;
    for start in (0..offset).step_by(BLOCK_BYTES) {
        let len = (offset - start).min(BLOCK_BYTES as u64) as usize;
        let block = file.read_range(start, len + 1)?;
        line += count_lines(&block[..len]) - u64::from(block[len - 1..] == *b"\r\n");
    }
    let byte = file.read_range(offset, 1)?[0];
    let message = message![
        format!("byte 0x{byte:02X} is not valid UTF-8, though the file otherwise is; "),
        "repair the line, or name the whole file's encoding with ",
        Setting::new("encoding"),
    ];
    Ok(Fault::at(line, message))
}

fn transcode(
    file: &Window,
    offset: u64,
    encoding: &'static Encoding,
    spool: &mut Spool,
) -> Result<InputBytes, Fault> {
    spool.store(|spool| write_utf8(file, offset, encoding, spool))
}

fn write_utf8(
    file: &Window,
    mut offset: u64,
    encoding: &'static Encoding,
    out: &mut Spool,
) -> Result<(), Fault> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::with_capacity(BLOCK_BYTES.min(file.len() as usize + 16));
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
                    let cause = format!("the text is not valid {name}; name its encoding with ");
                    return Err(Fault::at(line, message![cause, Setting::new("encoding")]));
                }
            }
        }
    }
    Ok(())
}
