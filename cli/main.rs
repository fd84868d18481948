//! The `abmc` command.

mod check;
mod failure;
mod inspect;
mod model_file;
mod output;
mod run;
mod scenario;
mod trace;
mod verify;

use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Parser, Subcommand};

/// Compiles agent-based models and runs them on every core, with the same result on any number.
#[derive(Parser)]
#[command(name = "abmc", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a model
    Run(run::Arguments),
    /// Look for errors in a model, and list its parameters
    Check(check::Arguments),
    /// Show what the compiler makes of a model
    Inspect(inspect::Arguments),
    /// Show what each event changes and sends, and how it would be undone
    Trace(trace::Arguments),
    /// Check that every event can be undone exactly, and that all engines agree
    Verify(verify::Arguments),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(arguments) => run::run(&arguments),
        Command::Check(arguments) => check::check(&arguments),
        Command::Inspect(arguments) => inspect::inspect(&arguments),
        Command::Trace(arguments) => trace::trace(&arguments),
        Command::Verify(arguments) => verify::verify(&arguments),
    };
    outcome.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}

/// Parses an argument that names one of a library's choices.
fn one_of<T: Copy + Send + Sync>(
    choices: &'static [T],
    name_of: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let choose =
        move |name: String| choices.iter().copied().find(|&choice| name_of(choice) == name);
    PossibleValuesParser::new(choices.iter().copied().map(name_of))
        .map(move |name| choose(name).expect("clap admits only these"))
}
