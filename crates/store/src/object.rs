//! Ranges of one version of one object.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use colfold_reader::{Reader, Source};
use futures::{StreamExt, TryStreamExt, stream};
use object_store::{GetOptions, GetRange, ObjectMeta};

use crate::overlap::CONCURRENCY;
use crate::remote::Remote;
use crate::runtime::wait;

/// Ranges this close go in one request: the bytes between cost less than a round trip.
const MAX_GAP: u64 = 64 << 10;
/// One connection is slower than the link, so longer ranges are fetched in pieces.
const MAX_REQUEST: u64 = 8 << 20;
/// How much of its end comes with the request that finds an object.
const TAIL: u64 = 128 << 10;

#[derive(Clone)]
pub(crate) struct Object {
    pub remote: Arc<Remote>,
    pub meta: Arc<ObjectMeta>,
    tail: Bytes,
}

impl Object {
    /// An object that a listing described.
    pub fn listed(folder: &Remote, meta: ObjectMeta) -> Self {
        let remote = Remote { key: meta.location.clone(), is_folder: false, ..folder.clone() };
        Self { remote: Arc::new(remote), meta: Arc::new(meta), tail: Bytes::new() }
    }

    /// Learns the size and version from a read of the tail, which opening needs anyway.
    pub async fn find(remote: Remote) -> io::Result<Self> {
        let options = GetOptions { range: Some(GetRange::Suffix(TAIL)), ..Default::default() };
        let response = remote.store.get_opts(&remote.key, options).await;
        // Azure's client refuses such a range without asking.
        if !matches!(response, Err(object_store::Error::NotSupported { .. })) {
            remote.traffic.add_request();
        }
        let (meta, tail) = match response {
            Ok(response) => {
                let meta = response.meta.clone();
                (meta, response.bytes().await.map_err(|error| remote.failure(error))?)
            }
            Err(error) if may_be_about_range(&error) => (remote.head().await?, Bytes::new()),
            Err(error) => return Err(remote.failure(error)),
        };
        remote.traffic.add_bytes(tail.len());
        if tail.len() as u64 > meta.size {
            return Err(io::Error::other("the server sent more bytes than the object has"));
        }
        Ok(Self { remote: Arc::new(remote), meta: Arc::new(meta), tail })
    }

    pub fn open(self) -> colfold_reader::Result<Reader> {
        Reader::from_source(self.remote.name(), Arc::new(self))
    }

    /// One request.
    async fn get(self, range: Range<u64>) -> io::Result<Bytes> {
        let remote = &self.remote;
        remote.traffic.add_request();
        let options = GetOptions { range: Some(range.clone().into()), ..Default::default() };
        let bytes = match remote.store.get_opts(&remote.key, options).await {
            Ok(response) if !self.is_version(&response.meta) => return Err(replaced()),
            Ok(response) => response.bytes().await,
            Err(error) => Err(error),
        };
        match bytes {
            Ok(bytes) if bytes.len() as u64 == range.end - range.start => {
                remote.traffic.add_bytes(bytes.len());
                Ok(bytes)
            }
            Ok(_) => Err(io::Error::other("the server sent another range than was asked for")),
            Err(object_store::Error::NotFound { .. }) => {
                Err(io::Error::new(ErrorKind::NotFound, "the object was deleted during the read"))
            }
            // A range past the end of a shorter replacement is refused without its version.
            Err(error)
                if may_be_about_range(&error)
                    && remote.head().await.is_ok_and(|now| !self.is_version(&now)) =>
            {
                Err(replaced())
            }
            Err(error) => Err(remote.failure(error)),
        }
    }

    fn is_version(&self, now: &ObjectMeta) -> bool {
        // Listings and headers differ in their quotes, and in the precision of their times.
        let bare = |tag: &'_ str| tag.trim_start_matches("W/").trim_matches('"').to_owned();
        let same = match (&self.meta.e_tag, &now.e_tag) {
            (Some(opened), Some(now)) => bare(opened) == bare(now),
            _ => self.meta.last_modified.timestamp() == now.last_modified.timestamp(),
        };
        same && self.meta.size == now.size
    }

