//! All that the server knows of one request: its role, its route, its audit entry and its work.

use std::cell::Cell;
use std::ops::Deref;

use futures_util::future::LocalBoxFuture;
use tautline_api::{Done, Incoming, Reason, Refusal, Request, Role, reply_line};

use super::Server;
use crate::base::unix_ms;
use crate::service::{CommandLock, Edits, Route, Services};

type Work = dyn for<'a> Fn(&'a Context<'a>, &'a Incoming) -> LocalBoxFuture<'a, Result<Vec<u8>, Refusal>>;

pub(super) struct Handler {
    pub name: &'static str,
    /// The least role that may make the request.
    pub role: Role,
    pub route: Route,
    pub only_reads: bool,
    pub work: Box<Work>,
}

/// The handlers of one file of `requests/`, which submits them to the `inventory`.
pub(super) struct Handlers(pub fn() -> Vec<Handler>);

inventory::collect!(Handlers);

/// Who makes a request, and the services that its work can use.
pub(super) struct Context<'a> {
    pub server: &'a Server,
    pub user: &'a str,
    pub role: Role,
    pub is_audited: Cell<bool>,
}

impl Handler {
    /// Makes the handler of a request that changes nothing. Any role may make it, and it is not audited.
    pub fn read<R: Request>(work: impl AsyncFn(&Context, R) -> Result<R::Reply, Refusal> + Copy + 'static) -> Self {
        Self { only_reads: true, ..Self::change(Role::Viewer, work) }
    }

    /// Makes the handler of a request that changes something. It is audited as it was sent, unless its work calls
    /// [`Context::audit`] or [`Context::skip_audit`].
    pub fn change<R: Request>(
        role: Role,
        work: impl AsyncFn(&Context, R) -> Result<R::Reply, Refusal> + Copy + 'static,
    ) -> Self {
        let work: Box<Work> =
            Box::new(move |cx, request| Box::pin(async move { Ok(reply_line(Ok(work(cx, request.body()?).await?))) }));
        Self { name: R::NAME, role, route: Route::Local, only_reads: false, work }
    }

    pub fn on(self, route: Route) -> Self {
        Self { route, ..self }
    }
}

impl Deref for Context<'_> {
    type Target = Services;

    fn deref(&self) -> &Services {
        &self.server.services
    }
}

impl Context<'_> {
    /// Refuses `what` unless the caller has this role or a higher one.
    pub fn require(&self, needed: Role, what: &str) -> Result<(), Refusal> {
        let message = || format!("{what} needs the role of {needed}, and {} has that of {}", self.user, self.role);
        if self.role >= needed { Ok(()) } else { Err(Refusal::new(Reason::Forbidden, message())) }
    }

    /// Enters a change in the audit trail, under the caller's name.
    pub fn audit(&self, kind: &str, subject: &str, text: &str) {
        self.skip_audit();
        self.audit.record(unix_ms(), self.user, kind, subject, text);
    }

    /// Keeps the request as it was sent out of the trail, as it changed nothing or has entries of its own.
    pub fn skip_audit(&self) {
        self.is_audited.set(true);
    }

    /// Deploys an edit of the project's files, and audits it if it changed anything. `entry` is a kind, a subject and a
    /// text.
    pub async fn edit(&self, lock: CommandLock<'_>, edits: Edits, entry: [&str; 3]) -> Result<Done, Refusal> {
        self.skip_audit();
        if self.deploy.edit(lock, edits).await? {
            self.audit(entry[0], entry[1], entry[2]);
        }
        Ok(Done::default())
    }
}
