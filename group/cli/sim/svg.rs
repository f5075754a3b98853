//! A plot as an SVG drawing: panels above one another, on one time axis.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use tautline_node::project::write_bytes;

use super::plot::{Panel, Plot, axis_label};

const WIDTH: u32 = 960;
const PANEL_HEIGHT: u32 = 240;
const TITLE_HEIGHT: u32 = 36;
const AXIS_HEIGHT: u32 = 44;
const LEFT: i32 = 84;
const LEGEND_LINE: i32 = 18;
const FONT: &str = "sans-serif";

/// Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

type Area<'a> = DrawingArea<SVGBackend<'a>, plotters::coord::Shift>;

pub fn draw(plot: &Plot, file: &Path) -> Result<()> {
    let panels = plot.panels();
    let mut svg = String::new();
    {
        let height = TITLE_HEIGHT + PANEL_HEIGHT * panels.len() as u32 + AXIS_HEIGHT;
        let page = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
        page.fill(&WHITE)?;
        page.draw_text(&plot.title, &(FONT, 22).into_text_style(&page), (LEFT, 12))?;
        let breaks: Vec<u32> = (0..panels.len() as u32).map(|place| TITLE_HEIGHT + place * PANEL_HEIGHT).collect();
        let areas = page.split_by_breakpoints([] as [u32; 0], breaks);
        for (place, (panel, area)) in panels.iter().zip(&areas[1..]).enumerate() {
            draw_panel(panel, area, plot.seconds, place + 1 == panels.len())?;
        }
        page.present()?;
    }
    Ok(write_bytes(file, svg.as_bytes())?)
}

fn draw_panel(panel: &Panel, area: &Area, seconds: f64, is_last: bool) -> Result<()> {
    let colour = |place: usize| COLOURS[place % COLOURS.len()].stroke_width(2);
    // The legend stands above the panel, where it hides nothing.
    let (mut x, mut y) = (LEFT, 8);
    for (place, pen) in &panel.pens {
        let width = 44 + 8 * pen.name.chars().count() as i32;
        if x > LEFT && x + width > WIDTH as i32 {
            x = LEFT;
            y += LEGEND_LINE;
        }
        area.draw(&PathElement::new([(x, y + 6), (x + 20, y + 6)], colour(*place)))?;
        area.draw_text(&pen.name, &(FONT, 16).into_text_style(area), (x + 26, y))?;
        x += width;
    }
    let scale = panel.scale();
    let time = 0.0..seconds;
    let mut chart = ChartBuilder::on(area)
        .margin_top(y + LEGEND_LINE)
        .margin_right(24)
        .y_label_area_size(LEFT)
        .x_label_area_size(if is_last { AXIS_HEIGHT + 2 } else { 2 })
        .build_cartesian_2d(time.clone(), scale.clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(RGBColor(226, 226, 226))
        .axis_style(RGBColor(110, 110, 110))
        .label_style((FONT, 15))
        .y_labels(8)
        .y_desc(panel.unit())
        .x_desc(if is_last { "time (s)" } else { "" })
        .x_label_formatter(&|value| if is_last { axis_label(*value, &time) } else { String::new() })
        .y_label_formatter(&|value| axis_label(*value, &scale))
        .draw()?;
    for (place, pen) in &panel.pens {
        chart.draw_series(LineSeries::new(pen.points(), colour(*place)))?;
    }
    Ok(())
}
