//! Real cards, through Linux's spidev and GPIO character devices.

use std::path::PathBuf;
use std::{array, fs, io};

use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{Mode, Phase, Polarity};
use linux_embedded_hal::CdevPin;
use linux_embedded_hal::gpio_cdev::{self, LineRequestFlags};
use spidev::{SpiModeFlags, Spidev, SpidevOptions, SpidevTransfer};

use super::{Backend, nth};
use crate::{GpioLine, Layout, Limits, Message};

/// The descriptors of one call lie on the stack. No chip select has more frames than this.
const TRANSFERS: usize = 16;

/// Why the devices of a layout could not be opened.
#[derive(Debug, thiserror::Error)]
pub enum OpenError {
    /// A spidev device is missing, forbidden, or refuses its settings.
    #[error("cannot open {} for bus `{bus}`: {cause}", device.display())]
    Bus {
        /// The name of the bus in the project.
        bus: String,
        /// The path of its device.
        device: PathBuf,
        /// What the system answered.
        cause: io::Error,
    },
    /// A GPIO line is missing, forbidden, or held by another program.
    #[error("cannot take GPIO line {line}: {cause}")]
    Line {
        /// The line, as the project names it.
        line: GpioLine,
        /// What the system answered.
        cause: gpio_cdev::Error,
    },
    /// Another controller holds the lock on a spidev device.
    #[error("{} is in use by another controller: stop that one first", device.display())]
    InUse {
        /// The path of the locked device.
        device: PathBuf,
    },
}

/// The back end for real cards. It keeps its devices locked until it is dropped.
pub struct Linux {
    buses: Vec<Spidev>,
    lines: Vec<CdevPin>,
    limits: Limits,
}

impl Linux {
    /// The file in which the kernel tells the size of spidev's buffer, in bytes.
    pub const BUFSIZ: &str = "/sys/module/spidev/parameters/bufsiz";

    /// Opens and locks the layout's devices. Nothing is sent to a card.
    pub fn open(layout: &Layout) -> Result<Self, OpenError> {
        let buses = layout.buses().iter().map(|bus| {
            let failed = |cause| OpenError::Bus { bus: bus.name.clone(), device: bus.device.clone(), cause };
            let mut device = Spidev::open(&bus.device).map_err(failed)?;
            rustix::fs::flock(device.inner(), rustix::fs::FlockOperation::NonBlockingLockExclusive)
                .map_err(|_| OpenError::InUse { device: bus.device.clone() })?;
            device.configure(SpidevOptions::new().bits_per_word(8).lsb_first(false)).map_err(failed)?;
            Ok(device)
        });
        let buses = buses.collect::<Result<_, _>>()?;
        let lines = layout.lines().iter().map(|line| {
            gpio_cdev::Chip::new(&line.chip)
                .and_then(|mut chip| chip.get_line(line.offset)?.request(LineRequestFlags::OUTPUT, 1, "tautline"))
                .and_then(CdevPin::new)
                .map_err(|cause| OpenError::Line { line: line.clone(), cause })
        });
        Ok(Self { buses, lines: lines.collect::<Result<_, _>>()?, limits: Self::kernel_limits() })
    }

    /// What this machine's spidev accepts in one call.
    pub fn kernel_limits() -> Limits {
        let bufsiz = fs::read_to_string(Self::BUFSIZ).ok().and_then(|text| text.trim().parse().ok());
        Limits {
            bufsiz: bufsiz.unwrap_or(Limits::BEAGLEBONE.bufsiz),
            align: if cfg!(target_arch = "aarch64") { 128 } else { Limits::BEAGLEBONE.align },
            transfers: TRANSFERS,
        }
    }
}

impl Backend for Linux {
    fn limits(&self) -> Limits {
        self.limits
    }

    fn set_mode(&mut self, bus: usize, mode: Mode) -> io::Result<()> {
        let mut flags = SpiModeFlags::empty();
        flags.set(SpiModeFlags::SPI_CPHA, mode.phase == Phase::CaptureOnSecondTransition);
        flags.set(SpiModeFlags::SPI_CPOL, mode.polarity == Polarity::IdleHigh);
        nth(&mut self.buses, bus)?.configure(SpidevOptions::new().mode(flags))
    }

    fn set_line(&mut self, line: usize, high: bool) -> io::Result<()> {
        nth(&mut self.lines, line)?.set_state(high.into()).map_err(|_| io::ErrorKind::Other.into())
    }

    fn transfer(&mut self, bus: usize, message: Message<'_>) -> io::Result<()> {
        let count = message.lengths.len();
        let clock_hz = message.clock_hz;
        let mut transfers: [SpidevTransfer; TRANSFERS] = array::from_fn(|_| SpidevTransfer::default());
        let transfers = transfers.get_mut(..count).ok_or(io::ErrorKind::InvalidInput)?;
        for ((transfer, (tx, rx)), number) in transfers.iter_mut().zip(message.frames()).zip(1..) {
            *transfer = SpidevTransfer::read_write(tx, rx);
            transfer.speed_hz = clock_hz;
            // Between transfers this releases chip select. On the last one it would keep it asserted.
            transfer.cs_change = u8::from(number < count);
        }
        nth(&mut self.buses, bus)?.transfer_multiple(transfers)
    }
}
