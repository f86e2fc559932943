//! A temporary file of compressed pieces.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use colfold_codec::{Codec, Cursor, Selector};
use colfold_format::Within;
use colfold_format::layout::Block;
use colfold_format::types::{Flat, Leaf, LeafArray};
use rayon::prelude::*;

use crate::intake::{LeafBatch, LeafSchema};
use crate::profile::{LeafValues, SegmentValues};
use crate::{Error, Result, WriteOptions};

/// The file has no name, so it is gone when the process is, however that ends.
pub struct SpillFile {
    file: Mutex<File>,
    folder: PathBuf,
}

/// Where a piece is in the spool.
#[derive(Clone)]
pub struct SpilledBatch {
    pub rows: usize,
    /// That of the piece, once it is loaded.
    pub cost: usize,
    offset: u64,
    /// The bytes of the list of leaves, which the leaves' own bytes follow.
    index_len: usize,
}

/// A leaf's number of values, its length and its checksum.
const INDEX_ENTRY: usize = 24;

impl SpillFile {
    pub fn create(options: &WriteOptions) -> Result<SpillFile> {
        let folder = options.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        match tempfile::tempfile_in(&folder) {
            Ok(file) => Ok(SpillFile { file: Mutex::new(file), folder }),
            Err(source) => Err(failed(&folder, source)),
        }
    }

    fn with_file<T>(&self, act: impl FnOnce(&mut File) -> io::Result<T>) -> Result<T> {
        act(&mut self.file.lock().unwrap_or_else(PoisonError::into_inner))
            .map_err(|source| failed(&self.folder, source))
    }

    fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        self.with_file(|file| {
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes))
        })?;
        Ok(bytes)
    }

    /// Stores some rows, given as the values of each leaf.
    pub fn store(
        &self,
        shape: &LeafSchema,
        rows: usize,
        leaves: impl Iterator<Item = Flat>,
    ) -> Result<SpilledBatch> {
        let selector = Selector::fast().without(Codec::ALL);
        let (mut index, mut bytes, mut sizes) = (Vec::new(), Vec::new(), Vec::new());
        for (flat, leaf) in leaves.zip(&shape.leaves) {
            let encoded = flat.draft(&selector).finish();
            let start = bytes.len();
            match &flat {
                Flat::Text { values, .. } => {
                    sizes.push((flat.len(), values.data().len()));
                    bytes.push(1);
                    bytes.extend(lz4_flex::compress_prepend_size(&encoded));
                }
                Flat::Ints { .. } => {
                    sizes.push((
                        flat.len(),
                        flat.len()
                            * leaf
                                .data_type
                                .primitive_width()
                                .filter(|&width| width > 8)
                                .unwrap_or(0),
                    ));
                    bytes.push(0);
                    bytes.extend(encoded);
                }
            }
            let block = Block::of(&bytes[start..]);
            index.extend(
                [flat.len() as u64, block.len, block.checksum.into()]
                    .map(u64::to_le_bytes)
                    .as_flattened(),
            );
        }
        let offset = self.with_file(|file| {
            let offset = file.seek(SeekFrom::End(0))?;
            file.write_all(&index).and_then(|()| file.write_all(&bytes)).map(|()| offset)
        })?;
        Ok(SpilledBatch {
            rows,
            cost: LeafBatch::cost(rows, sizes.into_iter()),
            offset,
            index_len: index.len(),
        })
    }

    /// Stores pieces, joining small ones up to a cost of `most`.
    pub fn store_pieces(
        &self,
        shape: &LeafSchema,
        pieces: &[LeafBatch],
        most: usize,
    ) -> Result<Vec<SpilledBatch>> {
        let (mut rows, mut cost) = (0, 0);
        let joined = pieces.chunk_by(|before, next| {
            (rows, cost) = (rows + before.rows, cost + before.cost);
            let joins = rows + next.rows <= 1 << 16 && cost + next.cost <= most;
            (rows, cost) = if joins { (rows, cost) } else { (0, 0) };
            joins
        });
        let store = |pieces: &[LeafBatch]| {
            let flat = |leaf: usize| {
                Flat::of(
                    shape.leaves[leaf].kind,
                    &Vec::from_iter(pieces.iter().map(|piece| piece.leaves[leaf].clone())),
                )
            };
            self.store(
                shape,
                pieces.iter().map(|piece| piece.rows).sum(),
                (0..shape.leaves.len()).map(flat),
            )
        };
        joined.collect::<Vec<_>>().into_par_iter().map(store).collect()
    }

    /// Some leaves of one piece, each as `finish` makes it of its values.
    fn load_with<T>(
        &self,
        shape: &LeafSchema,
        piece: &SpilledBatch,
        leaves: impl Iterator<Item = usize>,
        finish: impl Fn(Flat, &Leaf) -> colfold_codec::Result<T>,
    ) -> Result<Vec<T>> {
        let index = self.read(piece.offset, piece.index_len)?;
        let mut offset = piece.offset + index.len() as u64;
        let entry = |entry: &[u8; INDEX_ENTRY]| {
            let [values, len, checksum] =
                [0, 1, 2].map(|word| u64::from_le_bytes(entry.as_chunks().0[word]));
            offset += len;
            (values as usize, Block { offset: offset - len, len, checksum: checksum as u32 })
        };
        let entries: Vec<(usize, Block)> = index.as_chunks().0.iter().map(entry).collect();
        let load = |leaf: usize| {
            let ((values, block), leaf) = (entries[leaf], &shape.leaves[leaf]);
            let bytes = self.read(block.offset, block.len as usize)?;
            let decode = || {
                block.check(&bytes)?;
                let text = (bytes[0] == 1)
                    .then(|| lz4_flex::decompress_size_prepended(&bytes[1..]))
                    .transpose();
                let text =
                    text.map_err(|_| colfold_codec::Error::Invalid("its text is malformed"))?;
                Flat::decode(
                    &mut Cursor::new(text.as_deref().unwrap_or(&bytes[1..])),
                    leaf.kind,
                    values,
                )
            };
            decode()
                .and_then(|flat| finish(flat, leaf))
                .within(|| format!("a temporary file in {}", self.folder.display()))
        };
        leaves.map(load).collect()
    }

    /// Some leaves of one piece.
    pub fn load_leaves(
        &self,
        shape: &LeafSchema,
        piece: &SpilledBatch,
        leaves: impl Iterator<Item = usize>,
    ) -> Result<Vec<LeafArray>> {
        self.load_with(shape, piece, leaves, |flat, leaf| {
            flat.into_array(&leaf.data_type).map(LeafArray::of)
        })
    }

    /// One piece, without codes.
    pub fn load_values<'a>(
        &self,
        shape: &'a LeafSchema,
        piece: &SpilledBatch,
    ) -> Result<SegmentValues<'a>> {
        let columns = self.load_with(shape, piece, 0..shape.leaves.len(), |flat, _| {
            Ok(LeafValues::Plain(flat))
        })?;
        Ok(SegmentValues { shape, rows: piece.rows, columns })
    }

    pub fn load<'a>(
        &self,
        shape: &LeafSchema,
        pieces: impl IntoParallelIterator<Item = &'a SpilledBatch>,
    ) -> Result<Vec<LeafBatch>> {
        let load = |piece: &SpilledBatch| {
            Ok(LeafBatch::new(piece.rows, self.load_leaves(shape, piece, 0..shape.leaves.len())?))
        };
        pieces.into_par_iter().map(load).collect()
    }
}

fn failed(folder: &std::path::Path, source: io::Error) -> Error {
    Error::in_temp_dir(format!("cannot spill to {}", folder.display()))(source)
}
