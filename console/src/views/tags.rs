//! The tag browser.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{List, TagInfo};

use super::{placeholder, tag_input};
use crate::input::Input;
use crate::model::Model;
use crate::paint::{Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Filter, Table};

pub struct Tags {
    filter: Filter,
    table: Table,
    /// The search that `found` is the result of. The old list stays on the screen until the new one comes.
    searched: Option<String>,
    found: (Vec<TagInfo>, usize),
}

impl Tags {
    pub fn searching(text: &str) -> Self {
        Self { filter: Filter::new(text), table: Table::default(), searched: None, found: Default::default() }
    }

    fn selected(&self) -> Option<&TagInfo> {
        self.found.0.get(self.table.selected).filter(|_| self.searched.as_deref() == Some(self.filter.text()))
    }
}

impl View for Tags {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let search = self.filter.text().to_owned();
        if self.searched.as_ref() != Some(&search) {
            match model.find_tags(List { search: search.clone(), limit: Some(1000), ..List::default() }) {
                Ok(found) => {
                    self.found = found;
                    self.searched = Some(search);
                    self.table.selected = 0;
                }
                Err(why) if self.found.0.is_empty() => placeholder(&why, area, buffer),
                Err(_) => {}
            }
        }
        let (tags, total) = &self.found;
        let count =
            if tags.len() < *total { format!("{} of {total} tags", tags.len()) } else { format!("{total} found") };
        let count = if self.searched.as_deref() == Some(self.filter.text()) { count } else { "searching".into() };
        self.filter.draw(&count, area, buffer);
        let columns = [
            Column::wide("Tag", 27),
            Column::right("Value", 12),
            Column::left("Unit", 6),
            Column::wide("Description", 29),
        ];
        self.table.draw(&columns, tags.len(), area.trim_rows(1, 0), buffer, |index| {
            let name = &tags[index].name;
            let [unit, meaning] =
                [model.unit(name), model.short_description(name)].map(|text| Span::styled(text, theme::FAINT));
            vec![name.as_str().into(), model.number_or_state(name, None, None), unit, meaning]
        });
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        if self.filter.input(&input) || self.table.input(&input) {
            return Action::Handled;
        }
        self.selected().map_or(Action::Ignored, |tag| tag_input(model, &tag.name, &input))
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        if self.filter.typing {
            vec![("↑↓", "select"), ("Enter", "end typing"), ("Esc", "back")]
        } else {
            vec![("/", "search"), ("Enter", "edit or open"), ("t", "trend"), ("l", "limits"), ("Esc", "back")]
        }
    }

    fn title(&self) -> Option<String> {
        Some("Tags".into())
    }

    fn detail(&self, model: &Model) -> String {
        self.selected().map(|tag| model.caption(&tag.name)).unwrap_or_default()
    }
}
