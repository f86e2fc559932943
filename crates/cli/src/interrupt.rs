//! Removes unfinished output when Ctrl-C or SIGTERM ends the process.
//!
//! The cleaning is done from a thread of its own, so it works wherever the command is stuck,
//! even in a read from a pipe that never ends.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};

pub fn watch() {
    let caught = Arc::new(AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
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
