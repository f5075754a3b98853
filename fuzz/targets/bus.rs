//! A master and a slave of the field bus, with a third party on their wire.
//!
//! The input is a row of steps: a byte that says what to do, a length, and so many bytes.

use tautline_link::frame::{Control, Data, Frame, Kind};
use tautline_link::{Layout, MASTER, Master, Packet, Slave, Station, Timing};

use super::{Bench, Target};

pub const BUS: Target = Target { name: "bus", seeds, run };

const LAYOUT: Layout = Layout { address: 2, down: 130, up: 6, digest: 7 };

const TALK: u8 = 0;
const CYCLE: u8 = 1;
const NOISE: u8 = 2;
const FRAME: u8 = 3;
const MAIL: u8 = 4;

fn seeds(_: &Bench) -> Vec<Vec<u8>> {
    let cycle = [[CYCLE, 0].as_slice(), &[TALK, 0].repeat(8)].concat();
    let intrusions: [&[u8]; 3] = [&[FRAME, 7, 2, 2, 0, 1, 3, 1, 9], &[NOISE, 2, 2, 9], &[MAIL, 3, 1, 2, 3]];
    intrusions.map(|intrusion| [&cycle.repeat(3), intrusion, &cycle.repeat(3)].concat()).into()
}

fn run(_: &Bench, mut input: &[u8]) -> bool {
    let timing = Timing::new(187_500, 200_000, 0);
    let timing = Timing::new(187_500, 200_000, timing.budget(&[LAYOUT]).total());
    let (mut master, mut slave, mut now) = (Master::new(timing, &[LAYOUT]), Slave::new(timing, LAYOUT), 0);
    while let [what, length, rest @ ..] = input {
        let bytes;
        (bytes, input) = rest.split_at(rest.len().min((*length).into()));
        let mut on_wire = Vec::new();
        match (what & 7, bytes) {
            (TALK, _) => {
                now = master.wake().filter(|_| what & 8 != 0).unwrap_or(now).max(now);
                if let Some(poll) = master.speak(now) {
                    now += timing.silence() + timing.bytes(poll.len());
                    slave.hear(&poll, now);
                }
                match slave.speak(now) {
                    Some(reply) => {
                        now += timing.bytes(reply.len());
                        master.hear(&reply, now);
                    }
                    None => now = master.wake().unwrap_or(now).max(now),
                }
            }
            (CYCLE, _) => {
                master.end_cycle();
                now = (now + 1).next_multiple_of(timing.cycle);
                master.begin_cycle(now);
            }
            // With a right checksum, which no fuzzer would guess.
            (FRAME, &[link, destination, control, source, ref data @ ..]) => {
                let kind = [Kind::Cyclic, Kind::Mail, Kind::Hello, Kind::Sync][usize::from(control & 3)];
                let [sequence, expects, has_mail] = [4, 8, 16].map(|bit| control & bit != 0);
                let control = Control { kind, sequence, expects, has_mail };
                let frame = Frame { link, destination, control, source, data: Data::of(&[data]) };
                on_wire = frame.encode().to_vec();
                assert_eq!(Frame::decode(&on_wire), Ok(Some(frame)));
            }
            (MAIL, _) => {
                let _ = master.post(Packet { from: MASTER, to: what >> 3, data: Data::of(&[bytes]) });
                let _ = slave.post(Packet { from: LAYOUT.address, to: what >> 3, data: Data::of(&[bytes]) });
            }
            _ => on_wire = bytes.into(),
        }
        if !on_wire.is_empty() {
            now += timing.bytes(on_wire.len() + usize::from(what >> 3));
            master.hear(&on_wire, now);
            slave.hear(&on_wire, now);
        }
        let _ = (master.collect(), slave.collect());
        assert!(slave.setpoints(now).is_none_or(|(image, _)| image.len() == LAYOUT.down));
        assert!(master.slaves()[0].values().is_none_or(|(image, _)| image.len() == LAYOUT.up));
    }
    master.slaves()[0].sessions() > 0
}
