use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use colfold_store::internal::download;
use colfold_store::{Options, Result, Upload, exists, open};

use crate::folders::{PARTITIONED_ROWS, partitioned};
use crate::servers::{Bucket, Fault};
use crate::{assert_fails, file, lines, read_all, table};

/// More than one part of an upload.
pub const LARGE: usize = 17 << 20;

pub fn options(bucket: &Bucket) -> Options {
    bucket
        .settings()
        .into_iter()
        .fold(Options::new(), |options, (key, value)| options.config(key, value))
}

pub fn put(url: &str, options: &Options, bytes: &[u8]) -> Result<()> {
    let mut upload = Upload::create(url, options)?;
    // A caller that ignores a failed write must still get no object.
    let _ = upload.write_all(bytes);
    upload.commit()
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_query_fetches_little() {
    let bucket = Bucket::new();
    let (url, rows) = (bucket.url("a.cfd"), table(0..150_000, 8));
    let bytes = file(&rows);
    put(&url, &options(&bucket), &bytes).unwrap();
    bucket.take_traffic();

    let options = options(&bucket);
    let reader = open([&url], &options).unwrap();
    assert_eq!(reader.schema().unwrap(), rows.schema());
    let (requests, opening) = bucket.take_traffic();
    assert_eq!((requests, options.traffic().requests()), (1, 1));

    let keys = reader.scan().columns(["key"]).filter("key >= 700 AND key < 750").build().unwrap();
    assert_eq!(keys.map(|batch| batch.unwrap().num_rows()).sum::<usize>(), 5000);
    let (requests, fetched) = bucket.take_traffic();
    assert!((opening + fetched) * 50 < bytes.len(), "{opening} + {fetched} of {}", bytes.len());
    assert_eq!(options.traffic().requests(), 1 + requests as u64);
    assert!((1..opening + fetched).contains(&(options.traffic().bytes() as usize)));

    assert_eq!(read_all(&reader).unwrap(), rows);
    let (requests, _) = bucket.take_traffic();
    assert!(requests < 16, "{requests} requests");
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_prefix_is_a_table() {
    let bucket = Bucket::new();
    let options = options(&bucket);
    for (name, bytes) in partitioned() {
        put(&bucket.url(&format!("sales/{name}")), &options, &bytes).unwrap();
    }
    put(&bucket.url("sales2/a.cfd"), &options, b"another table").unwrap();
    for url in [bucket.url("sales"), bucket.url("sales/")] {
        assert_eq!(lines(&read_all(&open([url], &options).unwrap()).unwrap()), PARTITIONED_ROWS);
    }
    assert!(exists(bucket.url("sales2/a.cfd"), &options).unwrap());
    assert!(!exists(bucket.url("sale"), &options).unwrap());
    assert_fails(open([bucket.url("sale")], &options), "sale: there is no such object");
    assert_fails(open([bucket.url("sales/marker")], &options), "it is empty");
    assert_fails(open([bucket.url("a//b")], &options), "not a valid URL");
    assert_fails(open([bucket.url("sales")], &options.clone().config("regoin", "x")), "regoin");
    assert_fails(Upload::create(bucket.url("sales/"), &options), "folder");
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn faults_are_retried() {
    let bucket = Bucket::new();
    let injected = Arc::new(AtomicUsize::new(0));
    let (count, mut seen) = (injected.clone(), std::collections::HashMap::new());
    bucket.inject(move |request| {
        let line = request.head.lines().next().unwrap().to_owned();
        let end = request.header("range").map(|range| range.rsplit('-').next().unwrap().to_owned());
        let faults = [Fault::Unavailable, Fault::Dropped, Fault::CutShort];
        let faults = &faults[..if end.is_some() { 3 } else { 2 }];
        let attempts = seen.entry((line, end)).or_insert(0);
        *attempts += 1;
        faults.get(*attempts - 1).copied().inspect(|_| _ = count.fetch_add(1, Relaxed))
    });
    let (options, rows) = (options(&bucket), table(0..20_000, 2));
    put(&bucket.url("a.cfd"), &options, &file(&rows)).unwrap();
    assert_eq!(read_all(&open([bucket.url("a.cfd")], &options).unwrap()).unwrap(), rows);

    let large: Vec<u8> = (0..251).collect::<Vec<u8>>().repeat(LARGE / 251);
    put(&bucket.url("large"), &options, &large).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let copy = download(bucket.url("large").as_ref(), folder.path(), &options).unwrap();
    assert!(std::fs::read(copy).unwrap() == large);
    assert!(injected.load(Relaxed) >= 20);

    bucket.inject(|_| Some(Fault::Unavailable));
    assert_fails(open([bucket.url("a.cfd")], &options.retries(1)), "503");
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_failed_or_dropped_upload_leaves_nothing() {
    let bucket = Bucket::new();
    let (url, options) = (bucket.url("a.cfd"), options(&bucket).retries(0));
    let large = vec![7; LARGE];
    let mut upload = Upload::create(&url, &options).unwrap();
    upload.write_all(&large).unwrap();
    assert!(!bucket.is_empty());
    drop(upload);
    assert!(bucket.is_empty());

    for step in ["?uploads", "partNumber=1", "partNumber=2", "a.cfd?uploadId"] {
        bucket.inject(move |request| {
            let line = request.head.lines().next().unwrap();
            (line.contains(step) && !line.starts_with("DELETE")).then_some(Fault::Unavailable)
        });
        assert_fails(put(&url, &options, &large), &url);
        assert!(bucket.is_empty(), "{step}");
    }
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_replaced_object_is_detected() {
    let bucket = Bucket::new();
    let (url, options) = (bucket.url("t/a.cfd"), options(&bucket));
    let old = file(&table(0..40_000, 1));
    let same_size: Vec<u8> = old.iter().map(|byte| !byte).collect();
    for (location, new) in [(&url, &same_size[..]), (&url, b"x"), (&bucket.url("t/"), &same_size)] {
        put(&url, &options, &old).unwrap();
        let reader = open([location], &options).unwrap();
        put(&url, &options, new).unwrap();
        assert!(assert_fails(read_all(&reader), "was replaced").contains(&url));
    }
}
