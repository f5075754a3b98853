//! What an operator sets. Setting the tag of one of these blocks sets its `value`.

use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new("Setpoints", [Kind::of::<Adjust>(), Kind::of::<Switch>(), Kind::of::<Button>()])
}

plain! {
    #[derive(Default)]
    pub struct Adjust {}
}

block! {
    /// An operator's setpoint. A value outside its range is refused.
    ADJ for Adjust {
        inputs {}
        outputs { out; }
        params {
            value: Real;
            |
            min: Option<Real>;
            max: Option<Real>;
            /// Shown beside the value
            unit: Option<Text>;
            /// Keep its value over a restart
            retain: bool = 0;
        }
    }
}

impl Block for Adjust {
    type Coefficients = Signal;

    fn prepare(p: Self::Params, _: Setup) -> Result<Signal, Refusal> {
        if let Some(max) = p.max {
            Refusal::unless_within("max", max, p.min, None)?;
        }
        Refusal::unless_within("value", p.value, p.min, p.max)?;
        Ok(p.value.to_signal())
    }

    #[inline]
    fn step(&mut self, value: &Signal, []: [Signal; 0], _: &mut Scan) -> [Signal; 1] {
        [*value]
    }
}

function! {
    /// An operator's switch.
    SW for Switch {
        inputs {}
        outputs { out; }
        params { value: bool = 0; }
    }
    |p, [], _| [truth(p.value)]
}

plain! {
    #[derive(Default)]
    pub struct Button {
        pressed: bool,
    }
}

block! {
    /// An operator's button: true for one scan of its own task after being set to 1. Other tasks may miss so short a
    /// pulse, or see it more than once, so give them a latched state.
    BUTTON for Button {
        inputs {}
        outputs { out; }
        params {
            |
            /// Setting it to 1 presses the button
            value: bool = 0;
        }
    }
}

impl Block for Button {
    type Coefficients = bool;

    fn prepare(p: Self::Params, _: Setup) -> Result<bool, Refusal> {
        Ok(p.value)
    }

    fn start(&mut self, press: &bool) {
        self.pressed = *press;
    }

    fn retune(&mut self, _: &bool, press: &bool) {
        self.pressed |= *press;
    }

    #[inline]
    fn step(&mut self, _: &bool, []: [Signal; 0], _: &mut Scan) -> [Signal; 1] {
        [truth(std::mem::take(&mut self.pressed))]
    }
}
