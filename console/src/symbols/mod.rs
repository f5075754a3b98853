//! Drawing a page, and finding the tags that each of its symbols is about.

mod machine;
mod process;
mod readouts;

use std::collections::HashMap;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::style::Style;
use tautline_api::page::{Page, Shape, Symbol};

use crate::model::Model;
use crate::paint::{Paint, Subarea, theme};
use crate::widgets::DriveTable;

/// A page stretches to at most so many times its size, and is centred beyond that.
const MOST_STRETCH: f64 = 2.5;

/// Where a page's cells fall on the screen.
#[derive(Clone, Copy, Debug, Default)]
pub struct Layout {
    area: Rect,
    /// The page's top left corner, which is off the screen when a small terminal has scrolled.
    origin: (i32, i32),
    scale: (f64, f64),
}

impl Layout {
    /// Fits a page into an area. A page that is too large keeps its size, and scrolls to show `focus`.
    fn new(page: &Page, area: Rect, stretch: bool, focus: Option<&Symbol>) -> Self {
        let most = if stretch { MOST_STRETCH } else { 1.0 };
        let ratio = |room: u16, size: u16| (f64::from(room) / f64::from(size)).clamp(1.0, most);
        let (x, y) = (ratio(area.width, page.size.0), ratio(area.height, page.size.1));
        let mut layout = Self { area, origin: (0, 0), scale: (x.min(y * 1.6), y.min(x * 1.6)) };
        let whole = layout.stretch((0, 0), page.size);
        let focus = focus.map(|symbol| layout.stretch(symbol.at, symbol.size));
        let start = |room: u16, size: u16, from: u16, to: u16| match room.checked_sub(size) {
            Some(spare) => i32::from(spare / 2),
            None => -i32::from(to.saturating_sub(room).min(from).min(size - room)),
        };
        let focus = focus.unwrap_or_default();
        layout.origin = (
            i32::from(area.x) + start(area.width, whole.width, focus.x, focus.right()),
            i32::from(area.y) + start(area.height, whole.height, focus.y, focus.bottom()),
        );
        layout
    }

    fn stretch(self, at: (u16, u16), size: (u16, u16)) -> Rect {
        let scaled = |cells: u16, scale: f64| (f64::from(cells) * scale).round() as u16;
        let (x, y) = (scaled(at.0, self.scale.0), scaled(at.1, self.scale.1));
        Rect::new(x, y, scaled(at.0 + size.0, self.scale.0) - x, scaled(at.1 + size.1, self.scale.1) - y)
    }

    /// The page's cell under a place on the screen.
    pub fn cell(self, at: Position) -> Option<(i32, i32)> {
        let cell =
            |at: u16, origin: i32, scale: f64| ((f64::from(i32::from(at) - origin) + 0.5) / scale).floor() as i32;
        self.area
            .contains(at)
            .then(|| (cell(at.x, self.origin.0, self.scale.0), cell(at.y, self.origin.1, self.scale.1)))
    }

    /// The screen's cell at a cell of a page that is not stretched.
    pub fn position(self, cell: (u16, u16)) -> Option<Position> {
        let (x, y) = (self.origin.0 + i32::from(cell.0), self.origin.1 + i32::from(cell.1));
        Some(Position::new(x.try_into().ok()?, y.try_into().ok()?)).filter(|&at| self.area.contains(at))
    }

    /// The smallest of the symbols under a place on the screen that `wanted` accepts.
    pub fn symbol_at(self, page: &Page, at: Position, wanted: impl Fn(&Symbol) -> bool) -> Option<usize> {
        let (x, y) = self.cell(at)?;
        let inside = |at: u16, size: u16, cell: i32| (i32::from(at)..i32::from(at + size)).contains(&cell);
        let hits = page
            .symbols
            .iter()
            .enumerate()
            .filter(|(_, s)| inside(s.at.0, s.size.0, x) && inside(s.at.1, s.size.1, y) && wanted(s));
        hits.min_by_key(|(_, symbol)| u32::from(symbol.size.0) * u32::from(symbol.size.1)).map(|(index, _)| index)
    }
}

