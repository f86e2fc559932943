//! A progress bar on standard error, shown on a terminal once the work has lasted a moment.

use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::JoinHandle;
use std::time::Duration;

use colfold::{Notice, Options, Progress};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::{spelling, terminal};

const DELAY: Duration = Duration::from_millis(300);
const TICK: Duration = Duration::from_millis(100);

/// The bar, which is erased when this is dropped.
pub struct ProgressLine {
    bar: ProgressBar,
    ticker: Option<(Sender<()>, JoinHandle<()>)>,
}

impl ProgressLine {
    /// Starts with a stage of unknown length.
    pub fn start(stage: &str) -> ProgressLine {
        let mut progress = ProgressLine::hidden();
        progress.set(stage, 0, 0);
        if std::io::stderr().is_terminal() && !terminal::is_quiet() {
            let (bar, (stop, stopped)) = (progress.bar.clone(), mpsc::channel());
            let ticker = std::thread::spawn(move || {
                let goes_on = |wait| stopped.recv_timeout(wait) == Err(RecvTimeoutError::Timeout);
                if goes_on(DELAY) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                    while goes_on(TICK) {
                        bar.tick();
                    }
                }
            });
            progress.ticker = Some((stop, ticker));
        }
        progress
    }

    /// A bar that is never drawn.
    pub fn hidden() -> ProgressLine {
        ProgressLine { bar: ProgressBar::hidden(), ticker: None }
    }

    /// Shows that `done` of `total` is finished; a `total` of zero means unknown.
    pub fn set(&self, stage: &str, done: u64, total: u64) {
        update(&self.bar, stage, done, total);
    }

    /// `options`, made to show their progress here, and their notices above it.
    pub fn follow(&self, options: Options) -> Options {
        let (bar, interrupted) = (self.bar.clone(), self.bar.clone());
        let show = move |step: Progress| update(&bar, step.stage, step.done, step.total);
        options.on_progress(Arc::new(show)).on_notice(Arc::new(move |notice: Notice| {
            let text = spelling::with_flags(&notice.message);
            interrupted.suspend(|| match notice.is_warning {
                true => terminal::warn(format_args!("warning: {text}")),
                false => terminal::note(format_args!("note: {text}")),
            });
        }))
    }
}

fn update(bar: &ProgressBar, stage: &str, done: u64, total: u64) {
    if bar.length().is_none_or(|length| (length == 0) != (total == 0)) {
        let template = match total {
            0 => "{msg:10} {spinner} {elapsed}",
            _ => "{msg:10} [{bar:40}] {percent:>3}% {elapsed}",
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            bar.set_style(style.progress_chars("=> "));
        }
    }
    bar.set_length(total);
    bar.set_position(done);
    bar.set_message(stage.to_owned());
}

impl Drop for ProgressLine {
    fn drop(&mut self) {
        if let Some((stop, ticker)) = self.ticker.take() {
            drop(stop);
            let _ = ticker.join();
        }
        self.bar.finish_and_clear();
    }
}
