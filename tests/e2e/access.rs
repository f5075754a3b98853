//! Roles, tried as other users than the controller's. Only root can be another user, so under any other these are skipped.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use rustix::process::{Gid, Uid, geteuid};
use rustix::thread::{set_thread_groups, set_thread_res_gid, set_thread_res_uid};
use serde_json::{Value, json};

use crate::support::{Running, Scratch};

const PROGRAM: &str = "
speed   ADJ [; value=40]
station AMS [speed;]
scaled  MUL [speed 1; k=2]
";

/// Numbers that stand for a user and groups which need no account.
const USER: u32 = 64_000;
const VIEWERS: u32 = 64_001;
const OPERATORS: u32 = 64_002;
const ENGINEERS: u32 = 64_003;

const ACCESS: &str = "
recipes = ['thin.toml']
[access]
viewers = ['64001']
operators = ['64002']
engineers = ['64003']
";

fn start() -> Option<(Scratch, Running)> {
    if !geteuid().is_root() {
        eprintln!("skipped: it needs root, to connect as other users");
        return None;
    }
    let here = Scratch::project(PROGRAM, ACCESS);
    here.write("thin.toml", "format = 1\n[set]\n'line.scaled.k' = 3");
    fs::set_permissions(here.path(""), Permissions::from_mode(0o755)).unwrap();
    let controller = here.run(".");
    Some((here, controller))
}

struct Visitor(BufReader<UnixStream>);

impl Visitor {
    /// Connects from a thread that has given up root, and has `group` beside its main one.
    fn of(group: u32, here: &Scratch) -> std::io::Result<Self> {
        let socket = here.path("socket");
        let connect = move || {
            let (uid, gid) = (Uid::from_raw(USER), Gid::from_raw(USER));
            set_thread_groups(&[Gid::from_raw(group)])?;
            set_thread_res_gid(gid, gid, gid)?;
            set_thread_res_uid(uid, uid, uid)?;
            UnixStream::connect(socket)
        };
        std::thread::spawn(connect).join().unwrap().map(|stream| Self(BufReader::new(stream)))
    }

    fn ask(&mut self, request: &Value) -> Value {
        writeln!(self.0.get_mut(), "{request}").unwrap();
        let mut reply = String::new();
        self.0.read_line(&mut reply).unwrap();
        serde_json::from_str(&reply).unwrap()
    }

    fn may(&mut self, request: &Value) -> bool {
        self.ask(request)["error"]["reason"] != "forbidden"
    }
}

fn set(tag: &str, value: &str) -> Value {
    json!({ "request": "set", "values": [{ "tag": tag, "value": value }] })
}

#[test]
fn each_request_takes_its_role_and_an_unlisted_one_takes_an_engineer() {
    let Some((here, _controller)) = start() else { return };
    let named = |name: &str| json!({ "request": name });
    let recipe = |tag: &str| json!({ "request": "save_recipe", "recipe": { "name": "new", "values": [{ "tag": tag, "value": "9" }] } });
    let reading = ["hello", "status", "list", "get", "pages", "alarms", "events", "history", "diagram"].map(named);
    let operating = [
        set("line.speed", "50"),
        set("line.station.manual", "1"),
        set("line.station.value", "7"),
        set("line.scaled.k", "3.0"),
        recipe("line.speed"),
        named("acknowledge"),
        named("shelve"),
    ];
    let mut engineering = ["load", "save", "save_file", "read_file", "set_limits", "yet_to_come"].map(named).to_vec();
    engineering.extend([
        set("line.scaled.k", "4"),
        set("line.scaled.p1", "4"),
        set("line.speed.max", "60"),
        recipe("line.scaled.k"),
    ]);

    for (rank, group) in [USER, VIEWERS, OPERATORS, ENGINEERS].into_iter().enumerate() {
        let mut visitor = Visitor::of(group, &here).unwrap();
        for (least, requests) in (1..).zip([&reading[..], &operating, &engineering]) {
            requests.iter().for_each(|request| assert_eq!(visitor.may(request), rank >= least, "{group}: {request}"));
        }
        let expected = [(40.0, 2.0), (40.0, 2.0), (50.0, 3.0), (50.0, 4.0)][rank];
        assert_eq!((here.get("line.speed"), here.get("line.scaled.k")), expected);
    }
    assert!(here.tautline("history --events line.speed").ok().contains(",set,line.speed,from 40 to 50,uid 64000\n"));
}

#[test]
fn a_console_is_told_its_role_and_what_that_may_set() {
    let Some((here, _controller)) = start() else { return };
    let mut operator = Visitor::of(OPERATORS, &here).unwrap();
    assert_eq!(operator.ask(&json!({ "request": "hello" }))["ok"]["role"], "operator");
    let tags = &operator.ask(&json!({ "request": "describe", "tags": ["line.speed", "line.scaled.k"] }))["ok"]["tags"];
    assert_eq!([&tags[0]["settable"], &tags[1]["settable"]], [true, false]);
}

#[test]
fn a_role_that_is_taken_away_ends_at_once_and_a_crowd_of_viewers_keeps_no_operator_out() {
    let Some((here, _controller)) = start() else { return };
    let _crowd: Vec<Visitor> = (0..70).map(|_| Visitor::of(VIEWERS, &here).unwrap()).collect();
    let mut operator = Visitor::of(OPERATORS, &here).unwrap();
    assert!(operator.ask(&set("line.speed", "50"))["ok"].is_object());

    here.write("project.toml", here.read("project.toml").split("[access]").next().unwrap());
    here.tautline("load .").ok();
    assert!(!operator.may(&set("line.speed", "60")));
    assert!(Visitor::of(OPERATORS, &here).is_err());
}

#[test]
fn an_operator_cannot_drop_or_change_what_an_engineer_put_in_a_recipe() {
    let Some((here, _controller)) = start() else { return };
    let recipe = |name: &str, values: &[(&str, &str)]| {
        let values: Vec<Value> = values.iter().map(|(tag, value)| json!({ "tag": tag, "value": value })).collect();
        json!({ "request": "save_recipe", "recipe": { "name": name, "values": values } })
    };
    assert!(Visitor::of(ENGINEERS, &here).unwrap().may(&recipe("thick", &[("line.scaled.k", "5")])));
    let mut operator = Visitor::of(OPERATORS, &here).unwrap();
    assert!(!operator.may(&recipe("THIN", &[("line.speed", "9")])));
    assert!(!operator.may(&recipe("thin", &[("line.scaled.k", "5")])));
    assert!(operator.ask(&recipe("thin", &[("line.speed", "9"), ("line.scaled.k", "3.0")]))["ok"].is_object());
    assert!(here.read("thin.toml").contains("line.scaled.k") && here.read("thin.toml").contains("line.speed"));
}

#[test]
fn an_operator_cannot_change_an_engineers_value_by_listing_its_tag_twice() {
    let Some((here, _controller)) = start() else { return };
    let recipe = |name: &str, values: &[&str]| {
        let values: Vec<Value> = values.iter().map(|it| json!({ "tag": "line.scaled.k", "value": it })).collect();
        json!({ "request": "save_recipe", "recipe": { "name": name, "values": values } })
    };
    assert!(Visitor::of(ENGINEERS, &here).unwrap().may(&recipe("thick", &["5"])));
    let mut operator = Visitor::of(OPERATORS, &here).unwrap();
    assert!(!operator.may(&recipe("thin", &["3", "5"])) && !operator.may(&recipe("thin", &["5", "3"])));
    assert!(here.read("thin.toml").ends_with("= 3"));
}
