//! Standard output for data, and standard error for people.
//!
//! Nothing here panics on a closed stream, as `println!` does.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use colfold::wording::escape_controls;

static QUIET: AtomicBool = AtomicBool::new(false);
static STDOUT_CLOSED: AtomicBool = AtomicBool::new(false);

pub fn set_quiet(quiet: bool) {
    QUIET.store(quiet, Relaxed);
}

pub fn is_quiet() -> bool {
    QUIET.load(Relaxed)
}

/// False once a write to [`Stdout`] has met a closed pipe. Any other broken pipe, such as a
/// dropped upload, is a failure.
pub fn stdout_is_open() -> bool {
    !STDOUT_CLOSED.load(Relaxed)
}

pub fn is_stdout(path: &Path) -> bool {
    path == Path::new("-") || path == Path::new("/dev/stdout")
}

/// Standard output, watched for a closed pipe.
pub struct Stdout;

impl Stdout {
    fn watch<T>(result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|cause| {
            STDOUT_CLOSED.fetch_or(cause.kind() == io::ErrorKind::BrokenPipe, Relaxed);
        })
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Self::watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Self::watch(io::stdout().flush())
    }
}

/// Prints a command's result and a line end to standard output.
pub fn print(text: impl Display) -> colfold::Result<()> {
    let written = Stdout.write_all(format!("{text}\n").as_bytes()).and_then(|()| Stdout.flush());
    written.map_err(colfold::Error::io("cannot write to standard output"))
}

/// Prints to standard error, even with `--quiet`. Control characters are escaped, as names and
/// values come from files.
pub fn warn(text: impl Display) {
    for line in text.to_string().lines() {
        let _ = writeln!(io::stderr(), "{}", escape_controls(line));
    }
}

/// Prints a note or a summary to standard error, unless `--quiet` was given.
pub fn note(text: impl Display) {
    if !is_quiet() {
        warn(text);
    }
}
