//! Recordings, replayed.
//!
//! The input is the bodies of frames with a mark between them, and each is given its length and checksum, which no
//! fuzzer would guess. An input with no mark is the file itself.

use std::{fs, io};

use crc::{CRC_32_ISO_HDLC, Crc};
use tautline_node::replay;

use super::{Bench, Target};

pub const RECORDINGS: Target = Target { name: "recordings", seeds, run };

const FIRST_LINE: &[u8] = b"tautline-recording 1\n";
const MARK: &[u8] = b"<frame>";
/// A recording may rightly say that years have passed.
const MOST_TICKS: u32 = 500;

fn seeds(bench: &Bench) -> Vec<Vec<u8>> {
    let unframed = |file: &Vec<u8>| {
        let (mut rest, mut bodies) = (&file[FIRST_LINE.len()..], Vec::new());
        while let Some((length, after)) = rest.split_first_chunk() {
            let body;
            (body, rest) = after[4..].split_at(u32::from_le_bytes(*length) as usize);
            bodies.push(body);
        }
        bodies.join(MARK)
    };
    bench.samples(".rec").into_iter().flat_map(|file| [unframed(&file), file]).collect()
}

fn framed(mut input: &[u8]) -> Vec<u8> {
    static CRC: Crc<u32> = Crc::<u32>::new(&CRC_32_ISO_HDLC);
    let mut file = FIRST_LINE.to_vec();
    while !input.is_empty() {
        let body = &input[..next_mark(input).unwrap_or(input.len())];
        file.extend([&(body.len() as u32).to_le_bytes(), &CRC.checksum(body).to_le_bytes(), body].concat());
        input = input.get(body.len() + MARK.len()..).unwrap_or_default();
    }
    file
}

fn next_mark(input: &[u8]) -> Option<usize> {
    input.windows(MARK.len()).position(|window| window == MARK)
}

fn run(bench: &Bench, input: &[u8]) -> bool {
    let (path, mut ticks) = (bench.path("fuzz.rec"), 0);
    fs::write(&path, if next_mark(input).is_some() { framed(input) } else { input.into() }).unwrap();
    let replayed = replay(&bench.loader, &bench.path("project"), &path, |_, _, _| {
        ticks += 1;
        if ticks > MOST_TICKS { Err(io::Error::other("enough")) } else { Ok(()) }
    });
    replayed.map_err(|error| error.to_string()).is_ok()
}
