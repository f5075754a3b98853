//! Recipes: named sets of setpoints, each a file that is named for it.

use std::path::Path;

use tautline_api::{Recipe, TagValue};

use super::{Draft, Project, param_of};
use crate::base::{Design, Problem, Problems, SetError, Span, Term, same_name, show_number};
use crate::config::{Table, edit_toml};

/// Recipes that have been read, each with the places of its `[set]` table and of its values.
pub(super) struct Recipes(Vec<(Recipe, Span, Vec<Span>)>);

/// The name of the recipe in a file.
pub(crate) fn name_of(path: &str) -> String {
    Path::new(path).file_stem().unwrap_or_default().to_string_lossy().into()
}

pub(super) fn read(manifest: &mut Table, draft: &mut Draft) -> Recipes {
    let mut recipes: Vec<(Recipe, Span, Vec<Span>)> = Vec::new();
    for path in manifest.texts("recipes", draft.problems()) {
        let name = name_of(&path.text);
        if recipes.iter().any(|(recipe, ..)| same_name(&recipe.name, &name)) {
            draft.problems().error(path.span, format!("there is already a recipe `{name}`"), "rename one of the files");
        }
        let Some(file) = draft.open(&path) else { continue };
        let (sources, problems) = (draft.blueprint.sources.clone(), draft.problems());
        let Some(mut table) = Table::parse_versioned(&sources, file, problems) else { continue };
        table.expect("set", "[set]", problems);
        let (description, span) = (table.get("description", problems).unwrap_or_default(), table.span_of("set"));
        let settings = table.table("set", problems).map(|set| set.into_settings(problems)).unwrap_or_default();
        table.finish(problems);
        let values = settings.iter().map(|(tag, value)| match value.as_term() {
            Some(Term::Number(number)) => TagValue::new(&*tag.text, show_number(*number)),
            Some(Term::Text(text)) => TagValue::new(&*tag.text, text),
            _ => TagValue::new(&*tag.text, ""),
        });
        let recipe = Recipe { name, description, values: values.collect() };
        recipes.push((recipe, span, settings.iter().map(|(tag, value)| tag.span.to(value.span)).collect()));
    }
    Recipes(recipes)
}

impl Recipes {
    /// Reports each value that the programs would refuse, so that none is found out in the middle of a shift.
    pub fn check(self, design: &Design, problems: &mut Problems) -> Vec<Recipe> {
        for (recipe, whole, places) in &self.0 {
            let settings: Vec<(&str, &str)> =
                recipe.values.iter().map(|value| (&*value.tag, &*value.value.0)).collect();
            let Err(together) = design.plan(design.values(), &settings) else { continue };
            let alone = settings.iter().zip(places).filter_map(|(setting, span)| {
                design.plan(design.values(), &[*setting]).err().map(|error| (*span, error))
            });
            let mut errors: Vec<(Span, SetError)> = alone.collect();
            errors.extend(errors.is_empty().then_some((*whole, together)));
            problems.extend(errors.into_iter().map(|(span, error)| error.at(span)));
        }
        let mut recipes: Vec<Recipe> = self.0.into_iter().map(|(recipe, ..)| recipe).collect();
        // Even a client that ignores the refusal of such a recipe then moves nothing.
        for recipe in &mut recipes {
            recipe.values.retain(|value| !is_command(design, value));
        }
        recipes
    }

    /// A warning for each command in a recipe, with that recipe's name. It is no error, so the project still opens.
    pub fn commands(&self, design: &Design) -> Vec<(String, Problem)> {
        let mut commands = Vec::new();
        for (Recipe { name, values, .. }, _, places) in &self.0 {
            for (value, span) in values.iter().zip(places).filter(|(value, _)| is_command(design, value)) {
                let message = format!("the recipe `{name}` cannot be loaded, as `{}` moves the machine", value.tag);
                commands.push((name.clone(), Problem::warning(*span, message, "remove this line")));
            }
        }
        commands
    }
}

/// Whether a value is for a command that moves the machine.
pub(crate) fn is_command(design: &Design, value: &TagValue) -> bool {
    param_of(design, &value.tag).is_some_and(|param| design.moves_machine(param))
}

impl Project {
    /// What compiles, but is to be said each time that it does.
    pub fn warnings(&self) -> Vec<Problem> {
        let of_recipes = self.commands_in_recipes.iter().map(|(_, problem)| problem);
        self.design.warnings().iter().chain(of_recipes).cloned().collect()
    }
}

/// A recipe's file. `former` is the file that it replaces, whose comments and order are kept.
pub(crate) fn to_text(recipe: &Recipe, former: Option<&str>) -> String {
    let mut document: toml_edit::DocumentMut = former.and_then(|text| text.parse().ok()).unwrap_or_default();
    edit_toml::set(document.as_table_mut(), "format", 1.into());
    edit_toml::set(document.as_table_mut(), "description", recipe.description.as_str().into());
    if let Some(set) = edit_toml::entry(document.as_table_mut(), "set").or_insert(toml_edit::table()).as_table_mut() {
        set.retain(|tag, _| recipe.values.iter().any(|value| same_name(&value.tag, tag)));
        for TagValue { tag, value } in &recipe.values {
            edit_toml::set(set, tag, edit_toml::number_or_text(&value.0));
        }
    }
    document.to_string()
}
