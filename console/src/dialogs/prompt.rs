//! A line to type, with completion.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::List;

use super::window;
use crate::input::{Arrow, Input};
use crate::model::Model;
use crate::paint::{self, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Field, Table};

const ROWS: u16 = 8;

/// Words to suggest, each with its help.
type Suggestions = Vec<(String, String)>;
type Submit = Box<dyn Fn(&Model, &str) -> Result<Action, String>>;

/// What a prompt suggests while the operator types.
pub enum Suggest {
    Nothing,
    /// The last word is a tag.
    Tags,
    /// The answer is one of these.
    Choices(Suggestions),
    /// The first word is one of these, and later ones are tags.
    Commands(Suggestions),
}

pub struct Prompt {
    title: String,
    note: String,
    field: Field,
    suggest: Suggest,
    list: Table,
    /// Whether the arrows have picked a suggestion, which Enter then takes.
    picked: bool,
    error: Option<String>,
    submit: Submit,
}

impl Prompt {
    /// Makes a prompt that starts with `text`, and calls `submit` at Enter. If that fails, the prompt stays open and
    /// shows the error.
    pub fn new(
        title: impl Into<String>,
        text: &str,
        submit: impl Fn(&Model, &str) -> Result<Action, String> + 'static,
    ) -> Self {
        Self {
            title: title.into(),
            note: String::new(),
            field: Field::new(text),
            suggest: Suggest::Nothing,
            list: Table::default(),
            picked: false,
            error: None,
            submit: Box::new(submit),
        }
    }

    /// Makes a prompt whose text goes to the view beneath it, as an [`Input::Answer`] with the name `question`.
    pub fn for_view(question: &'static str, title: impl Into<String>, text: &str) -> Self {
        Self::new(title, text, move |_, text| Ok(Action::Input(Input::Answer(question, text.into()))))
    }

    pub fn with_suggestions(self, suggest: Suggest) -> Self {
        Self { suggest, ..self }
    }

    pub fn with_note(self, note: &str) -> Self {
        Self { note: note.into(), ..self }
    }

    /// The text before the word that is being typed, and that word.
    fn split(&self) -> (&str, &str) {
        let text = self.field.text();
        match self.suggest {
            Suggest::Choices(_) => ("", text),
            _ => text.split_at(text.rfind([' ', ',']).map_or(0, |at| at + 1)),
        }
    }

    fn suggestions(&self, model: &Model) -> Suggestions {
        let (before, word) = self.split();
        let word = word.trim().to_lowercase();
        let mut found: Suggestions = match &self.suggest {
            Suggest::Nothing => return Vec::new(),
            Suggest::Choices(words) | Suggest::Commands(words) if before.is_empty() => {
                words.iter().filter(|(name, _)| name.to_lowercase().contains(&word)).cloned().collect()
            }
            _ if word.is_empty()
                || word.starts_with(['-', '.'])
                || !before.is_empty() && word.parse::<f64>().is_ok() =>
            {
                return Vec::new();
            }
            _ => model
                .find_tags(List { search: word.clone(), limit: Some(300), ..List::default() })
                .map(|(tags, _)| tags.into_iter().map(|tag| (tag.name, tag.description)).collect())
                .unwrap_or_default(),
        };
        found.sort_by_key(|(name, _)| (name.to_lowercase() != word, !name.to_lowercase().starts_with(&word)));
        found
    }

    fn complete(&mut self, model: &Model) {
        if let Some((word, _)) = self.suggestions(model).get(self.list.selected) {
            let gap = if matches!(self.suggest, Suggest::Commands(_)) { " " } else { "" };
            self.field = Field::new(&format!("{}{word}{gap}", self.split().0));
        }
        self.list.selected = 0;
        self.picked = false;
    }
}

impl View for Prompt {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let suggestions = self.suggestions(model);
        let notes = paint::wrap(self.error.as_ref().unwrap_or(&self.note), area.width.saturating_sub(4));
        let notes = &notes[..notes.len().min(3)];
        let height = suggestions.len().min(ROWS.into()) as u16 + notes.len() as u16 + 3;
        let inside = window(&self.title, area.trim_rows(area.height.saturating_sub(height), 0), buffer);
        let widest = suggestions.iter().map(|(name, _)| paint::width(name)).max().unwrap_or(0);
        let columns = [Column::left("", widest.min(40)), Column::wide("", 0)];
        let list = inside.trim_rows(0, notes.len() as u16 + 1);
        self.list.draw(&columns, suggestions.len(), list, buffer, |index| {
            vec![suggestions[index].0.as_str().into(), Span::styled(&suggestions[index].1, theme::FAINT)]
        });
        let style = if self.error.is_some() { theme::WARNING } else { theme::FAINT };
        for (y, note) in (list.height..).zip(notes) {
            buffer.text(inside.trim_rows(0, 1).row(y), note, style);
        }
        buffer.text(
            inside.last_row(),
            if matches!(self.suggest, Suggest::Commands(_)) { ":" } else { ">" },
            theme::PLAIN,
        );
        self.field.draw(inside.last_row().trim_columns(1, 0), buffer);
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        match input {
            Input::Tab => self.complete(model),
            Input::Arrow(Arrow::Up | Arrow::Down) | Input::Scroll(_) | Input::Click(_) => {
                self.picked |= self.list.input(&input)
            }
            Input::Enter => {
                if matches!(self.suggest, Suggest::Choices(_)) && self.suggestions(model).is_empty() {
                    self.error = Some("That is none of the choices".into());
                    return Action::Handled;
                }
                if self.picked || matches!(self.suggest, Suggest::Choices(_)) {
                    self.complete(model);
                }
                match (self.submit)(model, self.field.text().trim()) {
                    Ok(action) => return Action::Close.then(action),
                    Err(error) => self.error = Some(error),
                }
            }
            _ if self.field.input(&input) => {
                self.error = None;
                self.list.selected = 0;
                self.picked = false;
            }
            _ => return Action::Ignored,
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        match self.suggest {
            Suggest::Nothing => vec![("Enter", "accept"), ("Esc", "cancel")],
            _ => vec![("Tab", "complete"), ("↑↓", "pick"), ("Enter", "accept"), ("Esc", "cancel")],
        }
    }
}
