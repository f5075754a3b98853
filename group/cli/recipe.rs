//! `tautline recipe`

use std::io::{self, Write};

use anyhow::{Result, bail};
use clap::Args;
use tautline_api::{RecipesWithRefusals, Set};
use tautline_fbd::text::{did_you_mean, same_name};

use crate::args::Socket;

/// Load a recipe into the running controller, all in one scan or not at all
#[derive(Args)]
pub struct Recipe {
    /// Without a name, list the recipes
    name: Option<String>,
    #[command(flatten)]
    socket: Socket,
}

impl Recipe {
    pub fn run(self) -> Result<()> {
        let mut client = self.socket.connect()?;
        let listed = client.call(&RecipesWithRefusals {})?;
        let (recipes, mut out) = (&listed.recipes, io::stdout().lock());
        let Some(name) = self.name else {
            for recipe in recipes {
                writeln!(out, "{:<16} {}", recipe.name, recipe.description)?;
            }
            return Ok(());
        };
        let Some(recipe) = recipes.iter().find(|recipe| same_name(&recipe.name, &name)) else {
            let cure = did_you_mean(&name, recipes.iter().map(|recipe| &recipe.name));
            bail!("there is no recipe `{name}`; {}", cure.unwrap_or("the project lists none".into()));
        };
        if let Some(refusal) = listed.refusal_of(recipe) {
            bail!("{refusal}");
        }
        let taken = client.call(&Set { values: recipe.values.clone() })?;
        for set in &taken.values {
            writeln!(out, "{} = {}", set.tag, set.value)?;
        }
        Ok(())
    }
}
