//! Encodes one column of a row group in several ways, and keeps the smallest.

use std::collections::HashSet;
use std::io;
use std::sync::Arc;

use arrow::array::ArrayRef;
use arrow::datatypes::{FieldRef, Schema, SchemaRef};
use colfold_tabular::parquet_types::holds_dictionary;
use parquet::arrow::ArrowSchemaConverter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::{Compression, Encoding, Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::SchemaDescriptor;
use rayon::prelude::*;

/// Long pages give zstd more to match against, and these still leave eight to a row group for
/// readers to skip.
const PAGE_ROWS: usize = 1 << 17;
const DICTIONARY_BYTES: usize = 16 << 20;
/// A style is tried again on the next row group if it came within this factor of the best. All
/// are, once the bytes to a row have moved by this factor.
const CLOSE: f64 = 1.15;

/// A way to encode a column, whatever its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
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

impl Style {
    pub const ALL: &[Style] =
        &[Style::Usual, Style::Dictionary, Style::Plain, Style::Delta, Style::Split];

    /// What stands in for a dictionary, or `None` if the style doesn't suit the type. Integers
    /// aren't split by byte, which is a recent addition to Parquet that many readers refuse.
    fn encoding(self, physical: Type) -> Option<Encoding> {
        match (self, physical) {
            (Style::Usual | Style::Dictionary | Style::Plain, _) => Some(Encoding::PLAIN),
            (Style::Delta, Type::INT32 | Type::INT64) => Some(Encoding::DELTA_BINARY_PACKED),
            (Style::Delta, Type::BYTE_ARRAY) => Some(Encoding::DELTA_BYTE_ARRAY),
            (Style::Split, Type::BYTE_ARRAY) => Some(Encoding::DELTA_LENGTH_BYTE_ARRAY),
            (Style::Split, Type::FLOAT | Type::DOUBLE) => Some(Encoding::BYTE_STREAM_SPLIT),
            (Style::Split, Type::BOOLEAN) => Some(Encoding::RLE),
            (Style::Delta | Style::Split, _) => None,
        }
    }
}

/// Encodes the successive row groups of one top-level column.
pub struct ColumnEncoder {
    /// Holds only this column.
    schema: SchemaRef,
    leaves: SchemaDescriptor,
    compression: Compression,
    styles: Vec<Style>,
    /// The styles that came close when all were last tried, and the bytes to a row then.
    shortlist: Option<(Vec<Style>, f64)>,
}

impl ColumnEncoder {
    /// `styles` must include [`Style::Usual`].
    pub fn new(field: &FieldRef, compression: Compression, styles: &[Style]) -> Result<Self> {
        let schema = Arc::new(Schema::new([field.clone()]));
        let leaves = ArrowSchemaConverter::new().convert(&schema)?;
        // Arrow's C++ reader fills a dictionary array only from plain or dictionary pages. And
        // encodings are set by path, which can't tell two struct fields of one name apart.
        let paths: HashSet<_> = leaves.columns().iter().map(|leaf| leaf.path()).collect();
        let only_plain = holds_dictionary(field.data_type()) || paths.len() < leaves.num_columns();
        let mut styles = styles.to_vec();
        styles.retain(|style| !(only_plain && matches!(style, Style::Delta | Style::Split)));
        Ok(ColumnEncoder { schema, leaves, compression, styles, shortlist: None })
    }

    /// One chunk for each leaf of the column.
    pub fn encode(&mut self, arrays: &[&ArrayRef]) -> Result<Vec<ArrowColumnChunk>> {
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
        let came_close = |trial: &&Trial| {
            trial.chunks.iter().zip(&least).any(|(chunk, &least)| {
                chunk.as_ref().is_some_and(|chunk| bytes(chunk) as f64 <= least as f64 * CLOSE)
            })
        };
        let close = trials.iter().filter(came_close).map(|trial| trial.style).collect();
        self.shortlist = Some((close, least.iter().sum::<u64>() as f64 / rows));
        self.smallest(trials)
    }

    fn try_styles(&self, styles: &[Style], arrays: &[&ArrayRef]) -> Result<Vec<Trial>> {
        styles.par_iter().map(|&style| self.try_style(style, arrays)).collect()
    }

    fn try_style(&self, style: Style, arrays: &[&ArrayRef]) -> Result<Trial> {
        let mut properties = WriterProperties::builder().set_compression(self.compression);
        if style != Style::Usual {
            properties = properties
                .set_data_page_row_count_limit(PAGE_ROWS)
                .set_dictionary_page_size_limit(DICTIONARY_BYTES)
                .set_dictionary_enabled(style == Style::Dictionary);
        }
        let mut suited = Vec::new();
        for leaf in self.leaves.columns() {
            let encoding = style.encoding(leaf.physical_type());
            suited.push(encoding.is_some());
            if let Some(encoding) = encoding {
                properties = properties.set_column_encoding(leaf.path().clone(), encoding);
            }
        }
        // Column writers take their settings from a file, though their chunks can go in any.
        let root = self.leaves.root_schema_ptr();
        let file = SerializedFileWriter::new(io::sink(), root, Arc::new(properties.build()))?;
        let factory = ArrowRowGroupWriterFactory::try_new(&file, self.schema.clone())?;
        let writers = factory.create_column_writers(0)?.into_iter().zip(suited);
        let mut writers: Vec<_> = writers.map(|(writer, suits)| suits.then_some(writer)).collect();
        for array in arrays {
            for (leaf, writer) in
                compute_leaves(self.schema.field(0), array)?.iter().zip(&mut writers)
            {
                if let Some(writer) = writer {
                    writer.write(leaf)?;
                }
            }
        }
        let chunks = writers.into_iter().map(|writer| writer.map(|w| w.close()).transpose());
        Ok(Trial { style, chunks: chunks.collect::<Result<_>>()? })
    }

    /// For each leaf, the bytes of its smallest chunk.
    fn least_bytes(&self, trials: &[Trial]) -> Vec<u64> {
        let sizes = |leaf: usize| trials.iter().flat_map(move |t| &t.chunks[leaf]).map(bytes);
        (0..self.leaves.num_columns()).map(|leaf| sizes(leaf).min().unwrap_or(0)).collect()
    }

    fn smallest(&self, mut trials: Vec<Trial>) -> Result<Vec<ArrowColumnChunk>> {
        let chunks = (0..self.leaves.num_columns()).map(|leaf| {
            let tried = trials.iter_mut().filter_map(|trial| trial.chunks[leaf].take());
            tried.min_by_key(bytes).ok_or_else(|| ParquetError::General("no encoding suits".into()))
        });
        chunks.collect()
    }
}

/// A column in one style, with `None` for the leaves that the style doesn't suit.
struct Trial {
    style: Style,
    chunks: Vec<Option<ArrowColumnChunk>>,
}

fn bytes(chunk: &ArrowColumnChunk) -> u64 {
    chunk.close().bytes_written
}
