//! What is known of the other lines on the broker, in bounded memory.

use std::collections::{BTreeMap, BTreeSet};

use tautline_api::{Line, TagValue};

const MOST_LINES: usize = 256;
/// The most tags, and the most alarms, of one line.
const MOST_NAMES: usize = 256;
const LONGEST_TOPIC: usize = 256;

#[derive(Default)]
struct KnownLine {
    online: bool,
    alarms: BTreeSet<String>,
    values: BTreeMap<String, String>,
}

#[derive(Default)]
pub(super) struct Directory(BTreeMap<String, KnownLine>);

impl Directory {
    pub fn receive(&mut self, topic: &str, payload: &[u8]) {
        let Some((project, rest)) = topic.strip_prefix("tautline/").and_then(|topic| topic.split_once('/')) else {
            return;
        };
        if topic.len() > LONGEST_TOPIC || (self.0.len() >= MOST_LINES && !self.0.contains_key(project)) {
            return;
        }
        let line = self.0.entry(project.into()).or_default();
        let says = |key: &str| serde_json::from_slice::<serde_json::Value>(payload).is_ok_and(|json| json[key] == true);
        match rest.split_once('/') {
            _ if rest == super::STATUS => line.online = says("online"),
            Some((super::ALARMS, name)) if !says("active") => drop(line.alarms.remove(name)),
            Some((super::ALARMS, name)) if line.alarms.len() < MOST_NAMES => drop(line.alarms.insert(name.into())),
            Some(_) => {}
            None => {
                line.values.remove(rest);
                let value = super::good_value(payload).filter(|_| line.values.len() < MOST_NAMES);
                line.values.extend(value.map(|value| (rest.into(), value.to_string())));
            }
        }
    }

    pub fn lines(&self) -> Vec<Line> {
        let line = |(project, known): (&String, &KnownLine)| Line {
            project: project.clone(),
            online: known.online,
            alarms: known.alarms.iter().cloned().collect(),
            values: known.values.iter().map(|(tag, value)| TagValue::new(tag, value)).collect(),
        };
        self.0.iter().map(line).collect()
    }
}
