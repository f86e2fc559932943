//! Removes unfinished output when Ctrl-C, SIGTERM or SIGHUP ends the process.
//!
//! The cleaning is done from a thread of its own, so it works wherever the command is stuck,
//! even in a read from a pipe that never ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};

pub fn watch() {
    let caught = Arc::new(AtomicUsize::new(0));
    for signal in watched() {
        // Without the handler the signal still ends the process, and the target is still whole.
        let _ = signal_hook::flag::register_usize(signal, caught.clone(), signal as usize);
    }
    std::thread::spawn(move || {
        // Windows has no way to wait for a signal.
        while caught.load(Relaxed) == 0 {
            std::thread::sleep(Duration::from_millis(20));
        }
        let signal = caught.load(Relaxed) as i32;
        colfold::remove_unfinished();
        // A shell stops a loop only if its child died of the signal.
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(128 + signal);
    });
}

/// A signal that the parent ignores stays ignored, as `nohup` and a script's `&` rely on.
#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe call tells a signal's disposition")]
fn watched() -> impl Iterator<Item = i32> {
    [SIGINT, SIGTERM, signal_hook::consts::SIGHUP].into_iter().filter(|&signal| {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action this only reads.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &raw mut action);
            action.sa_sigaction != libc::SIG_IGN
        }
    })
}

/// The third is Ctrl-Break.
#[cfg(windows)]
fn watched() -> impl Iterator<Item = i32> {
    [SIGINT, SIGTERM, signal_hook::consts::SIGBREAK].into_iter()
}
