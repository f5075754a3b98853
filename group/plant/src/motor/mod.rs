//! Motors, and what stands between them and a drive: inverters and sensors.

mod ac;
mod dc;
mod inverter;
mod leads;
mod sensors;
mod shaft;

use tautline_fbd::Signal;
use tautline_fbd::block::{Family, Kind};

pub fn family() -> Family {
    Family::plant(
        "Simulated motors",
        [
            Kind::of::<ac::InductionModel>(),
            Kind::of::<ac::MagnetModel>(),
            Kind::of::<ac::BrushlessModel>(),
            Kind::of::<dc::DcModel>(),
            Kind::of::<dc::TorqueModel>(),
            Kind::of::<inverter::Inverter>(),
            Kind::of::<inverter::Bridge>(),
            Kind::of::<inverter::Comparator>(),
            Kind::of::<sensors::Encoder>(),
        ],
    )
}

#[inline]
fn floats<const N: usize>(signals: [Signal; N]) -> [f64; N] {
    signals.map(|signal| signal.to_bits() as f64 / (1u64 << Signal::FRAC_NBITS) as f64)
}
