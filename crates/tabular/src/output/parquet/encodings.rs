//! Encodes one column of a row group in several ways, and keeps the smallest.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{DataType, Schema};
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Encoding, Type, ZstdLevel};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::ColumnDescPtr;
use rayon::prelude::*;

use super::physical::{Packing, PhysicalColumn};
use crate::error::Fault;
use crate::types::nested::leaf_fields;

pub const ZSTD_LEVEL: i32 = 3;
/// Long pages give zstd more to match against, and these still leave eight to a row group for
/// readers to skip.
pub const PAGE_ROWS: usize = 1 << 17;
const DICTIONARY_BYTES: usize = 16 << 20;
/// A style is tried again on the next row group if it came within this factor of the best. All
/// are, once the bytes to a row have moved by this factor.
const CLOSE: f64 = 1.15;

pub fn zstd() -> Result<Compression> {
    Ok(Compression::ZSTD(ZstdLevel::try_new(ZSTD_LEVEL)?))
}

/// A way to encode a column, whatever its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EncodingStyle {
    /// As Parquet writers do unless told otherwise: short pages and a dictionary of up to 1 MiB.
    Usual,
    Dictionary,
    Plain,
    /// Integers as differences, and text as what differs from the value before.
    Delta,
    /// Like with like: the lengths of texts apart from their bytes, floats by byte position, and
    /// booleans as runs.
    Split,
}

impl EncodingStyle {
    pub const ALL: &[EncodingStyle] = &[
        EncodingStyle::Usual,
        EncodingStyle::Dictionary,
        EncodingStyle::Plain,
        EncodingStyle::Delta,
        EncodingStyle::Split,
    ];

    /// What stands in for a dictionary, or `None` if the style doesn't suit the type. Integers
    /// aren't split by byte, which is a recent addition to Parquet that many readers refuse.
    fn encoding(self, physical: Type) -> Option<Encoding> {
        match (self, physical) {
            (EncodingStyle::Usual | EncodingStyle::Dictionary | EncodingStyle::Plain, _) => {
                Some(Encoding::PLAIN)
            }
            (EncodingStyle::Delta, Type::INT32 | Type::INT64) => {
                Some(Encoding::DELTA_BINARY_PACKED)
            }
            (EncodingStyle::Delta, Type::BYTE_ARRAY) => Some(Encoding::DELTA_BYTE_ARRAY),
            (EncodingStyle::Split, Type::BYTE_ARRAY) => Some(Encoding::DELTA_LENGTH_BYTE_ARRAY),
            (EncodingStyle::Split, Type::FLOAT | Type::DOUBLE) => Some(Encoding::BYTE_STREAM_SPLIT),
            (EncodingStyle::Split, Type::BOOLEAN) => Some(Encoding::RLE),
            (EncodingStyle::Delta | EncodingStyle::Split, _) => None,
        }
    }
}

/// Encodes the successive row groups of one top-level column.
pub struct ColumnEncoder {
    column: PhysicalColumn,
    compression: Compression,
    styles: Vec<EncodingStyle>,
    /// The styles that came close when all were last tried, and the bytes to a row then.
    shortlist: Option<(Vec<EncodingStyle>, f64)>,
}

impl ColumnEncoder {
    /// `styles` must include [`EncodingStyle::Usual`].
    pub fn new(column: PhysicalColumn, compression: Compression, styles: &[EncodingStyle]) -> Self {
        let (leaves, fields) = (&column.encoded, leaf_fields(std::slice::from_ref(&column.packed)));
        let has_dictionary =
            fields.iter().any(|it| matches!(it.data_type(), DataType::Dictionary(..)));
        // Arrow's C++ reader fills a dictionary array only from plain or dictionary pages. And
        // encodings are set by path, which can't tell two struct fields of one name apart.
        let paths: HashSet<_> = leaves.columns().iter().map(|leaf| leaf.path()).collect();
        let only_plain = has_dictionary || paths.len() < leaves.num_columns();
        let mut styles = styles.to_vec();
        styles.retain(|style| {
            !(only_plain && matches!(style, EncodingStyle::Delta | EncodingStyle::Split))
        });
        ColumnEncoder { column, compression, styles, shortlist: None }
    }

    pub fn first_leaf(&self) -> ColumnDescPtr {
        self.column.declared.column(0)
    }

    /// One chunk for each leaf of the column.
    pub fn encode(&mut self, arrays: &[&ArrayRef]) -> Result<Vec<ArrowColumnChunk>, Fault> {
        let arrays = arrays.iter().map(|array| self.column.pack(array));
        let mut chunks = self.encode_packed(&arrays.collect::<Result<Vec<_>, _>>()?)?;
        for (chunk, declared) in chunks.iter_mut().zip(self.column.declared.columns()) {
            let metadata = &mut chunk.close_mut().metadata;
            if metadata.column_descr() != declared.as_ref() {
                *metadata = redeclared(metadata, declared)?;
            }
        }
        Ok(chunks)
    }

