//! From tables and a panel's settings to the numbers that are drawn.

use super::scale::Scale;
use super::spec::{Layer, Mark, Panel};
use crate::error::{Error, Result};
use crate::pipeline::split_unit;
use crate::science::descriptive::{correlation, densities, histogram_edges};
use crate::store::{Column, Table};
use crate::text::{counted, significant};

const MAX_CHARTS: usize = 200;
const MAX_COLORS: usize = 100;

#[derive(Clone, Copy)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    /// The ends of an error bar or a band, or NaN.
    pub low: f64,
    pub high: f64,
    /// A heat map's value.
    pub value: f64,
}

pub struct Series {
    pub mark: Mark,
    pub dashed: bool,
    /// An index into the palette; `None` is grey.
    pub color: Option<usize>,
    pub points: Vec<Point>,
}

/// One panel, or one facet of it.
pub struct Chart {
    pub title: String,
    pub x: Scale,
    pub y: Scale,
    /// The scale of a heat map's colours.
    pub values: Option<Scale>,
    pub series: Vec<Series>,
    /// Each name with a series, without points, that shows its style.
    pub legend: Vec<(String, Series)>,
    pub identity: bool,
    pub note: Option<String>,
}

#[derive(Default)]
pub struct Figure {
    pub charts: Vec<Chart>,
    pub warnings: Vec<String>,
    /// A name keeps its colour in every panel.
    colors: Vec<String>,
}

/// `rate_hz` becomes `rate (Hz)`.
pub fn label_of(column: &str) -> String {
    let (name, unit) = split_unit(column);
    let words: Vec<_> = name
        .split('_')
        .map(|word| if word == "cv" { "CV" } else { word })
        .collect();
    words.join(" ") + &unit.map(|unit| format!(" ({unit})")).unwrap_or_default()
}

/// `j = 0.2 mV, seed = 1`; text stands for itself, and a pair of populations reads `E–I`.
fn group_name(table: &Table, columns: &[String], row: usize) -> Result<String> {
    let part = |name: &String| -> Result<String> {
        let (column, (stem, unit)) = (table.column(name)?, split_unit(name));
        let text = if let Column::Float(values) = column {
            significant(values[row], 6)
        } else {
            column.text(row).unwrap_or_default()
        };
        Ok(if matches!(column, Column::Text(_)) {
            text
        } else {
            format!(
                "{} = {text} {}",
                stem.replace('_', " "),
                unit.unwrap_or_default()
            )
            .trim_end()
            .into()
        })
    };
    Ok(columns
        .iter()
        .map(part)
        .collect::<Result<Vec<_>>>()?
        .join(if columns == ["a", "b"] { "–" } else { ", " }))
}

fn filtered(layer: &Layer, table: &Table) -> Result<Table> {
    let mut rows: Vec<usize> = (0..table.rows()).collect();
    for (name, wanted) in &layer.only {
        let column = table.column(name)?;
        let text = |value: &serde_json::Value| {
            value
                .as_str()
                .map(String::from)
                .or(value.as_f64().map(crate::text::shortest))
                .unwrap_or_else(|| value.to_string())
        };
        let (ranges, values): (Vec<_>, Vec<_>) = wanted.iter().partition(|value| value.is_object());
        let values: Vec<String> = values.into_iter().map(text).collect();
        let numbers = if ranges.is_empty() {
            Vec::new()
        } else {
            table.floats(name)?
        };
        let end =
            |range: &serde_json::Value, name: &str, open: f64| range[name].as_f64().unwrap_or(open);
        let within = |row: usize| {
            ranges.iter().any(|range| {
                (end(range, "min", f64::MIN)..=end(range, "max", f64::MAX)).contains(&numbers[row])
            })
        };
        rows.retain(|&row| {
            within(row) || column.text(row).is_some_and(|cell| values.contains(&cell))
        });
    }
    Ok(table.take(&rows))
}

