//! The `simulate` kind: a network's spikes, with checkpoints.

mod check;
mod settings;
mod writer;

use std::time::Instant;

pub use settings::SimulateStage;
use writer::{ActivityWriter, StateRows};

use super::artifacts::activity::{
    ACTIVITY, ActivitySummary, CountRows, Interval, SimulatedNeuron, SpikeRows,
};
use super::artifacts::activity_figure::activity_figure;
use super::artifacts::model::{self, MODEL, population_of_each};
use super::artifacts::network::{self, NETWORK};
use super::model::upstream::{NetworkSize, check_rates, expected_size};
use super::same_model;
use super::saturation::warn_if_saturated;
use crate::engine::{Cost, Figure, Stage, StageView, Task};
use crate::error::{Error, Result};
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::descriptive::mean_and_sd;
use crate::science::model::Model;
use crate::science::simulator::{Kernel, MAX_POISSON_MEAN, NetworkBuilder, Simulator};
use crate::store::declared::{Declared, table};
use crate::text::{significant, suggest};

table! {
    /// Means over neurons.
    PopulationRate in "populations" {
        population: String,
        rate_hz: f64,
        rate_sd_hz: f64,
        cv: f64,
    }
}

/// The fastest kernel, or the one that `COVARY_KERNEL` names. All give the same spikes.
fn kernel() -> Result<Kernel> {
    let available = Kernel::available();
    let wanted = std::env::var("COVARY_KERNEL").unwrap_or_default();
    let is_wanted = |kernel: &&Kernel| wanted.is_empty() || kernel.name() == wanted;
    available.iter().rfind(is_wanted).copied().ok_or_else(|| {
        Error::new(format!(
            "COVARY_KERNEL: this processor has no kernel `{wanted}`; {}",
            suggest(&wanted, available.iter().map(|kernel| kernel.name()))
        ))
    })
}

fn memory(NetworkSize { neurons, synapses }: NetworkSize) -> f64 {
    8.0 * synapses + neurons * (500.0 + neurons / 4000.0) + synapses.min(1e6) * 40.0
}

impl SimulateStage {
    fn check_model(&self, task: &Task, model: &Model) -> Result {
        for population in &model.populations {
            for drive in &population.poisson {
                if drive.rate * self.dt.0 > MAX_POISSON_MEAN {
                    return Err(Error::new(format!(
                        "a drive of {} Hz brings more than the limit of {MAX_POISSON_MEAN:e} \
                         spikes a step",
                        significant(drive.rate, 3)
                    )));
                }
            }
            if population.neuron.tau_m > 2e4 * self.dt.0 {
                task.warn(format!(
                    "`tau_m` of {} spans over 20,000 steps, \
                     so single precision may shift its voltage by more than 0.1%",
                    population.name
                ));
            }
        }
        Ok(())
    }

    fn build(&self, task: &Task, model: &Model) -> Result<Simulator> {
        task.require_memory(memory(NetworkSize {
            neurons: model.neurons() as f64,
            synapses: network::size(task, model)?,
        }))?;
        self.check_model(task, model)?;
        let mut builder = NetworkBuilder::new(model.neurons(), self.dt.0, task.most_cores());
        network::stream(task, |synapses| Ok(builder.add(synapses)?))?;
        let kernel = kernel()?;
        let network = builder.finish(kernel)?;
        let plan = self.recording_plan(model);
        Ok(Simulator::new(
            model, network, self.dt.0, self.seed, plan, kernel,
        )?)
    }

    /// The steps between two looks at Ctrl-C and at idle cores. Their counts and spikes fit any
    /// memory.
    fn piece_steps(&self, neurons: u64) -> u64 {
        let bins = (1_000_000 / neurons).max(1);
        let quick = (200_000_000 / neurons).clamp(100, 100_000);
        quick.min(bins.saturating_mul(self.steps(self.record.counts)))
    }

