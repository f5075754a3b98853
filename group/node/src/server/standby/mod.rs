//! The servers of a hot standby. Each of the three serves clients alike, and passes on what another node must do.
//!
//! All that changes the controllers goes through the I/O node, which puts it in a cycle's record. What only they know
//! is asked of the active one.

mod change;
mod line;
mod orders;
mod reading;
mod status;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tautline_api::{Event, Get, Refusal, Role, Set};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use self::change::Settings;
use self::line::{Greeted, Line, greet, silent};
use super::HOUSEKEEPING;
use super::node::Node;
use crate::base::{RunError, busy, failed};
use crate::project::{IO_NODE, Project};
use crate::scan::standby::{Key, Overview, PairProgram};
use crate::scan::{Controller, PairNode};

/// How long a node may take to answer a question, to have an order confirmed, and to compile a program.
const READING: Duration = Duration::from_secs(1);
const ORDERING: Duration = Duration::from_secs(10);
const COMPILING: Duration = Duration::from_secs(40);

/// How often a wait looks at the snapshot.
const POLL: Duration = Duration::from_millis(2);

/// The most connections that have not shown the key yet.
const MOST_STRANGERS: usize = 16;

#[derive(Serialize, Deserialize)]
enum Call {
    /// A client's request, which the caller has admitted. The reply is its line.
    Request {
        line: String,
        user: String,
        role: Role,
    },
    Get(Get),
    /// Of the I/O node, as are the next three.
    Set {
        set: Set,
        user: String,
    },
    /// Whether the caller's disk is failing.
    Disk(bool),
    /// The files of the program that it runs.
    Texts,
    Load(HashMap<String, String>),
    /// Of a controller: have a program ready for the order to change to it.
    Prepare {
        texts: HashMap<String, String>,
        program: u64,
        running: Settings,
    },
    /// The settings that are at home on that node, given that it runs this program.
    Settings(u64),
    News(News),
}

/// What all three nodes are told.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum News {
    Audit(Event),
    /// The last change of program was a `load`, which can be undone.
    Loaded,
}

pub(super) struct Pair {
    /// This node's place.
    place: usize,
    key: Key,
    /// The project folder that it was started on.
    folder: PathBuf,
    /// To each other node, by its place.
    lines: RefCell<[Option<Rc<Line>>; 3]>,
    /// Whose disks are failing.
    disks: Cell<[bool; 3]>,
    /// What this node has asked to be loaded, so that it need not be compiled twice.
    offered: RefCell<Option<Arc<Project>>>,
    /// What ran before the last change.
    replaced: RefCell<Option<Arc<Project>>>,
    /// The view that has been reported.
    reported: Cell<Overview>,
}

/// A node's part in the pair, before its first scan.
pub(super) struct Opened {
    pub pair: Pair,
    pub paired: PairNode,
    pub listener: Option<TcpListener>,
}

pub(super) async fn open(project: &Project, controller: &mut Controller) -> Result<Option<Opened>, RunError> {
    let (Some(standby), Some(share)) = (&project.standby, PairProgram::of(project, controller)?) else {
        return Ok(None);
    };
    let (key, address, place) = (Key::read(&project.path.join(&standby.key))?, standby.address, project.named_node());
    let refuse = |cause| RunError::Standby { address, cause };
    let paired = PairNode::open(project, standby, share, key.clone()).map_err(refuse)?;
    let listener = if place == IO_NODE { Some(TcpListener::bind(address).await.map_err(refuse)?) } else { None };
    let (lines, disks, offered, replaced, reported) = Default::default();
    Ok(Some(Opened {
        pair: Pair { place, key, folder: project.path.clone(), lines, disks, offered, replaced, reported },
        paired,
        listener,
    }))
}

/// Serves the other nodes for as long as this one runs.
pub(super) async fn start(node: &Rc<Node>, listener: Option<TcpListener>) {
    match listener {
        Some(listener) => drop(spawn_local(receive(node.clone(), listener))),
        None if node.pair.is_some() => {
            spawn_local(dial(node.clone()));
            spawn_local(change::keep_up_to_date(node.clone()));
            // A client that has just started it should find it in its place, if it can have one.
            node.until(READING, || node.is_current() && node.line(IO_NODE).is_ok()).await;
        }
        None => {}
    }
}

async fn receive(node: Rc<Node>, listener: TcpListener) {
    let strangers = Arc::new(Semaphore::new(MOST_STRANGERS));
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            sleep(HOUSEKEEPING).await;
            continue;
        };
        let Ok(permit) = strangers.clone().try_acquire_owned() else { continue };
        let node = node.clone();
        spawn_local(async move {
            let greeted = timeout(READING, greet(stream, &node.pair.as_ref()?.key, None)).await.ok()?.ok()?;
            drop(permit);
            carry(&node, greeted.seat, greeted).await
        });
    }
}

