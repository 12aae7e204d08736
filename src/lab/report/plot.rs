//! Log-log plots in SVG.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::metric::{self, Metric, Unit};
use super::{Report, Sweep};
use crate::matcher::Algorithm;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

const PANEL: (u32, u32) = (480, 320);
const LEGEND_WIDTH: u32 = 116;
const TITLE_HEIGHT: u32 = 28;
const FONT: &str = "sans-serif";
const MOST_TICKS: usize = 7;

/// By position in [`Algorithm::ALL`]. Markers differ too, for those who cannot tell some apart.
const COLOURS: [u32; 12] = [
    0x8C8C8C, 0x111111, 0xD62728, 0xF07F0E, 0x8C564B, 0x1F5FC4, 0x17AEC4, 0x8E4FC9, 0xE060B4,
    0xA8A000, 0x1E9A3A, 0x0B5D52,
];

fn position(algorithm: Algorithm) -> usize {
    Algorithm::ALL.iter().position(|&known| known == algorithm).unwrap_or(0)
}

/// As 0xRRGGBB.
pub(super) fn colour(algorithm: Algorithm) -> u32 {
    COLOURS[position(algorithm) % COLOURS.len()]
}

fn ink(algorithm: Algorithm) -> RGBColor {
    let [_, red, green, blue] = colour(algorithm).to_be_bytes();
    RGBColor(red, green, blue)
}

impl Report {
    /// One picture, with the preprocessing and matching times of each sweep side by side.
    pub fn svg(&self) -> String {
        let (count, row_height) = (self.sweeps.len(), PANEL.1 + TITLE_HEIGHT);
        picture((2 * PANEL.0, count as u32 * row_height), |whole| {
            for (sweep, row) in self.sweeps.iter().zip(whole.split_evenly((count, 1))) {
                let (title, panels) = row.split_vertically(TITLE_HEIGHT);
                let text = format!("{}: {}", sweep.title(), sweep.extent());
                title.draw_text(&text, &(FONT, 17).into(), (12, 10))?;
                let (left, right) = panels.split_horizontally(PANEL.0);
                panel(&left, sweep, &metric::PREPROCESSING)?;
                panel(&right, sweep, &metric::MATCHING)?;
            }
            Ok(())
        })
    }
}

/// One cost along one sweep.
pub(super) fn plot(sweep: &Sweep, metric: &Metric) -> String {
    picture(PANEL, |area| panel(area, sweep, metric))
}

fn picture(size: (u32, u32), draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    let drawn = area.fill(&WHITE).map_err(Box::from).and_then(|()| draw(&area));
    drawn.and_then(|()| Ok(area.present()?)).expect("drawing into a string does not fail");
    drop(area);
    // These are SVG's defaults, and a fifth of the text.
    svg.replace(" opacity=\"1\"", "").replace(" stroke-width=\"1\"", "")
}

fn panel(area: &Area<'_>, sweep: &Sweep, metric: &Metric) -> Drawn {
    let curves = sweep.series.iter().map(|series| {
        let points = sweep.curve(series, metric).filter(|&(x, y)| x > 0.0 && y > 0.0);
        (series.algorithm, points.collect::<Vec<_>>())
    });
    let mut curves: Vec<_> = curves.filter(|(_, points)| !points.is_empty()).collect();
    if curves.is_empty() {
        let text = format!("{}: nothing to plot", metric.title);
        return Ok(area.draw_text(&text, &(FONT, 17).into(), (70, 12))?);
    }
    let xs: Vec<f64> = sweep.points.iter().map(|point| sweep.x(point).max(1.0)).collect();
    let x_range = span(xs.iter().copied(), 1.1);
    let y_range = span(curves.iter().flat_map(|(_, points)| points).map(|point| point.1), 1.5);
    let x_ticks = xs.iter().copied().step_by(xs.len().div_ceil(MOST_TICKS + 2)).collect();
    let y_ticks = ticks(&y_range, metric.unit);

    let (left, legend) = area.split_horizontally(PANEL.0 - LEGEND_WIDTH);
    let mut chart = ChartBuilder::on(&left)
        .caption(metric.title, (FONT, 18))
        .margin(8)
        .x_label_area_size(38)
        .y_label_area_size(56)
        .build_cartesian_2d(
            x_range.log_scale().with_key_points(x_ticks),
            y_range.log_scale().with_key_points(y_ticks),
        )?;
    chart
        .configure_mesh()
        .bold_line_style(RGBColor(228, 228, 228))
        .label_style((FONT, 14))
        .x_desc(sweep.variable.text)
        .x_label_formatter(&|&x| if x < 1900.0 { x.to_string() } else { Unit::Count.show(x) })
        .y_label_formatter(&|&y| metric.unit.show(y))
        .draw()?;

    // The legend lists the curves as they end, from the top.
    curves.sort_by(|a, b| b.1[b.1.len() - 1].1.total_cmp(&a.1[a.1.len() - 1].1));
    let (base_x, base_y) = area.get_base_pixel();
    for ((algorithm, points), line) in curves.iter().zip(0..) {
        let ink = ink(*algorithm);
        chart.draw_series([PathElement::new(points.clone(), ink.stroke_width(2))])?;
        for (x, y) in points.iter().map(|point| chart.backend_coord(point)) {
            marker(area, *algorithm, (x - base_x, y - base_y))?;
        }
        let y = 42 + 19 * line;
        marker(&legend, *algorithm, (8, y))?;
        let style = (FONT, 15).into_font().color(&ink).pos(Pos::new(HPos::Left, VPos::Center));
        legend.draw_text(algorithm.name(), &style, (18, y))?;
    }
    Ok(())
}

fn marker(area: &Area<'_>, algorithm: Algorithm, (x, y): (i32, i32)) -> Drawn {
    let style = ink(algorithm).filled();
    let polygon = |corners: &[(i32, i32)]| {
        Polygon::new(corners.iter().map(|(dx, dy)| (x + dx, y + dy)).collect::<Vec<_>>(), style)
    };
    Ok(match position(algorithm) % 4 {
        0 => area.draw(&Circle::new((x, y), 3, style)),
        1 => area.draw(&polygon(&[(-3, -3), (3, -3), (3, 3), (-3, 3)])),
        2 => area.draw(&polygon(&[(0, -5), (4, 3), (-4, 3)])),
        _ => area.draw(&polygon(&[(0, -4), (4, 0), (0, 4), (-4, 0)])),
    }?)
}

/// The range of some positive values, wider by a factor at each end.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (least, most) = values.fold((f64::MAX, 0.0_f64), |(a, b), v| (a.min(v), b.max(v)));
    least / margin..most * margin
}

/// Round values in a range, which is wider than a factor of two.
fn ticks(range: &Range<f64>, unit: Unit) -> Vec<f64> {
    let (base, multiples): (f64, &[f64]) = match unit {
        Unit::Bytes => (2.0, &[1.0]),
        _ if range.end / range.start < 100.0 => (10.0, &[1.0, 2.0, 5.0]),
        _ => (10.0, &[1.0]),
    };
    let powers = range.start.log(base).floor() as i32..=range.end.log(base).ceil() as i32;
    let round = powers.flat_map(|power| multiples.iter().map(move |m| m * base.powi(power)));
    let inside: Vec<f64> = round.filter(|value| range.contains(value)).collect();
    inside.iter().copied().step_by(inside.len().div_ceil(MOST_TICKS).max(1)).collect()
}
