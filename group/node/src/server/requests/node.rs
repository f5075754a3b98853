//! The requests about the node itself, its standby, and the other lines that it knows of.

use futures_util::future::join_all;
use tautline_api::{GetStatus, Hello, LineList, Lines, PROTOCOL, Refusal, ResetStandby, Role, SwitchOver, Welcome};

use crate::cluster::standby::{reset_standby, switch_over};
use crate::project::Project;
use crate::server::{Context, Handler, Handlers};
use crate::service::{Route, status};

inventory::submit!(Handlers(|| vec![
    Handler::read(hello),
    Handler::read(async |cx, GetStatus {}| Ok(status(&cx.runtime).await)),
    Handler::read(lines),
    Handler::change(Role::Operator, async |cx, SwitchOver {}| switch_over(&cx.runtime).await).on(Route::IoNode),
    Handler::change(Role::Operator, async |cx, _: ResetStandby| reset_standby(&cx.runtime).await).on(Route::IoNode),
]));

async fn hello(cx: &Context<'_>, _: Hello) -> Result<Welcome, Refusal> {
    let Project { name, simulated, drives, .. } = &*cx.runtime.project();
    let drives = drives.iter().map(|drive| drive.info.clone()).collect();
    let version = env!("CARGO_PKG_VERSION").into();
    Ok(Welcome { protocol: PROTOCOL, version, project: name.clone(), simulated: *simulated, drives, role: cx.role })
}

async fn lines(cx: &Context<'_>, _: Lines) -> Result<LineList, Refusal> {
    let lists = join_all(cx.server.links.iter().map(|link| link.lines())).await;
    Ok(lists.into_iter().flatten().next().unwrap_or_default())
}
