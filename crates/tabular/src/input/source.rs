//! One input file of any format: how it is opened, and how its rows are read.

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::cfd;
use super::sniff::{Format, HEAD_BYTES, refuse_markup, sniff};
use super::stored::{Spool, Stored};
use super::typed::{TypedFile, TypedFormat};
use crate::csv::CsvFile;
use crate::error::Fault;
use crate::json::{JsonFile, is_json};
use crate::options::ReadOptions;
use crate::text::encoding::to_utf8;
use colfold_files::hive::Partition;

/// Compression is undone this many times at most, since an archive can contain itself.
const MAX_COMPRESSION_LAYERS: usize = 3;

/// A batch, and the share of its file that has been read with it.
pub(crate) struct Piece {
    pub batch: RecordBatch,
    pub done: f64,
}

pub(crate) type Pieces = Box<dyn Iterator<Item = Result<Piece, Fault>> + Send>;

pub(super) enum Content {
    Typed(Box<TypedFile>),
    Colfold(SchemaRef),
    Csv(Box<CsvFile>),
    Json(Box<JsonFile>),
}

pub(super) struct Source {
    pub path: PathBuf,
    /// The size as given, before any decompression.
    pub bytes: u64,
    pub content: Content,
    pub partitions: Vec<Partition>,
    pub notes: Vec<String>,
    stored: Stored,
}

pub(super) fn store_stream(reader: impl Read, spool: &mut Spool) -> io::Result<Stored> {
    spool.store(|spool| io::copy(&mut BufReader::with_capacity(1 << 20, reader), spool).map(drop))
}

pub(super) fn store_path(path: &Path, spool: &mut Spool) -> io::Result<Stored> {
    let metadata = path.metadata()?;
    if metadata.is_file() {
        Ok(Stored::file(path, &metadata))
    } else {
        store_stream(std::fs::File::open(path)?, spool)
    }
}

impl Source {
    /// Reads what the schema needs, which for text is everything. An empty file gives `None`.
    pub fn open(
        path: &Path,
        stored: Stored,
        spool: &mut Spool,
        options: &ReadOptions,
    ) -> Result<Option<Self>, Fault> {
        let bytes = stored.len();
        let mut notes = Vec::new();
        let (mut stored, format) = decompress(stored, spool)?;
        let mut typed = |format| TypedFile::open(format, &stored, &mut notes).map(Box::new);
        let content = match format {
            Format::Parquet => Content::Typed(typed(TypedFormat::Parquet)?),
            Format::ArrowFile => Content::Typed(typed(TypedFormat::ArrowFile)?),
            Format::ArrowStream => Content::Typed(typed(TypedFormat::ArrowStream)?),
            Format::Colfold => Content::Colfold(cfd::read(path, stored.open()?, options)?.0),
            _ => {
                let start;
                (stored, start) = to_utf8(stored, spool, options, &mut notes)?;
                let file = stored.open()?;
                let head = file.read_range(start, HEAD_BYTES)?;
                if head.len() < HEAD_BYTES && head.trim_ascii().is_empty() {
                    return Ok(None);
                }
                refuse_markup(&head)?;
                if options.delimiter.is_none() && is_json(&head) {
                    Content::Json(Box::new(JsonFile::scan(&file, start, options, &mut notes)?))
                } else {
                    Content::Csv(Box::new(CsvFile::scan(&file, start, options, &mut notes)?))
                }
            }
        };
        Ok(Some(Self {
            path: path.to_owned(),
            bytes,
            content,
            partitions: Vec::new(),
            notes,
            stored,
        }))
    }

    pub fn schema(&self) -> SchemaRef {
        match &self.content {
            Content::Typed(file) => file.schema(),
            Content::Colfold(schema) => schema.clone(),
            Content::Csv(csv) => csv.schema(),
            Content::Json(json) => json.schema(),
        }
    }

    pub fn is_text(&self) -> bool {
        matches!(self.content, Content::Csv(_) | Content::Json(_))
    }

    pub fn read(&self, options: &Arc<ReadOptions>) -> Result<Pieces, Fault> {
        let file = self.stored.open()?;
        Ok(match &self.content {
            Content::Typed(typed) => typed.read(options)?,
            Content::Csv(csv) => csv.read(file, options.clone()),
            Content::Json(json) => json.read(file, options.clone()),
            Content::Colfold(_) => cfd::read(&self.path, file, options)?.1,
        })
    }

    pub fn check_unchanged(&self) -> Result<(), Fault> {
        Ok(self.stored.open().map(drop)?)
    }
}

fn decompress(mut stored: Stored, spool: &mut Spool) -> Result<(Stored, Format), Fault> {
    for _ in 0..=MAX_COMPRESSION_LAYERS {
        let file = stored.open()?;
        let (name, decoder): (_, Box<dyn Read>) = match sniff(&file.read_range(0, HEAD_BYTES)?)? {
            Format::Gzip => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(file))),
            Format::Zstd => ("zstd", Box::new(zstd::Decoder::new(file)?)),
            format => return Ok((stored, format)),
        };
        stored = store_stream(decoder, spool)
            .map_err(|cause| Fault::new(format!("cannot decompress this {name} file: {cause}")))?;
    }
    Err(Fault::new(format!("compressed more than {MAX_COMPRESSION_LAYERS} times over")))
}