    /// Fetches what the tail doesn't hold of `spans`, and gives each span whole.
    fn fetch(&self, spans: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        let tail_start = self.meta.size - self.tail.len() as u64;
        let requests = |span: &Range<u64>| {
            let end = span.end.min(tail_start);
            let starts = (span.start..end).step_by(MAX_REQUEST as usize);
            starts.map(move |start| start..end.min(start.saturating_add(MAX_REQUEST)))
        };
        let gets: Vec<_> =
            spans.iter().flat_map(requests).map(|range| self.clone().get(range)).collect();
        let fetched: Vec<Bytes> = match gets.is_empty() {
            true => Vec::new(),
            false => wait(stream::iter(gets).buffered(CONCURRENCY).try_collect())?,
        };
        let mut fetched = fetched.into_iter();
        let in_tail = |offset: u64| offset.saturating_sub(tail_start) as usize;
        let join = |span: &Range<u64>| {
            let mut pieces: Vec<Bytes> = fetched.by_ref().take(requests(span).count()).collect();
            if span.end > tail_start {
                pieces.push(self.tail.slice(in_tail(span.start)..in_tail(span.end)));
            }
            if let [whole] = &pieces[..] { whole.clone() } else { pieces.concat().into() }
        };
        Ok(spans.iter().map(join).collect())
    }
}

impl Source for Object {
    fn size(&self) -> u64 {
        self.meta.size
    }

    fn read(&self, range: Range<u64>) -> io::Result<Bytes> {
        Ok(self.read_many(&[range])?.remove(0))
    }

    fn read_many(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Bytes>> {
        if ranges.iter().any(|range| range.start > range.end || range.end > self.meta.size) {
            return Err(io::Error::new(ErrorKind::UnexpectedEof, "a range is past the end"));
        }
        let spans = coalesce(ranges);
        let fetched = self.fetch(&spans)?;
        let cut = |range: &Range<u64>| {
            if range.is_empty() {
                return Bytes::new();
            }
            let index = spans.partition_point(|span| span.end < range.end);
            let within = |offset: u64| (offset - spans[index].start) as usize;
            fetched[index].slice(within(range.start)..within(range.end))
        };
        Ok(ranges.iter().map(cut).collect())
    }

    fn is_remote(&self) -> bool {
        true
    }
}

/// Ascending, disjoint spans, one of which holds each range that is not empty.
fn coalesce(ranges: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut spans: Vec<_> = ranges.iter().filter(|range| !range.is_empty()).cloned().collect();
    spans.sort_by_key(|span| span.start);
    spans.dedup_by(|next, span| {
        let near = next.start <= span.end.saturating_add(MAX_GAP);
        if near {
            span.end = span.end.max(next.end);
        }
        near
    });
    spans
}

/// Whether the store was reached and objected in a way that has no error of its own.
fn may_be_about_range(error: &object_store::Error) -> bool {
    use object_store::Error::{Generic, NotSupported};
    #[cfg(feature = "cloud")]
    if crate::remote::causes(error).any(|cause| cause.is::<object_store::client::HttpError>()) {
        return false;
    }
    matches!(error, Generic { .. } | NotSupported { .. })
}

fn replaced() -> io::Error {
    io::Error::other("the object was replaced during the read; open it again")
}

#[cfg(test)]
mod tests {
    use object_store::ObjectStoreExt;
    use object_store::memory::InMemory;

    use super::*;

    fn object(content: &[u8]) -> Object {
        let remote = Remote::new("memory://test", Arc::new(InMemory::new()), "object".into());
        let content = content.to_vec();
        wait(async move {
            remote.store.put(&remote.key, content.into()).await?;
            Object::find(remote).await
        })
        .unwrap()
    }

    #[test]
    fn ranges_are_slices_of_the_object() {
        let size = 2 * MAX_REQUEST + 12_345;
        let content: Vec<u8> = (0..251).collect::<Vec<u8>>().repeat(size as usize / 251 + 1);
        let object = object(&content[..size as usize]);
        let marks = [0, 1, MAX_GAP + 2, MAX_REQUEST, size - TAIL - 1, size - TAIL, size - 9, size];
        let ranges: Vec<_> = (marks.iter())
            .flat_map(|&start| {
                marks.iter().filter(move |&&end| end >= start).map(move |&end| start..end)
            })
            .collect();
        for (index, first) in ranges.iter().enumerate() {
            let asked = [first.clone(), ranges[index * 7 % ranges.len()].clone(), first.clone()];
            for (range, bytes) in asked.iter().zip(object.read_many(&asked).unwrap()) {
                assert!(bytes == content[range.start as usize..range.end as usize], "{asked:?}");
            }
        }
        assert_eq!(object.read(0..size + 1).unwrap_err().kind(), ErrorKind::UnexpectedEof);
    }

    #[test]
    fn only_nearby_ranges_share_a_request() {
        let object = object(&vec![7; 2 << 20]);
        let far = 1 << 20;
        object.read_many(&[far..far + 10, 500..600, 0..100, (2 << 20) - 5..2 << 20]).unwrap();
        let traffic = &object.remote.traffic;
        assert_eq!((traffic.requests(), traffic.bytes()), (3, TAIL + 600 + 10));
    }
}
