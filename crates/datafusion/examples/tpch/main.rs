//! Times TPC-H through DataFusion on Parquet with zstd and on both of colfold's profiles.
//!
//! Parquet runs twice: with DataFusion's defaults, and with filters applied while it is decoded,
//! as colfold's are. All run in one process, in turns, on files that were just written.
//!
//! `cargo run --release -p colfold-datafusion --example tpch`

mod workload;

use std::error::Error;
use std::path::Path;
use std::time::Instant;

use clap::Parser;
use colfold_writer::{Profile, WriteOptions};
use datafusion::prelude::SessionConfig;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The first is what the others are divided by.
const FORMATS: [&str; 4] = ["Parquet with zstd", "with `pushdown_filters`", "`fast`", "`small`"];

/// Prints a Markdown table of each query's best time, planning included. A differing answer is an error.
#[derive(Parser)]
struct Args {
    /// The scale factor
    #[arg(long, default_value_t = 1.0)]
    scale: f64,

    /// How often each query runs on each format
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u64).range(1..))]
    rounds: u64,
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let args = Args::parse();
    let folder = tempfile::tempdir()?;
    let files = folder.path().to_owned();
    ctrlc::set_handler(move || {
        let _ = std::fs::remove_dir_all(&files);
        std::process::exit(130);
    })?;

    let progress = indicatif::ProgressBar::new(3 + 22 * args.rounds);
    let [parquet, fast, small] = ["parquet", "fast", "small"].map(|name| folder.path().join(name));
    for (folder, profile) in
        [(&parquet, None), (&fast, Some(Profile::Fast)), (&small, Some(Profile::Small))]
    {
        let options = profile.map(|profile| WriteOptions::new().profile(profile));
        workload::write(folder, args.scale, options)?;
        progress.inc(1);
    }
    let mut pushdown = SessionConfig::new();
    pushdown.options_mut().execution.parquet.pushdown_filters = true;
    pushdown.options_mut().execution.parquet.reorder_filters = true;
    let plain = SessionConfig::new;
    let (mut sessions, mut megabytes) = (Vec::new(), Vec::new());
    for (folder, config) in
        [(&parquet, plain()), (&parquet, pushdown), (&fast, plain()), (&small, plain())]
    {
        sessions.push(workload::session(folder, config).await?);
        megabytes.push(bytes_in(folder)? as f64 / 1e6);
    }

    let mut best = [[f64::INFINITY; FORMATS.len()]; 22];
    for round in 0..args.rounds as usize {
        for (number, times) in (1..).zip(&mut best) {
            let mut answers = Vec::new();
            // Each format takes its turn at going first.
            for format in (0..FORMATS.len()).map(|turn| (turn + round) % FORMATS.len()) {
                let start = Instant::now();
                let batches = workload::run(&sessions[format], number).await?;
                times[format] = times[format].min(start.elapsed().as_secs_f64() * 1e3);
                answers.push(workload::answer(&batches)?);
            }
            if answers.iter().any(|answer| *answer != answers[0]) {
                return Err(format!("the answers to Q{number} differ").into());
            }
            progress.inc(1);
        }
    }
    progress.finish_and_clear();

    println!("| | {} |\n|{}", FORMATS.join(" | "), " --- |".repeat(1 + FORMATS.len()));
    for (number, times) in (1..).zip(&best) {
        print_row(&format!("Q{number}"), times, "ms");
    }
    let total = |format: usize| best.iter().map(|times| times[format]).sum();
    print_row("total", &(0..FORMATS.len()).map(total).collect::<Vec<f64>>(), "ms");
    print_row("size", &megabytes, "MB");
    Ok(())
}

fn bytes_in(folder: &Path) -> std::io::Result<u64> {
    folder.read_dir()?.map(|file| Ok(file?.metadata()?.len())).sum()
}

/// The first value, and the others as multiples of it.
fn print_row(name: &str, values: &[f64], unit: &str) {
    let ratios: Vec<_> =
        values[1..].iter().map(|value| format!("{:.2}×", value / values[0])).collect();
    println!("| {name} | {:.0} {unit} | {} |", values[0], ratios.join(" | "));
}
