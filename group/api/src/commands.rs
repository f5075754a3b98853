//! Commands that move a machine. A hold-to-run switch stays on only under a lease, and no command is stored in a file.

use serde::{Deserialize, Serialize};

use crate::{Recipe, Recipes, Request, Save, Saved};

/// How long a [`Hold`] lasts unless it is renewed, in milliseconds.
pub const LEASE_MS: u64 = 1000;

/// Asks which switches are hold-to-run: those, such as a jog, that a client turns on with [`Hold`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HoldToRun {}

impl Request for HoldToRun {
    const NAME: &'static str = "hold_to_run";
    type Reply = HoldToRunTags;
}

/// The reply to [`HoldToRun`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HoldToRunTags {
    /// The full names of the hold-to-run switches.
    pub tags: Vec<String>,
}

/// Turns a hold-to-run switch on. The controller turns it off again [`LEASE_MS`] after the last [`Renew`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    /// One of the switches that [`HoldToRun`] lists.
    pub tag: String,
}

impl Request for Hold {
    const NAME: &'static str = "hold";
    type Reply = Lease;
}

/// The reply to [`Hold`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lease {
    /// The number to send in each [`Renew`].
    pub lease: u64,
}

/// Makes a lease last for another [`LEASE_MS`]. It never turns a switch on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Renew {
    /// The number from the reply to [`Hold`].
    pub lease: u64,
}

impl Request for Renew {
    const NAME: &'static str = "renew";
    type Reply = Renewed;
}

/// The reply to [`Renew`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Renewed {
    /// False once the lease has run out, or anyone has set its switch.
    pub held: bool,
}

/// The same request as [`Save`], but its reply also lists the commands that were not saved.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SaveWithReport {}

impl Request for SaveWithReport {
    const NAME: &'static str = Save::NAME;
    type Reply = SaveReport;
}

/// The reply to [`SaveWithReport`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SaveReport {
    /// What was written. In the JSON, its fields stand beside `left_out`.
    #[serde(flatten)]
    pub saved: Saved,
    /// The tags of the commands that differ from the files, and are never saved.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
}

/// The same request as [`Recipes`], but its reply also says which recipes must not be loaded.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecipesWithRefusals {}

impl Request for RecipesWithRefusals {
    const NAME: &'static str = Recipes::NAME;
    type Reply = CheckedRecipes;
}

/// The reply to [`RecipesWithRefusals`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CheckedRecipes {
    /// All the recipes. A command that a recipe's file holds is left out of its values.
    pub recipes: Vec<Recipe>,
    /// The recipes whose files hold a command.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<RefusedRecipe>,
}

/// A recipe that is not to be loaded, as its file holds a command.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RefusedRecipe {
    /// The recipe's [`name`](Recipe::name).
    pub name: String,
    /// A message for the user that says what is wrong and how to mend it.
    pub message: String,
}

impl CheckedRecipes {
    /// The reason why this recipe must not be loaded, or `None` if it may be.
    pub fn refusal_of(&self, recipe: &Recipe) -> Option<&str> {
        self.refused.iter().find(|refused| refused.name == recipe.name).map(|refused| &*refused.message)
    }
}
