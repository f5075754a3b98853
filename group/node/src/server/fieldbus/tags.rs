//! Reading and setting tags wherever they are.

use std::collections::{BTreeMap, BTreeSet};

use serde::de::DeserializeOwned;
use tautline_api::{Get, Hold, Lease, Refusal, Renew, Renewed, Set, Taken, Values};
use tautline_link::Presence;

use super::{BusRpc, Call};
use crate::server::node::{CommandLock, Node};

impl Node {
    /// Like [`get`](Self::get), and asks other nodes for the tags that do not cross to this one.
    pub async fn get_anywhere(&self, get: &Get) -> Result<Values, Refusal> {
        if self.pair.is_some() {
            return self.get_in_pair(get).await;
        }
        let (mut reply, project) = (self.get(get)?, self.project());
        let Some(board) = self.switchboard.get() else { return Ok(reply) };
        let mut places: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (place, name) in get.tags.iter().enumerate().filter(|(_, name)| project.design.knows(name)) {
            project
                .design
                .find(name)
                .ok()
                .and_then(|tag| project.elsewhere(tag))
                .into_iter()
                .for_each(|node| places.entry(node).or_default().push(place));
        }
        let mut asked = Vec::new();
        for (node, places) in places {
            let tags = places.iter().map(|place| get.tags[*place].clone()).collect();
            asked.push((board.ask(node, &Call::Get(Get { tags })).await, places));
        }
        for (pending, places) in asked {
            let theirs = async { pending?.reply::<Values>().await }.await;
            let theirs =
                theirs.unwrap_or_else(|refusal| Values { unknown: vec![refusal.message], ..Values::default() });
            let mut values = theirs.values.into_iter();
            places.into_iter().for_each(|place| reply.values[place] = values.next().flatten());
            reply.unknown.extend(theirs.unknown);
        }
        Ok(reply)
    }

    /// On a slave, has the master make a setting.
    pub(in crate::server) async fn set_through_master(&self, set: &Set) -> Option<Result<Taken, Refusal>> {
        self.call_master(Call::Set(set.clone())).await
    }

    /// On a slave, has the master turn a switch on and keep its lease.
    pub(in crate::server) async fn hold_through_master(
        &self,
        hold: &Hold,
        user: &str,
    ) -> Option<Result<Lease, Refusal>> {
        self.call_master(Call::Hold(hold.clone(), user.into())).await
    }

    /// On a slave, has the master renew a lease.
    pub(in crate::server) async fn renew_through_master(&self, renew: &Renew) -> Option<Result<Renewed, Refusal>> {
        self.call_master(Call::Renew(renew.clone())).await
    }

    /// `None` unless this is a slave.
    async fn call_master<T: DeserializeOwned>(&self, call: Call) -> Option<Result<T, Refusal>> {
        let board = self.switchboard.get().filter(|_| self.project().node != 0)?;
        Some(board.call(0, &call).await)
    }

    /// On the master, makes a setting on the slaves that it concerns, before the master's own copy.
    pub(in crate::server) async fn set_on_slaves(&self, _: &mut CommandLock<'_>, set: &Set) -> Result<(), Refusal> {
        let Some(board) = self.switchboard.get() else { return Ok(()) };
        let slaves = self.slaves_concerned(set);
        if let Some(silent) = slaves.iter().find(|slave| board.health(**slave).presence == Presence::Silent) {
            return Err(board.silent(*silent));
        }
        for slave in slaves {
            apply(board, slave, set).await?;
        }
        Ok(())
    }

    /// None for a setting that the master will refuse.
    pub(super) fn slaves_concerned(&self, set: &Set) -> BTreeSet<usize> {
        let settings: Vec<(&str, &str)> = set.values.iter().map(|setting| (&*setting.tag, &*setting.value.0)).collect();
        let mut nodes = self.read(|project, snapshot| {
            project.design.nodes_concerned(&project.design.plan(&snapshot.values.params, &settings).unwrap_or_default())
        });
        nodes.remove(&0);
        nodes
    }
}

pub(super) async fn apply(board: &BusRpc, slave: usize, set: &Set) -> Result<Taken, Refusal> {
    board.call(slave, &Call::Apply(set.clone())).await
}
