//! The `tautline` command line, as a library.
//!
//! Use it to build a binary that has all the commands of tautline and also blocks of your own: its `main` passes those
//! blocks to [`main`]. The module [`fbd`] has what is needed to write a block and to test it. This example tests a
//! program on the standard blocks, as the tests of an own block would:
//!
//! ```
//! use std::process::ExitCode;
//! use std::time::Duration;
//!
//! use tautline::fbd::Rig;
//! use tautline::fbd::block::{Family, Library};
//!
//! /// Your own families of blocks go here.
//! fn own_blocks() -> Vec<Family> {
//!     Vec::new()
//! }
//!
//! /// This is all that the `main` of your binary has to do.
//! fn run_command_line() -> ExitCode {
//!     tautline::main(own_blocks())
//! }
//!
//! let library = Library::standard().with(own_blocks());
//! let program = "level STEP [; at=0.5 before=0 after=3]\ndoubled = level * 2";
//! let mut rig = Rig::new(&library, program, Duration::from_millis(10)).unwrap();
//! rig.run(1.0);
//! assert_eq!(rig.get("doubled"), 6.0);
//! ```
//!
//! `examples/own_block.rs` is a whole binary with one block of its own. In the source, each command has one file.

#![warn(missing_docs)]

mod args;
mod bench;
mod blocks;
mod check;
mod console;
mod demo;
mod doctor;
mod fieldbus;
mod get;
mod history;
mod io;
mod load;
mod logging;
mod motor;
mod new;
mod nodes;
mod recipe;
mod reliability;
mod replay;
mod run;
mod save;
mod set;
mod shell;
mod sim;
mod simulated;
mod standby;
mod status;
mod swap;
mod templates;
mod test;
mod upgrade;

use std::io::{ErrorKind, Write, stderr};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
pub use tautline_fbd as fbd;
use tautline_fbd::block::Family;
use tautline_node::Loader;

/// An open motor group controller for film, paper, wire and strip lines.
///
/// Exit status: 0 for success, 1 for refused input or a failed test, 2 for a wrong call.
#[derive(Parser)]
#[command(name = "tautline", version, after_help = "To see it work: tautline demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    New(new::New),
    Check(check::Check),
    Sim(sim::Sim),
    Test(test::Test),
    Run(run::Run),
    Console(console::Console),
    Get(get::Get),
    Set(set::Set),
    Recipe(recipe::Recipe),
    Status(status::Status),
    History(history::History),
    Save(save::Save),
    Load(load::Load),
    Replay(replay::Replay),
    Io(io::Io),
    Standby(standby::Standby),
    Swap(swap::Swap),
    Upgrade(upgrade::Upgrade),
    Motor(motor::Motor),
    Reliability(reliability::Reliability),
    Doctor(doctor::Doctor),
    Blocks(blocks::Blocks),
    Bench(bench::Bench),
    Completions(shell::Completions),
    Manual(shell::Manual),
}

/// Runs the command that the process's arguments name, and returns the exit status for the process.
///
/// Every command knows `own_blocks` as well as the blocks that come with tautline. Errors are printed to standard
/// error. A wrong call, `--help` and `--version` end the process here, without returning.
pub fn main(own_blocks: Vec<Family>) -> ExitCode {
    logging::start();
    let mut loader = Loader::new(templates::CONFIGS);
    loader.library = loader.library.with(own_blocks);
    let outcome = match Cli::parse().command {
        Command::Demo(command) => command.run(&loader),
        Command::Console(command) => command.run(),
        Command::New(command) => command.run(&loader),
        Command::Check(command) => command.run(loader),
        Command::Sim(command) => command.run(loader),
        Command::Test(command) => command.run(loader),
        Command::Recipe(command) => command.run(),
        Command::Run(command) => command.run(loader),
        Command::Get(command) => command.run(),
        Command::Set(command) => command.run(),
        Command::Status(command) => command.run(),
        Command::History(command) => command.run(),
        Command::Save(command) => command.run(),
        Command::Load(command) => command.run(),
        Command::Io(command) => command.run(loader),
        Command::Standby(command) => command.run(&loader),
        Command::Swap(command) => command.run(&loader),
        Command::Upgrade(command) => command.run(&loader),
        Command::Motor(command) => command.run(),
        Command::Reliability(command) => command.run(),
        Command::Doctor(command) => command.run(loader),
        Command::Replay(command) => command.run(&loader),
        Command::Blocks(command) => command.run(&loader.library),
        Command::Bench(command) => command.run(loader),
        Command::Completions(command) => command.run(Cli::command()),
        Command::Manual(command) => command.run(Cli::command()),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => report(&error),
    }
}

fn report(error: &anyhow::Error) -> ExitCode {
    // A closed pipe is no failure: it means that a reader such as `head` has read all that it wants.
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    // A compiler's report already starts each of its errors with `error: `, so it is printed as it is.
    let message = error.to_string();
    let is_report = ["error: ", "warning: "].iter().any(|start| message.starts_with(start));
    let _ = if is_report { write!(stderr(), "{message}") } else { writeln!(stderr(), "error: {error:#}") };
    ExitCode::FAILURE
}
