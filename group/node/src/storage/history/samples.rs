//! The tables of values: the lowest and highest of each second and, for far longer, of each minute.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use rusqlite::{Connection, OptionalExtension, params};
use tautline_api::Sample;

use super::database::{Layout, integer};
use crate::base::fold;

/// In order of time, so that a batch only appends and the flash is spared.
const TABLES: &str = "
    CREATE TABLE tags (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE samples (
        time_ms INTEGER, tag INTEGER REFERENCES tags, min REAL NOT NULL, max REAL NOT NULL, PRIMARY KEY (time_ms, tag)
    ) WITHOUT ROWID;";

const FORGET: &str = "
    DELETE FROM samples WHERE (time_ms, tag) IN (SELECT time_ms, tag FROM samples ORDER BY time_ms, tag LIMIT 1000)";

pub(super) const SECONDS: Layout = Layout { file: "seconds.db", share: 35, tables: TABLES, forget: FORGET };
pub(super) const MINUTES: Layout = Layout { file: "minutes.db", share: 25, tables: TABLES, forget: FORGET };

/// The lowest and highest value, by the start of a bucket and by a tag's name.
pub(super) type Batch = BTreeMap<(u64, Arc<str>), (f64, f64)>;

/// Widens the bucket of so many milliseconds that a sample falls in.
pub(super) fn add(batch: &mut Batch, bucket_ms: u64, tag: &Arc<str>, Sample { time_ms, min, max }: Sample) {
    let (low, high) = batch.entry((time_ms - time_ms % bucket_ms, tag.clone())).or_insert((min, max));
    (*low, *high) = (low.min(min), high.max(max));
}

fn id_of(connection: &Connection, tag: &str) -> rusqlite::Result<Option<i64>> {
    connection.prepare_cached("SELECT id FROM tags WHERE name = ?")?.query_row([fold(tag)], |row| row.get(0)).optional()
}

pub(super) fn write(connection: &Connection, batch: &Batch) -> rusqlite::Result<()> {
    let mut widen = connection.prepare_cached(
        "INSERT INTO samples VALUES (?, ?, ?, ?)
         ON CONFLICT DO UPDATE SET min = min(min, excluded.min), max = max(max, excluded.max)",
    )?;
    let mut name = connection.prepare_cached("INSERT INTO tags (name) VALUES (?)")?;
    let mut ids: HashMap<&str, i64> = HashMap::new();
    for ((time_ms, tag), (min, max)) in batch {
        let id = match ids.entry(tag) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => *new.insert(id_of(connection, tag)?.map_or_else(|| name.insert([fold(tag)]), Ok)?),
        };
        widen.execute(params![integer(*time_ms), id, min, max])?;
    }
    Ok(())
}

pub(super) fn tags(connection: &Connection) -> rusqlite::Result<Vec<String>> {
    connection.prepare_cached("SELECT name FROM tags ORDER BY name")?.query_map([], |row| row.get(0))?.collect()
}

/// The time of the first row from a time on.
pub(super) fn first(connection: &Connection, from_ms: u64) -> rusqlite::Result<Option<u64>> {
    let mut select = connection.prepare_cached("SELECT min(time_ms) FROM samples WHERE time_ms >= ?")?;
    Ok(select.query_row([integer(from_ms)], |row| row.get::<_, Option<i64>>(0))?.map(|first| first as u64))
}

/// Shows `visit` a tag's rows from one time up to another. It seeks from each to the next, over those of other tags.
pub(super) fn each(
    connection: &Connection,
    tag: &str,
    times: std::ops::Range<u64>,
    mut visit: impl FnMut(Sample),
) -> rusqlite::Result<()> {
    let Some(id) = id_of(connection, tag)? else { return Ok(()) };
    let mut seek = connection.prepare_cached(
        "SELECT time_ms, tag, min, max FROM samples WHERE (time_ms, tag) >= (?, ?) ORDER BY time_ms, tag LIMIT 1",
    )?;
    let mut from = integer(times.start);
    let read = |row: &rusqlite::Row| <(i64, i64, f64, f64)>::try_from(row);
    while let Some((time, owner, min, max)) = seek.query_row([from, id], read).optional()? {
        if time >= integer(times.end) {
            break;
        }
        if owner == id {
            visit(Sample { time_ms: time as u64, min, max });
        }
        from = if owner < id { time } else { time + 1 };
    }
    Ok(())
}
