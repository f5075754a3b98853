//! The operator console of tautline.
//!
//! Drawing is a function of the [`model::Model`], and asks for what it needs as it goes: a tag that is drawn is polled,
//! and a question that is asked is sent. Only the threads of [`link`] wait for the controller, so a key never does.

mod app;
mod chrome;
mod command;
mod dialogs;
mod input;
mod leases;
mod link;
mod made_up;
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

use crate::app::{App, Message};
use crate::link::Link;
use crate::model::{Clock, Model};
use crate::paint::Look;
use crate::terminal::Terminal;

/// The longest time between frames, which bounds how late a stale link or a hang-up is noticed.
const IDLE: Duration = Duration::from_millis(240);

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub socket: PathBuf,
    /// Refuse every change, whatever the role.
    pub readonly: bool,
    /// Draw in ASCII even where the locale allows more.
    pub ascii: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the console needs a terminal: use `ssh -t`, or `get`, `set` and `status` in scripts")]
    NoTerminal,
    #[error(transparent)]
    Controller(#[from] ClientError),
    #[error("the terminal failed: {0}")]
    Terminal(#[from] io::Error),
    #[error("the console ended after a panic")]
    Panic,
}

/// Runs until the operator quits, the terminal hangs up or a signal asks the process to end.
pub fn run(options: Options) -> Result<(), Error> {
    Client::connect(&options.socket, Client::TIMEOUT)?;
    if !io::stdin().is_terminal() || !io::stdout().is_terminal() {
        return Err(Error::NoTerminal);
    }
    // Bounded, so that a frozen terminal stops the polling instead of piling it up.
    let (sender, messages) = mpsc::sync_channel::<Message>(64);
    let mut terminal = Terminal::enter(Look::of_environment(options.ascii), sender.clone())?;
    let mut link = Link::start(&options.socket, sender);
    let clock = Clock::start();
    let mut app = App::new(Model::new(options.readonly, model::local_offset));
    while !app.has_quit() && !terminal.has_ended() {
        let first = messages.recv_timeout(IDLE).ok();
        app.advance(clock.now_ms());
        first.into_iter().chain(messages.try_iter().take(256)).for_each(|message| app.receive(message));
        let mut frame = Buffer::empty(terminal.area());
        app.draw(&mut frame);
        link.send(app.take_wishes());
        terminal.show(frame, app.take_repaint())?;
        if app.has_hold_to_run() {
            terminal.query_once()?;
        }
        if let Some(held) = app.take_due_leases()
            && terminal.is_there()?
        {
            link.renew(held);
        }
    }
    if terminal.saw_panic() { Err(Error::Panic) } else { Ok(()) }
}
