//! Files, folders and pipes as one table.
//!
//! Opening goes `walk` (which files), `sniff` (which format), `source` (each one's columns),
//! `sidecar` (which only describe the table), `together` (the text files, decided as one),
//! then `schema` (the columns of all). Reading is `batches`.

mod avro;
mod batches;
mod cfd;
mod convert;
mod ipc;
mod metadata;
mod notes;
mod parquet;
mod reconcile;
mod schema;
mod sidecar;
mod sniff;
mod source;
mod together;
mod typed;
mod unify;
mod walk;

use std::fmt;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use colfold_files::hive;

pub use batches::{BytesRead, InputBatches};
use sidecar::{Listed, without_sidecars};
use source::{Content, InputSource, Opening, store_path, store_stream};

use crate::error::{Error, Fault, Result};
use crate::note::{Note, without_repeats};
use crate::options::ReadOptions;
use crate::stored::{InputBytes, Spool};

const EMPTY: &str = "the file is empty";

/// A table made of one or more files, which can be read any number of times.
///
/// Work runs on the current rayon pool. Clones are cheap.
#[derive(Clone)]
pub struct Input {
    schema: SchemaRef,
    sources: Arc<[InputSource]>,
    notes: Arc<[Note]>,
    options: Arc<ReadOptions>,
}

impl Input {
    /// Opens files, folders, and `-` for standard input.
    ///
    /// Text is read to its end here, so its notes and nearly all of its errors are known
    /// before the first batch.
    pub fn open(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self> {
        let paths: Vec<&Path> = paths.iter().map(AsRef::as_ref).collect();
        let stdin = Path::new("-");
        if paths.iter().filter(|&&path| path == stdin).count() > 1 {
            return Err(Error::Usage("standard input (-) can be given only once".into()));
        }
        options.check()?;
        let mut spool = Spool::new(options.temp_dir.as_deref(), options.budget());
        let (mut listed, mut notes) = (Vec::new(), Vec::new());
        let files = walk::find_files(&paths, &mut notes)?;
        for found in &files {
            let (path, stored) = if found.path == stdin {
                (Path::new("standard input"), store_stream(io::stdin().lock(), &mut spool))
            } else {
                (found.path.as_path(), store_path(&found.path, &mut spool))
            };
            let source = match open_source(path, stored, &mut spool, options, &mut notes) {
                Ok(Some(source)) => {
                    Ok(InputSource { partitions: hive::parse(&found.partition_folders), ..source })
                }
                Ok(None) if found.walked => {
                    notes.push(Note::new(path, "skipped, as it is empty"));
                    continue;
                }
                Ok(None) => return Err(Fault::new(EMPTY).in_file(path)),
                // A file that can't be read may only describe the others.
                Err(error @ Error::Input { .. }) if found.walked => Err(error),
                Err(error) => return Err(error),
            };
            listed.push(Listed { path, walked: found.walked, source });
        }
        let sources = without_sidecars(listed, options, &mut notes)?;
        match paths.first() {
            None => Err(Error::Usage("no input was given".into())),
            Some(path) if sources.is_empty() => {
                Err(Fault::new("every file in the folder is empty").in_file(path))
            }
            Some(_) => Self::assemble(sources, spool, notes, options),
        }
    }

    /// Opens a stream of any format, which messages call `name`. It is copied to the
    /// temporary folder first.
    pub fn from_reader(name: &str, reader: impl Read, options: &ReadOptions) -> Result<Self> {
        options.check()?;
        let (path, mut notes) = (Path::new(name), Vec::new());
        let mut spool = Spool::new(options.temp_dir.as_deref(), options.budget());
        let stored = store_stream(reader, &mut spool);
        let source = open_source(path, stored, &mut spool, options, &mut notes)?;
        let source = source.ok_or_else(|| Fault::new(EMPTY).in_file(path))?;
        Self::assemble(vec![source], spool, notes, options)
    }

    fn assemble(
        sources: Vec<InputSource<Opening>>,
        mut spool: Spool,
        mut notes: Vec<Note>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let mut sources = together::open_text_files(sources, &mut spool, options, &mut notes)?;
        let schema = schema::settle(&mut sources, options, &mut notes)?;
        notes.extend(notes::absent_columns(&sources, &schema));
        Ok(Self {
            schema,
            sources: sources.into(),
            notes: without_repeats(notes).into(),
            options: Arc::new(options.clone()),
        })
    }

    /// The schema of every batch. For Parquet, Arrow and `.cfd` files that all have the
    /// same schema, it is that schema, metadata included.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// What was skipped or decided.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// The size of all files as given, before any decompression.
    pub fn total_bytes(&self) -> u64 {
        self.sources.iter().map(|source| source.bytes).sum()
    }

    /// Reads each Parquet file both as batches and as raw values, and says where the two differ.
    pub fn audit(&self) -> Result<Option<String>> {
        for source in self.sources.iter() {
            let Content::Typed(file) = &source.content else { continue };
            if let Some(leaf) = file.audit(&self.options).map_err(|it| it.in_file(&source.path))? {
                let path = source.path.display();
                return Ok(Some(format!(
                    "{path} holds more in column {leaf:?} than is read from it"
                )));
            }
        }
        Ok(None)
    }

    /// Starts a pass from the first row, of standard input too.
    pub fn batches(&self) -> InputBatches {
        InputBatches::new(self.clone())
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let files: Vec<_> = self.sources.iter().map(|source| &source.path).collect();
        f.debug_struct("Input").field("files", &files).field("schema", &self.schema).finish()
    }
}

fn open_source(
    path: &Path,
    stored: io::Result<InputBytes>,
    spool: &mut Spool,
    options: &ReadOptions,
    notes: &mut Vec<Note>,
) -> Result<Option<InputSource<Opening>>> {
    let mut messages = Vec::new();
    let stored = options.budget().proceed().and(stored).map_err(Fault::from);
    let source =
        stored.and_then(|stored| InputSource::open(path, stored, spool, options, &mut messages));
    notes.extend(messages.into_iter().map(|message| Note::new(path, message)));
    source.map_err(|fault| fault.in_file(path))
}
