//! Draws charts with plotters.

use std::collections::HashSet;

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scale::Scale;
use super::series::{Chart, Point, Series, cell_edges};
use super::spec::Mark;
use crate::error::{Error, Result};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawing = Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

/// plotters places things on whole pixels, so we draw at twice the size that is shown.
const PANEL: (i32, i32) = (760, 560);
const LINE: i32 = 34;
/// Okabe and Ito's colours, which people with any common colour blindness can tell apart.
const PALETTE: [u32; 8] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000, 0xb8a900,
];
/// Stops of viridis for magnitudes, and of blue, white and red for values of both signs.
const SEQUENTIAL: [u32; 5] = [0x440154, 0x3b528b, 0x21918c, 0x5ec962, 0xfde725];
const DIVERGING: [u32; 5] = [0x2166ac, 0x92c5de, 0xf7f7f7, 0xf4a582, 0xb2182b];
const INK: RGBColor = RGBColor(0x22, 0x22, 0x22);
const GREY: RGBColor = RGBColor(0x66, 0x66, 0x66);

fn rgb(hex: u32) -> RGBColor {
    let [_, red, green, blue] = hex.to_be_bytes();
    RGBColor(red, green, blue)
}

fn heat(scale: &Scale, value: f64) -> RGBColor {
    let (stops, fraction) = match scale.low < 0.0 && scale.high > 0.0 {
        true => (
            DIVERGING,
            0.5 + 0.5 * value.clamp(scale.low, scale.high) / scale.high.max(-scale.low),
        ),
        false => (SEQUENTIAL, scale.fraction(value).clamp(0.0, 1.0)),
    };
    ramp(stops, fraction)
}

fn ramp(stops: [u32; 5], fraction: f64) -> RGBColor {
    let index = ((fraction * 4.0) as usize).min(3);
    let (RGBColor(r0, g0, b0), RGBColor(r1, g1, b1), share) = (
        rgb(stops[index]),
        rgb(stops[index + 1]),
        fraction * 4.0 - index as f64,
    );
    let mix = |from: u8, to: u8| {
        (f64::from(from) + share * (f64::from(to) - f64::from(from))).round() as u8
    };
    RGBColor(mix(r0, r1), mix(g0, g1), mix(b0, b1))
}

fn font(size: i32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&INK)
}

/// plotters escapes markup, but not the characters that XML forbids.
fn clean(text: &str) -> String {
    text.chars()
        .map(|c| {
            if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
                ' '
            } else {
                c
            }
        })
        .take(150)
        .collect()
}

fn write(area: &Area, text: &str, at: Pixel, size: i32, anchor: HPos) -> Drawing {
    area.draw_text(
        &clean(text),
        &font(size).pos(Pos::new(anchor, VPos::Center)),
        at,
    )
}

/// The place of each entry of the legend, in rows above the plot.
fn legend_places(chart: &Chart) -> Vec<Pixel> {
    let mut next = (110, 0);
    let place = |(name, _): &(String, Series)| {
        let width = 62 + 12 * name.chars().count().min(50) as i32;
        let at = if next.0 + width > PANEL.0 && next.0 > 110 {
            (110, next.1 + LINE)
        } else {
            next
        };
        next = (at.0 + width, at.1);
        at
    };
    chart.legend.iter().map(place).collect()
}

fn header_height(chart: &Chart) -> i32 {
    i32::from(!chart.title.is_empty()) * (LINE + 6)
        + legend_places(chart).last().map_or(0, |(_, y)| y + LINE)
}

/// A chart with more series than the palette has colours runs through a ramp instead.
fn color_of(series: &Series, chart: &Chart) -> RGBColor {
    let used = || chart.series.iter().filter_map(|series| series.color);
    let (first, last) = (used().min().unwrap_or(0), used().max().unwrap_or(0));
    match series.color {
        None => GREY,
        Some(index) if last - first < PALETTE.len() => rgb(PALETTE[index % PALETTE.len()]),
        Some(index) => ramp(
            SEQUENTIAL,
            0.9 * index.saturating_sub(first) as f64 / (last - first) as f64,
        ),
    }
}

fn stroke(area: &Area, path: Vec<Pixel>, style: ShapeStyle, dashed: bool) -> Drawing {
    if dashed {
        area.draw(&DashedPathElement::new(path, 12, 8, style))
    } else {
        area.draw(&PathElement::new(path, style))
    }
}

