//! Files, folders and pipes as one table.
//!
//! Opening goes `walk` (which files), `sniff` (which format), `source` (each one's columns),
//! then `schema` (the columns of all). Reading is `batches`.

mod batches;
mod cfd;
mod convert;
mod ipc;
mod metadata;
mod notes;
mod parquet;
mod reconcile;
mod schema;
mod sniff;
pub(crate) mod source;
pub(crate) mod stored;
mod typed;
pub(crate) mod unify;
pub(crate) mod walk;

use std::fmt;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use colfold_files::hive;

pub use batches::{Batches, BytesRead};
pub use cfd::CfdFile;
pub use notes::Note;
use source::{Content, Source, store_path, store_stream};
use stored::{Spool, Stored};

use crate::error::{Error, Fault, Result};
use crate::options::{ReadOptions, is_delimiter};

const EMPTY: &str = "the file is empty";

/// A table made of one or more files, which can be read any number of times.
///
/// Work runs on the current rayon pool. Clones are cheap.
#[derive(Clone)]
pub struct Input {
    schema: SchemaRef,
    sources: Arc<[Source]>,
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
        let mut spool = Spool::new(options.temp_dir.as_deref());
        let (mut sources, mut notes) = (Vec::new(), Vec::new());
        for found in walk::find_files(&paths, &mut notes)? {
            let (path, stored) = if found.path == stdin {
                (Path::new("standard input"), store_stream(io::stdin().lock(), &mut spool))
            } else {
                (found.path.as_path(), store_path(&found.path, &mut spool))
            };
            match open_source(path, stored, &mut spool, options)? {
                Some(mut source) => {
                    source.partitions = hive::parse(&found.partition_folders);
                    sources.push(source);
                }
                None if found.walked => notes.push(Note::new(path, "skipped, as it is empty")),
                None => return Err(Fault::new(EMPTY).in_file(path)),
            }
        }
        match paths.first() {
            None => Err(Error::Usage("no input was given".into())),
            Some(path) if sources.is_empty() => {
                Err(Fault::new("every file in the folder is empty").in_file(path))
            }
            Some(_) => Self::assemble(sources, notes, options),
        }
    }

    /// Opens a stream of any format, which messages call `name`. It is copied to the
    /// temporary folder first.
    pub fn from_reader(name: &str, reader: impl Read, options: &ReadOptions) -> Result<Self> {
        let path = Path::new(name);
        let mut spool = Spool::new(options.temp_dir.as_deref());
        let source = open_source(path, store_stream(reader, &mut spool), &mut spool, options)?;
        Self::assemble(
            vec![source.ok_or_else(|| Fault::new(EMPTY).in_file(path))?],
            Vec::new(),
            options,
        )
    }

    fn assemble(
        mut sources: Vec<Source>,
        mut notes: Vec<Note>,
        options: &ReadOptions,
    ) -> Result<Self> {
        let schema = schema::settle(&mut sources, options, &mut notes)?;
        for source in &mut sources {
            notes.extend(source.notes.drain(..).map(|message| Note::new(&source.path, message)));
        }
        notes.extend(notes::absent_columns(&sources, &schema));
        Ok(Self {
            schema,
            sources: sources.into(),
            notes: notes::without_repeats(notes).into(),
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
    pub fn batches(&self) -> Batches {
        Batches::new(self.clone())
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
    stored: io::Result<Stored>,
    spool: &mut Spool,
    options: &ReadOptions,
) -> Result<Option<Source>> {
    if !options.delimiter.is_none_or(is_delimiter) {
        return Err(Error::Usage(
            "--delimiter must be an ASCII character other than a quote or a line end".into(),
        ));
    }
    let source =
        stored.map_err(Fault::from).and_then(|stored| Source::open(path, stored, spool, options));
    source.map_err(|fault| fault.in_file(path))
}
