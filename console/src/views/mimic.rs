//! The project's pages, and the selection on each.

use std::collections::HashMap;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tautline_api::page::{Page, Shape, Symbol, same_name, stem};

use super::Drives;
use crate::dialogs::{self, Edit, Faceplate};
use crate::input::{Arrow, Input};
use crate::model::Model;
use crate::symbols::{self, PageRenderer};
use crate::view::{Action, Hint, View};

#[derive(Default)]
pub struct Mimic {
    /// The file of the page that is shown. An index will not do, since a new revision may reorder the pages.
    file: String,
    selections: HashMap<String, usize>,
    renderer: PageRenderer,
}

impl Mimic {
    pub fn index(&self, model: &Model) -> usize {
        model.pages.iter().position(|loaded| loaded.file == self.file).unwrap_or(0)
    }

    pub fn file<'a>(&self, model: &'a Model) -> &'a str {
        model.pages.get(self.index(model)).map_or("overview.page", |loaded| &loaded.file)
    }

    /// Goes to a page by its file or its title.
    pub fn show(&mut self, model: &Model, name: &str) -> Result<(), String> {
        let by_file = model.pages.iter().find(|loaded| loaded.file == name);
        let by_name = || {
            model
                .pages
                .iter()
                .find(|loaded| same_name(stem(&loaded.file), stem(name)) || same_name(loaded.title(), name))
        };
        self.file = by_file.or_else(by_name).ok_or(format!("There is no page `{name}`"))?.file.clone();
        Ok(())
    }

    /// Goes back to the overview, as Esc does.
    pub fn back(&mut self) -> Action {
        self.file.clear();
        Action::Handled
    }

    /// Presses the button that has this key on the page, or else on the overview.
    ///
    /// While another view covers the page, it always asks for confirmation. Otherwise, with Caps Lock on, a key that
    /// was meant for that view could stop the line.
    pub fn hot_key(&self, model: &Model, letter: char, in_sight: bool) -> Action {
        let pages = [self.index(model), 0].into_iter().filter_map(|index| model.pages.get(index));
        let button = pages.flat_map(|loaded| &loaded.page.symbols).find(|symbol| symbol.is("key", &letter.to_string()));
        match button {
            Some(button) if in_sight => activate(model, button),
            Some(button) => Edit::open(model, button.text("tag").unwrap_or_default(), None).into(),
            None => Action::Handled,
        }
    }

    fn page<'a>(&self, model: &'a Model) -> Option<&'a Page> {
        model.pages.get(self.index(model)).map(|loaded| &loaded.page)
    }

    /// The selected symbol and its index. Until the operator chooses, this is a setpoint if the page has one, and never
    /// a button, which a stray Enter would press.
    fn selection<'a>(&self, model: &'a Model) -> Option<(usize, &'a Symbol)> {
        let symbols = || self.page(model).into_iter().flat_map(|page| page.symbols.iter().enumerate());
        let chosen = self.selections.get(self.file(model)).and_then(|&index| symbols().nth(index));
        let harmless = |(_, symbol): &(usize, &Symbol)| symbols::is_selectable(symbol) && symbol.shape != Shape::Button;
        chosen
            .or_else(|| {
                symbols()
                    .filter(harmless)
                    .find(|(_, symbol)| symbol.text("setpoint").is_some() && symbol.shape != Shape::Reel)
            })
            .or_else(|| symbols().find(harmless))
    }
}

/// What Enter does on a symbol: it goes to a page, sets a tag, or opens a faceplate or a trend.
fn activate(model: &Model, symbol: &Symbol) -> Action {
    match (symbol.text("page"), symbols::settable_tag(model, symbol), symbol.text("drive")) {
        (Some(page), ..) => Action::Page(page.into()),
        (_, Some(tag), _) if symbol.is("confirm", "no") => dialogs::press(model, tag),
        (_, Some(tag), _) => Edit::open(model, tag, None).into(),
        _ if symbol.shape == Shape::Button => Edit::open(model, symbol.text("tag").unwrap_or_default(), None).into(),
        _ if matches!(symbol.shape, Shape::Loop | Shape::Reel) || symbol.text("block").is_some() => {
            Action::open(Faceplate::of_symbol(symbol))
        }
        (.., Some(drive)) => Action::open(Faceplate::of_drive(drive)),
        _ if symbol.shape == Shape::Drives => Action::open(Drives::default()),
        _ => Action::Trend(symbols::pens(symbol)),
    }
}

