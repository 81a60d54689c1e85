//! The `plot` kind: an SVG figure from tables.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::engine::{Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::{Check, Interface};
use crate::report::{self, FIGURE, Panel};
use crate::text::suggest;

/// Draws tables as an SVG figure. Labels and units come from the columns. Use `gather` to draw a sweep.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Plot {
    #[serde(flatten)]
    single: Panel,
    /// Several panels, in place of `layers`. Each takes `title`, `layers`, `axes`, `facet` and `identity`.
    #[serde(default)]
    #[schemars(length(max = 100))]
    panels: Vec<Panel>,
    /// The number of panels in a row; by default up to three.
    #[schemars(range(min = 1, max = 20))]
    columns: Option<usize>,
}

impl Stage for Plot {
    const KIND: &str = "plot";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes("figure").any_tables().file(
            FIGURE.into(),
            "the figure, also saved in the results under the stage's name",
            false,
        )
    }

    fn check(&self, check: &mut Check) {
        if self.single.layers.is_empty() == self.panels.is_empty() {
            return check.fail(
                "",
                "a plot needs either `layers` or `panels`",
                "for example `layers: [{mark: points, x: j_mv, y: radius}]`",
            );
        }
        let ports: Vec<&str> = check.task.ports().collect();
        let panels = self
            .panels
            .iter()
            .enumerate()
            .map(|(index, panel)| (format!("panels.{index}."), panel))
            .chain([(String::new(), &self.single)]);
        for (prefix, panel) in panels {
            if panel.layers.is_empty() && !prefix.is_empty() {
                check.fail(&prefix, "a panel needs `layers`", "");
            }
            for (index, layer) in panel.layers.iter().enumerate() {
                let at = format!("{prefix}layers.{index}");
                match &layer.data {
                    Some(name) if !ports.contains(&name.as_str()) => check.fail(
                        &format!("{at}.data"),
                        format!("the plot has no input `{name}`"),
                        suggest(name, &ports),
                    ),
                    None if ports.len() != 1 => check.fail(
                        &at,
                        "the layer needs `data`, unless the plot has exactly one input",
                        suggest("", &ports),
                    ),
                    _ => {}
                }
                layer
                    .mistakes()
                    .into_iter()
                    .for_each(|message| check.fail(&at, message, ""));
            }
            panel
                .axes
                .mistakes()
                .into_iter()
                .for_each(|(axis, message)| {
                    check.fail(&format!("{prefix}axes.{axis}"), message, "")
                });
        }
    }

    fn run(&self, task: &Task) -> Result {
        let tables = task
            .ports()
            .map(|port| Ok((port, task.input(port)?)))
            .collect::<Result<Vec<_>>>()?;
        let (title, panels) = if self.panels.is_empty() {
            (None, std::slice::from_ref(&self.single))
        } else {
            (self.single.title.as_deref(), &self.panels[..])
        };
        let panels: Vec<Panel> = panels
            .iter()
            .map(|panel| panel.inheriting(&self.single))
            .collect();
        let drawn = report::draw(
            title,
            &panels,
            self.columns,
            &tables
                .iter()
                .map(|(port, table)| (*port, table))
                .collect::<Vec<_>>(),
        );
        let gathers = task.ports().any(|port| {
            task.gathered_columns(port)
                .is_ok_and(|names| !names.is_empty())
        });
        let drawn = drawn.map_err(|error| {
            if gathers {
                error
            } else {
                Error::new(format!(
                    "{error} (swept names become columns with `gather: all`)"
                ))
            }
        })?;
        drawn
            .warnings
            .into_iter()
            .for_each(|warning| task.warn(warning));
        task.write_file(FIGURE, drawn.svg.as_bytes())
    }
}
