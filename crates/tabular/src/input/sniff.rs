//! Tells a file's format from its first bytes.

use crate::error::Fault;

/// How many bytes [`sniff`] needs.
pub(super) const HEAD_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum InputFormat {
    Parquet,
    ArrowFile,
    ArrowStream,
    Avro,
    Colfold,
    /// A zip archive or an old Office document, which may be a workbook.
    Workbook,
    Gzip,
    Zstd,
    Text,
}

const EXPORT: &str = "export the table as CSV or Parquet";
const UNPACK: &str = "unpack it first, or pipe the table into standard input";

/// Signature, what it marks, and what to do about it.
const UNSUPPORTED: &[(&[u8], &str, &str)] = &[
    (b"PK\x05\x06", "an empty zip archive", EXPORT),
    (b"\xfd7zXZ\0", "xz-compressed", UNPACK),
    (b"\x04\x22\x4d\x18", "LZ4-compressed", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"Rar!\x1a", "a RAR archive", UNPACK),
    (b"%PDF-", "a PDF document", EXPORT),
    (b"{\\rtf", "an RTF document", "save it as plain text"),
    (b"SQLite format 3\0", "an SQLite database", EXPORT),
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"\x93NUMPY", "a NumPy array", EXPORT),
    (b"\x89PNG", "a PNG image", EXPORT),
    (b"\xff\xd8\xff", "a JPEG image", EXPORT),
    (b"\x7fELF", "a program", EXPORT),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

/// Signatures made of letters, which a CSV header could also start with.
const UNSUPPORTED_IF_BINARY: &[(&[u8], &str, &str)] = &[
    (b"BZh", "bzip2-compressed", UNPACK),
    (b"ORC", "an ORC file", EXPORT),
    (b"PARE", "an encrypted Parquet file", "decrypt it first"),
    (b"FEA1", "a Feather version 1 file", "write it again as Feather version 2"),
    (b"GIF8", "a GIF image", EXPORT),
];

pub(super) fn sniff(head: &[u8]) -> Result<InputFormat, Fault> {
    let binary = head.iter().any(|&byte| byte < 9);
    let format = match head {
        [b'P', b'A', b'R', b'1', ..] if binary || head.len() == 4 || head[4] == 0x15 => {
            InputFormat::Parquet
        }
        [b'C', b'F', b'L', b'D', ..] if binary || head.len() == 4 => InputFormat::Colfold,
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => InputFormat::ArrowFile,
        [0xff, 0xff, 0xff, 0xff, ..] => InputFormat::ArrowStream,
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => InputFormat::Workbook,
        [b'O', b'b', b'j', 1, ..] => InputFormat::Avro,
        [0x1f, 0x8b, ..] => InputFormat::Gzip,
        // The second is a skippable frame, which pzstd starts with.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => InputFormat::Zstd,
        _ => match unsupported(head, binary) {
            Some((what, advice)) => return Err(refusal(what, advice)),
            None => InputFormat::Text,
        },
    };
    Ok(format)
}

fn unsupported(head: &[u8], binary: bool) -> Option<(&'static str, &'static str)> {
    let has_at =
        |offset: usize, part: &[u8]| head.get(offset..).is_some_and(|rest| rest.starts_with(part));
    if binary && has_at(257, b"ustar") {
        return Some(("a tar archive", UNPACK));
    }
    if binary && has_at(8, b"DUCK") {
        return Some(("a DuckDB database", EXPORT));
    }
    let lettered = UNSUPPORTED_IF_BINARY.iter().filter(|_| binary);
    let found = UNSUPPORTED.iter().chain(lettered).find(|(magic, ..)| head.starts_with(magic));
    found.map(|&(_, what, advice)| (what, advice))
}

/// Refuses what no known signature marks, yet is not text.
pub(super) fn refuse_binary(head: &[u8]) -> Result<(), Fault> {
    let zeros = head.iter().filter(|&&byte| byte == 0).count();
    let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=25 | 28..=31)).count();
    if zeros * 3 > head.len() || (controls >= 4 && controls * 20 > head.len()) {
        return Err(Fault::new(
            "this is binary data of an unknown format; colfold reads Parquet, Arrow IPC, Avro, CSV, \
             TSV, JSON, Excel workbooks and .cfd",
        ));
    }
    Ok(())
}

/// Refuses decoded text that is known not to be a table.
pub(super) fn refuse_markup(head: &[u8]) -> Result<(), Fault> {
    let head = head.trim_ascii_start().to_ascii_lowercase();
    let starts = |part: &str| head.starts_with(part.as_bytes());
    if starts("<!doctype html") || starts("<html") || starts("<table") {
        Err(refusal("an HTML page", EXPORT))
    } else if starts("<?xml") {
        Err(refusal("an XML document", EXPORT))
    } else if starts("version https://git-lfs") {
        Err(refusal("a Git LFS pointer", "fetch the data with git lfs pull"))
    } else {
        Ok(())
    }
}

fn refusal(what: &str, advice: &str) -> Fault {
    Fault::new(format!("this is {what}, which colfold does not read; {advice}"))
}
