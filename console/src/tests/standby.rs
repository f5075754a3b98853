//! Operating a pair of controllers.

use serde_json::json;
use tautline_api::{Control, ControllerStatus, Decimal, HeldOutput, Kind, StandbyStatus, Standing};

use super::*;

fn console(control: Control, standings: [Standing; 2], readonly: bool) -> TestConsole {
    let controller = |name: &str, standing| {
        let fault = (standing == Standing::Faulty).then(|| "its pulse stopped".into());
        ControllerStatus { name: name.into(), standing, fault, missed_scans: 2 }
    };
    let valve = HeldOutput { tag: "io.valve".into(), value: Decimal("4".into()), safe: Decimal("0".into()) };
    let mut fake = Fake::slitter();
    fake.add("standby.epoch", Kind::Output, "3", "");
    fake.add("io.valve", Kind::Channel, "4", "");
    fake.standby = Some(StandbyStatus {
        node: "io".into(),
        io_node: "io".into(),
        control,
        epoch: 3,
        controllers: vec![controller("a", standings[0]), controller("b", standings[1])],
        held: if control == Control::Manual { vec![valve] } else { Vec::new() },
        ..StandbyStatus::default()
    });
    let mut console = TestConsole::with(fake, readonly);
    console.wait(1000);
    console
}

#[test]
fn every_page_shows_the_roles_and_a_switch_over_is_sent_only_once_confirmed() {
    let mut console = console(Control::Automatic, [Standing::Standby, Standing::Active], false);
    console.shows("a standby, b active").keys("s").keys("w").shows("Give control to a?");
    assert_eq!(console.take_changes(), Vec::<Value>::new());
    console.keys("\r");
    assert_eq!(console.take_changes(), [json!({"request": "switch_over"})]);
}

#[test]
fn a_viewer_cannot_switch_over_and_nobody_can_without_a_standby() {
    console(Control::Automatic, [Standing::Active, Standing::Standby], true)
        .keys("s")
        .keys("w")
        .does_not_show("Give control");
    let mut console = console(Control::Automatic, [Standing::Faulty, Standing::Active], false);
    console.keys("s").shows("FAULTY").shows("its pulse stopped").keys("w").shows("No standby is ready");
}

#[test]
fn in_manual_operation_a_held_output_can_be_set() {
    let mut console = console(Control::Manual, [Standing::Silent, Standing::Faulty], false);
    insta::assert_snapshot!("manual", console.keys("s").screen());
    console.keys("\r").keys("2.5\r").shows("Step it from 4 to 2.5?").keys("\r");
    assert_eq!(console.take_changes(), [json!({"request": "set", "values": [{"tag": "io.valve", "value": "2.5"}]})]);
    console.keys("x").shows("RAMP TO SAFE");
}
