//! Alarms: their timing in simulation, and what an operator does with them in a running controller.

use rustix::process::Signal;
use tautline_api::{Acknowledge, Alarm, Alarms, Decimal, Events, SetLimits, Shelve};

use crate::support::{Scratch, Trace, wait_until};

const PROGRAM: &str = "
tension ADJ [; value=200]  ! Web tension
running SW [; value=1]
broken  SW [;]
horn    = alarm.unacknowledged > 0
";

const ALARMS: &str = r#"
# What the film can take.
[[alarm]]
name = "slack"
tag = "line.tension"
low = 100  # N
high = 300
deadband = 10
when = "line.running"

[[alarm]]
name = "torn"
tag = "line.broken"
priority = "high"
message = "The web has broken"
"#;

/// Simulates a second, with settings as `--set` takes them.
fn trace(here: &Scratch, tags: &str, settings: &str) -> Trace {
    let settings: String = settings.split_whitespace().map(|setting| format!(" --set line.{setting}")).collect();
    here.tautline(&format!("sim . --for 1s --trace {tags}{settings}")).trace()
}

/// The times at which a column differs from the row before, or at first from 0.
fn edges(trace: &Trace, tag: &str) -> Vec<f64> {
    let mut last = 0.0;
    let rows = trace.column("time").into_iter().zip(trace.column(tag));
    rows.filter(|(_, value)| std::mem::replace(&mut last, *value) != *value).map(|(time, _)| time).collect()
}

fn alarm(here: &Scratch, name: &str) -> Alarm {
    here.call(Alarms {}).unwrap().alarms.into_iter().find(|alarm| alarm.name == name).unwrap()
}

fn acknowledge(here: &Scratch, name: &str) {
    here.call(Acknowledge { alarms: vec![name.into()] }).unwrap();
}

#[test]
fn a_limit_raises_beyond_it_and_clears_a_dead_band_within_it() {
    let here = Scratch::project(PROGRAM, ALARMS);
    let high = "tension=300@100ms tension=300.001@200ms tension=290.001@300ms tension=290@400ms";
    let low = "tension=100@500ms tension=99@600ms tension=109@700ms tension=110@800ms tension=101@900ms";
    let trace = trace(&here, "alarm.slack,alarm.slack.unacknowledged,line.horn", &format!("{high} {low}"));
    assert_eq!(edges(&trace, "alarm.slack"), [0.2, 0.4, 0.6, 0.8]);
    assert_eq!(edges(&trace, "alarm.slack.unacknowledged"), [0.2]);
    assert_eq!(edges(&trace, "line.horn"), [0.21]);
}

#[test]
fn a_cause_must_outlast_the_delay_without_a_break() {
    let here = Scratch::project(PROGRAM, &ALARMS.replace("deadband = 10", "delay = '200ms'"));
    let trace = trace(
        &here,
        "alarm.slack",
        "tension=0@100ms tension=200@300ms tension=0@310ms running=0@700ms running=1@750ms",
    );
    assert_eq!(edges(&trace, "alarm.slack"), [0.51, 0.7, 0.95]);
}

#[test]
fn one_scan_of_a_fast_task_raises_an_alarm() {
    let manifest = "format = 1
        alarm = [{ name = 'spike', tag = 'fast.count', equals = 123 }]
        task = [{ name = 'a', period = '100ms', programs = ['line.fbd'] }, { name = 'b', period = '1ms', programs = ['fast.fbd'] }]";
    let here = Scratch::with(&[("project.toml", manifest), ("line.fbd", PROGRAM), ("fast.fbd", "count = count + 1")]);
    let trace = here.tautline("sim . --for 1s --every 1ms --trace alarm.spike,alarm.unacknowledged").trace();
    assert_eq!(edges(&trace, "alarm.spike"), [0.122, 0.123]);
    assert_eq!(edges(&trace, "alarm.unacknowledged"), [0.122]);
}

#[test]
fn first_out_marks_the_first_of_the_highest_priority() {
    let tags = "alarm.slack.first_out,alarm.torn.first_out";
    let here = Scratch::project(PROGRAM, ALARMS);
    let warned = trace(&here, tags, "tension=400@100ms broken=1@200ms");
    assert_eq!(
        (edges(&warned, "alarm.slack.first_out"), edges(&warned, "alarm.torn.first_out")),
        (vec![0.1, 0.2], vec![0.2])
    );

    let here = Scratch::project(PROGRAM, &ALARMS.replace("priority = \"high\"", ""));
    let equal = trace(&here, tags, "broken=1@100ms tension=0@110ms broken=0@200ms");
    assert_eq!((edges(&equal, "alarm.slack.first_out"), edges(&equal, "alarm.torn.first_out")), (vec![], vec![0.1]));
}

