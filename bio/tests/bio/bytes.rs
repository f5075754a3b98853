//! Each driver and each twin against literal frames, laid out from the chip's command tables.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use embedded_hal::digital::{self, OutputPin};
use embedded_hal::spi::{self, MODE_0, MODE_1, Mode, Operation, SpiDevice};
use tautline_bio::{Backend, Hal, Io, Layout, Limits, Message, Rack, Value};

use crate::{assert_near, one_card};

/// A frame as sent, and as answered.
type Frame = (&'static [u8], &'static [u8]);

/// An `embedded-hal` device that notes what it is sent, and answers from a script.
struct Scripted {
    script: Vec<Frame>,
    sent: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl spi::ErrorType for Scripted {
    type Error = Infallible;
}

impl SpiDevice for Scripted {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Infallible> {
        let [Operation::Transfer(rx, tx)] = operations else { panic!("a frame is one transfer") };
        self.sent.lock().unwrap().push(tx.to_vec());
        let like_this = self.script.iter().filter(|(sent, _)| (sent[0], sent.len()) == (tx[0], tx.len()));
        for (_, answer) in like_this {
            rx.copy_from_slice(answer);
        }
        Ok(())
    }
}

struct NoLine;

impl digital::ErrorType for NoLine {
    type Error = Infallible;
}

impl OutputPin for NoLine {
    fn set_low(&mut self) -> Result<(), Infallible> {
        unreachable!()
    }

    fn set_high(&mut self) -> Result<(), Infallible> {
        unreachable!()
    }
}

struct Chip {
    layout: Layout,
    mode: Mode,
    setup: &'static [Frame],
    scan: &'static [Frame],
    /// Each channel's value during that scan.
    values: &'static [f64],
    tolerance: f64,
}

impl Chip {
    fn assert_driver_and_twin_agree_with_the_bytes(&self) {
        self.assert_driver();
        self.assert_twin();
    }

    fn outputs(&self) -> impl Iterator<Item = (usize, bool, Value)> {
        let channels = self.layout.channels().zip(self.values).enumerate();
        channels.map(|(at, ((_, kind), value))| (at, kind.is_output(), Value::from_num(*value)))
    }

    fn assert_driver(&self) {
        let sent = Arc::new(Mutex::new(Vec::new()));
        let device = Scripted { script: self.scan.to_vec(), sent: sent.clone() };
        let mut io = Io::new(&self.layout, Hal::<_, NoLine> { buses: vec![device], lines: Vec::new() });
        let frames = |frames: &[Frame]| frames.iter().map(|(tx, _)| tx.to_vec()).collect::<Vec<_>>();
        let taken = || std::mem::take(&mut *sent.lock().unwrap());
        assert_eq!(taken()[..self.setup.len()], frames(self.setup));
        for scan in 0..4 {
            taken();
            io.read(scan);
            for (at, _, value) in self.outputs().filter(|(_, output, _)| *output) {
                io.set(at, value);
            }
            io.write();
        }
        assert_eq!(taken(), frames(self.scan));
        for (at, expected) in self.values.iter().enumerate() {
            assert!(io.quality(at).is_good());
            assert_near(io.value(at).to_num(), *expected, self.tolerance);
        }
    }