/// A controller keeps a line only while it hears the cycles. So a second process of its name gets none.
async fn dial(node: Rc<Node>) -> Option<()> {
    let (pair, address) = (node.pair.as_ref()?, node.project().standby.as_ref()?.address);
    loop {
        let connect = async { greet(TcpStream::connect(address).await?, &pair.key, Some(pair.place)).await };
        let greeted: Option<io::Result<Greeted>> =
            if node.hears_io() { timeout(READING, connect).await.ok() } else { None };
        if let Some(Ok(greeted)) = greeted {
            carry(&node, IO_NODE, greeted).await;
        }
        sleep(HOUSEKEEPING / 5).await;
    }
}

/// Makes a connection the line to the node at `place`, until it breaks or has been given up.
async fn carry(node: &Rc<Node>, place: usize, greeted: Greeted) -> Option<()> {
    let pair = node.pair.as_ref()?;
    let take = |line: Rc<Line>, number, call| {
        let node = node.clone();
        spawn_local(async move { line.reply(number, answer(&node, place, call).await) });
    };
    let (line, carrying) = Line::new(node.name_of(place), greeted, take);
    pair.lines.borrow_mut()[place] = Some(line.clone());
    if pair.place != IO_NODE {
        line.tell(Call::Disk(pair.disks.get()[pair.place]));
    }
    let is_the_line = || pair.lines.borrow()[place].as_ref().is_some_and(|kept| Rc::ptr_eq(kept, &line));
    let given_up = async {
        while is_the_line() && node.hears_io() {
            sleep(HOUSEKEEPING).await;
        }
    };
    tokio::select! { _ = carrying => {}, () = given_up => {} }
    if is_the_line() {
        pair.lines.borrow_mut()[place] = None;
    }
    Some(())
}

async fn answer(node: &Rc<Node>, from: usize, call: Call) -> Result<Value, Refusal> {
    fn json(reply: impl Serialize) -> Result<Value, Refusal> {
        serde_json::to_value(reply).map_err(failed)
    }
    match call {
        Call::Request { line, user, role } => json(node.answer_for_another(&line, &user, role).await?),
        Call::Get(get) if from == IO_NODE => json(node.get(&get)?),
        Call::Get(get) => json(node.get_in_pair(&get).await?),
        Call::Set { set, user } => json(node.set(&set, &user).await?),
        Call::Disk(holds) => json(node.note_disk(from, holds).await?),
        Call::Texts => json(node.project().texts()),
        Call::Load(texts) => json(node.load_for_another(texts).await?),
        Call::Prepare { texts, program, running } => json(change::make_ready(node, texts, program, running).await?),
        Call::Settings(program) => json(node.own_settings(program)?),
        Call::News(news) => {
            node.spread(&news, Some(from));
            node.take_cycle(news);
            Ok(Value::Null)
        }
    }
}

impl Node {
    /// Whether it is one of the two controllers.
    pub(super) fn is_twin(&self) -> bool {
        self.pair.as_ref().is_some_and(|pair| pair.place != IO_NODE)
    }

    fn name_of(&self, place: usize) -> String {
        self.project().design.nodes()[place].name.clone()
    }

    fn line(&self, place: usize) -> Result<Rc<Line>, Refusal> {
        self.pair
            .as_ref()
            .and_then(|pair| pair.lines.borrow()[place].clone())
            .ok_or_else(|| silent(&self.name_of(place)))
    }

    async fn call<T: DeserializeOwned>(&self, place: usize, call: Call, timeout: Duration) -> Result<T, Refusal> {
        // A line is made a moment after the first cycle.
        if timeout > READING {
            self.until(READING, || self.line(place).is_ok() || !self.hears_io()).await;
        }
        self.line(place)?.call(call, timeout).await
    }

    /// The node that has what this one lacks: the I/O node, or there the active controller.
    fn counterpart(&self) -> Result<usize, Refusal> {
        let none = || busy("no controller is in control: see `tautline standby`");
        if self.is_twin() { Ok(IO_NODE) } else { self.overview().active().ok_or_else(none) }
    }

    /// Waits for something, and gives whether it came.
    async fn until(&self, timeout: Duration, holds: impl Fn() -> bool) -> bool {
        let wait = async {
            while !holds() {
                sleep(POLL).await;
            }
        };
        tokio::time::timeout(timeout, wait).await.is_ok()
    }

    /// Tells the other nodes, if there are any, besides the one that it came `from`.
    pub(super) fn spread(&self, news: &News, from: Option<usize>) {
        let others = (0..=IO_NODE).filter(|place| Some(*place) != from && self.pair.is_some());
        others.filter_map(|place| self.line(place).ok()).for_each(|line| line.tell(Call::News(news.clone())));
    }

    fn take_cycle(&self, news: News) {
        match news {
            News::Audit(event) => self.keep_audit(event),
            News::Loaded => drop(self.former.replace(self.pair.as_ref().and_then(|pair| pair.replaced.take()))),
        }
    }
}
