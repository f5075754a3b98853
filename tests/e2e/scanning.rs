//! What holds of the scan in every template: it neither allocates nor frees, and an online change disturbs no bit.

use tautline_fbd::Design;
use tautline_fbd::block::Wire;
use tautline_fbd::engine::{Change, Handover};
use tautline_node::{Controller, Loader, Start};

use crate::support::{Scratch, templates};

/// How often it allocates, and how many more allocations it frees than it makes.
fn calls_in(work: impl FnOnce()) -> (u64, i64) {
    let counted = allocation_counter::measure(work);
    (counted.count_total, -counted.count_current)
}

/// What sets a template going.
fn start_of(design: &Design) -> Vec<Change> {
    let presses = ["line.start", "bench.start", "coater.start", "process.temperature_tune"];
    presses.iter().find_map(|tag| design.plan(design.values(), &[(tag, "1")]).ok()).unwrap()
}

#[test]
fn scans_settings_and_an_online_change_allocate_nothing() {
    assert_eq!(calls_in(|| drop(std::hint::black_box(Box::new(1)))), (1, 0));
    for template in templates() {
        let here = Scratch::new();
        here.tautline(&format!("new project --from {template}")).ok();
        let project = Loader::new(&[]).load(&here.path("project")).unwrap();
        let design = &project.design;
        let [mut running, mut next] = [(); 2].map(|()| Controller::new(&project, Start::Cold).unwrap());
        let mut handover = Handover::prepare(design, design.values(), design, &mut next.engine);
        let mut snapshot = running.engine.values().clone();
        let mut press = start_of(design);

        let tick = running.tick_nanos();
        let calls = calls_in(|| {
            running.engine.apply(&mut press).unwrap();
            (0..1_000_000_000 / tick).for_each(|count| running.tick(count * tick));
            snapshot.refresh(running.engine.values());
            next.take_over(&mut running, &mut handover, 1_000_000_000);
            // After an overrun, too.
            (1_000_000_000 / tick + 3..1_200_000_000 / tick).for_each(|count| next.tick(count * tick));
        });
        assert_eq!(calls, (0, 0), "{template}");
    }
}

#[test]
fn loading_the_same_program_changes_no_bit_of_any_output() {
    for template in templates() {
        let here = Scratch::new();
        here.tautline(&format!("new project --from {template}")).ok();
        let project = Loader::new(&[]).load(&here.path("project")).unwrap();
        let design = &project.design;
        let [mut undisturbed, mut running, mut next] =
            [(); 3].map(|()| Controller::new(&project, Start::Cold).unwrap());
        let (tick, half) = (running.tick_nanos(), 1_500_000_000 / running.tick_nanos() + 1);
        for controller in [&mut undisturbed, &mut running] {
            controller.engine.apply(&mut start_of(design)).unwrap();
            (0..half).for_each(|count| controller.tick(count * tick));
        }
        let mut handover = Handover::prepare(design, &running.engine.values().params, design, &mut next.engine);
        next.alarms.follow(&project.alarms);
        next.take_over(&mut running, &mut handover, half * tick);
        for count in half..half + half / 3 {
            [&mut undisturbed, &mut next].into_iter().for_each(|controller| controller.tick(count * tick));
            let [was, is] = [&undisturbed, &next].map(|controller| &controller.engine.values().signals);
            let differs = |wire: &&Wire| was[wire.index()] != is[wire.index()];
            let name = || {
                design.blocks().flat_map(|block| design.outputs(block)).find(differs).map(|it| design.wire_name(*it))
            };
            assert!(was == is, "in {template}, {:?} differs {} ticks after the load", name(), count - half);
        }
    }
}
