//! The running program as a block diagram.

mod draw;
mod layout;
mod source;

use std::rc::Rc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tautline_api::page::same_name;
use tautline_api::{Diagram, DiagramBlock, GetDiagram, ReadFile, Role, SaveFile};

use self::draw::Viewport;
use self::layout::Placed;
use super::placeholder;
use crate::dialogs::{Confirm, Faceplate, Prompt, Suggest};
use crate::input::{Arrow, Input};
use crate::link::Change;
use crate::model::{Model, ONCE, SECOND};
use crate::view::{Action, Hint, View};

#[derive(Default)]
pub struct Blocks {
    path: String,
    /// The diagrams that were stepped out of, each with its selection.
    outer: Vec<(String, usize)>,
    diagram: Rc<Diagram>,
    placed: Vec<Placed>,
    area: Rect,
    /// The selected box, as an index into `placed`.
    selected: usize,
    scroll: usize,
    /// The input that is being rewired.
    input: usize,
    /// The edits that are not saved yet. They are saved together, since a program seldom passes its checks after each
    /// one of them.
    draft: Option<SaveFile>,
}

impl Blocks {
    fn block(&self) -> Option<&DiagramBlock> {
        self.diagram.blocks.get(self.placed.get(self.selected)?.block)
    }

    fn viewport<'a>(&'a self, model: &'a Model) -> Viewport<'a> {
        Viewport { model, path: &self.path, area: self.area, scroll: self.scroll }
    }

    fn open_path(&mut self, path: String, selected: usize) {
        self.path = path;
        self.selected = selected;
        self.scroll = 0;
        self.diagram = Rc::default();
        self.placed.clear();
    }

    /// The file of this diagram with the edits so far, and the selected block's place in it.
    fn source(&self, model: &Model) -> Result<(SaveFile, std::ops::Range<usize>), String> {
        model.check_role(Role::Engineer)?;
        let block = self.block().filter(|_| !self.diagram.file.is_empty()).ok_or("Step into a program to edit it")?;
        let file = match &self.draft {
            Some(draft) if draft.name == self.diagram.file => draft.clone(),
            Some(draft) => return Err(format!("First save the changes to {} with s, or drop them with u", draft.name)),
            None => {
                let file = model.query(ReadFile { name: self.diagram.file.clone() }, 2 * SECOND)?;
                SaveFile { name: self.diagram.file.clone(), text: file.text.clone(), base: Some(file.text.clone()) }
            }
        };
        let place =
            source::statement(&file.text, block).ok_or(format!("{} has no line for {}", file.name, block.name))?;
        Ok((file, place))
    }

    fn edit(&mut self, model: &Model, input: &Input) -> Result<Action, String> {
        let (file, place) = self.source(model)?;
        let text = &file.text;
        let block = self.block().ok_or("No block is selected")?;
        let ask = |question, title: String, start: &str, suggest| {
            Ok(Action::open(Prompt::for_view(question, title, start).with_suggestions(suggest)))
        };
        let text = match input {
            Input::Char('e') => {
                return ask("replace", file.name.clone(), &source::flatten(&text[place]), Suggest::Nothing);
            }
            Input::Char('n') => {
                return ask("insert", format!("A new block after {}", block.name), "", Suggest::Nothing);
            }
            Input::Char('w') if block.inputs.is_empty() => return Err(format!("{} has no inputs", block.name)),
            Input::Char('w') => {
                let inputs =
                    block.inputs.iter().map(|pin| (pin.name.clone(), pin.tag.clone().unwrap_or(pin.text.clone())));
                return ask("input", "Which input?".into(), "", Suggest::Choices(inputs.collect()));
            }
            Input::Answer("input", name) => {
                self.input = block.inputs.iter().position(|pin| pin.name == *name).unwrap_or(0);
                return ask("source", format!("Connect {name} to"), "", Suggest::Tags);
            }
            Input::Answer(_, typed) if typed.is_empty() => return Ok(Action::Handled),
            Input::Answer("source", tag) => {
                let local = tag.strip_prefix(&format!("{}.", self.path)).unwrap_or(tag);
                let name = block.inputs.get(self.input).map_or("", |pin| &pin.name);
                let new =
                    source::rewire(&text[place.clone()], name, self.input, local).ok_or("Edit an expression with e")?;
                source::replace(text, place, &source::flatten(&new))
            }
            Input::Answer("insert", typed) => source::insert_after(text, place, typed),
            Input::Answer(_, typed) => source::replace(text, place, typed),
            _ => source::remove(text, place),
        };
        self.draft = Some(SaveFile { text, ..file }).filter(|draft| draft.base.as_ref() != Some(&draft.text));
        Ok(Action::Notify("Noted. The diagram shows what runs; s checks and saves the file".into()))
    }

    fn save(&self) -> Result<Action, String> {
        let draft = self.draft.clone().ok_or("Nothing has been edited")?;
        let base = draft.base.as_deref().unwrap_or_default();
        let only_in = |sign: char, text: &str, other: &str| -> Vec<String> {
            let others: std::collections::HashSet<&str> = other.lines().collect();
            text.lines().filter(|line| !others.contains(line)).map(|line| format!("{sign} {}", line.trim())).collect()
        };
        let lines = [only_in('-', base, &draft.text), only_in('+', &draft.text, base)].concat();
        let report = format!("{} is saved", draft.name);
        Ok(Action::open(Confirm::change(format!("Save {}", draft.name), lines, move || Change::plain(draft, report))))
    }

