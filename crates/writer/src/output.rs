//! Lays segments out in the sink, and ends the file with its metadata.

use std::io::Write;

use arrow::array::ArrayRef;
use colfold_format::layout::{
    Block, Chunk, Column, Footer, HEADER, Segment, Settings, Stored, Trailer, places,
};
use colfold_format::types::{Leaf, leaves_of};

use crate::encode::{EncodedChunk, EncodedSegment};
use crate::intake::LeafSchema;
use crate::{Error, Plan, Result};

pub struct FileBuilder<'a> {
    sink: &'a mut (dyn Write + Send),
    /// What errors call the sink.
    name: &'a str,
    written: u64,
    segments: Vec<Segment>,
    leaves: Vec<Stored>,
    places: Vec<Chunk>,
}

impl<'a> FileBuilder<'a> {
    /// `categories` has an entry for each leaf.
    pub fn start(
        sink: &'a mut (dyn Write + Send),
        name: &'a str,
        categories: Vec<Option<ArrayRef>>,
    ) -> Result<Self> {
        let leaves = categories
            .into_iter()
            .map(|categories| Stored { categories, chunks: Vec::new() })
            .collect();
        let mut output = FileBuilder {
            sink,
            name,
            written: 0,
            segments: Vec::new(),
            leaves,
            places: Vec::new(),
        };
        output.write(&HEADER)?;
        Ok(output)
    }

    fn failed(&self, source: std::io::Error) -> Error {
        Error::Io { context: format!("cannot write {}", self.name), source }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.written += bytes.len() as u64;
        self.sink.write_all(bytes).map_err(|error| self.failed(error))
    }

    fn place(&mut self, EncodedChunk { mut chunk, blocks, .. }: EncodedChunk) -> Result<Chunk> {
        chunk.place(self.written);
        blocks.iter().try_for_each(|bytes| self.write(bytes))?;
        Ok(chunk)
    }

    pub fn append(&mut self, encoded: EncodedSegment) -> Result<()> {
        self.segments.push(encoded.segment);
        for (leaf, encoded) in encoded.leaves.into_iter().enumerate() {
            let chunk = self.place(encoded)?;
            self.leaves[leaf].chunks.push(chunk);
        }
        let places = encoded.places.map(|places| self.place(places)).transpose()?;
        self.places.extend(places);
        Ok(())
    }

    /// Returns the size of the file.
    pub fn finish(mut self, shape: &LeafSchema, plan: &Plan, settings: Settings) -> Result<u64> {
        let (mut metadata, mut blocks) = (Vec::new(), Vec::new());
        let features_of = |(stored, leaf): (&Stored, &Leaf)| {
            stored.chunks.iter().fold(0, |all, chunk| all | chunk.features(leaf.parent.is_some()))
        };
        let features = self.leaves.iter().zip(&shape.leaves).map(features_of).fold(0, |a, b| a | b);
        let mut stored = std::mem::take(&mut self.leaves).into_iter();
        let columns = shape.schema.fields().iter().map(|field| {
            let leaves = leaves_of(field);
            Column {
                field: field.clone(),
                stored: stored.by_ref().take(leaves.len()).collect(),
                leaves,
            }
            .encode()
        });
        for bytes in columns.chain([places::encode(&self.places)]) {
            blocks
                .push(Block { offset: self.written + metadata.len() as u64, ..Block::of(&bytes) });
            metadata.extend(bytes);
        }
        let footer = Footer {
            features,
            segments: std::mem::take(&mut self.segments),
            names: shape.schema.fields().iter().map(|field| field.name().clone()).collect(),
            first_leaves: shape.first_leaves.clone(),
            blocks,
            metadata: shape
                .schema
                .metadata()
                .iter()
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect(),
            order: plan.order.clone(),
            candidates: plan.candidates.clone(),
            indexed: shape.indexed.clone(),
            settings,
        }
        .encode();
        if footer.len() > colfold_codec::MAX_STREAM_BYTES {
            return Err(Error::Limit(
                "the schema's names and metadata take more than 2 GiB".into(),
            ));
        }
        self.write(&[metadata, Trailer::encode(&footer)].join(&footer[..]))?;
        self.sink.flush().map_err(|error| self.failed(error))?;
        Ok(self.written)
    }
}
