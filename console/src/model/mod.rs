//! What the console knows of the controller.

mod clock;
mod queries;
mod reading;
mod search;
mod trend;

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use tautline_api::page::{self, Page, Shape};
use tautline_api::{Alarm, Decimal, Kind, Role, TagInfo, TagValue, Welcome};

pub use self::clock::{Clock, local_offset};
pub use self::queries::{ONCE, SECOND};
pub use self::reading::DriveState;
pub use self::trend::Window;
use crate::message::{Poll, Project};

/// How long the scan's time may stand still before the values count as stale. As a frame is drawn at least every 240
/// ms, the screen says so within a second.
const STALE_AFTER_MS: u64 = 700;

/// A parsed page, with the name and the text of its file.
pub struct LoadedPage {
    pub file: String,
    pub text: String,
    pub page: Page,
}

impl LoadedPage {
    pub fn title(&self) -> &str {
        if self.page.title.is_empty() { page::stem(&self.file) } else { &self.page.title }
    }
}

pub struct Model {
    /// The time of the present frame, in Unix milliseconds.
    pub now_ms: u64,
    pub readonly: bool,
    pub welcome: Welcome,
    pub pages: Vec<Rc<LoadedPage>>,
    /// Whether the pages were generated from the tags, because the project has none.
    pub has_auto_pages: bool,
    /// The switches that are turned on under a lease.
    pub hold_to_run: Vec<String>,
    pub alarms: Vec<Alarm>,
    /// Why the last poll failed, or `None` if it succeeded.
    pub poll_error: Option<String>,
    /// The tags of the trend view. They are kept here so that they are still there when the view is opened again.
    pub pens: RefCell<Vec<String>>,
    /// By block, the gains from before an auto-tune, until the operator accepts or rejects the new ones.
    pub gains_before_tuning: RefCell<HashMap<String, Vec<TagValue>>>,
    utc_offset: fn(u64) -> i32,
    /// The latest scan's time in ns, and the Unix time in ms at which it was first seen.
    last_scan: Option<(u64, u64)>,
    stale_after_ms: u64,
    values: HashMap<String, Option<Decimal>>,
    infos: HashMap<String, Option<TagInfo>>,
    /// For each trended tag, the values that this console has polled in the last hour.
    polled_values: HashMap<String, trend::PolledValues>,
    /// The tags that were read while drawing, and that the next poll must therefore fetch.
    watched: RefCell<BTreeSet<String>>,
    replies: RefCell<queries::ReplyCache>,
}

impl Model {
    /// Makes an empty model. `utc_offset` gives the local time's seconds east of UTC at a Unix time in ms.
    pub fn new(readonly: bool, utc_offset: fn(u64) -> i32) -> Self {
        Self {
            now_ms: 0,
            readonly,
            welcome: Welcome::default(),
            pages: Vec::new(),
            has_auto_pages: false,
            hold_to_run: Vec::new(),
            alarms: Vec::new(),
            poll_error: None,
            pens: RefCell::default(),
            gains_before_tuning: RefCell::default(),
            utc_offset,
            last_scan: None,
            stale_after_ms: STALE_AFTER_MS,
            values: HashMap::new(),
            infos: HashMap::new(),
            polled_values: HashMap::new(),
            watched: RefCell::default(),
            replies: RefCell::default(),
        }
    }

    pub fn apply_poll(&mut self, poll: Poll) {
        if let Some(project) = poll.project {
            self.apply_project(project);
        }
        self.poll_error = None;
        self.infos.extend(poll.described);
        self.values = poll.values.into_iter().collect();
        self.alarms = poll.alarms;
        if self.last_scan.is_none_or(|(time_ns, _)| time_ns != poll.time_ns) {
            self.last_scan = Some((poll.time_ns, self.now_ms));
            self.record_polled_values();
        }
    }

    fn apply_project(&mut self, project: Project) {
        let loaded = |file: tautline_api::TextFile| LoadedPage {
            page: page::parse(&file.text).0,
            file: file.name,
            text: file.text,
        };
        self.pages = project.pages.into_iter().map(loaded).map(Rc::new).collect();
        self.has_auto_pages = project.has_auto_pages;
        self.hold_to_run = project.hold_to_run;
        self.welcome = project.welcome;
        self.stale_after_ms = STALE_AFTER_MS + project.fastest_period_ns / 1_000_000;
        self.infos.clear();
        self.invalidate_replies();
    }