/// A page on the screen, and how far each of its moving parts has turned.
#[derive(Default)]
pub struct PageRenderer {
    pub layout: Layout,
    phases: HashMap<usize, f64>,
    drawn_ms: u64,
}

/// One symbol, with what it takes to draw it.
struct Item<'a> {
    model: &'a Model,
    symbol: &'a Symbol,
    area: Rect,
    selected: bool,
    /// The angle that it has turned through, as shown.
    phase: f64,
}

impl PageRenderer {
    pub fn draw(
        &mut self,
        model: &Model,
        page: &Page,
        selected: Option<usize>,
        stretch: bool,
        area: Rect,
        buffer: &mut Buffer,
    ) {
        let layout = Layout::new(page, area, stretch, selected.and_then(|index| page.symbols.get(index)));
        let seconds =
            if model.is_stale() { 0.0 } else { model.now_ms.saturating_sub(self.drawn_ms).min(300) as f64 / 1000.0 };
        self.layout = layout;
        self.drawn_ms = model.now_ms;
        let mut canvas = Buffer::empty(layout.stretch((0, 0), page.size));
        let items: Vec<Item> = (page.symbols.iter().enumerate())
            .map(|(index, symbol)| {
                let phase = self.phases.entry(index).or_default();
                *phase += seconds * shown_speed(model, symbol);
                let area = layout.stretch(symbol.at, symbol.size).intersection(canvas.area);
                Item { model, symbol, area, selected: selected == Some(index), phase: *phase }
            })
            .collect();
        // Webs go last, as the rolls that they wrap may come anywhere in the file.
        let (webs, others): (Vec<&Item>, Vec<&Item>) = items.iter().partition(|item| item.symbol.shape == Shape::Web);
        for item in others.into_iter().chain(webs) {
            item.draw(&items, &mut canvas);
        }
        for at in area.positions() {
            let from = [(at.x, layout.origin.0), (at.y, layout.origin.1)]
                .map(|(at, origin)| u16::try_from(i32::from(at) - origin));
            if let [Ok(x), Ok(y)] = from
                && let Some(cell) = canvas.cell_mut((x, y))
            {
                buffer[at] = std::mem::take(cell);
            }
        }
    }
}

/// The speed at which a symbol is shown to turn, in rad/s. At five frames a second the true speed would only flicker,
/// so it is compressed into a range that the eye can follow.
fn shown_speed(model: &Model, symbol: &Symbol) -> f64 {
    let tag = match (symbol.text("speed"), symbol.text("drive")) {
        (Some(tag), _) => tag.to_owned(),
        (None, Some(drive)) => format!("{drive}.speed"),
        _ if symbol.shape == Shape::Pipe => {
            return if symbol.text("tag").is_some_and(|tag| model.is_on(tag)) { 2.0 } else { 0.0 };
        }
        _ => return 0.0,
    };
    match model.value(&tag) {
        Some(speed) if speed.abs() > 0.2 => speed.signum() * (0.4 + 2.4 * speed.abs() / (speed.abs() + 60.0)),
        _ => 0.0,
    }
}

