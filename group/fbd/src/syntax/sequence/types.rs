//! The types of the variables of charts and ladder.

use crate::block::{Param, ParamKind};
use crate::{Real, choice};

choice! {
    /// The elementary types of IEC 61131-3 that a variable may have.
    pub enum Type {
        Bool = "bool", Sint = "sint", Int = "int", Dint = "dint", Usint = "usint", Uint = "uint",
        Real = "real", Lreal = "lreal", Time = "time",
    }
}

impl Type {
    /// The type of that name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let index = Self::words().iter().position(|word| word.eq_ignore_ascii_case(name))?;
        Some(Param::read(Some(Real::from(index as i64))))
    }

    /// The names of all the types, in lower case.
    pub fn words() -> &'static [&'static str] {
        match <Self as Param>::KIND {
            ParamKind::Choice(words) => words,
            _ => &[],
        }
    }

    /// Its name, in lower case.
    pub fn word(self) -> &'static str {
        Self::words().get(self as usize).copied().unwrap_or_default()
    }

    /// Whether it holds whole numbers and is not BOOL.
    pub fn is_integer(self) -> bool {
        self != Self::Bool && self.range().is_some()
    }

    /// The least and the most of a type that holds whole numbers.
    pub fn range(self) -> Option<(i32, i32)> {
        Some(match self {
            Self::Bool => (0, 1),
            Self::Sint => (i8::MIN.into(), i8::MAX.into()),
            Self::Int => (i16::MIN.into(), i16::MAX.into()),
            Self::Dint => (i32::MIN, i32::MAX),
            Self::Usint => (0, u8::MAX.into()),
            Self::Uint => (0, u16::MAX.into()),
            Self::Real | Self::Lreal | Self::Time => return None,
        })
    }
}
