//! Who may do what. Every request on the socket passes [`Node::admit`] before it is answered.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use tautline_api::{
    Acknowledge, Alarms, Captures, Cards, Describe, Events, Get, GetCapture, GetDiagram, GetStatus, Hello, History,
    Hold, HoldToRun, Incoming, Kind, Lines, List, Pages, ReadFile, Reason, Recipes, Recorded, Refusal, Renew, Request,
    Role, SaveRecipe, Sequences, Set, Shelve, TagInfo, TagValue,
};
use tautline_fbd::text::{parse_number, same_name};

use super::caller::{Caller, Roles};
use super::node::Node;
use super::tags::tag_info;
use crate::base::log;

/// The least role that may make a request. One that is not listed here is for engineers, and is audited.
pub(super) fn least_role(request: &str) -> Role {
    match request {
        Hello::NAME | GetStatus::NAME | List::NAME | Describe::NAME | Get::NAME | Pages::NAME => Role::Viewer,
        Alarms::NAME | Events::NAME | History::NAME | Recorded::NAME | Captures::NAME | GetCapture::NAME => {
            Role::Viewer
        }
        Recipes::NAME | GetDiagram::NAME | Cards::NAME | Sequences::NAME | Lines::NAME => Role::Viewer,
        Set::NAME | Acknowledge::NAME | Shelve::NAME | SaveRecipe::NAME => Role::Operator,
        HoldToRun::NAME => Role::Viewer,
        Hold::NAME | Renew::NAME => Role::Operator,
        tautline_api::SwitchOver::NAME | tautline_api::ResetStandby::NAME => Role::Operator,
        _ => Role::Engineer,
    }
}

/// Whether a request changes nothing.
pub(super) fn only_reads(request: &str) -> bool {
    least_role(request) == Role::Viewer || request == ReadFile::NAME
}

/// Operators run the line: setpoints, switches, buttons, and loops in manual. Every other parameter is engineering.
pub(super) fn role_to_set(tag: &TagInfo) -> Role {
    let is = |param: &str| tag.name.rsplit_once('.').is_some_and(|(_, last)| same_name(last, param));
    let is_by_hand = is("manual") || is("mv_manual") || (is("value") && tag.block == "AMS");
    if is_by_hand || matches!(tag.kind, Kind::Setpoint | Kind::Switch | Kind::Button) {
        Role::Operator
    } else {
        Role::Engineer
    }
}

impl Node {
    /// The caller's role, if that allows the request. It is worked out each time, so a change of `[access]` holds at once.
    pub fn admit(&self, caller: &Caller, request: &Incoming) -> Result<Role, Refusal> {
        let role = self.role_of(caller)?;
        let forbid = |what: String, needed: Role| {
            let message = format!("{what} needs the role of {needed}, and {} has that of {role}", caller.name);
            Err(Refusal::new(Reason::Forbidden, message))
        };
        let values = match (request.name(), least_role(request.name())) {
            _ if role == Role::Engineer => return Ok(role),
            (name, needed) if role < needed => return forbid(format!("`{name}`"), needed),
            (Set::NAME, _) => request.body::<Set>()?.values,
            (SaveRecipe::NAME, _) => request.body::<SaveRecipe>()?.recipe.values,
            _ => Vec::new(),
        };
        match values.iter().find(|value| !self.operator_may_set(value)) {
            Some(value) => forbid(format!("setting `{}`", value.tag), Role::Engineer),
            None => Ok(role),
        }
    }

    pub fn role_of(&self, caller: &Caller) -> Result<Role, Refusal> {
        self.roles.borrow().role(caller).ok_or_else(|| {
            let message = format!(
                "{} has no role here: join a group that the project lists in [access], and log in again",
                caller.name
            );
            Refusal::new(Reason::Forbidden, message)
        })
    }

    /// A parameter's value in a recipe is one that an engineer has put there. A tag that nobody can set is left to be
    /// refused for that.
    fn operator_may_set(&self, TagValue { tag, value }: &TagValue) -> bool {
        let is_it =
            |known: &TagValue| same_name(&known.tag, tag) && parse_number(&known.value.0) == parse_number(&value.0);
        self.read(|project, snapshot| {
            tag_info(project, snapshot, tag).is_none_or(|info| !info.settable || role_to_set(&info) == Role::Operator)
                || project.recipes.iter().flat_map(|recipe| &recipe.values).any(is_it)
        })
    }

    /// Brings the roles, and the socket's mode, into line with the project.
    pub async fn open_to_groups(&self) {
        let (owner, project) = (rustix::process::geteuid().as_raw(), self.project());
        let Ok(roles) = tokio::task::spawn_blocking(move || Roles::new(owner, &project.access)).await else { return };
        for group in &roles.unknown {
            log!(WARN, "[access] names the group `{group}`, which this machine does not have");
        }
        // A file has only one group, so the mode cannot tell them apart: it lets all connect, and the roster decides.
        let mode = Permissions::from_mode(if roles.is_open() { 0o666 } else { 0o600 });
        if let Err(cause) = fs::set_permissions(&self.socket, mode) {
            log!(WARN, "cannot change the mode of {}: {cause}", self.socket.display());
        }
        if let Some(folder) = closed_folder(&self.socket).filter(|_| roles.is_open()) {
            log!(
                WARN,
                "the groups in [access] cannot enter {}; put the socket elsewhere with --socket",
                folder.display()
            );
        }
        self.roles.replace(roles);
    }
}

/// A folder on the way to a path that only its owner may enter.
fn closed_folder(path: &Path) -> Option<std::path::PathBuf> {
    let is_closed = |folder: &&Path| folder.metadata().is_ok_and(|found| found.permissions().mode() & 0o011 == 0);
    path.canonicalize().ok()?.ancestors().skip(1).find(is_closed).map(Path::to_owned)
}
