//! Reading and saving the project's pages and programs. No other file can be reached this way.

use std::collections::HashMap;
use std::path::Path;

use tautline_api::{Done, ReadFile, Refusal, SaveFile, TextFile};
use tautline_fbd::text::same_name;

use super::node::Node;
use crate::base::bad_value;
use crate::config::{MANIFEST, ProjectFile, edit_toml};
use crate::project::Project;

/// A file that the project has read, other than its settings.
fn own_file<'a>(project: &'a Project, name: &str) -> Result<&'a ProjectFile, Refusal> {
    let is_it = |file: &&ProjectFile| same_name(&file.path, &name.replace('\\', "/"));
    let is_settings =
        |file: &ProjectFile| Path::new(&file.path).extension().is_some_and(|end| end.eq_ignore_ascii_case("toml"));
    let file = project.files.iter().find(is_it).filter(|file| !is_settings(file));
    file.ok_or_else(|| bad_value(format!("`{name}` is not a page, a program or a library of this project")))
}

/// Plain names alone cannot lead out of the project's folder.
fn is_fit_for_a_page(name: &str) -> bool {
    let stem = name.strip_prefix("pages/").unwrap_or(name).strip_suffix(".page").unwrap_or_default();
    (1..=64).contains(&stem.chars().count()) && stem.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}

impl Node {
    /// The file as it runs, which is what a diagram shows.
    pub fn read_file(&self, ReadFile { name }: ReadFile) -> Result<TextFile, Refusal> {
        let project = self.project();
        let text = project.design.sources().text(own_file(&project, &name)?.id).into();
        Ok(TextFile { name, text })
    }

    pub async fn save_file(&self, SaveFile { name, text, base }: SaveFile) -> Result<Done, Refusal> {
        let refuse = |message: String| Err(bad_value(message));
        let mut turn = self.turn().await;
        let project = self.project();
        let edits = match (own_file(&project, &name), base) {
            (Ok(file), Some(base)) if base == project.design.sources().text(file.id) => {
                HashMap::from([(file.path.clone(), text)])
            }
            (Ok(_), Some(_)) => return refuse(format!("{name} has changed since this edit began: open it again")),
            (Err(refusal), Some(_)) => return Err(refusal),
            (Err(_), None) if !is_fit_for_a_page(&name) => {
                return refuse("a new page's name is up to 64 letters, digits, `_` and `-`, and then `.page`".into());
            }
            (Err(_), None) if project.locate(&name).symlink_metadata().is_err() => {
                let mut manifest = self.manifest("pages")?;
                let pages =
                    edit_toml::entry(manifest.as_table_mut(), "pages").or_insert(toml_edit::Array::new().into());
                pages.as_array_mut().into_iter().for_each(|pages| pages.push(&name));
                HashMap::from([(MANIFEST.into(), manifest.to_string()), (name, text)])
            }
            (_, None) => return refuse(format!("there is already a file {name}: choose another name")),
        };
        self.rewrite(&mut turn, edits).await?;
        Ok(Done::default())
    }

    /// The manifest as it runs, to be edited for keeping `what`.
    pub fn manifest(&self, what: &str) -> Result<toml_edit::DocumentMut, Refusal> {
        self.project().texts().get(MANIFEST).and_then(|text| text.parse().ok()).ok_or_else(|| {
            let message = format!("one program file has nowhere to keep {what}: make a project with `tautline new`");
            bad_value(message)
        })
    }
}
