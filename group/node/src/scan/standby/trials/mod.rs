//! The protocol in virtual time: one fault at a time here, and many at once in `schedules`.

mod rig;
mod schedules;

use std::sync::LazyLock;

use tautline_api::{Control, Standing};

use self::rig::{CYCLE, Network, Rig, USUAL, Versions};
use crate::base::Signal;
use crate::config::{Fault, Start};
use crate::project::IO_NODE;
use crate::scan::{Controller, Request, SimulatedPair, alarms};

type Injection<'a> = &'a dyn Fn(&mut Rig);

/// A pair whose loop is on its way to its setpoint.
fn running(versions: &'static Versions) -> Rig {
    let mut rig = Rig::new(versions, 1);
    rig.set("line.start", 1);
    rig.run(30);
    rig
}

/// The valve in each of the next cycles.
fn valves(rig: &mut Rig, cycles: usize) -> Vec<f64> {
    let step = |_| {
        rig.step();
        rig.get("io.valve")
    };
    (0..cycles).map(step).collect()
}

#[test]
fn whatever_befalls_the_active_controller_the_standby_has_control_within_three_scans_and_no_output_jumps() {
    let injected = |code: u8| move |rig: &mut Rig| rig.set("upset.corrupt_a", code);
    let faults: [(Injection, Option<Fault>); 8] = [
        (&|rig| rig.members[0] = None, None),
        (&|rig| rig.frozen[0] = true, None),
        (&|rig| rig.cut[0] = [true, false], None),
        (&|rig| rig.cut[0] = [false, true], None),
        (&injected(1), Some(Fault::State)),
        (&injected(2), Some(Fault::Rerun)),
        (&injected(4), Some(Fault::Arithmetic)),
        (&injected(5), Some(Fault::Pulse)),
    ];
    let undisturbed = valves(&mut running(&USUAL), 20);
    let largest_step = undisturbed.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
    assert!(largest_step > 0.001);
    for (inject, fault) in faults {
        let mut rig = running(&USUAL);
        inject(&mut rig);
        let disturbed = valves(&mut rig, 20);
        let view = rig.view();
        assert_eq!((view.active(), view.epoch, view.losses, view.faults[1]), (Some(1), 2, 0, None), "{fault:?}");
        assert_eq!((view.faults[0], view.gap < 2), (fault, true));
        let is_smooth = disturbed.iter().zip(&undisturbed).all(|(is, was)| (is - was).abs() <= 1.5 * largest_step);
        assert!(is_smooth, "{fault:?}");
    }
}

#[test]
fn a_standby_that_fails_joins_or_takes_over_as_planned_changes_no_bit_of_the_outputs() {
    let undisturbed = valves(&mut running(&USUAL), 80);
    let mut rig = running(&USUAL);
    rig.members[1] = None;
    let mut disturbed = valves(&mut rig, 10);
    rig.start(1);
    disturbed.extend(valves(&mut rig, 30));
    rig.request(Request::SwitchOver);
    disturbed.extend(valves(&mut rig, 10));
    assert_eq!((rig.view().standings, rig.view().gap), ([Standing::Standby, Standing::Active], 0));
    for _ in 0..2 {
        rig.load();
        disturbed.extend(valves(&mut rig, 15));
    }
    assert!(rig.is_redundant());
    assert_eq!(disturbed, undisturbed);
}

#[test]
fn a_frozen_controller_that_wakes_is_not_obeyed_and_becomes_the_standby() {
    for cycles in [5, 100, 400] {
        let mut rig = running(&USUAL);
        rig.frozen[0] = true;
        rig.run(cycles);
        rig.frozen[0] = false;
        let count = rig.get("line.count");
        let taken = rig.until(80, Rig::is_redundant);
        assert_eq!((rig.view().active(), rig.get("line.count")), (Some(1), count + taken as f64));
    }
}

#[test]
fn an_order_is_not_confirmed_while_a_standby_that_could_take_over_lacks_it() {
    let mut rig = running(&USUAL);
    rig.cut[1] = [true, false];
    rig.set("line.setpoint", 7);
    rig.run(1);
    rig.cut[1] = [false; 2];
    rig.run(1);
    assert_eq!((rig.get("line.echo"), rig.view().settled < rig.view().ordered), (7.0, true));
    rig.run(1);
    assert!(rig.view().settled >= rig.view().ordered);
}

#[test]
fn an_acknowledgement_reaches_both_and_one_that_joins_later() {
    let waits = |rig: &Rig, slot: usize| {
        let alarm = alarms::find(&rig.project().alarms, "line.level").unwrap();
        rig.members[slot].as_ref().unwrap().controller.alarms.states()[alarm].unacknowledged
    };
    let mut rig = running(&USUAL);
    rig.until(300, |rig| waits(rig, 0) && waits(rig, 1));
    rig.start(1);
    rig.until(30, |rig| waits(rig, 1) && rig.is_redundant());
    rig.arbiter.order(&alarms::Order::Acknowledge((0..rig.project().alarms.len()).collect()));
    rig.run(1);
    assert!(!waits(&rig, 0) && !waits(&rig, 1));
}

