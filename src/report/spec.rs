//! What a figure is to show, as users write it.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Panel {
    /// Text above it.
    pub title: Option<String>,
    /// What is drawn, from back to front.
    #[schemars(length(max = 100))]
    pub layers: Vec<Layer>,
    /// The axes.
    pub axes: Axes,
    /// Repeats the panel for each value of these columns.
    pub facet: Vec<String>,
    /// Draws y = x on equal axes, and gives the points' correlation.
    pub identity: bool,
}

#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Axes {
    /// The horizontal axis.
    pub x: Axis,
    /// The vertical axis, with the same settings.
    pub y: Axis,
    /// The colours of a heat map, with the same settings.
    pub color: Axis,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Axis {
    /// By default the column's name and unit.
    pub label: Option<String>,
    /// A logarithmic scale.
    pub log: bool,
    /// The lower end, in the column's unit.
    pub min: Option<f64>,
    /// The upper end.
    pub max: Option<f64>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Mark {
    #[default]
    Points,
    Line,
    Band,
    Histogram,
    Raster,
    Heatmap,
}

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Layer {
    /// The input to draw; not needed if there is only one.
    pub data: Option<String>,
    /// How it is drawn.
    #[serde(default)]
    pub mark: Mark,
    /// The column along the horizontal axis.
    pub x: String,
    /// The column along the vertical axis; a histogram has none.
    pub y: Option<String>,
    /// A column with the half-width of error bars, or of a band, around `y`.
    pub error: Option<String>,
    /// A factor on `error`, such as 2 for two standard deviations.
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub error_scale: Option<f64>,
    /// In place of `error`: the column with the lower ends.
    pub low: Option<String>,
    /// The column with the upper ends.
    pub high: Option<String>,
    /// The column that colours a heat map.
    pub value: Option<String>,
    /// Columns whose values each get a colour, the same in every layer.
    #[serde(default)]
    pub color: Vec<String>,
    /// The layer's name in the legend.
    pub label: Option<String>,
    /// Keeps the rows in which each of these columns has one of the given values, or lies within `{min: , max: }`.
    #[serde(default, rename = "where")]
    pub only: BTreeMap<String, Vec<serde_json::Value>>,
    /// A dashed line, or open points.
    #[serde(default)]
    pub dashed: bool,
    /// The number of a histogram's bins; by default 40.
    #[schemars(range(min = 1, max = 1000))]
    pub bins: Option<usize>,
}

impl Panel {
    /// With the axes, facets and identity line of the whole figure where it has none of its own.
    pub fn inheriting(&self, figure: &Self) -> Self {
        let axis = |of: fn(&Axes) -> &Axis| {
            of(if *of(&self.axes) == Axis::default() {
                &figure.axes
            } else {
                &self.axes
            })
            .clone()
        };
        let (axes, facet) = (
            Axes {
                x: axis(|a| &a.x),
                y: axis(|a| &a.y),
                color: axis(|a| &a.color),
            },
            if self.facet.is_empty() {
                &figure.facet
            } else {
                &self.facet
            },
        );
        Self {
            axes,
            facet: facet.clone(),
            identity: self.identity || figure.identity,
            ..self.clone()
        }
    }
}

impl Axes {
    pub fn mistakes(&self) -> Vec<(&'static str, &'static str)> {
        let mistake = |axis: &Axis| match (axis.min, axis.max) {
            (Some(min), Some(max)) if min >= max => Some("`min` must be below `max`"),
            (min, max) if axis.log && min.or(max).is_some_and(|end| end <= 0.0) => {
                Some("the ends of a logarithmic axis must be above zero")
            }
            _ => None,
        };
        [("x", &self.x), ("y", &self.y), ("color", &self.color)]
            .into_iter()
            .filter_map(|(name, axis)| Some((name, mistake(axis)?)))
            .collect()
    }
}

impl Layer {
    pub fn mistakes(&self) -> Vec<&'static str> {
        let (mark, bounded) = (self.mark, self.low.is_some() && self.high.is_some());
        let rules = [
            (
                mark == Mark::Histogram && self.y.is_some(),
                "a histogram takes no `y`",
            ),
            (
                mark != Mark::Histogram && self.y.is_none() && !(mark == Mark::Band && bounded),
                "the layer needs `y`",
            ),
            (
                self.low.is_some() != self.high.is_some(),
                "`low` and `high` go together",
            ),
            (
                bounded && self.error.is_some(),
                "give either `error`, or `low` and `high`",
            ),
            (
                mark == Mark::Band && !bounded && self.error.is_none(),
                "a band needs `error`, or `low` and `high`",
            ),
            (
                (mark == Mark::Heatmap) != self.value.is_some(),
                "`value` and `mark: heatmap` go together",
            ),
        ];
        rules
            .into_iter()
            .filter(|(broken, _)| *broken)
            .map(|(_, message)| message)
            .collect()
    }
}
