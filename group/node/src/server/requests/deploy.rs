//! The requests that change the running project as a whole: `load`, `save` and `swap`.

use std::path::{Path, PathBuf};

use tautline_api::{
    DriveInfo, Load, LoadReport, LoadWithReport, Refusal, Role, SaveReport, SaveWithReport, Saved, Swap, TagValue,
};
use tautline_fbd::design::{Place, Unsaved};
use toml_edit::DocumentMut;

use super::files::manifest_for;
use crate::base::{failed, in_background, same_name};
use crate::config::{MANIFEST, edit_toml, is_same_place};
use crate::project::{Project, Swapped, plan_swap};
use crate::server::{Context, Handler, Handlers};
use crate::service::Edits;

inventory::submit!(Handlers(|| vec![
    Handler::change(Role::Engineer, load),
    Handler::change(Role::Engineer, save),
    Handler::change(Role::Engineer, swap)
]));

async fn load(cx: &Context<'_>, LoadWithReport(Load { path, dry_run }): LoadWithReport) -> Result<LoadReport, Refusal> {
    // The load may replace the project by another, and a later start of this one is to find its latest values.
    cx.retention.write_now().await;
    let report = cx.deploy.load(path.as_ref().map(PathBuf::from), dry_run).await?;
    let undone = path.is_none().then(|| "the one before the last load".into());
    let text: Vec<String> = undone.into_iter().chain(report.notes()).collect();
    if dry_run {
        cx.skip_audit()
    } else {
        cx.audit("loaded", path.as_deref().unwrap_or("project"), &text.join("; "))
    }
    Ok(report)
}

async fn swap(cx: &Context<'_>, swap: Swap) -> Result<DriveInfo, Refusal> {
    let lock = cx.deploy.lock().await;
    let (loader, project) = (cx.deploy.loader.clone(), cx.runtime.project());
    if swap.path.as_ref().is_some_and(|path| !is_same_place(Path::new(path), &project.path)) {
        return Err(failed(format!("that controller runs another project, the one in {}", project.path.display())));
    }
    let plan = move || plan_swap(&loader, &project.path, &project.texts(), &swap).map_err(failed);
    let Swapped { drive, edits } = in_background(plan).await?;
    if !cx.deploy.edit(lock, edits).await? {
        cx.skip_audit();
    }
    Ok(drive)
}

async fn save(cx: &Context<'_>, _: SaveWithReport) -> Result<SaveReport, Refusal> {
    let lock = cx.deploy.lock().await;
    let (project, running) = (cx.runtime.project(), cx.runtime.params());
    // A web that was broken for a trial is not part of the project.
    let is_trial = |tag: &str| {
        tag.starts_with("plant.")
            || (project.fieldbus.is_some() && tag.starts_with("fieldbus."))
            || (project.standby.is_some() && tag.starts_with("upset."))
    };
    let mut unsaved = project.design.unsaved(&running);
    unsaved.retain(|value| project.is_lone() || !is_trial(&value.tag));
    let edits = edits(&project, &unsaved)?;
    let mut files: Vec<String> = edits.keys().map(|file| project.locate(file).display().to_string()).collect();
    files.sort();
    cx.edit(lock, edits, ["saved", "project", "the running values"]).await?;
    let values = unsaved.into_iter().map(|saved| TagValue::new(saved.tag, saved.value)).collect();
    Ok(SaveReport { saved: Saved { values, files }, left_out: project.design.commands_given(&running) })
}

/// The new text of each file that changes.
fn edits(project: &Project, unsaved: &[Unsaved]) -> Result<Edits, Refusal> {
    let mut texts = project.design.texts_with(unsaved);
    let mut edits: Edits =
        project.files.iter().filter_map(|it| Some((it.path.clone(), texts.remove(&it.id)?))).collect();
    let mut manifest: Option<DocumentMut> = None;
    for Unsaved { tag, value, place } in unsaved {
        let refuse = |why: String| failed(format!("`{tag}` cannot be saved, as {why}"));
        match place {
            Place::Shared(file) => {
                let file = project.design.sources().name(*file);
                return Err(refuse(format!("{file} serves several programs: give this one a file of its own")));
            }
            Place::Drive { drive, key } => {
                manifest = manifest.or_else(|| manifest_for(project, "drives").ok());
                let mut entries = manifest.iter_mut().flat_map(edit_toml::drives);
                let entry = entries.find(|it| edit_toml::text(*it, "name").is_some_and(|name| same_name(&name, drive)));
                let entry = entry.ok_or_else(|| refuse(format!("{MANIFEST} has no [[drive]] `{drive}`")))?;
                edit_toml::set(entry, key, edit_toml::number_or_text(value));
            }
            Place::Over(_) | Place::Declaration(..) | Place::Item { .. } => {}
        }
    }
    edits.extend(manifest.map(|manifest| (MANIFEST.into(), manifest.to_string())));
    Ok(edits)
}
