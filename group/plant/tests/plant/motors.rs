//! The motor models, where no outside trace exists: energy, steady states and sensors.

use std::time::Duration;

use tautline_fbd::Rig;

fn rig(program: &str, micros: u64) -> Rig {
    Rig::new(&crate::library(), program, Duration::from_micros(micros)).unwrap()
}

/// A brushless motor on 200 V. The Hall code puts one phase high and one low, and the third follows its back-EMF as
/// an open one would.
fn six_step(load: f64) -> Rig {
    let program = format!(
        "sector SIX_STEP [m.hall m.speed; 2 1.2]
         u INV_PARK [sector.emf_d (200 / SQRT(3)) sector.angle;]
         phase INV_CLARKE [u.alpha u.beta;]
         m BLDC_MODEL [phase.a phase.b phase.c {load}; pole_pairs=2 rs=2.5 ls=0.002 ke=1.2 j=0.015]"
    );
    rig(&program, 10)
}

#[test]
fn a_brushless_motor_runs_up_until_two_phases_back_emf_is_the_supply() {
    let mut rig = six_step(0.0);
    rig.run(0.2);
    assert!((rig.get("m.speed") / (200.0 / 2.4) - 1.0).abs() < 1e-3, "{}", rig.get("m.speed"));
}

#[test]
fn what_goes_into_a_brushless_motor_ends_as_heat_work_motion_or_field() {
    let (mut rig, mut supplied, mut heat) = (six_step(5.0), 0.0, 0.0);
    for _ in 0..10_000 {
        rig.scan();
        for phase in ["a", "b", "c"] {
            let current = (rig.get(&format!("m.i{phase}")) + rig.get(&format!("m.next_i{phase}"))) / 2.0;
            supplied += rig.get(&format!("phase.{phase}")) * current * 1e-5;
            heat += 2.5 * current * current * 1e-5;
        }
    }
    rig.scan();
    let field: f64 = ["m.ia", "m.ib", "m.ic"].map(|tag| 0.001 * rig.get(tag).powi(2)).iter().sum();
    let mechanical = 0.0075 * rig.get("m.speed").powi(2) + 5.0 * rig.get("m.position");
    assert!(mechanical > 50.0 && ((heat + field + mechanical) / supplied - 1.0).abs() < 1e-4);
}

#[test]
fn the_hall_code_steps_every_60_electrical_degrees_from_30() {
    let mut rig = rig("m BLDC_MODEL [0 0 0 0 shaft_speed=(PI / 2) connected=0; 2 1 0.01 1 1]", 1000);
    let mut changes = vec![(0, 0.0)];
    for millisecond in 0..2000 {
        rig.scan();
        if changes[changes.len() - 1].1 != rig.get("m.hall") {
            changes.push(((f64::from(millisecond) * 0.18).round() as u32, rig.get("m.hall")));
        }
    }
    assert_eq!(changes[1..], [(0, 5.0), (30, 1.0), (90, 3.0), (150, 2.0), (210, 6.0), (270, 4.0), (330, 5.0)]);
}

#[test]
fn a_locked_rotor_takes_the_current_of_its_impedance_at_a_period_far_above_its_time_constant() {
    let mut rig = rig("m PMSM_MODEL [0 10 -10 0 shaft_speed=0; 3 2 1e-4 1e-4 0.5 1]", 10_000);
    rig.run(0.05);
    assert!((rig.get("m.ib") - 5.0).abs() < 1e-6 && rig.get("m.speed") == 0.0);
    assert!((rig.get("m.torque") - 1.5 * 3.0 * 0.5 * 10.0 / 3f64.sqrt()).abs() < 1e-6);
}

#[test]
fn half_the_field_doubles_a_dc_motors_speed() {
    let mut rig = rig("uf ADJ [; 100]\nm DC_MODEL [200 0 uf=uf; 1 0.01 2 0.01 rf=100 lf=5 rated_field=1]", 1000);
    rig.run(1.0);
    assert!((rig.get("m.speed") - 100.0).abs() < 1e-3);
    rig.set("uf", 50).unwrap();
    rig.run(1.0);
    assert!((rig.get("m.speed") - 200.0).abs() < 1e-3);
}