fn dot(area: &Area, at: Pixel, radius: i32, color: RGBAColor, open: bool) -> Drawing {
    area.draw(&Circle::new(
        at,
        radius,
        if open {
            color.stroke_width(radius.unsigned_abs().min(2))
        } else {
            color.filled()
        },
    ))
}

fn draw_legend(area: &Area, chart: &Chart, top: i32) -> Drawing {
    for ((name, style), (x, y)) in chart.legend.iter().zip(legend_places(chart)) {
        let (color, y) = (color_of(style, chart), top + y + LINE / 2);
        match style.mark {
            Mark::Points | Mark::Raster => dot(area, (x + 22, y), 7, color.into(), style.dashed)?,
            Mark::Line | Mark::Histogram => stroke(
                area,
                vec![(x, y), (x + 32, y)],
                color.stroke_width(4),
                style.dashed,
            )?,
            Mark::Band => area.draw(&Rectangle::new(
                [(x, y - 9), (x + 32, y + 9)],
                color.mix(0.25).filled(),
            ))?,
            Mark::Heatmap => area.draw(&Rectangle::new(
                [(x + 14, y - 9), (x + 32, y + 9)],
                color.filled(),
            ))?,
        }
        write(area, name, (x + 40, y), 26, HPos::Left)?;
    }
    Ok(())
}

/// The part of the segment from `a` to `b` that lies in the unit square.
fn clipped(a: (f64, f64), b: (f64, f64)) -> Option<[(f64, f64); 2]> {
    let (mut enter, mut leave) = (0.0f64, 1.0f64);
    for (from, to) in [(a.0, b.0), (a.1, b.1)] {
        let (first, second) = (-from / (to - from), (1.0 - from) / (to - from));
        match from == to {
            _ if !(from + to).is_finite() => return None,
            true if !(0.0..=1.0).contains(&from) => return None,
            true => {}
            false => (enter, leave) = (enter.max(first.min(second)), leave.min(first.max(second))),
        }
    }
    (enter <= leave)
        .then(|| [enter, leave].map(|share| (a.0 + share * (b.0 - a.0), a.1 + share * (b.1 - a.1))))
}

/// A chart's plotting area.
struct Canvas<'a, 'b> {
    area: &'a Area<'b>,
    chart: &'a Chart,
}

impl Canvas<'_, '_> {
    fn pixel(&self, (x, y): (f64, f64)) -> Pixel {
        let (width, height) = self.area.dim_in_pixel();
        (
            (x.clamp(0.0, 1.0) * f64::from(width - 1)).round() as i32,
            ((1.0 - y.clamp(0.0, 1.0)) * f64::from(height - 1)).round() as i32,
        )
    }

    fn at(&self, x: f64, y: f64) -> Pixel {
        self.pixel((self.chart.x.fraction(x), self.chart.y.fraction(y)))
    }

    /// Joins the points, with a gap wherever one is missing or outside.
    fn line(
        &self,
        points: impl Iterator<Item = (f64, f64)>,
        style: ShapeStyle,
        dashed: bool,
    ) -> Drawing {
        let fraction = |scale: &Scale, value: f64| {
            if value.is_nan() || (scale.log && value <= 0.0) {
                f64::NAN
            } else {
                scale.fraction(value)
            }
        };
        let points: Vec<_> = points
            .map(|(x, y)| (fraction(&self.chart.x, x), fraction(&self.chart.y, y)))
            .collect();
        let mut paths: Vec<Vec<Pixel>> = Vec::new();
        for [from, to] in points
            .windows(2)
            .filter_map(|pair| clipped(pair[0], pair[1]))
            .map(|ends| ends.map(|end| self.pixel(end)))
        {
            match paths.last_mut().filter(|path| path.last() == Some(&from)) {
                Some(path) => path.extend((to != from).then_some(to)),
                None => paths.push(vec![from, to]),
            }
        }
        paths
            .into_iter()
            .try_for_each(|path| stroke(self.area, path, style, dashed))
    }

    fn crowd(&self) -> usize {
        self.chart
            .series
            .iter()
            .filter(|series| series.mark == Mark::Points)
            .map(|series| series.points.len())
            .sum()
    }

