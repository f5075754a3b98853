//! Who has which role, and what each role may set.

use std::cell::RefCell;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tautline_api::{Kind, Reason, Refusal, Role, TagInfo};
use tokio::task::spawn_blocking;

use super::{Caller, Roles};
use crate::base::{log, same_name};
use crate::project::Project;

pub(crate) struct Access {
    socket: PathBuf,
    /// The project's `[access]` that `roles` was made from.
    groups: RefCell<Option<Vec<(String, Role)>>>,
    roles: RefCell<Roles>,
}

impl Access {
    pub(super) fn new(socket: PathBuf) -> Self {
        Self { socket, groups: RefCell::default(), roles: RefCell::default() }
    }

    pub(super) fn role_of(&self, caller: &Caller) -> Result<Role, Refusal> {
        let cure = "join a group that the project lists in [access], and log in again";
        let refusal = || Refusal::new(Reason::Forbidden, format!("{} has no role here: {cure}", caller.name));
        self.roles.borrow().role(caller).ok_or_else(refusal)
    }

    /// Brings the roles, and the socket's mode, into line with the project, if its `[access]` has changed.
    pub async fn follow(&self, project: Arc<Project>) {
        if self.groups.borrow().as_ref() == Some(&project.access) {
            return;
        }
        let (owner, groups) = (rustix::process::geteuid().as_raw(), project.access.clone());
        let Ok(roles) = spawn_blocking(move || Roles::new(owner, &groups)).await else { return };
        for group in &roles.unknown {
            log!(WARN, "[access] names the group `{group}`, which this machine does not have");
        }
        // A file has only one group, so the mode cannot tell them apart: it lets all connect, and the roles decide.
        let mode = Permissions::from_mode(if roles.is_open() { 0o666 } else { 0o600 });
        if let Err(cause) = fs::set_permissions(&self.socket, mode) {
            log!(WARN, "cannot change the mode of {}: {cause}", self.socket.display());
        }
        if let Some(folder) = closed_folder(&self.socket).filter(|_| roles.is_open()) {
            let cure = "put the socket elsewhere with --socket";
            log!(WARN, "the groups in [access] cannot enter {}; {cure}", folder.display());
        }
        self.roles.replace(roles);
        self.groups.replace(Some(project.access.clone()));
    }
}

/// A folder on the way to a path that only its owner may enter.
fn closed_folder(path: &Path) -> Option<std::path::PathBuf> {
    let is_closed = |folder: &&Path| folder.metadata().is_ok_and(|found| found.permissions().mode() & 0o011 == 0);
    path.canonicalize().ok()?.ancestors().skip(1).find(is_closed).map(Path::to_owned)
}

/// The least role that may set a tag. Operators run the line: setpoints, switches, buttons, and loops in manual.
pub(super) fn role_to_set(tag: &TagInfo) -> Role {
    let is = |param: &str| tag.name.rsplit_once('.').is_some_and(|(_, last)| same_name(last, param));
    let is_by_hand = is("manual") || is("mv_manual") || (is("value") && tag.block == "AMS");
    let is_operated = is_by_hand || matches!(tag.kind, Kind::Setpoint | Kind::Switch | Kind::Button);
    if is_operated { Role::Operator } else { Role::Engineer }
}
