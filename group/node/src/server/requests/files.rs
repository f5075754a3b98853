//! Reading and saving the project's pages and programs. No other file can be reached this way.

use std::collections::HashSet;

use tautline_api::{Done, PageFiles, Pages, ReadFile, Refusal, Role, SaveFile, TextFile};
use toml_edit::DocumentMut;

use crate::base::{bad_value, same_name};
use crate::config::{MANIFEST, ProjectFile, edit_toml, is_toml};
use crate::project::Project;
use crate::server::{Context, Handler, Handlers};
use crate::service::Edits;

inventory::submit!(Handlers(|| vec![
    Handler::read(async |cx, Pages {}| Ok(PageFiles { pages: cx.runtime.project().pages.clone() })),
    Handler { role: Role::Engineer, ..Handler::read(read_file) },
    Handler::change(Role::Engineer, save_file),
]));

/// Finds a file that the project has read, other than its settings.
fn own_file<'a>(project: &'a Project, name: &str) -> Result<&'a ProjectFile, Refusal> {
    let is_it = |file: &&ProjectFile| same_name(&file.path, &name.replace('\\', "/")) && !is_toml(&file.path);
    let missing = || bad_value(format!("`{name}` is not a page, a program or a library of this project"));
    project.files.iter().find(is_it).ok_or_else(missing)
}

/// Whether a name is fit for a new file. Such a name cannot lead out of the project's folder.
pub(super) fn is_plain_name(name: &str) -> bool {
    (1..=64).contains(&name.chars().count()) && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c))
}

/// The manifest as it runs, to be edited for keeping `what`.
pub(super) fn manifest_for(project: &Project, what: &str) -> Result<DocumentMut, Refusal> {
    let missing =
        || bad_value(format!("one program file has nowhere to keep {what}: make a project with `tautline new`"));
    project.texts().get(MANIFEST).and_then(|text| text.parse().ok()).ok_or_else(missing)
}

/// The edit of the manifest that adds a file to the list under `key`.
pub(super) fn listing_edit(project: &Project, key: &str, path: &str) -> Result<(String, String), Refusal> {
    let mut manifest = manifest_for(project, key)?;
    let list = edit_toml::entry(manifest.as_table_mut(), key).or_insert(toml_edit::Array::new().into());
    list.as_array_mut().ok_or_else(|| bad_value(format!("`{key}` in {MANIFEST} is not a list")))?.push(path);
    Ok((MANIFEST.into(), manifest.to_string()))
}

/// Returns the file as it runs, which is what a diagram shows.
async fn read_file(cx: &Context<'_>, ReadFile { name }: ReadFile) -> Result<TextFile, Refusal> {
    let project = cx.runtime.project();
    Ok(TextFile { text: project.design.sources().text(own_file(&project, &name)?.id).into(), name })
}

async fn save_file(cx: &Context<'_>, SaveFile { name, text, base }: SaveFile) -> Result<Done, Refusal> {
    let lock = cx.deploy.lock().await;
    let project = cx.runtime.project();
    let summary = base.as_ref().map_or("a new file".into(), |base| difference(base, &text));
    let is_page = name.strip_prefix("pages/").unwrap_or(&name).strip_suffix(".page").is_some_and(is_plain_name);
    let edits = match (own_file(&project, &name), base) {
        (Ok(file), Some(base)) if base == project.design.sources().text(file.id) => {
            Edits::from([(file.path.clone(), text)])
        }
        (Ok(_), Some(_)) => return Err(bad_value(format!("{name} has changed since this edit began: open it again"))),
        (Err(refusal), Some(_)) => return Err(refusal),
        (Err(_), None) if !is_page => {
            return Err(bad_value("a new page's name is up to 64 letters, digits, `_` and `-`, and then `.page`"));
        }
        (Err(_), None) if project.locate(&name).symlink_metadata().is_err() => {
            Edits::from([listing_edit(&project, "pages", &name)?, (name.clone(), text)])
        }
        (_, None) => return Err(bad_value(format!("there is already a file {name}: choose another name"))),
    };
    cx.edit(lock, edits, ["saved", &name, &summary]).await
}

/// The lines that went and those that came.
fn difference(old: &str, new: &str) -> String {
    let only_in = |sign: char, text: &str, other: &str| -> Vec<String> {
        let others: HashSet<&str> = other.lines().collect();
        text.lines().filter(|line| !others.contains(line)).map(|line| format!("{sign} {}", line.trim())).collect()
    };
    [only_in('-', old, new), only_in('+', new, old)].concat().join(" | ")
}
