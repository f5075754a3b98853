//! The commands that move a machine: holding one by a lease, and what is said when one is not stored.

use serde::{Deserialize, Serialize};

use crate::{Recipe, Recipes, Request, Save, Saved};

/// How long a [`Hold`] lasts unless it is renewed.
pub const LEASE_MS: u64 = 1000;

/// Asks which switches are hold-to-run, as a jog is.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HoldToRun {}

impl Request for HoldToRun {
    const NAME: &'static str = "hold_to_run";
    type Reply = HoldToRunTags;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HoldToRunTags {
    pub tags: Vec<String>,
}

/// Turns a hold-to-run switch on. The controller turns it off again [`LEASE_MS`] after the last [`Renew`].
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hold {
    pub tag: String,
}

impl Request for Hold {
    const NAME: &'static str = "hold";
    type Reply = Lease;
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Lease {
    pub lease: u64,
}

/// Makes a lease last for another [`LEASE_MS`]. It never turns a switch on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Renew {
    pub lease: u64,
}

impl Request for Renew {
    const NAME: &'static str = "renew";
    type Reply = Renewed;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Renewed {
    /// False once the lease has run out, or anyone has set its switch.
    pub held: bool,
}

/// The request [`Save`], with all of its reply.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SaveWithReport {}

impl Request for SaveWithReport {
    const NAME: &'static str = Save::NAME;
    type Reply = SaveReport;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SaveReport {
    #[serde(flatten)]
    pub saved: Saved,
    /// The tags of the commands that differ from the files, and are never saved.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub left_out: Vec<String>,
}

/// The request [`Recipes`], with all of its reply.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RecipesWithRefusals {}

impl Request for RecipesWithRefusals {
    const NAME: &'static str = Recipes::NAME;
    type Reply = CheckedRecipes;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CheckedRecipes {
    /// Without any command that their files hold.
    pub recipes: Vec<Recipe>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<RefusedRecipe>,
}

/// A recipe that is not to be loaded, as its file holds a command.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RefusedRecipe {
    pub name: String,
    /// For people: what is wrong, and the cure.
    pub message: String,
}

impl CheckedRecipes {
    /// Why one of its recipes is not to be loaded, if it is not.
    pub fn refusal_of(&self, recipe: &Recipe) -> Option<&str> {
        self.refused.iter().find(|refused| refused.name == recipe.name).map(|refused| &*refused.message)
    }
}
