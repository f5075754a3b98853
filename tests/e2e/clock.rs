//! A step of the date, made for the controller's process alone by libfaketime.

use std::fs;
use std::time::{Instant, UNIX_EPOCH};

use tautline_api::{Alarms, Events, Shelve};

use crate::support::{Running, Scratch, wait_until};

const DAY_MS: i64 = 86_400_000;

#[test]
fn a_step_of_the_date_moves_the_times_of_events_and_no_timer() {
    let program = "timer TON [1; T#1h]\ntotal INTEGRATOR [1;]\nlevel ADJ [; 0 retain]";
    let here = Scratch::project(program, "alarm = [{ name = 'late', tag = 'line.total', delay = '1h' }]");
    let step_to = |days: i64| {
        here.write("next", format!("{days:+}d"));
        fs::rename(here.path("next"), here.path("offset")).unwrap();
    };
    step_to(0);
    let mut run = here.command("run . --state state");
    run.env("LD_PRELOAD", "/usr/$LIB/faketime/libfaketimeMT.so.1").env("FAKETIME_TIMESTAMP_FILE", here.path("offset"));
    run.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    let started = Instant::now();
    let _controller = Running::start(&mut run, &here.path("socket"));
    here.call(Shelve { alarm: "late".into(), seconds: 3600 }).unwrap();

    for days in [2, -400] {
        let before = here.get("line.timer.et");
        step_to(days);
        here.tautline(&format!("set line.level {days}")).ok();
        let event = here.call(Events { search: format!("level {days}"), ..Events::default() }).unwrap().events;
        let event = event.iter().find(|event| event.text.ends_with(&format!("to {days}"))).unwrap();
        let moved = event.time_ms as i64 - UNIX_EPOCH.elapsed().unwrap().as_millis() as i64;
        assert!((moved - days * DAY_MS).abs() < DAY_MS / 24, "the date has not moved: is faketime installed?");

        wait_until("the timer goes on", || here.get("line.timer.et") > before + 0.1);
        for tag in ["line.timer.et", "line.total"] {
            assert!(here.get(tag) < started.elapsed().as_secs_f64() + 0.02, "{tag}");
        }
        assert_eq!([here.get("line.timer"), here.get("alarm.late")], [0.0, 0.0]);
        assert!(here.call(Alarms {}).unwrap().alarms.iter().any(|alarm| alarm.shelved_until_ms.is_some()));
        let is_kept = |file| fs::read_to_string(here.path(file)).is_ok_and(|set| set.contains(&format!("\"{days}\"")));
        wait_until("the setting is retained", || is_kept("state/retained/a") || is_kept("state/retained/b"));
    }
}
