//! Names a stretch of a table, so that another process can read it.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use hashbrown::HashMap;

use crate::storage::{File, Place};
use crate::{Error, Reader, Result};

/// Some whole pages of one file of a table. [`Scan::split`](crate::Scan::split) makes them.
///
/// As text it is a short word, which any process that has opened the same table can parse and give
/// to [`Scan::part`](crate::Scan::part). It stays good while other files come and go.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ScanPart {
    file: FileStamp,
    rows: Range<u64>,
}

/// Tells a file from the others of its table, however the table's location is spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct FileStamp {
    /// A hash of its own name and those of its partitions.
    name: u64,
    /// The checksum of its footer, which holds those of everything else.
    contents: u64,
    /// How many files before it are the same in both.
    repeat: usize,
}

/// FNV-1a, which is the same in every process.
fn hash_of_name(location: &str) -> u64 {
    let mut names = location.split('?').next().unwrap_or_default().rsplit(['/', '\\']);
    let own = names.next().into_iter().chain(names.take_while(|folder| folder.contains('=')));
    let bytes = own.flat_map(|name| name.bytes().chain([b'/']));
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}

impl ScanPart {
    /// Its rows, counted from 0 in its file.
    pub fn rows(&self) -> Range<u64> {
        self.rows.clone()
    }

    /// Grows it to the end of a later part, if that is of the same file.
    pub(crate) fn extend_to(&mut self, later: &ScanPart) -> bool {
        let joins = self.file == later.file;
        if joins {
            self.rows.end = later.rows.end;
        }
        joins
    }

    /// Its rows, counted in the table.
    pub(crate) fn locate(&self, reader: &Reader) -> Result<Range<u64>> {
        let segments = stamped_segments(reader).filter(|segment| segment.file == self.file);
        let pages: Vec<_> = segments
            .flat_map(|segment| {
                (0..segment.place.segment().pages())
                    .map(move |page| (segment.part(page).rows, segment.place.rows_of(page)))
            })
            .collect();
        let first = pages.iter().find(|(own, _)| own.start == self.rows.start);
        let last = pages.iter().find(|(own, _)| own.end == self.rows.end);
        match first.zip(last) {
            Some(((_, first), (_, last))) => Ok(first.start..last.end),
            None => Err(Error::Refused(
                format!("the table has no part {self}; it has changed since it was split").into(),
            )),
        }
    }
}

/// A segment, with what it takes to name its pages.
pub(crate) struct StampedSegment {
    pub place: Place,
    file: FileStamp,
    /// The number in the table of the file's first row.
    file_start: u64,
}

impl StampedSegment {
    /// One of its pages as a part.
    pub fn part(&self, page: usize) -> ScanPart {
        let rows = self.place.rows_of(page);
        ScanPart { file: self.file, rows: rows.start - self.file_start..rows.end - self.file_start }
    }
}

pub(crate) fn stamped_segments(reader: &Reader) -> impl Iterator<Item = StampedSegment> {
    let mut repeats: HashMap<(u64, u64), usize> = HashMap::new();
    let mut stamp = move |file: &File| {
        let (name, contents) = (hash_of_name(&file.name), file.footer_block.checksum.into());
        let repeat = *repeats.entry((name, contents)).and_modify(|count| *count += 1).or_default();
        FileStamp { name, contents, repeat }
    };
    reader.segments().scan(None, move |current, place| {
        if place.index == 0 {
            *current = Some((stamp(&place.part.file), place.first_row));
        }
        current.map(|(file, file_start)| StampedSegment { place, file, file_start })
    })
}

impl fmt::Display for ScanPart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let FileStamp { name, contents, repeat } = self.file;
        write!(f, "{name:x}-{contents:x}-{repeat}-{}-{}", self.rows.start, self.rows.end)
    }
}

impl FromStr for ScanPart {
    type Err = Error;

    fn from_str(text: &str) -> Result<ScanPart> {
        let read = || {
            let [name, contents, repeat, start, end] =
                text.split('-').collect::<Vec<_>>().try_into().ok()?;
            let hex = |digits| u64::from_str_radix(digits, 16).ok();
            let file = FileStamp {
                name: hex(name)?,
                contents: hex(contents)?,
                repeat: repeat.parse().ok()?,
            };
            let rows = start.parse().ok()?..end.parse().ok()?;
            (rows.start < rows.end).then_some(ScanPart { file, rows })
        };
        read().ok_or_else(|| Error::Usage(format!("{text:?} is not the name of a part of a scan")))
    }
}
