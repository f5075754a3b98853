//! The operator console of tautline: mimic pages, alarms, trends and faceplates in a terminal.
//!
//! It is a client of a running controller, and uses only the socket protocol of `tautline-api`. [`run`] takes over the
//! terminal until the operator quits. It connects first, so without a controller it leaves the terminal as it was:
//!
//! ```
//! use tautline_console::{Error, Options, run};
//!
//! // `tautline_api::find_socket(None)` gives the socket on which `tautline run` listens by default.
//! # let folder = tempfile::tempdir()?;
//! # let socket = folder.path().join("tautline.sock");
//! let outcome = run(Options { socket, readonly: true, ascii: false });
//! assert!(matches!(outcome, Err(Error::Controller(_))), "no controller listens in this example");
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # How it works
//!
//! Each frame is drawn from the `Model`, which holds what the console knows of the controller. Drawing also decides
//! what is fetched: each tag that a frame reads is polled, and each query that it makes is sent. Only the threads of
//! `link` wait for the controller, so a slow controller never delays a key.
//!
//! | Modules, each using only those below it | Job |
//! |---|---|
//! | `app` | Routes each input, and draws the stack of views |
//! | `command`, `bars` | The global keys and `:` commands; the title bar, alarm banner and footer |
//! | `views` | One full screen to a module |
//! | `dialogs`, `symbols` | Windows over a view; the symbols of a mimic page |
//! | `view`, `widgets` | The trait of views and dialogs; tables, charts, gauges and text fields |
//! | `model` | Values, descriptions, alarms and cached replies |
//! | `link`, `terminal` | The threads that talk to the controller; those that talk to the terminal |
//! | `message`, `auto_pages` | What those threads report; pages for a project that has none |
//! | `input`, `leases`, `paint` | Keys and the mouse; hold-to-run switches; text and dots in a frame |

#![warn(missing_docs)]

mod app;
mod auto_pages;
mod bars;
mod command;
mod dialogs;
mod input;
mod leases;
mod link;
mod message;
mod model;
mod paint;
mod symbols;
mod terminal;
#[cfg(test)]
mod tests;
mod view;
mod views;
mod widgets;

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

use ratatui::buffer::Buffer;
use tautline_api::{Client, ClientError};

use crate::app::App;
use crate::link::Link;
use crate::message::Message;
use crate::model::{Clock, Model};
use crate::paint::Capabilities;
use crate::terminal::Terminal;

/// The longest time between frames, which bounds how late a stale link or a hang-up is noticed.
const IDLE: Duration = Duration::from_millis(240);

/// Which controller the console connects to, and how it behaves.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The path of the controller's socket.
    pub socket: PathBuf,
    /// If true, the console refuses every change, whatever the user's role.
    pub readonly: bool,
    /// If true, the console draws in ASCII even where the locale allows more.
    pub ascii: bool,
}

/// Why the console could not start, or ended without being asked to.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Standard input or standard output is not a terminal.
    #[error("the console needs a terminal: use `ssh -t`, or `get`, `set` and `status` in scripts")]
    NoTerminal,
    /// The first connection to the controller failed. A connection that is lost later is made again, and is no error.
    #[error(transparent)]
    Controller(#[from] ClientError),
    /// Setting up the terminal or writing to it failed.
    #[error("the terminal failed: {0}")]
    Terminal(#[from] io::Error),
    /// One of the console's threads panicked. The terminal was restored before the panic was printed.
    #[error("the console ended after a panic")]
    Panic,
}

/// Runs until the operator quits, the terminal hangs up or a signal asks the process to end.
pub fn run(options: Options) -> Result<(), Error> {
    Client::connect(&options.socket, Client::TIMEOUT)?;
    if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
        return Err(Error::NoTerminal);
    }
    // The channel is bounded, so that a frozen terminal stops the polling instead of letting its results pile up.
    let (sender, messages) = mpsc::sync_channel::<Message>(64);
    let mut terminal = Terminal::enter(Capabilities::of_environment(options.ascii), sender.clone())?;
    let mut link = Link::start(&options.socket, sender);
    let clock = Clock::start();
    let mut app = App::new(Model::new(options.readonly, model::local_offset));
    while !app.has_quit() && !terminal.has_ended() {
        let first = messages.recv_timeout(IDLE).ok();
        app.advance(clock.now_ms());
        for message in first.into_iter().chain(messages.try_iter().take(256)) {
            app.receive(message);
        }
        let mut frame = Buffer::empty(terminal.area());
        app.draw(&mut frame);
        link.send(app.take_requests());
        terminal.show(frame, app.take_repaint())?;
        if app.has_hold_to_run() {
            terminal.probe_once()?;
        }
        if let Some(held) = app.take_due_leases()
            && terminal.is_there()?
        {
            link.renew(held);
        }
    }
    if terminal.saw_panic() { Err(Error::Panic) } else { Ok(()) }
}
