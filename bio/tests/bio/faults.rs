//! Failures are seen, bad values are withheld, and cards come back.

use tautline_bio::{CardFault, Quality, Value};

use crate::{Bench, assert_near, check, one_card};

const FAULTS: [CardFault; 3] = [CardFault::Unplugged, CardFault::DataStuckLow, CardFault::PowerOff];

#[test]
fn an_input_card_that_fails_is_bad_at_once_and_comes_back_by_itself() {
    for (card, channel, value) in [
        ("chip = 'ads8688'", "pin = 2, signal = '0-10V', safe = 7", 5.0),
        ("chip = 'mcp23s17', address = 3", "pin = 2, direction = 'in'", 1.0),
        ("chip = '74hc165', chips = 3", "pin = 20", 1.0),
        ("chip = 'max31865'", "safe = 7", 40.0),
    ] {
        for fault in FAULTS {
            let mut bench = Bench::new(&one_card(card, &[channel]));
            assert_near(bench.measure(0, value), value, 0.02);
            bench.rack().set_fault(0, Some(fault));
            for _ in 0..5 {
                assert_eq!(bench.measure(0, value), if channel.contains("safe") { 7.0 } else { 0.0 });
                assert_eq!(bench.io.quality(0), Quality::NoAnswer, "{card} {fault:?}");
            }
            bench.rack().set_fault(0, None);
            bench.scans(101);
            assert_eq!(bench.io.quality(0), Quality::Good, "{card} {fault:?}");
            assert_near(bench.io.value(0).to_num(), value, 0.02);
        }
    }
}

#[test]
fn an_output_card_that_fails_is_bad_within_two_scans_and_comes_back_by_itself() {
    for (card, channel, value) in [
        ("chip = 'ad5676', volts = [-10, 10]", "pin = 1, signal = '+-10V', safe = -10", -10.0),
        ("chip = 'ad5676', volts = [-10, 10]", "pin = 1, signal = '+-10V', safe = 10", 10.0),
        ("chip = 'mcp23s17', address = 6", "pin = 9, direction = 'out'", 1.0),
        ("chip = '74hc595'", "pin = 3", 1.0),
    ] {
        for fault in FAULTS {
            let mut bench = Bench::new(&one_card(card, &[channel]));
            bench.command(0, value);
            bench.rack().set_fault(0, Some(fault));
            bench.scans(2);
            assert_eq!(bench.io.quality(0), Quality::NoAnswer, "{card} {fault:?}");
            bench.rack().set_fault(0, None);
            bench.scans(4);
            assert_eq!(bench.io.quality(0), Quality::Good, "{card} {fault:?}");
            assert_near(bench.actuator(0), value, 0.001);
        }
    }
}

#[test]
fn an_output_card_that_cannot_be_heard_is_sent_its_safe_values() {
    let mut bench = Bench::new(&one_card("chip = 'ad5676', volts = [-10, 10]", &["pin = 0, signal = '+-10V'"]));
    assert_eq!(bench.command(0, 5.0), 5.0);
    bench.rack().set_fault(0, Some(CardFault::DataStuckLow));
    bench.scans(2);
    assert_eq!(bench.actuator(0), 0.0);
}

fn blink(bench: &mut Bench, card: usize) {
    bench.rack().set_fault(card, Some(CardFault::PowerOff));
    bench.rack().set_fault(card, None);
}

#[test]
fn a_converter_that_lost_its_range_between_two_scans_gives_no_wrong_value() {
    let mut bench = Bench::new(&one_card("chip = 'ads8688'", &["pin = 0, signal = '0-10V'"]));
    bench.measure(0, 2.0);
    blink(&mut bench, 0);
    for _ in 0..16 {
        assert_near(bench.measure(0, 3.0), 2.0, 1e-6);
        assert!(!bench.io.quality(0).is_good());
    }
    assert_near(bench.measure(0, 3.0), 3.0, 1e-6);
}

#[test]
fn a_counter_that_lost_power_says_so_and_goes_on_without_a_jump() {
    let mut bench = Bench::new(&one_card("chip = 'ls7366r'", &["pin = 0"]));
    bench.measure(0, 5000.0);
    blink(&mut bench, 0);
    assert_eq!((bench.measure(0, 5010.0), bench.io.quality(0)), (5000.0, Quality::NoAnswer));
    assert_eq!((bench.measure(0, 5020.0), bench.io.quality(0)), (5000.0, Quality::Good));
    assert_eq!(bench.measure(0, 5030.0), 5010.0);
}

