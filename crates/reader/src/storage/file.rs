//! An open file: its footer, and each column's metadata once it is needed.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use colfold_format::Within;
use colfold_format::layout::{Block, Chunk, Column, Footer, HEADER, Trailer, VERSION, places};

use super::{Lazy, Shelf, Source};
use crate::{Error, Result};

/// The first read of a file. It usually holds the footer and all column metadata.
const LOCAL_TAIL: u64 = 1 << 12;

/// A request takes longer than this many bytes do. But in a file of a few megabytes they would be
/// more than a lookup by index reads, and its metadata is seldom half as long.
fn remote_tail(size: u64) -> u64 {
    if (1 << 20..1 << 23).contains(&size) { 1 << 16 } else { 1 << 17 }
}

pub struct File {
    pub name: String,
    pub source: Arc<dyn Source>,
    pub footer: Footer,
    pub footer_block: Block,
    pub(super) shelf: Shelf,
    tail: Bytes,
    columns: Vec<Lazy<Arc<Column>>>,
    places: Lazy<Vec<Chunk>>,
}

impl File {
    pub fn open(name: String, source: Arc<dyn Source>) -> Result<File> {
        let size = source.size();
        let read = |range: Range<u64>| read_exactly(&*source, &name, range);
        let wanted = if source.is_remote() { remote_tail(size) } else { LOCAL_TAIL };
        let mut tail = read(size.saturating_sub(wanted)..size)?;
        let Some(version) = Trailer::version(&tail) else {
            return Err(Error::Damaged { cause: diagnose(&read(0..size.min(8))?), part: name });
        };
        let part = |part: &str| format!("{name}, {part}");
        if version != VERSION {
            // The version stands at both ends, which tells a newer file from a damaged one.
            let agree = read(4..6)?[..] == version.to_le_bytes() && version > VERSION;
            colfold_codec::ensure(agree, "its version is not the header's")
                .within(|| part("trailer"))?;
            return Err(Error::Newer { part: name, feature: format!("format version {version}") });
        }
        let block = Trailer::decode(&tail, size).within(|| part("trailer"))?;
        if block.offset < size - tail.len() as u64 {
            tail = read(block.offset..size)?;
        }
        if tail.len() as u64 == size {
            colfold_codec::ensure(tail.starts_with(&HEADER), "it is wrong")
                .within(|| part("header"))?;
        }
        let bytes = &tail[tail.len() - (size - block.offset) as usize..][..block.len as usize];
        let footer = block.check(bytes).and_then(|()| Footer::decode(bytes, block.offset));
        let footer = footer.within(|| part("footer"))?;
        let columns = footer.names.iter().map(|_| Lazy::default()).collect();
        Ok(File {
            name,
            source,
            footer,
            footer_block: block,
            shelf: Shelf::new(),
            tail,
            columns,
            places: Lazy::default(),
        })
    }

    /// Bytes that nothing has checked yet.
    pub fn read_range(&self, range: Range<u64>) -> Result<Bytes> {
        let tail_start = self.source.size() - self.tail.len() as u64;
        if range.is_empty() {
            Ok(Bytes::new())
        } else if range.start >= tail_start {
            Ok(self
                .tail
                .slice((range.start - tail_start) as usize..(range.end - tail_start) as usize))
        } else {
            read_exactly(&*self.source, &self.name, range)
        }
    }

    pub fn column(&self, index: usize) -> Result<&Arc<Column>> {
        let read = || self.read_range(self.footer.blocks[index].range());
        self.columns[index].get_or_load(|| self.decode_column(index, &read()?))
    }

    /// Loads the metadata of all columns with one read.
    pub fn load_columns(&self) -> Result<()> {
        if self.columns.iter().all(|column| column.get().is_some()) {
            return Ok(());
        }
        let start = self.footer.blocks[0].offset;
        let bytes = self.read_range(start..self.footer_block.offset)?;
        for (index, (column, block)) in self.columns.iter().zip(&self.footer.blocks).enumerate() {
            let bytes = &bytes[(block.offset - start) as usize..][..block.len as usize];
            column.get_or_load(|| self.decode_column(index, bytes))?;
        }
        Ok(())
    }

    fn decode_column(&self, index: usize, bytes: &[u8]) -> Result<Arc<Column>> {
        let checked = self.footer.blocks[index].check(bytes);
        let column = checked.and_then(|()| Column::decode(bytes, &self.footer, index));
        column
            .map(Arc::new)
            .within(|| format!("{}, metadata of column {:?}", self.name, self.footer.names[index]))
    }

    /// For each segment, the chunk that restores the input order; none if the rows need none.
    pub fn places(&self) -> Result<&Vec<Chunk>> {
        self.places.get_or_load(|| {
            let block = self.footer.blocks[self.columns.len()];
            let bytes = self.read_range(block.range())?;
            let chunks = block.check(&bytes).and_then(|()| places::decode(&bytes, &self.footer));
            chunks.within(|| format!("{}, metadata of the input order", self.name))
        })
    }

    /// The dotted name of a leaf, by its number in the file.
    pub fn leaf_name(&self, leaf: usize) -> Result<String> {
        let (column, within) = self.footer.column_of(leaf);
        Ok(self.column(column)?.leaves[within].name.clone())
    }
}

fn read_exactly(source: &dyn Source, name: &str, range: Range<u64>) -> Result<Bytes> {
    let wanted = range.end - range.start;
    let bytes = if wanted == 0 { Ok(Bytes::new()) } else { source.read(range) };
    let whole = bytes.and_then(|bytes| match bytes.len() as u64 == wanted {
        true => Ok(bytes),
        false => Err(std::io::ErrorKind::UnexpectedEof.into()),
    });
    whole.map_err(|source| Error::Io { context: format!("cannot read {name}"), source })
}

/// Why a file that starts with these bytes has no trailer.
fn diagnose(head: &[u8]) -> String {
    let convert =
        |format| format!("not a colfold file but {format}; `colfold convert` makes one of it");
    match head {
        [] => "not a colfold file: it is empty".into(),
        _ if Trailer::starts_file(head) => {
            "damaged: its end is missing, so it was cut short or never finished".into()
        }
        [b'P', b'A', b'R', b'1', ..] => convert("Parquet"),
        [b'A', b'R', b'R', b'O', b'W', b'1', ..] => convert("Arrow IPC"),
        _ => "not a colfold file; `colfold convert` makes one from Parquet, CSV, JSON or Arrow"
            .into(),
    }
}
