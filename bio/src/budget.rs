//! How long a scan's I/O takes, found by running the scan against a back end that only keeps count.

use std::any::Any;
use std::io;
use std::time::Duration;

use embedded_hal::spi::Mode;

use crate::cards::Cards;
use crate::{Backend, Layout, Limits, Message};

/// The AM335x makes its SPI clock by dividing this by a whole number.
const SOURCE_CLOCK_HZ: u32 = 48_000_000;
/// The kernel's default pause when it releases chip select within a message.
const SELECT_GAP: Duration = Duration::from_micros(10);
/// Estimates for a 1 GHz Cortex-A8: an SPI message or change of mode, and a GPIO write.
const SPI_CALL: Duration = Duration::from_micros(30);
const GPIO_CALL: Duration = Duration::from_micros(5);

/// One bus's share of a scan.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BusTime {
    /// How many frames are sent, each under its own chip select pulse.
    pub frames: usize,
    /// How many bytes those frames have together.
    pub bytes: usize,
    /// How many system calls are made, for messages, changes of mode and GPIO writes.
    pub calls: usize,
    /// The time for which the SPI clock runs.
    pub wire: Duration,
    /// The time for which chip select is released between frames.
    pub gaps: Duration,
    /// The time that the system calls take, apart from the transfers.
    pub overhead: Duration,
}

impl BusTime {
    /// The time on the wire, in the gaps and in the calls together.
    pub fn total(&self) -> Duration {
        self.wire + self.gaps + self.overhead
    }
}

/// The time that a scan spends on I/O. One thread serves the buses in turn, so their times add up.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Budget {
    /// One for each bus of the layout, in its order.
    pub buses: Vec<BusTime>,
    /// The longest extra time that a scan takes when it sets up a failed card again.
    pub recovery: Duration,
}

impl Budget {
    /// Estimates the times of a layout on a BeagleBone. It touches no device.
    pub fn of(layout: &Layout) -> Self {
        let call_times = layout.buses().iter().map(|bus| bus.call_time.unwrap_or(SPI_CALL)).collect();
        let buses = vec![BusTime::default(); layout.buses().len()];
        let mut cards = Cards::new(layout, Box::new(TimingBackend { call_times, buses, line_calls: 0 }));
        let mut scan = |set_up: Option<usize>| {
            cards.clear_faults();
            if let Some(card) = set_up {
                cards.set_up(card, 0);
            }
            cards.read(0);
            cards.write(0);
            TimingBackend::take(&mut cards)
        };
        let total = |buses: &[BusTime]| buses.iter().map(BusTime::total).sum::<Duration>();
        // The first scan leaves the modes and select lines as every later one finds them.
        scan(None);
        let buses = scan(None);
        let worst = (0..layout.cards.len()).map(|card| total(&scan(Some(card)))).max().unwrap_or_default();
        Self { recovery: worst.saturating_sub(total(&buses)), buses }
    }

    /// The longest that a scan's I/O can take.
    pub fn worst(&self) -> Duration {
        self.buses.iter().map(BusTime::total).sum::<Duration>() + self.recovery
    }
}

/// A back end that sends nothing, and adds up the time that each call would take.
struct TimingBackend {
    call_times: Vec<Duration>,
    buses: Vec<BusTime>,
    /// GPIO writes since the latest transfer. They are charged to the next.
    line_calls: u32,
}

impl TimingBackend {
    fn take(cards: &mut Cards) -> Vec<BusTime> {
        let timer: &mut Self = (&mut *cards.cached.backend as &mut dyn Any).downcast_mut().expect("it was given one");
        timer.buses.iter_mut().map(std::mem::take).collect()
    }
}

impl Backend for TimingBackend {
    fn limits(&self) -> Limits {
        Limits::BEAGLEBONE
    }

    fn set_mode(&mut self, bus: usize, _mode: Mode) -> io::Result<()> {
        self.buses[bus].calls += 1;
        self.buses[bus].overhead += self.call_times[bus];
        Ok(())
    }

    fn set_line(&mut self, _line: usize, _high: bool) -> io::Result<()> {
        self.line_calls += 1;
        Ok(())
    }

    fn transfer(&mut self, bus: usize, message: Message<'_>) -> io::Result<()> {
        let divider = SOURCE_CLOCK_HZ.div_ceil(message.clock_hz);
        let line_calls = std::mem::take(&mut self.line_calls);
        let time = &mut self.buses[bus];
        time.frames += message.lengths.len();
        time.bytes += message.tx.len();
        time.calls += 1 + line_calls as usize;
        time.wire += Duration::from_secs(8 * message.tx.len() as u64) * divider / SOURCE_CLOCK_HZ;
        time.gaps += SELECT_GAP * (message.lengths.len() as u32 - 1);
        time.overhead += self.call_times[bus] + GPIO_CALL * line_calls;
        Ok(())
    }

    fn wait(&mut self, _time: Duration) {}
}
