//! What the writer tells of its work.

/// How far the writer has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing, such as "encoding".
    pub stage: &'static str,
    /// The part of the stage that is done.
    pub done: u64,
    /// All of the stage.
    pub total: u64,
}

impl Progress {
    #[doc(hidden)]
    pub fn new(stage: &'static str, done: u64, total: u64) -> Progress {
        Progress { stage, done, total }
    }
}
