//! All that runs on the scan thread: the controller with its cards and alarms, the sampling for history and recordings,
//! the cyclic side of the field bus and of the standby, and the real-time loop.
//!
//! Once a controller is built, nothing here allocates, locks, logs or panics.

pub mod alarms;
mod budget;
mod cards;
mod channel;
mod controller;
pub(crate) mod fieldbus;
mod journal;
mod link_image;
mod pace;
mod pair;
mod sampling;
pub(crate) mod standby;
mod thread;

use self::alarms::{Alarms, Order, State};
pub(crate) use self::alarms::{Step, Transition};
pub use self::budget::scan_times;
use self::cards::Cards;
pub(crate) use self::channel::*;
pub use self::controller::*;
use self::fieldbus::BusLink;
pub(crate) use self::fieldbus::{BusEndpoint, Health, ServerMail, SimListener, SlaveProcess};
pub(crate) use self::journal::*;
use self::link_image::LinkImage;
pub(crate) use self::pace::*;
pub(crate) use self::pair::*;
pub(crate) use self::sampling::{Peak, Recorder, ScopeReader};
use self::standby::{Arbiter, Key, MAX_DATAGRAM, PairProgram, Replica, Request, random};
pub(crate) use self::standby::{MAX_ORDERS, Overview, SimulatedPair};
pub(crate) use self::thread::*;
