//! A controller in real time: one scan thread, and one tokio thread for all the rest.

use std::path::Path;
use std::rc::Rc;

use tokio::signal::unix::{SignalKind, signal};
use tokio::task::spawn_local;

use crate::base::{Listener, RunError, log};
use crate::cluster::{self, Dispatcher};
use crate::config::{RunOptions, Start};
use crate::links::{self, LinkSetup, ModbusMaster};
use crate::project::{Loader, Project};
use crate::scan::Controller;
use crate::server::Server;
use crate::service::{HOUSEKEEPING, Runtime, Services, with_download};
use crate::storage::{Record, Recording, RetainStore, RetainedSet, StateFolder};

/// The links to open, each as its name and its address.
type Links<'a> = &'a [(&'a str, &'a str)];

/// Runs a project until SIGINT, SIGTERM or SIGHUP. `loader` is for loading it again while it runs.
///
/// It logs through `tracing`, or to standard error if the program has set no subscriber.
pub fn run(project: Project, loader: Loader, options: &RunOptions) -> Result<(), RunError> {
    run_with_links(project, loader, options, &[])
}

/// Like [`run`], and also opens these links, each given by its name and its address.
pub fn run_with_links(project: Project, loader: Loader, options: &RunOptions, links: Links) -> Result<(), RunError> {
    let serving = serve(with_download(project, &loader, options.state.as_deref()), loader, options, links);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    tokio::task::LocalSet::new().block_on(&runtime, serving)
}

/// Builds the controller with its retained values, and opens its cards.
fn start_controller(project: &Project, retained: Option<&RetainedSet>) -> Result<Controller, RunError> {
    if let Some(other) = retained.filter(|set| set.project != project.name) {
        return Err(RunError::OtherProject(other.project.clone()));
    }
    let mut controller = Controller::new(project, if retained.is_some() { Start::Warm } else { Start::Cold })?;
    if let Some(set) = retained {
        set.restore(project, &mut controller.engine)?;
    }
    let connected = controller.cards.connect(project);
    match project.unfit_drives() {
        Some(why) => Err(RunError::Drives { why, cards: connected.err() }),
        None => connected.map(|()| controller).map_err(RunError::Cards),
    }
}

/// Opens all that can fail, starts the scan, and serves until a signal says to stop.
async fn serve(project: Project, loader: Loader, options: &RunOptions, links: Links<'_>) -> Result<(), RunError> {
    let listener = Listener::bind(&options.socket)?;
    let state = options.state.as_deref().map(StateFolder::claim).transpose()?;
    let mut store = state.as_ref().map(|state| RetainStore::open(state.path(), &project.name));
    if let Some(store) = store.as_mut().filter(|_| options.cold) {
        store.written = None;
    }
    let mut controller = start_controller(&project, store.as_ref().and_then(|store| store.written.as_ref()))?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    let mut hang_up = signal(SignalKind::hangup())?;
    // A file that reaches a size limit is a disk that is full, and no reason to stop a machine.
    let _ = signal(SignalKind::from_raw(libc::SIGXFSZ))?;
    let socket = listener.register()?;

    let exchange = &controller.links.exchange;
    let open = |(name, address)| links::open(name, LinkSetup { address, project: &project, exchange });
    let of_options = [("modbus", &options.modbus), ("mqtt", &options.mqtt), ("metrics", &options.metrics)];
    let of_options = of_options.into_iter().filter_map(|(name, address)| Some((name, address.as_deref()?)));
    let links = of_options.chain(links.iter().copied()).map(open).collect::<Result<Vec<_>, _>>()?;
    let _master = ModbusMaster::spawn(&project, exchange)?;
    let (transport, pair) = cluster::open(&project, &mut controller, options.wire.as_deref())?;
    let recording = options.record.as_ref().map(|(path, limit)| {
        let refuse = |cause| RunError::Link { flag: "--record", address: path.display().to_string(), cause };
        Recording::open(path, *limit, &project).map_err(refuse)
    });
    let runtime = Runtime::start(project, controller, (transport.clone(), pair), recording.transpose()?, state)?;
    announce(&runtime, &options.socket);

    let services = Rc::new(Services::start(runtime, loader, store));
    for link in &links {
        spawn_local(link.clone().serve(services.clone()));
    }
    let server = Rc::new(Server::new(services.clone(), links, options.socket.clone()));
    server.access.follow(services.runtime.project()).await;
    spawn_local(server.clone().follow_access());
    transport.start(Rc::new(Dispatcher { services: services.clone(), requests: server.clone() })).await?;
    let mut housekeeping = tokio::time::interval(HOUSEKEEPING);
    loop {
        tokio::select! {
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
            _ = hang_up.recv() => break,
            _ = housekeeping.tick() => services.runtime.do_housekeeping()?,
            Ok((stream, _)) = socket.accept() => server.accept(stream),
        }
    }
    services.retention.finish().await;
    Ok(())
}

/// Says that the controller runs, and what the kernel withheld.
fn announce(runtime: &Runtime, socket: &Path) {
    let project = runtime.project();
    let hardware = if project.simulated { " on simulated hardware" } else { "" };
    log!(INFO, "{} is running{hardware}; its socket is {}", project.name, socket.display());
    let version = env!("CARGO_PKG_VERSION");
    runtime.history.add(Record::note("started", &project.name, format!("tautline {version}{hardware}")));
    match &runtime.state {
        Some(state) => log!(INFO, "its state folder is {}", state.path().display()),
        None => log!(INFO, "it keeps nothing once it stops; for that, give it a folder with --state"),
    }
    if !runtime.scan.granted.scheduling {
        log!(WARN, "no real-time scheduling, so scans may be late; allow it with `ulimit -r 80`");
    }
    if !runtime.scan.granted.memory_locked {
        log!(WARN, "memory is not locked, so scans may be late; allow it with `ulimit -l unlimited`");
    }
}
