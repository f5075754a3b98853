//! Giving a drive another type, motor or current loop.

use serde::{Deserialize, Serialize};

use crate::{DriveInfo, Request};

/// Changes a drive between two scans, and edits the running project's manifest to match. The drive must be stopped, and
/// the caller needs the engineer role.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Swap {
    /// The drive's [`name`](DriveInfo::name).
    pub drive: String,
    /// The new type, which is the name of a folder under `drives/`, such as `pmsm`.
    #[serde(rename = "type")]
    pub config: String,
    /// The new motor. `None` chooses a motor of the same rating as the old one.
    pub motor: Option<String>,
    /// The new current loop, such as `pi` or `hysteresis`. `None` keeps the present one, if the new type has it.
    pub current: Option<String>,
    /// If this is given, the swap is refused unless it is the absolute path of the running project's folder.
    pub path: Option<String>,
}

impl Request for Swap {
    const NAME: &'static str = "swap";
    type Reply = DriveInfo;
}
