//! The Modbus parts of a manifest: `[[modbus]]` devices with their points, and the server's `[[register]]`s.

use std::time::Duration;

use tautline_bio::modbus::{self, Device, DevicePoint, Format, Order, Parity, Point, SerialLine};

use crate::base::{Blueprint, ChannelUse, Design, Name, Problems, Span, same_name};
use crate::config::Table;
use crate::project::{Draft, Links};

/// A tag that the server shows.
#[derive(Debug)]
pub(crate) struct Register {
    pub tag: Name,
    pub point: Point,
    pub writable: bool,
}

#[derive(Debug, Default)]
pub(crate) struct ServerMap {
    pub registers: Vec<Register>,
    /// The settings of the serial port, if the server is on one.
    pub line: SerialLine,
    pub unit: u8,
}

pub(crate) fn read(manifest: &mut Table, draft: &mut Draft, links: &mut Links) {
    for table in manifest.tables("modbus", draft.problems()) {
        let device = read_device(table, draft, links);
        links.devices.extend(device.filter(|_| !draft.simulate));
    }
    let Blueprint { units, channels, problems, .. } = &mut draft.blueprint;
    for drive in units.iter().filter(|unit| unit.define.is("MODBUS_DRIVE") && !draft.simulate).map(|unit| &unit.name) {
        if !channels.iter().any(|channel| same_name(&channel.name, &format!("{drive}.controlword"))) {
            let cure = "add a [[modbus]] with that name, an address, and `map = \"drives/modbus/cia402.toml\"`";
            problems.error(drive.span, format!("no Modbus device has the control word of `{drive}`"), cure);
        }
    }
    links.server.unit = 1;
    if let Some(mut table) = manifest.table("modbus_server", problems) {
        links.server.line = read_line(&mut table, problems);
        links.server.unit = read_unit(&mut table, true, problems);
        table.finish(problems);
    }
    let mut taken = Taken::default();
    for mut table in manifest.tables("register", problems) {
        let (tag, (point, writable)) =
            (table.required_text("tag", "line.speed", problems), read_point(&mut table, "writable", problems));
        if let Some((tag, point)) = tag.zip(point) {
            taken.claim(point, table.span, problems);
            links.server.registers.push(Register { tag, point, writable });
        }
        table.finish(problems);
    }
}

fn read_device(mut table: Table, draft: &mut Draft, links: &mut Links) -> Option<Device> {
    let problems = draft.problems();
    let (name, place) = (table.name("infeed", problems), table.span_of("address"));
    let address: String = table.require("address", "address = \"10.0.0.7:502\"", problems).unwrap_or("/".into());
    let is_serial = SerialLine::is_port(&address);
    if !is_serial && address.rsplit_once(':').is_none_or(|(_, port)| port.parse::<u16>().is_err()) {
        problems.error(place, format!("`{address}` is not an address"), "write `host:502`, or a serial port's path");
    }
    let mut duration =
        |key, usual| Duration::from_nanos(table.period(key, problems).map_or(usual, |(period, _)| period.nanos()));
    let (period, timeout) = (duration("period", 100_000_000), duration("timeout", 100_000_000));
    let (line, unit) = (read_line(&mut table, problems), read_unit(&mut table, is_serial, problems));
    if links.devices.iter().any(|other| is_serial && other.address == address && other.line != line) {
        let cure = "give them the same baud, parity and stop bits";
        problems.error(place, "another device has other settings for this port", cure);
    }
    let gap = table.get("gap", problems).unwrap_or(0);
    let (map, entries) = (table.text("map", problems), table.tables("point", problems));
    table.finish(problems);

    let map = map.and_then(|path| draft.open(&path));
    let sources = draft.blueprint.sources.clone();
    let mut listed = Vec::new();
    if let Some(mut map) = map.and_then(|file| Table::parse_versioned(&sources, file, draft.problems())) {
        listed = map.tables("point", draft.problems());
        map.finish(draft.problems());
    }
    let device = name?;
    let (mut points, mut written) = (Vec::new(), Taken::default());
    for mut entry in listed.into_iter().chain(entries) {
        let (problems, span) = (draft.problems(), entry.span);
        let name = entry.name("speed", problems);
        let (point, output) = read_point(&mut entry, "write", problems);
        let safe = output.then(|| entry.get("safe", problems).unwrap_or(0.0));
        entry.finish(problems);
        let Some((name, point)) = name.zip(point) else { continue };
        if output {
            written.claim(point, span, problems);
        }
        let name = Name::new(&format!("{device}.{name}"), name.span);
        let usage = ChannelUse { digital: matches!(point.format, Format::Bit(_)), output };
        let cell = links.declare(&mut draft.blueprint, name, usage, !draft.simulate);
        points.push(DevicePoint { point, cell, safe });
    }
    Some(Device { address, line, unit, period, timeout, gap, points })
}

