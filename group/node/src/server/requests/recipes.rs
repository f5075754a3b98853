//! Listing the recipes, and storing one from a console.

use tautline_api::{CheckedRecipes, Done, RecipesWithRefusals, Refusal, RefusedRecipe, Role, SaveRecipe, TagValue};

use super::files::{is_plain_name, listing_edit, manifest_for};
use super::tags::{check_role, is_for_engineers, is_same_value};
use crate::base::{bad_value, same_name};
use crate::config::edit_toml;
use crate::project::{param_of, recipes};
use crate::server::{Context, Handler, Handlers};
use crate::service::Edits;

inventory::submit!(Handlers(|| vec![Handler::read(list), Handler::change(Role::Operator, save_recipe)]));

async fn list(cx: &Context<'_>, _: RecipesWithRefusals) -> Result<CheckedRecipes, Refusal> {
    let project = cx.runtime.project();
    let sources = project.design.sources();
    let refused = project.commands_in_recipes.iter().map(|(name, problem)| {
        let place = format!("line {} of {}", sources.line_number(problem.span), sources.name(problem.span.file));
        RefusedRecipe { name: name.clone(), message: format!("{}: remove {place}", problem.message) }
    });
    Ok(CheckedRecipes { recipes: project.recipes.clone(), refused: refused.collect() })
}

async fn save_recipe(cx: &Context<'_>, SaveRecipe { recipe }: SaveRecipe) -> Result<Done, Refusal> {
    let lock = cx.deploy.lock().await;
    let project = cx.runtime.project();
    check_role(cx, &recipe.values)?;
    if !is_plain_name(&recipe.name) {
        return Err(bad_value("a recipe's name is up to 64 letters, digits, `_` and `-`"));
    }
    if let Some(TagValue { tag, .. }) = recipe.values.iter().find(|value| recipes::is_command(&project.design, value)) {
        return Err(bad_value(format!("`{tag}` moves the machine, so no recipe may hold it: leave it out")));
    }
    let former = project.recipes.iter().filter(|former| same_name(&former.name, &recipe.name));
    for stored in former.flat_map(|former| &former.values) {
        // A request may give one parameter several times, and under several names.
        let param = param_of(&project.design, &stored.tag);
        let given = Vec::from_iter(recipe.values.iter().filter(|it| param_of(&project.design, &it.tag) == param));
        let is_kept = !given.is_empty() && given.iter().all(|value| is_same_value(value, stored));
        if !is_kept && is_for_engineers(&cx.runtime, &stored.tag) {
            cx.require(Role::Engineer, &format!("changing or dropping `{}` in this recipe", stored.tag))?;
        }
    }
    let manifest = manifest_for(&project, "recipes")?;
    let listed = edit_toml::get(manifest.as_table(), "recipes").and_then(|list| list.as_array()).into_iter().flatten();
    let known = listed.filter_map(|path| path.as_str()).find(|path| same_name(&recipes::name_of(path), &recipe.name));
    let path = known.map_or_else(|| format!("recipes/{}.toml", recipe.name), |path| path.replace('\\', "/"));
    let text = recipes::to_text(&recipe, project.texts().get(&path).map(String::as_str));
    let mut edits = Edits::from_iter(known.is_none().then(|| listing_edit(&project, "recipes", &path)).transpose()?);
    edits.insert(path, text);
    let values: Vec<String> = recipe.values.iter().map(|TagValue { tag, value }| format!("{tag} = {value}")).collect();
    cx.edit(lock, edits, ["recipe", &recipe.name, &values.join(", ")]).await
}
