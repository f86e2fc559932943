//! Names a stretch of a table, so that another process can read it.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use colfold_expr::Expr;
use hashbrown::{HashMap, HashSet};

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
}

impl Reader {
    /// The table with those files open that a query may need: the parts', if it has any.
    pub(crate) fn opened_for_query(
        &self,
        filters: &[Expr],
        parts: Option<&[ScanPart]>,
    ) -> Result<Reader> {
        let opened = match parts {
            None => self.opened_for(filters, |_| true),
            Some(parts) => {
                let names: HashSet<u64> = parts.iter().map(|part| part.file.name).collect();
                self.opened_for(&[], |location| names.contains(&hash_of_name(location)))
            }
        };
        opened.map(Cow::into_owned)
    }
}

/// The pages that a query is confined to.
pub(crate) struct PartRows(Option<Vec<Range<u64>>>);

impl PartRows {
    /// Finds the parts in the table. With `None`, a query has all pages.
    pub fn locate(parts: Option<&[ScanPart]>, reader: &Reader) -> Result<PartRows> {
        let Some(parts) = parts else { return Ok(PartRows(None)) };
        let mut edges: HashMap<FileStamp, (u64, HashSet<u64>)> =
            parts.iter().map(|part| (part.file, (0, HashSet::new()))).collect();
        for segment in stamped_segments(reader) {
            let Some((file_start, page_edges)) = edges.get_mut(&segment.file) else { continue };
            let pages = (0..segment.place.segment().pages()).map(|page| segment.part(page).rows);
            page_edges.extend(pages.flat_map(|rows| [rows.start, rows.end]));
            *file_start = segment.file_start;
        }
        let locate = |part @ ScanPart { file, rows }: &ScanPart| {
            let (start, edges) = &edges[file];
            match edges.contains(&rows.start) && edges.contains(&rows.end) {
                true => Ok(start + rows.start..start + rows.end),
                false => Err(Error::Refused(
                    format!("the table has no part {part}; it has changed since it was split")
                        .into(),
                )),
            }
        };
        let mut ranges = parts.iter().map(locate).collect::<Result<Vec<_>>>()?;
        ranges.sort_unstable_by_key(|rows| rows.start);
        ranges.dedup_by(|later, rows| {
            let joins = later.start <= rows.end;
            if joins {
                rows.end = rows.end.max(later.end);
            }
            joins
        });
        Ok(PartRows(Some(ranges)))
    }

    /// Whether they have any of these rows of the table.
    pub fn overlap(&self, rows: &Range<u64>) -> bool {
        self.0.as_ref().is_none_or(|ranges| {
            let next = ranges.get(ranges.partition_point(|range| range.end <= rows.start));
            next.is_some_and(|range| range.start < rows.end)
        })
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
