//! The right object is reached, nobody else's is replaced, and a slow link is no failure.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Barrier, Mutex};
use std::time::Duration;

use colfold_store::internal::download;
use colfold_store::{Error, NewFile, Options, Upload, open};

use crate::s3::{LARGE, options, put};
use crate::servers::{Bucket, response, serve};
use crate::web::range_of;
use crate::{assert_fails, file, read_all, table};

#[test]
fn a_web_path_is_sent_as_it_is_spelled() {
    let asked = Arc::new(Mutex::new(Vec::new()));
    let log = asked.clone();
    let server = serve(move |request| {
        let path = request.head.split(' ').nth(1).unwrap();
        log.lock().unwrap().push(path.to_owned());
        range_of(&file(&table(0..path.len() as i64, 0)), &request)
    });
    let paths = [
        "/refs%2Fmain/a.cfd",
        "/a%2Bb%3D1%40.cfd",
        "//a//%FF%0A.cfd",
        "/a.cfd?key=x/",
        "/a.cfd?key=yy",
    ];
    let folder = tempfile::tempdir().unwrap();
    let copies = paths.map(|path| {
        let url = format!("{server}{path}");
        assert_eq!(open([&url], &Options::new()).unwrap().rows(), path.len() as u64);
        assert_eq!(asked.lock().unwrap().pop().unwrap(), path);
        download(url.as_ref(), folder.path(), &Options::new()).unwrap()
    });
    assert_eq!(open(&copies[3..], &Options::new()).unwrap().rows(), 26);
    assert!(copies[3] != copies[4] && copies.iter().all(|copy| copy.starts_with(folder.path())));
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn an_odd_key_is_reached_or_refused() {
    let bucket = Bucket::new();
    let (options, bytes) = (options(&bucket), file(&table(0..1, 0)));
    for key in ["t/a b+c.cfd", "t/a%2Fb#?.cfd", "t/é[*]&<.cfd", "t/d.cfd/a.cfd"] {
        put(&bucket.url(key), &options, &bytes).unwrap();
        assert_eq!(open([bucket.url(key)], &options).unwrap().rows(), 1);
    }
    bucket.put_empty("t/d.cfd/");
    assert_eq!(open([bucket.url("t/")], &options).unwrap().rows(), 4);
    assert_fails(open([bucket.url("/t/a b+c.cfd")], &options), "between slashes");
    bucket.put_empty("t/x//y");
    assert!(assert_fails(open([bucket.url("t/")], &options), "rename").contains("t/x//y"));
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn of_two_new_objects_at_once_only_one_is_made() {
    let bucket = Bucket::new();
    let options = options(&bucket);
    for (size, last) in [(10, "PUT /"), (LARGE, "?uploadId")] {
        let url = bucket.url(&format!("{size}.cfd"));
        let mut ours = NewFile::create(&url, false, &options).unwrap();
        ours.write_all(&vec![7; size]).unwrap();
        // Theirs arrives when every check is over, and only our last request is yet to be served.
        let meeting = Arc::new(Barrier::new(2));
        let mut waiting = Some(meeting.clone());
        bucket.inject(move |request| {
            let is_last = request.head.lines().next().unwrap().contains(last);
            waiting.take_if(|_| is_last).inspect(|meeting| _ = (meeting.wait(), meeting.wait()));
            None
        });
        let committing = std::thread::spawn(|| ours.commit());
        meeting.wait();
        bucket.put_empty(&format!("{size}.cfd"));
        meeting.wait();
        assert!(matches!(committing.join().unwrap(), Err(Error::Exists { .. })), "{size}");
        assert_fails(open([&url], &options), "it is empty");
    }
}

#[test]
fn a_request_fails_on_silence_and_not_on_slowness() {
    let bytes = file(&table(0..10, 1));
    let size = bytes.len();
    let answer = response(
        "206 Partial Content",
        &format!("Content-Range: bytes 0-{}/{size}\r\n", size - 1),
        size,
        &bytes,
    );
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let server = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut silent = Vec::new();
        for mut stream in listener.incoming().flatten() {
            let mut head = [0; 4096];
            let read = stream.read(&mut head).unwrap();
            if head[..read].starts_with(b"GET /slow") {
                let (first, rest) = answer.split_at(answer.len() - 15);
                for piece in [first].into_iter().chain(rest.chunks(1)) {
                    stream.write_all(piece).unwrap();
                    std::thread::sleep(Duration::from_millis(200));
                }
            } else if head.starts_with(b"PUT") {
                std::thread::sleep(Duration::from_secs(3));
                stream.write_all(&response("200 OK", "ETag: \"1\"\r\n", 0, b"")).unwrap();
            }
            silent.push(stream);
        }
    });
    let impatient = Options::new().config("read_timeout", "2s").retries(0);
    assert_eq!(
        read_all(&open([format!("{server}/slow.cfd")], &impatient).unwrap()).unwrap(),
        table(0..10, 1)
    );
    assert_fails(open([format!("{server}/silent.cfd")], &impatient), "timed out");
    let s3 = impatient
        .config("endpoint", &server)
        .config("access_key_id", "test")
        .config("secret_access_key", "test");
    let mut upload = Upload::create("s3://bucket/a.cfd", &s3).unwrap();
    upload.write_all(b"rows").unwrap();
    upload.commit().unwrap();
}

#[test]
fn a_table_with_a_log_is_refused_from_above_and_below() {
    let root = tempfile::tempdir().unwrap();
    refuses_logs(&format!("{}/", root.path().display()), Options::new());
}

#[test]
#[ignore = "needs moto_server, which tools/test installs"]
fn a_table_with_a_log_is_refused_on_s3() {
    let bucket = Bucket::new();
    refuses_logs(&bucket.url(""), options(&bucket));
}

fn refuses_logs(place: &str, options: Options) {
    let logs = [
        ("_delta_log/0.json", Some("Delta Lake")),
        (".hoodie/hoodie.properties", Some("Hudi")),
        ("metadata/v1.metadata.json", Some("Iceberg")),
        ("metadata/about.json", None),
    ];
    for (number, (log, format)) in logs.iter().enumerate() {
        for name in
            [log, "data/year=2024/a.parquet"].map(|name| format!("{place}{number}/t/{name}"))
        {
            if !colfold_store::is_url(&name) {
                std::fs::create_dir_all(name.rsplit_once('/').unwrap().0).unwrap();
            }
            let mut file = NewFile::create(name, true, &options).unwrap();
            file.write_all(b"{}").unwrap();
            file.commit().unwrap();
        }
        for folder in ["", "/t", "/t/data/", "/t/data/year=2024"] {
            let copies = tempfile::tempdir().unwrap();
            let listed =
                download(format!("{place}{number}{folder}").as_ref(), copies.path(), &options);
            match format {
                Some(format) => _ = assert_fails(listed, format),
                None => _ = listed.unwrap(),
            }
        }
    }
}
