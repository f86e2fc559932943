//! Limits, memory and cancelling.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use colfold_tabular::{Error, Input, ReadOptions};

use crate::sources::folder;
use crate::{assert_mentions, open, refusal, rows};

fn many_rows(line: impl Fn(u32) -> String) -> String {
    (0..60_000).map(line).collect()
}

#[test]
fn batches_fit_a_small_budget() {
    let memory = 8 << 20;
    for text in [many_rows(|n| format!("{n},7,7\n")), many_rows(|n| format!("{{\"a\":{n}}}\n"))] {
        let input = open(text, &ReadOptions::new().with_memory(memory)).unwrap();
        let batches: Vec<_> = input.batches().map(Result::unwrap).collect();
        assert_eq!(batches.iter().map(|batch| batch.num_rows()).sum::<usize>(), 60_000);
        assert!(batches.iter().all(|batch| batch.get_array_memory_size() < memory / 32));
    }
}

#[test]
fn every_step_can_be_cancelled() {
    let gzip = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let files = folder(&[
        ("1", b"a\n1\n"),
        ("2", &gzip("a\n2\n")),
        ("3", b"{\"a\":3}"),
        ("4", b"b\ncaf\xe9\n"),
    ]);
    let run = |cancel_at: usize| {
        let calls = Arc::new(AtomicUsize::new(0));
        let counter = calls.clone();
        let options = ReadOptions::new()
            .cancel_when(Arc::new(move || counter.fetch_add(1, Relaxed) == cancel_at));
        let outcome = Input::open(&[&files], &options)
            .and_then(|input| input.batches().try_for_each(|it| it.map(drop)));
        (outcome, calls.load(Relaxed))
    };
    let (outcome, calls) = run(usize::MAX);
    assert!(outcome.is_ok() && calls > 12);
    for cancel_at in 0..calls {
        assert!(matches!(run(cancel_at).0, Err(Error::Cancelled)), "call {cancel_at}");
    }
}

#[test]
fn too_many_columns_are_refused() {
    assert_mentions(&refusal("a,".repeat(100_001), &ReadOptions::new()), &["limit", "100,000"]);
}

#[test]
fn zstd_with_the_longest_window() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.write_all(b"a\n1\n").unwrap();
    let mut frame = encoder.finish().unwrap();
    // The byte after the frame's descriptor has the window's logarithm, less 10, in its top bits.
    frame[5] = (31 - 10) << 3;
    assert_eq!(rows(&open(frame, &ReadOptions::new()).unwrap()), r#"{"a":1}"#);
}
