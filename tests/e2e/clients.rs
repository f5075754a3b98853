//! The limits on what clients may take of a controller.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::net::UnixStream;

use tautline_api::{Client, Events, Get, GetStatus, List, MAX_REQUEST_BYTES, Pages, Reason};

use crate::support::{Scratch, free_port, wait_until};

const PROGRAM: &str = "speed ADJ [; 7]";
const REGISTER: &str = "register = [{ tag = 'line.speed', table = 'holding', address = 0 }]";
/// Transaction 1, unit 1: read one holding register from address 0.
const MODBUS_READ: [u8; 12] = [0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 1];
const MODBUS_SEVEN: [u8; 11] = [0, 1, 0, 0, 0, 5, 1, 3, 2, 0, 7];

fn connect(here: &Scratch) -> UnixStream {
    UnixStream::connect(here.path("socket")).unwrap()
}

fn first_line(stream: &UnixStream) -> String {
    BufReader::new(stream).lines().next().unwrap().unwrap()
}

#[test]
fn the_65th_client_is_told_to_wait_for_a_seat() {
    let here = Scratch::project(PROGRAM, "");
    let _controller = here.run(".");
    let mut seated = Vec::new();
    wait_until("64 clients are seated", || {
        seated.extend((seated.len()..64).map_while(|_| Client::connect(&here.path("socket"), Client::TIMEOUT).ok()));
        seated.len() == 64
    });
    assert!(first_line(&connect(&here)).contains("already has 64 clients"));
    seated.pop();
    wait_until("the seat is free", || here.tautline("get line.speed").status == Some(0));
}

#[test]
fn a_request_of_4_mib_is_answered_and_a_longer_one_refused() {
    let here = Scratch::project(PROGRAM, "");
    let _controller = here.run(".");
    let mut request = br#"{"request":"get","tags":["line.speed"]}"#.to_vec();
    request.resize(MAX_REQUEST_BYTES, b' ');
    for (last, wanted) in [(b'\n', r#""values":["7"]"#), (b' ', "too_large")] {
        let mut stream = connect(&here);
        request[MAX_REQUEST_BYTES - 1] = last;
        stream.write_all(&request).unwrap();
        assert!(first_line(&stream).contains(wanted));
    }
}

#[test]
fn large_replies_that_nobody_reads_share_a_bounded_room_and_small_ones_go_on() {
    let here = Scratch::project(PROGRAM, "pages = ['big.page']");
    here.write("big.page", format!("page format=1\n! {}", "x".repeat(9 << 20)));
    let _controller = here.run(".");
    let unread = |_| {
        let (mut stream, mut start) = (connect(&here), [0; 5]);
        stream.write_all(b"{\"request\":\"pages\"}\n").unwrap();
        stream.read_exact(&mut start).unwrap();
        assert_eq!(&start, b"{\"ok\"");
        stream
    };
    // Four times 9 MiB fit in 40, and a fifth does not.
    let deaf: Vec<UnixStream> = (0..4).map(unread).collect();
    assert_eq!(here.call(Pages {}).unwrap_err().reason, Reason::Busy);
    here.tautline("set line.speed 8").ok();
    drop(deaf);
    wait_until("there is room again", || here.call(Pages {}).is_ok());
}

#[test]
fn a_flood_of_requests_is_answered_whole_at_a_thousand_a_second() {
    let (here, port) = (Scratch::project(PROGRAM, REGISTER), free_port());
    let _controller = here.run(&format!(". --modbus 127.0.0.1:{port}"));
    let now = || here.call(GetStatus {}).unwrap().time_ns;
    // The first thousand may come at once, and the next take a second, less what the controller's last scan lags.
    let is_slowed = |flood: &mut dyn FnMut()| {
        let before = now();
        flood();
        assert!(now() - before > 400_000_000);
    };
    is_slowed(&mut || {
        let mut client = Client::connect(&here.path("socket"), Client::TIMEOUT).unwrap();
        (0..2000).for_each(|_| drop(client.call(&Get { tags: Vec::new() }).unwrap()));
    });
    is_slowed(&mut || {
        let (mut stream, mut replies) = (TcpStream::connect(("127.0.0.1", port)).unwrap(), vec![0; 2000 * 11]);
        stream.write_all(&MODBUS_READ.repeat(2000)).unwrap();
        stream.read_exact(&mut replies).unwrap();
        assert_eq!(replies, MODBUS_SEVEN.repeat(2000));
    });
}

#[test]
fn modbus_seats_16_clients_and_frees_the_seat_of_one_that_talks_nonsense() {
    let (here, port) = (Scratch::project(PROGRAM, REGISTER), free_port());
    let _controller = here.run(&format!(". --modbus 127.0.0.1:{port}"));
    let served = || {
        let (mut stream, mut reply) = (TcpStream::connect(("127.0.0.1", port)).ok()?, [0; 11]);
        stream.write_all(&MODBUS_READ).and_then(|()| stream.read_exact(&mut reply)).ok()?;
        (reply == MODBUS_SEVEN).then_some(stream)
    };
    let mut seated: Vec<TcpStream> = (0..17).map_while(|_| served()).collect();
    assert_eq!(seated.len(), 16);
    seated[0].write_all(&[0xff; 70_000]).unwrap_or_default();
    wait_until("the seat is free", || served().is_some());
}

#[test]
fn no_one_request_can_ask_for_endless_searching() {
    let here = Scratch::project(PROGRAM, "");
    let _controller = here.run(".");
    let list = |search: String| here.call(List { search, ..List::default() });
    assert!(list("s ".repeat(100)).unwrap().tags.iter().any(|tag| tag.name == "line.speed"));
    assert!(list("s ".repeat(101)).unwrap_err().message.contains("at most 200 characters"));
    assert!(here.call(Events { search: "s".repeat(201), ..Events::default() }).is_err());

    let unknown = here.call(Get { tags: vec!["line.sped".into(); 1000] }).unwrap().unknown;
    assert_eq!((unknown.len(), unknown.iter().filter(|why| why.contains("did you mean")).count()), (1000, 3));
}
