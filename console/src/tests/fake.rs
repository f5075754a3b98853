//! A controller that scans nothing: a table of tags behind the real protocol, on a socket of its own.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::sync::{Arc, Mutex};

use tautline_api::*;

/// 2024-03-01 12:00:00 UTC.
pub const START_MS: u64 = 1_709_294_400_000;
pub const PROGRAM: &str =
    "! The oven.\nsmooth FILTER [temperature; tau=2]\npid PID [smooth temperature_ref; kp=2]  ! tuned\n";

#[derive(Default)]
pub struct Fake {
    pub tags: Vec<(TagInfo, String)>,
    pub files: Vec<TextFile>,
    pub alarms: Vec<Alarm>,
    pub recipes: Vec<Recipe>,
    pub standby: Option<StandbyStatus>,
    pub role: Role,
    pub time_ns: u64,
    pub revision: u64,
    /// If true, it drops every connection.
    pub dead: bool,
    /// Each request that would change something, as it came.
    pub changes: Vec<serde_json::Value>,
}

impl Fake {
    pub fn slitter() -> Self {
        let mut fake = Self { role: Role::Engineer, ..Self::default() };
        for (name, kind, value, description) in [
            ("line.start", Kind::Button, "0", "Run the line"),
            ("line.stop", Kind::Button, "0", "Ramp to rest"),
            ("line.reset", Kind::Button, "0", "Clear a fault"),
            ("line.jog", Kind::Switch, "0", "Move slowly"),
            ("line.manual", Kind::Switch, "0", ""),
            ("line.tune", Kind::Switch, "0", ""),
            ("line.tension_ref", Kind::Setpoint, "200", "Tension wanted (N)"),
            ("line.temperature_ref", Kind::Setpoint, "80", "Temperature wanted (°C)"),
            ("line.tension", Kind::Output, "198.75", "Measured tension (N)"),
            ("line.temperature", Kind::Output, "79.5", "Oven temperature (°C)"),
            ("line.speed", Kind::Output, "120", "Line speed (m/min)"),
            ("line.diameter", Kind::Output, "0.9", "Diameter (m)"),
            ("line.position", Kind::Output, "0.4", ""),
            ("line.state", Kind::Output, "1", "State: 0 stopped, 1 running"),
            ("line.permit_guard", Kind::Output, "1", "The guard is shut"),
            ("line.tuning", Kind::Output, "0", ""),
            ("line.smooth", Kind::Output, "79.4", ""),
            ("line.pid", Kind::Output, "42.5", "Heater power (%)"),
            ("line.pid.kp", Kind::Parameter, "2", "Gain"),
            ("line.pid.ti", Kind::Parameter, "30", "Integral time (s)"),
            ("line.pid.td", Kind::Parameter, "0", "Derivative time (s)"),
            ("io.cell", Kind::Channel, "198.75", "Load cell (N)"),
            ("io.forces", Kind::Channel, "0", ""),
            ("io.cell.ok", Kind::Channel, "0", ""),
        ] {
            fake.add(name, kind, value, description);
        }
        for (drive, speed, torque, limit) in [("m1", "52.36", "-30.5", "0"), ("m2", "157.08", "4.25", "1")] {
            let ports = [
                ("speed", speed),
                ("speed_ref", speed),
                ("torque", torque),
                ("ready", "1"),
                ("running", "1"),
                ("fault", "0"),
            ];
            for (port, value) in ports {
                fake.add(&format!("{drive}.{port}"), Kind::Output, value, "");
            }
            fake.add(&format!("{drive}.limit"), Kind::Output, limit, "Active limit: 0 none, 1 voltage");
        }
        let files = [
            ("machine.page", include_str!("machine.page")),
            ("process.page", include_str!("process.page")),
            ("line.fbd", PROGRAM),
        ];
        fake.files = files.map(|(name, text)| TextFile { name: name.into(), text: text.into() }).into();
        let limit = |limit: &str| Some(Decimal(limit.into()));
        let alarm = |name: &str, tag: &str, message: &str| Alarm {
            name: name.into(),
            tag: tag.into(),
            message: message.into(),
            ..Alarm::default()
        };
        fake.alarms = vec![
            Alarm {
                low: limit("100"),
                high: limit("400"),
                priority: Priority::High,
                ..alarm("tension", "line.tension", "Tension out of limits")
            },
            Alarm { high: limit("120"), ..alarm("oven", "line.temperature", "Oven too hot") },
        ];
        let values = vec![TagValue::new("line.tension_ref", 350), TagValue::new("line.temperature_ref", 80)];
        fake.recipes = vec![Recipe { name: "thick".into(), description: "For 75 um film".into(), values }];
        fake
    }