#[test]
fn a_wrong_alarm_is_refused_at_its_line_with_the_cure() {
    let cases = [
        ("tag = 'line.tensoin'", "did you mean `line.tension`?"),
        ("tag = 'line.tension'\nhihg = 5", "did you mean `high`?"),
        ("tag = 'line.tension'\nlow = 5\nhigh = 5", "must be above"),
        ("tag = 'line.tension'\nlow = 0\nhigh = 5\ndeadband = 3", "could never clear"),
        ("tag = 'line.tension'\nhigh = nan", "not a finite number"),
        ("tag = 'line.tension'\nhigh = 1e12", "outside the range of signals"),
        ("tag = 'line.tension'\nhigh = 1\nequals = 1", "not both"),
        ("tag = 'line.tension'\npriority = 'urgent'", "low, medium, high"),
        ("tag = 'line.tension'\ndelay = 2", "needs a unit"),
        ("tag = 'line.tension'\nname = 'Disk'", "is taken"),
        ("tag = 'line.tension'\nname = 'web break'", "`message`"),
        ("tag = 'plant.tension'", "cannot see"),
        ("high = 5", "`tag` is missing"),
    ];
    for (lines, cure) in cases {
        let line = format!("project.toml:{}:", 4 + lines.lines().count() - usize::from(!lines.starts_with("tag")));
        Scratch::project(PROGRAM, &format!("\n[[alarm]]\n{lines}")).tautline("check .").refused(&[&line, cure]);
    }
}

#[test]
fn an_alarm_stands_until_it_is_both_gone_and_acknowledged() {
    let here = Scratch::project(PROGRAM, ALARMS);
    let _controller = here.run(".");
    let state =
        || Some(alarm(&here, "slack")).map(|alarm| [alarm.active, alarm.unacknowledged, alarm.first_out]).unwrap();
    here.tautline("set line.tension 350").ok();
    assert_eq!(state(), [true, true, true]);
    acknowledge(&here, "SLACK");
    assert_eq!(state(), [true, false, true]);
    here.tautline("set line.tension 200").ok();
    assert_eq!(state(), [false, false, false]);

    let events = here.call(Events { search: "slack".into(), ..Events::default() }).unwrap().events;
    let raised = events.iter().find(|event| event.kind == "raised").unwrap();
    assert_eq!(raised.text, "Web tension is outside its limits (medium, at 350, first out)");
    assert!(raised.time_ms.abs_diff(alarm(&here, "slack").raised_ms.unwrap()) < 1000);
    assert_eq!(events.len(), 3, "{events:?}");
    let refusal = here.call(Acknowledge { alarms: vec!["slak".into()] }).unwrap_err();
    assert!(refusal.message.contains("did you mean `slack`?"), "{refusal}");
}

#[test]
fn a_shelved_alarm_is_silent_until_its_time_is_up() {
    let here = Scratch::project(PROGRAM, ALARMS);
    let _controller = here.run(".");
    let shelve = |seconds| here.call(Shelve { alarm: "torn".into(), seconds });
    shelve(3600).unwrap();
    here.tautline("set line.broken 1").ok();
    assert_eq!(here.tautline("get alarm.torn alarm.torn.shelved alarm.torn.unacknowledged").ok(), "1\n1\n0\n");
    shelve(1).unwrap();
    wait_until("it is back", || alarm(&here, "torn").unacknowledged);
    assert_eq!(alarm(&here, "torn").shelved_until_ms, None);
    assert!(shelve(24 * 3600 + 1).unwrap_err().message.contains("24 hours"));
}

#[test]
fn new_limits_hold_at_once_and_in_the_file_and_disturb_no_other_alarm() {
    let here = Scratch::project(PROGRAM, ALARMS);
    let (_controller, before) = (here.run("."), here.read("project.toml"));
    let limit = |tag: &str, limits: [Option<&str>; 2]| {
        let [low, high] = limits.map(|limit| limit.map(|limit| Decimal(limit.into())));
        here.call(SetLimits { tag: tag.into(), low, high })
    };
    here.tautline("set line.broken 1").ok();
    acknowledge(&here, "torn");

    limit("line.tension", [Some("250.5"), Some("300")]).unwrap();
    assert_eq!(here.read("project.toml"), before.replace("low = 100", "low = 250.5"));
    assert!(alarm(&here, "slack").active);
    assert!(limit("line.tension", [Some("400"), Some("300")]).unwrap_err().message.contains("must be above"));
    assert_eq!(alarm(&here, "slack").low, Some(Decimal("250.5".into())));

    limit("line.running", [None, Some("0.5")]).unwrap();
    assert!(alarm(&here, "line.running").active);
    limit("line.tension", [None, None]).unwrap();
    assert!(!here.read("project.toml").contains("slack"));
    assert_eq!(here.tautline("get alarm.torn alarm.torn.unacknowledged").ok(), "1\n0\n");
    assert_eq!(here.call(Events { search: "raised torn".into(), ..Events::default() }).unwrap().events.len(), 1);
}

#[test]
fn a_coded_alarm_keeps_the_words_for_the_value_that_raised_it() {
    let program = "cause ADJ [; value=0]  ! First fault: 0 none, 11 web break, 21 cell failed";
    let here = Scratch::project(program, "alarm = [{ tag = 'line.cause' }]");
    let _controller = here.run(".");
    here.tautline("set line.cause 21").ok();
    here.tautline("set line.cause 0").ok();
    assert_eq!(alarm(&here, "line.cause").message, "First fault: cell failed");
}

#[test]
fn missed_scans_raise_an_alarm() {
    let here = Scratch::with(&[("line.fbd", "on SW [;]")]);
    let controller = here.run("line.fbd");
    controller.signal(Signal::STOP);
    std::thread::sleep(std::time::Duration::from_millis(100));
    controller.signal(Signal::CONT);
    wait_until("the alarm is raised", || alarm(&here, "overrun").unacknowledged);
}
