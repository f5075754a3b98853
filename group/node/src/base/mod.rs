//! What every layer uses: errors, clocks, durations, hashes, queues, schedules and threads. It also gathers the items
//! of the block engine that are used throughout the crate, which `tautline-fbd` has in five modules.

mod duration;
mod error;
mod hash;
mod listener;
mod logging;
mod queue;
mod rate;
mod realtime;
mod schedule;
mod thread;

pub(crate) use tautline_fbd::block::{BlockId, ChannelUse, Period, Value, Wire};
pub(crate) use tautline_fbd::design::{Channel, Crossing, Form, ParamId, ScopeId, SetError, Side, Tag, Task};
pub(crate) use tautline_fbd::engine::{Change, Handover, StateCopy, Tally, Values, checksum};
pub(crate) use tautline_fbd::num::{is_true, truth};
pub(crate) use tautline_fbd::plain::Plain;
pub(crate) use tautline_fbd::syntax::{Expr, Name, Term};
pub(crate) use tautline_fbd::text::{
    FileId, Problem, Problems, Report, Sources, Span, checked_signal, closest, did_you_mean, fold, parse_number,
    plain_char, same_name, show_number,
};
pub(crate) use tautline_fbd::{Blueprint, ChannelDeclaration, Design, Engine, Program, Real, Signal, StatusTag};

pub use self::duration::{BadDuration, parse_duration, seconds, show_duration};
pub use self::error::*;
pub use self::hash::*;
pub(crate) use self::listener::{Listener, listen_on_tcp};
pub(crate) use self::logging::log;
pub(crate) use self::queue::{LossyReceiver, LossySender, lossy_queue, overwrite};
pub(crate) use self::rate::Rate;
pub use self::realtime::*;
pub(crate) use self::schedule::{PeriodTimer, Periods, SampleSchedule};
pub(crate) use self::thread::{Worker, in_background};
