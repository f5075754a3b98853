//! The whole console against a fake controller, in virtual time, as seen through a terminal emulator.

mod editing;
mod fake;
mod operating;
mod screens;
mod standby;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use serde_json::Value;

use self::fake::{Fake, START_MS};
use crate::app::App;
use crate::input::{Arrow, Input};
use crate::link::Poller;
use crate::message::Message;
use crate::model::Model;
use crate::paint::{Capabilities, changes};

/// A console with a fake controller on one side and a terminal emulator on the other.
struct TestConsole {
    app: App,
    fake: Arc<Mutex<Fake>>,
    poller: Poller,
    socket: PathBuf,
    now_ms: u64,
    capabilities: Capabilities,
    shown: Option<Buffer>,
    terminal: vt100::Parser,
    /// All that the terminal was sent.
    sent: String,
    _folder: tempfile::TempDir,
}

impl TestConsole {
    fn new() -> Self {
        Self::with(Fake::slitter(), false)
    }

    fn with(fake: Fake, readonly: bool) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("socket");
        let mut console = Self {
            app: App::new(Model::new(readonly, |_| 0)),
            fake: fake.serve(&socket),
            poller: Poller::new(&socket),
            socket,
            now_ms: START_MS,
            capabilities: Capabilities { ascii: false, color: true },
            shown: None,
            terminal: vt100::Parser::new(24, 80, 0),
            sent: String::new(),
            _folder: folder,
        };
        console.wait(200);
        console
    }

    fn fake(&self) -> MutexGuard<'_, Fake> {
        self.fake.lock().unwrap()
    }

    /// Gives a tag a value in the controller, and lets the console see it.
    fn force(&mut self, tag: &str, value: &str) {
        self.fake().tag(tag).unwrap().1 = value.into();
        self.wait(200);
    }

    fn take_changes(&self) -> Vec<Value> {
        std::mem::take(&mut self.fake().changes)
    }

    fn wait(&mut self, ms: u64) {
        self.fake().time_ns += ms * 1_000_000;
        self.wait_without_scans(ms);
    }

    fn wait_without_scans(&mut self, ms: u64) {
        self.now_ms += ms;
        self.app.advance(self.now_ms);
        self.settle();
    }

    /// Does the work of the link's threads in turn, so that a frame's requests are answered before the next is drawn.
    fn settle(&mut self) {
        let area = Rect::new(0, 0, 80, 24);
        for _ in 0..3 {
            self.app.draw(&mut Buffer::empty(area));
            let requests = self.app.take_requests();
            for change in requests.changes {
                self.app.receive(change.send(&self.socket));
            }
            for query in requests.queries {
                self.app.receive(query.send(&self.socket));
            }
            self.app.receive(self.poller.poll(&requests.tags));
        }
        let mut frame = Buffer::empty(area);
        self.app.draw(&mut frame);
        self.capabilities.apply(&mut frame);
        let text = changes(self.shown.as_ref(), &frame);
        self.terminal.process(text.as_bytes());
        self.sent += &text;
        self.shown = Some(frame);
    }

    fn input(&mut self, input: Input) {
        self.app.receive(Message::Input(input));
        self.settle();
    }

    /// Types these keys. `\r` is Enter, `\t` is Tab, `⎋` is Esc, `⌫` clears a field, and an arrow is that arrow key.
    fn keys(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            let input = match key {
                '\r' => Input::Enter,
                '\t' => Input::Tab,
                '⎋' => Input::Esc,
                '⌫' => Input::Ctrl('u'),
                '←' => Input::Arrow(Arrow::Left),
                '→' => Input::Arrow(Arrow::Right),
                '↑' => Input::Arrow(Arrow::Up),
                '↓' => Input::Arrow(Arrow::Down),
                key => Input::Char(key),
            };
            if matches!(input, Input::Enter | Input::Tab) {
                self.settle();
            }
            self.app.receive(Message::Input(input));
            self.app.draw(&mut Buffer::empty(Rect::new(0, 0, 80, 24)));
        }
        self.settle();
        self
    }

    fn screen(&self) -> String {
        self.terminal.screen().rows(0, 80).map(|row| row.trim_end().to_owned()).collect::<Vec<_>>().join("\n")
    }

    #[track_caller]
    fn shows(&mut self, text: &str) -> &mut Self {
        assert!(self.screen().contains(text), "`{text}` is not on the screen:\n{}", self.screen());
        self
    }

    #[track_caller]
    fn does_not_show(&mut self, text: &str) -> &mut Self {
        assert!(!self.screen().contains(text), "`{text}` is on the screen:\n{}", self.screen());
        self
    }

    /// Raises the tension's alarm, and then the oven's.
    fn trip(&mut self) {
        for (order, alarm) in self.fake().alarms.iter_mut().enumerate() {
            alarm.active = true;
            alarm.unacknowledged = true;
            alarm.first_out = order == 0;
            alarm.raised_ms = Some(START_MS + order as u64 * 1000);
        }
        self.force("line.tension", "431.2");
    }
}
