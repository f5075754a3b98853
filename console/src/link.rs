//! The threads that wait for the controller: one polls, one asks questions, one makes changes and one renews leases.
//!
//! A slow question therefore neither delays a stop nor makes the values look stale.

use std::any::Any;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use tautline_api::*;

use crate::app::Message;
use crate::leases::Held;
use crate::made_up;

pub const POLL_PERIOD: Duration = Duration::from_millis(200);
/// A change that cannot be sent this soon after its key is dropped: it must never act at some later time.
const FRESH: Duration = Duration::from_millis(1000);

type Call<T> = Box<dyn FnOnce(&mut Client) -> Result<T, ClientError> + Send>;
pub type Reply = Result<Box<dyn Any + Send>, String>;

/// A request that changes nothing, and the key under which the model keeps its reply.
pub struct Question {
    pub key: String,
    pub call: Call<Box<dyn Any + Send>>,
}

impl Question {
    pub fn ask(self, socket: &Path) -> Message {
        let reply = Client::connect(socket, Client::TIMEOUT).and_then(|mut client| (self.call)(&mut client));
        Message::Reply(self.key, reply.map_err(|error| error.to_string()))
    }
}

/// A request that changes something, and the words that report its reply.
pub struct Change {
    made: Instant,
    call: Call<Message>,
}

impl Change {
    pub fn new<R: Request + Send + 'static>(
        request: R,
        report: impl FnOnce(R::Reply) -> String + Send + 'static,
    ) -> Self {
        Self::with_message(request, |reply| Message::Changed(Ok(report(reply))))
    }

    /// Turns a hold-to-run switch on.
    pub fn hold(tag: String) -> Self {
        Self::with_message(Hold { tag: tag.clone() }, |Lease { lease }| Message::Held(Held { tag, lease }))
    }

    fn with_message<R: Request + Send + 'static>(
        request: R,
        message: impl FnOnce(R::Reply) -> Message + Send + 'static,
    ) -> Self {
        Self { made: Instant::now(), call: Box::new(move |client| client.call(&request).map(message)) }
    }

    /// For a request whose reply has at most a note.
    pub fn plain<R: Request<Reply = Done> + Send + 'static>(request: R, report: String) -> Self {
        Self::new(request, |done| if done.note.is_empty() { report } else { format!("{report}: {}", done.note) })
    }

    /// A new connection's hello proves that the controller is listening now. Written blindly to a frozen one, the
    /// change would wait in the socket and act when it woke.
    pub fn make(self, socket: &Path) -> Message {
        let client = Client::connect(socket, FRESH).ok().filter(|_| self.made.elapsed() < FRESH);
        let Some(mut client) = client else {
            return Message::Changed(Err("Not sent: the controller is not answering".into()));
        };
        let outcome = client.set_timeout(Client::TIMEOUT).and_then(|()| (self.call)(&mut client));
        match outcome {
            Ok(message) => message,
            Err(ClientError::Refused(refusal)) => Message::Changed(Err(format!("Refused: {refusal}"))),
            Err(lost) => Message::Changed(Err(format!("Check whether this was taken: {lost}"))),
        }
    }
}

/// What a frame and the keys before it want from the controller.
#[derive(Default)]
pub struct Wishes {
    pub tags: Vec<String>,
    pub questions: Vec<Question>,
    pub changes: Vec<Change>,
}

/// What changes only with the controller's revision.
pub struct Project {
    pub welcome: Welcome,
    pub pages: Vec<TextFile>,
    /// Whether the pages were made from the tags, as the project has none.
    pub made_up: bool,
    pub fastest_period_ns: u64,
    /// The switches that are turned on under a lease.
    pub hold_to_run: Vec<String>,
}

pub struct Poll {
    pub project: Option<Project>,
    /// The tags that were not described before.
    pub described: Vec<(String, Option<TagInfo>)>,
    pub time_ns: u64,
    pub values: Vec<(String, Option<Decimal>)>,
    pub alarms: Vec<Alarm>,
}

pub struct Poller {
    socket: PathBuf,
    session: Option<Session>,
}

struct Session {
    client: Client,
    revision: Option<u64>,
    /// Whether each tag exists. Those that do not are left out of the polls, as each costs a search for a suggestion.
    described: HashMap<String, bool>,
}

impl Poller {
    pub fn new(socket: &Path) -> Self {
        Self { socket: socket.into(), session: None }
    }

    pub fn poll(&mut self, tags: &[String]) -> Message {
        let session = self.session.take().map(Ok).unwrap_or_else(|| {
            let client = Client::connect(&self.socket, Client::TIMEOUT)?;
            Ok(Session { client, revision: None, described: HashMap::new() })
        });
        let poll = session.and_then(|mut session| {
            let poll = session.poll(tags)?;
            self.session = Some(session);
            Ok(Box::new(poll))
        });
        Message::Polled(poll.map_err(|error: ClientError| error.to_string()))
    }
}

