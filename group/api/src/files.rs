//! Reading and saving the project's files through the controller.

use serde::{Deserialize, Serialize};

use crate::{Done, Request, TagValue, TextFile};

/// Asks for the text of a page, a program or a library of the project. It needs the engineer role.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ReadFile {
    /// The file's path inside the project folder, such as `line.fbd`.
    pub name: String,
}

impl Request for ReadFile {
    const NAME: &'static str = "read_file";
    type Reply = TextFile;
}

/// Replaces a page, a program or a library, if the project passes its checks with the new text. It needs the engineer
/// role.
///
/// What is saved runs from the next scan on, and a new page joins the project.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SaveFile {
    /// The file's path inside the project folder, such as `overview.page`.
    pub name: String,
    /// The whole new text of the file.
    pub text: String,
    /// The text that the edit started from, or `None` for a new page. If the file no longer holds this text, someone
    /// else has changed it, and nothing is saved.
    pub base: Option<String>,
}

impl Request for SaveFile {
    const NAME: &'static str = "save_file";
    type Reply = Done;
}

/// Asks for the recipes. To apply one, send all its values in one [`crate::Set`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recipes {}

impl Request for Recipes {
    const NAME: &'static str = "recipes";
    type Reply = RecipeList;
}

/// The reply to [`Recipes`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RecipeList {
    /// All the project's recipes. A command that a recipe's file holds is left out of its values.
    pub recipes: Vec<Recipe>,
}

/// A named set of values, such as the setpoints for one product.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    /// The name by which the operator chooses it.
    pub name: String,
    /// A line for the operator about what it is for. It may be empty.
    #[serde(default)]
    pub description: String,
    /// The tags that it sets, each with its value.
    pub values: Vec<TagValue>,
}

/// Stores a recipe, in place of any that has its name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SaveRecipe {
    /// The whole recipe. Its values replace those of the old one, and are not merged with them.
    pub recipe: Recipe,
}

impl Request for SaveRecipe {
    const NAME: &'static str = "save_recipe";
    type Reply = Done;
}
