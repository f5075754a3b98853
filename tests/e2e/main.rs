//! Tests that drive the real binary, as a user would.

mod lines;
mod pty;
mod scanning;
mod sequences;
mod support;

mod access;
mod alarms;
mod board;
mod cards;
mod cases;
mod clients;
mod clock;
mod console;
mod drives;
mod editing;
mod fieldbus;
mod fuzz;
mod history;
mod limits;
mod modbus;
mod mqtt;
mod projects;
mod reference;
mod reliability;
mod replay;
mod retained;
mod running;
mod saved_files;
mod shell;
mod ssh;
mod standby;
mod stored;
mod swap;
mod tutorial;
mod workbench;