#[test]
fn a_brake_holds_up_to_its_torque_and_stops_a_shaft_dead() {
    let mut rig = rig("load ADJ [; 9]\nm TORQUE_MODEL [0 load brake=10; 0.002 0.5]", 1000);
    rig.run(1.0);
    assert_eq!(rig.get("m.position"), 0.0);
    rig.set("load", 12).unwrap();
    rig.run(1.001);
    assert!((rig.get("m.speed") + 4.0).abs() < 1e-6);
    rig.set("load", 0).unwrap();
    rig.run(0.25);
    assert_eq!(rig.get("m.speed"), 0.0);
}

#[test]
fn a_switched_inverter_gives_pulses_whose_mean_is_the_averaged_voltage() {
    let mut rig = rig("pulses INVERTER [0.83 0.3 0.3 600; pwm=4000]\nmean INVERTER [0.83 0.3 0.3 600;]", 5);
    let scan = |_| {
        rig.scan();
        rig.get("pulses.ua")
    };
    let pulses: Vec<f64> = (0..50).map(scan).collect();
    assert!((pulses[10] - 400.0).abs() < 1e-6 && pulses[0] == 0.0);
    for mean in [pulses.iter().sum::<f64>() / 50.0, rig.get("mean.ua")] {
        assert!((mean - 0.53 * 400.0).abs() < 1e-6);
    }
}

#[test]
fn with_a_lead_open_a_locked_motor_takes_the_line_voltage_across_two_phases() {
    let motors = ["IM_MODEL", "PMSM_MODEL", "BLDC_MODEL"];
    for (motor, circuit) in motors.into_iter().zip(["2 2 20 1e-3 1e-3 0.02", "3 2 1e-3 2e-3 0.5", "2 2 1e-3 1"]) {
        for (lost, currents) in [(1, [0.0, 3.0, -3.0]), (2, [7.5, 0.0, -7.5]), (3, [4.5, -4.5, 0.0])] {
            for swapped in [0, 1] {
                let faults = format!("phase_lost={lost} phases_swapped={swapped}");
                let mut rig = rig(&format!("m {motor} [16 -2 -14 0 shaft_speed=0; {circuit} 1 {faults}]"), 1000);
                rig.run(0.5);
                for (tag, current) in ["m.ia", "m.ib", "m.ic"].into_iter().zip(currents) {
                    assert!((rig.get(tag) - current).abs() < 1e-6, "{motor} {faults}: {tag} is {}", rig.get(tag));
                }
            }
        }
    }
}

#[test]
fn an_open_lead_of_a_turning_salient_motor_carries_nothing_and_the_shaft_supplies_the_heat() {
    let mut rig = rig("m PMSM_MODEL [0 0 0 0 shaft_speed=(100 * PI / 3); 3 3.6 0.036 0.051 0.545 1 phase_lost=2]", 20);
    rig.run(0.3);
    let (mut work, mut heat) = (0.0, 0.0);
    // One electrical turn.
    for _ in 0..1000 {
        rig.scan();
        assert!(rig.get("m.ib").abs() < 1e-6);
        work -= rig.get("m.torque") * rig.get("m.speed");
        heat += 2.0 * 3.6 * rig.get("m.ia").powi(2);
    }
    assert!(heat > 1e5 && (work / heat - 1.0).abs() < 1e-4, "{work} {heat}");
}

#[test]
fn swapped_leads_reverse_the_torque() {
    let torque = |program: &str| {
        let mut rig = rig(program, 1000);
        rig.run(0.2);
        rig.get("m.torque")
    };
    let magnets = torque("m PMSM_MODEL [0 10 -10 0 shaft_speed=0; 3 2 1e-4 1e-4 0.5 1 phases_swapped=1]");
    assert!((magnets + 1.5 * 3.0 * 0.5 * 10.0 / 3f64.sqrt()).abs() < 1e-6);
    assert!((torque("m DC_MODEL [10 0 shaft_speed=0; 2 0.01 3 1 reversed=1]") + 15.0).abs() < 1e-6);
}
