//! A real serial port. The scan thread serves it in the time that it would otherwise sleep.

use std::io;
use std::os::fd::{AsFd, OwnedFd};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serial2::SerialPort;
use serial2::rs4xx::Rs485Config;

use super::Exchange;
use super::exchange::End;
use crate::base::{RunError, clock};
use crate::project::{FieldBus, Project};
use crate::scan::Pacer;

/// A slave moves its ticks by this share of their error in each cycle, and by [`MOST_SLEW`] of a cycle at most. That is
/// 488 ppm: well over what two crystals differ by.
const SLEW: i64 = 16;
const MOST_SLEW: u64 = 2048;

pub(super) struct Port {
    /// It never blocks.
    device: OwnedFd,
    most_slew: i64,
}

impl Port {
    pub fn open(project: &Project, bus: &FieldBus) -> Result<Self, RunError> {
        let (member, node) = (&bus.members[project.node], &project.design.nodes()[project.node].name);
        let Some(path) = &member.port else {
            let cure = "add `port = \"/dev/ttyS4\"` to its [[node]] or to [fieldbus], or run it with --sim";
            return Err(RunError::FieldBus(format!("the node `{node}` has no serial port: {cure}")));
        };
        let failed = |what: &str, cause: io::Error, cure: &str| {
            RunError::FieldBus(format!("cannot {what} {}, the port of `{node}`: {cause}; {cure}", path.display()))
        };
        let port = SerialPort::open(path, bus.rate)
            .map_err(|cause| failed("open", cause, "check `port` and `rate`, or run it with --sim"))?;
        if member.rs485 {
            let cure = "for an adapter that turns its transmitter on by itself, set `rs485 = false`";
            port.set_rs4xx_mode(Rs485Config::new()).map_err(|cause| failed("set RS-485 mode on", cause, cure))?;
        }
        port.discard_buffers()?;
        let device = port.as_fd().try_clone_to_owned()?;
        rustix::io::ioctl_fionbio(&device, true).map_err(io::Error::from)?;
        Ok(Self { device, most_slew: (bus.timing.cycle / MOST_SLEW) as i64 })
    }

    /// Returns at `until` on the clock, or at once if the port fails. The node is then silent to the others.
    pub fn serve(&mut self, exchange: &mut Exchange, pacer: &mut Pacer, until: u64) {
        // The station's time is the controller's.
        let origin = pacer.deadline.wrapping_sub(pacer.now);
        let (station, mut bytes) = (exchange.station(), [0; 512]);
        loop {
            let now = clock().wrapping_sub(origin);
            match rustix::io::read(&self.device, &mut bytes) {
                Ok(count @ 1..) => station.hear(bytes.get(..count).unwrap_or_default(), now),
                Err(rustix::io::Errno::AGAIN | rustix::io::Errno::INTR) => {}
                _ => break,
            }
            // What does not fit the kernel's buffer is a damaged frame like any other.
            let _ = station.speak(now).map(|frame| rustix::io::write(&self.device, &frame));
            let Some(left) = until.checked_sub(clock()) else { break };
            let wait = station.wake().map_or(left, |wake| wake.saturating_sub(clock().wrapping_sub(origin)).min(left));
            let timeout = Timespec::try_from(std::time::Duration::from_nanos(wait)).unwrap_or_default();
            let _ = poll(&mut [PollFd::new(&self.device, PollFlags::IN)], Some(&timeout));
        }
        if let End::Slave(slave) = &mut exchange.end
            && let Some(received) = slave.take_sync()
        {
            pacer.deadline = pacer.deadline.saturating_add_signed(slew(received, pacer.pace.tick, self.most_slew));
        }
    }
}

/// How much later a slave should tick, to receive the broadcast midway between two ticks. All slaves then keep the
/// master's time, whatever their crystals do, and jitter never moves a sample from one tick to the next.
fn slew(received: u64, tick: u64, most: i64) -> i64 {
    let early_by = received.checked_rem(tick).unwrap_or(0) as i64 - (tick / 2) as i64;
    (early_by / SLEW).max(-most).min(most)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slave_with_a_crystal_100_ppm_off_locks_to_the_broadcast() {
        const TICK: u64 = 1_000_000;
        for (first, cycle) in [(990_000, 10_001_000), (10_000, 9_999_000)] {
            let mut received: u64 = first;
            for _ in 0..500 {
                received =
                    (received + cycle).wrapping_add_signed(-slew(received, TICK, (10 * TICK / MOST_SLEW) as i64));
            }
            // The loop needs an error of 16 times the drift of a cycle, which is 1 us.
            assert!((received % TICK).abs_diff(TICK / 2) <= 17_000, "{received}");
        }
    }
}
