//! `tautline history`

use std::collections::BTreeMap;
use std::io::{self, StdoutLock};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use chrono::{DateTime, Local, NaiveDate, NaiveDateTime, SecondsFormat, TimeZone, Utc};
use clap::Args;
use tautline_api::{Captures, Client, Event, Events, GetCapture, MAX_EVENTS, Recorded, Request};
use tautline_fbd::text::{did_you_mean, same_name};
use tautline_node::history::{Answer, Archive};
use tautline_node::parse_duration;
use tautline_node::sim::seconds;

use crate::args::Socket;

/// How many rows of values are asked for at a time.
const ROWS_PER_REQUEST: u64 = 10_000;

/// Export recorded values, alarms and changes, or the scope's captures, as CSV
#[derive(Args)]
pub struct History {
    /// Each gets a column for its lowest and one for its highest value [default: all that are recorded]
    #[arg(value_name = "TAG", value_delimiter = ',', group = "what")]
    tags: Vec<String>,
    /// Export alarms and the audit trail; with WORDS, only the entries that have them all
    #[arg(long, value_name = "WORDS", num_args = 0..=1, default_missing_value = "", group = "what")]
    events: Option<String>,
    /// List the scope's captures
    #[arg(long, group = "what")]
    captures: bool,
    /// Export every scan of one capture
    #[arg(long, value_name = "ID", group = "what", conflicts_with_all = ["from", "to"])]
    capture: Option<u64>,
    /// A local time such as "2030-01-31 06:00", or how long ago, such as 8h [default: the oldest]
    #[arg(long, value_name = "WHEN", value_parser = parse_time)]
    from: Option<u64>,
    /// Likewise [default: now]
    #[arg(long, value_name = "WHEN", value_parser = parse_time)]
    to: Option<u64>,
    /// The time that one row of values covers
    #[arg(long, value_name = "T", default_value = "1s", value_parser = whole_seconds, conflicts_with_all = ["events", "captures", "capture"])]
    every: u64,
    /// Read this state folder, in place of asking a running controller
    #[arg(long, value_name = "DIR", conflicts_with = "socket")]
    state: Option<PathBuf>,
    #[command(flatten)]
    socket: Socket,
}

enum Source {
    Controller(Client),
    Folder(Box<Archive>),
}

impl Source {
    /// Sends a request to the controller, or has `stored` answer it from the state folder.
    fn call<R: Request>(&mut self, request: R, stored: Answer<R>) -> Result<R::Reply> {
        Ok(match self {
            Self::Controller(client) => client.call(&request)?,
            Self::Folder(archive) => stored(archive, &request)?,
        })
    }
}

struct Export {
    source: Source,
    csv: csv::Writer<StdoutLock<'static>>,
}

impl History {
    pub fn run(self) -> Result<()> {
        let times = self.from.unwrap_or(0)..self.to.unwrap_or(Utc::now().timestamp_millis() as u64 + 1000);
        if times.is_empty() {
            bail!("--from is not before --to");
        }
        let source = match &self.state {
            Some(folder) => Source::Folder(Box::new(Archive::open(folder).with_context(|| {
                format!("{} holds no history: name the state folder that `tautline run` announces", folder.display())
            })?)),
            None => Source::Controller(self.socket.connect()?),
        };
        let mut export = Export { source, csv: csv::Writer::from_writer(io::stdout().lock()) };
        match (&self.events, self.capture) {
            (Some(words), _) => {
                export.row(["time", "kind", "subject", "text", "user"].map(String::from))?;
                export.events(words, times)?;
            }
            (_, Some(id)) => export.capture(id)?,
            _ if self.captures => export.captures(times)?,
            _ => export.values(self.tags, times, self.every)?,
        }
        Ok(export.csv.flush()?)
    }
}

