//! Swapping one drive while the others keep turning.

use std::path::Path;

use tautline_api::{DriveInfo, Refusal, Swap};
use tautline_fbd::Signal;

use super::node::Node;
use crate::base::{busy, failed};
use crate::project::{Swapped, plan_swap};

/// Slower than this, in rad/s, a shaft is at rest.
const AT_REST: Signal = Signal::lit("0.1");

impl Node {
    pub async fn swap(&self, swap: Swap) -> Result<DriveInfo, Refusal> {
        let mut turn = self.turn().await;
        let (loader, project) = (self.loader.clone(), self.project());
        if swap
            .path
            .as_ref()
            .is_some_and(|path| Path::new(path).canonicalize().ok() != project.path.canonicalize().ok())
        {
            return Err(failed(format!("that controller runs another project, the one in {}", project.path.display())));
        }
        let plan = move || plan_swap(&loader, &project.path, &project.texts(), &swap);
        let Swapped { drive, edits } = tokio::task::spawn_blocking(plan).await.map_err(failed)?.map_err(failed)?;
        if let Some(doing) = self.doing(&drive.name) {
            let message = format!("the drive `{}` is not stopped: {doing}. Stop it, and swap again", drive.name);
            return Err(busy(message));
        }
        self.rewrite(&mut turn, edits).await.map(|()| drive)
    }

    /// What shows that a drive is not stopped.
    fn doing(&self, drive: &str) -> Option<&'static str> {
        self.read(|project, snapshot| {
            let exceeds = |port: &str, most: Signal| {
                let tag = project.design.find(&format!("{drive}.{port}"));
                tag.is_ok_and(|tag| tag.signal(&snapshot.values).saturating_abs() > most)
            };
            let signs = [
                ("running", Signal::ZERO, "it is running"),
                ("enable", Signal::ZERO, "it is enabled"),
                ("brake_release", Signal::ZERO, "its brake is open"),
                ("speed", AT_REST, "its shaft is turning"),
            ];
            signs.into_iter().find(|(port, most, _)| exceeds(port, *most)).map(|(.., sign)| sign)
        })
    }
}
