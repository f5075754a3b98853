//! Everything beside the scan, on one tokio thread: the socket, its clients and their requests.

mod access;
mod alarms;
mod audit;
mod calendar;
mod caller;
mod cards;
mod diagram;
mod download;
mod fieldbus;
mod files;
mod history;
mod leases;
mod limits;
mod links;
mod metrics;
mod modbus;
mod mqtt;
mod node;
mod recipes;
mod replace;
mod retention;
mod save;
mod sequences;
mod standby;
mod status;
mod swap;
mod tags;
mod watchdog;

use std::rc::Rc;
use std::time::Duration;

use tautline_api::{
    Acknowledge, Alarms, Captures, Cards, Describe, Events, Force, Get, GetCapture, GetDiagram, GetStatus, Hello,
    History, Hold, HoldToRun, Incoming, Lines, List, Load, PageFiles, Pages, ReadFile, Recipes, Recorded, Renew,
    Request, Role, Save, SaveFile, SaveRecipe, Sequences, Set, SetLimits, Shelve, reply_line,
};
use tokio::signal::unix::{SignalKind, signal};

use self::caller::Caller;
pub(crate) use self::download::with_download;
use self::limits::{ClientLimits, Connection};
use self::links::OpenLinks;
use self::node::Node;
use self::retention::Retention;
use crate::base::{Listener, RunError};
use crate::config::RunOptions;
use crate::project::{Loader, Project};
use crate::scan::Controller;
use crate::storage::history::Archive;
use crate::storage::retained::RetainStore;
use crate::storage::{Recording, StateFolder};

/// How often timings are collected, and the scan thread is looked in on.
const HOUSEKEEPING: Duration = Duration::from_millis(100);

/// Starts the scan and serves clients, until a signal says to stop.
pub(crate) async fn serve(
    project: Project,
    loader: Loader,
    mut controller: Controller,
    listener: Listener,
    state: Option<StateFolder>,
    store: Option<RetainStore>,
    options: &RunOptions,
) -> Result<(), RunError> {
    let (mut interrupt, mut terminate, mut disconnect) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?, signal(SignalKind::hangup())?);
    // A file that reaches a size limit is a disk that is full, and no reason to stop a machine.
    let _ = signal(SignalKind::from_raw(libc::SIGXFSZ))?;
    let socket = listener.register()?;
    let links = OpenLinks::open(&project, &controller, options).await?;
    let bus = controller.join_bus(&project, options.wire.as_deref())?;
    let recording = options.record.as_ref().map(|(path, limit)| {
        let address = path.display().to_string();
        Recording::open(path, *limit, &project).map_err(|cause| RunError::Link { flag: "--record", address, cause })
    });
    let mut opened = standby::open(&project, &mut controller).await?;
    let lines = opened.as_mut().and_then(|opened| opened.listener.take());
    let node = Node::start(project, loader, controller, recording.transpose()?, listener.path().into(), state, opened);
    let node = Rc::new(node?);
    let _master = links.serve(&node);
    let retention = store.map(|store| Retention::start(node.clone(), store));
    bus.map_or(Ok(()), |bus| fieldbus::start(&node, bus))?;
    tokio::task::spawn_local(node.clone().keep_recording());
    node.announce();
    node.open_to_groups().await;
    standby::start(&node, lines).await;
    let mut limits = ClientLimits::default();
    let mut housekeeping = tokio::time::interval(HOUSEKEEPING);
    loop {
        tokio::select! {
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
            _ = disconnect.recv() => break,
            _ = housekeeping.tick() => node.do_housekeeping()?,
            Ok((stream, _)) = socket.accept() => {
                let Ok(caller) = Caller::of(&stream) else { continue };
                if let Some(connection) = limits.seat(node.role_of(&caller).ok(), stream) {
                    let node = node.clone();
                    tokio::task::spawn_local(async move { converse(&node, caller, connection).await });
                }
            }
        }
    }
    if let Some(retention) = retention {
        retention.finish().await;
    }
    Ok(())
}

