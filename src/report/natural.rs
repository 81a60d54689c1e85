//! The figure that each kind of stage gets in the report without being asked.

use serde_json::{Value, json};

use super::{Panel, Results};
use crate::pipeline::{OutputFile, PlannedStage};
use crate::store::Table;
use crate::store::parquet::Reader;

/// A figure's SVG and its caption.
pub type Captioned = (String, String);

/// A figure is left out if its tables are missing or unusual; the tables themselves are still shown.
fn draw(panels: Value, tables: &[(&str, &Table)], caption: String) -> Option<Captioned> {
    let panels: Vec<Panel> = serde_json::from_value(panels).ok()?;
    Some((super::draw(None, &panels, None, tables).ok()?.svg, caption))
}

struct Stage<'a> {
    results: &'a Results<'a>,
    stage: &'a PlannedStage,
    /// The last task with a result: the one that is shown where a figure can show only one.
    task: usize,
}

pub fn figures(results: &Results, stage: &PlannedStage) -> Vec<Captioned> {
    let Some(task) = stage
        .tasks
        .clone()
        .rfind(|&task| results.outcomes[task].record.is_some())
    else {
        return Vec::new();
    };
    let own = Stage {
        results,
        stage,
        task,
    };
    let figures = match stage.kind {
        _ if stage.interface.makes == "activity" => vec![own.activity()],
        "working_point" => vec![own.working_point()],
        "covariance" => vec![own.distributions(), own.statistics()],
        "theory" => vec![own.statistics()],
        "linear_response" => vec![own.neurons(&["rate_hz", "cv", "noise_hz"], None)],
        "inference" => vec![own.radius()],
        _ => Vec::new(),
    };
    figures.into_iter().flatten().collect()
}

