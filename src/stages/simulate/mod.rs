//! The `simulate` kind: a network's spikes, with checkpoints.

mod output;

use std::time::Instant;

use output::ActivityWriter;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::activity::{ACTIVITY, MAX_BINS, Origin, Summary};
use super::artifacts::model::{self, MODEL, population_of_each};
use super::artifacts::network::{self, NETWORK};
use super::model::Model;
use super::network::Network;
use crate::engine::{Cost, Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::Seconds;
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::model as science;
use crate::science::simulator::{
    Kernel, MAX_DELAY_STEPS, MAX_POISSON_MEAN, NetworkBuilder, RecordingPlan, Simulator,
    whole_steps,
};
use crate::store::Table;
use crate::text::{significant, suggest};

const MAX_STEPS: f64 = 1e12;

/// Simulates a network on a grid of time steps. It goes on from a checkpoint or from a shorter run
/// where there is one, and the result is the same as without.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Simulate {
    /// The recorded time.
    #[schemars(extend("exclusiveMinimum" = 0, "maximum" = 1e9))]
    pub(super) duration: Seconds,
    /// The time that is simulated before recording starts.
    #[serde(default)]
    #[schemars(extend("minimum" = 0))]
    warmup: Seconds,
    /// The time step. Delays, refractory times and the other times here are multiples of it.
    #[serde(default = "default_dt")]
    #[schemars(extend("minimum" = 1e-7))]
    dt: Seconds,
    /// The seed of the Poisson input.
    #[serde(default = "super::first_seed")]
    seed: u64,
    /// What is stored.
    #[serde(default)]
    record: Record,
}

