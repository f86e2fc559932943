//! An encoding that has been sized but not yet written.

use std::rc::Rc;

use crate::wire::Put;
use crate::{ByteList, Codec, CodecSet};

/// Values that several competing drafts hold on to.
pub type Shared = Rc<Vec<i64>>;

/// Drafts a child stream. Codecs leave that choice to their caller.
pub type Child<'a> = &'a dyn Fn(Vec<i64>) -> Draft;

/// Drafts a child stream of text.
pub type TextChild<'a> = &'a dyn Fn(&ByteList) -> Draft;

type DeferredWrite = Box<dyn FnOnce(&mut Vec<u8>)>;

enum DraftPart {
    Bytes(Vec<u8>),
    Deferred(DeferredWrite),
}

/// Encoded values whose costly parts are written only if the draft is chosen.
#[derive(Default)]
pub struct Draft {
    parts: Vec<DraftPart>,
    size: usize,
    work: f64,
    codecs: CodecSet,
}

impl Draft {
    /// Starts a stream that takes about `work` nanoseconds to decode, its children aside.
    pub(crate) fn of(codec: Codec, work: f64) -> Draft {
        Draft { work, codecs: CodecSet::of(&[codec]), ..Draft::default() }.bytes(vec![codec as u8])
    }

    /// The size in bytes: exact, or an estimate where the entropy codec is part of it, or planes
    /// under Zstandard's highest levels.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The codecs that it uses, at any depth.
    pub fn codecs(&self) -> CodecSet {
        self.codecs
    }

    /// About the nanoseconds that it takes to decode.
    pub fn work(&self) -> f64 {
        self.work
    }

    /// Adds nanoseconds to what it takes to decode.
    pub fn taking(self, work: f64) -> Draft {
        Draft { work: self.work + work, ..self }
    }

    /// Appends another draft.
    pub fn then(mut self, next: Draft) -> Draft {
        self.parts.extend(next.parts);
        self.size += next.size;
        self.work += next.work;
        self.codecs = self.codecs.union(next.codecs);
        self
    }

    /// Appends bytes as they are.
    pub fn bytes(mut self, bytes: Vec<u8>) -> Draft {
        self.size += bytes.len();
        self.parts.push(DraftPart::Bytes(bytes));
        self
    }

    /// Appends an unsigned number.
    pub fn uint(self, value: u64) -> Draft {
        let mut bytes = Vec::new();
        bytes.put_uint(value);
        self.bytes(bytes)
    }

    /// Appends a signed number.
    pub fn int(self, value: i64) -> Draft {
        self.uint(crate::wire::zigzag(value))
    }

    /// Appends a length and the bytes.
    pub(crate) fn blob(self, bytes: Vec<u8>) -> Draft {
        self.uint(bytes.len() as u64).bytes(bytes)
    }

    pub(crate) fn defer(
        mut self,
        size: usize,
        write: impl FnOnce(&mut Vec<u8>) + 'static,
    ) -> Draft {
        self.size += size;
        self.parts.push(DraftPart::Deferred(Box::new(write)));
        self
    }

    /// Writes the bytes, so that the draft can go to another thread.
    pub(crate) fn written(self) -> WrittenDraft {
        WrittenDraft { work: self.work, codecs: self.codecs, bytes: self.finish() }
    }

    /// Writes the bytes.
    pub fn finish(self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.size + self.size / 64 + 16);
        for part in self.parts {
            match part {
                DraftPart::Bytes(bytes) => out.extend_from_slice(&bytes),
                DraftPart::Deferred(write) => write(&mut out),
            }
        }
        out
    }
}

/// A draft whose bytes are all there.
pub(crate) struct WrittenDraft {
    bytes: Vec<u8>,
    work: f64,
    codecs: CodecSet,
}

impl WrittenDraft {
    pub fn len(&self) -> usize {
        self.bytes.len()
    }
}

impl From<WrittenDraft> for Draft {
    fn from(WrittenDraft { bytes, work, codecs }: WrittenDraft) -> Draft {
        Draft { work, codecs, ..Draft::default() }.bytes(bytes)
    }
}
