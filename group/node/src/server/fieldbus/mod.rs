//! What passes over the field bus besides the cyclic data: tags read and set on other nodes, and programs.

mod calls;
mod download;
mod status;
mod tags;

use std::io;
use std::rc::Rc;
use std::sync::mpsc::Sender;

use serde::{Deserialize, Serialize};
use tautline_api::{Get, Hold, Renew, Set};
use tokio::io::AsyncReadExt;
use tokio::net::UnixStream;
use tokio::task::{spawn_blocking, spawn_local};

pub(super) use self::calls::BusRpc;
use self::calls::{POLL, Ticket};
use self::download::Download;
use super::download::digests;
use super::node::Node;
use crate::base::{Listener, failed};
use crate::scan::fieldbus::{BusEndpoint, SlaveProcess};

/// What one node asks of another.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Call {
    /// Reads tags that are on that node.
    Get(Get),
    /// Of the master: sets tags, on whichever nodes they concern.
    Set(Set),
    /// Of the master: turns a switch on under a lease, for this user of a slave.
    Hold(Hold, String),
    /// Of the master: renews a lease.
    Renew(Renew),
    /// Of a slave: sets tags there.
    Apply(Set),
    /// Of a slave: the digests of the files that it runs.
    Files {},
    Download(Download),
}

/// Serves the bus for as long as the node runs.
pub(super) fn start(node: &Rc<Node>, BusEndpoint { post, sim_listener }: BusEndpoint) -> io::Result<()> {
    let project = node.project();
    let Some(bus) = &project.fieldbus else { return Ok(()) };
    node.switchboard.get_or_init(|| BusRpc::new(post, &project, bus));
    spawn_local(take_calls(node.clone()));
    if project.node == 0 {
        (1..bus.members.len()).for_each(|slave| drop(spawn_local(download::keep_up_to_date(node.clone(), slave))));
    }
    if let Some((listener, seats)) = sim_listener {
        let addresses: Vec<u8> = bus.members.iter().map(|member| member.layout.address).collect();
        spawn_local(receive_slaves(listener.register()?, listener, addresses.into(), seats));
    }
    Ok(())
}

async fn take_calls(node: Rc<Node>) {
    while let Some(board) = node.switchboard.get() {
        while let Some((ticket, message)) = board.next_request() {
            spawn_local(answer(node.clone(), ticket, message));
        }
        tokio::time::sleep(POLL).await;
    }
}

async fn answer(node: Rc<Node>, ticket: Ticket, message: Vec<u8>) {
    let Some(board) = node.switchboard.get() else { return };
    match serde_json::from_slice(&message) {
        Ok(Call::Get(get)) => board.answer(ticket, node.get(&get)).await,
        Ok(Call::Set(set)) => board.answer(ticket, node.set(&set, "another node").await).await,
        Ok(Call::Hold(hold, user)) => board.answer(ticket, node.hold(hold, &user).await).await,
        Ok(Call::Renew(renew)) => board.answer(ticket, node.renew(renew).await).await,
        Ok(Call::Apply(set)) => {
            board.answer(ticket, node.set_here(&mut node.turn().await, &set, "the master").await).await
        }
        Ok(Call::Files {}) => board.answer(ticket, Ok(digests(&node.project()))).await,
        Ok(Call::Download(download)) => board.answer(ticket, node.install(download).await).await,
        Err(error) => board.answer::<()>(ticket, Err(failed(error))).await,
    }
}

/// Seats each simulated slave that calls at the virtual wire. `_file` is removed when this ends.
async fn receive_slaves(
    socket: tokio::net::UnixListener,
    _file: Listener,
    addresses: Rc<[u8]>,
    seats: Sender<(usize, SlaveProcess)>,
) {
    while let Ok((stream, _)) = socket.accept().await {
        spawn_local(seat(stream, addresses.clone(), seats.clone()));
    }
}

async fn seat(mut stream: UnixStream, addresses: Rc<[u8]>, seats: Sender<(usize, SlaveProcess)>) -> Option<()> {
    let address = stream.read_u8().await.ok()?;
    let node = addresses.iter().position(|known| *known == address).filter(|node| *node != 0)?;
    let stream = stream.into_std().ok()?;
    let remote = spawn_blocking(move || stream.set_nonblocking(false).and_then(|()| SlaveProcess::greet(stream)));
    seats.send((node, remote.await.ok()?.ok()?)).ok()
}
