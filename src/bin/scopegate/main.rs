//! The `scopegate` command. `docs/command.md` is its manual.
#![forbid(unsafe_code)]

mod issuer;
mod output;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// The exit status for bad arguments, settings or input. clap uses it too.
const USAGE_ERROR: u8 = 2;

type Failure = Box<dyn std::error::Error>;

/// Tools for APIs that are protected with OAuth 2.0 access tokens
#[derive(Parser)]
#[command(name = "scopegate", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,

    /// Print JSON instead of text
    #[arg(long, global = true, display_order = 100)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Run a token service for development, and print tokens from it
    Issuer(issuer::Arguments),
}

fn main() -> ExitCode {
    let Arguments { command, json } = Arguments::parse();
    let outcome: Result<ExitCode, Failure> = match command {
        Command::Issuer(arguments) => issuer::run(&arguments, json),
    };
    outcome.unwrap_or_else(|failure| {
        output::print_error(&failure.to_string());
        ExitCode::from(USAGE_ERROR)
    })
}
