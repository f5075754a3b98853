//! MQTT against a real broker, Mosquitto, and metrics over HTTP.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Command, Stdio};

use rustix::process::Signal;
use serde_json::Value;
use tautline_api::{Client, Lines};

use crate::support::{Outcome, Running, Scratch, free_port, wait_until};

fn broker(here: &Scratch, port: u16, more: &str) -> Running {
    // Run by root it would otherwise become another user, who cannot read this folder.
    here.write("broker.conf", format!("user root\nlistener {port} 127.0.0.1\n{more}"));
    let mut command = Command::new("/usr/sbin/mosquitto");
    let broker =
        Running(command.args(["-c", "broker.conf"]).current_dir(here.path("")).stderr(Stdio::null()).spawn().unwrap());
    wait_until("the broker listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
    broker
}

fn tool(here: &Scratch, command: &str) -> String {
    let mut words = command.split(' ');
    Outcome::of(Command::new(words.next().unwrap()).args(words).current_dir(here.path(""))).ok()
}

/// The next message on a topic.
fn hear(here: &Scratch, port: u16, topic: &str) -> Value {
    serde_json::from_str(&tool(here, &format!("mosquitto_sub -h 127.0.0.1 -p {port} -C 1 -W 100 -t tautline/{topic}")))
        .unwrap()
}

fn project(name: &str, mqtt: &str) -> Scratch {
    let task = "[[task]]\nname = \"t\"\nperiod = \"10ms\"\nprograms = [\"line.fbd\"]";
    let manifest =
        format!("format = 1\nname = \"{name}\"\n{task}\n[mqtt]\nperiod = \"50ms\"\npublish = [\"line.*\"]\n{mqtt}");
    Scratch::with(&[("project.toml", &manifest), ("line.fbd", "speed ADJ [; 120.5 max=300]\nwidth ADJ [; 1]")])
}

#[test]
fn a_line_publishes_its_tags_and_another_follows_them_until_it_dies() {
    let (coater, port) = (project("coater", ""), free_port());
    let slitter = project(
        "slitter",
        "subscribe = [{ name = \"upstream\", project = \"coater\", tag = \"line.speed\", timeout = \"1s\" }]",
    );
    let _broker = broker(&coater, port, "allow_anonymous true");
    let run = format!(". --sim --state state --mqtt 127.0.0.1:{port}");
    let (first, _second) = (coater.run(&run), slitter.run(&run));

    let message = hear(&coater, port, "coater/line.speed");
    assert_eq!((&message["value"], &message["quality"]), (&120.5.into(), &"good".into()));
    assert!((message["time"].as_f64().unwrap() - std::time::UNIX_EPOCH.elapsed().unwrap().as_secs_f64()).abs() < 600.0);
    wait_until("the slitter follows", || slitter.tautline("get io.upstream io.upstream.ok").ok() == "120.5\n1\n");
    let mut client = Client::connect(&slitter.path("socket"), Client::TIMEOUT).unwrap();
    wait_until("it lists both lines", || {
        client.call(&Lines {}).unwrap().lines.iter().filter(|line| line.online && line.values.len() == 2).count() == 2
    });

    first.stop(Signal::KILL);
    wait_until("the last will is out", || hear(&coater, port, "coater/controller/status")["online"] == false);
    wait_until("the value has gone bad", || slitter.get("io.upstream.ok") == 0.0);
}

#[test]
fn only_writable_tags_are_written_and_never_from_a_kept_message() {
    let (here, port) = (project("coater", "writable = [\"line.speed\"]"), free_port());
    let _broker = broker(&here, port, "allow_anonymous true");
    let send =
        |args: &str| tool(&here, &format!("mosquitto_pub -h 127.0.0.1 -p {port} -q 1 -t tautline/coater/{args}"));
    send("line.speed/set -r -m 1");
    let _controller = here.run(&format!(". --state state --mqtt mqtt://127.0.0.1:{port}"));
    for _ in 0..3 {
        assert_eq!(hear(&here, port, "coater/line.speed")["value"], 120.5);
    }
    send("line.width/set -m 5");
    send("line.speed/set -m {\"value\":200}");
    wait_until("the write is taken", || here.get("line.speed") == 200.0);
    wait_until("it is in the audit trail", || here.tautline("history --events mqtt").ok().contains("to 200"));
    assert_eq!(here.get("line.width"), 1.0);
}

#[test]
fn an_alarm_is_published_when_it_changes() {
    let here =
        project("coater", "[[alarm]]\nname = \"fast\"\ntag = \"line.speed\"\nhigh = 200\nmessage = \"Too fast\"");
    let port = free_port();
    let _broker = broker(&here, port, "allow_anonymous true");
    let _controller = here.run(&format!(". --state state --mqtt 127.0.0.1:{port}"));
    assert_eq!(hear(&here, port, "coater/alarms/fast")["active"], false);
    here.tautline("set line.speed 250").ok();
    wait_until("the broker has it", || hear(&here, port, "coater/alarms/fast")["active"] == true);
}

#[test]
fn the_controller_runs_without_its_broker_and_finds_it_again() {
    let (here, port) = (project("coater", ""), free_port());
    let _controller = here.run(&format!(". --state state --mqtt 127.0.0.1:{port}"));
    for speed in [10, 20] {
        here.tautline(&format!("set line.speed {speed}")).ok();
        let _broker = broker(&here, port, "allow_anonymous true");
        assert_eq!(hear(&here, port, "coater/line.speed")["value"], speed, "nothing older was queued");
    }
}

#[test]
fn it_connects_with_tls_and_a_password() {
    let (here, port) =
        (project("coater", "username = \"line\"\npassword_file = \"secret\"\nca_file = \"ca.pem\""), free_port());
    let certify = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    tool(&here, &format!("{certify} -subj /CN=authority -keyout ca.key -out ca.pem"));
    let leaf = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    tool(
        &here,
        &format!("{certify} -subj /CN=broker -CA ca.pem -CAkey ca.key {leaf} -keyout broker.key -out broker.pem"),
    );
    tool(&here, "mosquitto_passwd -c -b passwords line taut");
    here.write("secret", "taut\n");
    let _broker = broker(&here, port, "password_file passwords\ncertfile broker.pem\nkeyfile broker.key");
    let _controller = here.run(&format!(". --state state --mqtt mqtts://127.0.0.1:{port}"));
    assert_eq!(hear(&here, port, "coater/line.width --cafile ca.pem -u line -P taut")["value"], 1);
}

#[test]
fn metrics_count_the_scans() {
    let (here, port) = (project("coater", ""), free_port());
    let _controller = here.run(&format!(". --state state --metrics 127.0.0.1:{port}"));
    wait_until("ten scans show", || {
        let (mut stream, mut reply) = (TcpStream::connect(("127.0.0.1", port)).unwrap(), String::new());
        stream.write_all(b"GET /metrics HTTP/1.1\r\nHost: line\r\n\r\n").unwrap();
        stream.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.1 200") && reply.ends_with("# EOF\n"), "{reply}");
        let count =
            reply.lines().find_map(|line| line.strip_prefix("tautline_scans_total{project=\"coater\",task=\"t\"} "));
        count.unwrap().parse::<u64>().unwrap() >= 10
    });
}

#[test]
fn refused_writes_of_links_are_events_and_repeated_ones_leave_the_trail_alone() {
    let register = |tag: &str, address: u8, writable: bool| {
        format!("[[register]]\ntag = 'line.{tag}'\ntable = 'holding'\naddress = {address}\nwritable = {writable}\n")
    };
    let here = project(
        "coater",
        &format!("writable = ['line.speed']\n{}{}", register("speed", 0, true), register("width", 1, false)),
    );
    let (port, modbus) = (free_port(), free_port());
    let _broker = broker(&here, port, "allow_anonymous true");
    let _controller = here.run(&format!(". --state state --mqtt 127.0.0.1:{port} --modbus 127.0.0.1:{modbus}"));
    tool(&here, &format!("mosquitto_sub -h 127.0.0.1 -p {port} -C 1 -W 100 -t tautline/coater/line.speed"));
    for (address, value, is_taken) in [(0, 100, true), (0, 100, true), (0, 999, false), (1, 5, false), (7, 5, false)] {
        let outcome = crate::modbus::mbpoll(&format!("-p {modbus} -t 4 -r {address} 127.0.0.1 {value}"));
        assert_eq!(outcome.status == Some(0), is_taken);
    }
    here.tautline("set line.speed 100").ok();
    for (tag, value) in [("speed", "100"), ("speed", "999"), ("speed", "fast"), ("width", "5")] {
        tool(&here, &format!("mosquitto_pub -h 127.0.0.1 -p {port} -q 1 -t tautline/coater/line.{tag}/set -m {value}"));
    }
    let count = |words: &str| {
        here.call(tautline_api::Events { search: words.into(), ..Default::default() }).unwrap().events.len()
    };
    wait_until("the last refusal is there", || count("refused mqtt") == 3);
    assert_eq!(count("refused modbus"), 3);
    let events = here.call(tautline_api::Events::default()).unwrap().events;
    let settings: Vec<&str> = events.iter().filter(|event| event.kind == "set").map(|event| &*event.text).collect();
    assert_eq!(settings, ["from 120.5 to 100"]);
}
