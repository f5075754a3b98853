//! The RS-485 field bus, as `docs/fieldbus-protocol.md` specifies it.
//!
//! Nothing here does I/O or keeps time. A [`Station`] is given the bytes that arrived and their time, and is asked for
//! the bytes to send, so a real port and the [`VirtualWire`] drive the same code. The [`frame`] codec needs no
//! allocator, and the stations allocate only when they are made.
//!
//! Here a master and one slave exchange two bytes each way, over a wire that takes no time:
//!
//! ```
//! use tautline_link::{Layout, Master, Slave, Station, Timing};
//!
//! let timing = Timing::new(1_000_000, 100_000, 10_000_000);
//! let layout = Layout { address: 2, down: 2, up: 2, digest: 7 };
//! let mut master = Master::new(timing, &[layout]);
//! let mut slave = Slave::new(timing, layout);
//! master.slaves_mut()[0].setpoints().copy_from_slice(&[1, 2]);
//! slave.values().copy_from_slice(&[3, 4]);
//!
//! // The first cycle greets the slave, the second polls it, and the third broadcast puts its setpoints in force.
//! for cycle in 0..3 {
//!     master.begin_cycle(cycle * timing.cycle);
//!     while let Some(now) = master.wake() {
//!         if let Some(request) = master.speak(now) {
//!             slave.hear(&request, now);
//!         }
//!         if let Some(reply) = slave.speak(now) {
//!             master.hear(&reply, now);
//!         }
//!     }
//!     master.end_cycle();
//! }
//!
//! assert_eq!(master.slaves()[0].values().unwrap().0, [3, 4]);
//! assert_eq!(slave.setpoints(2 * timing.cycle).unwrap().0, [1, 2]);
//! ```

#![warn(missing_docs)]
#![no_std]

extern crate alloc;

mod budget;
pub mod frame;
mod image;
mod mail;
mod master;
mod slave;
mod timing;
mod wire;

pub use budget::Budget;
pub use image::{Layout, MAX_IMAGE};
pub use mail::{Full, Packet};
pub use master::{Errors, Master, Polled, Presence};
pub use slave::Slave;
pub use timing::Timing;
pub use wire::{Burst, Noise, VirtualWire};

/// The address of the master. Slaves have those from 2 to [`LAST_ADDRESS`].
pub const MASTER: u8 = 1;
/// The highest address that a slave may have.
pub const LAST_ADDRESS: u8 = 32;
/// The address that stands for all nodes.
pub const ALL: u8 = 255;

/// One end of the link: a master or a slave. Times are nanoseconds on any clock that does not go back.
pub trait Station {
    /// Receives bytes from the wire, the last of which arrived at `now`.
    fn hear(&mut self, bytes: &[u8], now: u64);

    /// The frame to send at once, if there is one. Call it after each [`hear`](Self::hear), and at the time that
    /// [`wake`](Self::wake) gives.
    fn speak(&mut self, now: u64) -> Option<frame::Encoded>;

    /// The next time at which it may have a frame to send without having received one. `None` means that there is no
    /// such time.
    fn wake(&self) -> Option<u64>;

    /// Queues a packet for any node. It arrives once and in order, unless a node on its way drops out.
    fn post(&mut self, packet: Packet) -> Result<(), Full>;

    /// The next packet that has come for this node.
    fn collect(&mut self) -> Option<Packet>;
}
