//! Task timing, and the blocks that have saturated.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::GetStatus;

use super::placeholder;
use crate::input::Input;
use crate::model::{Model, SECOND};
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

#[derive(Default)]
pub struct Timing {
    saturations: Table,
}

impl View for Timing {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let status = match model.query(GetStatus {}, SECOND) {
            Ok(status) => status,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let granted =
            |yes: bool| if yes { Span::styled("yes", theme::VALUE) } else { Span::styled("NO", theme::WARNING) };
        let state = format!(" {}, {}, up {}", status.state, status.role, paint::duration(status.time_ns as f64));
        let grants = [
            "real-time priority ".into(),
            granted(status.realtime),
            "  locked memory ".into(),
            granted(status.memory_locked),
            " ".into(),
        ];
        buffer.left_and_right(area, &[model.mark_if_stale(state, theme::PLAIN)], &grants);
        let times = ["Run p50", "p99", "max", "Late p99", "max"].map(|title| Column::right(title, 8));
        let columns =
            [[Column::wide("Task", 10), Column::right("Period", 8), Column::right("Overruns", 9)].as_slice(), &times]
                .concat();
        let height = (status.tasks.len().min(200) as u16 + 1).min(area.height.saturating_sub(6).max(2));
        Table::without_selection().draw(
            &columns,
            status.tasks.len(),
            area.part(0, 2, area.width, height),
            buffer,
            |index| {
                let task = &status.tasks[index];
                let time = |ns: u64| model.mark_if_stale(paint::duration(ns as f64), theme::VALUE);
                let overruns = model.mark_if_stale(
                    task.overruns.to_string(),
                    if task.overruns > 0 { theme::WARNING } else { theme::VALUE },
                );
                let mut cells =
                    vec![task.name.as_str().into(), paint::duration(task.period_ns as f64).into(), overruns];
                cells.extend(
                    [task.exec_ns.p50, task.exec_ns.p99, task.exec_ns.max, task.late_ns.p99, task.late_ns.max]
                        .map(time),
                );
                cells
            },
        );
        let below = area.trim_rows(height + 3, 0);
        if status.saturations.is_empty() {
            buffer.spans(
                below,
                Align::Left,
                &[model.mark_if_stale(" No block has saturated or divided by zero", theme::FAINT)],
            );
            return;
        }
        let columns = [Column::wide("Saturated or divided by zero", 40), Column::right("Times", 12)];
        self.saturations.draw(&columns, status.saturations.len(), below, buffer, |index| {
            let saturation = &status.saturations[index];
            vec![saturation.block.as_str().into(), model.mark_if_stale(saturation.count.to_string(), theme::WARNING)]
        });
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        if self.saturations.input(&input) { Action::Handled } else { Action::Ignored }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Timing".into())
    }

    fn detail(&self, _: &Model) -> String {
        "Run is from waking to being ready to sleep. Late is how late the scan woke.".into()
    }
}
