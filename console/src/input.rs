//! Keys and the mouse, in the few forms that views tell apart.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers, MouseButton, MouseEventKind};
use ratatui::layout::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrow {
    Left,
    Right,
    Up,
    Down,
}

impl Arrow {
    /// The move in columns and rows, where right and down are positive.
    pub fn step(self) -> (i32, i32) {
        match self {
            Self::Left => (-1, 0),
            Self::Right => (1, 0),
            Self::Up => (0, -1),
            Self::Down => (0, 1),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    Char(char),
    Ctrl(char),
    Arrow(Arrow),
    Shifted(Arrow),
    Enter,
    Esc,
    Tab,
    BackTab,
    Backspace,
    Delete,
    Home,
    End,
    PageUp,
    PageDown,
    Click(Position),
    Drag(Position),
    /// The wheel has turned by this many rows. Down is positive.
    Scroll(isize),
    /// Pasted text. Only text fields accept it, so a stray paste cannot press a key.
    Paste(String),
    Resized,
    /// A prompt that this view opened has been answered. This holds the prompt's name and the text that was typed.
    Answer(&'static str, String),
}

impl Input {
    pub fn from_event(event: Event) -> Vec<Self> {
        let input = match event {
            Event::Key(key) if key.kind != KeyEventKind::Release => {
                // Over a slow link, Esc and the key after it arrive together and look like Alt.
                let esc = key.modifiers.contains(KeyModifiers::ALT).then_some(Self::Esc);
                return esc.into_iter().chain(Self::from_key(key)).collect();
            }
            Event::Mouse(mouse) => match mouse.kind {
                MouseEventKind::Down(MouseButton::Left) => Self::Click(Position::new(mouse.column, mouse.row)),
                MouseEventKind::Drag(MouseButton::Left) => Self::Drag(Position::new(mouse.column, mouse.row)),
                MouseEventKind::ScrollDown => Self::Scroll(3),
                MouseEventKind::ScrollUp => Self::Scroll(-3),
                _ => return Vec::new(),
            },
            Event::Paste(text) => Self::Paste(text),
            Event::Resize(..) => Self::Resized,
            _ => return Vec::new(),
        };
        vec![input]
    }

    fn from_key(key: KeyEvent) -> Option<Self> {
        let control = key.modifiers.contains(KeyModifiers::CONTROL);
        let arrow = if key.modifiers.contains(KeyModifiers::SHIFT) { Self::Shifted } else { Self::Arrow };
        Some(match key.code {
            KeyCode::Char('h') if control => Self::Backspace,
            KeyCode::Char('j') if control => Self::Enter,
            KeyCode::Char(c) if control => Self::Ctrl(c),
            KeyCode::Char(c) => Self::Char(c),
            KeyCode::Left => arrow(Arrow::Left),
            KeyCode::Right => arrow(Arrow::Right),
            KeyCode::Up => arrow(Arrow::Up),
            KeyCode::Down => arrow(Arrow::Down),
            KeyCode::Enter => Self::Enter,
            KeyCode::Esc => Self::Esc,
            KeyCode::Tab => Self::Tab,
            KeyCode::BackTab => Self::BackTab,
            KeyCode::Backspace => Self::Backspace,
            KeyCode::Delete => Self::Delete,
            KeyCode::Home => Self::Home,
            KeyCode::End => Self::End,
            KeyCode::PageUp => Self::PageUp,
            KeyCode::PageDown => Self::PageDown,
            KeyCode::F(1) => Self::Char('?'),
            _ => return None,
        })
    }
}