/// Answers one client's requests in turn. One that does not read its replies holds up only itself.
async fn converse(node: &Rc<Node>, caller: Caller, mut connection: Connection) -> std::io::Result<()> {
    let caller = tokio::task::spawn_blocking(|| caller.named()).await?;
    while let Some(line) = connection.request().await? {
        let (reply, only_read) = match Incoming::parse(&line) {
            Ok(request) => {
                let reply = match node.admit(&caller, &request) {
                    Ok(role) => answer(node, &caller.name, role, &request).await,
                    Err(refusal) => refusal.line(),
                };
                node.audit_request(&caller.name, &request, &reply);
                (reply, access::only_reads(request.name()))
            }
            Err(refusal) => (refusal.line(), true),
        };
        connection.reply(reply, only_read).await?;
    }
    Ok(())
}

async fn answer(node: &Rc<Node>, user: &str, role: Role, request: &Incoming) -> Vec<u8> {
    match node.pass_on(user, role, request).await {
        Some(reply) => reply,
        None => answer_here(node, user, role, request).await,
    }
}

/// A request that is added here is for engineers alone, until [`access::least_role`] lists it.
async fn answer_here(node: &Rc<Node>, user: &str, role: Role, request: &Incoming) -> Vec<u8> {
    match request.name() {
        Hello::NAME => request.answer(|Hello {}| Ok(node.welcome(role))),
        GetStatus::NAME => reply_line(Ok(node.patient_status().await)),
        Pages::NAME => request.answer(|Pages {}| Ok(PageFiles { pages: node.project().pages.clone() })),
        List::NAME => reply_line(async { Ok(node.list(&request.body()?, role).await) }.await),
        Get::NAME => reply_line(async { node.get_anywhere(&request.body()?).await }.await),
        Describe::NAME => request.answer(|describe| node.describe(&describe, role)),
        Set::NAME => reply_line(async { node.set(&request.body()?, user).await }.await),
        HoldToRun::NAME => request.answer(|HoldToRun {}| Ok(node.hold_to_run())),
        Hold::NAME => reply_line(async { node.hold(request.body()?, user).await }.await),
        Renew::NAME => reply_line(async { node.renew(request.body()?).await }.await),
        Recipes::NAME => reply_line(Ok(node.recipes())),
        SaveRecipe::NAME => reply_line(async { node.save_recipe(request.body()?).await }.await),
        Sequences::NAME => request.answer(|Sequences {}| Ok(sequences::list(&node.project().design))),
        Save::NAME => reply_line(node.save().await),
        tautline_api::Swap::NAME => reply_line(async { node.swap(request.body()?).await }.await),
        Load::NAME => reply_line(async { node.load(request.body()?).await }.await),
        Cards::NAME => request.answer(|Cards {}| Ok(node.cards())),
        Force::NAME => reply_line(async { node.force(request.body()?).await }.await),
        tautline_api::SwitchOver::NAME => reply_line(node.switch_over().await),
        tautline_api::ResetStandby::NAME => reply_line(node.reset_standby().await),
        Lines::NAME => reply_line(Ok(node.lines().await)),
        Alarms::NAME => request.answer(|Alarms {}| Ok(node.alarms())),
        Acknowledge::NAME => reply_line(async { node.acknowledge(request.body()?).await }.await),
        Shelve::NAME => reply_line(async { node.shelve(request.body()?).await }.await),
        SetLimits::NAME => reply_line(async { node.set_limits(request.body()?).await }.await),
        ReadFile::NAME => request.answer(|read| node.read_file(read)),
        SaveFile::NAME => reply_line(async { node.save_file(request.body()?).await }.await),
        GetDiagram::NAME => request.answer(|get| diagram::diagram(&node.project(), get)),
        Events::NAME => node.look_up(request, Archive::events).await,
        Recorded::NAME => node.look_up(request, Archive::recorded).await,
        History::NAME => node.look_up(request, Archive::history).await,
        Captures::NAME => node.look_up(request, Archive::captures).await,
        GetCapture::NAME => node.look_up(request, Archive::capture).await,
        _ => request.unknown().line(),
    }
}
