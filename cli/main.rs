//! The `abmc` command: arguments and display, around the `abmc` library.

pub(crate) mod arguments;
mod check;
mod fmt;
mod inspect;
mod memory;
pub(crate) mod messages;
mod new;
pub(crate) mod ranks;
mod run;
pub(crate) mod screen;
pub(crate) mod signals;
mod sweep;
mod trace;
mod verify;
mod view;
mod why;

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

use crate::ranks::Role;

/// Compiles agent-based models and runs them on every core, with the same result on any number.
#[derive(Parser)]
#[command(name = "abmc", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Start a model, from a template or an example
    New(new::Arguments),
    /// Run a model
    Run(run::Arguments),
    /// Watch a model in a browser, change its parameters, and run it backwards
    View(view::Arguments),
    /// Go on with a run from its checkpoint
    Resume(run::ResumeArguments),
    /// Run a model for many choices of its parameters, many times each
    Sweep(sweep::Arguments),
    /// Look for errors in a model, and list its parameters
    Check(check::Arguments),
    /// Lay models out in the one style
    Fmt(fmt::Arguments),
    /// Serve an editor, by the Language Server Protocol
    Lsp {
        /// Some editors pass this. There is no other way
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Show what the compiler makes of a model
    Inspect(inspect::Arguments),
    /// Say which store gave a field its value, and what led to that
    Why(why::Arguments),
    /// Show what each event, turn, step or script changes and sends
    Trace(trace::Arguments),
    /// Check that every event and turn can be undone exactly, and that all engines agree
    Verify(verify::Arguments),
    /// Print a script that completes abmc's arguments in a shell
    Completions { shell: clap_complete::Shell },
}

fn main() -> ExitCode {
    run(std::env::args_os())
}

/// The Python package includes this file for its own `abmc` command. Takes the program's name too.
pub(crate) fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    abmc_system::fit_allocator_to_limits();
    hide_panics_of_decoders();
    let leader = match Role::take() {
        Ok(Role::Alone) => None,
        Ok(Role::Leader(leader)) => Some(leader),
        Ok(Role::Finished) => return ExitCode::SUCCESS,
        Err(error) => return messages::report(&error),
    };
    // Clap would exit at once, with the other ranks still waiting.
    let command = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments.command,
        Err(mut error) => {
            name_commands_with_flag(&mut error);
            error.print().ok();
            return ExitCode::from(error.exit_code() as u8);
        }
    };
    let outcome = match command {
        Command::Run(arguments) => run::run(&arguments, leader.as_ref()),
        Command::New(arguments) => new::new(&arguments),
        Command::Resume(arguments) => run::resume(&arguments, leader.as_ref()),
        Command::Sweep(arguments) => sweep::sweep(&arguments, leader.as_ref()),
        Command::Completions { shell } => completions(shell),
        Command::Check(arguments) => check::check(&arguments),
        Command::Fmt(arguments) => fmt::fmt(&arguments),
        Command::Lsp { .. } => abmc::serve_editor(),
        Command::Inspect(arguments) => inspect::inspect(&arguments),
        Command::Trace(arguments) => trace::trace(&arguments),
        Command::Why(arguments) => why::why(&arguments),
        Command::View(arguments) => view::view(&arguments),
        Command::Verify(arguments) => verify::verify(&arguments),
    };
    outcome.map_or_else(|error| messages::report(&error), |()| ExitCode::SUCCESS)
}

/// Those become an error that names the damaged file.
pub(crate) fn hide_panics_of_decoders() {
    let show = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !abmc_compiler::is_decoding() {
            show(panic);
        }
    }));
}

/// Clap's own tip for an unknown flag is to pass it as a value.
fn name_commands_with_flag(error: &mut clap::Error) {
    let Some(ContextValue::String(flag)) = error.get(ContextKind::InvalidArg) else { return };
    let command = Arguments::command();
    let has_flag = |command: &&clap::Command| {
        command
            .get_arguments()
            .any(|known| known.get_long().is_some_and(|long| Some(long) == flag.strip_prefix("--")))
    };
    let owners: Vec<_> =
        command.get_subcommands().filter(has_flag).map(clap::Command::get_name).collect();
    if error.kind() == ErrorKind::UnknownArgument && !owners.is_empty() {
        let tip = format!("'{flag}' belongs to other commands: {}", owners.join(", "));
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
}

fn completions(shell: clap_complete::Shell) -> Result<(), abmc::Error> {
    // It would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "abmc", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
