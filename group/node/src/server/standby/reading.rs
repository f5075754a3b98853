//! Reading through any node of a pair, and passing on the requests that are another's to answer.

use std::rc::Rc;

use tautline_api::{
    Acknowledge, AlarmList, Alarms, Captures, Cards, Events, Force, Get, GetCapture, History, Hold, Incoming, Recorded,
    Refusal, Renew, Request, ResetStandby, Role, Shelve, Swap, SwitchOver, Values,
};
use tautline_fbd::Signal;
use tautline_fbd::design::Tag;
use tautline_fbd::text::parse_number;

use super::{COMPILING, Call, ORDERING, READING};
use crate::base::failed;
use crate::project::IO_NODE;
use crate::server::node::Node;
use crate::server::{answer, answer_here};

impl Node {
    /// Like [`get`](Self::get), and asks for the tags that another node has. A controller that is out of step has none.
    pub(in crate::server) async fn get_in_pair(&self, get: &Get) -> Result<Values, Refusal> {
        let (mut reply, project, is_current, asked) =
            (self.get(get)?, self.project(), self.is_current(), self.counterpart());
        // Every setting passes through the I/O node, so its copy will do while there is no controller.
        let is_here = |tag: Tag| project.elsewhere(tag).is_none() || (asked.is_err() && tag.wire().is_none());
        let is_wanted = |name: &String| {
            project.design.knows(name) && project.design.find(name).is_ok_and(|tag| !(is_current && is_here(tag)))
        };
        let (places, tags): (Vec<usize>, _) =
            get.tags.iter().cloned().enumerate().filter(|(_, it)| is_wanted(it)).unzip();
        if places.is_empty() {
            return Ok(reply);
        }
        let theirs = async { self.call::<Values>(asked?, Call::Get(Get { tags }), READING).await }.await;
        let theirs = theirs.unwrap_or_else(|why| Values { unknown: vec![why.message], values: Vec::new(), ..reply });
        let mut values = theirs.values.into_iter();
        places.into_iter().for_each(|place| reply.values[place] = values.next().flatten());
        reply.unknown.extend(theirs.unknown);
        reply.time_ns = if is_current { reply.time_ns } else { theirs.time_ns };
        Ok(reply)
    }

    /// The values of tags, for a link to other equipment. One that is unknown or out of reach has none.
    pub(in crate::server) async fn signals(&self, tags: Vec<String>) -> Vec<Option<Signal>> {
        if self.pair.is_none() {
            return self.read(|project, snapshot| {
                tags.iter().map(|tag| Some(project.design.find(tag).ok()?.signal(&snapshot.values))).collect()
            });
        }
        let count = tags.len();
        let values = self.get_in_pair(&Get { tags }).await.map_or(vec![None; count], |reply| reply.values);
        values.into_iter().map(|value| Some(parse_number(&value?.0)?.to_signal())).collect()
    }

    /// The alarms, as a client would be told them.
    pub(in crate::server) async fn current_alarms(&self) -> AlarmList {
        let ask = async {
            let request = Incoming::parse(br#"{"request":"alarms"}"#).ok()?;
            let mut reply: serde_json::Value =
                serde_json::from_slice(&self.pass_on("", Role::Viewer, &request).await?).ok()?;
            serde_json::from_value(reply["ok"].take()).ok()
        };
        ask.await.unwrap_or_else(|| self.alarms())
    }

    /// The reply of the node whose request this is, unless it is this one's.
    pub(in crate::server) async fn pass_on(&self, user: &str, role: Role, request: &Incoming) -> Option<Vec<u8>> {
        self.pair.as_ref()?;
        let call = || Call::Request { line: request.to_string(), user: user.into(), role };
        let ask =
            async |timeout| self.call::<String>(self.counterpart()?, call(), timeout).await.map(String::into_bytes);
        match (request.name(), self.is_twin()) {
            (
                Acknowledge::NAME | Shelve::NAME | Force::NAME | SwitchOver::NAME | ResetStandby::NAME | Hold::NAME,
                true,
            ) => Some(ask(ORDERING).await.unwrap_or_else(Refusal::line)),
            (Swap::NAME, true) => Some(ask(2 * COMPILING).await.unwrap_or_else(Refusal::line)),
            (Cards::NAME | Renew::NAME, true) => Some(ask(READING).await.unwrap_or_else(Refusal::line)),
            (Alarms::NAME, true) if !self.is_current() => Some(ask(READING).await.unwrap_or_else(Refusal::line)),
            // With no controller, the I/O node shows its own.
            (Alarms::NAME, false) => ask(READING).await.ok(),
            (Events::NAME | Recorded::NAME | History::NAME | Captures::NAME | GetCapture::NAME, false) => {
                ask(ORDERING).await.ok()
            }
            _ => None,
        }
    }

    /// Only the I/O node passes a request on a second time, so none goes round for ever.
    pub(super) async fn answer_for_another(
        self: &Rc<Self>,
        line: &str,
        user: &str,
        role: Role,
    ) -> Result<String, Refusal> {
        let request = Incoming::parse(line.as_bytes())?;
        let reply = match self.project().node {
            IO_NODE => answer(self, user, role, &request).await,
            _ => answer_here(self, user, role, &request).await,
        };
        String::from_utf8(reply).map_err(failed)
    }
}