impl Item<'_> {
    fn draw(&self, all: &[Item], buffer: &mut Buffer) {
        match self.symbol.shape {
            Shape::Value => readouts::value(self, buffer),
            Shape::Bar => readouts::bar(self, buffer),
            Shape::Trend => readouts::trend(self, buffer),
            Shape::Button => readouts::button(self, buffer),
            Shape::Lamp => readouts::lamp(self, buffer),
            Shape::Loop => readouts::control_loop(self, buffer),
            Shape::Motor => readouts::motor(self, buffer),
            Shape::Text => readouts::text(self, buffer),
            Shape::Frame => _ = self.frame(buffer),
            Shape::Drives => DriveTable::draw_summary(self.model, self.selected, self.area, buffer),
            Shape::Reel => machine::reel(self, all, buffer),
            Shape::Roll | Shape::Nip | Shape::Bridle | Shape::Dancer => machine::rolls(self, all, buffer),
            Shape::Web => machine::web(self, all, buffer),
            Shape::Valve => process::valve(self, buffer),
            Shape::Cylinder => process::cylinder(self, buffer),
            Shape::Heater => process::heater(self, buffer),
            Shape::Tank => process::tank(self, buffer),
            Shape::Pipe => process::pipe(self, buffer),
        }
    }

    fn tag(&self) -> &str {
        self.symbol.text("tag").unwrap_or_default()
    }

    fn label(&self) -> &str {
        self.symbol.text("label").unwrap_or_default()
    }

    fn label_style(&self) -> Style {
        if self.selected { theme::SELECTED } else { theme::PLAIN }
    }

    /// Where the drawing goes: under the label, if there is one.
    fn body(&self) -> Rect {
        self.area.trim_rows((!self.label().is_empty()).into(), 0)
    }

    /// Writes the label over the drawing. Without a label, a pointer shows that the symbol is selected.
    fn heading(&self, buffer: &mut Buffer) {
        if self.label().is_empty() && self.selected {
            buffer.text(self.area.part(0, 0, 1, 1), "›", theme::SELECTED);
        }
        buffer.centered(self.area, self.label(), self.label_style());
    }

    fn frame(&self, buffer: &mut Buffer) -> Rect {
        let inside = buffer.border(self.area, self.label(), if self.selected { theme::SETTABLE } else { theme::FAINT });
        if self.selected {
            buffer.set_style(self.area.part(2, 0, crate::paint::width(self.label()) + 2, 1), theme::SELECTED);
        }
        inside
    }

    /// The style for a drawing that depends on live values: the given one, or the stale style while they are stale.
    fn live_style(&self, style: Style) -> Style {
        if self.model.is_stale() { theme::STALE } else { style }
    }
}

/// The tag that a symbol is about.
pub fn main_tag(symbol: &Symbol) -> Option<String> {
    let own = ["tag", "diameter"].into_iter().find_map(|key| symbol.text(key)).or_else(|| symbol.list("tags").next());
    own.map(Into::into).or_else(|| symbol.text("drive").map(|drive| format!("{drive}.speed")))
}

pub fn is_selectable(symbol: &Symbol) -> bool {
    let readout =
        matches!(symbol.shape, Shape::Value | Shape::Bar | Shape::Trend | Shape::Loop | Shape::Lamp | Shape::Button);
    readout
        || symbol.shape == Shape::Drives
        || ["page", "drive", "block", "setpoint"].iter().any(|key| symbol.text(key).is_some())
        || matches!(symbol.shape, Shape::Reel | Shape::Valve | Shape::Heater)
}

/// The tag that Enter edits or presses.
pub fn settable_tag<'a>(model: &Model, symbol: &'a Symbol) -> Option<&'a str> {
    let has_faceplate = matches!(symbol.shape, Shape::Loop | Shape::Reel) || symbol.text("block").is_some();
    let tags = ["setpoint", "tag"].into_iter().filter_map(|key| symbol.text(key));
    tags.filter(|_| !has_faceplate && symbol.text("page").is_none()).find(|tag| model.is_settable(tag))
}

/// The tags that a trend of this symbol shows.
pub fn pens(symbol: &Symbol) -> Vec<String> {
    let listed: Vec<String> = symbol.list("tags").map(Into::into).collect();
    let others = ["setpoint", "output"].into_iter().filter_map(|key| symbol.text(key)).map(Into::into);
    if listed.is_empty() { main_tag(symbol).into_iter().chain(others).collect() } else { listed }
}