impl Export {
    fn row(&mut self, cells: impl IntoIterator<Item = String>) -> Result<()> {
        self.csv.write_record(cells).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error.into(),
            other => anyhow!("cannot write a row: {other:?}"),
        })
    }

    fn values(&mut self, tags: Vec<String>, times: Range<u64>, bucket_ms: u64) -> Result<()> {
        let recorded = self.source.call(Recorded {}, Archive::recorded)?;
        if recorded.tags.is_empty() {
            bail!("no values are recorded: a controller needs a state folder for that, which --state gives it");
        }
        if let Some(tag) = tags.iter().find(|tag| !recorded.tags.iter().any(|known| same_name(known, tag))) {
            let cure = did_you_mean(tag, &recorded.tags).map(|cure| format!("{cure} ")).unwrap_or_default();
            bail!("`{tag}` is not recorded; {cure}(`tags` under [history] in project.toml says which are)");
        }
        let tags = if tags.is_empty() { recorded.tags } else { tags };
        let columns = tags.iter().flat_map(|tag| ["min", "max"].map(|end| escape_cell(&format!("{tag} {end}"))));
        self.row(std::iter::once("time".into()).chain(columns))?;

        let start = times.start.max(recorded.from_ms.unwrap_or(times.end));
        let mut from_ms = start - start % bucket_ms;
        while from_ms < times.end {
            let to_ms = from_ms.saturating_add(ROWS_PER_REQUEST * bucket_ms).min(times.end);
            let mut rows = BTreeMap::<u64, Vec<String>>::new();
            let mut next_ms = None::<u64>;
            for (place, tag) in tags.iter().enumerate() {
                let request = tautline_api::History { tag: tag.clone(), from_ms, to_ms, bucket_ms };
                let reply = self.source.call(request, Archive::history)?;
                next_ms = next_ms.into_iter().chain(reply.next_ms).min();
                for sample in reply.samples {
                    let row = rows.entry(sample.time_ms).or_insert_with(|| vec![String::new(); 2 * tags.len()]);
                    row[2 * place..][..2].clone_from_slice(&[sample.min, sample.max].map(number));
                }
            }
            for (time_ms, row) in rows {
                self.row(std::iter::once(date(time_ms)).chain(row))?;
            }
            from_ms = next_ms.map_or(times.end, |next| to_ms.max(next - next % bucket_ms));
        }
        Ok(())
    }

    /// Writes the events, with the oldest first. A range that has more events than one reply holds is split in two.
    fn events(&mut self, words: &str, times: Range<u64>) -> Result<()> {
        let request = Events { search: words.into(), limit: None, from_ms: times.start, to_ms: Some(times.end) };
        let events = self.source.call(request, Archive::events)?.events;
        let middle = events.get(MAX_EVENTS / 2).map_or(0, |event| event.time_ms).max(times.start + 1);
        if events.len() == MAX_EVENTS && middle < times.end {
            drop(events);
            self.events(words, times.start..middle)?;
            return self.events(words, middle..times.end);
        }
        for Event { time_ms, kind, subject, text, user } in events.into_iter().rev() {
            self.row(
                std::iter::once(date(time_ms)).chain([kind, subject, text, user].map(|field| escape_cell(&field))),
            )?;
        }
        Ok(())
    }

    fn captures(&mut self, times: Range<u64>) -> Result<()> {
        let captures = self.source.call(Captures {}, Archive::captures)?.captures;
        self.row(["id", "time", "trigger", "tags"].map(String::from))?;
        for capture in captures.into_iter().rev().filter(|capture| times.contains(&capture.time_ms)) {
            self.row([
                capture.id.to_string(),
                date(capture.time_ms),
                escape_cell(&capture.trigger),
                escape_cell(&capture.tags.join(" ")),
            ])?;
        }
        Ok(())
    }

    fn capture(&mut self, id: u64) -> Result<()> {
        let capture = self.source.call(GetCapture { id }, Archive::capture)?;
        self.row(std::iter::once("time".into()).chain(capture.tags.iter().map(|tag| escape_cell(tag))))?;
        for (scan, time) in capture.times_ns.iter().enumerate() {
            let time = format!("{}{}", if *time < 0 { "-" } else { "" }, seconds(time.unsigned_abs()));
            self.row(std::iter::once(time).chain(capture.values.iter().map(|values| number(values[scan]))))?;
        }
        Ok(())
    }
}

/// A value as `get` prints it.
fn number(value: f64) -> String {
    tautline_fbd::Signal::saturating_from_num(value).to_string()
}

/// Makes text safe to export, so that no spreadsheet takes it for a formula and no terminal for a command. Some
/// spreadsheets split a row at `;` whatever the quotes, so a formula may not start after one either.
fn escape_cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let part = |part: &str| {
        let starts_a_formula = part
            .trim_start_matches(|c: char| c.is_whitespace() || c == '"')
            .starts_with(|c| "=+-@＝＋－＠".contains(c));
        format!("{}{part}", if starts_a_formula { "'" } else { "" })
    };
    text.split(';').map(part).collect::<Vec<_>>().join(";")
}

/// Local time with its offset, so that the hour which comes twice in autumn can be told apart.
fn date(time_ms: u64) -> String {
    let time = DateTime::from_timestamp_millis(time_ms as i64).unwrap_or_default();
    time.with_timezone(&Local).to_rfc3339_opts(SecondsFormat::Millis, false)
}

/// Parses a local time, or a duration before now, into Unix milliseconds.
fn parse_time(text: &str) -> Result<u64> {
    let spaced = text.replace('T', " ");
    let naive = ["%F %T%.f", "%F %R"].iter().find_map(|form| NaiveDateTime::parse_from_str(&spaced, form).ok());
    let naive = naive.or_else(|| NaiveDate::parse_from_str(text, "%F").ok()?.and_hms_opt(0, 0, 0));
    let local = naive.and_then(|naive| Local.from_local_datetime(&naive).earliest()).map(|time| time.fixed_offset());
    let date = DateTime::parse_from_rfc3339(text).ok().or(local).map(|time| time.timestamp_millis());
    let ago = || Some(Utc::now().timestamp_millis() - (parse_duration(text).ok()? / 1_000_000) as i64);
    let time = date.or_else(ago).context("write a time such as \"2030-01-31 06:00\", or how long ago, such as 8h")?;
    Ok(time.max(0) as u64)
}

/// Parses a duration of whole seconds into milliseconds.
fn whole_seconds(text: &str) -> Result<u64> {
    match parse_duration(text)? {
        nanos if nanos > 0 && nanos.is_multiple_of(1_000_000_000) => Ok(nanos / 1_000_000),
        _ => bail!("values are kept by the second, so give whole seconds; a [[scope]] keeps every scan"),
    }
}