    /// Draws one of `turns` equal shares of the series.
    fn series(&self, series: &Series, turn: usize, turns: usize) -> Drawing {
        let points: &Vec<Point> = &series
            .points
            .iter()
            .skip(turn)
            .step_by(turns)
            .copied()
            .collect();
        let (Self { area, chart }, color) = (self, color_of(series, self.chart));
        let bounded = || {
            points
                .iter()
                .filter(|p| chart.x.holds(p.x) && p.low.is_finite() && p.high.is_finite())
        };
        let mut taken = HashSet::new();
        // Marks that would land on the same spot are drawn once, which bounds the file's size.
        let mut visible = points
            .iter()
            .filter(|p| chart.x.holds(p.x) && chart.y.holds(p.y))
            .map(|p| self.at(p.x, p.y))
            .filter(|(x, y)| taken.insert((x / 2, y / 2)));

        match series.mark {
            Mark::Points => {
                let (radius, opacity) = [(150, 7, 1.0), (2500, 4, 0.55)]
                    .iter()
                    .find(|(most, ..)| self.crowd() <= *most)
                    .map_or((3, 0.35), |&(_, radius, opacity)| (radius, opacity));
                visible
                    .try_for_each(|at| dot(area, at, radius, color.mix(opacity), series.dashed))?;
            }
            Mark::Raster => {
                let half = (0.45 * f64::from(area.dim_in_pixel().1) / (chart.y.high - chart.y.low))
                    .clamp(1.0, 10.0) as i32;
                visible.try_for_each(|(x, y)| {
                    stroke(
                        area,
                        vec![(x, y - half), (x, y + half)],
                        color.stroke_width(2),
                        false,
                    )
                })?;
            }
            Mark::Line => self.line(
                points.iter().map(|p| (p.x, p.y)),
                color.stroke_width(4),
                series.dashed,
            )?,
            Mark::Band => {
                let outline = bounded()
                    .map(|p| self.at(p.x, p.low))
                    .chain(bounded().rev().map(|p| self.at(p.x, p.high)));
                return area.draw(&Polygon::new(outline.collect::<Vec<_>>(), color.mix(0.22)));
            }
            Mark::Histogram => {
                let outline: Vec<_> = points.iter().map(|p| self.at(p.x, p.y)).collect();
                area.draw(&Polygon::new(outline.clone(), color.mix(0.15)))?;
                stroke(area, outline, color.stroke_width(3), series.dashed)?;
            }
            Mark::Heatmap => {
                return chart
                    .values
                    .as_ref()
                    .map_or(Ok(()), |values| self.cells(points, values));
            }
        }
        bounded().try_for_each(|p| {
            stroke(
                area,
                vec![self.at(p.x, p.low), self.at(p.x, p.high)],
                color.stroke_width(3),
                false,
            )
        })
    }

    fn cells(&self, points: &[Point], values: &Scale) -> Drawing {
        let (xs, ys) = (
            cell_edges(points.iter().map(|p| p.x), self.chart.x.log),
            cell_edges(points.iter().map(|p| p.y), self.chart.y.log),
        );
        let span = |edges: &[f64], value: f64| {
            edges
                .get(edges.partition_point(|&edge| edge < value).checked_sub(1)?..)?
                .first_chunk::<2>()
                .copied()
        };
        let mut taken = HashSet::new();
        for point in points.iter().filter(|point| !point.value.is_nan()) {
            let Some(([left, right], [bottom, top])) = span(&xs, point.x).zip(span(&ys, point.y))
            else {
                continue;
            };
            let corners = [self.at(left, top), self.at(right, bottom)];
            if corners[0].0 < corners[1].0 && corners[0].1 < corners[1].1 && taken.insert(corners) {
                self.area
                    .draw(&Rectangle::new(corners, heat(values, point.value).filled()))?;
            }
        }
        Ok(())
    }
}

fn draw_color_bar(area: &Area, values: &Scale, height: i32) -> Drawing {
    let y = |fraction: f64| ((1.0 - fraction) * f64::from(height)).round() as i32;
    for step in (0..64).map(f64::from) {
        area.draw(&Rectangle::new(
            [(14, y((step + 1.0) / 64.0)), (36, y(step / 64.0))],
            heat(values, values.at((step + 0.5) / 64.0)).filled(),
        ))?;
    }
    values.ticks().into_iter().try_for_each(|tick| {
        write(
            area,
            &values.tick_label(tick),
            (42, y(values.fraction(tick))),
            24,
            HPos::Left,
        )
    })?;
    area.draw_text(
        &clean(&values.label),
        &font(27)
            .transform(FontTransform::Rotate270)
            .pos(Pos::new(HPos::Center, VPos::Center)),
        (122, height / 2),
    )
}

