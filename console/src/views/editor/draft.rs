//! A page's text while it is being edited, with its undo.

use tautline_api::page::{self, Page, Problem, Shape, Symbol};

const UNDO_STEPS: usize = 500;

pub struct Draft {
    pub text: String,
    pub page: Page,
    pub problems: Vec<Problem>,
    undo: Vec<String>,
    redo: Vec<String>,
    /// The symbol and the key of the last move or resize. Repeated changes of the same key are one step of the undo.
    last_geometry: Option<(usize, &'static str)>,
}

impl Draft {
    pub fn new(text: String) -> Self {
        let (page, problems) = page::parse(&text);
        Self { text, page, problems, undo: Vec::new(), redo: Vec::new(), last_geometry: None }
    }

    /// Parses a new text, and returns the old one.
    fn load(&mut self, text: String) -> String {
        (self.page, self.problems) = page::parse(&text);
        std::mem::replace(&mut self.text, text)
    }

    /// Takes the new text, unless it has a problem that the old one did not have. A mistake could otherwise hide a
    /// symbol or a key from the editor, which could then not mend it.
    pub fn change(&mut self, text: String) -> Result<(), String> {
        let problems = page::parse(&text).1;
        if let Some(new) = problems.iter().find(|new| !self.problems.iter().any(|old| old.message == new.message)) {
            return Err(format!("{}: {}", new.message, new.cure));
        }
        if text != self.text {
            let old = self.load(text);
            self.undo.push(old);
            self.undo.drain(..self.undo.len().saturating_sub(UNDO_STEPS));
            self.redo.clear();
            self.last_geometry = None;
        }
        Ok(())
    }

    pub fn undo(&mut self) {
        if let Some(text) = self.undo.pop() {
            let undone = self.load(text);
            self.redo.push(undone);
        }
        self.last_geometry = None;
    }

    pub fn redo(&mut self) {
        if let Some(text) = self.redo.pop() {
            let old = self.load(text);
            self.undo.push(old);
        }
        self.last_geometry = None;
    }

    /// Puts a symbol's top left cell as near to `to` as the page allows.
    pub fn place(&mut self, index: usize, to: (i32, i32)) {
        let Some(symbol) = self.page.symbols.get(index) else { return };
        let limit = |to: i32, size: u16, room: u16| to.clamp(0, room.saturating_sub(size).into());
        let (x, y) = (limit(to.0, symbol.size.0, self.page.size.0), limit(to.1, symbol.size.1, self.page.size.1));
        self.set_geometry(index, "at", &format!("{x},{y}"));
    }

    pub fn resize(&mut self, index: usize, to: (i32, i32)) {
        let Some(symbol) = self.page.symbols.get(index) else { return };
        let limit = |to: i32, at: u16, room: u16| to.clamp(1, room.saturating_sub(at).max(1).into());
        let (width, height) = (limit(to.0, symbol.at.0, self.page.size.0), limit(to.1, symbol.at.1, self.page.size.1));
        self.set_geometry(index, "size", &format!("{width}x{height}"));
    }

    fn set_geometry(&mut self, index: usize, key: &'static str, value: &str) {
        let text = page::set_field(&self.text, &self.page.symbols[index], key, value);
        let last_geometry = Some((index, key));
        if self.last_geometry == last_geometry {
            self.load(text);
        } else if text != self.text && self.change(text).is_ok() {
            self.last_geometry = last_geometry;
        }
    }

    /// Adds a symbol at the first free place, or at the middle if there is none.
    pub fn add(&mut self, shape: Shape, size: (u16, u16), mut fields: Vec<(&str, String)>) -> Result<usize, String> {
        if shape != Shape::Web {
            let room = self.page.size;
            let size = (size.0.min(self.page.size.0), size.1.min(self.page.size.1));
            let apart = |(x, y): (u16, u16), other: &Symbol| {
                x >= other.at.0 + other.size.0
                    || other.at.0 >= x + size.0
                    || y >= other.at.1 + other.size.1
                    || other.at.1 >= y + size.1
            };
            let mut places = (0..=room.1 - size.1).flat_map(|y| (0..=room.0 - size.0).map(move |x| (x, y)));
            let free = places.find(|&at| self.page.symbols.iter().all(|other| apart(at, other)));
            let (x, y) = free.unwrap_or(((room.0 - size.0) / 2, (room.1 - size.1) / 2));
            fields.splice(..0, [("at", format!("{x},{y}")), ("size", format!("{}x{}", size.0, size.1))]);
        }
        // A symbol that can carry a web needs a name, by which the web's path refers to it.
        let mut names = (1..).map(|n| format!("{}{n}", shape.name()));
        let name = if shape.carries_web() { names.find(|name| self.page.symbol(name).is_none()) } else { None };
        self.change(page::add_symbol(&self.text, shape, &name.unwrap_or_default(), &fields))?;
        Ok(self.page.symbols.len().saturating_sub(1))
    }
}
