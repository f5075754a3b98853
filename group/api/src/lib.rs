//! The socket protocol of tautline, its client, and the format of mimic pages.
//!
//! Use this crate to read and set the tags of a running controller from Rust. Each message that a client can send is a
//! type that implements [`Request`], which names the type of its reply. A [`Client`] sends one and waits for the reply:
//!
//! ```
//! use tautline_api::{Client, Get};
//! # use std::io::{BufRead, BufReader, Write};
//! # use tautline_api::{Decimal, Hello, Incoming, PROTOCOL, Request, Values, Welcome, reply_line};
//! # // This thread stands in for a controller.
//! # let folder = tempfile::tempdir()?;
//! # let socket = folder.path().join("tautline.sock");
//! # let listener = std::os::unix::net::UnixListener::bind(&socket)?;
//! # std::thread::spawn(move || {
//! #     let (stream, _) = listener.accept().unwrap();
//! #     for line in BufReader::new(&stream).lines() {
//! #         let reply = match Incoming::parse(line.unwrap().as_bytes()).unwrap().name() {
//! #             Hello::NAME => reply_line(Ok(Welcome { protocol: PROTOCOL, ..Welcome::default() })),
//! #             _ => reply_line(Ok(Values { values: vec![Some(Decimal("299.5".into()))], ..Values::default() })),
//! #         };
//! #         (&stream).write_all(&reply).unwrap();
//! #     }
//! # });
//!
//! // `find_socket(None)` gives the socket on which `tautline run` listens by default.
//! let mut client = Client::connect(&socket, Client::TIMEOUT)?;
//! let reply = client.call(&Get { tags: vec!["line.speed".into()] })?;
//! let speed = reply.values[0].as_ref().and_then(|value| value.to_f64());
//! assert_eq!(speed, Some(299.5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A field whose name ends in `_ms` is in milliseconds, and if it is a point in time it is Unix time. A field whose
//! name ends in `_ns` is in nanoseconds, and if it is a point in time it counts from the controller's start.
//!
//! A server reads requests with [`Incoming`]. The module [`page`] parses and edits mimic pages. `docs/protocol.md`
//! describes the messages for clients in other languages.

#![warn(missing_docs)]

mod alarms;
mod cards;
mod change;
mod client;
mod codes;
mod commands;
mod diagram;
mod fieldbus;
mod files;
mod history;
mod lines;
mod messages;
pub mod page;
mod sequences;
mod socket;
mod standby;
mod status;
mod swap;
mod wire;

pub use alarms::*;
pub use cards::*;
pub use change::*;
pub use client::{Client, ClientError};
pub use codes::{state_name, states};
pub use commands::*;
pub use diagram::*;
pub use fieldbus::*;
pub use files::*;
pub use history::*;
pub use lines::*;
pub use messages::*;
pub use sequences::*;
pub use socket::{SOCKET_VARIABLE, SYSTEM_SOCKET, find_socket, named_socket, own_folder, socket_to_serve};
pub use standby::*;
pub use status::*;
pub use swap::*;
pub use wire::{
    Incoming, MAX_REPLY_BYTES, MAX_REQUEST_BYTES, PROTOCOL, Reason, Refusal, Request, refusal_in, reply_line,
};
