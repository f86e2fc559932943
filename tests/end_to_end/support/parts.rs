//! A file taken apart, to be changed and put together with valid checksums.

use colfold_codec::Cursor;
use colfold_format::layout::{Block, Chunk, ChunkIndex, Column, Footer, Trailer, places};

#[derive(Clone)]
pub struct Parts {
    /// The header and the chunks.
    pub data: Vec<u8>,
    pub columns: Vec<Column>,
    pub places: Vec<Chunk>,
    pub footer: Footer,
}

fn bytes_at<'a>(file: &'a [u8], block: &Block) -> &'a [u8] {
    &file[block.offset as usize..][..block.len as usize]
}

/// Repairs the checksums in an index's directory, as far as it can be read, and the directory's own.
fn seal_index(file: &mut [u8], index: &mut ChunkIndex) {
    let directory = bytes_at(file, &index.directory).to_vec();
    let mut rest = index.range().start..index.directory.offset;
    let _ = Cursor::new(&directory).list(|input| {
        let len = input.count((rest.end - rest.start) as usize)? as u64;
        let page = Block::of(bytes_at(file, &Block { offset: rest.start, len, checksum: 0 }));
        rest.start += len;
        let at = index.directory.range().end as usize - input.remaining();
        input.take(4).map(|_| file[at..at + 4].copy_from_slice(&page.checksum.to_le_bytes()))
    });
    index.directory.checksum = Block::of(bytes_at(file, &index.directory)).checksum;
}

impl Parts {
    pub fn of(file: &[u8]) -> Parts {
        let block = Trailer::decode(file, file.len() as u64).unwrap();
        let footer = Footer::decode(bytes_at(file, &block), block.offset).unwrap();
        let (last, columns) = footer.blocks.split_last().unwrap();
        let column =
            |(index, block)| Column::decode(bytes_at(file, block), &footer, index).unwrap();
        Parts {
            data: file[..footer.data_range().end as usize].to_vec(),
            columns: columns.iter().enumerate().map(column).collect(),
            places: places::decode(bytes_at(file, last), &footer).unwrap(),
            footer,
        }
    }

    /// The first chunk of a column.
    pub fn chunk(&mut self, column: usize) -> &mut Chunk {
        &mut self.columns[column].stored[0].chunks[0]
    }

    /// Gives a column's first chunk this dictionary and this one page.
    pub fn replace(&mut self, column: usize, dictionary: Option<(usize, &[u8])>, page: &[u8]) {
        let offset = self.data.len() as u64;
        self.data.extend(dictionary.map_or(&[][..], |(_, bytes)| bytes).iter().chain(page));
        let chunk = self.chunk(column);
        chunk.dictionary = dictionary.map(|(entries, bytes)| (entries, Block::of(bytes)));
        chunk.pages[0].block = Block::of(page);
        chunk.place(offset);
    }

    pub fn sealed(self) -> Vec<u8> {
        self.sealed_with(|_, _| {})
    }

    /// `edit` may change each block of metadata. They are numbered as in the footer, which is last.
    pub fn sealed_with(self, mut edit: impl FnMut(usize, &mut Vec<u8>)) -> Vec<u8> {
        let Parts { data: mut file, mut columns, mut places, mut footer } = self;
        let stored = columns.iter_mut().flat_map(|column| &mut column.stored);
        for chunk in stored.flat_map(|stored| &mut stored.chunks).chain(&mut places) {
            let pages = chunk.pages.iter_mut().map(|page| &mut page.block);
            let dictionary = chunk.dictionary.iter_mut().map(|(_, block)| block);
            for block in pages.chain(dictionary).chain([&mut chunk.table]) {
                block.checksum = Block::of(bytes_at(&file, block)).checksum;
            }
            chunk.index.iter_mut().for_each(|index| seal_index(&mut file, index));
        }
        let blocks = columns.iter().map(Column::encode).chain([places::encode(&places)]);
        for (index, mut bytes) in blocks.enumerate() {
            edit(index, &mut bytes);
            footer.blocks[index] = Block { offset: file.len() as u64, ..Block::of(&bytes) };
            file.extend(bytes);
        }
        let mut bytes = footer.encode();
        edit(footer.blocks.len(), &mut bytes);
        [file, Trailer::encode(&bytes)].join(&bytes[..])
    }
}
