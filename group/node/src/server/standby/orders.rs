//! Changing something on a pair: settings and alarms, confirmed once both controllers have them, and the operator's
//! requests of the I/O node.

use tautline_api::{Control, Done, Reason, Refusal, Set, Standing, TagValue, Taken};
use tautline_fbd::design::Tag;
use tautline_fbd::engine::Change;
use tautline_fbd::text::{parse_number, same_name};

use super::{Call, ORDERING, READING};
use crate::base::{bad_value, busy, failed};
use crate::project::IO_NODE;
use crate::scan::Command;
use crate::scan::standby::{MAX_ORDERS, Overview, Request};
use crate::server::node::{CommandLock, Node};

impl Node {
    /// A setting on a node of a pair.
    pub(in crate::server) async fn set_in_pair(&self, set: &Set, user: &str) -> Result<Taken, Refusal> {
        if self.is_twin() {
            return self.call(IO_NODE, Call::Set { set: set.clone(), user: user.into() }, ORDERING).await;
        }
        let mut turn = self.turn().await;
        if let Some(taken) = self.operate(&mut turn, set, user).await? {
            return Ok(taken);
        }
        turn.catch_up().await;
        self.set_here(&mut turn, set, user).await
    }

    /// Whether these changes must reach the controllers. It refuses those that could not.
    pub(in crate::server) async fn concerns_the_pair(&self, changes: &[Change]) -> Result<bool, Refusal> {
        let project = self.project();
        let Some(standby) = &project.standby else { return Ok(false) };
        let count = changes.iter().filter(|change| standby.param_homes[change.param.index()] == Some(0)).count();
        if count == 0 {
            return Ok(false);
        }
        self.fits_a_cycle(count)?;
        // Nodes that have just been started are given time to find each other.
        self.until(2 * READING, || self.overview().control != Control::Safe).await;
        self.counterpart().map(|_| true)
    }

    pub(in crate::server) fn fits_a_cycle(&self, count: usize) -> Result<(), Refusal> {
        let message =
            format!("a standby takes {MAX_ORDERS} changes at a time, and these are {count}: make them in parts");
        if self.pair.is_some() && count > MAX_ORDERS { Err(Refusal::new(Reason::TooLarge, message)) } else { Ok(()) }
    }

    /// Waits until the order that the scan has just taken has reached the controllers that are in step, if any is.
    pub(in crate::server) async fn reaches_the_pair(&self) -> Result<bool, Refusal> {
        let Overview { control: Control::Automatic, ordered, losses, .. } = self.overview() else { return Ok(false) };
        let is_over = |view: Overview| view.settled >= ordered || view.losses != losses;
        self.until(ORDERING, || is_over(self.overview())).await;
        match self.overview() {
            view if view.losses != losses || view.settled < ordered => Ok(false),
            view if view.refused == ordered => Err(bad_value("the controllers refused it")),
            _ => Ok(true),
        }
    }

    /// Like [`reaches_the_pair`](Self::reaches_the_pair), for an order that is of no use without a controller.
    pub(in crate::server) async fn confirm(&self) -> Result<(), Refusal> {
        let lost = || busy("the controllers were lost before they confirmed it: read it back once one is in control");
        if self.reaches_the_pair().await? { Ok(()) } else { Err(lost()) }
    }

    /// In manual operation, sets the held outputs that a setting names, if it names nothing else.
    async fn operate(&self, turn: &mut CommandLock<'_>, set: &Set, user: &str) -> Result<Option<Taken>, Refusal> {
        let project = self.project();
        let Some(standby) = project.standby.as_ref().filter(|_| self.overview().control == Control::Manual) else {
            return Ok(None);
        };
        let place = |TagValue { tag, .. }: &TagValue| {
            let wire = project.design.find(tag).ok().and_then(Tag::wire);
            standby.outputs.iter().position(|it| it.held && (Some(it.wire) == wire || same_name(&it.name, tag)))
        };
        let Some(places) = set.values.iter().map(place).collect::<Option<Vec<usize>>>() else { return Ok(None) };
        let read = |(place, TagValue { tag, value }): (&usize, &TagValue)| {
            let no_number = || bad_value(format!("`{tag}` takes a number, not `{value}`"));
            match project.io.find(&standby.outputs[*place].name) {
                Ok(channel) => project.io.admit(channel, &value.0),
                Err(_) => parse_number(&value.0).and_then(|number| number.checked_signal()).ok_or_else(no_number),
            }
        };
        let values = places.iter().zip(&set.values).map(read).collect::<Result<Vec<_>, _>>()?;
        let mut taken = Taken::default();
        for ((place, value), TagValue { tag, .. }) in places.into_iter().zip(values).zip(&set.values) {
            taken.time_ns = turn.send(Command::Standby(Request::Operate(place, value))).await?.now;
            self.audit(
                self.calendar().unix_ms(taken.time_ns),
                user,
                ("set".into(), tag.clone(), format!("by hand to {value}")),
            );
            taken.values.push(TagValue::new(tag, value));
        }
        Ok(Some(taken))
    }

    /// What a node that has no standby says to the requests about one.
    fn needs_a_pair(&self) -> Result<(), Refusal> {
        self.pair.as_ref().map(drop).ok_or_else(|| failed("this project has no [standby]"))
    }

    pub(in crate::server) async fn switch_over(&self) -> Result<Done, Refusal> {
        self.needs_a_pair()?;
        let (mut turn, active) = (self.turn().await, self.counterpart()?);
        let (standby, standing) = (self.name_of(1 - active), self.overview().standings[1 - active]);
        if standing != Standing::Standby {
            return Err(busy(format!("`{standby}` cannot take over, as its state is `{}`", standing.word())));
        }
        turn.send(Command::Standby(Request::SwitchOver)).await?;
        match self.until(READING, || self.overview().active() == Some(1 - active)).await {
            true => Ok(Done { note: format!("`{standby}` is in control") }),
            false => Err(busy(format!("`{standby}` missed that very scan, so nothing has changed: try again"))),
        }
    }

    pub(in crate::server) async fn reset_standby(&self) -> Result<Done, Refusal> {
        self.needs_a_pair()?;
        let mut turn = self.turn().await;
        let was_manual = self.overview().control == Control::Manual;
        turn.send(Command::Standby(Request::Reset)).await?;
        Ok(Done { note: if was_manual { "the held outputs are ramping to safe".into() } else { String::new() } })
    }

    /// The pair has one alarm for all three disks.
    pub(in crate::server) async fn note_disk(&self, place: usize, holds: bool) -> Result<Done, Refusal> {
        let Some(pair) = &self.pair else { return self.report_disk(holds).await };
        let mut disks = pair.disks.get();
        disks[place] = holds;
        let before = pair.disks.replace(disks);
        match () {
            () if self.is_twin() => self.call(IO_NODE, Call::Disk(holds), ORDERING).await,
            () if before.contains(&true) || holds => self.report_disk(disks.contains(&true)).await,
            () => Ok(Done::default()),
        }
    }
}
