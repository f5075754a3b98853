//! Links to other equipment. They read and write through [`Tags`](crate::service::Tags), so a slow one delays no scan.
//!
//! A link is a module here that implements [`Link`] and submits a [`LinkKind`]. Nothing else names it.

mod metrics;
mod modbus;
mod mqtt;

use std::collections::BTreeSet;
use std::io;
use std::rc::Rc;
use std::sync::Arc;

use async_trait::async_trait;
use tautline_api::LineList;
use tautline_bio::exchange::Exchange;

pub(crate) use self::modbus::ModbusMaster;
use crate::base::RunError;
use crate::project::Project;
use crate::service::Services;

#[async_trait(?Send)]
pub(crate) trait Link {
    /// Serves the link for as long as the controller runs.
    async fn serve(self: Rc<Self>, services: Rc<Services>);

    /// The other lines that this link knows of, if it is of a kind that does.
    async fn lines(&self) -> Option<LineList> {
        None
    }
}

/// What a link is opened with, before the first scan.
pub(crate) struct LinkSetup<'a> {
    pub address: &'a str,
    pub project: &'a Project,
    /// The cells of the channels that links fill and empty.
    pub exchange: &'a Arc<Exchange>,
}

/// A kind of link: its flag, which is its name after two dashes, and how to open it. All that can fail does so there.
pub(crate) struct LinkKind(&'static str, fn(LinkSetup) -> io::Result<Rc<dyn Link>>);

inventory::collect!(LinkKind);

/// Opens the link of this name.
pub(crate) fn open(name: &str, setup: LinkSetup) -> Result<Rc<dyn Link>, RunError> {
    let Some(LinkKind(flag, open)) = inventory::iter::<LinkKind>().find(|kind| kind.0[2..] == *name) else {
        let names: BTreeSet<&str> = inventory::iter::<LinkKind>().map(|kind| &kind.0[2..]).collect();
        let cause = io::Error::other(format!("choose from: {}", Vec::from_iter(names).join(", ")));
        return Err(RunError::Link { flag: "--link", address: name.into(), cause });
    };
    let address = setup.address.into();
    open(setup).map_err(|cause| RunError::Link { flag, address, cause })
}
