//! Recipes: named sets of setpoints, each applied in one scan.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::page::same_name;
use tautline_api::{Kind, List, Recipe, RecipesWithRefusals, Role, SaveRecipe, Set, TagValue};

use super::placeholder;
use crate::dialogs::{Confirm, Prompt};
use crate::input::Input;
use crate::link::Change;
use crate::model::{Model, ONCE, SECOND};
use crate::paint::{Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

#[derive(Default)]
pub struct Recipes {
    table: Table,
    recipes: Vec<Recipe>,
}

/// Whether a tag has the wanted value, to within the resolution of a signal. A value such as `0.1` comes back rounded.
fn is_in_force(model: &Model, wanted: &TagValue) -> bool {
    model.value(&wanted.tag).zip(wanted.value.to_f64()).is_some_and(|(now, wanted)| (now - wanted).abs() < 1e-9)
}

fn apply(model: &Model, recipe: &Recipe) -> Result<Action, String> {
    model.check_role(Role::Operator)?;
    if let Some(refusal) = model.query(RecipesWithRefusals {}, 5 * SECOND)?.refusal_of(recipe) {
        return Err(format!("Refused: {refusal}"));
    }
    let line = |new: &TagValue| {
        format!("{}  {} → {} {}", new.tag, model.number(&new.tag, None).content, new.value, model.unit(&new.tag))
    };
    let mut lines: Vec<String> = recipe.values.iter().filter(|new| !is_in_force(model, new)).map(line).collect();
    if lines.is_empty() {
        lines.push("All its values are in force already.".into());
    }
    let values = recipe.values.clone();
    let name = recipe.name.clone();
    Ok(Action::open(Confirm::change(format!("Apply {name}"), lines, move || {
        Change::new(Set { values }, move |taken| {
            format!("{name} is applied: {} values in one scan", taken.values.len())
        })
    })))
}

impl Recipes {
    /// The tags that a stored recipe gets: those of the selected one, or else the programs' own setpoints.
    fn tags(&self, model: &Model) -> Vec<String> {
        if let Some(recipe) = self.recipes.get(self.table.selected) {
            return recipe.values.iter().map(|value| value.tag.clone()).collect();
        }
        let list = List { kinds: vec![Kind::Setpoint], depth: Some(1), limit: Some(200), ..List::default() };
        let setpoints = model.query(list, ONCE).unwrap_or_default();
        setpoints.tags.iter().map(|tag| tag.name.clone()).filter(|name| !name.starts_with("plant.")).collect()
    }

    fn store(&self, model: &Model, name: String) -> Result<Action, String> {
        let values = self.tags(model).into_iter().map(|tag| Some(TagValue::new(&tag, model.decimal(&tag)?)));
        let values: Vec<TagValue> =
            values.collect::<Option<_>>().ok_or("Not stored: a tag of the recipe has no value")?;
        if name.is_empty() || values.is_empty() {
            return Err("Not stored: a recipe needs a name and at least one setpoint".into());
        }
        let old = self.recipes.iter().find(|recipe| same_name(&recipe.name, &name));
        let title = format!("{} {name}", if old.is_some() { "Replace" } else { "Store" });
        let lines =
            values.iter().map(|value| format!("{}  {} {}", value.tag, value.value, model.unit(&value.tag))).collect();
        let description = old.map(|old| old.description.clone()).unwrap_or_default();
        let report = format!("{name} is stored");
        let recipe = Recipe { name, description, values };
        Ok(Action::open(Confirm::change(title, lines, move || Change::plain(SaveRecipe { recipe }, report))))
    }
}

impl View for Recipes {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        match model.query(RecipesWithRefusals {}, 5 * SECOND) {
            Ok(list) => self.recipes.clone_from(&list.recipes),
            Err(why) => return placeholder(&why, area, buffer),
        }
        // These tags are polled now, so that their values are at hand when the operator stores a recipe.
        for tag in self.tags(model) {
            model.watch(&tag);
        }
        if self.recipes.is_empty() {
            return placeholder("No recipes yet. n stores the present setpoints as one.", area, buffer);
        }
        let left = area.part(0, 0, area.width * 2 / 5, area.height);
        self.table.draw(
            &[Column::wide("Recipe", 10), Column::left("", 9)],
            self.recipes.len(),
            left,
            buffer,
            |index| {
                let recipe = &self.recipes[index];
                let in_force = recipe.values.iter().filter(|value| !is_in_force(model, value)).count() == 0;
                vec![
                    recipe.name.as_str().into(),
                    if in_force { model.mark_if_stale("in force", theme::VALUE) } else { Span::default() },
                ]
            },
        );
        let values = &self.recipes[self.table.selected].values;
        let columns =
            [Column::wide("Tag", 18), Column::right("Now", 9), Column::right("Recipe", 9), Column::left("", 6)];
        Table::without_selection().draw(&columns, values.len(), area.trim_columns(left.width, 0), buffer, |index| {
            let TagValue { tag, value } = &values[index];
            let style = if is_in_force(model, &values[index]) { theme::FAINT } else { theme::VALUE };
            vec![
                tag.as_str().into(),
                model.number(tag, None),
                Span::styled(&value.0, style),
                Span::styled(model.unit(tag), theme::FAINT),
            ]
        });
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        match (input, self.recipes.get(self.table.selected)) {
            (Input::Enter, Some(recipe)) => apply(model, recipe).into(),
            (Input::Char('n'), _) => {
                let prompt = Prompt::for_view("name", "Store the present values", "").with_note("The recipe's name");
                model.check_role(Role::Operator).map(|()| Action::open(prompt)).into()
            }
            (Input::Answer(_, name), _) => self.store(model, name).into(),
            (input, _) if self.table.input(&input) => Action::Handled,
            _ => Action::Ignored,
        }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("↑↓", "select"), ("Enter", "apply"), ("n", "store present values"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Recipes".into())
    }

    fn detail(&self, _: &Model) -> String {
        self.recipes.get(self.table.selected).map(|recipe| recipe.description.clone()).unwrap_or_default()
    }
}
