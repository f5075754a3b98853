//! The table of the scope's captures.

use std::collections::VecDeque;

use rusqlite::types::Type;
use rusqlite::{Connection, OptionalExtension, Row, params};
use tautline_api::{Capture, CaptureInfo};

use super::database::{Layout, integer};

/// `tags` has a name a line. `scans` has each scan's time from the trigger, then each tag's values, in 8 bytes each,
/// the least significant first.
const TABLES: &str = "
    CREATE TABLE captures (
        id INTEGER PRIMARY KEY AUTOINCREMENT, time_ms INTEGER NOT NULL, trigger TEXT NOT NULL, tags TEXT NOT NULL,
        scans BLOB NOT NULL
    );";

/// The newest stays, however large.
const FORGET: &str = "
    DELETE FROM captures WHERE id = (SELECT min(id) FROM captures) AND id < (SELECT max(id) FROM captures)";

pub(super) const CAPTURES: Layout = Layout { file: "captures.db", share: 20, tables: TABLES, forget: FORGET };

/// A capture, after its Unix time in milliseconds and the name of its trigger.
pub(crate) type Triggered = (u64, String, Capture);

/// The most that a list names.
const MOST_LISTED: u32 = 1000;

pub(super) fn write(connection: &Connection, captures: &VecDeque<Triggered>) -> rusqlite::Result<()> {
    for (time_ms, trigger, capture) in captures {
        let times = capture.times_ns.iter().flat_map(|time| time.to_le_bytes());
        let scans: Vec<u8> = times.chain(capture.values.iter().flatten().flat_map(|it| it.to_le_bytes())).collect();
        let row = params![integer(*time_ms), trigger, capture.tags.join("\n"), scans];
        connection.execute("INSERT INTO captures VALUES (NULL, ?, ?, ?, ?)", row)?;
    }
    Ok(())
}

fn tags(row: &Row) -> rusqlite::Result<Vec<String>> {
    Ok(row.get::<_, String>("tags")?.lines().map(String::from).collect())
}

pub(super) fn list(connection: &Connection) -> rusqlite::Result<Vec<CaptureInfo>> {
    let mut select = connection.prepare("SELECT id, time_ms, trigger, tags FROM captures ORDER BY id DESC LIMIT ?")?;
    let info = |row: &Row| {
        let (id, time_ms) = (row.get::<_, i64>(0)? as u64, row.get::<_, i64>(1)? as u64);
        Ok(CaptureInfo { id, time_ms, trigger: row.get(2)?, tags: tags(row)? })
    };
    select.query_map([MOST_LISTED], info)?.collect()
}

pub(super) fn read(connection: &Connection, id: u64) -> rusqlite::Result<Option<Capture>> {
    let capture = |row: &Row| {
        let (tags, scans) = (tags(row)?, row.get::<_, Vec<u8>>("scans")?);
        let (words, _) = scans.as_chunks::<8>();
        let mut columns = words.chunks_exact((words.len() / (1 + tags.len())).max(1));
        let times = columns.next().ok_or(rusqlite::Error::InvalidColumnType(1, "scans".into(), Type::Blob))?;
        let values = columns.map(|column| column.iter().copied().map(f64::from_le_bytes).collect()).collect();
        Ok(Capture { tags, times_ns: times.iter().copied().map(i64::from_le_bytes).collect(), values })
    };
    connection.query_row("SELECT tags, scans FROM captures WHERE id = ?", [integer(id)], capture).optional()
}
