//! Turns errors and panics into a status and a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use colfold::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub enum CallStatus {
    Ok = 0,
    Usage = 1,
    Io = 2,
    Damaged = 3,
    Newer = 4,
    Exists = 5,
    Failed = 6,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs work whose panic must not unwind into the caller's language.
pub fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic");
        Err(Error::Io { context: "a bug in colfold".into(), source: io::Error::other(cause) })
    })
}

/// Runs the body of a function of the header.
pub fn report(work: impl FnOnce() -> Result<()>) -> CallStatus {
    let Err(error) = without_panic(work) else { return CallStatus::Ok };
    // While a thread ends, there is nowhere to keep the message.
    let _ = LAST_ERROR.try_with(|last| last.replace(c_message(&error)));
    match error {
        _ if error.is_usage() => CallStatus::Usage,
        Error::Io { .. } => CallStatus::Io,
        Error::Damaged { .. } => CallStatus::Damaged,
        Error::Newer { .. } => CallStatus::Newer,
        Error::Exists { .. } => CallStatus::Exists,
        _ => CallStatus::Failed,
    }
}

/// Drops what the caller is done with.
pub fn free<T>(owned: T) {
    report(|| {
        drop(owned);
        Ok(())
    });
}

pub fn last_error() -> String {
    LAST_ERROR.with_borrow(|last| last.to_string_lossy().into_owned())
}

pub fn c_message(error: &Error) -> CString {
    CString::new(error.to_string().replace('\0', "\\0")).unwrap_or_default()
}

#[unsafe(no_mangle)]
extern "C" fn colfold_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn colfold_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_message() {
        assert_ne!(report(|| panic!("row {} of \0", 7)), CallStatus::Ok);
        assert_eq!(last_error(), "a bug in colfold: row 7 of \\0");
    }
}
