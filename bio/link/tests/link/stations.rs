use tautline_link::frame::Data;
use tautline_link::{Layout, MASTER, Master, Noise, Packet, Presence, Slave, Station, Timing, VirtualWire};

const PERCENT: u64 = (1 << 32) / 100;

/// A master and its slaves on a virtual wire, with a cycle that is exactly their budget. Every byte of an image is the
/// number of the cycle in which it was written.
struct Bus {
    timing: Timing,
    wire: VirtualWire,
    master: Master,
    slaves: Vec<Slave>,
    /// Which slaves are cut off.
    cut: Vec<bool>,
    cycles: u64,
}

fn layouts(count: u8, bytes: usize) -> Vec<Layout> {
    (2..count + 2).map(|address| Layout { address, down: bytes, up: bytes / 2, digest: 7 }).collect()
}

impl Bus {
    fn new(layouts: &[Layout]) -> Self {
        let timing = Timing::new(187_500, 200_000, 0);
        let timing = Timing::new(187_500, 200_000, timing.budget(layouts).total());
        let slaves = layouts.iter().map(|layout| Slave::new(timing, *layout)).collect();
        let (wire, master) = (VirtualWire::new(timing, 1), Master::new(timing, layouts));
        let mut bus = Self { timing, wire, master, slaves, cut: vec![false; layouts.len()], cycles: 0 };
        for _ in 0..3 {
            bus.cycle();
        }
        bus
    }

    fn now(&self) -> u64 {
        self.cycles * self.timing.cycle
    }

    fn cycle(&mut self) {
        let mut now = self.now();
        self.cycles += 1;
        for slave in self.master.slaves_mut() {
            slave.setpoints().fill(self.cycles as u8);
        }
        for slave in &mut self.slaves {
            slave.values().fill(self.cycles as u8);
        }
        self.master.begin_cycle(now);
        loop {
            if let Some(bytes) = self.master.speak(now) {
                self.wire.send(usize::MAX, bytes, now);
            }
            let Some(next) = self.wire.next_arrival().into_iter().chain(self.master.wake()).min() else { break };
            now = next;
            let Some(burst) = self.wire.arrived(now) else { continue };
            if burst.from != usize::MAX {
                self.master.hear(&burst.bytes, now);
            }
            for (place, slave) in self.slaves.iter_mut().enumerate() {
                if place != burst.from && !self.cut[place] {
                    slave.hear(&burst.bytes, now);
                    if let Some(bytes) = slave.speak(now) {
                        self.wire.send(place, bytes, now);
                    }
                }
            }
        }
        assert!(now <= self.now() && self.wire.collisions() == 0);
        self.master.end_cycle();
    }

    fn is_fresh(&self, slave: usize) -> bool {
        let values = self.master.slaves()[slave].values();
        values.is_some_and(|(bytes, missed)| missed == 0 && bytes.iter().all(|byte| *byte == self.cycles as u8))
    }

    /// Each slave's setpoints at the end of the cycle, and when it took them.
    fn setpoints(&mut self) -> Vec<Option<(Vec<u8>, u64)>> {
        let now = self.now();
        self.slaves.iter_mut().map(|slave| slave.setpoints(now).map(|(bytes, at)| (bytes.to_vec(), at))).collect()
    }
}

fn numbered(from: u8, to: u8, number: u32) -> Packet {
    Packet { from, to, data: Data::of(&[&number.to_be_bytes(), &[0x55; 124]]) }
}

#[test]
fn a_byte_takes_ten_bit_times() {
    let mut wire = VirtualWire::new(Timing::new(100_000, 200_000, 0), 0);
    wire.send(0, tautline_link::frame::Encoded::of(&[&[0; 30]]), 1000);
    assert_eq!(wire.next_arrival(), Some(1000 + 200_000 + 30 * 100_000));
}

#[test]
fn all_31_slaves_take_the_setpoints_of_one_cycle_at_one_instant_even_if_some_frames_are_lost() {
    let mut bus = Bus::new(&layouts(31, 20));
    bus.wire.noise = Noise { damaged: PERCENT, lost: PERCENT };
    let mut stale = 0;
    for _ in 0..200 {
        let broadcast_ends = bus.now() + 200_000 + bus.timing.bytes(9);
        bus.cycle();
        let wanted = Some((vec![(bus.cycles - 1) as u8; 20], broadcast_ends));
        let older = Some((vec![(bus.cycles - 2) as u8; 20], broadcast_ends - bus.timing.cycle));
        for taken in bus.setpoints() {
            assert!(taken == wanted || taken == older, "{taken:?}");
            stale += usize::from(taken == older);
        }
    }
    // Without retries, 2 % of 6200 polls would fail.
    assert!(stale < 12, "{stale}");
    let errors = || bus.master.slaves().iter().map(|slave| slave.errors());
    assert!(errors().all(|errors| errors.dropouts == 0));
    // Of about 6450 polls, 1 % have a damaged reply and 3 % none.
    assert!((40..95).contains(&errors().map(|errors| errors.damaged).sum::<u64>()));
    assert!((150..250).contains(&errors().map(|errors| errors.missing).sum::<u64>()));
}

