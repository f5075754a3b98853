//! Taking over the terminal, and giving it back on every way out.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Once, mpsc::SyncSender};
use std::time::Duration;
use std::{panic, thread};

use crossterm::{event, terminal};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use rustix::event::{PollFd, PollFlags, Timespec};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use crate::input::Input;
use crate::message::Message;
use crate::paint::{Capabilities, changes};

/// Turns on the alternate screen, mouse clicks and drags in SGR form, and bracketed paste. Turns off the cursor and
/// wrapping.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?1000h\x1b[?1002h\x1b[?1006h\x1b[?2004h";
const LEAVE: &str = "\x1b[0m\x1b[?2004l\x1b[?1006l\x1b[?1002l\x1b[?1000l\x1b[?7h\x1b[?25h\x1b[?1049l";
/// Asks where the cursor is. Nearly every terminal answers, so this shows whether one is still connected.
const PROBE: &str = "\x1b[6n";
/// The most columns and rows that are drawn. An SSH client may claim any size, and each cell costs memory.
const LARGEST: (u16, u16) = (1000, 400);

static TAKEN: AtomicBool = AtomicBool::new(false);
static PANICKED: AtomicBool = AtomicBool::new(false);

/// What the thread that reads the keys has seen of the terminal.
#[derive(Default)]
struct Presence {
    /// Whether it has ever answered a probe.
    answers: AtomicBool,
    /// Whether it has sent any byte since this was last cleared.
    has_sent: AtomicBool,
}

pub struct Terminal {
    capabilities: Capabilities,
    shown: Option<Buffer>,
    ended: Arc<AtomicBool>,
    presence: Arc<Presence>,
    was_probed: bool,
}

impl Terminal {
    /// Takes over the terminal, and starts a thread that sends the keys to `messages`.
    ///
    /// The keys need their own thread because crossterm can spin for ever inside a read of a terminal that has hung up,
    /// and the console must still be able to exit.
    pub fn enter(capabilities: Capabilities, messages: SyncSender<Message>) -> io::Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                PANICKED.store(true, Relaxed);
                restore();
                report(info);
            }));
        });
        let ended = Arc::new(AtomicBool::new(false));
        for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM] {
            signal_hook::flag::register(signal, Arc::clone(&ended))?;
        }
        terminal::enable_raw_mode()?;
        TAKEN.store(true, Relaxed);
        let presence = Arc::new(Presence::default());
        let terminal = Self {
            capabilities,
            shown: None,
            ended: Arc::clone(&ended),
            presence: Arc::clone(&presence),
            was_probed: false,
        };
        write(ENTER)?;
        thread::Builder::new().name("keys".into()).spawn(move || {
            let _ = forward_keys(&messages, &ended, &presence);
            ended.store(true, Relaxed);
        })?;
        Ok(terminal)
    }

    pub fn has_ended(&self) -> bool {
        self.ended.load(Relaxed) || self.saw_panic() || hung_up()
    }

    pub fn saw_panic(&self) -> bool {
        PANICKED.load(Relaxed)
    }

    /// The terminal's size. A serial line reports no size, and is taken to be 80x24.
    pub fn area(&self) -> Rect {
        match rustix::termios::tcgetwinsize(io::stdout()) {
            Ok(size) if size.ws_col > 0 && size.ws_row > 0 => {
                Rect::new(0, 0, size.ws_col.min(LARGEST.0), size.ws_row.min(LARGEST.1))
            }
            _ => Rect::new(0, 0, 80, 24),
        }
    }

    /// Sends what differs from the last frame, or all of it.
    pub fn show(&mut self, mut frame: Buffer, repaint: bool) -> io::Result<()> {
        self.capabilities.apply(&mut frame);
        let shown = self.shown.take().filter(|shown| !repaint && shown.area == frame.area);
        let text = changes(shown.as_ref(), &frame);
        self.shown = Some(frame);
        self.send(&text)
    }

    /// Sends one probe to find out whether the terminal answers, before [`is_there`](Self::is_there) depends on that.
    pub fn probe_once(&mut self) -> io::Result<()> {
        if self.was_probed {
            return Ok(());
        }
        self.was_probed = true;
        self.send(PROBE)
    }

    /// Whether the terminal has sent anything since the last call. It also sends the next probe.
    ///
    /// This is the only way to notice a network link that has gone silent. A terminal that has never answered a probe
    /// is taken to be there until it hangs up.
    pub fn is_there(&self) -> io::Result<bool> {
        let is_there = self.presence.has_sent.swap(false, Relaxed) || !self.presence.answers.load(Relaxed);
        self.send(PROBE).map(|()| is_there && !self.has_ended())
    }

    fn send(&self, text: &str) -> io::Result<()> {
        if self.has_ended() {
            return Ok(());
        }
        write(text).or_else(|error| if hung_up() { Ok(()) } else { Err(error) })
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.ended.store(true, Relaxed);
        restore();
    }
}

