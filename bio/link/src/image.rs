//! A slave's image: the bytes that go down to it and come up from it in every cycle, in one or more parts.

use alloc::boxed::Box;
use alloc::vec;

use crate::frame::{MAX_DATA, OVERHEAD};

/// Each part starts with two bytes: the number of the cycle and the number of the part.
const PREFIX: usize = 2;
const PART: usize = MAX_DATA - PREFIX;

/// The most bytes that go one way in a cycle.
pub const MAX_IMAGE: usize = 255 * PART;

const VERSION: u8 = 1;
const GREETING: usize = 5;

/// What the master and one slave must agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The slave's address, from 2 to [`LAST_ADDRESS`](crate::LAST_ADDRESS).
    pub address: u8,
    /// How many bytes of setpoints go from the master to the slave in each cycle.
    pub down: usize,
    /// How many bytes of process values go from the slave to the master in each cycle.
    pub up: usize,
    /// A hash of what those bytes mean. No image passes between nodes whose digests differ.
    pub digest: u32,
}

impl Layout {
    pub(crate) fn last_part(&self) -> u8 {
        u8::try_from(self.down.max(self.up).saturating_sub(1) / PART).unwrap_or(u8::MAX)
    }

    pub(crate) fn greeting(&self) -> [u8; GREETING] {
        let [a, b, c, d] = self.digest.to_be_bytes();
        [VERSION, a, b, c, d]
    }

    /// The most bytes on the wire, there and back, for one part. A greeting takes the place of the first.
    pub(crate) fn exchange(&self, part: u8) -> usize {
        let length = |size: usize| PREFIX + size.saturating_sub(usize::from(part) * PART).min(PART);
        2 * OVERHEAD + (length(self.down) + length(self.up)).max(2 * GREETING)
    }
}

pub(crate) fn zeroed(size: usize) -> Box<[u8]> {
    vec![0; size].into()
}

pub(crate) fn part_of(image: &[u8], part: u8) -> &[u8] {
    image.chunks(PART).nth(part.into()).unwrap_or_default()
}

/// Puts a part into an image, if it has the length that belongs there.
pub(crate) fn put_part(image: &mut [u8], part: u8, bytes: &[u8]) -> bool {
    let place = image.chunks_mut(PART).nth(part.into()).unwrap_or_default();
    let fits = place.len() == bytes.len();
    if fits {
        place.copy_from_slice(bytes);
    }
    fits
}
