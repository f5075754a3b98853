//! The page editor. It changes the page's text, so comments and layout stay, and draws that text with live values.

mod draft;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use tautline_api::page::{self, Holds, Key, Shape, Symbol, same_name, stem};
use tautline_api::{Role, SaveFile};

use self::draft::Draft;
use super::mimic::next;
use crate::dialogs::{Prompt, Suggest, limits_prompt};
use crate::input::Input;
use crate::link::Change;
use crate::model::Model;
use crate::paint::theme;
use crate::symbols::{self, PageRenderer};
use crate::view::{Action, Hint, View};

pub struct Editor {
    file: String,
    /// The text that the controller had, if it had the file.
    base: Option<String>,
    /// The text at the start, or at the last save.
    saved_text: String,
    /// The text that was sent to be saved, until the controller is seen to serve it.
    sent: Option<String>,
    draft: Draft,
    selected: Option<usize>,
    drag_handle: Option<DragHandle>,
    /// Whether the plain arrows resize, for terminals that cannot send Shift with them.
    sizing: bool,
    /// A new symbol whose required keys are still being asked for, with the values given so far.
    adding: Option<(Shape, Vec<(&'static str, String)>)>,
    renderer: PageRenderer,
}

/// Where the mouse holds the selected symbol: by its corner to resize it, or at an offset to move it.
#[derive(Clone, Copy)]
enum DragHandle {
    Corner,
    At(i32, i32),
}

impl Editor {
    pub fn new(model: &Model, name: &str) -> Self {
        let loaded = model
            .pages
            .iter()
            .find(|loaded| loaded.file == name)
            .or(model.pages.iter().find(|loaded| same_name(stem(&loaded.file), stem(name))));
        let blank = || format!("page format={} title={}\n\n", page::FORMAT, page::quote(stem(name)));
        let draft = Draft::new(loaded.map_or_else(blank, |loaded| loaded.text.clone()));
        Self {
            file: loaded.map_or(format!("{}.page", stem(name)), |loaded| loaded.file.clone()),
            base: loaded.filter(|_| !model.has_auto_pages).map(|loaded| loaded.text.clone()),
            saved_text: draft.text.clone(),
            sent: None,
            selected: (!draft.page.symbols.is_empty()).then_some(0),
            draft,
            drag_handle: None,
            sizing: false,
            adding: None,
            renderer: PageRenderer::default(),
        }
    }

    fn symbol(&self) -> Option<&Symbol> {
        self.draft.page.symbols.get(self.selected?)
    }

    /// Marks the page as saved once the controller serves the text that was sent.
    fn check_saved(&mut self, model: &Model) {
        let served = |text: &mut String| {
            !model.has_auto_pages && model.pages.iter().any(|loaded| loaded.file == self.file && loaded.text == *text)
        };
        if let Some(text) = self.sent.take_if(served) {
            self.base = Some(text.clone());
            self.saved_text = text;
        }
    }

    fn save(&mut self, model: &Model) -> Result<Action, String> {
        model.check_role(Role::Engineer)?;
        self.sent = Some(self.draft.text.clone());
        let request = SaveFile { name: self.file.clone(), text: self.draft.text.clone(), base: self.base.clone() };
        Ok(Action::Change(Change::plain(request, format!("{} is saved", self.file))))
    }

    fn ask_value(&self, model: &Model, key: &'static Key, value: &str) -> Action {
        let choices =
            |words: Vec<&str>| Suggest::Choices(words.into_iter().map(|word| (word.into(), String::new())).collect());
        let carriers =
            self.draft.page.symbols.iter().filter(|symbol| symbol.shape.carries_web() && !symbol.name.is_empty());
        let (suggest, note) = match key.holds {
            Holds::Tag | Holds::SettableTag | Holds::Tags => (Suggest::Tags, String::new()),
            Holds::OneOf(words) if value.is_empty() => (choices(words.into()), String::new()),
            Holds::OneOf(words) => (Suggest::Nothing, words.join(", ")),
            Holds::Drive if value.is_empty() => {
                (choices(model.welcome.drives.iter().map(|d| d.name.as_str()).collect()), String::new())
            }
            Holds::Page if value.is_empty() => {
                (choices(model.pages.iter().map(|loaded| stem(&loaded.file)).collect()), String::new())
            }
            Holds::Path => {
                (Suggest::Nothing, carriers.map(|symbol| symbol.name.as_str()).collect::<Vec<_>>().join(" "))
            }
            _ => (Suggest::Nothing, String::new()),
        };
        Action::open(
            Prompt::for_view(key.name, key.name, value)
                .with_suggestions(suggest)
                .with_note(&format!("{}. {note}", key.help)),
        )
    }

    /// Asks for the next key that the new symbol must have, or adds it.
    fn continue_adding(
        &mut self,
        model: &Model,
        shape: Shape,
        fields: Vec<(&'static str, String)>,
    ) -> Result<Action, String> {
        let missing =
            shape.keys().iter().find(|key| key.required && key.name != "at" && !fields.iter().any(|f| f.0 == key.name));
        if let Some(key) = missing {
            self.adding = Some((shape, fields));
            return Ok(self.ask_value(model, key, ""));
        }
        self.selected = Some(self.draft.add(shape, shape.default_size(), fields)?);
        Ok(Action::Handled)
    }

    fn answer(&mut self, model: &Model, question: &'static str, text: String) -> Result<Action, String> {
        let symbol = self.symbol().cloned();
        match (question, self.adding.take(), symbol) {
            ("symbol", ..) => {
                let shape = Shape::ALL.iter().find(|shape| shape.name() == text).ok_or("There is no such symbol")?;
                return self.continue_adding(model, *shape, Vec::new());
            }
            ("which key", _, Some(symbol)) => {
                let key = symbol.shape.keys().iter().find(|key| key.name == text).ok_or("There is no such key")?;
                return Ok(self.ask_value(model, key, symbol.text(key.name).unwrap_or_default()));
            }
            ("page title", ..) => {
                self.draft.change(page::set_header(&self.draft.text, &self.draft.page, "title", &text))?
            }
            ("page size", ..) => {
                self.draft.change(page::set_header(&self.draft.text, &self.draft.page, "size", &text))?
            }
            (key, Some((shape, mut fields)), _) => {
                fields.push((key, text));
                return self.continue_adding(model, shape, fields);
            }
            (key, _, Some(symbol)) => self.draft.change(page::set_field(&self.draft.text, &symbol, key, &text))?,
            _ => {}
        }
        Ok(Action::Handled)
    }

    fn mouse(&mut self, at: Position, pressed: bool) {
        let Some((x, y)) = self.renderer.layout.cell(at) else { return };
        let offset = |symbol: &Symbol| (x - i32::from(symbol.at.0), y - i32::from(symbol.at.1));
        if pressed {
            let on_corner =
                |symbol: &Symbol| offset(symbol) == (i32::from(symbol.size.0) - 1, i32::from(symbol.size.1) - 1);
            if self.symbol().is_some_and(on_corner) {
                self.drag_handle = Some(DragHandle::Corner);
            } else {
                self.selected = self.renderer.layout.symbol_at(&self.draft.page, at, |_| true);
                self.drag_handle = self.symbol().map(offset).map(|(x, y)| DragHandle::At(x, y));
            }
            return;
        }
        match (self.selected, self.symbol().map(offset), self.drag_handle) {
            (Some(index), Some((right, down)), Some(DragHandle::Corner)) => {
                self.draft.resize(index, (right + 1, down + 1))
            }
            (Some(index), _, Some(DragHandle::At(right, down))) => self.draft.place(index, (x - right, y - down)),
            _ => {}
        }
    }

    fn symbol_input(&mut self, model: &Model, index: usize, symbol: &Symbol, input: &Input) -> Result<Action, String> {
        let moved = |from: (u16, u16), step: (i32, i32)| (i32::from(from.0) + step.0, i32::from(from.1) + step.1);
        match input {
            Input::Arrow(_) | Input::Shifted(_) if symbol.shape == Shape::Web => {
                return Err("A web follows its rolls: move those".into());
            }
            Input::Arrow(arrow) if !self.sizing => self.draft.place(index, moved(symbol.at, arrow.step())),
            Input::Arrow(arrow) | Input::Shifted(arrow) => self.draft.resize(index, moved(symbol.size, arrow.step())),
            Input::Delete | Input::Char('x') => {
                self.draft.change(page::remove_symbol(&self.draft.text, symbol))?;
                self.selected = self.draft.page.symbols.len().checked_sub(1).map(|last| index.min(last));
            }
            Input::Char('c') => {
                let copied = symbol.shape.keys().iter().filter(|key| !["at", "size", "key"].contains(&key.name));
                let fields = copied.filter_map(|key| Some((key.name, symbol.text(key.name)?.to_owned()))).collect();
                self.selected = Some(self.draft.add(symbol.shape, symbol.size, fields)?);
            }
            Input::Char('l') => {
                return limits_prompt(model, &symbols::main_tag(symbol).ok_or("This symbol shows no tag")?);
            }
            Input::Enter => {
                let describe = |key: &Key| symbol.text(key.name).map_or(key.help.into(), |value| format!("= {value}"));
                let keys = symbol
                    .shape
                    .keys()
                    .iter()
                    .filter(|key| key.name != "at")
                    .map(|key| (key.name.into(), describe(key)));
                let title = format!("Which key of this {}?", symbol.shape.name());
                return Ok(Action::open(
                    Prompt::for_view("which key", title, "").with_suggestions(Suggest::Choices(keys.collect())),
                ));
            }
            _ => return Ok(Action::Ignored),
        }
        Ok(Action::Handled)
    }
}

impl View for Editor {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        self.check_saved(model);
        self.renderer.draw(model, &self.draft.page, self.selected, false, area, buffer);
        let (layout, (width, height)) = (self.renderer.layout, self.draft.page.size);
        let mut mark = |cell: (u16, u16), sign: &str, style| {
            if let Some(at) = layout.position(cell) {
                if buffer[at].symbol() == " " {
                    buffer[at].set_symbol(sign);
                }
                buffer[at].set_style(style);
            }
        };
        for y in 0..height {
            mark((width, y), "╎", theme::FAINT);
        }
        for x in 0..width {
            mark((x, height), "╌", theme::FAINT);
        }
        if let Some(Symbol { at, size, .. }) = self.symbol().filter(|symbol| symbol.shape != Shape::Web) {
            let (right, bottom) = (at.0 + size.0 - 1, at.1 + size.1 - 1);
            for (cell, sign) in [((right, bottom), "┘"), (*at, "┌"), ((right, at.1), "┐"), ((at.0, bottom), "└")]
            {
                mark(cell, sign, theme::SELECTED);
            }
        }
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        if !matches!(input, Input::Answer(..)) {
            self.adding = None;
        }
        let page = &self.draft.page;
        match input {
            Input::Answer(question, text) => return self.answer(model, question, text).into(),
            Input::Char('s') | Input::Ctrl('s') => return self.save(model).into(),
            Input::Char('n') => {
                let shapes = Shape::ALL.iter().map(|shape| (shape.name().into(), shape.help().into())).collect();
                return Action::open(
                    Prompt::for_view("symbol", "New symbol", "").with_suggestions(Suggest::Choices(shapes)),
                );
            }
            Input::Char('p') => return Action::open(Prompt::for_view("page title", "The page's title", &page.title)),
            Input::Char('g') => {
                return Action::open(Prompt::for_view(
                    "page size",
                    "The page's size",
                    &format!("{}x{}", page.size.0, page.size.1),
                ));
            }
            Input::Tab | Input::BackTab => self.selected = next(page, self.selected, input == Input::Tab, |_| true),
            Input::Char('z') => self.sizing = !self.sizing,
            Input::Char('u') | Input::Ctrl('z') => self.draft.undo(),
            Input::Char('y') | Input::Ctrl('y' | 'r') => self.draft.redo(),
            Input::Char('e') => {}
            Input::Click(at) => self.mouse(at, true),
            Input::Drag(at) => self.mouse(at, false),
            _ => match self.selected.zip(self.symbol().cloned()) {
                Some((index, symbol)) => return self.symbol_input(model, index, &symbol, &input).into(),
                None => return Action::Ignored,
            },
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        let arrows =
            if self.sizing { [("←→", "size"), ("z", "move")] } else { [("←→", "move"), ("z", "size")] };
        let rest = [
            ("Enter", "keys"),
            ("n", "new"),
            ("x", "cut"),
            ("u", "undo"),
            ("s", "save"),
            ("l", "limits"),
            ("c", "copy"),
        ];
        let rare = [("y", "redo"), ("p", "title"), ("g", "page size"), ("Esc", "leave")];
        [("Tab", "next")].into_iter().chain(arrows).chain(rest).chain(rare).collect()
    }

    fn title(&self) -> Option<String> {
        Some(format!("Editing {}{}", self.file, if self.draft.text == self.saved_text { "" } else { " (not saved)" }))
    }

    fn detail(&self, _: &Model) -> String {
        if let Some(problem) = self.draft.problems.first() {
            return format!("{}: {}", problem.message, problem.cure);
        }
        let Some(symbol) = self.symbol() else { return "n adds a symbol".into() };
        let pairs = symbol
            .shape
            .keys()
            .iter()
            .filter_map(|key| Some(format!("{}={}", key.name, page::quote(symbol.text(key.name)?))));
        [symbol.shape.name().into(), symbol.name.clone()]
            .into_iter()
            .filter(|word| !word.is_empty())
            .chain(pairs)
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn is_unsaved(&self) -> bool {
        self.draft.text != self.saved_text
    }
}
