//! Who is at the other end of a connection, as the kernel tells it.

use std::io;
use std::os::fd::AsRawFd;

use nix::unistd::{Group, User};
use tautline_api::Role;
use tokio::net::UnixStream;

/// The process that connected, as it was at that moment.
pub(super) struct Caller {
    pub uid: u32,
    pub groups: Vec<u32>,
    /// The name that the audit trail shows.
    pub name: String,
}

impl Caller {
    pub fn of(stream: &UnixStream) -> io::Result<Self> {
        let peer = stream.peer_cred()?;
        // A kernel before 4.13 tells the main group alone.
        let mut groups = other_groups(stream).unwrap_or_default();
        groups.push(peer.gid());
        Ok(Self { uid: peer.uid(), groups, name: format!("uid {}", peer.uid()) })
    }

    /// Looks up the name of its account, if it has one. This may wait for a directory server.
    pub fn named(self) -> Self {
        let user = User::from_uid(self.uid.into()).ok().flatten();
        Self { name: user.map_or(self.name, |user| user.name), ..self }
    }
}

#[allow(unsafe_code, reason = "neither rustix nor nix has a call for SO_PEERGROUPS")]
fn other_groups(stream: &UnixStream) -> io::Result<Vec<u32>> {
    let mut groups: Vec<libc::gid_t> = Vec::new();
    loop {
        let mut bytes = size_of_val(&*groups) as libc::socklen_t;
        let (socket, list) = (stream.as_raw_fd(), groups.as_mut_ptr().cast());
        // SAFETY: the kernel writes at most `bytes` bytes to `list`, which has so many.
        let failed = unsafe { libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_PEERGROUPS, list, &mut bytes) } != 0;
        let error = failed.then(io::Error::last_os_error);
        // Where there was too little room, it has said how much it needs.
        groups.resize(bytes as usize / size_of::<libc::gid_t>(), libc::gid_t::MAX);
        match error {
            None => return Ok(groups),
            Some(error) if error.raw_os_error() == Some(libc::ERANGE) => {}
            Some(error) => return Err(error),
        }
    }
}

/// Who has which role on this machine.
#[derive(Default)]
pub(super) struct Roles {
    owner: u32,
    groups: Vec<(u32, Role)>,
    /// The project's groups that this machine does not have.
    pub unknown: Vec<String>,
}

impl Roles {
    /// This may wait for a directory server.
    pub fn new(owner: u32, named: &[(String, Role)]) -> Self {
        let mut roles = Self { owner, ..Self::default() };
        for (name, role) in named {
            let known = Group::from_name(name).ok().flatten().map(|group| group.gid.as_raw());
            match known.or(name.parse().ok()) {
                Some(gid) => roles.groups.push((gid, *role)),
                None => roles.unknown.push(name.clone()),
            }
        }
        roles
    }

    /// Whether anyone but the owner has a role.
    pub fn is_open(&self) -> bool {
        !self.groups.is_empty()
    }

    /// The highest that any of the caller's groups gives. Root could become the owner, so refusing it would keep
    /// nothing safe.
    pub fn role(&self, caller: &Caller) -> Option<Role> {
        let given = self.groups.iter().filter(|(gid, _)| caller.groups.contains(gid)).map(|(_, role)| *role);
        if [self.owner, 0].contains(&caller.uid) { Some(Role::Engineer) } else { given.max() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_caller_has_the_highest_role_of_its_groups_and_the_owner_is_always_an_engineer() {
        let named =
            [("64001", Role::Viewer), ("64002", Role::Operator), ("root", Role::Viewer), ("no such", Role::Engineer)];
        let roles = Roles::new(1000, &named.map(|(name, role)| (name.into(), role)));
        let role = |uid, groups: &[u32]| roles.role(&Caller { uid, groups: groups.into(), name: String::new() });
        assert_eq!(role(1001, &[5, 64002, 64001]), Some(Role::Operator));
        assert_eq!(role(1001, &[0]), Some(Role::Viewer));
        assert_eq!(role(1000, &[64001]), Some(Role::Engineer));
        assert_eq!(role(1001, &[1000, 1001]), None);
        assert_eq!(roles.unknown, ["no such"]);
    }
}
