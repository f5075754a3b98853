//! Listing the recipes, and storing one from a console.

use std::collections::HashMap;

use tautline_api::{CheckedRecipes, Done, Refusal, RefusedRecipe, SaveRecipe};
use tautline_fbd::text::same_name;

use super::node::Node;
use crate::base::bad_value;
use crate::config::{MANIFEST, edit_toml};
use crate::project::recipes;

impl Node {
    pub fn recipes(&self) -> CheckedRecipes {
        let project = self.project();
        let sources = project.design.sources();
        let refused = project.commands_in_recipes.iter().map(|(name, problem)| {
            let place = format!("line {} of {}", sources.line_number(problem.span), sources.name(problem.span.file));
            RefusedRecipe { name: name.clone(), message: format!("{}: remove {place}", problem.message) }
        });
        CheckedRecipes { recipes: project.recipes.clone(), refused: refused.collect() }
    }

    pub async fn save_recipe(&self, SaveRecipe { recipe }: SaveRecipe) -> Result<Done, Refusal> {
        let refuse = |message: &str| Err(bad_value(message));
        let fits_a_file = |c: char| c.is_alphanumeric() || "_-".contains(c);
        if !(1..=64).contains(&recipe.name.chars().count()) || !recipe.name.chars().all(fits_a_file) {
            return refuse("a recipe's name is up to 64 letters, digits, `_` and `-`");
        }
        let mut turn = self.turn().await;
        if let Some(command) = recipe.values.iter().find(|value| recipes::is_command(&self.project().design, value)) {
            return refuse(&format!("`{}` moves the machine, so no recipe may hold it: leave it out", command.tag));
        }
        let texts = self.project().texts();
        let mut manifest = self.manifest("recipes")?;
        let listed = edit_toml::entry(manifest.as_table_mut(), "recipes").or_insert(toml_edit::Array::new().into());
        let Some(listed) = listed.as_array_mut() else { return refuse("`recipes` in project.toml is not a list") };
        let known = listed
            .iter()
            .filter_map(|path| path.as_str())
            .find(|path| same_name(&recipes::name_of(path), &recipe.name));
        let mut edits = HashMap::new();
        let path = known.map(String::from).unwrap_or_else(|| format!("recipes/{}.toml", recipe.name));
        if known.is_none() {
            listed.push(&path);
            edits.insert(MANIFEST.into(), manifest.to_string());
        }
        edits.insert(path.clone(), recipes::to_text(&recipe, texts.get(&path).map(String::as_str)));
        self.rewrite(&mut turn, edits).await?;
        Ok(Done::default())
    }
}
