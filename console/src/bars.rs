//! What surrounds every view: the title bar, the alarm banner, the message line and the key hints.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use crate::model::Model;
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::Hint;

/// The outcome of what the operator last did.
pub struct Notice {
    pub text: String,
    pub refusal: bool,
    pub until_ms: u64,
}

/// Draws the project's name, the tabs of the pages or the title of a view, the role and the time.
///
/// For each tab that it draws, it returns the column at which the tab ends and the index of its page.
pub fn title_bar(
    model: &Model,
    view: Option<String>,
    page: usize,
    area: Rect,
    buffer: &mut Buffer,
) -> Vec<(u16, usize)> {
    let mut name = vec![Span::styled(format!(" {} ", model.welcome.project), theme::VALUE)];
    if model.welcome.simulated {
        name.push(Span::styled("simulated ", theme::PLAIN));
    }
    if model.is_on("io.forces") {
        let count = model.reading("io.forces", |count| count.to_string()).content;
        name.push(Span::styled(format!("FORCED {}", count.trim_start_matches('!')), theme::WARNING.reversed()));
    }
    let role = if model.readonly { "read-only".to_owned() } else { model.welcome.role.to_string() };
    let time = model.time_of_day(model.now_ms);
    // If the tabs need the room, the engineer role is not shown, since it restricts nothing.
    let tabs_width: usize = model.pages.iter().map(|loaded| usize::from(paint::width(loaded.title())) + 4).sum();
    let crowded = view.is_none() && usize::from(paint::spans_width(&name)) + tabs_width + 21 > area.width.into();
    let right = if crowded && role == "engineer" { format!("{time} ") } else { format!("{role}  {time} ") };
    let right = if area.width >= 60 { vec![Span::styled(right, theme::FAINT)] } else { Vec::new() };
    let area = area.trim_columns(0, buffer.spans(area, Align::Right, &right) + 1);
    let mut x = buffer.spans(area, Align::Left, &name) + 1;
    if let Some(view) = view {
        buffer.text(area.trim_columns(x, 0), &format!(" {view} "), theme::CURRENT);
        return Vec::new();
    }
    let tab = |index: usize| format!(" {} {} ", index + 1, model.pages[index].title());
    let fits = |first: &usize| {
        (*first..=page).map(|index| u32::from(paint::width(&tab(index)))).sum::<u32>() + u32::from(x)
            <= area.width.into()
    };
    let first = (0..page).find(fits).unwrap_or(page);
    let mut tabs = Vec::new();
    for index in first..model.pages.len() {
        x += buffer.text(
            area.trim_columns(x, 0),
            &tab(index),
            if index == page { theme::CURRENT } else { theme::PLAIN },
        );
        tabs.push((x, index));
    }
    tabs
}

/// Draws the most urgent alarm, or the warning that the values are stale.
pub fn banner(model: &Model, area: Rect, buffer: &mut Buffer) {
    buffer.clear_area(area);
    if let Some(silence_ms) = model.stale_ms() {
        buffer.set_style(area, theme::STALE_BANNER);
        let text = format!("STALE  No answer for {} s. Values marked ? are old. Reconnecting.", silence_ms / 1000);
        buffer.text(area.trim_columns(u16::from(area.width > 20), 0), &text, theme::STALE_BANNER);
        return;
    }
    let standing = model.standing_alarms();
    let shelved = model.alarms.iter().filter(|alarm| alarm.shelved_until_ms.is_some()).count();
    let shelved = if shelved > 0 { format!(", {shelved} shelved") } else { String::new() };
    let Some(alarm) = standing.first() else {
        buffer.text(area, &"─".repeat(area.width.into()), theme::FAINT);
        let text = if model.pages.is_empty() { " connecting ".into() } else { format!(" no alarms{shelved} ") };
        if let Some(roles) = crate::views::roles(model) {
            buffer.text(area.trim_columns(1, 0), &format!(" {roles} "), theme::FAINT);
        }
        buffer.spans(area.trim_columns(0, 1), Align::Right, &[Span::styled(text, theme::FAINT)]);
        return;
    };
    let alarm_style = theme::alarm(alarm.priority);
    let style = if alarm.unacknowledged { alarm_style.reversed() } else { alarm_style.not_reversed() };
    buffer.set_style(area, style);
    let time = alarm.raised_ms.map(|time_ms| model.time_of_day(time_ms)).unwrap_or_default();
    let message = if alarm.message.is_empty() { &alarm.name } else { &alarm.message };
    let gone = if alarm.active { "" } else { " (gone)" };
    let left = format!(" {} {time} {message}{gone}", theme::priority_word(alarm.priority));
    let new = standing.iter().filter(|alarm| alarm.unacknowledged).count();
    let plural = if standing.len() == 1 { "" } else { "s" };
    let right = format!("{} alarm{plural}, {new} new{shelved} [a] ", standing.len());
    let right = if area.width >= 60 { vec![Span::styled(right, style)] } else { Vec::new() };
    buffer.left_and_right(area, &[Span::styled(left, style)], &right);
}

/// Draws the screen's last two rows: a notice or the selection's detail, and then the key hints. A long notice takes
/// both rows.
pub fn footer(detail: &str, hints: &[Hint], notice: Option<&Notice>, screen: Rect, buffer: &mut Buffer) {
    let area = screen.trim_rows(screen.height.saturating_sub(2), 0).trim_columns(1, 0);
    if let Some(notice) = notice {
        let rows = paint::wrap(&notice.text, area.width);
        let style = if notice.refusal { theme::WARNING } else { theme::VALUE };
        buffer.text(area, rows.first().map_or("", String::as_str), style);
        if rows.len() > 1 {
            buffer.text(area.row(1), &rows[1..].join(" "), style);
            return;
        }
    } else {
        buffer.text(area, detail, theme::FAINT);
    }
    let spans =
        |(key, what): &Hint| [Span::styled(*key, theme::PLAIN), Span::styled(format!(" {what}  "), theme::FAINT)];
    let mut shown = hints.to_vec();
    // Hints are dropped until the rest fit. The last one always stays, as it says how to leave or get help.
    while shown.len() > 1 && paint::spans_width(&shown.iter().flat_map(spans).collect::<Vec<_>>()) > area.width {
        shown.remove(shown.len() - 2);
    }
    buffer.spans(area.row(1), Align::Left, &shown.iter().flat_map(spans).collect::<Vec<_>>());
}
