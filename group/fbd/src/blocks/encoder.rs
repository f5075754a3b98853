//! A pulse counter as a length and a speed.

use super::filters::{Filter, share};
use crate::block::Channel;
use crate::block::prelude::*;

plain! {
    #[derive(Default)]
    pub struct Encoder {
        /// The last good reading of the counter, and the ticks since.
        reading: Option<u32>,
        age: u32,
        /// The counts since the position was `origin`.
        counts: i64,
        origin: Signal,
        filter: Filter,
        speed: Signal,
    }
}

block! {
    /// Reads an encoder's counter from an input channel, for a measuring wheel or a flow meter. No count is lost when
    /// the counter wraps, provided that it moves less than half its range between two good readings. While the channel
    /// is not ok, the position and the speed hold.
    ENCODER for Encoder {
        inputs {
            |
            /// While true, the position is value
            track = 0;
            value = 0;
            _image = 0;
            _ok = 1;
        }
        outputs {
            /// scale times the counts since the first scan
            position;
            /// The change of position in a second, through a FILTER
            speed;
            |
            /// False while the values cannot be trusted
            ok;
        }
        params {
            channel: Channel;
            /// The travel for one count; negative to count the other way
            scale: Real = 1;
            /// The width of the counter, which may be signed or not
            bits: u32 = 32 where >= 2, <= 32;
            /// The time constant of the filter on the speed
            tau: Real = 0, "s" where >= 0;
        }
    }
}

pub struct Counter {
    scale: Real,
    /// The speed at one count a scan.
    speed_scale: Real,
    spare_bits: u32,
    share: Gain,
}

impl Block for Encoder {
    type Coefficients = Counter;

    fn prepare(p: Self::Params, Setup { period, .. }: Setup) -> Result<Counter, Refusal> {
        let speed_scale = p.scale / period.seconds();
        Ok(Counter { scale: p.scale, speed_scale, spare_bits: 32 - p.bits, share: share(p.tau, period) })
    }

    fn retune(&mut self, old: &Counter, new: &Counter) {
        if old.scale != new.scale {
            self.origin = self.position(old).saturating();
            self.counts = 0;
        }
    }

    #[inline]
    fn step(&mut self, c: &Counter, [track, value, image, ok]: [Signal; 4], scan: &mut Scan) -> [Signal; 3] {
        self.age = self.age.saturating_add(scan.ticks);
        if is_true(ok) {
            let reading = (image.to_bits() >> 32) as u32;
            let change = reading.wrapping_sub(self.reading.replace(reading).unwrap_or(reading));
            let change = i64::from((change << c.spare_bits) as i32 >> c.spare_bits);
            self.counts = self.counts.saturating_add(change);
            let speed = scan.narrow((c.speed_scale * change).to_wide().over(std::mem::take(&mut self.age)));
            self.speed = self.filter.follow(c.share, speed, false, scan);
        }
        if is_true(track) {
            self.origin = value;
            self.counts = 0;
        }
        [scan.narrow(self.position(c)), self.speed, ok]
    }
}

impl Encoder {
    fn position(&self, c: &Counter) -> Wide {
        (c.scale * self.counts).to_wide() + self.origin.into()
    }
}