fn default_dt() -> Seconds {
    Seconds(1e-4)
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Record {
    /// The width of the bins in which every neuron's spikes are counted.
    #[schemars(extend("exclusiveMinimum" = 0))]
    counts: Seconds,
    /// The spike times that are kept.
    spikes: Spikes,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Spikes {
    Extent(Extent),
    Some(Raster),
}

#[derive(PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Extent {
    All,
    None,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Raster {
    /// How many neurons: the first of each population, in proportion to its size.
    neurons: usize,
    /// For how long from the start.
    #[schemars(extend("minimum" = 0))]
    duration: Seconds,
}

impl Default for Raster {
    fn default() -> Self {
        Self {
            neurons: 50,
            duration: Seconds(2.0),
        }
    }
}

impl Default for Record {
    fn default() -> Self {
        Self {
            counts: Seconds(1.0),
            spikes: Spikes::Some(Raster::default()),
        }
    }
}

/// The fastest kernel, or the one that `COVARY_KERNEL` names. All give the same spikes.
fn kernel() -> Result<Kernel> {
    let (available, wanted) = (
        Kernel::available(),
        std::env::var("COVARY_KERNEL").unwrap_or_default(),
    );
    let chosen = available
        .iter()
        .rfind(|kernel| wanted.is_empty() || kernel.name() == wanted)
        .copied();
    chosen.ok_or_else(|| {
        Error::new(format!(
            "COVARY_KERNEL: this processor has no kernel `{wanted}`; {}",
            suggest(&wanted, available.iter().map(|kernel| kernel.name()))
        ))
    })
}

impl Simulate {
    pub(super) fn summary(&self) -> Summary {
        let all_spikes = matches!(self.record.spikes, Spikes::Extent(Extent::All));
        Summary {
            origin: Origin::Simulation,
            dt: Some(self.dt.0),
            bin: Some(self.record.counts.0),
            all_spikes,
        }
    }

    fn steps(&self, time: Seconds) -> u64 {
        (time.0 / self.dt.0).round() as u64
    }

    fn recording(&self, model: &science::Model) -> RecordingPlan {
        let (neurons, watched_until) = match &self.record.spikes {
            Spikes::Extent(extent) => (
                if *extent == Extent::All {
                    model.neurons()
                } else {
                    0
                },
                u64::MAX,
            ),
            Spikes::Some(raster) => (
                raster.neurons.min(model.neurons()),
                self.steps(raster.duration),
            ),
        };
        let watched = model.populations.iter().flat_map(|p| {
            (0..p.size).map(|index| index < (p.size * neurons).div_ceil(model.neurons()))
        });
        RecordingPlan {
            warmup: self.steps(self.warmup),
            bin: self.steps(self.record.counts),
            watched: watched.collect(),
            watched_until,
        }
    }

    fn build(&self, task: &Task, model: &science::Model) -> Result<Simulator> {
        task.require_memory(memory(model.neurons() as f64, network::size(task, model)?))?;
        for population in &model.populations {
            if let Some(drive) = population
                .poisson
                .iter()
                .find(|drive| drive.rate * self.dt.0 > MAX_POISSON_MEAN)
            {
                return Err(Error::new(format!(
                    "a drive of {} Hz brings more than the limit of {MAX_POISSON_MEAN:e} spikes a step",
                    significant(drive.rate, 3)
                )));
            }
            if population.neuron.tau_m > 2e4 * self.dt.0 {
                task.warn(format!("`tau_m` of {} spans over 20,000 steps, so single precision may shift its voltage by more than 0.1%", population.name));
            }
        }
        let mut builder = NetworkBuilder::new(model.neurons(), self.dt.0, task.most_cores());
        network::stream(task, |synapses| Ok(builder.add(synapses)?))?;
        let kernel = kernel()?;
        Ok(Simulator::new(
            model,
            builder.finish(kernel)?,
            self.dt.0,
            self.seed,
            self.recording(model),
            kernel,
        )?)
    }

    fn check_multiple(
        &self,
        check: &mut Check,
        task: Upstream,
        setting: &str,
        time: Seconds,
        most: f64,
    ) {
        let (name, steps) = (
            setting.rsplit('.').next().unwrap_or(setting),
            time.0 / self.dt.0,
        );
        if steps > most {
            check.fail_in(
                task,
                setting,
                format!(
                    "`{name}` {time} is {} steps of {}; the limit is {most}",
                    significant(steps, 3),
                    self.dt
                ),
                "",
            );
        } else if whole_steps(time.0, self.dt.0).is_none() {
            let near = |steps: f64| Seconds((steps * self.dt.0 * 1e12).round() / 1e12);
            let hint = format!("use {}, or a smaller `dt`", near(steps.round().max(1.0)));
            check.fail_in(
                task,
                setting,
                format!(
                    "`{name}` {time} is no multiple of the simulation's `dt`, {}",
                    self.dt
                ),
                hint,
            );
        }
    }
}

fn memory(neurons: f64, synapses: f64) -> f64 {
    8.0 * synapses + neurons * (500.0 + neurons / 4000.0) + synapses.min(1e6) * 40.0
}

impl Stage for Simulate {
    const KIND: &str = "simulate";
    const VERSION: u32 = 1;
    const LENGTH: Option<&str> = Some("duration");

    fn interface() -> Interface {
        Interface::makes(ACTIVITY)
            .input(MODEL, &["populations", "drives"])
            .input(NETWORK, network::TABLES)
            .table(
                "populations",
                "population, rate_hz, rate_sd_hz, cv: means over neurons",
            )
            .table(
                "neurons",
                "neuron, population, spike_count, rate_hz, cv (empty below three spikes)",
            )
            .table(
                "summary",
                "origin, neurons, spikes, duration_s, dt_s, bin_s, all_spikes",
            )
            .table("intervals", "start_s, stop_s")
            .large_table("counts", "bin, neuron, count")
            .large_table("spikes", "neuron, time_s: the end of the spike's step")
            .large_table(
                "state",
                "word: the final state, from which a longer run goes on",
            )
    }

    fn extend(&self, interface: Interface) -> Interface {
        let kept = match &self.record.spikes {
            Spikes::Extent(Extent::All) => return interface,
            Spikes::Extent(Extent::None) => "no spikes".into(),
            Spikes::Some(raster) => {
                format!(
                    "only the spikes of {} neurons in the first {}",
                    raster.neurons, raster.duration
                )
            }
        };
        interface.with_caveat(
            "spikes",
            format!("the simulation keeps {kept}; `record: {{spikes: all}}` keeps all"),
        )
    }

    fn check(&self, check: &mut Check) {
        Model::check_rates(check);
        crate::stages::calibrate::check_same_weights(check, NETWORK);
        let own = check.task;
        for (setting, time) in [
            ("duration", self.duration),
            ("warmup", self.warmup),
            ("record.counts", self.record.counts),
        ] {
            self.check_multiple(check, own, setting, time, MAX_STEPS);
        }
        if self.duration.0 / self.record.counts.0 > MAX_BINS as f64 {
            check.fail(
                "record.counts",
                format!("this gives more than the limit of {MAX_BINS} bins"),
                "use wider bins",
            );
        }
        if let Some((source, model)) = Model::behind(own) {
            for (index, population) in model.populations.iter().enumerate() {
                self.check_multiple(
                    check,
                    source,
                    &model.tau_ref_setting(index),
                    Seconds(model.neuron_of(population).tau_ref),
                    1e9,
                );
            }
        }
        let drawn = own.input(NETWORK).filter(|network| {
            network
                .settings::<Network>(Network::KIND)
                .is_some_and(|network| network.file.is_none())
        });
        if let Some((source, model)) = drawn.and_then(Model::behind) {
            for (index, connection) in model.connections.iter().enumerate() {
                self.check_multiple(
                    check,
                    source,
                    &format!("connections.{index}.delay"),
                    connection.delay,
                    MAX_DELAY_STEPS as f64,
                );
            }
        }
    }

    fn cost(&self, task: Upstream) -> Cost {
        let ((neurons, synapses), time) =
            (Model::size_behind(task), self.duration.0 + self.warmup.0);
        // At 25 Hz, and at the speed of a processor without wide vectors.
        let seconds = time * (neurons / self.dt.0 * 1e-9 + synapses * 25.0 * 5e-10);
        Cost {
            seconds,
            memory: memory(neurons, synapses),
            cores: (1, NetworkBuilder::useful_threads(neurons as usize)),
            heavy: true,
        }
    }

    fn run(&self, task: &Task) -> Result {
        let model = model::read(task)?;
        let (neurons, warmup) = (model.neurons() as u64, self.steps(self.warmup));
        let end = warmup + self.steps(self.duration);
        let time = |step: u64| significant(step.saturating_sub(warmup) as f64 * self.dt.0, 4);
        let mut simulator = self.build(task, &model)?;
        let mut output =
            ActivityWriter::resume(task, &mut simulator, end, model.neurons(), self.dt.0)?;
        if simulator.step() > 0 {
            task.note(&format!("goes on from {} s", time(simulator.step())));
        }
        // A piece is short enough to react to Ctrl-C and to idle cores, and its counts and spikes fit any memory.
        let piece = (200_000_000 / neurons).clamp(100, 100_000).min(
            (1_000_000 / neurons)
                .max(1)
                .saturating_mul(self.steps(self.record.counts)),
        );
        let mut saved = Instant::now();
        while simulator.step() < end {
            if task
                .checkpoint_interval()
                .is_some_and(|interval| saved.elapsed() >= interval || task.stopped())
                && simulator.step() > 0
            {
                output.checkpoint(&simulator)?;
                saved = Instant::now();
            }
            task.check_interrupt()?;
            output.add(simulator.advance(piece.min(end - simulator.step()), task.cores()))?;
            task.progress(
                simulator.step() as f64 / end as f64,
                &format!("{} of {} s", time(simulator.step()), time(end)),
            );
        }
        output.finish(&simulator)?;

        let tallies: Vec<_> = simulator.tallies().copied().collect();
        let (rates, cvs): (Vec<f64>, Vec<f64>) = tallies
            .iter()
            .map(|tally| (tally.spikes as f64 / self.duration.0, tally.cv()))
            .unzip();
        let over_populations = |values: &[f64]| {
            model
                .ranges()
                .into_iter()
                .map(|range| super::summarize::moments(values[range].iter().copied()))
                .collect::<Vec<_>>()
        };
        let table = Table::new()
            .with(
                "population",
                model.populations.iter().map(|p| p.name.as_str()),
            )
            .with(
                "rate_hz",
                over_populations(&rates).iter().map(|moments| moments.mean),
            )
            .with(
                "rate_sd_hz",
                over_populations(&rates).iter().map(|moments| moments.sd),
            )
            .with(
                "cv",
                over_populations(&cvs).iter().map(|moments| moments.mean),
            );
        task.write("populations", table)?;
        let table = Table::new()
            .with("neuron", 0..model.neurons())
            .with("population", population_of_each(&model));
        task.write(
            "neurons",
            table
                .with(
                    "spike_count",
                    tallies.iter().map(|tally| tally.spikes as usize),
                )
                .with("rate_hz", rates)
                .with("cv", cvs),
        )?;
        self.summary().write(
            task,
            model.neurons(),
            tallies.iter().map(|tally| tally.spikes).sum(),
            std::slice::from_ref(&(0.0..self.duration.0)),
        )
    }
}
