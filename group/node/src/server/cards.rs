//! The requests about cards: what they carry, and forces.

use tautline_api::{CardList, Force, Forced, Refusal, TagValue};

use super::node::Node;
use crate::base::bad_value;
use crate::project::Project;
use crate::scan::{Command, Snapshot};

impl Node {
    pub fn cards(&self) -> CardList {
        self.read(|project, snapshot| {
            let value = |at: usize| snapshot.values.signal(project.io.channels(&project.design)[at].image);
            project.io.describe(|at| (value(at), snapshot.channels[at]))
        })
    }

    pub async fn force(&self, Force { channel, value }: Force) -> Result<Forced, Refusal> {
        let mut turn = self.turn().await;
        let project = self.project();
        let forces = match (channel, value) {
            (Some(name), value) => {
                let at = project.io.find(&name)?;
                vec![(at, value.map(|value| project.io.admit(at, &value.0)).transpose()?)]
            }
            (None, None) => (0..project.io.layout.channels().len()).map(|at| (at, None)).collect(),
            (None, Some(_)) => return Err(bad_value("name the channel to force")),
        };
        turn.send(Command::Force(forces.into())).await?;
        Ok(Forced { forces: self.read(forces_in_effect) })
    }
}

pub(super) fn forces_in_effect(project: &Project, snapshot: &Snapshot) -> Vec<TagValue> {
    let channels = project.io.layout.channels().zip(&snapshot.channels);
    channels
        .filter_map(|((config, _), state)| Some(TagValue::new(format!("io.{}", config.name), state.force?)))
        .collect()
}
