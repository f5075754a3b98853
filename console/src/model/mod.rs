//! What the console knows of the controller.

mod answers;
mod clock;
mod reading;
mod trail;

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use tautline_api::page::{self, Page, Shape};
use tautline_api::{Alarm, Decimal, Kind, Role, TagInfo, TagValue, Welcome};

pub use self::answers::{ONCE, SECOND};
pub use self::clock::{Clock, local_offset};
pub use self::reading::DriveState;
pub use self::trail::Window;
use crate::link::{Poll, Project};

/// How long the scan's time may stand still before the screen is stale. With a frame at least every 240 ms, it says so
/// within a second.
const PATIENCE_MS: u64 = 700;

/// A page, and the file that it came from.
pub struct Sheet {
    pub file: String,
    pub text: String,
    pub page: Page,
}

impl Sheet {
    pub fn title(&self) -> &str {
        if self.page.title.is_empty() { page::stem(&self.file) } else { &self.page.title }
    }
}

pub struct Model {
    /// Unix time.
    pub now_ms: u64,
    pub readonly: bool,
    pub welcome: Welcome,
    pub sheets: Vec<Rc<Sheet>>,
    pub made_up: bool,
    /// The switches that are turned on under a lease.
    pub hold_to_run: Vec<String>,
    pub alarms: Vec<Alarm>,
    /// Why the last poll failed.
    pub trouble: Option<String>,
    /// The tags of the trend view, which outlive it.
    pub pens: RefCell<Vec<String>>,
    /// By block, the gains from before an auto-tune, until the operator accepts or rejects the new ones.
    pub untuned: RefCell<HashMap<String, Vec<TagValue>>>,
    zone: fn(u64) -> i32,
    /// The latest scan's time, and when it was first seen.
    heard: Option<(u64, u64)>,
    patience_ms: u64,
    values: HashMap<String, Option<Decimal>>,
    infos: HashMap<String, Option<TagInfo>>,
    trails: HashMap<String, trail::Trail>,
    wanted: RefCell<BTreeSet<String>>,
    answers: RefCell<answers::Answers>,
}

impl Model {
    /// `zone` gives the seconds east of UTC at a Unix time.
    pub fn new(readonly: bool, zone: fn(u64) -> i32) -> Self {
        Self {
            now_ms: 0,
            readonly,
            welcome: Welcome::default(),
            sheets: Vec::new(),
            made_up: false,
            hold_to_run: Vec::new(),
            alarms: Vec::new(),
            trouble: None,
            pens: RefCell::default(),
            untuned: RefCell::default(),
            zone,
            heard: None,
            patience_ms: PATIENCE_MS,
            values: HashMap::new(),
            infos: HashMap::new(),
            trails: HashMap::new(),
            wanted: RefCell::default(),
            answers: RefCell::default(),
        }
    }

    pub fn absorb(&mut self, poll: Poll) {
        if let Some(project) = poll.project {
            self.open(project);
        }
        self.trouble = None;
        self.infos.extend(poll.described);
        self.values = poll.values.into_iter().collect();
        self.alarms = poll.alarms;
        if self.heard.is_none_or(|(time_ns, _)| time_ns != poll.time_ns) {
            self.heard = Some((poll.time_ns, self.now_ms));
            self.record_trails();
        }
    }

    fn open(&mut self, project: Project) {
        let sheet =
            |file: tautline_api::TextFile| Sheet { page: page::parse(&file.text).0, file: file.name, text: file.text };
        self.sheets = project.pages.into_iter().map(sheet).map(Rc::new).collect();
        self.made_up = project.made_up;
        self.hold_to_run = project.hold_to_run;
        self.welcome = project.welcome;
        self.patience_ms = PATIENCE_MS + project.fastest_period_ns / 1_000_000;
        self.infos.clear();
        self.doubt_answers();
    }

    /// The tags of every page's trends, which are followed out of sight too.
    pub fn trended(&self) -> impl Iterator<Item = &str> {
        let symbols = self.sheets.iter().flat_map(|sheet| &sheet.page.symbols);
        symbols.filter(|symbol| symbol.shape == Shape::Trend).flat_map(|symbol| symbol.list("tags"))
    }

