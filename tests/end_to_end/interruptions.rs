//! Writing or reading stops half way.

use std::fs;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use colfold_reader::{Error, Reader};
use colfold_writer::{Profile, WriteOptions, Writer};

use crate::support::options::TINY_MEMORY;
use crate::support::{Table, draws, ints, seeded};

fn table(seed: u64) -> Table {
    let random = &mut seeded(seed);
    Table::of(["a", "b"].map(|name| (name, ints(draws(random, 1200, 1 << 40)))))
}

fn spilling() -> WriteOptions {
    WriteOptions::new().memory(TINY_MEMORY).profile(Profile::Fast).sort_by("a")
}

/// Fails one call, so that an error which is swallowed shows as a success.
struct FailingSink {
    bytes: Vec<u8>,
    calls_before: isize,
}

impl FailingSink {
    fn call(&mut self) -> io::Result<()> {
        self.calls_before -= 1;
        if self.calls_before == -1 { Err(io::ErrorKind::StorageFull.into()) } else { Ok(()) }
    }
}

impl Write for FailingSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.call().and_then(|()| self.bytes.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call()
    }
}

#[test]
fn the_sink_fails_at_every_write() {
    let table = table(0);
    let whole = table.write(spilling());
    for calls_before in 0.. {
        let mut sink = FailingSink { bytes: Vec::new(), calls_before };
        let mut writer = Writer::try_new(&mut sink, table.schema.clone(), spilling()).unwrap();
        match writer.write(&table.batches[0]).and_then(|()| writer.close()) {
            Ok(_) => {
                return assert!(calls_before > 5 && sink.calls_before == 0 && sink.bytes == whole);
            }
            Err(Error::Io { source, .. }) => assert_eq!(source.kind(), io::ErrorKind::StorageFull),
            Err(other) => panic!("{other}"),
        }
        assert!(sink.bytes == whole || Reader::from_bytes(sink.bytes).is_err());
    }
}

#[test]
fn a_writer_that_is_dropped_or_cancelled_leaves_the_old_file_alone() {
    let (folder, table) = (tempfile::tempdir().unwrap(), table(0));
    let path = folder.path().join("t.cfd");
    fs::write(&path, "old").unwrap();
    let start = |options: WriteOptions| {
        let mut writer =
            Writer::create(&path, table.schema.clone(), options.temp_dir(folder.path()))?;
        writer.write(&table.batches[0]).map(|()| writer)
    };
    drop(start(spilling()).unwrap());
    for checks in 0.. {
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
        let asked = AtomicUsize::new(0);
        let options =
            spilling().cancel_when(Arc::new(move || asked.fetch_add(1, Relaxed) >= checks));
        match start(options).and_then(Writer::close) {
            Err(error) => assert!(matches!(error, Error::Cancelled), "{error}"),
            Ok(_) if checks < 3 => panic!("the writer seldom asks whether to stop"),
            Ok(_) => break,
        }
    }
    table.assert_is_in(&Reader::open(&path).unwrap());
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_failed_spill_can_not_be_finished() {
    let (folder, table) = (tempfile::tempdir().unwrap(), table(0));
    let options = spilling().temp_dir(folder.path().join("missing"));
    let mut writer = Writer::try_new(Vec::new(), table.schema.clone(), options).unwrap();
    let message = writer.write(&table.batches[0]).unwrap_err().message();
    assert!(message.settings().any(|setting| setting.name == "temp_dir"), "{message}");
    assert!(writer.close().is_err());
}

#[test]
fn a_file_that_changes_while_it_is_read_gives_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let (path, file) = (folder.path().join("t.cfd"), table(0).write(spilling()));
    for changed in [file[..100].to_vec(), table(1).write(spilling())] {
        fs::write(&path, &file).unwrap();
        // One thread reads no further ahead than a page.
        let mut batches = Reader::open(&path).unwrap().scan().parallel(false).build().unwrap();
        batches.next().unwrap().unwrap();
        fs::write(&path, changed).unwrap();
        let error = Error::from(batches.next().unwrap().unwrap_err());
        assert!(matches!(error, Error::Io { .. } | Error::Damaged { .. }), "{error}");
        assert!(error.to_string().contains("t.cfd") && batches.next().is_none());
    }
}

#[test]
fn reading_stops_when_it_is_cancelled() {
    let reader = Reader::from_bytes(table(0).write(spilling())).unwrap();
    let pages = reader.page_ranges().len();
    assert!(pages > 2);
    type Cancelled = Arc<dyn Fn() -> bool + Send + Sync>;
    let reads: [&dyn Fn(Cancelled) -> Result<(), Error>; 3] = [
        // No row passes, though the statistics of every page allow it.
        &|when| {
            Table::scanned(reader.scan().filter("b = 500000000000").cancel_when(when)).map(drop)
        },
        &|when| reader.aggregate(["median(b)"]).cancel_when(when).run().map(drop),
        &|when| reader.verify_cancellable(when),
    ];
    for read in reads {
        let asked = AtomicUsize::new(0);
        let outcome = read(Arc::new(move || asked.fetch_add(1, Relaxed) >= pages - 1));
        assert!(matches!(outcome, Err(Error::Cancelled)), "{outcome:?}");
        read(Arc::new(|| false)).unwrap();
    }
}