#[test]
fn an_image_of_several_frames_is_taken_whole_or_not_at_all() {
    let mut bus = Bus::new(&layouts(2, 500));
    bus.wire.noise = Noise { damaged: 8 * PERCENT, lost: 8 * PERCENT };
    let mut seen = 0;
    for _ in 0..300 {
        bus.cycle();
        let values: Vec<Vec<u8>> =
            bus.master.slaves().iter().filter_map(|slave| Some(slave.values()?.0.into())).collect();
        for image in bus.setpoints().into_iter().flatten().map(|(bytes, _)| bytes).chain(values) {
            assert!(image.iter().all(|byte| *byte == image[0]));
            seen += 1;
        }
    }
    assert!(seen > 600, "{seen}");
}

#[test]
fn silent_slaves_are_flagged_within_three_cycles_hold_up_no_other_and_come_back() {
    let mut bus = Bus::new(&layouts(31, 20));
    bus.cut[..30].fill(true);
    for cycle in 1..=10 {
        bus.cycle();
        assert!(bus.is_fresh(30));
        assert_eq!(bus.master.slaves()[0].values().is_none(), cycle >= 2);
        assert_eq!(bus.setpoints()[0].is_none(), cycle >= 3);
    }
    bus.cut.fill(false);
    for _ in 0..2 {
        bus.cycle();
    }
    assert!((0..31).all(|slave| bus.is_fresh(slave)));
    assert_eq!((bus.master.slaves()[0].errors().dropouts, bus.slaves[0].dropouts()), (1, 1));
}

#[test]
fn a_slave_that_restarts_between_two_polls_is_seen_to_drop_out() {
    let mut bus = Bus::new(&layouts(1, 20));
    bus.slaves[0] = Slave::new(bus.timing, layouts(1, 20)[0]);
    for _ in 0..4 {
        bus.cycle();
    }
    assert!(bus.is_fresh(0));
    assert_eq!((bus.master.slaves()[0].errors().dropouts, bus.master.slaves()[0].sessions()), (1, 2));
}

#[test]
fn a_slave_with_another_layout_gets_mail_but_no_setpoints() {
    let mut bus = Bus::new(&layouts(1, 20));
    bus.slaves[0] = Slave::new(bus.timing, Layout { digest: 8, ..layouts(1, 20)[0] });
    for _ in 0..4 {
        bus.cycle();
    }
    bus.master.post(numbered(MASTER, 2, 1)).unwrap();
    for _ in 0..5 {
        bus.cycle();
    }
    assert_eq!((bus.master.slaves()[0].presence(), bus.master.slaves()[0].values()), (Presence::Differs, None));
    assert_eq!((bus.setpoints(), bus.slaves[0].collect()), (vec![None], Some(numbered(MASTER, 2, 1))));
}

#[test]
fn packets_between_two_slaves_arrive_once_and_in_order_over_a_bad_wire() {
    let mut bus = Bus::new(&layouts(2, 4));
    bus.wire.noise = Noise { damaged: 3 * PERCENT, lost: 3 * PERCENT };
    let (mut sent, mut received) = ([0; 2], [0; 2]);
    for _ in 0..2000 {
        for (place, (own, other)) in [(2, 3), (3, 2)].into_iter().enumerate() {
            sent[place] += u32::from(bus.slaves[place].post(numbered(own, other, sent[place])).is_ok());
            while let Some(packet) = bus.slaves[place].collect() {
                assert_eq!(packet, numbered(other, own, received[place]));
                received[place] += 1;
            }
        }
        bus.cycle();
    }
    assert!(received.iter().all(|count| *count > 300), "{received:?}");
}

#[test]
fn a_download_gets_a_packet_in_every_cycle_and_costs_no_cyclic_data() {
    let mut bus = Bus::new(&layouts(5, 40));
    for number in 0..100 {
        while bus.master.post(numbered(MASTER, 4, number)).is_ok() {}
        bus.cycle();
        assert!((0..5).all(|slave| bus.is_fresh(slave)));
        assert!(std::iter::from_fn(|| bus.slaves[2].collect()).count() >= 1);
    }
}
