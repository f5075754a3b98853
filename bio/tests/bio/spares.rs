//! A card with a cold spare, behind a virtual latching relay.

use tautline_bio::{CardFault, Quality, Value};

use crate::{Bench, assert_near, check};

const MAIN: usize = 0;
const SPARE: usize = 1;
const RELAYS: usize = 2;
/// The channels, after the one under test.
const SWITCH_IN: usize = 1;
const FEEDBACK: usize = 3;

const ADC: (&str, &str) = ("chip = 'ads8688'", "signal = '0-10V', safe = 9");
const DAC: (&str, &str) = ("chip = 'mcp4922', volts = [0, 10]", "signal = '0-10V', loopback = 'seen'");

fn text((chip, channel): (&str, &str), keys: &str) -> String {
    let buses: String = (0..4).map(|n| format!("{{ name = 'b{n}', device = '/dev/spidev{n}.0' }},")).collect();
    format!(
        "bus = [{buses}]
         card = [
           {{ name = 'main', bus = 'b0', {chip} }},
           {{ name = 'spare', bus = 'b1', {chip}, spare_for = 'main', switch_in = 'on', switch_out = 'off' {keys} }},
           {{ name = 'relays', bus = 'b2', chip = 'mcp23s17' }},
           {{ name = 'meter', bus = 'b3', chip = 'ads8688' }},
         ]
         channel = [
           {{ name = 'it', card = 'main', pin = 0, {channel} }},
           {{ name = 'on', card = 'relays', pin = 0, direction = 'out' }},
           {{ name = 'off', card = 'relays', pin = 1, direction = 'out' }},
           {{ name = 'seen', card = 'meter', pin = 0, signal = '0-10V' }},
         ]"
    )
}

fn bench(kind: (&str, &str), keys: &str) -> Bench {
    Bench::new(&check(&text(kind, keys)).unwrap())
}

/// For each of the next scans, the coil's level and whether the channel is good.
fn watch(bench: &mut Bench, scans: usize) -> Vec<(bool, bool)> {
    let scan = |_| {
        bench.scans(1);
        (bench.actuator(SWITCH_IN) == 1.0, bench.io.quality(0).is_good())
    };
    (0..scans).map(scan).collect()
}

#[test]
fn after_the_timeout_one_pulse_brings_the_spare_in_and_no_reading_from_between_counts() {
    let mut bench = bench(ADC, "");
    assert_near(bench.measure(0, 4.0), 4.0, 1e-3);
    bench.rack().set_fault(MAIN, Some(CardFault::Unplugged));
    let seen = watch(&mut bench, 100);
    let first = |wanted: fn(&(bool, bool)) -> bool| seen.iter().position(wanted).unwrap();
    // 20 ms of time-out, 15 for the converter's reference, 20 of pulse and 20 of rest, and a scan or two to set it up.
    assert!((35..39).contains(&first(|scan| scan.0)) && (75..79).contains(&first(|scan| scan.1)));
    assert_eq!(seen.iter().filter(|scan| scan.0).count(), 20);
    assert!(bench.io.is_on_spare(MAIN));
    assert_near(bench.measure(0, 6.0), 6.0, 1e-3);

    bench.rack().set_fault(MAIN, None);
    assert_eq!(watch(&mut bench, 100), [(false, true); 100]);
}

#[test]
fn a_spare_is_left_alone_while_its_card_works_or_fails_only_for_a_moment() {
    let mut bench = bench(ADC, "");
    bench.rack().set_fault(SPARE, Some(CardFault::Unplugged));
    bench.rack().set_fault(MAIN, Some(CardFault::Unplugged));
    bench.scans(10);
    bench.rack().set_fault(MAIN, None);
    assert!(watch(&mut bench, 100).iter().all(|scan| !scan.0));
    assert_eq!((bench.io.is_on_spare(MAIN), bench.io.card_quality(SPARE)), (false, Quality::Settling));
}

#[test]
fn a_failed_loop_back_moves_an_output_to_the_spare_at_its_value() {
    let mut bench = bench(DAC, "");
    assert_near(bench.command(0, 7.0), 7.0, 1e-3);
    // This chip cannot be read back, so only the loop-back shows that it is dead.
    bench.rack().set_fault(MAIN, Some(CardFault::PowerOff));
    bench.scans(5);
    assert_eq!(bench.io.quality(0), Quality::LoopbackFailed);
    bench.scans(100);
    assert_eq!((bench.io.is_on_spare(MAIN), bench.io.quality(0)), (true, Quality::Good));
    assert_near(bench.io.value(FEEDBACK).to_num(), 7.0, 1e-2);
}

#[test]
fn a_dead_meter_does_not_condemn_the_card_that_it_watches() {
    let mut bench = bench(DAC, "");
    bench.rack().set_fault(3, Some(CardFault::Unplugged));
    bench.scans(100);
    assert_eq!((bench.io.is_on_spare(MAIN), bench.io.quality(0)), (false, Quality::LoopbackFailed));
}

#[test]
fn a_coil_that_sticks_on_switches_nothing_and_no_program_can_drive_one() {
    let mut bench = bench(ADC, "");
    assert_eq!(bench.command(SWITCH_IN, 1.0), 0.0);
    bench.rack().sense(0, Value::from_num(4));
    bench.rack().set_fault(MAIN, Some(CardFault::Unplugged));
    bench.scans(45);
    bench.rack().set_fault(RELAYS, Some(CardFault::Unplugged));
    // The sensor is still wired to the dead card, so whatever the spare reads must not pass for it.
    assert_eq!(watch(&mut bench, 200), [(true, false); 200]);
    bench.rack().set_fault(RELAYS, None);
    bench.scans(100);
    assert_near(bench.measure(0, 4.0), 4.0, 1e-3);
}

#[test]
fn riding_through_holds_the_last_value_as_good_unless_the_spare_is_dead_too() {
    for is_dead in [false, true] {
        let mut bench = bench(ADC, ", ride_through = true");
        bench.measure(0, 4.0);
        bench.rack().set_fault(SPARE, is_dead.then_some(CardFault::Unplugged));
        bench.rack().set_fault(MAIN, Some(CardFault::Unplugged));
        for scan in 0..100 {
            bench.scans(1);
            let (value, is_good) = (bench.io.value(0).to_num(), bench.io.quality(0).is_good());
            assert!(if is_good { !is_dead || scan < 24 } else { is_dead && scan >= 20 }, "{scan}");
            assert_near(value, if is_good { 4.0 } else { 9.0 }, 1e-3);
        }
    }
}

#[test]
fn a_spare_that_could_not_stand_in_is_refused() {
    let cases = [
        ("bus = 'b1', chip = 'ads8688'", "bus = 'b1', chip = 'mcp3208', volts = [0, 10]", "is not built like `main`"),
        ("spare_for = 'main'", "spare_for = 'mian'", "did you mean `main`?"),
        ("spare_for = 'main'", "spare_for = 'spare'", "cannot stand in for `spare`"),
        ("spare_for = 'main', ", "", "does not apply to a card without `spare_for`"),
        (", switch_out = 'off'", "", "needs `switch_out`"),
        ("switch_out = 'off'", "switch_out = 'on'", "one output for both coils"),
        ("switch_out = 'off'", "switch_out = 'seen'", "cannot be switched by `seen`"),
        ("card = 'meter'", "card = 'spare'", "has channels of its own"),
    ];
    for (old, new, message) in cases {
        let problems = check(&text(ADC, "").replace(old, new)).unwrap_err();
        assert!(problems.iter().any(|problem| problem.to_string().contains(message)), "{message}: {problems:?}");
    }
}