    /// Runs to the end, from a checkpoint if there is one, and writes the large tables.
    fn advance(&self, task: &Task, simulator: &mut Simulator, neurons: usize) -> Result {
        let warmup = self.steps(self.warmup);
        let end = warmup + self.steps(self.duration);
        let time = |step: u64| significant(step.saturating_sub(warmup) as f64 * self.dt.0, 4);
        let mut writer = ActivityWriter::resume(task, simulator, end, neurons, self.dt.0)?;
        if simulator.step() > 0 {
            task.note(&format!("goes on from {} s", time(simulator.step())));
        }
        let mut saved = Instant::now();
        while simulator.step() < end {
            let is_due = |interval| saved.elapsed() >= interval || task.stopped();
            if simulator.step() > 0 && task.checkpoint_interval().is_some_and(is_due) {
                writer.checkpoint(simulator)?;
                saved = Instant::now();
            }
            task.check_interrupt()?;
            let steps = self.piece_steps(neurons as u64).min(end - simulator.step());
            writer.add(simulator.advance(steps, task.cores()))?;
            task.progress(
                simulator.step() as f64 / end as f64,
                &format!("{} of {} s", time(simulator.step()), time(end)),
            );
        }
        writer.finish(simulator)
    }

    fn neuron_rows(&self, model: &Model, simulator: &Simulator) -> Vec<SimulatedNeuron> {
        let neurons = population_of_each(model).zip(simulator.tallies());
        neurons
            .enumerate()
            .map(|(neuron, (population, tally))| SimulatedNeuron {
                neuron,
                population: population.into(),
                spike_count: tally.spikes as usize,
                rate_hz: tally.spikes as f64 / self.duration.0,
                cv: tally.cv(),
            })
            .collect()
    }
}

fn population_rows(model: &Model, neurons: &[SimulatedNeuron]) -> Vec<PopulationRate> {
    let mut rows = Vec::new();
    for (population, range) in model.populations.iter().zip(model.ranges()) {
        let members = &neurons[range];
        let rates = mean_and_sd(members.iter().map(|neuron| neuron.rate_hz));
        rows.push(PopulationRate {
            population: population.name.clone(),
            rate_hz: rates.mean,
            rate_sd_hz: rates.sd,
            cv: mean_and_sd(members.iter().map(|neuron| neuron.cv)).mean,
        });
    }
    rows
}

impl Stage for SimulateStage {
    const KIND: &str = "simulate";
    const VERSION: u32 = 1;
    const LENGTH: Option<&str> = Some("duration");

    fn interface() -> Interface {
        Interface::makes(ACTIVITY)
            .input(MODEL, model::WITHOUT_CONNECTIONS)
            .input(NETWORK, network::TABLES)
            .writes::<PopulationRate>()
            .writes::<SimulatedNeuron>()
            .writes::<ActivitySummary>()
            .writes::<Interval>()
            .writes::<CountRows>()
            .writes::<SpikeRows>()
            .writes::<StateRows>()
    }

    fn extend(&self, interface: Interface) -> Interface {
        match self.spike_caveat() {
            Some(caveat) => interface.with_caveat(SpikeRows::NAME, caveat),
            None => interface,
        }
    }

    fn check(&self, check: &mut Check) {
        check_rates(check);
        same_model::check_network(check);
        self.check_own_times(check);
        self.check_refractory_times(check);
        self.check_delays(check);
    }

    fn cost(&self, task: Upstream) -> Cost {
        let size = expected_size(task);
        // At 25 Hz, and at the speed of a processor without wide vectors.
        let per_second = size.neurons / self.dt.0 * 1e-9 + size.synapses * 25.0 * 5e-10;
        let seconds = (self.duration.0 + self.warmup.0) * per_second;
        Cost::parallel(seconds, memory(size))
            .on_cores(1, NetworkBuilder::useful_threads(size.neurons as usize))
            .always_heavy()
    }

    fn run(&self, task: &Task) -> Result {
        let model = model::read(task)?;
        let mut simulator = self.build(task, &model)?;
        self.advance(task, &mut simulator, model.neurons())?;
        let neurons = self.neuron_rows(&model, &simulator);
        let populations = population_rows(&model, &neurons);
        let rates = populations.iter().map(|population| population.rate_hz);
        warn_if_saturated(task, &model, rates, Some(self.dt.0));
        task.write_rows(populations)?;
        task.write_rows(neurons)?;
        let spikes = simulator.tallies().map(|tally| tally.spikes).sum();
        let whole = 0.0..self.duration.0;
        self.summary()
            .write(task, model.neurons(), spikes, &[whole])
    }

    fn figures(view: StageView) -> Vec<Figure> {
        Vec::from_iter(activity_figure(view))
    }
}