    /// The box next to the selected one on the same wire.
    fn beside(&self, arrow: Arrow) -> Option<usize> {
        let here = self.placed.get(self.selected)?;
        let level = here.level.checked_add_signed(-arrow.step().0 as isize)?;
        let joined = |from: &Placed, to: &Placed| {
            from.wired.is_some_and(|output| to.inputs.contains(&(from.top + 1 + output, true)))
        };
        self.placed.iter().position(|other| other.level == level && (joined(here, other) || joined(other, here)))
    }
}

impl View for Blocks {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let diagram = match model.query(GetDiagram { path: self.path.clone() }, ONCE) {
            Ok(diagram) => diagram,
            Err(why) => return placeholder(&why, area, buffer),
        };
        if !Rc::ptr_eq(&diagram, &self.diagram) || area != self.area {
            self.placed = layout::arrange(&diagram.blocks, draw::levels(area));
            self.diagram = diagram;
            self.area = area;
        }
        let file = self.draft.as_ref().map_or(&self.diagram.file, |draft| &draft.name);
        if !file.is_empty() && model.check_role(Role::Engineer).is_ok() {
            let saved = model.query(ReadFile { name: file.clone() }, 2 * SECOND);
            self.draft.take_if(|draft| saved.is_ok_and(|saved| saved.text == draft.text));
        }
        self.selected = self.selected.min(self.placed.len().saturating_sub(1));
        if let Some(here) = self.placed.get(self.selected) {
            self.scroll = self.scroll.max((here.bottom + 1).saturating_sub(area.height.into())).min(here.top);
        }
        let viewport = self.viewport(model);
        for (index, placed) in self.placed.iter().enumerate() {
            viewport.block(&self.diagram.blocks[placed.block], placed, index == self.selected, buffer);
        }
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        let block = self.block().cloned();
        let step = |by: isize| self.selected.saturating_add_signed(by).min(self.placed.len().saturating_sub(1));
        match (&input, block) {
            (Input::Arrow(Arrow::Down) | Input::Tab | Input::Char('j'), _) => self.selected = step(1),
            (Input::Arrow(Arrow::Up) | Input::BackTab | Input::Char('k'), _) => self.selected = step(-1),
            (Input::Arrow(arrow), _) => self.selected = self.beside(*arrow).unwrap_or(self.selected),
            (Input::Scroll(rows), _) => self.selected = step(rows.signum()),
            (Input::PageDown, _) => self.selected = step(6),
            (Input::PageUp, _) => self.selected = step(-6),
            (Input::Home, _) => self.selected = 0,
            (Input::End, _) => self.selected = step(isize::MAX),
            (Input::Click(at), _) if self.area.contains(*at) => {
                let (x, row) = (at.x - self.area.x, self.scroll + usize::from(at.y - self.area.y));
                self.selected = self
                    .placed
                    .iter()
                    .position(|placed| self.viewport(model).covers(placed, x, row))
                    .unwrap_or(self.selected);
            }
            (Input::Enter, Some(block)) if block.opens => {
                self.outer.push((self.path.clone(), self.selected));
                self.open_path(block.name, 0);
            }
            (Input::Enter | Input::Char('p'), Some(block)) => {
                return Action::open(Faceplate::of_block(model, &block.name));
            }
            (Input::Char('t'), Some(block)) => {
                return Action::Trend(block.outputs.into_iter().filter_map(|pin| pin.tag).take(1).collect());
            }
            (Input::Esc, _) => match self.outer.pop() {
                Some((path, selected)) => self.open_path(path, selected),
                None => return Action::Ignored,
            },
            (Input::Char('f'), _) => {
                let blocks = self.diagram.blocks.iter().map(|block| (source::label(block).into(), block.kind.clone()));
                return Action::open(
                    Prompt::for_view("find", "Find a block", "").with_suggestions(Suggest::Choices(blocks.collect())),
                );
            }
            (Input::Answer("find", name), _) => {
                let found = self
                    .placed
                    .iter()
                    .position(|placed| same_name(source::label(&self.diagram.blocks[placed.block]), name));
                self.selected = found.unwrap_or(self.selected);
            }
            (Input::Char('e' | 'n' | 'w' | 'x') | Input::Answer(..), _) => return self.edit(model, &input).into(),
            (Input::Char('s'), _) => return self.save().into(),
            (Input::Char('u'), _) => self.draft = None,
            _ => return Action::Ignored,
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        let mut hints = Vec::new();
        if self.draft.is_some() {
            hints.extend([("s", "save"), ("u", "drop edits")]);
        }
        if self.block().is_some_and(|block| block.opens) {
            hints.push(("Enter", "step in"));
        }
        hints.extend([
            ("p", "parameters"),
            ("f", "find"),
            ("w", "wire"),
            ("e", "edit"),
            ("n", "new"),
            ("x", "cut"),
            ("t", "trend"),
            ("Esc", "out"),
        ]);
        hints
    }

    fn title(&self) -> Option<String> {
        Some(
            format!("Blocks {}{}", self.path, if self.draft.is_some() { " (not saved)" } else { "" }).trim_end().into(),
        )
    }

    fn detail(&self, model: &Model) -> String {
        let Some(block) = self.block() else { return String::new() };
        let value = |pin: &tautline_api::Pin| {
            pin.tag.as_ref().map_or(pin.text.clone(), |tag| model.number(tag, None).content.into())
        };
        let parameters = block.parameters.iter().take(12).map(|pin| format!(" {}={}", pin.name, value(pin)));
        format!("{} {} {}", source::label(block), block.kind, parameters.collect::<String>())
    }

    fn is_unsaved(&self) -> bool {
        self.draft.is_some()
    }
}
