//! The threads that wait for the controller: one polls, one makes queries, one makes changes and one renews leases.
//!
//! A slow query therefore neither delays a stop nor makes the values look stale.

use std::any::Any;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use tautline_api::*;

use crate::auto_pages;
use crate::leases::Held;
use crate::message::{Message, Poll, Project};

pub const POLL_PERIOD: Duration = Duration::from_millis(200);
/// A change that cannot be sent this soon after its key is dropped: it must never act at some later time.
const MAX_CHANGE_AGE: Duration = Duration::from_millis(1000);

type Call<T> = Box<dyn FnOnce(&mut Client) -> Result<T, ClientError> + Send>;

/// A request that changes nothing, and the key under which the model keeps its reply.
pub struct Query {
    pub key: String,
    pub call: Call<Box<dyn Any + Send>>,
}

impl Query {
    pub fn send(self, socket: &Path) -> Message {
        let reply = Client::connect(socket, Client::TIMEOUT).and_then(|mut client| (self.call)(&mut client));
        Message::Reply(self.key, reply.map_err(|error| error.to_string()))
    }
}

/// A request that changes something, and the words that report its reply.
pub struct Change {
    created: Instant,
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
        Self { created: Instant::now(), call: Box::new(move |client| client.call(&request).map(message)) }
    }

    /// Makes a change whose reply is [`Done`]. The reply's note, if it has one, is added to `report`.
    pub fn plain<R: Request<Reply = Done> + Send + 'static>(request: R, report: String) -> Self {
        Self::new(request, |done| if done.note.is_empty() { report } else { format!("{report}: {}", done.note) })
    }

    /// Sends the change on a new connection, whose hello proves that the controller is listening now. If the change
    /// were written to a frozen controller, it would wait in the socket and act when the controller woke.
    pub fn send(self, socket: &Path) -> Message {
        let client = Client::connect(socket, MAX_CHANGE_AGE).ok().filter(|_| self.created.elapsed() < MAX_CHANGE_AGE);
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

/// What must be sent to the controller after a frame: the tags to poll, the queries and the changes.
#[derive(Default)]
pub struct PendingRequests {
    pub tags: Vec<String>,
    pub queries: Vec<Query>,
    pub changes: Vec<Change>,
}

/// Polls the controller, and connects again after an error.
pub struct Poller {
    socket: PathBuf,
    session: Option<Session>,
}

/// One connection of the [`Poller`], and what has been learnt through it.
struct Session {
    client: Client,
    revision: Option<u64>,
    /// Whether each tag exists. Unknown tags are left out of the polls, because for each one the controller would
    /// search for a name to suggest.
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

    /// Makes a call that an older controller may not know. In that case the reply is empty.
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
        let has_auto_pages = pages.is_empty();
        if has_auto_pages {
            pages = auto_pages::pages(&self.client.call(&auto_pages::listing())?.tags, &welcome.drives);
        }
        let tasks = self.client.call(&GetStatus {})?.tasks;
        let fastest_period_ns = tasks.iter().map(|task| task.period_ns).min().unwrap_or(0);
        let hold_to_run = self.call_if_known(&HoldToRun {})?.tags;
        Ok(Project { welcome, pages, has_auto_pages, fastest_period_ns, hold_to_run })
    }
}

/// The channels to the threads. The threads end by themselves once this is dropped.
pub struct Link {
    watched: Vec<String>,
    tags: Sender<Vec<String>>,
    queries: Sender<Query>,
    changes: Sender<Change>,
    renewals: SyncSender<Vec<Held>>,
}

impl Link {
    pub fn start(socket: &Path, messages: SyncSender<Message>) -> Self {
        let queries = spawn_worker(socket, messages.clone(), Query::send);
        let changes = spawn_worker(socket, messages.clone(), Change::send);
        let renewals = spawn_renewer(socket, messages.clone());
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
        Self { watched: Vec::new(), tags, queries, changes, renewals }
    }

    /// Renews these leases, unless an earlier renewal is still waiting. A renewal is never queued, because the operator
    /// may have gone by the time that it is sent.
    pub fn renew(&self, held: Vec<Held>) {
        let _ = self.renewals.try_send(held);
    }

    /// Hands the requests to the threads. This can fail only if a thread has panicked, which ends the console anyway.
    pub fn send(&mut self, requests: PendingRequests) {
        if requests.tags != self.watched {
            self.watched = requests.tags;
            let _ = self.tags.send(self.watched.clone());
        }
        for change in requests.changes {
            let _ = self.changes.send(change);
        }
        for query in requests.queries {
            let _ = self.queries.send(query);
        }
    }
}

/// Renews a lease, and returns whether it has ended. If the controller does not answer, the next renewal tries again.
fn renew_finds_ended(held: &Held, socket: &Path) -> bool {
    let client = Client::connect(socket, Duration::from_millis(LEASE_MS));
    client.and_then(|mut client| client.call(&Renew { lease: held.lease })).is_ok_and(|renewed| !renewed.held)
}

/// Starts the thread that renews leases. Its channel has no buffer, so it takes a renewal only while it is idle.
fn spawn_renewer(socket: &Path, messages: SyncSender<Message>) -> SyncSender<Vec<Held>> {
    let (sender, jobs) = mpsc::sync_channel::<Vec<Held>>(0);
    let socket = socket.to_owned();
    thread::spawn(move || {
        for held in jobs.into_iter().flatten() {
            if renew_finds_ended(&held, &socket) && messages.send(Message::Released(held)).is_err() {
                break;
            }
        }
    });
    sender
}

/// Starts a thread that does `work` for each job in turn, and sends each result to `messages`.
fn spawn_worker<T: Send + 'static>(
    socket: &Path,
    messages: SyncSender<Message>,
    work: fn(T, &Path) -> Message,
) -> Sender<T> {
    let (sender, jobs) = mpsc::channel();
    let socket = socket.to_owned();
    thread::spawn(move || {
        for job in jobs {
            if messages.send(work(job, &socket)).is_err() {
                break;
            }
        }
    });
    sender
}
