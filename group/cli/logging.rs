//! Where the controller's messages go: to the journal under systemd, and otherwise to standard error.

use std::{env, fmt, io};

use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::registry::LookupSpan;

/// Writes a message as the commands write theirs, with no time and no module.
struct Plain;

impl<S, N> FormatEvent<S, N> for Plain
where
    S: Subscriber + for<'a> LookupSpan<'a>,
    N: for<'a> FormatFields<'a> + 'static,
{
    fn format_event(&self, context: &FmtContext<'_, S, N>, mut writer: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        match *event.metadata().level() {
            Level::ERROR => writer.write_str("error: ")?,
            Level::WARN => writer.write_str("warning: ")?,
            _ => {}
        }
        context.format_fields(writer.by_ref(), event)?;
        writeln!(writer)
    }
}

/// Whether systemd has connected standard error to the journal. A terminal that a service started inherits the
/// variable, so the stream that it names is compared with the one in use.
fn is_under_journal() -> bool {
    let stream = rustix::fs::fstat(io::stderr()).map(|stat| format!("{}:{}", stat.st_dev, stat.st_ino));
    stream.is_ok_and(|stream| env::var("JOURNAL_STREAM").is_ok_and(|named| named == stream))
}

/// The levels that `RUST_LOG` asks for. Warnings are shown unless it says otherwise, and without it all from `info` up.
fn filter() -> Targets {
    let usual = Targets::new().with_default(Level::INFO);
    let Some(text) = env::var("RUST_LOG").ok().filter(|text| !text.is_empty()) else { return usual };
    match text.parse::<Targets>() {
        Ok(targets) if targets.default_level().is_some() => targets,
        Ok(targets) => targets.with_default(Level::WARN),
        Err(error) => {
            eprintln!("warning: RUST_LOG is ignored: {error}");
            usual
        }
    }
}

/// Sets the subscriber, unless the program that this is a part of has set its own.
pub fn start() {
    let journal = is_under_journal().then(|| tracing_journald::layer().ok()).flatten();
    // By default, `info` would be a notice.
    let priorities = tracing_journald::PriorityMappings {
        info: tracing_journald::Priority::Informational,
        ..tracing_journald::PriorityMappings::new()
    };
    let journal = journal.map(|layer| layer.with_priority_mappings(priorities));
    let stderr = tracing_subscriber::fmt::layer().event_format(Plain).with_writer(io::stderr).log_internal_errors(true);
    let stderr = journal.is_none().then_some(stderr);
    let _ = tracing::subscriber::set_global_default(
        tracing_subscriber::registry().with(filter()).with(journal).with(stderr),
    );
}
