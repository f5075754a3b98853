//! Every public path of release 0.1.0 still compiles, as programs written against that release depend on them.
//!
//! The compiler is the test. A line here is never changed or removed: an item that moves keeps its old path through a
//! re-export.

#![allow(unused_imports)]

/// Gives each `use` a scope of its own, since several modules have items of the same name.
macro_rules! each_in_its_own_scope {
    ($($import:item)*) => { $(const _: () = { $import };)* };
}

each_in_its_own_scope! {
    use tautline::{fbd, main};
    use tautline_api::{
        Acknowledge, Alarm, AlarmList, Alarms, Blocks, BusStatus, Capture, CaptureInfo, CaptureList, Captures, CardInfo,
        CardList, Cards, ChannelInfo, Client, ClientError, Control, ControllerStatus, Decimal, Describe, Descriptions,
        Diagram, DiagramBlock, Done, DriveInfo, Event, EventList, Events, Force, Forced, Get, GetCapture, GetDiagram,
        GetStatus, HeldOutput, Hello, History, Incoming, Kind, Line, LineList, Lines, List, Listing, Load, Loaded,
        MAX_BUCKETS, MAX_EVENTS, MAX_REPLY_BYTES, MAX_REQUEST_BYTES, MAX_TAGS, NodeState, NodeStatus, PROTOCOL,
        PageFiles, Pages, Pin, Priority, ReadFile, Reason, Recipe, RecipeList, Recipes, Recorded, RecordedTags, Refusal,
        Request, ResetStandby, Role, RungInfo, SOCKET_VARIABLE, SYSTEM_SOCKET, Sample, Samples, Saturation, Save,
        SaveFile, SaveRecipe, Saved, SequenceInfo, SequenceList, Sequences, Set, SetLimits, Shelve, Spread,
        StandbyStatus, Standing, Status, StepInfo, Stroke, Swap, SwitchOver, TagInfo, TagValue, Taken, TaskStatus,
        TextFile, TransitionInfo, Values, Welcome, find_socket, named_socket, own_folder, refusal_in, reply_line,
        socket_to_serve, state_name, states,
    };
    use tautline_api::page::{
        DEFAULT_SIZE, FORMAT, Holds, Key, MAX_PENS, MAX_SIZE, MAX_SYMBOLS, Page, Problem, Shape, Span, Symbol, TagUse,
        Wrap, add_symbol, number, parse, quote, remove_symbol, same_name, set_field, set_header, stem,
    };
    use tautline_bio::{
        Backend, Budget, BusConfig, BusTime, CardConfig, CardFault, ChannelConfig, Direction, GpioLine, Hal, Io, Kind,
        Layout, Limits, Linux, Message, OpenError, Problem, Quality, Rack, Table, Value, Wiring,
    };
    use tautline_bio::exchange::Exchange;
    use tautline_bio::modbus::{Device, DevicePoint, Format, Order, Parity, Point, SerialLine, Table, poll};
    use tautline_console::{Error, Options, run};
    use tautline_drive::plain;
    use tautline_drive::math::{acos, asin, atan2, cos, divide, exp, ln, pow, remainder, sin, sine_wave, sqrt, tan};
    use tautline_drive::motion::Mode;
    use tautline_drive::motion::encoder::{Data, Encoder, Reading, Scale};
    use tautline_drive::motion::position::approach_speed;
    use tautline_drive::motion::protection::{Levels, Protection, Sample, Trip};
    use tautline_drive::motion::ramp::Interpolator;
    use tautline_drive::motion::speed::{Gains, Sample, SpeedLoop};
    use tautline_drive::motion::state::{Sample, Sequence, State};
    use tautline_drive::motor::Circuit;
    use tautline_drive::motor::align::{Alignment, Tuning};
    use tautline_drive::motor::current::{CurrentLoop, Gains, Sample};
    use tautline_drive::motor::dc::field_share;
    use tautline_drive::motor::hysteresis::{Band, Comparator, Trim};
    use tautline_drive::motor::induction::{Orientation, Rotor, RotorFlux};
    use tautline_drive::motor::modulation::{Modulation, modulate, overmodulated};
    use tautline_drive::motor::references::{Allowance, Demand, FieldWeakening, Limits, mtpa};
    use tautline_drive::motor::six_step::{Commutation, SixStep};
    use tautline_drive::motor::vector::{Angle, Vector};
    use tautline_drive::num::{Gain, Q, Real, Signal, Wide, end_of_range, is_true, limit, rarely, truth};
    use tautline_drive::plain::Plain;
    use tautline_drive::whole::{quotient, root};
    use tautline_fbd::{
        Blueprint, ChannelDeclaration, Design, Engine, Gain, Program, Real, Rig, Signal, StatusTag, Unit, UnitSetting,
        Wide, block, choice, compile, function, plain,
    };
    use tautline_fbd::block::{
        Block, BlockId, Bound, Buffer, Channel, ChannelUse, Declaration, Declared, Family, Kind, Library, Member, Param,
        ParamKind, ParamSpec, Partner, Period, Port, Ports, Refusal, Scan, Setup, Store, Text, Value, Wire, Wires,
    };
    use tautline_fbd::block::prelude::{
        Block, Buffer, Family, Gain, Kind, Partner, Period, Real, Refusal, Scan, Setup, Signal, Text, Wide, block,
        choice, function, is_true, limit, plain, truth,
    };
    use tautline_fbd::block::prelude::plain::Plain;
    use tautline_fbd::blocks::check_order;
    use tautline_fbd::blocks::delay::{DeadTime, Delay, DelayLine};
    use tautline_fbd::design::{
        Channel, Crossing, Design, Form, Home, Item, Node, OldReference, ParamId, Place, Reading, Retained, ScopeId,
        SetError, Side, Tag, TagInfo, TagKind, Task, UnknownTag, Unsaved,
    };
    use tautline_fbd::engine::{Change, Engine, Handover, Part, StateCopy, Tally, Values, checksum, initial_values};
    use tautline_fbd::num::{Gain, Q, Real, Signal, Wide, end_of_range, is_true, limit, rarely, truth};
    use tautline_fbd::plain::Plain;
    use tautline_fbd::syntax::{
        Arg, Body, Call, Expr, File, Formal, MAX_BLOCKS, MAX_DEPTH, Name, Node, Op, Output, Statement, Term, What,
        is_label, parse, remark,
    };
    use tautline_fbd::syntax::sequence::{
        Action, Association, CHART, COMMANDS, Declaration, Power, Qualifier, Rung, Section, Sequence, Step, Stroke,
        Transition, is_sequence,
    };
    use tautline_fbd::text::{
        Decoded, FileId, MAX_FILE_BYTES, NotText, Problem, Problems, Report, Severity, Sources, Span, checked_signal,
        closest, decode, did_you_mean, fold, parse_number, plain_char, same_name, show_number,
    };
    use tautline_link::{
        ALL, Budget, Burst, Errors, Full, LAST_ADDRESS, Layout, MASTER, MAX_IMAGE, Master, Noise, Packet, Polled,
        Presence, Slave, Station, Timing, VirtualWire,
    };
    use tautline_link::frame::{
        Bytes, Control, Damaged, Data, Encoded, Frame, Kind, MAX_DATA, MAX_FRAME, OVERHEAD, Receiver,
    };
    use tautline_node::{
        BadDuration, Controller, Key, KeyError, LoadError, Loader, Project, ReplayError, Replayed, RunError, RunOptions,
        Start, StateError, StateFolder, Wakings, fnv1a, measure_wakings, parse_duration, replay, run, run_tampered,
        scan_times, show_duration, state_bytes,
    };
    use tautline_node::alarms::{Alarms, Cause, DISK, OVERRUN, Order, Rule, State, Step, Test, find};
    use tautline_node::history::{Answer, Archive, HistoryError, Plan, ScopePlan, Traced};
    use tautline_node::project::{
        BuiltIn, Drive, FieldBus, IO_NODE, IoPlan, LoadError, Loader, MANIFEST, Member, Output, Project, ProjectFile,
        Standby, Swapped, plan_swap, read_text, write_bytes, write_text, write_texts,
    };
    use tautline_node::project::table::{Table, is_label};
    use tautline_node::sim::{Cue, Script, SimError, Simulation, input, seconds};
    use tautline_node::sim::scenario::{Scenario, Verdict};
    use tautline_plant::families;
}