#[test]
fn a_disagreement_that_nothing_decides_ramps_to_safe_and_waits_for_a_reset() {
    let mut rig = running(&USUAL);
    rig.set("upset.corrupt_a", 3);
    rig.run(1);
    let last = rig.get("io.valve");
    rig.until_control(2, Control::Stopping);
    // 200 ms in a straight line, and the wrong value never shows.
    for (cycle, valve) in (1..).zip(valves(&mut rig, 20)) {
        assert!((valve - last * (1.0 - f64::from(cycle) / 20.0)).abs() < 1e-6);
    }
    rig.set("upset.corrupt_a", 0);
    rig.run(100);
    assert_eq!(rig.view().control, Control::Safe);
    assert_eq!([rig.get("standby.undecided"), rig.get("alarm.standby.undecided")], [1.0; 2]);
    rig.request(Request::Reset);
    rig.until(40, Rig::is_redundant);
    assert_eq!(valves(&mut rig, 10), [0.0; 10], "it started without a new command");
}

#[test]
fn the_jump_rule_blames_the_further_jump_but_never_a_controller_that_is_stopping() {
    static JUMP: LazyLock<Versions> = LazyLock::new(|| Versions::with("undecided = 'jump'\nstopping = 'line.go'"));
    for (slot, tag) in ["upset.corrupt_a", "upset.corrupt_b"].into_iter().enumerate() {
        let mut rig = running(&JUMP);
        rig.set(tag, 3);
        assert!(valves(&mut rig, 10).iter().all(|valve| *valve < 8.0));
        assert_eq!((rig.view().active(), rig.view().faults[slot]), (Some(1 - slot), Some(Fault::Jump)));
    }
    let mut rig = running(&JUMP);
    rig.set("line.go", 1);
    rig.set("upset.corrupt_a", 3);
    rig.until_control(4, Control::Stopping);
    assert_eq!(rig.view().faults, [None; 2]);
}

#[test]
fn a_held_output_is_the_operators_until_a_reset_has_ramped_it_to_safe() {
    static HOLD: LazyLock<Versions> = LazyLock::new(|| Versions::with("hold = ['io.valve']"));
    let mut rig = running(&HOLD);
    rig.run(1);
    rig.members = [None, None];
    let last = valves(&mut rig, 1)[0];
    rig.until_control(40, Control::Manual);
    for slot in 0..2 {
        rig.start(slot);
    }
    rig.run(50);
    assert_eq!((rig.view().control, rig.get("io.valve"), rig.get("io.lamp")), (Control::Manual, last, 0.0));

    let place = rig.project().standby.as_ref().unwrap().outputs.iter().position(|it| it.name == "io.valve").unwrap();
    rig.request(Request::Operate(place, Signal::lit("4")));
    assert_eq!(valves(&mut rig, 2), [4.0; 2]);
    rig.request(Request::Reset);
    assert!((valves(&mut rig, 11)[10] - 2.0).abs() < 1e-6);
    rig.until(40, Rig::is_redundant);
    assert_eq!(rig.get("io.valve"), 0.0);
}

#[test]
fn after_both_are_lost_setpoints_come_back_and_commands_do_not() {
    for restarts in [false, true] {
        let mut rig = running(&USUAL);
        rig.cut[0] = [true; 2];
        rig.run(5);
        rig.set("line.setpoint", 7);
        rig.set("line.go", 1);
        rig.run(3);
        rig.members[1] = None;
        rig.until_control(40, Control::Safe);
        rig.cut[0] = [false; 2];
        restarts.then(|| rig.start(0));
        rig.until_control(80, Control::Automatic);
        rig.run(2);
        assert_eq!([rig.get("line.echo"), rig.get("io.valve"), rig.get("io.lamp")], [7.0, 0.0, 1.0]);
    }
}

#[test]
fn a_restart_of_the_io_node_loses_no_setpoint_and_takes_neither_time_nor_epoch_back() {
    let mut rig = running(&USUAL);
    rig.set("line.setpoint", 7);
    rig.run(3);
    let time = |rig: &Rig| rig.members[0].as_ref().unwrap().replica.report.time;
    let before = time(&rig);
    rig.restart_io();
    rig.until(80, Rig::is_redundant);
    assert_eq!((rig.get("line.echo"), rig.get("io.valve"), rig.view().epoch), (7.0, 0.0, 2));
    assert!(time(&rig) > before);
}

#[test]
fn a_standby_joins_over_a_network_that_loses_a_fifth() {
    let mut rig = running(&USUAL);
    rig.network = Network { loses: 20, ..Network::default() };
    rig.start(1);
    rig.run(5);
    rig.until(150, Rig::is_redundant);
    assert_eq!(rig.view().faults, [None; 2]);
}

#[test]
fn starting_joining_ordering_checking_and_stopping_allocate_nothing() {
    let Versions([[_, _, mut project], _]) = Versions::with("");
    let mut io = Controller::new(&project, Start::Cold).unwrap();
    let mut pair = SimulatedPair::new(&mut project, &io, Start::Cold).unwrap().unwrap();
    assert_eq!(project.node, IO_NODE);
    let design = &project.design;
    let script = [("line.start", "1"), ("upset.corrupt_a", "2"), ("upset.cut_b", "1"), ("upset.cut_b", "0")];
    let mut script = script.map(|setting| design.plan(design.values(), &[setting]).unwrap());
    let counted = allocation_counter::measure(|| {
        for cycle in 0..300 {
            if let Some(changes) = script.get_mut(cycle / 50).filter(|_| cycle % 50 == 40) {
                io.engine.apply(changes).unwrap();
                pair.arbiter.set(changes, io.engine.values());
            }
            pair.tick(&mut io, cycle as u64 * CYCLE);
        }
    });
    let get = |tag| design.find(tag).unwrap().signal(io.engine.values());
    assert_eq!((counted.count_total, counted.count_current), (0, 0));
    assert_eq!([get("standby.a.fault"), get("standby.active"), get("standby.epoch")], [2, 2, 3]);
}
