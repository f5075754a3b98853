//! The console's state: the stack of views over the mimic page, and the routing of each input through it.

use ratatui::buffer::Buffer;
use tautline_api::Role;

use crate::bars::{self, Notice};
use crate::command;
use crate::dialogs::{Confirm, Text};
use crate::input::Input;
use crate::leases::{Held, Leases};
use crate::link::{Change, PendingRequests};
use crate::message::Message;
use crate::model::Model;
use crate::paint::{self, Subarea};
use crate::view::{Action, View};
use crate::views::{Mimic, Trends};

pub struct App {
    model: Model,
    mimic: Mimic,
    /// The views and dialogs that are open over the mimic page, with the topmost last.
    stack: Vec<Box<dyn View>>,
    notice: Option<Notice>,
    changes: Vec<Change>,
    leases: Leases,
    /// For each tab of the title bar, the column at which it ends and the index of its page.
    tabs: Vec<(u16, usize)>,
    width: u16,
    repaint: bool,
    quit: bool,
}

impl App {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            mimic: Mimic::default(),
            stack: Vec::new(),
            notice: None,
            changes: Vec::new(),
            leases: Leases::default(),
            tabs: Vec::new(),
            width: 80,
            repaint: false,
            quit: false,
        }
    }

    pub fn has_quit(&self) -> bool {
        self.quit
    }

    pub fn take_repaint(&mut self) -> bool {
        std::mem::take(&mut self.repaint)
    }

    pub fn take_requests(&mut self) -> PendingRequests {
        let changes = std::mem::take(&mut self.changes);
        PendingRequests { tags: self.model.take_watched(), queries: self.model.take_queries(), changes }
    }

    pub fn has_hold_to_run(&self) -> bool {
        !self.model.hold_to_run.is_empty()
    }

    /// The leases to renew now. None is renewed while the operator cannot see the machine.
    pub fn take_due_leases(&mut self) -> Option<Vec<Held>> {
        (!self.model.is_stale() && self.leases.take_due(self.model.now_ms)).then(|| self.leases.held.clone())
    }

    /// Sets the time of the next frame, in Unix milliseconds, and removes a notice that has expired.
    pub fn advance(&mut self, now_ms: u64) {
        self.model.now_ms = now_ms;
        self.notice.take_if(|notice| now_ms >= notice.until_ms);
    }

    pub fn receive(&mut self, message: Message) {
        match message {
            Message::Input(Input::Resized | Input::Ctrl('l')) => self.repaint = true,
            Message::Input(input) => {
                self.notice = None;
                self.act(Action::Input(input));
            }
            Message::Polled(Ok(poll)) => self.model.apply_poll(*poll),
            Message::Polled(Err(error)) => self.model.poll_error = Some(error),
            Message::Reply(key, reply) => self.model.store_reply(&key, reply),
            Message::Changed(outcome) => {
                self.model.invalidate_replies();
                self.act(outcome.map(Action::Notify).into());
            }
            Message::Held(held) => {
                self.notify(format!("{} is now on, while this console is connected", held.tag), false);
                self.leases.held.push(held);
            }
            Message::Released(ended) => self.leases.held.retain(|held| *held != ended),
        }
    }

    /// Offers an input to the topmost view, and then to the keys that work everywhere.
    fn route(&mut self, input: Input) -> Action {
        if input == Input::Ctrl('c') {
            return Action::Quit;
        }
        let top = self.stack.last_mut().map_or(&mut self.mimic as &mut dyn View, |view| view.as_mut());
        let action = top.input(&self.model, input.clone());
        let is_dialog = top.title().is_none();
        let is_unsaved = top.is_unsaved();
        if !matches!(action, Action::Ignored) {
            return action;
        }
        let page = |index: usize| {
            self.model.pages.get(index).map_or(Action::Handled, |loaded| Action::Page(loaded.file.clone()))
        };
        let count = self.model.pages.len().max(1);
        match input {
            Input::Esc if is_unsaved => confirm_discard(Action::Close),
            Input::Esc if self.stack.is_empty() => self.mimic.back(),
            Input::Esc => Action::Close,
            Input::Char(letter @ 'A'..='Z') => self.mimic.hot_key(&self.model, letter, self.stack.is_empty()),
            Input::Char('q') if is_dialog => Action::Close,
            _ if is_dialog => Action::Handled,
            Input::Char(digit @ '1'..='9') => page(digit as usize - '1' as usize),
            Input::Char(']') => page((self.mimic.index(&self.model) + 1) % count),
            Input::Char('[') => page((self.mimic.index(&self.model) + count - 1) % count),
            Input::Click(at) if at.y == 0 => {
                self.tabs.iter().find(|tab| at.x < tab.0).map_or(Action::Handled, |tab| page(tab.1))
            }
            Input::Click(at) if at.y == 1 => Action::Input(Input::Char('a')),
            Input::Char('e') => command::edit(&self.model, self.mimic.file(&self.model)).into(),
            Input::Char(key) => command::key(&self.model, key),
            _ => Action::Handled,
        }
    }

    fn act(&mut self, action: Action) {
        let unsaved = self.stack.iter().any(|view| view.is_unsaved());
        match action {
            Action::Ignored | Action::Handled => {}
            Action::Input(input) => {
                let action = self.route(input);
                self.act(action);
            }
            Action::Both(first, second) => {
                self.act(*first);
                self.act(*second);
            }
            Action::Open(view) => {
                // Opening a view again replaces the earlier one, so that Esc does not have to step back through copies.
                let replaced = |old: &dyn View| view.title().is_some() && old.title() == view.title();
                self.stack.retain(|old| !replaced(old.as_ref()) || old.is_unsaved());
                self.stack.push(view);
            }
            Action::Close => {
                self.stack.pop();
            }
            Action::Page(_) | Action::Quit if unsaved => {
                let close_all = self.stack.iter().fold(Action::Handled, |all, _| all.then(Action::Close));
                self.act(confirm_discard(close_all.then(action)));
            }
            Action::Page(name) => match self.mimic.show(&self.model, &name) {
                Ok(()) => self.stack.clear(),
                Err(why) => self.act(Action::Refuse(why)),
            },
            Action::Quit => self.quit = true,
            Action::Trend(tags) => {
                Trends::add_pens(&self.model, tags);
                self.act(Action::open(Trends::default()));
            }
            Action::Change(change) => match self.model.check_role(Role::Operator) {
                Ok(()) => self.changes.push(change),
                Err(why) => self.act(Action::Refuse(why)),
            },
            Action::Release(tag) => self.leases.held.retain(|held| held.tag != tag),
            Action::Notify(text) => self.notify(text, false),
            Action::Refuse(text) => self.notify(text, true),
        }
    }

    /// Shows a notice in the footer. A refusal that is too long for the footer opens a dialog instead.
    fn notify(&mut self, text: String, refusal: bool) {
        if refusal && (text.contains('\n') || paint::width(&text) > self.width.max(40) * 2 - 12) {
            self.stack.push(Box::new(Text::new("Refused", &text)));
            return;
        }
        let until_ms = self.model.now_ms + if refusal { 20_000 } else { 8000 };
        self.notice = Some(Notice { text, refusal, until_ms });
    }

    pub fn draw(&mut self, buffer: &mut Buffer) {
        let model = &self.model;
        let area = buffer.area;
        self.width = area.width;
        let body = area.trim_rows(2, 2);
        let screen = self.stack.iter().rposition(|view| view.title().is_some());
        if screen.is_none() {
            self.mimic.draw(model, body, buffer);
        }
        for view in &mut self.stack[screen.unwrap_or(0)..] {
            if view.title().is_none() {
                paint::theme::fade(body, buffer);
            }
            view.draw(model, body, buffer);
        }
        let title = screen.and_then(|index| self.stack[index].title());
        self.tabs = bars::title_bar(model, title, self.mimic.index(model), area.row(0), buffer);
        let top = self.stack.last().map_or(&self.mimic as &dyn View, |view| view.as_ref());
        if area.height >= 4 {
            bars::footer(&top.detail(model), &top.hints(model), self.notice.as_ref(), area, buffer);
        }
        // On a terminal of one row, the alarm banner takes the place of the title bar.
        bars::banner(model, area.row(u16::from(area.height > 1)), buffer);
    }
}

/// Asks the operator to confirm that unsaved work may be lost, before doing `then`.
fn confirm_discard(then: Action) -> Action {
    Action::open(Confirm::new("Not saved", vec!["Leave, and lose the changes?".into()], then))
}
