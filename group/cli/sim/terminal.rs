//! A plot in braille dots, printed like any other output.

use std::io::{self, IsTerminal, Write};
use std::ops::Range;

use anyhow::Result;
use ratatui::backend::IntoCrossterm;
use ratatui::buffer::Buffer;
use ratatui::crossterm::style::{ResetColor, SetForegroundColor};
use ratatui::crossterm::terminal;
use ratatui::layout::{Alignment, Rect};
use ratatui::style::{Color, Stylize};
use ratatui::symbols::Marker;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Axis, Block, Chart, Dataset, GraphType, Widget};

use super::plot::{Panel, Plot, Point, axis_label};

const COLOURS: [Color; 6] = [Color::Cyan, Color::Yellow, Color::Green, Color::Magenta, Color::Blue, Color::Red];

/// Every panel's labels are this wide, so that their time axes line up.
const LABEL_WIDTH: usize = 9;

pub fn draw(plot: &Plot) -> Result<()> {
    let to_terminal = io::stdout().is_terminal();
    let (width, height) = terminal::size().ok().filter(|size| to_terminal && size.0 > 0).unwrap_or((100, 30));
    let coloured = to_terminal && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let panels = plot.panels();
    let area = Rect::new(0, 0, width.max(30), (height.saturating_sub(2) / panels.len().max(1) as u16).clamp(8, 30));
    let mut out = io::stdout().lock();
    for panel in &panels {
        let mut buffer = Buffer::empty(area);
        render(panel, plot.seconds, &mut buffer);
        for row in buffer.content.chunks(area.width.into()) {
            let mut colour = Color::Reset;
            let mut is_covered = false;
            for cell in row {
                // A wide letter covers the next cell too.
                if is_covered {
                    is_covered = false;
                    continue;
                }
                is_covered = Span::raw(cell.symbol()).width() > 1;
                if coloured && colour != cell.fg {
                    colour = cell.fg;
                    write!(out, "{}", SetForegroundColor(cell.fg.into_crossterm()))?;
                }
                write!(out, "{}", cell.symbol())?;
            }
            if coloured { writeln!(out, "{ResetColor}")? } else { writeln!(out)? }
        }
    }
    Ok(())
}

fn render(panel: &Panel, seconds: f64, buffer: &mut Buffer) {
    let colour = |place: usize| COLOURS[place % COLOURS.len()];
    let traces: Vec<Vec<Point>> = panel.pens.iter().map(|(_, pen)| pen.points()).collect();
    let datasets = panel.pens.iter().zip(&traces).map(|((place, _), points)| {
        Dataset::default().marker(Marker::Braille).graph_type(GraphType::Line).fg(colour(*place)).data(points)
    });
    let legend = panel.pens.iter().map(|(place, pen)| format!("  ── {}", pen.name).fg(colour(*place)));
    let title: Line = std::iter::once(format!("{:>LABEL_WIDTH$}", panel.unit()).into()).chain(legend).collect();
    let axis = |scale: Range<f64>, format_label: fn(String) -> String| {
        let marks = [scale.start, scale.start.midpoint(scale.end), scale.end];
        Axis::default()
            .bounds([scale.start, scale.end])
            .labels(marks.map(|mark| format_label(axis_label(mark, &scale))))
    };
    Chart::new(datasets.collect())
        .block(Block::new().title(title))
        .x_axis(axis(0.0..seconds, |label| format!("{label} s")))
        .y_axis(axis(panel.scale(), |label| format!("{label:>LABEL_WIDTH$}")).labels_alignment(Alignment::Right))
        .render(buffer.area, buffer);
}
