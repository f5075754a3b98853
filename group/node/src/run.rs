//! A controller in real time: one scan thread, and tokio for all the rest.

use crate::base::{Listener, RunError};
use crate::config::{RunOptions, Start};
use crate::project::{Loader, Project};
use crate::scan::Controller;
use crate::server;
use crate::storage::StateFolder;
use crate::storage::retained::{RetainStore, reels};

/// Runs a project until SIGINT, SIGTERM or SIGHUP. `loader` is for loading it again while it runs.
pub fn run(project: Project, loader: Loader, options: &RunOptions) -> Result<(), RunError> {
    let project = server::with_download(project, &loader, options.state.as_deref());
    let listener = Listener::bind(&options.socket)?;
    let state = options.state.as_deref().map(StateFolder::claim).transpose()?;
    let (store, retained) = state.as_ref().map(|state| RetainStore::open(state.path())).unzip();
    let retained = retained.flatten().filter(|_| !options.cold);
    if let Some(other) = retained.as_ref().filter(|set| set.project != project.name) {
        return Err(RunError::OtherProject(other.project.clone()));
    }
    let mut controller = Controller::new(&project, if retained.is_some() { Start::Warm } else { Start::Cold })?;
    if let Some(set) = retained {
        set.restore(&project.design, &mut controller.engine);
        reels::restore(&set.reels, &project, &mut controller.engine)?;
    }

    let connected = controller.cards.connect(&project);
    if let Some(why) = project.unfit_drives() {
        return Err(RunError::Drives { why, cards: connected.err() });
    }
    connected.map_err(RunError::Cards)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let serving = server::serve(project, loader, controller, listener, state, store, options);
    tokio::task::LocalSet::new().block_on(&runtime, serving)
}