    pub fn add(&mut self, name: &str, kind: Kind, value: &str, description: &str) {
        let limit = |limit: &str| (kind == Kind::Setpoint).then(|| Decimal(limit.into()));
        let settable = !matches!(kind, Kind::Output | Kind::Channel);
        let name = name.into();
        let description = description.into();
        let info =
            TagInfo { name, kind, description, min: limit("50"), max: limit("500"), settable, ..TagInfo::default() };
        self.tags.push((info, value.into()));
    }

    pub fn tag(&mut self, name: &str) -> Option<&mut (TagInfo, String)> {
        self.tags.iter_mut().find(|(info, _)| info.name.eq_ignore_ascii_case(name))
    }

    pub fn file(&self, name: &str) -> Option<&TextFile> {
        self.files.iter().find(|file| file.name == name)
    }

    pub fn serve(self, socket: &Path) -> Arc<Mutex<Self>> {
        let listener = UnixListener::bind(socket).unwrap();
        let fake = Arc::new(Mutex::new(self));
        let shared = Arc::clone(&fake);
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let fake = Arc::clone(&shared);
                let lines = BufReader::new(stream.try_clone().unwrap()).lines();
                std::thread::spawn(move || {
                    let replies = lines.map_while(|line| fake.lock().unwrap().answer(&line.ok()?));
                    for reply in replies {
                        stream.write_all(&reply).unwrap();
                    }
                });
            }
        });
        fake
    }

    fn answer(&mut self, line: &str) -> Option<Vec<u8>> {
        let request = Incoming::parse(line.as_bytes()).ok().filter(|_| !self.dead)?;
        if [
            Set::NAME,
            Acknowledge::NAME,
            Shelve::NAME,
            SetLimits::NAME,
            SaveFile::NAME,
            SaveRecipe::NAME,
            SwitchOver::NAME,
        ]
        .contains(&request.name())
        {
            self.changes.push(serde_json::from_str(line).unwrap());
        }
        Some(match request.name() {
            GetStatus::NAME if self.standby.is_some() => {
                reply_line(Ok(Status { standby: self.standby.clone(), ..Status::default() }))
            }
            SwitchOver::NAME => reply_line(Ok(Done::default())),
            Hello::NAME => reply_line(Ok(self.welcome())),
            List::NAME => request.answer(|list: List| Ok(list.select(self.tags.iter().map(|tag| tag.0.clone())))),
            Describe::NAME => request.answer(|Describe { tags }| {
                Ok(Descriptions { tags: tags.iter().map(|name| Some(self.tag(name)?.0.clone())).collect() })
            }),
            Get::NAME => request.answer(|Get { tags }| {
                let values = tags.iter().map(|name| Some(Decimal(self.tag(name)?.1.clone()))).collect();
                Ok(Values { time_ns: self.time_ns, revision: self.revision, values, ..Values::default() })
            }),
            Set::NAME => request.answer(|set| self.set(set)),
            Pages::NAME => reply_line(Ok(PageFiles {
                pages: self.files.iter().filter(|f| f.name.ends_with(".page")).cloned().collect(),
            })),
            ReadFile::NAME => request.answer(|ReadFile { name }| Ok(self.file(&name).unwrap().clone())),
            SaveFile::NAME => request.answer(|save| self.save(save)),
            Alarms::NAME => reply_line(Ok(AlarmList { alarms: self.alarms.clone() })),
            Recipes::NAME => reply_line(Ok(RecipeList { recipes: self.recipes.clone() })),
            Acknowledge::NAME | Shelve::NAME | SetLimits::NAME | SaveRecipe::NAME => reply_line(Ok(Done::default())),
            name => fixed_reply(name, &request).map_or_else(|| request.unknown().line(), |reply| reply_line(Ok(reply))),
        })
    }

    fn welcome(&self) -> Welcome {
        let drive = |name: &str| DriveInfo { name: name.into(), config: "induction".into(), motor: "im-2kw".into() };
        let drives = ["m1", "m2"].map(drive).into();
        Welcome {
            protocol: PROTOCOL,
            project: "slitter".into(),
            simulated: true,
            role: self.role,
            drives,
            ..Welcome::default()
        }
    }

    /// It rounds to three decimals, so that what it takes can differ from what was typed.
    fn set(&mut self, Set { mut values }: Set) -> Result<Taken, Refusal> {
        for TagValue { tag, value } in &mut values {
            value.0 = ((value.to_f64().unwrap() * 1e3).round() / 1e3).to_string();
            self.tag(tag).unwrap().1.clone_from(&value.0);
        }
        Ok(Taken { time_ns: self.time_ns, values })
    }

    fn save(&mut self, SaveFile { name, text, base }: SaveFile) -> Result<Done, Refusal> {
        if self.file(&name).map(|file| &file.text) != base.as_ref() {
            return Err(Refusal::new(Reason::Failed, format!("{name} was changed by someone else")));
        }
        match self.files.iter_mut().find(|file| file.name == name) {
            Some(file) => file.text = text,
            None => self.files.push(TextFile { name, text }),
        }
        self.revision += 1;
        Ok(Done::default())
    }
}

