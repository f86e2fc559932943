//! Holds SIGINT back from Python's handler, so that any thread can see that it has arrived.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{mem, ptr};

use libc::{SIG_DFL, SIG_IGN, SIGINT, c_int, sigaction};

static ARRIVED: AtomicBool = AtomicBool::new(false);

extern "C" fn note(_: c_int) {
    ARRIVED.store(true, Relaxed);
}

pub fn arrived() -> bool {
    ARRIVED.load(Relaxed)
}

/// When dropped, puts the earlier handler back and passes it any signal that came.
pub struct Held(sigaction);

/// Takes over from the current handler, if there is one. For the main thread only.
pub fn hold() -> Option<Held> {
    // SAFETY: all zeros is a valid `sigaction`, and `note` only stores to an atomic.
    unsafe {
        let mut earlier: sigaction = mem::zeroed();
        sigaction(SIGINT, ptr::null(), &raw mut earlier);
        if [SIG_DFL, SIG_IGN].contains(&earlier.sa_sigaction) {
            return None;
        }
        let mut ours: sigaction = mem::zeroed();
        ours.sa_sigaction = note as extern "C" fn(c_int) as usize;
        ours.sa_flags = libc::SA_RESTART;
        (sigaction(SIGINT, &raw const ours, ptr::null_mut()) == 0).then(|| Held(earlier))
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        // SAFETY: this is the action that the system gave us.
        unsafe {
            sigaction(SIGINT, &raw const self.0, ptr::null_mut());
            if ARRIVED.swap(false, Relaxed) {
                libc::raise(SIGINT);
            }
        }
    }
}