fn draw_chart(area: &Area, chart: &Chart, header: i32) -> Drawing {
    const LEFT: i32 = 112;
    const BOTTOM: i32 = 72;
    if !chart.title.is_empty() {
        write(
            area,
            &chart.title,
            ((PANEL.0 + LEFT) / 2, 26),
            30,
            HPos::Center,
        )?;
    }
    draw_legend(
        area,
        chart,
        8 + i32::from(!chart.title.is_empty()) * (LINE + 6),
    )?;
    let (plot, bar) = area
        .margin(header + 18, 20, 20, 0)
        .split_horizontally(PANEL.0 - if chart.values.is_some() { 175 } else { 45 });
    let [x, y] = [&chart.x, &chart.y].map(|scale| Scale {
        categories: scale.categories.iter().map(|name| clean(name)).collect(),
        ..scale.clone()
    });
    let mut context = ChartBuilder::on(&plot)
        .x_label_area_size(BOTTOM)
        .y_label_area_size(LEFT)
        .build_cartesian_2d(x, y)?;
    let mut mesh = context.configure_mesh();
    mesh.bold_line_style(rgb(0xececec).stroke_width(2))
        .axis_style(INK.stroke_width(2))
        .set_all_tick_mark_size(8)
        .label_style(font(26))
        .axis_desc_style(font(29));
    mesh.x_desc(clean(&chart.x.label))
        .y_desc(clean(&chart.y.label))
        .draw()?;
    let inner = context.plotting_area().strip_coord_spec();
    let canvas = Canvas {
        area: &inner,
        chart,
    };
    if chart.identity {
        canvas.line(
            (0..=32)
                .map(|step| chart.x.at(f64::from(step) / 32.0))
                .map(|x| (x, x)),
            GREY.stroke_width(2),
            true,
        )?;
    }
    // Crowded series take turns, so that the last does not bury the others.
    let turns = if canvas.crowd() > 2500
        && chart
            .series
            .iter()
            .all(|series| series.mark == Mark::Points)
    {
        16
    } else {
        1
    };
    (0..turns).try_for_each(|turn| {
        chart
            .series
            .iter()
            .try_for_each(|series| canvas.series(series, turn, turns))
    })?;
    chart
        .note
        .iter()
        .try_for_each(|note| write(&inner, note, canvas.pixel((0.98, 0.06)), 28, HPos::Right))?;
    chart
        .values
        .iter()
        .try_for_each(|values| draw_color_bar(&bar, values, inner.dim_in_pixel().1 as i32))
}

pub fn render(title: Option<&str>, charts: &[Chart], columns: Option<usize>) -> Result<String> {
    let columns = columns
        .unwrap_or(if charts.len() == 4 { 2 } else { 3 })
        .min(charts.len())
        .max(1);
    let headers: Vec<i32> = charts
        .chunks(columns)
        .map(|row| row.iter().map(header_height).max().unwrap_or(0))
        .collect();
    let mut top = if title.is_some() { 64 } else { 0 };
    let (width, height) = (
        PANEL.0 * columns as i32,
        top + headers.iter().map(|header| header + PANEL.1).sum::<i32>() + 12,
    );
    let mut svg = String::new();
    let draw = |root: Area| {
        root.fill(&WHITE)?;
        title
            .iter()
            .try_for_each(|title| write(&root, title, (width / 2, 34), 34, HPos::Center))?;
        for (row, header) in charts.chunks(columns).zip(headers) {
            for (column, chart) in row.iter().enumerate() {
                draw_chart(
                    &root
                        .clone()
                        .shrink((column as i32 * PANEL.0, top), (PANEL.0, header + PANEL.1)),
                    chart,
                    header,
                )?;
            }
            top += header + PANEL.1;
        }
        root.present()
    };
    draw(SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area())
        .map_err(|error| Error::new(format!("cannot draw the figure: {error}")))?;
    // Crisp edges keep hairlines from showing between a heat map's cells.
    let shown = svg.replacen(
        &format!(r#"width="{width}" height="{height}""#),
        &format!(r#"width="{}" height="{}""#, width / 2, height / 2),
        1,
    );
    Ok(shown.replace("<rect ", r#"<rect shape-rendering="crispEdges" "#))
}
