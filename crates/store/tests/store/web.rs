//! Web servers, and the GCS and Azure clients against a server that only serves ranges.

use std::sync::Mutex;
use std::sync::mpsc::channel;
use std::time::Duration;

use colfold_store::{AsyncReader, Options, Upload, open};

use crate::servers::{Request, response, serve};
use crate::{assert_fails, file, read_all, table};

pub fn range_of(bytes: &[u8], request: &Request) -> Vec<u8> {
    let headers = "ETag: \"1\"\r\nLast-Modified: Mon, 01 Jan 2024 00:00:00 GMT\r\n";
    let Some(range) = request.header("range") else {
        return response("200 OK", headers, bytes.len(), b"");
    };
    let (first, last) = range.strip_prefix("bytes=").unwrap().split_once('-').unwrap();
    let (size, last) = (bytes.len(), last.parse::<usize>().unwrap());
    let (first, last) =
        first.parse().map_or((size.saturating_sub(last), size - 1), |first| (first, last));
    let headers = format!("{headers}Content-Range: bytes {first}-{last}/{size}\r\n");
    response("206 Partial Content", &headers, last + 1 - first, &bytes[first..=last])
}

#[test]
fn each_kind_of_url_opens_in_two_requests() {
    let rows = table(0..30_000, 1);
    let bytes = file(&rows);
    let server = serve(move |request| {
        match request.head.contains(" /data/a%20b%2Ecfd")
            || request.head.contains(" /data/a%20b.cfd")
        {
            true => range_of(&bytes, &request),
            false => response("404 Not Found", "", 0, b""),
        }
    });
    let token = || Options::new().config("bearer_token", "test");
    for (url, options) in [
        (format!("{server}/data/a%20b.cfd"), Options::new()),
        ("gs://data/a b.cfd".into(), token().config("base_url", &server)),
        (
            "az://data/a b.cfd".into(),
            token().config("endpoint", &server).config("account_name", "test"),
        ),
    ] {
        let reader = open([&url], &options).unwrap();
        assert!(options.traffic().requests() <= 2, "{url}");
        assert_eq!(read_all(&reader).unwrap(), rows, "{url}");
    }
    let options = Options::new();
    assert_fails(open([format!("{server}/absent.cfd")], &options), "no such object");
    assert_fails(open([format!("{server}/data/")], &options), "cannot be listed");
    assert_fails(Upload::create(format!("{server}/a.cfd"), &options), "only read");
    assert_fails(open([server.replace("http", "ftp")], &options), "s3://, gs://");
}

#[test]
fn a_signature_is_sent_but_not_shown() {
    let bytes = file(&table(0..10, 1));
    let server = serve(move |request| match request.head.contains("/a.cfd?signature=right ") {
        true => range_of(&bytes, &request),
        false => response("403 Forbidden", "", 0, b""),
    });
    assert_eq!(
        open([format!("{server}/a.cfd?signature=right")], &Options::new()).unwrap().rows(),
        10
    );
    let refused = open([format!("{server}/a.cfd?signature=wrong")], &Options::new());
    assert!(!assert_fails(refused, "403").contains("wrong"));
    let invalid = open(["http://user:secret@127.0.0.1:port/a.cfd?secret"], &Options::new());
    assert!(!assert_fails(invalid, "not a valid URL").contains("secret"));
}

#[test]
fn a_server_without_ranges_is_an_error() {
    let bytes = file(&table(0..30_000, 1));
    let server = serve(move |_| response("200 OK", "", bytes.len(), &bytes));
    assert_fails(open([format!("{server}/a.cfd")], &Options::new()), "Range request not supported");
}

/// The server answers only when another task of the same single thread lets it.
#[tokio::test(flavor = "current_thread")]
async fn the_async_reader_leaves_the_runtime_free() {
    use futures::TryStreamExt;
    let bytes = file(&table(0..30_000, 1));
    let (asked, mut asking) = tokio::sync::mpsc::unbounded_channel();
    let (allow, allowed) = channel();
    let allowed = Mutex::new(allowed);
    let server = serve(move |request| {
        asked.send(()).unwrap();
        match allowed.lock().unwrap().recv_timeout(Duration::from_secs(30)) {
            Ok(()) => range_of(&bytes, &request),
            Err(_) => response("400 The runtime is blocked", "", 0, b""),
        }
    });
    tokio::spawn(async move {
        while asking.recv().await.is_some() {
            allow.send(()).unwrap();
        }
    });
    let reader = AsyncReader::open([format!("{server}/a.cfd")], &Options::new()).await.unwrap();
    let batches: Vec<_> = reader.scan(|scan| scan).await.unwrap().try_collect().await.unwrap();
    assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 30_000);
    let distinct = reader.aggregate(["count(distinct c0)"], |query| query).await.unwrap();
    assert_eq!(crate::lines(&distinct), ["30000"]);
}
