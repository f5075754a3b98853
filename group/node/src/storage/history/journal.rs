//! The tables of events: one for what happened, and one for what people changed.

use std::collections::VecDeque;

use rusqlite::{Connection, params};
use tautline_api::{Event, Events};

use super::database::{Layout, integer};

const TABLES: &str = "
    CREATE TABLE events (
        time_ms INTEGER NOT NULL, kind TEXT NOT NULL, subject TEXT NOT NULL, text TEXT NOT NULL, user TEXT NOT NULL
    );
    CREATE INDEX events_by_time ON events (time_ms);";

/// Rows are forgotten in the order of writing, as the date may have been set back.
const FORGET: &str = "DELETE FROM events WHERE rowid IN (SELECT rowid FROM events ORDER BY rowid LIMIT 200)";

pub(super) const EVENTS: Layout = Layout { file: "events.db", share: 10, tables: TABLES, forget: FORGET };
pub(super) const AUDIT: Layout = Layout { file: "audit.db", share: 10, tables: TABLES, forget: FORGET };

pub(super) fn write(connection: &Connection, events: &VecDeque<Event>) -> rusqlite::Result<()> {
    let mut insert = connection.prepare_cached("INSERT INTO events VALUES (?, ?, ?, ?, ?)")?;
    for Event { time_ms, kind, subject, text, user } in events {
        insert.execute(params![integer(*time_ms), kind, subject, text, user])?;
    }
    Ok(())
}

/// The newest that match, newest first.
pub(super) fn search(connection: &Connection, query: &Events) -> rusqlite::Result<Vec<Event>> {
    let mut select = connection.prepare_cached(
        "SELECT time_ms, kind, subject, text, user FROM events WHERE time_ms >= ? AND time_ms < ?
         ORDER BY time_ms DESC, rowid DESC",
    )?;
    let times = [query.from_ms, query.to_ms.unwrap_or(u64::MAX)].map(integer);
    let events = select.query_map(times, |row| {
        let time_ms = row.get::<_, i64>(0)? as u64;
        Ok(Event { time_ms, kind: row.get(1)?, subject: row.get(2)?, text: row.get(3)?, user: row.get(4)? })
    })?;
    events.filter(|event| event.as_ref().map_or(true, |event| query.matches(event))).take(query.most()).collect()
}
