//! The three leads from an inverter to a motor, and what may be wrong with them.

pub const SQRT_3: f64 = 1.732_050_807_568_877_2;

#[derive(Clone, Copy)]
pub struct Leads {
    swapped: bool,
    /// The motor's phase whose lead is open, from 0.
    pub open: Option<usize>,
}

impl Leads {
    /// `phase_lost` is 0, or the inverter's phase from 1.
    pub fn new(swapped: bool, phase_lost: u32) -> Self {
        let at_motor = if swapped { [0, 2, 1] } else { [0, 1, 2] };
        Self { swapped, open: (phase_lost as usize).checked_sub(1).and_then(|phase| at_motor.get(phase).copied()) }
    }

    /// Three phase values as they are at the other end of the leads.
    #[inline]
    pub fn across(self, [a, b, c]: [f64; 3]) -> [f64; 3] {
        if self.swapped { [a, c, b] } else { [a, b, c] }
    }

    /// The axis of the open phase, along which no current can flow, as alpha and beta.
    #[inline]
    pub fn open_axis(self) -> Option<[f64; 2]> {
        self.open.map(|phase| [[1.0, 0.0], [-0.5, 0.5 * SQRT_3], [-0.5, -0.5 * SQRT_3]][phase])
    }
}

/// A vector without its part along a unit `axis`, if there is one.
#[inline]
pub fn without_axis([x, y]: [f64; 2], axis: Option<[f64; 2]>) -> [f64; 2] {
    let Some([ax, ay]) = axis else { return [x, y] };
    let along = x * ax + y * ay;
    [x - along * ax, y - along * ay]
}