#[test]
fn eight_expanders_on_one_select_all_come_back_from_a_power_cut() {
    let cards: String = (0..8).map(|n| format!("{{name='x{n}', chip='mcp23s17', bus='b', address={n}}},")).collect();
    let pins: String = (0..8).map(|n| format!("{{name='c{n}', card='x{n}', pin={n}, direction='out'}},")).collect();
    let text = format!("bus = [{{name='b', device='d'}}]\ncard = [{cards}]\nchannel = [{pins}]");
    let mut bench = Bench::new(&check(&text).unwrap());
    for n in 0..8 {
        bench.io.set(n, Value::from_num(n % 2));
    }
    for card in 0..8 {
        blink(&mut bench, card);
    }
    bench.scans(10);
    for n in 0..8 {
        assert_eq!((bench.io.quality(n), bench.actuator(n)), (Quality::Good, (n % 2) as f64));
    }
}

#[test]
fn a_missing_mcp3208_is_told_by_its_null_bit() {
    let mut bench = Bench::new(&one_card("chip = 'mcp3208', volts = [0, 5]", &["pin = 0, signal = '0-5V'"]));
    bench.rack().set_fault(0, Some(CardFault::Unplugged));
    assert_eq!((bench.measure(0, 1.0), bench.io.quality(0)), (0.0, Quality::NoAnswer));
}

#[test]
fn a_loop_is_good_from_3_6_to_21_milliamperes_and_holds_its_value_outside() {
    let mut bench = Bench::new(&one_card("chip = 'ads8688'", &["pin = 0, signal = '4-20mA'"]));
    for (milliamperes, read, quality) in [
        (3.61, 3.61, Quality::Good),
        (3.59, 3.61, Quality::BrokenWire),
        (20.99, 20.99, Quality::Good),
        (21.01, 20.99, Quality::OutOfRange),
    ] {
        assert_near(bench.measure(0, milliamperes), read, 0.001);
        assert_eq!(bench.io.quality(0), quality);
    }
    bench.rack().break_wire(0, true);
    bench.measure(0, 12.0);
    assert_eq!(bench.io.quality(0), Quality::BrokenWire);
}

#[test]
fn a_converter_at_its_rail_is_out_of_range() {
    let mut bench = Bench::new(&one_card("chip = 'ads8688'", &["pin = 0, signal = '+-10V'"]));
    for (volts, good) in [(10.2, true), (10.3, false), (-10.2, true), (-10.3, false)] {
        bench.measure(0, volts);
        assert_eq!(bench.io.quality(0).is_good(), good, "{volts}");
    }
}

#[test]
fn an_open_pt100_is_a_sensor_fault_until_it_is_mended() {
    let mut bench = Bench::new(&one_card("chip = 'max31865'", &["pin = 0"]));
    bench.rack().break_wire(0, true);
    for _ in 0..250 {
        bench.scans(1);
        assert_eq!(bench.io.quality(0), Quality::SensorFault);
    }
    bench.rack().break_wire(0, false);
    bench.scans(250);
    assert_near(bench.measure(0, 60.0), 60.0, 0.02);
}

#[test]
fn a_dead_card_reads_as_a_pressed_emergency_stop() {
    let mut bench = Bench::new(&one_card("chip = 'mcp23s17'", &["pin = 0, direction = 'in', invert = true"]));
    assert_eq!(bench.measure(0, 0.0), 0.0);
    bench.rack().set_fault(0, Some(CardFault::Unplugged));
    assert_eq!(bench.measure(0, 0.0), 1.0);
}

#[test]
fn a_loopback_finds_a_dead_write_only_card_in_two_scans_and_not_a_moving_signal() {
    let layout = check(
        "bus = [{ name = 'a', device = 'a' }, { name = 'b', device = 'b' }]
         card = [{ name = 'dac', chip = 'mcp4922', bus = 'a', volts = [0, 10] }, { name = 'adc', chip = 'ads8688', bus = 'b' }]
         channel = [{ name = 'out', card = 'dac', pin = 0, signal = '0-10V', loopback = 'back' },
                    { name = 'back', card = 'adc', pin = 0, signal = '0-10V' }]",
    );
    let mut bench = Bench::new(&layout.unwrap());
    for volts in [9.0, 1.0, 8.0, 2.0, 7.0] {
        bench.command(0, volts);
        assert_eq!(bench.io.quality(0), Quality::Good);
    }
    bench.rack().set_fault(0, Some(CardFault::PowerOff));
    bench.scans(2);
    assert_eq!(bench.io.quality(0), Quality::LoopbackFailed);
    bench.rack().set_fault(0, None);
    bench.scans(2);
    assert_eq!(bench.io.quality(0), Quality::Good);
}
