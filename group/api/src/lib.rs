//! The socket protocol of tautline, its client, and the format of mimic pages.
//!
//! `docs/protocol.md` describes the messages for clients in other languages.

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