    /// The tags of the trends on all pages. They are polled even while their page is not shown.
    pub fn trended(&self) -> impl Iterator<Item = &str> {
        let symbols = self.pages.iter().flat_map(|loaded| &loaded.page.symbols);
        symbols.filter(|symbol| symbol.shape == Shape::Trend).flat_map(|symbol| symbol.list("tags"))
    }

    /// The tags that were looked at since the last call.
    pub fn take_watched(&self) -> Vec<String> {
        for tag in self.trended() {
            self.watch(tag);
        }
        for tag in self.pens.borrow().iter() {
            self.watch(tag);
        }
        self.watched.take().into_iter().collect()
    }

    /// Has a tag polled. Every method that reads a tag calls this.
    pub fn watch(&self, tag: &str) {
        let mut watched = self.watched.borrow_mut();
        if !watched.contains(tag) {
            watched.insert(tag.to_owned());
        }
    }

    /// How long the controller has been silent, if the values are stale. It is `None` while they are live.
    pub fn stale_ms(&self) -> Option<u64> {
        let silence = self.now_ms.saturating_sub(self.last_scan?.1);
        (silence > self.stale_after_ms || self.poll_error.is_some()).then_some(silence)
    }

    pub fn is_stale(&self) -> bool {
        self.stale_ms().is_some()
    }

    /// Checks that this console may ask for a change that needs this role, and gives the reason if it may not. The
    /// controller checks again.
    pub fn check_role(&self, role: Role) -> Result<(), String> {
        if self.readonly {
            Err("Refused: this console is read-only".into())
        } else if self.is_stale() || self.last_scan.is_none() {
            Err("Refused: the controller is not answering, and nothing is queued".into())
        } else if self.welcome.role < role {
            Err(format!("Refused: this needs the {role} role, and yours is {}", self.welcome.role))
        } else {
            Ok(())
        }
    }

    pub fn decimal(&self, tag: &str) -> Option<&Decimal> {
        self.watch(tag);
        self.values.get(tag)?.as_ref()
    }

    pub fn value(&self, tag: &str) -> Option<f64> {
        self.decimal(tag)?.to_f64()
    }

    pub fn is_on(&self, tag: &str) -> bool {
        self.value(tag).is_some_and(|value| value != 0.0)
    }

    pub fn info(&self, tag: &str) -> Option<&TagInfo> {
        self.watch(tag);
        self.infos.get(tag)?.as_ref()
    }

    /// Whether the controller has said that it has no such tag.
    pub fn is_unknown(&self, tag: &str) -> bool {
        self.watch(tag);
        matches!(self.infos.get(tag), Some(None))
    }

    pub fn is_settable(&self, tag: &str) -> bool {
        self.info(tag).is_some_and(|info| info.settable)
    }

    /// The hold-to-run switch that setting this tag would set. The tag may be the switch itself or its one parameter.
    pub fn hold_to_run_switch(&self, tag: &str) -> Option<&str> {
        let owner = tag.rsplit_once('.').map_or("", |(owner, _)| owner);
        let mut switches = self.hold_to_run.iter().map(String::as_str);
        switches.find(|switch| page::same_name(switch, tag) || page::same_name(switch, owner))
    }

    pub fn kind(&self, tag: &str) -> Option<Kind> {
        self.info(tag).map(|info| info.kind)
    }

    /// The lowest and the highest value that the tag may be set to, where it has such limits.
    pub fn range(&self, tag: &str) -> (Option<f64>, Option<f64>) {
        let limit = |limit: &Option<Decimal>| limit.as_ref().and_then(Decimal::to_f64);
        self.info(tag).map_or((None, None), |info| (limit(&info.min), limit(&info.max)))
    }

    pub fn alarms_of(&self, tag: &str) -> impl Iterator<Item = &Alarm> {
        self.alarms.iter().filter(move |alarm| page::same_name(&alarm.tag, tag))
    }

    /// The alarms that are active or unacknowledged, and not shelved, with the most urgent first.
    pub fn standing_alarms(&self) -> Vec<&Alarm> {
        let stands = |alarm: &&Alarm| (alarm.active || alarm.unacknowledged) && alarm.shelved_until_ms.is_none();
        let mut alarms: Vec<&Alarm> = self.alarms.iter().filter(stands).collect();
        alarms.sort_by_key(|alarm| {
            std::cmp::Reverse((alarm.unacknowledged, alarm.priority, alarm.first_out, alarm.raised_ms))
        });
        alarms
    }
}
