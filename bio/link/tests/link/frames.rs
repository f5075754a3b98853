use tautline_link::Timing;
use tautline_link::frame::{Control, Data, Encoded, Frame, Kind, MAX_DATA, OVERHEAD, Receiver};

fn timing() -> Timing {
    Timing::new(187_500, 200_000, 50_000_000)
}

/// Xorshift.
fn below(state: &mut u64, limit: usize) -> usize {
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    (*state >> 20) as usize % limit
}

fn random_frame(seed: &mut u64, length: usize) -> Frame {
    let kind = [Kind::Cyclic, Kind::Mail, Kind::Hello, Kind::Sync][below(seed, 4)];
    let [sequence, expects, has_mail] = [(); 3].map(|()| below(seed, 2) == 1);
    let [link, destination, source] = [(); 3].map(|()| below(seed, 256) as u8);
    let mut data = Data::EMPTY;
    for _ in 0..length {
        data.push(below(seed, 256) as u8);
    }
    Frame { link, destination, control: Control { kind, sequence, expects, has_mail }, source, data }
}

fn frames_in(bytes: &[u8]) -> Vec<Frame> {
    let mut receiver = Receiver::new(timing());
    bytes.iter().filter_map(|byte| receiver.push(*byte)?.ok()).collect()
}

/// The CRC is from Python's `binascii.crc_hqx(bytes, 0xffff)`.
#[test]
fn the_example_of_the_specification_has_its_bytes() {
    let control = Control { kind: Kind::Mail, sequence: true, ..Control::default() };
    let frame = Frame { link: 1, destination: 5, control, source: 3, data: Data::of(&[b"hi"]) };
    assert_eq!(*frame.encode(), [0x01, 0x0a, 0x05, 0x45, 0x03, 0x02, 0x68, 0x69, 0x7e, 0x2d]);
}

#[test]
fn frames_of_every_length_come_through_back_to_back() {
    let mut seed = 1;
    let frames: Vec<Frame> = (0..=MAX_DATA).map(|length| random_frame(&mut seed, length)).collect();
    let bytes: Vec<u8> = frames.iter().flat_map(|frame| frame.encode().to_vec()).collect();
    assert_eq!(frames_in(&bytes), frames);
}

#[test]
fn none_of_a_million_frames_with_up_to_three_flipped_bits_is_accepted() {
    let mut seed = 2;
    for _ in 0..10_000 {
        let length = below(&mut seed, MAX_DATA + 1);
        let sound = random_frame(&mut seed, length).encode();
        let mut tried = 0;
        while tried < 100 {
            let mut bytes = sound;
            for _ in 0..=below(&mut seed, 3) {
                bytes.flip(below(&mut seed, 8 * sound.len()));
            }
            if bytes != sound {
                assert!(!matches!(Frame::decode(&bytes), Ok(Some(_))), "{bytes:?}");
                tried += 1;
            }
        }
    }
}

/// Chance would hardly find this case: the CRC guards a frame only as long as it is looked for in the right place.
#[test]
fn the_headers_of_two_lengths_differ_in_at_least_four_bits() {
    let header = |length| Frame::direct(1, 2, Control::default(), &[&[0; MAX_DATA][..length]]).encode();
    let distance = |a: Encoded, b: Encoded| (0..6).map(|place| (a[place] ^ b[place]).count_ones()).sum::<u32>();
    for long in 0..=MAX_DATA {
        for short in 0..long {
            assert!(distance(header(short), header(long)) >= 4, "{short} and {long}");
        }
    }
    let mut unchecked = header(0);
    for bit in [8, 40] {
        unchecked.flip(bit);
    }
    assert!(Frame::decode(&unchecked).is_err());
}

#[test]
fn a_frame_within_the_data_of_a_damaged_one_is_not_taken_until_after_a_silence() {
    let inner = Frame::direct(1, 2, Control::default(), &[b"go"]);
    let mut outer = Frame::direct(1, 2, Control::default(), &[&inner.encode()]).encode();
    outer.flip(8);
    let mut receiver = Receiver::new(timing());
    let mut hear = |bytes: &[u8], now| {
        receiver.arrive(bytes.len(), now);
        bytes.iter().filter_map(|byte| receiver.push(*byte)?.ok()).collect::<Vec<Frame>>()
    };
    let length = timing().bytes(2 + OVERHEAD);
    assert_eq!(hear(&outer, 1_000_000), []);
    assert_eq!(hear(&inner.encode(), 1_200_000 + length), []);
    assert_eq!(hear(&inner.encode(), 1_600_000 + 2 * length), [inner]);
}