fn forward_keys(messages: &SyncSender<Message>, ended: &AtomicBool, presence: &Presence) -> io::Result<()> {
    while !ended.load(Relaxed) {
        // Crossterm reports no event for the answer to a probe, so an answer shows as bytes that make no event.
        let has_bytes = is_reported(PollFlags::IN, Timespec { tv_sec: 0, tv_nsec: 500_000_000 });
        presence.has_sent.fetch_or(has_bytes, Relaxed);
        let mut has_events = false;
        while event::poll(Duration::from_millis(5))? {
            has_events = true;
            for input in Input::from_event(event::read()?) {
                messages.send(Message::Input(input)).map_err(|_| io::ErrorKind::BrokenPipe)?;
            }
        }
        presence.answers.fetch_or(has_bytes && !has_events, Relaxed);
    }
    Ok(())
}

fn hung_up() -> bool {
    // With no event asked for, only a hang-up or an error is reported.
    is_reported(PollFlags::empty(), Timespec::default())
}

/// Waits for one of these events on the terminal's input, or for a hang-up.
fn is_reported(events: PollFlags, timeout: Timespec) -> bool {
    let input = io::stdin();
    rustix::event::poll(&mut [PollFd::new(&input, events)], Some(&timeout)).is_ok_and(|count| count > 0)
}

fn write(text: &str) -> io::Result<()> {
    let mut output = io::stdout().lock();
    output.write_all(text.as_bytes())?;
    output.flush()
}

fn restore() {
    if TAKEN.swap(false, Relaxed) {
        let _ = write(LEAVE);
        let _ = terminal::disable_raw_mode();
    }
}

#[cfg(test)]
mod tests {
    use portable_pty::{CommandBuilder, PtySize, native_pty_system};

    use super::*;

    const INNER: &str = "TAUTLINE_TEST_PANICS";

    /// The test runs itself again in a pseudo-terminal, and panics there.
    #[test]
    fn a_panic_gives_the_terminal_back_before_it_is_reported() {
        if std::env::var_os(INNER).is_some() {
            let (messages, _keys) = std::sync::mpsc::sync_channel(1);
            let _terminal = Terminal::enter(Capabilities { ascii: true, color: false }, messages).unwrap();
            panic!("on purpose");
        }
        let pty = native_pty_system().openpty(PtySize::default()).unwrap();
        let mut command = CommandBuilder::new(std::env::current_exe().unwrap());
        command.args(["--nocapture", "a_panic_gives_the_terminal_back"]);
        command.env(INNER, "1");
        command.env("RUST_BACKTRACE", "0");
        let mut child = pty.slave.spawn_command(command).unwrap();
        drop(pty.slave);
        let output = io::read_to_string(pty.master.try_clone_reader().unwrap()).unwrap();
        assert!(!child.wait().unwrap().success());
        let (before, after) = output.split_once(LEAVE).unwrap();
        // In raw mode, the line would end without its carriage return.
        assert!(before.contains(ENTER) && after.contains("on purpose\r\n"), "{output:?}");
    }
}
