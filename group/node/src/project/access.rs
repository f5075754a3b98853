//! `[access]`: the Unix groups that may use the socket, and their roles.

use tautline_api::Role;

use crate::base::Problems;
use crate::config::Table;

const KEYS: [(&str, Role); 3] =
    [("viewers", Role::Viewer), ("operators", Role::Operator), ("engineers", Role::Engineer)];

/// Each group's name or number, with its role. They are not looked up here, as a project is checked on other machines
/// than the one that runs it.
pub(super) fn read(manifest: &mut Table, problems: &mut Problems) -> Vec<(String, Role)> {
    let Some(mut table) = manifest.table("access", problems) else { return Vec::new() };
    let mut groups = Vec::new();
    for (key, role) in KEYS {
        groups.extend(table.texts(key, problems).iter().map(|group| (group.text.trim().to_owned(), role)));
    }
    table.finish(problems);
    groups
}
