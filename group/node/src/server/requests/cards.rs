//! The requests about cards: what they carry, and forces.

use tautline_api::{CardList, Cards, Force, Forced, Refusal, Role};

use crate::base::bad_value;
use crate::scan::Command;
use crate::server::{Context, Handler, Handlers};
use crate::service::{Route, forces_in_effect};

inventory::submit!(Handlers(|| vec![
    Handler::read(cards).on(Route::IoNode),
    Handler::change(Role::Engineer, force).on(Route::IoNode)
]));

async fn cards(cx: &Context<'_>, _: Cards) -> Result<CardList, Refusal> {
    cx.runtime.read(|project, snapshot| {
        let value = |at: usize| snapshot.values.signal(project.io.channels(&project.design)[at].image);
        Ok(project.io.describe(|at| (value(at), snapshot.channels[at])))
    })
}

async fn force(cx: &Context<'_>, Force { channel, value }: Force) -> Result<Forced, Refusal> {
    let mut lock = cx.runtime.lock().await;
    let io = &cx.runtime.project().io;
    let forces = match (channel.map(|name| io.find(&name)).transpose()?, value) {
        (Some(at), value) => vec![(at, value.map(|value| io.admit(at, &value.0)).transpose()?)],
        (None, None) => (0..io.layout.channels().len()).map(|at| (at, None)).collect(),
        (None, Some(_)) => return Err(bad_value("name the channel to force")),
    };
    if cx.runtime.read(|_, snapshot| forces.iter().all(|(at, value)| snapshot.channels[*at].force == *value)) {
        cx.skip_audit();
    }
    lock.send(Command::Force(forces.into())).await?;
    Ok(Forced { forces: cx.runtime.read(forces_in_effect) })
}
