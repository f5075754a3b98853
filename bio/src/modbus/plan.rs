//! Merges a device's points into as few requests as the protocol allows.

use std::ops::Range;

use super::{DevicePoint, Table};

/// One request, with the points that it carries.
#[derive(Debug)]
pub(super) struct Transfer {
    pub table: Table,
    pub writes: bool,
    pub addresses: Range<u32>,
    pub points: Vec<DevicePoint>,
}

/// The requests for these points, with the writes first. A read spans at most `gap` unused addresses in a row, and a
/// write none, since it would overwrite them.
pub(super) fn plan(points: &[DevicePoint], gap: u16) -> Vec<Transfer> {
    let mut points = points.to_vec();
    points.sort_by_key(|point| (point.safe.is_none(), point.point.table, point.point.address));
    let mut transfers: Vec<Transfer> = Vec::new();
    for point in points {
        let table = point.point.table;
        let writes = point.safe.is_some();
        let addresses = point.point.addresses();
        let reach = if writes { 0 } else { gap.into() };
        let takes_it = |last: &&mut Transfer| {
            (last.table, last.writes) == (table, writes)
                && addresses.start <= last.addresses.end + reach
                && addresses.end - last.addresses.start <= table.most(writes)
        };
        match transfers.last_mut().filter(takes_it) {
            Some(last) => {
                last.addresses.end = last.addresses.end.max(addresses.end);
                last.points.push(point);
            }
            None => transfers.push(Transfer { table, writes, addresses, points: vec![point] }),
        }
    }
    transfers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modbus::{Format, Order, Point};

    fn floats(addresses: impl IntoIterator<Item = u16>, safe: Option<f64>, gap: u16) -> Vec<(u32, u32)> {
        let point = |address| Point {
            table: Table::Holding,
            address,
            format: Format::F32,
            order: Order::ABCD,
            scale: 1.0,
            offset: 0.0,
        };
        let points: Vec<DevicePoint> =
            addresses.into_iter().map(|address| DevicePoint { point: point(address), cell: 0, safe }).collect();
        plan(&points, gap).into_iter().map(|transfer| (transfer.addresses.start, transfer.addresses.end)).collect()
    }

    #[test]
    fn a_long_run_is_split_within_the_limit_and_never_inside_a_value() {
        assert_eq!(floats((0..200).step_by(2), None, 0), [(0, 124), (124, 200)]);
        assert_eq!(floats((0..200).step_by(2), Some(0.0), 0), [(0, 122), (122, 200)]);
    }

    #[test]
    fn reads_bridge_a_small_gap_and_writes_none() {
        assert_eq!(floats([20, 0, 4], None, 2), [(0, 6), (20, 22)]);
        assert_eq!(floats([0, 4], Some(0.0), 2), [(0, 2), (4, 6)]);
    }
}