    fn encode_packed(&mut self, arrays: &[ArrayRef]) -> Result<Vec<ArrowColumnChunk>> {
        let rows = arrays.iter().map(|array| array.len()).sum::<usize>().max(1) as f64;
        let mut trials = Vec::new();
        if let Some((styles, row_bytes)) = &self.shortlist {
            trials = self.try_styles(styles, arrays)?;
            let change = self.least_bytes(&trials).iter().sum::<u64>() as f64 / rows / row_bytes;
            if (1.0 / CLOSE..=CLOSE).contains(&change) {
                return self.smallest(trials);
            }
        }
        let mut others = self.styles.clone();
        others.retain(|&style| trials.iter().all(|trial| trial.style != style));
        trials.extend(self.try_styles(&others, arrays)?);

        let least = self.least_bytes(&trials);
        let came_close = |trial: &&EncodingTrial| {
            trial.chunks.iter().zip(&least).any(|(chunk, &least)| {
                chunk.as_ref().is_some_and(|chunk| bytes(chunk) as f64 <= least as f64 * CLOSE)
            })
        };
        let close = trials.iter().filter(came_close).map(|trial| trial.style).collect();
        self.shortlist = Some((close, least.iter().sum::<u64>() as f64 / rows));
        self.smallest(trials)
    }

    fn try_styles(
        &self,
        styles: &[EncodingStyle],
        arrays: &[ArrayRef],
    ) -> Result<Vec<EncodingTrial>> {
        styles.par_iter().map(|&style| self.try_style(style, arrays)).collect()
    }

    fn try_style(&self, style: EncodingStyle, arrays: &[ArrayRef]) -> Result<EncodingTrial> {
        let mut properties = WriterProperties::builder().set_compression(self.compression);
        if style != EncodingStyle::Usual {
            properties = properties
                .set_data_page_row_count_limit(PAGE_ROWS)
                .set_dictionary_page_size_limit(DICTIONARY_BYTES)
                .set_dictionary_enabled(style == EncodingStyle::Dictionary);
        }
        let mut suited = Vec::new();
        for (leaf, packing) in self.column.encoded.columns().iter().zip(&self.column.packings) {
            // The least and the greatest of packed bytes are not those of the values.
            if matches!(packing, Some(Packing::Int96(_) | Packing::WideInt(_))) {
                properties = properties
                    .set_column_statistics_enabled(leaf.path().clone(), EnabledStatistics::None);
            }
            let encoding = style.encoding(leaf.physical_type());
            suited.push(encoding.is_some());
            if let Some(encoding) = encoding {
                properties = properties.set_column_encoding(leaf.path().clone(), encoding);
            }
        }
        // Column writers take their settings from a file, though their chunks can go in any.
        let root = self.column.encoded.root_schema_ptr();
        let file = SerializedFileWriter::new(io::sink(), root, Arc::new(properties.build()))?;
        let schema = Arc::new(Schema::new([self.column.packed.clone()]));
        let factory = ArrowRowGroupWriterFactory::try_new(&file, schema)?;
        let writers = factory.create_column_writers(0)?.into_iter().zip(suited);
        let mut writers: Vec<_> = writers.map(|(writer, suits)| suits.then_some(writer)).collect();
        for array in arrays {
            for (leaf, writer) in
                compute_leaves(&self.column.packed, array)?.iter().zip(&mut writers)
            {
                if let Some(writer) = writer {
                    writer.write(leaf)?;
                }
            }
        }
        let chunks = writers.into_iter().map(|writer| writer.map(|w| w.close()).transpose());
        Ok(EncodingTrial { style, chunks: chunks.collect::<Result<_>>()? })
    }

    /// For each leaf, the bytes of its smallest chunk.
    fn least_bytes(&self, trials: &[EncodingTrial]) -> Vec<u64> {
        let sizes = |leaf: usize| trials.iter().flat_map(move |t| &t.chunks[leaf]).map(bytes);
        (0..self.column.encoded.num_columns()).map(|leaf| sizes(leaf).min().unwrap_or(0)).collect()
    }

    fn smallest(&self, mut trials: Vec<EncodingTrial>) -> Result<Vec<ArrowColumnChunk>> {
        let chunks = (0..self.column.encoded.num_columns()).map(|leaf| {
            let tried = trials.iter_mut().filter_map(|trial| trial.chunks[leaf].take());
            tried.min_by_key(bytes).ok_or_else(|| ParquetError::General("no encoding suits".into()))
        });
        chunks.collect()
    }
}

/// A column in one style, with `None` for the leaves that the style doesn't suit.
struct EncodingTrial {
    style: EncodingStyle,
    chunks: Vec<Option<ArrowColumnChunk>>,
}

/// The metadata of the same pages, as those of another type of leaf.
fn redeclared(own: &ColumnChunkMetaData, leaf: &ColumnDescPtr) -> Result<ColumnChunkMetaData> {
    ColumnChunkMetaData::builder(leaf.clone())
        .set_compression_codec(own.compression_codec())
        .set_encodings_mask(*own.encodings_mask())
        .set_page_encoding_stats(own.page_encoding_stats().cloned().unwrap_or_default())
        .set_num_values(own.num_values())
        .set_total_compressed_size(own.compressed_size())
        .set_total_uncompressed_size(own.uncompressed_size())
        .set_dictionary_page_offset(own.dictionary_page_offset())
        .set_data_page_offset(own.data_page_offset())
        .build()
}

fn bytes(chunk: &ArrowColumnChunk) -> u64 {
    chunk.close().bytes_written
}