/// A column as numbers. Text becomes an index into `categories`.
fn coordinates(
    table: &Table,
    name: Option<&String>,
    categories: &mut Vec<String>,
) -> Result<Vec<f64>> {
    let Some(name) = name else {
        return Ok(vec![f64::NAN; table.rows()]);
    };
    if let Some(values) = table.column(name)?.floats() {
        return Ok(values.into());
    }
    let mut places = vec![0.0; table.rows()];
    for group in table.groups(&[name])?.into_iter() {
        let place = place_of(categories, group.values[0].as_deref().unwrap_or_default());
        if place >= 10 * MAX_COLORS {
            return Err(Error::new(format!(
                "the column `{name}` has more than the limit of {} different texts",
                10 * MAX_COLORS
            )));
        }
        group
            .rows
            .into_iter()
            .for_each(|row| places[row] = place as f64);
    }
    Ok(places)
}

fn place_of(names: &mut Vec<String>, name: &str) -> usize {
    names
        .iter()
        .position(|known| known == name)
        .unwrap_or_else(|| {
            names.push(name.into());
            names.len() - 1
        })
}

/// The outline of a histogram of `rows`, on bins that cover all of `values`.
fn outline(panel: &Panel, layer: &Layer, values: &[f64], rows: &[usize]) -> Vec<Point> {
    let axis = &panel.axes.x;
    let shown = values.iter().filter(|&&value| {
        axis.min.is_none_or(|min| value >= min) && axis.max.is_none_or(|max| value <= max)
    });
    let places: Vec<f64> = shown
        .map(|&value| if axis.log { libm::log10(value) } else { value })
        .collect();
    let edges: Vec<f64> = histogram_edges(&places, layer.bins.unwrap_or(40))
        .into_iter()
        .map(|edge| if axis.log { libm::exp10(edge) } else { edge })
        .collect();
    let steps = densities(rows.iter().map(|&row| values[row]), &edges)
        .into_iter()
        .zip(edges.windows(2))
        .flat_map(|(density, edges)| [(edges[0], density), (edges[1], density)]);
    let corners = [(edges[0], 0.0)]
        .into_iter()
        .chain(steps)
        .chain([(edges[edges.len() - 1], 0.0)]);
    corners
        .map(|(x, y)| Point {
            x,
            y,
            low: f64::NAN,
            high: f64::NAN,
            value: f64::NAN,
        })
        .collect()
}

/// Gives the neurons of a raster consecutive rows, and returns the number of each row's neuron.
fn close_gaps(series: &mut [Series]) -> Vec<String> {
    let mut neurons: Vec<f64> = series
        .iter()
        .flat_map(|series| &series.points)
        .map(|point| point.y)
        .collect();
    neurons.sort_by(f64::total_cmp);
    neurons.dedup();
    for point in series.iter_mut().flat_map(|series| &mut series.points) {
        point.y = neurons.partition_point(|&neuron| neuron < point.y) as f64;
    }
    neurons.into_iter().map(crate::text::shortest).collect()
}

/// The edges of a heat map's cells along one axis, halfway between its distinct values.
pub fn cell_edges(values: impl Iterator<Item = f64>, log: bool) -> Vec<f64> {
    let mut centres: Vec<f64> = values
        .map(|value| if log { libm::log10(value) } else { value })
        .filter(|value| value.is_finite())
        .collect();
    centres.sort_by(f64::total_cmp);
    centres.dedup();
    let beyond = |end: Option<&f64>, next: Option<&f64>, step: f64| {
        end.map(|end| next.map_or(end + step, |next| 2.0 * end - next))
    };
    let (before, after) = (
        beyond(centres.first(), centres.get(1), -1.0),
        beyond(centres.last(), centres.iter().nth_back(1), 1.0),
    );
    let padded: Vec<f64> = before.into_iter().chain(centres).chain(after).collect();
    padded
        .windows(2)
        .map(|pair| (pair[0] + pair[1]) / 2.0)
        .map(|edge| if log { libm::exp10(edge) } else { edge })
        .collect()
}

