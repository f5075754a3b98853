//! What a terminal can show. Views always draw in Unicode and colour, and the finished frame is then reduced to what
//! the terminal has.

use ratatui::buffer::Buffer;
use ratatui::style::Color;
use unicode_width::UnicodeWidthStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capabilities {
    pub ascii: bool,
    pub color: bool,
}

impl Capabilities {
    pub fn of_environment(ascii: bool) -> Self {
        Self::of(ascii, |name| std::env::var(name).ok().filter(|value| !value.is_empty()))
    }

    /// Reads the environment through `variable`. With no locale at all, as in many SSH logins, the terminal is taken to
    /// know UTF-8.
    fn of(ascii: bool, variable: impl Fn(&str) -> Option<String>) -> Self {
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(&variable);
        let legacy_locale = locale.is_some_and(|locale| !locale.to_lowercase().contains("utf"));
        let term = variable("TERM").unwrap_or_default();
        let is_monochrome_ascii = term.starts_with("vt1") || term.starts_with("vt2") || term == "dumb";
        // The usual fonts of the Linux text console have no braille.
        let ascii = ascii || legacy_locale || is_monochrome_ascii || term == "linux";
        Self { ascii, color: variable("NO_COLOR").is_none() && !is_monochrome_ascii }
    }

    /// Replaces the colours and the characters that the terminal cannot show.
    pub fn apply(self, frame: &mut Buffer) {
        if !self.color {
            for cell in &mut frame.content {
                cell.fg = Color::Reset;
            }
        }
        if self.ascii {
            let mut right_half = false;
            for cell in &mut frame.content {
                if std::mem::take(&mut right_half) {
                    cell.set_char('?');
                } else if !cell.symbol().is_ascii() {
                    right_half = cell.symbol().width() > 1;
                    cell.set_char(cell.symbol().chars().next().map_or('?', ascii));
                }
            }
        }
    }
}

fn ascii(c: char) -> char {
    match c {
        '\u{2800}'..='\u{28ff}' => braille(c as u32 as u8),
        '─' | '╌' | '–' | '−' => '-',
        '━' | '╸' | '═' => '=',
        '│' | '┃' | '╎' | '▏' => '|',
        '\u{2500}'..='\u{257f}' => '+',
        '\u{2580}'..='\u{259f}' | '■' => '#',
        '●' => '*',
        '○' | '°' => 'o',
        '►' | '›' | '→' => '>',
        '◄' | '‹' | '←' => '<',
        '▲' | '↑' => '^',
        '▼' | '↓' => 'v',
        '·' => '.',
        '…' | '≈' => '~',
        'µ' => 'u',
        'Ø' => 'D',
        '²' => '2',
        '×' => 'x',
        c if c.is_ascii() => c,
        _ => '?',
    }
}

/// The character that is most like a pattern of dots.
fn braille(dots: u8) -> char {
    let (upper, lower) = (dots & 0x1b != 0, dots & 0xe4 != 0);
    let (upper_left, upper_right) = (dots & 0x03 != 0, dots & 0x18 != 0);
    let (lower_left, lower_right) = (dots & 0x44 != 0, dots & 0xa0 != 0);
    match dots.count_ones() {
        0 => ' ',
        6.. => '#',
        _ if dots & 0xc9 == 0 && dots & 0x47 != 0 && dots & 0xb8 != 0 => '-',
        _ if !lower => {
            if upper_left && upper_right {
                '"'
            } else {
                '\''
            }
        }
        _ if !upper => {
            if dots == 0xc0 {
                '_'
            } else {
                '.'
            }
        }
        _ if !(upper_left || lower_left) || !(upper_right || lower_right) => '|',
        _ if !upper_right && lower_right => '\\',
        _ if !upper_left && lower_left => '/',
        _ => ':',
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_environment_gives_the_capabilities() {
        let capabilities = |pairs: &[(&str, &str)]| {
            let capabilities =
                Capabilities::of(false, |name| pairs.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into()));
            (capabilities.ascii, capabilities.color)
        };
        assert_eq!(capabilities(&[]), (false, true));
        assert_eq!(capabilities(&[("LANG", "ko_KR.UTF-8"), ("NO_COLOR", "1")]), (false, false));
        assert_eq!(capabilities(&[("LC_ALL", "C"), ("LANG", "en_US.UTF-8")]), (true, true));
        assert_eq!(capabilities(&[("TERM", "vt100")]), (true, false));
    }
}
