//! `colfold completions` and `colfold man`, which describe the command to shells and to `man`.

use std::path::PathBuf;

use clap_complete::Shell;
use colfold::Error;

use crate::error::Result;
use crate::terminal;

const COMPLETIONS_EXAMPLES: &str = "\
Examples:
  source <(colfold completions bash)
  colfold completions fish > ~/.config/fish/completions/colfold.fish";

const MAN_EXAMPLES: &str = "\
Examples:
  colfold man ~/.local/share/man/man1";

/// Print the script that completes colfold's commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = COMPLETIONS_EXAMPLES)]
pub struct CompletionsArgs {
    /// The shell that will run the script
    shell: Shell,
}

/// Write the manual pages, one for colfold and one for each of its commands
#[derive(clap::Args)]
#[command(after_help = MAN_EXAMPLES)]
pub struct ManArgs {
    /// Where to put them; it is made if need be, and earlier pages are replaced
    folder: PathBuf,
}

pub fn completions(args: CompletionsArgs, mut command: clap::Command) -> Result<()> {
    // Given standard output itself, the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "colfold", &mut script);
    Ok(terminal::print(String::from_utf8_lossy(&script).trim_end())?)
}

pub fn man(args: ManArgs, command: clap::Command) -> Result<()> {
    std::fs::create_dir_all(&args.folder)
        .and_then(|()| clap_mangen::generate_to(command, &args.folder))
        .map_err(Error::writing(&args.folder))?;
    terminal::note(format_args!("wrote the manual pages in {}", args.folder.display()));
    Ok(())
}