impl Figure {
    /// Adds a chart for each facet of `panel`.
    pub fn add(&mut self, panel: &Panel, tables: &[(&str, &Table)]) -> Result {
        let source = |layer: &Layer| {
            tables
                .iter()
                .find(|(name, _)| layer.data.as_deref().is_none_or(|data| data == *name))
                .ok_or_else(|| Error::new("a layer has no input"))
        };
        let data = panel
            .layers
            .iter()
            .map(|layer| filtered(layer, source(layer)?.1))
            .collect::<Result<Vec<_>>>()?;
        // A layer without the facet's columns is drawn in every facet.
        let faceted = |table: &&Table| panel.facet.iter().all(|name| table.has(name));
        let (mut facets, mut rows) = (Vec::new(), std::collections::HashMap::new());
        for (layer, table) in data.iter().enumerate().filter(|(_, table)| faceted(table)) {
            for group in table.groups(&panel.facet)? {
                if self.charts.len() + facets.len() > MAX_CHARTS {
                    return Err(Error::new(format!(
                        "the figure would have more than the limit of {MAX_CHARTS} panels"
                    )));
                }
                rows.entry((
                    place_of(
                        &mut facets,
                        &group_name(table, &panel.facet, group.rows[0])?,
                    ),
                    layer,
                ))
                .or_insert_with(Vec::new)
                .extend(group.rows);
            }
        }
        if facets.is_empty() {
            data.iter()
                .take(1)
                .try_for_each(|table| table.select(&panel.facet).map(drop))?;
            facets.push(String::new());
        }
        for (facet, name) in facets.iter().enumerate() {
            let part = |(layer, table): (usize, &Table)| {
                if faceted(&table) {
                    table.take(rows.get(&(facet, layer)).map_or(&[], Vec::as_slice))
                } else {
                    table.clone()
                }
            };
            let title = panel
                .title
                .iter()
                .chain([name])
                .filter(|part| !part.is_empty())
                .map(String::as_str)
                .collect::<Vec<_>>()
                .join(": ");
            let chart = self.chart(
                panel,
                &data.iter().enumerate().map(part).collect::<Vec<_>>(),
                title,
            )?;
            self.charts.push(chart);
        }
        Ok(())
    }

    fn add_layer(
        &mut self,
        panel: &Panel,
        index: usize,
        table: &Table,
        categories: &mut [Vec<String>; 2],
        chart: &mut (Vec<Series>, Vec<(String, Series)>),
    ) -> Result {
        let (layer, (series, legend)) = (&panel.layers[index], chart);
        let (x, y) = (
            coordinates(table, Some(&layer.x), &mut categories[0])?,
            coordinates(table, layer.y.as_ref(), &mut categories[1])?,
        );
        let numbers = |name: &Option<String>| {
            name.as_ref()
                .map_or(Ok(vec![f64::NAN; table.rows()]), |name| table.floats(name))
        };
        let (error, low, high, value) = (
            numbers(&layer.error)?,
            numbers(&layer.low)?,
            numbers(&layer.high)?,
            numbers(&layer.value)?,
        );
        let point = |&row: &usize| {
            let half = error[row] * layer.error_scale.unwrap_or(1.0);
            let (low, high) = if layer.error.is_some() {
                (y[row] - half, y[row] + half)
            } else {
                (low[row], high[row])
            };
            Point {
                x: x[row],
                y: y[row],
                low,
                high,
                value: value[row],
            }
        };
        let style = |color| Series {
            mark: layer.mark,
            dashed: layer.dashed,
            color,
            points: Vec::new(),
        };
        let groups = table.groups(&layer.color)?;
        if groups.len() > MAX_COLORS {
            return Err(Error::new(format!(
                "`color` gives {} groups; the limit is {MAX_COLORS}",
                groups.len()
            )));
        }
        for group in groups {
            let name = if layer.color.is_empty() {
                layer.label.clone().unwrap_or_default()
            } else {
                group_name(table, &layer.color, group.rows[0])?
            };
            // Unnamed layers differ by their column, so a line and its band or points share a colour.
            let first = panel.layers.iter().position(|other| {
                other.label.is_none()
                    && other.color.is_empty()
                    && other.y == layer.y
                    && other.x == layer.x
            });
            let color = Some(if name.is_empty() {
                first.unwrap_or(index)
            } else {
                place_of(&mut self.colors, &name)
            });
            let mut points = if layer.mark == Mark::Histogram {
                outline(panel, layer, &x, &group.rows)
            } else {
                group.rows.iter().map(point).collect()
            };
            if matches!(layer.mark, Mark::Line | Mark::Band) {
                points.retain(|point| point.x.is_finite());
                points.sort_by(|a, b| a.x.total_cmp(&b.x));
            }
            series.push(Series {
                points,
                ..style(color)
            });
            if !name.is_empty() && legend.iter().all(|(known, _)| *known != name) {
                legend.push((
                    name,
                    if layer.color.is_empty() {
                        style(color)
                    } else {
                        Series {
                            mark: Mark::Heatmap,
                            ..style(color)
                        }
                    },
                ));
            }
        }
        legend.extend(
            layer
                .label
                .clone()
                .filter(|_| !layer.color.is_empty())
                .map(|label| (label, style(None))),
        );
        Ok(())
    }