    fn assert_twin(&self) {
        let mut rack = Rack::new(&self.layout, Limits::BEAGLEBONE);
        rack.set_mode(0, self.mode).unwrap();
        for (at, _, value) in self.outputs() {
            rack.sense(at, value);
        }
        let mut exchange = |(tx, _): &Frame| {
            let mut rx = vec![0; tx.len()];
            rack.transfer(0, Message { clock_hz: 1_000_000, lengths: &[tx.len()], tx, rx: &mut rx }).unwrap();
            rx
        };
        for frame in self.setup {
            assert_eq!(exchange(frame), frame.1);
        }
        for frame in self.scan {
            exchange(frame);
        }
        for frame in self.scan {
            assert_eq!(exchange(frame), frame.1, "the answer to {:02X?}", frame.0);
        }
        for (at, _, value) in self.outputs().filter(|(_, output, _)| *output) {
            assert_near(rack.actuator(at).to_num(), value.to_num(), self.tolerance);
        }
    }
}

#[test]
fn ads8688_returns_the_channel_chosen_a_frame_before() {
    Chip {
        layout: one_card("chip = 'ads8688'", &["pin = 1, signal = '+-10V'", "pin = 7, signal = '0-10V'"]),
        mode: MODE_1,
        setup: &[
            (&[0x0D, 0x00, 0], &[0, 0, 0x00]),
            (&[0x19, 0x05, 0], &[0, 0, 0x05]),
            (&[0x03, 0xA6, 0], &[0, 0, 0xA6]),
        ],
        scan: &[
            (&[0xC4, 0, 0, 0], &[0, 0, 0, 0]),
            (&[0xDC, 0, 0, 0], &[0, 0, 0x40, 0x00]),
            (&[0x00, 0, 0, 0], &[0, 0, 0xFA, 0x00]),
            (&[0x02, 0, 0], &[0, 0, 0xA6]),
        ],
        values: &[-5.12, 10.0],
        tolerance: 1e-8,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn mcp3208_sends_a_null_bit_and_then_twelve() {
    Chip {
        layout: one_card("chip = 'mcp3208', volts = [0, 5]", &["pin = 0, signal = '0-5V'", "pin = 5, signal = '0-5V'"]),
        mode: MODE_0,
        setup: &[],
        scan: &[(&[0x06, 0x00, 0], &[0xFF, 0xE8, 0x00]), (&[0x07, 0x40, 0], &[0xFF, 0xEA, 0xBC])],
        values: &[2.5, 5.0 * 0xABC as f64 / 4096.0],
        tolerance: 1e-8,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn mcp4922_takes_channel_gain_and_code_in_one_word() {
    Chip {
        layout: one_card(
            "chip = 'mcp4922', volts = [0, 10]",
            &["pin = 0, signal = '0-10V'", "pin = 1, signal = '0-10V'"],
        ),
        mode: MODE_0,
        setup: &[],
        scan: &[(&[0x38, 0x00], &[0xFF, 0xFF]), (&[0xB1, 0x23], &[0xFF, 0xFF])],
        values: &[5.0, 10.0 * 0x123 as f64 / 4096.0],
        tolerance: 1e-8,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn ad5676_reads_back_during_the_next_write() {
    let layout =
        one_card("chip = 'ad5676', volts = [-10, 10]", &["pin = 2, signal = '+-10V'", "pin = 7, signal = '+-10V'"]);
    let scan: &[Frame] = &[
        (&[0x92, 0, 0], &[0xFF, 0xFF, 0xFF]),
        (&[0x32, 0x80, 0x00], &[0xFF, 0x80, 0x00]),
        (&[0x37, 0x40, 0x00], &[0xFF, 0xFF, 0xFF]),
    ];
    Chip { layout, mode: MODE_1, setup: &[], scan, values: &[0.0, -5.0], tolerance: 1e-8 }
        .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn mcp23s17_enables_its_address_pins_and_latches_before_it_drives() {
    let channels = ["pin = 1, direction = 'in'", "pin = 8, direction = 'out', safe = 1", "pin = 15, direction = 'out'"];
    Chip {
        layout: one_card("chip = 'mcp23s17', address = 5", &channels),
        mode: MODE_0,
        setup: &[
            (&[0x40, 0x0A, 0x08], &[0xFF; 3]),
            (&[0x48, 0x0A, 0x08], &[0xFF; 3]),
            (&[0x4A, 0x14, 0x00, 0x01], &[0xFF; 4]),
            (&[0x4A, 0x00, 0xFF, 0x7E, 0, 0, 0, 0, 0xA6, 5], &[0xFF; 10]),
        ],
        scan: &[
            (
                &[0x4B, 0x12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
                &[0xFF, 0xFF, 0x02, 0x80, 0x00, 0x80, 0xFF, 0x7E, 0, 0, 0, 0, 0xA6, 5],
            ),
            (&[0x4A, 0x14, 0x00, 0x80], &[0xFF; 4]),
        ],
        values: &[1.0, 0.0, 1.0],
        tolerance: 0.0,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn hc165_shifts_out_input_h_of_the_nearest_chip_first() {
    Chip {
        layout: one_card("chip = '74hc165', chips = 2", &["pin = 7", "pin = 0", "pin = 9"]),
        mode: MODE_0,
        setup: &[],
        scan: &[(&[0xA6; 3], &[0x80, 0x02, 0xA6])],
        values: &[1.0, 0.0, 1.0],
        tolerance: 0.0,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn hc595_is_sent_the_far_chip_first() {
    Chip {
        layout: one_card("chip = '74hc595', chips = 2", &["pin = 0", "pin = 1", "pin = 14"]),
        mode: MODE_0,
        setup: &[],
        scan: &[(&[0xA6, 0x40, 0x01], &[0x40, 0x01, 0xA6])],
        values: &[1.0, 0.0, 1.0],
        tolerance: 0.0,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

#[test]
fn ls7366r_is_set_to_count_four_edges_in_four_bytes() {
    Chip {
        layout: one_card("chip = 'ls7366r'", &["pin = 0"]),
        mode: MODE_0,
        setup: &[(&[0x88, 0x03], &[0xFF; 2]), (&[0x90, 0x00], &[0xFF; 2]), (&[0x30], &[0xFF])],
        scan: &[(&[0x60, 0, 0, 0, 0], &[0xFF, 0, 0, 0, 0]), (&[0x70, 0], &[0xFF, 0x08])],
        values: &[0.0],
        tolerance: 0.0,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}

/// A Pt100 has 138.51 ohms at 100 °C, which over 400 ohms is the code 0x2C52, sent above the fault bit.
#[test]
fn max31865_gives_the_ratio_to_its_reference() {
    Chip {
        layout: one_card("chip = 'max31865', reference_ohms = 400, wires = 3", &["pin = 0"]),
        mode: MODE_1,
        setup: &[(&[0x80, 0x93], &[0xFF; 2]), (&[0x80, 0xD1], &[0xFF; 2])],
        scan: &[(&[0x00, 0, 0, 0], &[0xFF, 0xD1, 0x58, 0xA4])],
        values: &[100.0],
        tolerance: 0.017,
    }
    .assert_driver_and_twin_agree_with_the_bytes();
}
