//! What a user writes for a roll or a reel.

use tautline_fbd::block;
use tautline_fbd::block::{Declared, Refusal, Value};

use crate::web::traction::Traction;

pub struct RollBlock;

block! {
    /// A driven roll, with its gear and its motor's rotor. Inertia, friction and the shaft's figures are at the roll.
    /// Friction is coulomb tanh(w / 0.01) + viscous w, with w in rad/s. With a breakaway the roll sticks instead, and
    /// once it moves its Coulomb friction is coulomb (1 + breakaway / (1 + (w / fade)^2)). With a traction the web slips
    /// as far as is needed to keep the higher tension at or below the lower one times exp(traction wrap), plus
    /// traction nip_force.
    ROLL for RollBlock {
        inputs {
            /// The SPAN that the web comes from
            from = none;
            /// At the motor, N m
            torque = 0;
            |
            /// Any other force against its surface, N
            drag = 0;
        }
        outputs {
            /// Of its surface, m/s
            speed;
            /// rad/s
            motor_speed;
            |
            /// Of the roll, rad
            angle;
        }
        params {
            radius: f64, "m" where > 0;
            inertia: f64, "kg m2" where > 0;
            |
            /// Motor turns for one of the roll
            gear: f64 = 1 where > 0;
            /// The motor's inertia
            rotor: f64 = 0, "kg m2" where >= 0;
            coulomb: f64 = 0, "N m" where >= 0;
            viscous: f64 = 0, "N m s" where >= 0;
            /// Of the shaft between the rotor and the roll. 0 is rigid.
            stiffness: f64 = 0, "N m/rad" where >= 0;
            /// Of that shaft, while its teeth touch
            damping: f64 = 0, "N m s" where >= 0;
            /// The whole play of that shaft
            backlash: f64 = 0, "rad" where >= 0;
            /// The extra friction at rest, as a share of coulomb
            breakaway: f64 = 0 where >= 0;
            /// The speed at which half of that extra is left
            fade: f64 = 0.1, "rad/s" where > 0;
            /// The web meets the roll at radius + eccentricity sin(angle + phase)
            eccentricity: f64 = 0, "m" where >= 0;
            /// Where its high side is at the start
            phase: f64 = 0, "rad";
            /// The coefficient of friction between web and roll. At 0 the web never slips.
            traction: f64 = 0 where >= 0, <= 10;
            /// How far the web goes round the roll
            wrap: f64 = 3.14, "rad" where >= 0, <= 20;
            /// What presses the web against the roll
            nip_force: f64 = 0, "N" where >= 0;
        }
    }
}

pub struct ReelBlock;

block! {
    /// A reel, with its gear, rotor, brake and web clamp. It rewinds if a span leads to it, and otherwise unwinds until
    /// the web's tail leaves the core. Its inertia is that of the core and pi/2 density width (R^4 - core^4). Friction
    /// and the shaft are as for ROLL. The brake acts on the rotor.
    REEL for ReelBlock {
        inputs {
            /// For a rewind, the SPAN that the web comes from
            from = none;
            /// At the motor, N m
            torque = 0;
            |
            /// True sets the brake
            brake = 0;
            /// True grips the web a metre from the reel, so that the span keeps its tension whatever the reel does
            clamp = 0;
            /// As it rises with the clamp closed, a fresh reel is put on and spliced
            change = 0;
        }
        outputs {
            /// Of the web that leaves or joins it, m/s
            speed;
            /// rad/s
            motor_speed;
            |
            /// Of the reel, in the web's direction, rad
            angle;
            /// m
            radius;
        }
        params {
            /// The radius at the start. Changing it changes the radius.
            radius0: f64, "m" where > 0;
            /// The radius when empty
            core: f64, "m" where > 0;
            /// When empty
            inertia: f64, "kg m2" where > 0;
            thickness: f64, "m" where >= 0;
            width: f64, "m" where >= 0;
            density: f64, "kg/m3" where >= 0;
            |
            /// Motor turns for one of the reel
            gear: f64 = 1 where > 0;
            /// The motor's inertia
            rotor: f64 = 0, "kg m2" where >= 0;
            coulomb: f64 = 0, "N m" where >= 0;
            viscous: f64 = 0, "N m s" where >= 0;
            /// What the brake holds, at the motor
            brake_torque: f64 = 0, "N m" where >= 0;
            /// The web meets the reel at radius + eccentricity sin(angle + phase)
            eccentricity: f64 = 0, "m" where >= 0;
            /// The web meets the reel from below, so the motor turns backwards
            underwound: bool = 0;
            /// The radius of a fresh reel; radius0 if left out
            fresh: Option<f64>, "m" where > 0;
            /// The slack that a splice leaves
            splice_slack: f64 = 0, "m" where >= 0;
            /// Of the shaft between the rotor and the reel. 0 is rigid.
            stiffness: f64 = 0, "N m/rad" where >= 0;
            /// Of that shaft, while its teeth touch
            damping: f64 = 0, "N m s" where >= 0;
            /// The whole play of that shaft
            backlash: f64 = 0, "rad" where >= 0;
            /// The extra friction at rest, as a share of coulomb
            breakaway: f64 = 0 where >= 0;
            /// The speed at which half of that extra is left
            fade: f64 = 0.1, "rad/s" where > 0;
            /// Where its high side is at the start
            phase: f64 = 0, "rad";
        }
    }
}

pub type Params = <ReelBlock as Declared>::Params;

/// A roll as a reel that winds nothing, and its grip on the web if that has a limit.
pub fn roll_params(values: &[Value]) -> Result<(Params, Option<Traction>), Refusal> {
    let p = RollBlock::params(values);
    if p.eccentricity > p.radius / 2.0 {
        return Err(Refusal::new("eccentricity", "must be at most half the radius"));
    }
    let traction = (p.traction > 0.0).then(|| Traction::new(p.traction, p.wrap, p.nip_force));
    let reel = Params {
        radius0: p.radius,
        core: p.radius,
        inertia: p.inertia,
        thickness: 0.0,
        width: 0.0,
        density: 0.0,
        gear: p.gear,
        rotor: p.rotor,
        coulomb: p.coulomb,
        viscous: p.viscous,
        brake_torque: 0.0,
        eccentricity: p.eccentricity,
        underwound: false,
        fresh: None,
        splice_slack: 0.0,
        stiffness: p.stiffness,
        damping: p.damping,
        backlash: p.backlash,
        breakaway: p.breakaway,
        fade: p.fade,
        phase: p.phase,
    };
    Ok((check_shaft(reel)?, traction))
}

pub fn reel_params(values: &[Value]) -> Result<Params, Refusal> {
    let p = ReelBlock::params(values);
    if p.radius0 < p.core {
        Err(Refusal::new("radius0", "must be at least the core's radius"))
    } else if p.fresh.is_some_and(|fresh| fresh < p.core) {
        Err(Refusal::new("fresh", "must be at least the core's radius"))
    } else if p.eccentricity > p.core / 2.0 {
        Err(Refusal::new("eccentricity", "must be at most half the core's radius"))
    } else {
        check_shaft(p)
    }
}

fn check_shaft(p: Params) -> Result<Params, Refusal> {
    if p.stiffness > 0.0 && p.rotor == 0.0 {
        return Err(Refusal::new("rotor", "must be above 0 where the shaft has a stiffness"));
    }
    Ok(p)
}
