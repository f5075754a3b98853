//! A list in columns with one row selected. Only the rows in sight are asked for, so only their tags are polled.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use crate::input::{Arrow, Input};
use crate::paint::{Align, Paint, Subarea, theme};

#[derive(Clone)]
pub struct Column {
    pub title: String,
    width: u16,
    align: Align,
    grows: bool,
}

impl Column {
    pub fn left(title: &str, width: u16) -> Self {
        Self { title: title.into(), width, align: Align::Left, grows: false }
    }

    pub fn right(title: &str, width: u16) -> Self {
        Self { align: Align::Right, ..Self::left(title, width) }
    }

    /// Makes a left-aligned column that also takes a share of any room that is left over.
    pub fn wide(title: &str, width: u16) -> Self {
        Self { grows: true, ..Self::left(title, width) }
    }
}

#[derive(Default)]
pub struct Table {
    pub selected: usize,
    /// If true, no row is shown as selected.
    pub without_selection: bool,
    top: usize,
    rows: usize,
    body: Rect,
}

impl Table {
    pub fn without_selection() -> Self {
        Self { without_selection: true, ..Self::default() }
    }

    /// Returns whether the input was one that moves the selection.
    pub fn input(&mut self, input: &Input) -> bool {
        let page = isize::try_from(self.body.height.max(1)).unwrap_or(1);
        let step = match input {
            Input::Arrow(Arrow::Up) | Input::BackTab | Input::Char('k') => -1,
            Input::Arrow(Arrow::Down) | Input::Tab | Input::Char('j') => 1,
            Input::PageUp => -page,
            Input::PageDown => page,
            Input::Home => isize::MIN,
            Input::End => isize::MAX,
            Input::Scroll(rows) => *rows,
            Input::Click(at) if self.body.contains(*at) => {
                (self.top + usize::from(at.y - self.body.y)) as isize - self.selected as isize
            }
            _ => return false,
        };
        self.selected = self.selected.saturating_add_signed(step).min(self.rows.saturating_sub(1));
        true
    }

    /// Scrolls so that the next frame shows this many rows on either side of the selected one.
    pub fn keep_margin(&mut self, rows: usize) {
        let lowest = (self.selected + rows + 1).saturating_sub(self.body.height.into());
        self.top = self.top.max(lowest).min(self.selected.saturating_sub(rows));
    }

    /// Sets the number of rows and returns the selected one. This is for a list that draws its own rows.
    pub fn select_among(&mut self, rows: usize) -> usize {
        self.rows = rows;
        self.selected = self.selected.min(rows.saturating_sub(1));
        self.selected
    }

    /// Draws the rows that are in sight, and gets the cells of each from `row`. The titles take the first row, unless
    /// all are empty.
    pub fn draw<'a>(
        &mut self,
        columns: &[Column],
        rows: usize,
        area: Rect,
        buffer: &mut Buffer,
        mut row: impl FnMut(usize) -> Vec<Span<'a>>,
    ) {
        let needed: u16 = columns.iter().map(|column| column.width + 1).sum::<u16>() + 1;
        let share =
            area.width.saturating_sub(needed) / columns.iter().filter(|column| column.grows).count().max(1) as u16;
        let write = |buffer: &mut Buffer, line: Rect, cells: Vec<Span>| {
            let mut x = 1;
            for (column, cell) in columns.iter().zip(cells) {
                let width = column.width + if column.grows { share } else { 0 };
                buffer.spans(line.part(x, 0, width, 1), column.align, &[cell]);
                x += width + 1;
            }
        };
        let titled = columns.iter().any(|column| !column.title.is_empty());
        write(buffer, area.row(0), columns.iter().map(|column| Span::styled(&column.title, theme::FAINT)).collect());
        self.body = area.trim_rows(titled.into(), 0);
        self.rows = rows;
        let height = usize::from(self.body.height);
        self.selected = self.selected.min(rows.saturating_sub(1));
        self.top = self
            .top
            .max((self.selected + 1).saturating_sub(height))
            .min(self.selected)
            .min(rows.saturating_sub(height));
        for (y, index) in (0..self.body.height).zip(self.top..rows) {
            let line = self.body.row(y);
            let mut cells = row(index);
            if index == self.selected && !self.without_selection {
                buffer.text(line, "›", theme::SETTABLE);
                if let Some(cell) =
                    cells.iter_mut().find(|cell| [theme::PLAIN, Default::default()].contains(&cell.style))
                {
                    cell.style = theme::SELECTED;
                }
            }
            write(buffer, line, cells);
        }
        for (more, line, sign) in
            [(self.top > 0, self.body.row(0), "↑"), (self.top + height < rows, self.body.last_row(), "↓")]
        {
            if more {
                buffer.spans(line, Align::Right, &[Span::styled(sign, theme::FAINT)]);
            }
        }
    }
}