/// The next symbol that `wanted` accepts, in the order of the file. After the last one comes the first again.
pub fn next(page: &Page, from: Option<usize>, forward: bool, wanted: impl Fn(usize) -> bool) -> Option<usize> {
    let count = page.symbols.len();
    let from = from.unwrap_or(if forward { count.saturating_sub(1) } else { 0 });
    (1..=count)
        .map(|step| (if forward { from + step } else { from + count - step }) % count)
        .find(|&index| wanted(index))
}

/// The nearest selectable symbol in a direction. One that is in line wins over one that is nearer but off to a side.
fn neighbour(page: &Page, from: &Symbol, arrow: Arrow) -> Option<usize> {
    let spans = |symbol: &Symbol| {
        let [x, y] = [(symbol.at.0, symbol.size.0), (symbol.at.1, symbol.size.1)]
            .map(|(at, size)| (i32::from(at), i32::from(at + size)));
        // A row is about two columns high.
        let y = (2 * y.0, 2 * y.1);
        if matches!(arrow, Arrow::Left | Arrow::Right) { (x, y) } else { (y, x) }
    };
    let sign = arrow.step().0 + arrow.step().1;
    let (along, across) = spans(from);
    let cost = |(index, symbol): (usize, &Symbol)| {
        let (to_along, to_across) = spans(symbol);
        let gap = if sign > 0 { to_along.0 - along.1 } else { along.0 - to_along.1 };
        let aside = (to_across.0 - across.1 + 1).max(across.0 - to_across.1 + 1).max(0);
        let off_centre = (to_across.0 + to_across.1 - across.0 - across.1).abs();
        (gap >= 0 && symbols::is_selectable(symbol)).then_some((gap + 8 * aside, off_centre, index))
    };
    page.symbols.iter().enumerate().filter_map(cost).min().map(|(.., index)| index)
}

impl View for Mimic {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        if let Some(page) = self.page(model) {
            let selected = self.selection(model).map(|(index, _)| index);
            self.renderer.draw(model, page, selected, true, area, buffer);
        }
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        let Some(page) = self.page(model) else { return Action::Ignored };
        let (index, symbol) = self.selection(model).unzip();
        let step = |forward| next(page, index, forward, |index| symbols::is_selectable(&page.symbols[index]));
        let moved = match (input, symbol) {
            (Input::Enter, Some(symbol)) => return activate(model, symbol),
            (Input::Char('+'), Some(symbol)) => return Action::Trend(symbols::pens(symbol)),
            (Input::Arrow(arrow), Some(symbol)) => neighbour(page, symbol, arrow),
            (Input::Tab | Input::Arrow(_), _) => step(true),
            (Input::BackTab, _) => step(false),
            (Input::Click(at), _) => match self.renderer.layout.symbol_at(page, at, symbols::is_selectable) {
                Some(hit) if Some(hit) == index || page.symbols[hit].shape == Shape::Button => {
                    return activate(model, &page.symbols[hit]);
                }
                None => return Action::Ignored,
                hit => hit,
            },
            _ => return Action::Ignored,
        };
        if let Some(index) = moved {
            self.selections.insert(self.file(model).to_owned(), index);
        }
        Action::Handled
    }

    fn hints(&self, model: &Model) -> Vec<Hint> {
        let enter = self.selection(model).map_or("open", |(_, symbol)| match symbols::settable_tag(model, symbol) {
            Some(_) if symbol.shape == Shape::Button => "press",
            Some(_) => "edit",
            None => "open",
        });
        let more = [
            ("t", "trends"),
            ("a", "alarms"),
            ("/", "find"),
            (":", "command"),
            ("q", "quit"),
            ("d", "drives"),
            ("b", "blocks"),
        ];
        [("Tab", "select"), ("Enter", enter)].into_iter().chain(more).chain([("?", "help")]).collect()
    }

    fn title(&self) -> Option<String> {
        Some("Pages".into())
    }

    fn detail(&self, model: &Model) -> String {
        let Some((_, symbol)) = self.selection(model) else { return String::new() };
        let tag = symbols::settable_tag(model, symbol).map(Into::into).or_else(|| symbols::main_tag(symbol));
        match symbol.text("page") {
            Some(page) => format!("Enter goes to the page {page}"),
            None => tag.map(|tag| model.caption(&tag)).unwrap_or_default(),
        }
    }
}