    fn chart(&mut self, panel: &Panel, data: &[Table], title: String) -> Result<Chart> {
        let (mut categories, mut parts) = Default::default();
        for (index, table) in data.iter().enumerate() {
            self.add_layer(panel, index, table, &mut categories, &mut parts)
                .map_err(|error| error.within(format_args!("layer {}", index + 1)))?;
        }
        let ((mut series, mut legend), [x_categories, mut y_categories], axes, first) =
            (parts, categories, &panel.axes, &panel.layers[0]);
        if y_categories.is_empty()
            && axes.y.min.or(axes.y.max).is_none()
            && series.iter().all(|series| series.mark == Mark::Raster)
        {
            y_categories = close_gaps(&mut series);
        }
        legend.sort_by_key(|(_, style)| style.color.is_none());
        let has = |mark| series.iter().any(|series| series.mark == mark);
        let points = || series.iter().flat_map(|series| &series.points);
        let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = (
            points().map(|p| p.x).collect(),
            points().flat_map(|p| [p.y, p.low, p.high]).collect(),
        );
        if has(Mark::Heatmap) {
            (xs, ys) = (
                cell_edges(xs.into_iter(), axes.x.log),
                cell_edges(ys.into_iter(), axes.y.log),
            );
        } else if panel.identity {
            xs.append(&mut ys);
            ys.clone_from(&xs);
        }
        let hidden = series
            .iter()
            .filter(|s| s.mark != Mark::Histogram)
            .flat_map(|s| &s.points)
            .filter(|p| (axes.x.log && p.x <= 0.0) || (axes.y.log && p.y <= 0.0))
            .count();
        if hidden > 0 {
            self.warnings.push(format!(
                "a logarithmic axis hides {} at or below zero",
                counted(hidden, "value")
            ));
        }
        if points().next().is_none() {
            self.warnings.push(format!(
                "panel {} has no rows to draw",
                self.charts.len() + 1
            ));
        }
        // The values of `summarize` are named by its column `column`.
        let summarised = first
            .only
            .get("column")
            .and_then(|names| names.first()?.as_str())
            .filter(|_| first.y.as_deref() == Some("mean"));
        let y_label = summarised
            .or(first.y.as_deref())
            .or(first.low.as_deref())
            .map_or("density".into(), label_of);
        let margin = if has(Mark::Heatmap) { 0.0 } else { 0.04 };
        let x = Scale::fit(
            &axes.x,
            label_of(&first.x),
            x_categories,
            xs.into_iter(),
            [margin; 2],
        );
        let y = Scale::fit(
            &axes.y,
            y_label,
            y_categories,
            ys.into_iter(),
            [
                if has(Mark::Histogram) && !axes.y.log {
                    0.0
                } else {
                    margin
                },
                margin,
            ],
        );
        let values = panel
            .layers
            .iter()
            .find_map(|layer| layer.value.as_ref())
            .map(|name| {
                Scale::fit(
                    &axes.color,
                    label_of(name),
                    Vec::new(),
                    points().map(|p| p.value),
                    [0.0; 2],
                )
            });
        let scatter = series
            .iter()
            .filter(|series| series.mark == Mark::Points)
            .flat_map(|series| &series.points);
        let pairs: Vec<_> = scatter
            .map(|p| (p.x, p.y))
            .filter(|(x, y)| x.is_finite() && y.is_finite())
            .collect();
        let single = panel
            .layers
            .iter()
            .filter(|layer| layer.mark == Mark::Points)
            .count()
            == 1;
        let note = Some(correlation(&pairs))
            .filter(|rho| panel.identity && single && pairs.len() >= 50 && rho.is_finite())
            .map(|rho| format!("ρ = {rho:.3}"));
        Ok(Chart {
            title,
            x,
            y,
            values,
            series,
            legend,
            identity: panel.identity,
            note,
        })
    }
}
