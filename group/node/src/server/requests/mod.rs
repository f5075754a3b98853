//! The requests of the socket, by topic. Each file submits its [`Handler`](super::Handler)s, and nothing else names
//! them.

mod alarms;
mod cards;
mod deploy;
mod diagram;
mod files;
mod history;
mod node;
mod recipes;
mod sequences;
mod tags;
