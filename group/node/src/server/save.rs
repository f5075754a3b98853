//! Writing the running values back into the project's files.

use std::collections::HashMap;

use tautline_api::{Refusal, SaveReport, Saved, TagValue};
use tautline_fbd::design::{Place, Unsaved};
use tautline_fbd::text::same_name;
use toml_edit::{DocumentMut, TableLike};

use super::node::Node;
use crate::base::failed;
use crate::config::{MANIFEST, edit_toml};
use crate::project::Project;

impl Node {
    pub async fn save(&self) -> Result<SaveReport, Refusal> {
        let mut turn = self.turn().await;
        turn.catch_up().await;
        let project = self.project();
        let running = self.running();
        let (mut unsaved, left_out) = (project.design.unsaved(&running), project.design.commands_given(&running));
        // A web that was broken for a trial is not part of the project.
        let is_trial = |tag: &str| {
            tag.starts_with("plant.")
                || (project.fieldbus.is_some() && tag.starts_with("fieldbus."))
                || (project.standby.is_some() && tag.starts_with("upset."))
        };
        unsaved.retain(|value| project.is_lone() || !is_trial(&value.tag));
        let edits = edits(&project, &unsaved).map_err(|message| failed(message))?;
        let mut files: Vec<String> = edits.keys().map(|file| project.locate(file).display().to_string()).collect();
        files.sort();
        if !edits.is_empty() {
            self.rewrite(&mut turn, edits).await?;
        }
        let values = unsaved.into_iter().map(|saved| TagValue::new(saved.tag, saved.value)).collect();
        Ok(SaveReport { saved: Saved { values, files }, left_out })
    }
}

/// The new text of each file that changes.
fn edits(project: &Project, unsaved: &[Unsaved]) -> Result<HashMap<String, String>, String> {
    let mut texts = project.design.texts_with(unsaved);
    let mut edits: HashMap<String, String> =
        project.files.iter().filter_map(|file| Some((file.path.clone(), texts.remove(&file.id)?))).collect();
    let mut manifest: Option<DocumentMut> = None;
    for Unsaved { tag, value, place } in unsaved {
        match place {
            Place::Shared(file) => {
                let file = project.design.sources().name(*file);
                return Err(format!(
                    "`{tag}` cannot be saved, as {file} serves several programs: give this one a file of its own"
                ));
            }
            Place::Drive { drive, key } => {
                manifest = manifest.or_else(|| project.texts().get(MANIFEST)?.parse().ok());
                let entry = manifest.as_mut().and_then(|manifest| drive_entry(manifest, drive));
                let entry =
                    entry.ok_or_else(|| format!("`{tag}` cannot be saved: {MANIFEST} has no [[drive]] `{drive}`"))?;
                edit_toml::set(entry, key, edit_toml::number_or_text(value));
            }
            Place::Over(_) | Place::Declaration(..) | Place::Item { .. } => {}
        }
    }
    edits.extend(manifest.map(|manifest| (MANIFEST.into(), manifest.to_string())));
    Ok(edits)
}

fn drive_entry<'a>(manifest: &'a mut DocumentMut, drive: &str) -> Option<&'a mut dyn TableLike> {
    let is_it = |entry: &&mut dyn TableLike| {
        entry
            .iter()
            .any(|(key, name)| same_name(key, "name") && name.as_str().is_some_and(|name| same_name(name, drive)))
    };
    edit_toml::tables(edit_toml::entry(manifest.as_table_mut(), "drive").or_insert(toml_edit::Item::None))
        .into_iter()
        .find(is_it)
}