/// The replies that never change.
fn fixed_reply(name: &str, request: &Incoming) -> Option<serde_json::Value> {
    use serde_json::json;
    let pin = |name: &str, tag: &str| json!({"name": name, "tag": format!("line.{tag}")});
    Some(match name {
        GetStatus::NAME => json!({
            "state": "running", "role": "single", "time_ns": 9e12 as u64, "realtime": true,
            "tasks": [{"name": "line", "period_ns": 10_000_000, "overruns": 2,
                "exec_ns": {"p50": 41_000, "p99": 90_500, "max": 1_200_000}, "late_ns": {"p99": 55_000, "max": 800_000}}],
            "saturations": [{"block": "line.pid", "count": 17}],
        }),
        Events::NAME => json!({"events": [
            {"time_ms": START_MS - 5000, "kind": "set", "subject": "line.tension_ref", "text": "180 to 200", "user": "operator"},
            {"time_ms": START_MS - 90_000, "kind": "raised", "subject": "oven", "text": "Oven too hot"},
        ]}),
        // One spike of a single scan, half a minute ago.
        History::NAME if request.body::<History>().ok()?.tag == "line.tension" => {
            let sample =
                |n: u64| json!({"time_ms": START_MS - n * 1000, "min": 199, "max": if n == 30 { 333 } else { 201 }});
            json!({"samples": (0..50).rev().map(sample).collect::<Vec<_>>()})
        }
        Captures::NAME => {
            json!({"captures": [{"id": 7, "time_ms": START_MS - 90_000, "trigger": "line.state", "tags": ["line.tension"]}]})
        }
        GetCapture::NAME => json!({
            "tags": ["line.tension"],
            "times_ns": (-50..=50).map(|n| n * 10_000_000i64).collect::<Vec<_>>(),
            "values": [(-50..=50).map(|n| if n < 0 { 250 + n } else { 0 }).collect::<Vec<_>>()],
        }),
        Lines::NAME => json!({"broker": "broker:1883", "connected": true, "lines": [
            {"project": "slitter", "online": true},
            {"project": "coater", "alarms": ["web_break"], "values": [{"tag": "line.speed", "value": "12.50001"}]},
        ]}),
        Cards::NAME => {
            json!({"cards": [{"name": "cells", "chip": "ads8688", "bus": "spi0", "channels": [{"tag": "io.cell", "pin": "0", "raw": 13025, "unit": "N", "quality": "broken wire"}]}]})
        }
        GetDiagram::NAME if request.body::<GetDiagram>().ok()?.path.is_empty() => {
            json!({"blocks": [{"name": "line", "type": "program", "opens": true}]})
        }
        GetDiagram::NAME => json!({"file": "line.fbd", "blocks": [
            {"name": "line.smooth", "type": "FILTER", "line": 2,
                "inputs": [pin("in", "temperature"), {"name": "track", "text": "0"}], "outputs": [pin("out", "smooth")]},
            {"name": "line.pid", "type": "PID", "line": 3, "inputs": [pin("pv", "smooth"), pin("sp", "temperature_ref")],
                "outputs": [pin("out", "pid")], "parameters": [pin("kp", "pid.kp")]},
        ]}),
        _ => return None,
    })
}
