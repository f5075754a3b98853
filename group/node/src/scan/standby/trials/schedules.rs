//! Seeded schedules of faults, many at once. `TAUTLINE_SCHEDULES` gives their number, or as `FROM..TO` their seeds.

use tautline_api::Control;

use super::{Network, Rig, USUAL};
use crate::base::Tag;
use crate::scan::{Overview, Request};

const USUAL_SCHEDULES: u64 = 150;
const CYCLES: usize = 400;

/// What a schedule went through, so that the test can tell that it tried something.
#[derive(Debug, Default)]
struct Tally {
    switch_overs: u64,
    losses: u64,
    confirmed: u64,
    faults_found: u64,
    loads: u64,
    ignored: u64,
}

#[derive(Default)]
struct Operator {
    /// Setpoints only rise.
    last: f64,
    /// The view just after the one that is on its way.
    waiting: Option<Overview>,
    confirmed: f64,
}

impl Operator {
    /// Sets and confirms as the server does.
    fn act(&mut self, rig: &mut Rig, tally: &mut Tally) {
        let view = rig.view();
        match self.waiting {
            Some(then) if view.losses != then.losses => self.waiting = None,
            Some(then) if view.settled >= then.ordered => {
                self.waiting = None;
                self.confirmed = self.last;
                tally.confirmed += 1;
            }
            None if view.active().is_some() && rig.next.is_none() && rig.random.u32(..4) == 0 => {
                self.last += 1.0;
                rig.set("line.setpoint", self.last);
                self.waiting = Some(rig.view());
            }
            _ => {}
        }
    }
}

fn inject(rig: &mut Rig, operator: &mut Operator, corrupts: bool) {
    let slot = rig.random.usize(..2);
    match rig.random.u32(..40) {
        0..3 => rig.members[slot] = None,
        3..9 if rig.members[slot].is_none() || rig.random.u32(..3) == 0 => rig.start(slot),
        9..12 => rig.frozen[slot] = true,
        12..15 => rig.cut[slot] = [[true, true], [true, false], [false, true]][rig.random.usize(..3)],
        15..24 => (rig.frozen[slot], rig.cut[slot]) = (false, [false; 2]),
        24..26 => rig.network = Network { loses: rig.random.u32(..30), delays: rig.random.u32(..20), replays: 50 },
        26..29 => rig.network = Network::default(),
        29..31 => rig.request(Request::SwitchOver),
        31..33 => rig.request(Request::Reset),
        33..36 if operator.waiting.is_none() => rig.load(),
        36..39 if corrupts => {
            let code = rig.random.u32(..6);
            rig.set(["upset.corrupt_a", "upset.corrupt_b"][slot], code);
        }
        // Only retained values outlast the loss of all three, and this rig has no disks.
        39 if rig.random.u32(..3) == 0 => {
            rig.restart_io();
            operator.waiting = None;
            operator.confirmed = 0.0;
        }
        _ => {}
    }
}

/// The count that the controller at this place has reached, if it is there.
fn count_of(rig: &Rig, slot: usize) -> Option<f64> {
    let member = rig.members[slot].as_ref()?;
    let tag: Tag = member.project.design.find("line.count").unwrap();
    Some(tag.signal(member.controller.engine.values()).to_num())
}

/// Runs a cycle, and checks what came to the outputs in it.
fn step_and_check(rig: &mut Rig, operator: &Operator) {
    let (before, count, counts) = (rig.view(), rig.get("line.count"), [0, 1].map(|slot| count_of(rig, slot)));
    rig.step();
    let (view, applied) = (rig.view(), rig.get("line.count"));
    assert!(view.epoch >= before.epoch, "the epoch fell");
    if applied == count {
        return;
    }
    let active = view.active().expect("outputs changed with no controller in control");
    assert!(counts[active].is_none_or(|own| own == applied || own == 0.0), "the outputs are not the active one's");
    assert!(applied > count || before.control == Control::Safe, "outputs from the past");
    assert!(rig.get("line.echo") >= operator.confirmed, "the confirmed setpoint {} is lost", operator.confirmed);
}

fn run_schedule(seed: u64, tally: &mut Tally) {
    let (mut rig, mut operator) = (Rig::new(&USUAL, seed), Operator::default());
    let (corrupts, interval) = (rig.random.bool(), rig.random.u32(3..25));
    rig.set("line.start", 1);
    for _ in 0..CYCLES {
        if rig.random.u32(..interval) == 0 {
            inject(&mut rig, &mut operator, corrupts);
        }
        operator.act(&mut rig, tally);
        let (before, version) = (rig.view(), rig.version);
        step_and_check(&mut rig, &operator);
        let view = rig.view();
        assert!(corrupts || (view.faults == [None; 2] && !view.undecided), "sound controllers disagreed: {view:?}");
        tally.switch_overs += view.switch_overs - before.switch_overs;
        tally.losses += view.losses - before.losses;
        tally.faults_found += u64::from(view.faults.iter().flatten().count() > before.faults.iter().flatten().count());
        tally.loads += u64::from(rig.version != version);
    }
    tally.ignored += rig.arbiter.ignored();

    // Whatever has happened, the pair is whole again once the faults are mended.
    (rig.frozen, rig.cut, rig.network) = Default::default();
    for tag in ["upset.corrupt_a", "upset.corrupt_b"] {
        rig.set(tag, 0);
    }
    for cycle in 0..400 {
        for slot in 0..2 {
            if rig.members[slot].is_none() {
                rig.start(slot);
            }
        }
        if cycle % 50 == 10 {
            rig.request(Request::Reset);
        }
        step_and_check(&mut rig, &operator);
        if cycle > 20 && rig.is_redundant() {
            return;
        }
    }
    panic!("the pair has not recovered: {:?}", rig.view());
}

#[test]
fn no_schedule_of_faults_gives_two_masters_or_loses_a_confirmed_setpoint() {
    let asked = std::env::var("TAUTLINE_SCHEDULES").unwrap_or(USUAL_SCHEDULES.to_string());
    let (from, to) = asked.split_once("..").unwrap_or(("0", &asked));
    let (seeds, mut tally) = (from.parse().unwrap()..to.parse().unwrap(), Tally::default());
    for seed in seeds.clone() {
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run_schedule(seed, &mut tally)));
        assert!(outcome.is_ok(), "run it again with TAUTLINE_SCHEDULES={seed}..{}", seed + 1);
    }
    println!("{seeds:?}: {tally:?}");
    let Tally { switch_overs, losses, confirmed, faults_found, loads, ignored } = tally;
    let counts = [switch_overs, losses, confirmed, faults_found, loads, ignored];
    assert!(seeds.count() < 50 || counts.iter().all(|count| *count > 10));
}
