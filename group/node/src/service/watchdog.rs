//! The hardware watchdog and systemd's. They are fed from beside the scan, and only while its time moves on.

use std::fs::{File, OpenOptions};
use std::io::Write;

use sd_notify::NotifyState;

use crate::base::RunError;
use crate::project::Project;

pub(crate) struct Watchdogs {
    device: Option<File>,
    /// The time of the latest scan at the last feeding.
    fed_at: Option<u64>,
}

impl Watchdogs {
    /// Opening the hardware watchdog arms it. A simulation leaves it alone.
    pub fn arm(project: &Project) -> Result<Self, RunError> {
        let device = project.io.watchdog.as_ref().filter(|_| !project.simulated).map(|path| {
            OpenOptions::new().write(true).open(path).map_err(|cause| RunError::Watchdog { path: path.clone(), cause })
        });
        Ok(Self { device: device.transpose()?, fed_at: None })
    }

    /// A feeding that fails needs no report: the watchdog will make its own.
    pub fn feed(&mut self, latest_scan: u64) {
        let news = match self.fed_at.replace(latest_scan) {
            Some(before) if before == latest_scan => return,
            Some(_) => NotifyState::Watchdog,
            None => NotifyState::Ready,
        };
        let _ = sd_notify::notify(false, &[news]);
        let _ = self.device.as_mut().map(|device| device.write(b"."));
    }
}

impl Drop for Watchdogs {
    /// The kernel disarms a watchdog that is closed after a `V`. This comes after the outputs have gone safe; a
    /// controller that is killed or hangs never gets here, and the board resets.
    fn drop(&mut self) {
        let _ = self.device.as_mut().map(|device| device.write(b"V"));
    }
}
