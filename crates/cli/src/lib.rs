//! The `colfold` command, as a function, so that other packages can install it too.
//!
//! The command line is the interface that is promised. [`run`] is all that this library offers.
#![deny(missing_docs)]
#![deny(unsafe_code)]

mod commands;
mod error;
mod flags;
mod interrupt;
mod progress;
mod spelling;
mod terminal;

use std::ffi::OsString;
use std::num::NonZeroUsize;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser, Subcommand};
use colfold::report::Lead;

use crate::error::{Failure, Result};

const EXAMPLES: &str = "\
Examples:
  colfold convert sales.csv -o sales.cfd
  colfold scan sales.cfd --where \"region = 'North'\" --limit 10
  colfold aggregate sales.cfd -a 'sum(units)' --group-by region

Exit status: 0 on success, 1 on bad data or I/O, 2 on bad usage.";

/// A columnar file format that reorders rows to make tables small and queries fast.
///
/// Rows are reordered by default. Pass --keep-order to `convert` if their order matters.
#[derive(Parser)]
#[command(name = "colfold", bin_name = "colfold", version, after_help = EXAMPLES)]
#[command(max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    threads: Option<NonZeroUsize>,

    /// Print no progress, notes or summary
    #[arg(short, long, global = true, help_heading = "General")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Convert(Box<commands::convert::ConvertArgs>),
    Compact(Box<commands::compact::CompactArgs>),
    Scan(Box<commands::scan::ScanArgs>),
    Aggregate(Box<commands::aggregate::AggregateArgs>),
    #[cfg(feature = "sql")]
    Sql(Box<commands::sql::SqlArgs>),
    Inspect(commands::inspect::InspectArgs),
    Verify(Box<commands::verify::VerifyArgs>),
    Analyze(Box<commands::report::AnalyzeArgs>),
    Compare(Box<commands::report::CompareArgs>),
    Completions(commands::manual::CompletionsArgs),
    Man(commands::manual::ManArgs),
}

impl Cli {
    fn run(self) -> Result<()> {
        terminal::set_quiet(self.quiet);
        interrupt::watch();
        if let Some(threads) = self.threads {
            rayon::ThreadPoolBuilder::new().num_threads(threads.get()).build_global().map_err(
                |cause| Failure::Failed(format!("cannot use --threads {threads}: {cause}")),
            )?;
        }
        match self.command {
            Command::Convert(args) => commands::convert::run(*args),
            Command::Compact(args) => commands::compact::run(*args),
            Command::Scan(args) => commands::scan::run(*args),
            Command::Aggregate(args) => commands::aggregate::run(*args),
            #[cfg(feature = "sql")]
            Command::Sql(args) => commands::sql::run(*args),
            Command::Inspect(args) => commands::inspect::run(args),
            Command::Verify(args) => commands::verify::run(*args),
            Command::Analyze(args) => commands::report::run(&args.flags, Lead::Runs),
            Command::Compare(args) => commands::report::run(&args.flags, Lead::Sizes),
            Command::Completions(args) => commands::manual::completions(args, Cli::command()),
            Command::Man(args) => commands::manual::man(args, Cli::command()),
        }
    }
}

/// Runs the command line `args`, whose first item is the program's name, and returns the exit
/// status: 0 on success, 1 on bad data or I/O, 2 on bad usage.
///
/// Call it once in a process. It configures rayon's global pool, and from then on
/// Ctrl-C, SIGTERM and SIGHUP, unless ignored, end the process after removing what is unfinished.
pub fn run(args: impl IntoIterator<Item = impl Into<OsString>>) -> u8 {
    match Cli::try_parse_from(args.into_iter().map(Into::<OsString>::into)) {
        Ok(cli) => cli.run().map_or_else(|error| error.report(), |()| 0),
        Err(error) if asks_for_absent_sql(&error) => {
            let message = "this build has no `sql` command; install colfold with `--features sql`";
            Failure::Usage(message.into()).report()
        }
        Err(error) => {
            // With nowhere to print, the status is all that is left to give.
            let _ = error.print();
            if error.use_stderr() { 2 } else { 0 }
        }
    }
}

fn asks_for_absent_sql(error: &clap::Error) -> bool {
    error.get(ContextKind::InvalidSubcommand) == Some(&ContextValue::String("sql".into()))
}
