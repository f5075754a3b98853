//! The socket: its clients, their roles, and their requests.

mod access;
mod caller;
mod handler;
mod limits;
mod requests;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::path::PathBuf;
use std::rc::Rc;

use async_trait::async_trait;
use tautline_api::{Incoming, Refusal, Role};
use tokio::net::UnixStream;
use tokio::task::{spawn_blocking, spawn_local};
use tokio::time::sleep;

use self::access::{Access, role_to_set};
use self::caller::{Caller, Roles};
use self::handler::{Context, Handler, Handlers};
use self::limits::{ClientLimits, Connection};
use crate::cluster::Requests;
use crate::links::Link;
use crate::service::{CHANGING, Call, HOUSEKEEPING, Route, Services};

pub(crate) struct Server {
    pub services: Rc<Services>,
    pub links: Vec<Rc<dyn Link>>,
    pub access: Access,
    handlers: HashMap<&'static str, Handler>,
    limits: RefCell<ClientLimits>,
}

impl Server {
    pub fn new(services: Rc<Services>, links: Vec<Rc<dyn Link>>, socket: PathBuf) -> Self {
        let handlers = inventory::iter::<Handlers>().flat_map(|file| file.0()).map(|it| (it.name, it)).collect();
        Self { services, links, access: Access::new(socket), handlers, limits: RefCell::default() }
    }

    /// Keeps the roles in line with a project that another node changes.
    pub async fn follow_access(self: Rc<Self>) {
        loop {
            sleep(HOUSEKEEPING).await;
            self.access.follow(self.services.runtime.project()).await;
        }
    }

    /// Serves a client that has just connected, if its role has room for another.
    pub fn accept(self: &Rc<Self>, stream: UnixStream) {
        let Ok(caller) = Caller::of(&stream) else { return };
        if let Some(connection) = self.limits.borrow_mut().admit(self.access.role_of(&caller).ok(), stream) {
            spawn_local(self.clone().serve_client(caller, connection));
        }
    }

    /// Answers one client's requests in turn. One that does not read its replies holds up only itself.
    async fn serve_client(self: Rc<Self>, caller: Caller, mut connection: Connection) -> io::Result<()> {
        let caller = spawn_blocking(|| caller.named()).await?;
        while let Some(line) = connection.request().await? {
            let (reply, only_read) = self.handle(&line, &caller.name, self.access.role_of(&caller)).await;
            self.access.follow(self.services.runtime.project()).await;
            connection.reply(reply, only_read).await?;
        }
        Ok(())
    }

    /// Returns the reply to a request, and whether that only read. A change that is refused is audited.
    async fn handle(&self, line: &[u8], user: &str, role: Result<Role, Refusal>) -> (Vec<u8>, bool) {
        let request = match Incoming::parse(line) {
            Ok(request) => request,
            Err(refusal) => return (refusal.line(), true),
        };
        let only_reads = self.handlers.get(request.name()).is_some_and(|handler| handler.only_reads);
        let outcome = async { self.route(&request, user, role?).await }.await;
        if let (Err(refusal), false) = (&outcome, only_reads) {
            self.services.audit.record_refusal(user, request.name(), refusal);
        }
        (outcome.unwrap_or_else(Refusal::line), only_reads)
    }

    /// Checks the role, and has the request answered by the node that its route names.
    async fn route(&self, request: &Incoming, user: &str, role: Role) -> Result<Vec<u8>, Refusal> {
        let handler = self.handlers.get(request.name());
        let cx = Context { server: self, user, role, is_audited: Cell::new(false) };
        cx.require(handler.map_or(Role::Engineer, |handler| handler.role), &format!("`{}`", request.name()))?;
        let handler = handler.ok_or_else(|| request.unknown())?;
        if let Some(node) = cx.runtime.cluster.route(&cx.runtime, handler.route) {
            let call = Call::Request { line: request.to_string(), user: user.into(), role };
            let theirs = cx.runtime.rpc.call::<String>(node, call, CHANGING).await;
            // An I/O node whose controller does not answer has a history of its own to show.
            if theirs.is_ok() || handler.route != Route::Controller {
                return theirs.map(String::into_bytes);
            }
        }
        let reply = (handler.work)(&cx, request).await?;
        if !handler.only_reads && !cx.is_audited.get() {
            cx.audit(handler.name, "", &request.to_string());
        }
        Ok(reply)
    }
}

#[async_trait(?Send)]
impl Requests for Server {
    async fn answer(&self, line: &str, user: &str, role: Role) -> String {
        String::from_utf8_lossy(&self.handle(line.as_bytes(), user, Ok(role)).await.0).into()
    }
}
