//! Durations as users write them: `50us`, `10ms`, `1.5s`, `2min`.

use super::plain_char;

/// The units of time, with their nanoseconds, from the longest to the shortest.
const UNITS: [(&str, u64); 7] = [
    ("d", 86_400_000_000_000),
    ("h", 3_600_000_000_000),
    ("min", 60_000_000_000),
    ("s", 1_000_000_000),
    ("ms", 1_000_000),
    ("us", 1_000),
    ("ns", 1),
];

/// A century. Sums of a few such times stay far within 64 bits of nanoseconds.
const LONGEST: u128 = 36_525 * UNITS[0].1 as u128;

/// Why a text is not a duration. Each variant holds the text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BadDuration {
    /// It is not a number and a unit.
    #[error("`{0}` is not a duration: write a number and a unit, such as 50us, 10ms, 1.5s or 2min")]
    Form(String),
    /// It has a fraction of a nanosecond.
    #[error("`{0}` is not a whole number of nanoseconds")]
    TooFine(String),
    /// It is longer than a century.
    #[error("`{0}` is longer than a century")]
    TooLong(String),
}

/// Reads a duration exactly, in nanoseconds. Only zero may go without a unit.
pub fn parse_duration(text: &str) -> Result<u64, BadDuration> {
    let tidy: String = text.chars().map(plain_char).filter(|c| *c != ' ').collect();
    let tidy = tidy.to_lowercase().replace(['µ', 'μ'], "u");
    let (number, unit) = tidy.split_at(tidy.find(char::is_alphabetic).unwrap_or(tidy.len()));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = format!("{whole}{fraction}");
    let count = digits.parse::<u64>().ok().filter(|_| !digits.starts_with('+') && fraction.len() <= 18);
    let (count, size) = match (count, UNITS.iter().find(|(name, _)| *name == unit)) {
        (Some(0), None) if unit.is_empty() => return Ok(0),
        (Some(count), Some((_, size))) => (u128::from(count), u128::from(*size)),
        _ => return Err(BadDuration::Form(text.into())),
    };
    let scale = 10u128.pow(fraction.len() as u32);
    match count * size {
        scaled if scaled % scale != 0 => Err(BadDuration::TooFine(text.into())),
        scaled if scaled / scale > LONGEST => Err(BadDuration::TooLong(text.into())),
        scaled => Ok((scaled / scale) as u64),
    }
}

/// A duration in the longest unit that it is a whole number of.
pub fn show_duration(nanos: u64) -> String {
    let unit = UNITS.iter().find(|(_, size)| nanos.is_multiple_of(*size) && nanos >= *size);
    unit.map_or("0s".into(), |(name, size)| format!("{}{name}", nanos / size))
}

/// A time in seconds, exactly.
pub fn seconds(nanos: u64) -> String {
    let text = format!("{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_exactly() {
        let cases =
            [("50us", 50_000), ("62.5µs", 62_500), ("1.5 S", 1_500_000_000), ("2min", 120_000_000_000), ("0", 0)];
        for (text, nanos) in cases {
            assert_eq!(parse_duration(text), Ok(nanos), "{text}");
        }
        assert_eq!(show_duration(1_500_000_000), "1500ms");
    }

    #[test]
    fn what_is_no_exact_duration_is_refused() {
        for text in ["10", "ms", "-1s", "1,5s", "1.2.3s", "0.5ns", "99999d", "1m"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }
}