/// A point, and the flag under `write_key`.
fn read_point(table: &mut Table, write_key: &'static str, problems: &mut Problems) -> (Option<Point>, bool) {
    let [type_span, scale_span, write_span, address_span] =
        ["type", "scale", write_key, "address"].map(|key| table.span_of(key));
    table.expect("table", "table = \"holding\"", problems);
    let kind = table.choice("table", &modbus::Table::WORDS, problems);
    let address = table.require::<u16>("address", "address = 0", problems);
    let (format, bit) = (table.choice("type", &Format::WORDS, problems), table.get::<u8>("bit", problems));
    let order = table.choice("order", &Order::WORDS, problems).unwrap_or(Order::ABCD);
    let scale = table.factor("scale", problems).unwrap_or(1.0);
    let offset = table.get("offset", problems).unwrap_or(0.0f64);
    let writes = table.get(write_key, problems).unwrap_or(false);
    let Some((kind, address)) = kind.zip(address) else { return (None, writes) };

    let format = match (kind.holds_bits(), format, bit) {
        (true, None | Some(Format::Bit(_)), None) => Format::Bit(0),
        (false, None | Some(Format::Bit(_)), Some(bit @ 0..16)) => Format::Bit(bit),
        (false, Some(format), None) if format != Format::Bit(0) => format,
        (false, None, None) => Format::U16,
        _ => {
            let cure = "a coil or a discrete input is one bit; a register has a `type`, or a `bit` from 0 to 15";
            problems.error(type_span, "this type does not fit its table", cure);
            Format::Bit(0)
        }
    };
    let point = Point { table: kind, address, format, order, scale, offset };
    if !scale.is_normal() || !offset.is_finite() {
        let cure = "the value is raw * scale + offset";
        problems.error(scale_span, "`scale` and `offset` must be finite, and `scale` not zero", cure);
    }
    if writes && !kind.can_be_written() {
        problems.error(write_span, "this table cannot be written", "use `holding` or `coil`");
    }
    if point.addresses().end > 1 << 16 {
        problems.error(address_span, "this value runs past the last register", "addresses go up to 65535");
    }
    (Some(point), writes)
}

fn read_line(table: &mut Table, problems: &mut Problems) -> SerialLine {
    let usual = SerialLine::default();
    let parities = [("even", Parity::Even), ("odd", Parity::Odd), ("none", Parity::None)];
    SerialLine {
        baud: table.get("baud", problems).map_or(usual.baud, std::num::NonZeroU32::get),
        parity: table.choice("parity", &parities, problems).unwrap_or(usual.parity),
        two_stop_bits: table.get("two_stop_bits", problems).unwrap_or(usual.two_stop_bits),
    }
}

fn read_unit(table: &mut Table, is_serial: bool, problems: &mut Problems) -> u8 {
    let span = table.span_of("unit");
    let unit = table.get("unit", problems).unwrap_or(1);
    if is_serial && !(1..=247).contains(&unit) {
        problems.error(span, format!("{unit} is not a unit's address on a serial line"), "use 1 to 247");
    }
    unit
}

/// The points so far that no other may overlap.
#[derive(Default)]
struct Taken(Vec<Point>);

impl Taken {
    fn claim(&mut self, point: Point, span: Span, problems: &mut Problems) {
        let overlaps = |other: &Point| {
            let other_bits = matches!((point.format, other.format), (Format::Bit(a), Format::Bit(b)) if a != b);
            let (own, theirs) = (point.addresses(), other.addresses());
            other.table == point.table && own.start < theirs.end && theirs.start < own.end && !other_bits
        };
        if let Some(other) = self.0.iter().find(|other| overlaps(other)) {
            let message = format!("this overlaps the value at address {}", other.address);
            problems.error(span, message, "a 32-bit value takes two registers");
        }
        self.0.push(point);
    }
}

impl ServerMap {
    pub fn check_tags(&self, design: &Design, problems: &mut Problems) {
        problems.extend(self.registers.iter().filter_map(|it| design.find_in_file(&it.tag, it.writable).err()));
    }
}
