//! The `tautline` command line, one file to a command. It is a library so that a binary with blocks of its own can
//! have all of it: see [`main`].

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

/// Runs the command that the process's arguments name, knowing `own_blocks` as well as those that come with tautline.
pub fn main(own_blocks: Vec<Family>) -> ExitCode {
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
    outcome.map_or_else(|error| report(&error), |()| ExitCode::SUCCESS)
}

fn report(error: &anyhow::Error) -> ExitCode {
    // A reader that has seen enough, as `head` has, is no failure.
    if error.downcast_ref::<std::io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe) {
        return ExitCode::SUCCESS;
    }
    // A compiler's report starts each of its errors with the word itself.
    let message = error.to_string();
    let is_report = ["error: ", "warning: "].iter().any(|start| message.starts_with(start));
    let _ = if is_report { write!(stderr(), "{message}") } else { writeln!(stderr(), "error: {error:#}") };
    ExitCode::FAILURE
}
