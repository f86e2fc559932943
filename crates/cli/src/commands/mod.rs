//! One file per subcommand, each with its arguments and its `run`.

pub mod aggregate;
pub mod compact;
pub mod convert;
pub mod inspect;
pub mod manual;
pub mod report;
pub mod scan;
#[cfg(feature = "sql")]
pub mod sql;
pub mod verify;
