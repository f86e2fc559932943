//! One input file of any format: how it is opened, and how its rows are read.

use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use colfold_files::hive::Partition;
use colfold_format::Message;

use super::cfd;
use super::sniff::{HEAD_BYTES, InputFormat, refuse_binary, refuse_markup, sniff};
use super::typed::{TypedFile, TypedFormat};
use crate::csv::CsvFile;
use crate::error::Fault;
use crate::excel::sheet_as_text;
use crate::guard::guarded;
use crate::json::{JsonFile, is_json};
use crate::options::ReadOptions;
use crate::piece::Pieces;
use crate::stored::{InputBytes, Spool};
use crate::text::encoding::decode_declared;
use crate::text::file::{Syntax, TextFile};

/// Compression is undone this many times at most, since an archive can contain itself.
const MAX_COMPRESSION_LAYERS: usize = 3;

/// The largest window that `zstd --long` writes is 2 GiB.
const MAX_ZSTD_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

pub(super) enum Content {
    Typed(Box<TypedFile>),
    Colfold(SchemaRef),
    Csv(Box<CsvFile>),
    Json(JsonFile),
}

/// The content of a file whose format is known.
pub(super) enum Opening {
    Done(Content),
    /// Its columns depend on the other text files.
    Text(TextFile),
}

pub(super) struct InputSource<C = Content> {
    pub path: PathBuf,
    /// The size as given, before any decompression.
    pub bytes: u64,
    pub content: C,
    pub partitions: Vec<Partition>,
    /// The content's schema, if that has been brought in line with the other files.
    pub adjusted: Option<SchemaRef>,
    pub stored: InputBytes,
}

pub(super) fn store_stream(reader: impl Read, spool: &mut Spool) -> io::Result<InputBytes> {
    spool.store(|spool| io::copy(&mut BufReader::with_capacity(1 << 20, reader), spool).map(drop))
}

pub(super) fn store_path(path: &Path, spool: &mut Spool) -> io::Result<InputBytes> {
    let metadata = path.metadata()?;
    if metadata.is_file() {
        Ok(InputBytes::file(path, &metadata))
    } else {
        store_stream(std::fs::File::open(path)?, spool)
    }
}

impl InputSource<Opening> {
    /// An empty file gives `None`.
    pub fn open(
        path: &Path,
        stored: InputBytes,
        spool: &mut Spool,
        options: &ReadOptions,
        notes: &mut Vec<Message>,
    ) -> Result<Option<Self>, Fault> {
        let bytes = stored.len();
        let (stored, format) = decompress(stored, spool)?;
        let source = |content| {
            let (path, stored) = (path.to_owned(), stored.clone());
            Self { path, bytes, content, partitions: Vec::new(), adjusted: None, stored }
        };
        let mut remarks = Vec::new();
        let mut typed = |format| TypedFile::open(format, &stored, &mut remarks).map(Box::new);
        let content = match format {
            InputFormat::Parquet => Content::Typed(typed(TypedFormat::Parquet)?),
            InputFormat::ArrowFile => Content::Typed(typed(TypedFormat::ArrowFile)?),
            InputFormat::ArrowStream => Content::Typed(typed(TypedFormat::ArrowStream)?),
            InputFormat::Avro => Content::Typed(typed(TypedFormat::Avro)?),
            InputFormat::Colfold => Content::Colfold(cfd::read(path, stored.open()?, options)?.0),
            InputFormat::Workbook => {
                let sheet = guarded(|| sheet_as_text(&stored.open()?, spool, options, notes))?;
                let text = |stored| TextFile {
                    path: path.into(),
                    stored,
                    start: 0,
                    syntax: Syntax::Sheet,
                };
                return Ok(sheet.map(text).map(Opening::Text).map(source));
            }
            _ => {
                return Ok(open_text(path, &stored, spool, options)?
                    .map(Opening::Text)
                    .map(source));
            }
        };
        notes.extend(remarks.into_iter().map(Message::from));
        Ok(Some(source(Opening::Done(content))))
    }
}

fn open_text(
    path: &Path,
    stored: &InputBytes,
    spool: &mut Spool,
    options: &ReadOptions,
) -> Result<Option<TextFile>, Fault> {
    let (stored, start) = decode_declared(stored.clone(), options.encoding, spool)?;
    let head = stored.open()?.read_range(start, HEAD_BYTES)?;
    if head.len() < HEAD_BYTES && head.trim_ascii().is_empty() {
        return Ok(None);
    }
    if options.encoding.is_none() && options.separator.is_none() {
        refuse_binary(&head)?;
    }
    refuse_markup(&head)?;
    let syntax = if options.separator.is_none() && is_json(&head) {
        Syntax::Json
    } else {
        Syntax::Delimited
    };
    Ok(Some(TextFile { path: path.to_owned(), stored, start, syntax }))
}

impl Content {
    pub fn schema(&self) -> SchemaRef {
        match self {
            Content::Typed(file) => file.schema(),
            Content::Colfold(schema) => schema.clone(),
            Content::Csv(csv) => csv.schema(),
            Content::Json(json) => json.schema(),
        }
    }
}

impl InputSource {
    /// The columns that are text only for want of a value other than `""` and the like of `NA`.
    pub fn blank_columns(&self) -> &[usize] {
        match &self.content {
            Content::Csv(csv) => csv.blank_columns(),
            Content::Json(json) => json.blank_columns(),
            _ => &[],
        }
    }

    pub fn schema(&self) -> SchemaRef {
        self.adjusted.clone().unwrap_or_else(|| self.content.schema())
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

fn decompress(
    mut stored: InputBytes,
    spool: &mut Spool,
) -> Result<(InputBytes, InputFormat), Fault> {
    for _ in 0..=MAX_COMPRESSION_LAYERS {
        let file = stored.open()?;
        let (name, decoder): (_, Box<dyn Read>) = match sniff(&file.read_range(0, HEAD_BYTES)?)? {
            InputFormat::Gzip => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(file))),
            InputFormat::Zstd => {
                let mut decoder = zstd::Decoder::new(file)?;
                decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
                ("zstd", Box::new(decoder))
            }
            format => return Ok((stored, format)),
        };
        stored = store_stream(decoder, spool).map_err(|cause| match Fault::from(cause) {
            Fault::Io(cause) => Fault::new(format!("cannot decompress this {name} file: {cause}")),
            other => other,
        })?;
    }
    Err(Fault::new(format!("compressed more than {MAX_COMPRESSION_LAYERS} times over")))
}