    /// The tags that were looked at since the last call.
    pub fn take_wanted(&self) -> Vec<String> {
        self.trended().for_each(|tag| self.want(tag));
        self.pens.borrow().iter().for_each(|tag| self.want(tag));
        self.wanted.take().into_iter().collect()
    }

    fn want(&self, tag: &str) {
        let mut wanted = self.wanted.borrow_mut();
        if !wanted.contains(tag) {
            wanted.insert(tag.to_owned());
        }
    }

    /// For how long the controller has been silent, once that is too long.
    pub fn stale_ms(&self) -> Option<u64> {
        let silence = self.now_ms.saturating_sub(self.heard?.1);
        (silence > self.patience_ms || self.trouble.is_some()).then_some(silence)
    }

    pub fn is_stale(&self) -> bool {
        self.stale_ms().is_some()
    }

    /// Why this console may not ask for a change that needs this role. The controller has the last word.
    pub fn may(&self, role: Role) -> Result<(), String> {
        if self.readonly {
            Err("Refused: this console is read-only".into())
        } else if self.is_stale() || self.heard.is_none() {
            Err("Refused: the controller is not answering, and nothing is queued".into())
        } else if self.welcome.role < role {
            Err(format!("Refused: this needs the {role} role, and yours is {}", self.welcome.role))
        } else {
            Ok(())
        }
    }

    pub fn decimal(&self, tag: &str) -> Option<&Decimal> {
        self.want(tag);
        self.values.get(tag)?.as_ref()
    }

    pub fn value(&self, tag: &str) -> Option<f64> {
        self.decimal(tag)?.to_f64()
    }

    pub fn is_on(&self, tag: &str) -> bool {
        self.value(tag).is_some_and(|value| value != 0.0)
    }

    pub fn info(&self, tag: &str) -> Option<&TagInfo> {
        self.want(tag);
        self.infos.get(tag)?.as_ref()
    }

    /// Whether the controller has said that it has no such tag.
    pub fn lacks(&self, tag: &str) -> bool {
        self.want(tag);
        matches!(self.infos.get(tag), Some(None))
    }

    pub fn is_settable(&self, tag: &str) -> bool {
        self.info(tag).is_some_and(|info| info.settable)
    }

    /// The hold-to-run switch that a tag sets: as the switch itself, or as its one parameter.
    pub fn hold_to_run_switch(&self, tag: &str) -> Option<&str> {
        let owner = tag.rsplit_once('.').map_or("", |(owner, _)| owner);
        let mut switches = self.hold_to_run.iter().map(String::as_str);
        switches.find(|switch| page::same_name(switch, tag) || page::same_name(switch, owner))
    }

    pub fn kind(&self, tag: &str) -> Option<Kind> {
        self.info(tag).map(|info| info.kind)
    }

    pub fn range(&self, tag: &str) -> (Option<f64>, Option<f64>) {
        let limit = |limit: &Option<Decimal>| limit.as_ref().and_then(Decimal::to_f64);
        self.info(tag).map_or((None, None), |info| (limit(&info.min), limit(&info.max)))
    }

    pub fn alarms_of(&self, tag: &str) -> impl Iterator<Item = &Alarm> {
        self.alarms.iter().filter(move |alarm| page::same_name(&alarm.tag, tag))
    }

    /// The alarms that want attention, the most urgent first.
    pub fn standing_alarms(&self) -> Vec<&Alarm> {
        let stands = |alarm: &&Alarm| (alarm.active || alarm.unacknowledged) && alarm.shelved_until_ms.is_none();
        let mut alarms: Vec<&Alarm> = self.alarms.iter().filter(stands).collect();
        alarms.sort_by_key(|alarm| {
            std::cmp::Reverse((alarm.unacknowledged, alarm.priority, alarm.first_out, alarm.raised_ms))
        });
        alarms
    }
}
