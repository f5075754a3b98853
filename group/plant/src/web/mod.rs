//! A moving web and the machine that carries it.
//!
//! Rolls and spans joined by wires one scan old would go unstable, since a web is very stiff. So the blocks here only
//! describe the parts, and name their neighbours by wiring; [`system`] advances them all together.

mod dancer;
mod load_cell;
mod ripple;
mod roll;
mod span;
mod system;
mod traction;

use tautline_fbd::block::{Family, Kind};

use self::system::Web;

pub fn family() -> Family {
    Family::plant(
        "Simulated web",
        [
            Kind::coupled::<roll::ReelBlock, Web>(),
            Kind::coupled::<roll::RollBlock, Web>(),
            Kind::coupled::<span::Span, Web>(),
            Kind::coupled::<dancer::Dancer, Web>(),
            Kind::of::<load_cell::LoadCell>(),
            Kind::of::<ripple::CellRipple>(),
            Kind::of::<crate::late::Late>(),
        ],
    )
}
