//! One SQLite file of the history: opening it, its version, and keeping it within its share of the disk.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, io};

use rusqlite::{Connection, ErrorCode, OpenFlags};

/// The version of the tables, in each file's `user_version`.
const FORMAT: u32 = 1;

const PAGE_BYTES: u64 = 4096;

/// The write-ahead log is moved into the file once it has so many pages.
const LOG_PAGES: u64 = 64;

/// A file of the history could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", .path.display())]
pub struct HistoryError {
    path: PathBuf,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Sqlite(#[from] rusqlite::Error),
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(
        "it is in format {0}, and this tautline reads format {FORMAT}: use the release that wrote it, or move it away"
    )]
    Format(u32),
}

/// What sets one file apart from the others. Each has a share of its own, so that no flood of values or of alarms can
/// push out the audit trail.
pub(super) struct Layout {
    pub file: &'static str,
    /// The file's part of the size limit, in percent.
    pub share: u64,
    pub tables: &'static str,
    /// Deletes a little of what is oldest.
    pub forget: &'static str,
}

#[derive(Clone, Debug)]
pub(super) enum Place {
    Folder(PathBuf),
    /// A folder that a controller may be writing.
    ReadOnly(PathBuf),
    Memory,
}

/// It is opened when needed, and again after each failure, so that it recovers when the disk does.
pub(super) struct Database {
    layout: &'static Layout,
    place: Place,
    connection: Option<Connection>,
    /// Where damaged files have been put, until that is reported.
    pub set_aside: Vec<PathBuf>,
}

impl Database {
    pub fn new(layout: &'static Layout, place: &Place) -> Self {
        Self { layout, place: place.clone(), connection: None, set_aside: Vec::new() }
    }

    fn path(&self) -> PathBuf {
        match &self.place {
            Place::Folder(folder) | Place::ReadOnly(folder) => folder.join(self.layout.file),
            Place::Memory => self.layout.file.into(),
        }
    }

    pub fn read<T>(&mut self, read: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, HistoryError> {
        self.with(|connection| read(&*connection.transaction()?))
    }

    /// Writes all or nothing.
    pub fn write(&mut self, write: impl FnOnce(&Connection) -> rusqlite::Result<()>) -> Result<(), HistoryError> {
        self.with(|connection| {
            let transaction = connection.transaction()?;
            write(&transaction)?;
            transaction.commit()
        })
    }

    /// Forgets the oldest rows until it fits its share of `size`, the limit on all the files together.
    pub fn trim(&mut self, size: u64) -> Result<(), HistoryError> {
        let layout = self.layout;
        // The rest of its share is for the log and its index.
        let pages = (size / 100 * layout.share / PAGE_BYTES * 9 / 10).saturating_sub(2 * LOG_PAGES).max(LOG_PAGES);
        self.with(|connection| {
            let count = |pragma| connection.pragma_query_value(None, pragma, |row| row.get::<_, u32>(0).map(u64::from));
            while count("page_count")? - count("freelist_count")? > pages && connection.execute(layout.forget, [])? > 0
            {
            }
            // Freed pages are used again, so the file need shrink only when it has gone over.
            let excess = count("page_count")?.saturating_sub(pages + LOG_PAGES / 2);
            if excess > 0 {
                connection.pragma(None, "incremental_vacuum", excess as i64, |_| Ok(()))?;
            }
            Ok(())
        })
    }

    fn with<T>(&mut self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T, HistoryError> {
        let outcome = self.connection.take().map_or_else(|| self.open(), Ok).and_then(|mut connection| {
            let done = work(&mut connection);
            self.connection = (done.is_ok() || matches!(self.place, Place::Memory)).then_some(connection);
            Ok(done?)
        });
        outcome.map_err(|cause| {
            let code = if let Cause::Sqlite(error) = &cause { error.sqlite_error_code() } else { None };
            let is_damaged = matches!(code, Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase));
            if is_damaged && matches!(self.place, Place::Folder(_)) {
                self.set_aside.extend(set_aside(&self.path()).ok());
            }
            HistoryError { path: self.path(), cause }
        })
    }

    fn open(&self) -> Result<Connection, Cause> {
        let connection = match self.place {
            Place::Folder(_) => Connection::open(self.path())?,
            Place::ReadOnly(_) if self.path().try_exists()? => {
                Connection::open_with_flags(self.path(), OpenFlags::SQLITE_OPEN_READ_ONLY)?
            }
            Place::ReadOnly(_) | Place::Memory => Connection::open_in_memory()?,
        };
        connection.busy_timeout(Duration::from_secs(1))?;
        match connection.pragma_query_value(None, "user_version", |row| row.get(0))? {
            0 => connection.execute_batch(&format!(
                "PRAGMA page_size = {PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL;
                 BEGIN; {} PRAGMA user_version = {FORMAT}; COMMIT;",
                self.layout.tables
            ))?,
            FORMAT => {}
            other => return Err(Cause::Format(other)),
        }
        connection.execute_batch(&format!(
            "PRAGMA wal_autocheckpoint = {LOG_PAGES}; PRAGMA journal_size_limit = {}; PRAGMA cache_size = 128;
             PRAGMA temp_store = MEMORY;",
            LOG_PAGES * PAGE_BYTES
        ))?;
        Ok(connection)
    }
}

/// Keeps a damaged file, and its log, under a name that is free.
fn set_aside(path: &Path) -> io::Result<PathBuf> {
    let mut names = (1..).map(|number| path.with_extension(format!("damaged-{number}.db")));
    let aside = names.find(|name| !name.exists()).unwrap_or_default();
    fs::rename(path, &aside)?;
    let _ = fs::rename(path.with_extension("db-wal"), aside.with_extension("db-wal"));
    Ok(aside)
}

/// A time or a count as SQLite holds it.
pub(super) fn integer(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}