impl Stage<'_> {
    fn reader(&self, table: &str) -> Option<Reader> {
        Reader::open(&self.results.local(self.task, &OutputFile::file_of(table))?).ok()
    }

    fn caption(&self, text: &str) -> String {
        Some(self.results.plan.short_point(self.task))
            .filter(|point| !point.is_empty())
            .map_or(format!("{text}."), |point| format!("{text}, at {point}."))
    }

    /// The swept columns of `stage`: the first is the horizontal axis, and the others get colours.
    fn swept(&self, stage: &PlannedStage) -> Vec<String> {
        stage
            .independent
            .iter()
            .map(|&name| self.results.plan.swept[name].column.clone())
            .collect()
    }

    /// The stage that supplies the model behind `stage`.
    fn model_of(&self, stage: &PlannedStage) -> Option<usize> {
        let input = |port: &str| {
            stage
                .inputs
                .iter()
                .find(|input| input.port == port)
                .map(|input| input.stage)
        };
        input("model").or_else(|| {
            self.model_of(&self.results.plan.stages[input("statistics").or(input("activity"))?])
        })
    }

    /// A prediction for the same model, swept over no names other than this stage's.
    fn prediction(&self, kinds: &[&str]) -> Option<&PlannedStage> {
        let model = self.model_of(self.stage)?;
        let fits = |other: &&PlannedStage| {
            kinds.contains(&other.kind)
                && self.model_of(other) == Some(model)
                && other
                    .swept
                    .iter()
                    .all(|name| self.stage.swept.contains(name))
        };
        self.results
            .plan
            .stages
            .iter()
            .filter(|other| other.name != self.stage.name)
            .find(fits)
    }

    fn neurons(&self, columns: &[&str], raster: Option<&Table>) -> Option<Captioned> {
        let neurons = self.reader("neurons")?.table().ok()?;
        let color: &[&str] = if neurons
            .groups(&["population"])
            .is_ok_and(|groups| (2..=8).contains(&groups.len()))
        {
            &["population"]
        } else {
            &[]
        };
        let spikes = raster.map(
            |_| json!({"layers": [{"data": "spikes", "mark": "raster", "x": "time_s", "y": "neuron", "color": color}]}),
        );
        let histograms = columns
            .iter()
            .filter(|name| neurons.has(name))
            .map(|name| json!({"layers": [{"data": "neurons", "mark": "histogram", "x": name, "color": color}]}));
        let tables: Vec<_> = raster
            .map(|spikes| ("spikes", spikes))
            .into_iter()
            .chain([("neurons", &neurons)])
            .collect();
        draw(
            spikes.into_iter().chain(histograms).collect(),
            &tables,
            self.caption(if raster.is_some() {
                "Spikes, and distributions over neurons"
            } else {
                "Distributions over neurons"
            }),
        )
    }

    /// The earliest spikes of up to 50 neurons, from the start of the table.
    fn raster(&self) -> Option<Table> {
        let (mut spikes, populations) = (
            Vec::new(),
            self.reader("neurons")?
                .table()
                .ok()?
                .texts("population")
                .unwrap_or_default(),
        );
        for batch in self
            .reader("spikes")?
            .batches(None, &["neuron", "time_s"])
            .ok()?
            .take(16)
        {
            let batch = batch.ok()?;
            spikes.extend(
                batch
                    .numbers::<f64>("time_s")
                    .ok()?
                    .iter()
                    .copied()
                    .zip(batch.numbers::<i32>("neuron").ok()?.iter().copied()),
            );
        }
        let mut neurons: Vec<i32> = spikes.iter().map(|&(_, neuron)| neuron).collect();
        neurons.sort_unstable();
        neurons.dedup();
        let shown: Vec<i32> = neurons
            .iter()
            .copied()
            .step_by(neurons.len().div_ceil(50).max(1))
            .collect();
        let mut spikes: Vec<_> = spikes
            .into_iter()
            .filter_map(|(time, neuron)| Some((time, shown.binary_search(&neuron).ok()?)))
            .collect();
        spikes.sort_by(|a, b| a.0.total_cmp(&b.0));
        spikes.truncate(1500);
        spikes.sort_by_key(|&(_, row)| row);
        let table = Table::new()
            .with("time_s", spikes.iter().map(|spike| spike.0))
            .with(
                "neuron",
                spikes.iter().map(|spike| i64::from(shown[spike.1])),
            );
        (!spikes.is_empty()).then(|| {
            table.with(
                "population",
                spikes
                    .iter()
                    .map(|&(_, row)| populations.get(shown[row] as usize).cloned()),
            )
        })
    }

    fn activity(&self) -> Option<Captioned> {
        self.neurons(&["rate_hz", "cv"], self.raster().as_ref())
    }

    fn working_point(&self) -> Option<Captioned> {
        let swept = self.swept(self.stage);
        let (x, others) = swept.split_first()?;
        let color = [&["population".into()], others].concat();
        let panels = ["rate_hz", "cv"].map(
            |y| json!({"layers": [{"mark": "line", "x": x, "y": y, "color": color}], "axes": {"y": {"min": 0.0}}}),
        );
        draw(
            panels.into(),
            &[("", &self.results.table(self.stage, "populations")?)],
            "The predicted rate and CV. Populations with equal input lie on one line.".into(),
        )
    }

    fn distributions(&self) -> Option<Captioned> {
        let table = self
            .reader("histograms")?
            .table()
            .ok()
            .filter(|table| table.rows() > 0)?;
        let centres: Vec<f64> = table
            .floats("low")
            .ok()?
            .iter()
            .zip(table.floats("high").ok()?)
            .map(|(low, high)| (low + high) / 2.0)
            .collect();
        let panel = |quantity: &str| {
            let layer = json!({"mark": "line", "x": "centre", "y": "density", "color": ["a", "b"], "where": {"quantity": [quantity]}});
            json!({"layers": [layer], "axes": {"x": {"label": super::series::label_of(&quantity.replace("auto", "autocovariance"))}}})
        };
        draw(
            ["auto_hz", "covariance_hz", "correlation"]
                .map(panel)
                .into(),
            &[("", &table.with("centre", centres))],
            self.caption("Distributions as measured, without correction for noise"),
        )
    }

    /// The mean and variance of covariances over the sweep, measured against predicted where both exist.
    fn statistics(&self) -> Option<Captioned> {
        let with_pairs = |stage| {
            let table = self.results.table(stage, "statistics")?;
            let pairs: Vec<String> = table
                .texts("a")
                .ok()?
                .iter()
                .zip(table.texts("b").ok()?)
                .map(|(a, b)| format!("{a}–{b}"))
                .collect();
            Some(table.with("pair", pairs))
        };
        let measured = self.stage.kind == "covariance";
        let theory = if measured {
            self.prediction(&["theory", "linear_response"])
        } else {
            Some(self.stage)
        };
        let swept = self.swept(theory.unwrap_or(self.stage));
        let (x, color) = swept.split_first().map_or(("pair", vec![]), |(x, others)| {
            (x.as_str(), [&["pair".into()], others].concat())
        });
        let (own, predicted) = (
            with_pairs(self.stage).filter(|table| table.rows() > 1)?,
            theory.and_then(with_pairs),
        );
        let panel = |(y, error, label): (&str, &str, &str)| {
            let mark = if x == "pair" { "points" } else { "line" };
            let line = predicted.as_ref().map(|_| json!({"data": "theory", "mark": mark, "x": x, "y": y, "color": color, "label": "theory", "dashed": x == "pair"}));
            let points = measured
                .then(|| json!({"data": "own", "x": x, "y": y, "error": error, "color": color, "label": "measured"}));
            let values = predicted
                .iter()
                .chain([&own])
                .flat_map(|table| table.floats(y).unwrap_or_default());
            let (least, most) = values.fold((f64::MAX, 0.0f64), |(least, most), value| {
                (least.min(value), most.max(value))
            });
            json!({"layers": line.into_iter().chain(points).collect::<Vec<_>>(), "axes": {"y": {"label": label, "log": y != "mean_hz" && least > 0.0 && most > 50.0 * least}}})
        };
        let panels = [
            ("mean_hz", "mean_se_hz", "mean of covariances (Hz)"),
            (
                "variance_hz2",
                "variance_se_hz2",
                "variance of covariances (Hz²)",
            ),
        ]
        .map(panel);
        let caption = if measured {
            "Cross-covariances by pair of populations. Bars are standard errors."
        } else {
            "Predicted cross-covariances by pair of populations."
        };
        draw(
            panels.into(),
            &[
                ("own", &own),
                ("theory", predicted.as_ref().unwrap_or(&own)),
            ],
            caption.into(),
        )
    }

    fn radius(&self) -> Option<Captioned> {
        let (plan, table) = (
            self.results.plan,
            self.results.table(self.stage, "summary")?,
        );
        let mut layer = json!({"y": "radius", "low": "radius_low", "high": "radius_high"});
        let Some(theory) = self.prediction(&["theory"]) else {
            let swept = self.swept(self.stage);
            let (x, others) = swept.split_first()?;
            let values = table.floats(x).unwrap_or_default();
            let log = values.iter().all(|&value| value > 0.0)
                && values
                    .iter()
                    .any(|&a| values.iter().take(100).any(|&b| a > 50.0 * b));
            (layer["x"], layer["color"]) = (json!(x), json!(others));
            return draw(
                json!([{"layers": [layer], "axes": {"x": {"log": log}}}]),
                &[("", &table)],
                "The inferred radius, with 95% intervals.".into(),
            );
        };
        let point = |task: usize| {
            theory
                .swept
                .iter()
                .map(|&name| plan.tasks[task].point[name])
                .collect::<Vec<_>>()
        };
        let done = |stage: &PlannedStage| {
            stage
                .tasks
                .clone()
                .filter(|&task| self.results.outcomes[task].record.is_some())
                .collect::<Vec<_>>()
        };
        let radii: std::collections::HashMap<_, _> = done(theory)
            .into_iter()
            .map(point)
            .zip(
                self.results
                    .table(theory, "summary")?
                    .floats("radius")
                    .ok()?,
            )
            .collect();
        let predicted: Vec<f64> = done(self.stage)
            .into_iter()
            .map(|task| radii.get(&point(task)).copied().unwrap_or(f64::NAN))
            .collect();
        let table =
            (predicted.len() == table.rows()).then(|| table.with("predicted_radius", predicted))?;
        layer["x"] = json!("predicted_radius");
        let axes = json!({"x": {"min": 0.0, "max": 1.0}, "y": {"min": 0.0, "max": 1.0, "label": "inferred radius"}});
        draw(
            json!([{"layers": [layer], "identity": true, "axes": axes}]),
            &[("", &table)],
            "The inferred against the predicted radius, with 95% intervals.".into(),
        )
    }
}
