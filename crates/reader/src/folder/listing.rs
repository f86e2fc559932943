//! The files of a table, each opened when a query first needs it.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use arrow::array::ArrayRef;
use arrow::datatypes::{FieldRef, Fields};
use colfold_expr::Expr;
use colfold_format::metadata::field::described;
use hashbrown::HashSet;

use super::conform::{arranged, conformed};
use super::prune::{FolderFacts, KnownColumns};
use super::widen::widened_fields;
use crate::storage::{Lazy, Part};
use crate::{Error, Result};

/// Files are opened on more threads than there are cores, since the work is mostly waiting.
const OPENING_THREADS: usize = 16;
/// The files of a table that keep their descriptors between reads.
const HELD_FILES: usize = 32;

type Opener = Arc<dyn Fn() -> Result<Arc<Part>> + Send + Sync>;

/// A file of a table that may never be opened. See [`Reader::lazy`](crate::Reader::lazy).
#[derive(Clone)]
#[must_use]
pub struct LazyFile {
    name: String,
    open: Opener,
    facts: FolderFacts,
    tag: Option<String>,
}

impl LazyFile {
    pub(crate) fn of(name: String, open: Opener) -> LazyFile {
        LazyFile { name, open, facts: FolderFacts::default(), tag: None }
    }

    /// Says that all its rows have the one value of `value` in a column, as a folder named
    /// `year=2024` does. If the file stores a column of that name, that one is read.
    pub fn partition(mut self, field: FieldRef, value: ArrayRef) -> LazyFile {
        self.facts.values.push((field, value));
        self
    }

    /// Says that every value of a stored column of dates or timestamps lies in this range of seconds
    /// since 1970 UTC, as a folder named `day(ts)=2024-01-05` does.
    pub fn within(mut self, column: String, seconds: Range<i64>) -> LazyFile {
        self.facts.periods.push((column, seconds));
        self
    }

    /// Says that it has all the columns and types of the others with this tag, and that these are
    /// among the table's newest.
    ///
    /// The table's schema is the union of the tagged files', and other files are read as if they
    /// had it: null where they lack a column, and [`widened`](crate::widened) where they are
    /// narrower. In a table without tags, all files must have the same columns.
    pub fn schema_tag(self, tag: impl Into<String>) -> LazyFile {
        LazyFile { tag: Some(tag.into()), ..self }
    }
}

pub struct Listing {
    files: Vec<ListedFile>,
    /// Fixed when a file is first opened.
    columns: Lazy<TableColumns>,
    opened: AtomicUsize,
}

struct ListedFile {
    file: LazyFile,
    /// With its partitions.
    own: Lazy<Arc<Part>>,
    /// With the table's columns.
    conformed: Lazy<Arc<Part>>,
}

struct TableColumns {
    /// A file with those columns.
    head: Arc<Part>,
    /// Present if files may differ from them.
    union: Option<Fields>,
}

impl Listing {
    pub fn new(files: Vec<LazyFile>) -> Listing {
        let listed = |file| ListedFile { file, own: Lazy::default(), conformed: Lazy::default() };
        let files = files.into_iter().map(listed).collect();
        Listing { files, columns: Lazy::default(), opened: AtomicUsize::new(0) }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().map(|listed| listed.file.name.as_str())
    }

    pub fn is_partitioned(&self) -> bool {
        self.files
            .iter()
            .any(|ListedFile { file, .. }| file.facts.values.len() + file.facts.periods.len() > 0)
    }

    /// A file that has the table's columns, and whose rows don't count.
    pub fn head(&self) -> Result<Arc<Part>> {
        let head = &self.columns.get_or_load(|| self.find_columns(&[]))?.head;
        Ok(Arc::new(Part { is_pruned: true, ..Part::clone(head) }))
    }

    /// The files whose names are `wanted` and that may have rows for which all of `filters` are
    /// true, with the table's columns.
    pub fn parts(&self, filters: &[Expr], wanted: impl Fn(&str) -> bool) -> Result<Vec<Arc<Part>>> {
        let named = (0..self.files.len()).filter(|&index| wanted(&self.files[index].file.name));
        let named: Vec<usize> = named.collect();
        // Until a file is open the partitions' types are a guess, which serves only to choose it.
        let find = || self.find_columns(&self.matching(&named, filters, None)?);
        let columns = self.columns.get_or_load(find)?;
        let matching = self.matching(&named, filters, Some(columns))?;
        let mut parts = self.overlapped(&matching, |listed| {
            let conform = || match &columns.union {
                Some(fields) => Ok(Arc::new(conformed(&*self.own(listed)?, fields)?)),
                None => arranged(&self.own(listed)?, &columns.head),
            };
            listed.conformed.get_or_load(conform).cloned()
        })?;
        if parts.first().is_none_or(|first| !Arc::ptr_eq(&first.file, &columns.head.file)) {
            parts.insert(0, self.head()?);
        }
        Ok(parts)
    }

