//! The parts that several views share.

mod chart;
mod drive_table;
mod field;
mod gauge;
mod table;

pub use chart::{Chart, Pen};
pub use drive_table::DriveTable;
pub use field::{Field, Filter};
pub use gauge::Gauge;
pub use table::{Column, Table};