impl Session {
    fn poll(&mut self, tags: &[String]) -> Result<Poll, ClientError> {
        let tags = &tags[..tags.len().min(MAX_TAGS)];
        let polled: Vec<String> = tags.iter().filter(|&tag| self.described.get(tag) != Some(&false)).cloned().collect();
        let scan = self.client.call(&Get { tags: polled.clone() })?;
        let revised = self.revision.replace(scan.revision) != Some(scan.revision);
        let project = if revised { Some(self.project()?) } else { None };
        let new: Vec<String> = tags.iter().filter(|&tag| !self.described.contains_key(tag)).cloned().collect();
        let infos = if new.is_empty() { Vec::new() } else { self.client.call(&Describe { tags: new.clone() })?.tags };
        self.described.extend(new.iter().cloned().zip(infos.iter().map(Option::is_some)));
        let alarms = self.call_if_known(&Alarms {})?.alarms;
        Ok(Poll {
            project,
            described: new.into_iter().zip(infos).collect(),
            time_ns: scan.time_ns,
            values: polled.into_iter().zip(scan.values).collect(),
            alarms,
        })
    }

    /// A controller that does not know the request has nothing to report.
    fn call_if_known<R: Request<Reply: Default>>(&mut self, request: &R) -> Result<R::Reply, ClientError> {
        match self.client.call(request) {
            Err(ClientError::Refused(refusal)) if refusal.reason == Reason::UnknownRequest => Ok(R::Reply::default()),
            reply => reply,
        }
    }

    fn project(&mut self) -> Result<Project, ClientError> {
        self.described.clear();
        let welcome = self.client.call(&Hello {})?;
        let mut pages = self.client.call(&Pages {})?.pages;
        let made_up = pages.is_empty();
        if made_up {
            pages = made_up::pages(&self.client.call(&made_up::listing())?.tags, &welcome.drives);
        }
        let tasks = self.client.call(&GetStatus {})?.tasks;
        let fastest_period_ns = tasks.iter().map(|task| task.period_ns).min().unwrap_or(0);
        let hold_to_run = self.call_if_known(&HoldToRun {})?.tags;
        Ok(Project { welcome, pages, made_up, fastest_period_ns, hold_to_run })
    }
}

/// The threads end by themselves once this is dropped.
pub struct Link {
    watched: Vec<String>,
    tags: Sender<Vec<String>>,
    questions: Sender<Question>,
    changes: Sender<Change>,
    renewals: SyncSender<Vec<Held>>,
}

impl Link {
    pub fn start(socket: &Path, messages: SyncSender<Message>) -> Self {
        let questions = worker(socket, messages.clone(), Question::ask);
        let changes = worker(socket, messages.clone(), Change::make);
        let renewals = renewer(socket, messages.clone());
        let (tags, wanted) = mpsc::channel::<Vec<String>>();
        let mut poller = Poller::new(socket);
        thread::spawn(move || {
            let mut tags = Vec::new();
            while messages.send(poller.poll(&tags)).is_ok() {
                match wanted.recv_timeout(POLL_PERIOD) {
                    Ok(new) => tags = wanted.try_iter().last().unwrap_or(new),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => break,
                }
            }
        });
        Self { watched: Vec::new(), tags, questions, changes, renewals }
    }

    /// Renewals are dropped while earlier ones wait, as a late one would speak for an operator who may have gone.
    pub fn renew(&self, held: Vec<Held>) {
        let _ = self.renewals.try_send(held);
    }

    /// A send fails only after its thread has panicked, which ends the console anyway.
    pub fn send(&mut self, wishes: Wishes) {
        if wishes.tags != self.watched {
            self.watched = wishes.tags;
            let _ = self.tags.send(self.watched.clone());
        }
        let _ = wishes.changes.into_iter().try_for_each(|change| self.changes.send(change));
        let _ = wishes.questions.into_iter().try_for_each(|question| self.questions.send(question));
    }
}

fn renewer(socket: &Path, messages: SyncSender<Message>) -> SyncSender<Vec<Held>> {
    let (sender, jobs) = mpsc::sync_channel::<Vec<Held>>(0);
    let socket = socket.to_owned();
    thread::spawn(move || {
        let mut ended = jobs.into_iter().flatten().filter_map(|held| held.renew(&socket));
        ended.try_for_each(|message| messages.send(message)).is_ok()
    });
    sender
}

fn worker<T: Send + 'static>(socket: &Path, messages: SyncSender<Message>, work: fn(T, &Path) -> Message) -> Sender<T> {
    let (sender, jobs) = mpsc::channel();
    let socket = socket.to_owned();
    thread::spawn(move || jobs.into_iter().try_for_each(|job| messages.send(work(job, &socket))).is_ok());
    sender
}