    fn matching(
        &self,
        among: &[usize],
        filters: &[Expr],
        columns: Option<&TableColumns>,
    ) -> Result<Vec<usize>> {
        if filters.is_empty() || among.is_empty() {
            return Ok(among.to_vec());
        }
        let files: Vec<_> = among.iter().map(|&index| &self.files[index].file.facts).collect();
        let fields = columns.map(|columns| columns.head.fields()).transpose()?;
        // Only in a table with tags is a stored column known to agree with its folder.
        let is_trusted = |name: &str| {
            columns.is_none_or(|TableColumns { head, union }| {
                union.is_some() || head.file.footer.names.iter().all(|stored| stored != name)
            })
        };
        let known = KnownColumns::new(&files, fields.as_ref(), is_trusted);
        let may_match = known.may_match(&files, &Expr::all(filters.iter().cloned()));
        Ok(among.iter().zip(may_match).filter_map(|(&index, may)| may.then_some(index)).collect())
    }

    /// Opens a file of each tag, or else one file; of those that are `likely` needed, if it can.
    fn find_columns(&self, likely: &[usize]) -> Result<TableColumns> {
        let mut tags = HashSet::new();
        let mut models: Vec<&ListedFile> = (likely.iter().copied().chain(0..self.files.len()))
            .map(|index| &self.files[index])
            .filter(|listed| listed.file.tag.as_ref().is_some_and(|tag| tags.insert(tag)))
            .collect();
        models.sort_by_key(|listed| &listed.file.tag);
        let Some((first, others)) = models.split_first() else {
            let head = self.own(&self.files[likely.first().copied().unwrap_or(0)])?;
            return Ok(TableColumns { head, union: None });
        };
        let head = self.own(first)?;
        let mut fields = head.fields()?;
        for other in others {
            fields = widened_fields(&fields, &self.own(other)?.fields()?).map_err(|(a, b)| {
                let (column, (a, b)) = (a.name(), (described(&a), described(&b)));
                let (first, other) = (&first.file.name, &other.file.name);
                Error::Refused(
                    format!("column {column:?} is {a} in {first} but {b} in {other}").into(),
                )
            })?;
        }
        Ok(TableColumns { head: Arc::new(conformed(&head, &fields)?), union: Some(fields) })
    }

    fn own(&self, listed: &ListedFile) -> Result<Arc<Part>> {
        let open = || {
            let mut part = Part::clone(&*(listed.file.open)().map_err(gone)?);
            for (field, value) in &listed.file.facts.values {
                if part.names().all(|name| name != field.name()) {
                    part.add_constant(field.clone(), value)?;
                }
            }
            if self.opened.fetch_add(1, Relaxed) >= HELD_FILES {
                part.file.source.release();
            }
            Ok(Arc::new(part))
        };
        listed.own.get_or_load(open).cloned()
    }

    /// Maps in order. Of several errors, it gives that of the first file.
    fn overlapped(
        &self,
        indices: &[usize],
        work: impl Fn(&ListedFile) -> Result<Arc<Part>> + Sync,
    ) -> Result<Vec<Arc<Part>>> {
        let files = || indices.iter().map(|&index| &self.files[index]);
        let closed: Vec<_> = files().filter(|listed| listed.conformed.get().is_none()).collect();
        let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let open_some = || {
            while let Some(listed) =
                closed.get(next.fetch_add(1, Relaxed)).filter(|_| !failed.load(Relaxed))
            {
                failed.fetch_or(work(listed).is_err(), Relaxed);
            }
        };
        if closed.len() > 1 {
            std::thread::scope(|scope| {
                // What a thread that can't be started leaves is opened below.
                for _ in 0..closed.len().min(OPENING_THREADS) {
                    let _ = std::thread::Builder::new().spawn_scoped(scope, open_some);
                }
            });
        }
        files().map(&work).collect()
    }
}

fn gone(error: Error) -> Error {
    match error {
        Error::Io { context, source } if source.kind() == std::io::ErrorKind::NotFound => {
            Error::Io {
                context: format!("the table changed after it was listed: {context}"),
                source,
            }
        }
        other => other,
    }
}
