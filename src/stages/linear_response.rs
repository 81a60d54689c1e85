//! The `linear_response` kind: the covariances of one given network, neuron by neuron.

use faer::Mat;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::artifacts::activity::{self, ACTIVITY, Activity};
use super::artifacts::model::{self, ALL_TABLES, MODEL, population_of_each};
use super::artifacts::network::{self, NETWORK};
use super::artifacts::statistics::{self, MATRIX, PAIRS, POPULATIONS, STATISTICS};
use super::model::Model;
use super::working_point::{default_initial_rate, with_states};
use crate::engine::{Cost, Stage, Task};
use crate::error::{Error, Result};
use crate::pipeline::values::{Hertz, Seconds};
use crate::pipeline::{Check, Interface, Upstream};
use crate::science::connectivity::Wiring;
use crate::science::linear_response::{Propagator, Sparse};
use crate::science::model::{self as science, pieces};
use crate::science::working_point::{self, State};
use crate::store::Table;
use crate::text::significant;

/// Predicts the rates, CVs, spectral bound, noise strengths and covariances of one network. Given
/// an activity, it linearises around the measured rates and CVs in place of the predicted ones.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct LinearResponse {
    /// The noise strengths D, for the autocovariances a = CV^2 rate. `exact` reproduces a in this
    /// network. `neuron` and `population` are (1 - S) a, with a by neuron or by population.
    /// `resampled` is `exact` for other draws of the connections, averaged. `measured` is the
    /// diagonal of D_full = (1 - W) C (1 - W)^T for the activity's covariances C.
    #[serde(default)]
    noise: Noise,
    /// For `resampled`: the number of draws.
    #[serde(default = "one")]
    #[schemars(range(min = 1, max = 10_000))]
    realizations: usize,
    /// For `resampled`: the seed of the draws, which never repeat a `network` stage's.
    #[serde(default = "super::first_seed")]
    seed: u64,
    /// For `measured`: the width of the bins; by default that of the stored counts.
    #[schemars(extend("minimum" = 1e-6))]
    bin: Option<Seconds>,
    /// Corrects the rates for a simulation on a grid of this step.
    #[schemars(extend("exclusiveMinimum" = 0))]
    dt: Option<Seconds>,
    /// The rate that the search starts from.
    #[serde(default = "default_initial_rate")]
    #[schemars(extend("minimum" = 0))]
    initial_rate: Hertz,
    /// With `false`, it stops after the spectral bound, and needs no dense matrix.
    #[serde(default = "yes")]
    covariances: bool,
    /// The number of neurons whose pairs fill `pairs`.
    #[serde(default = "statistics::default_paired")]
    #[schemars(range(max = 2000))]
    paired: usize,
    /// Whether to store the whole covariance matrix.
    #[serde(default)]
    matrix: bool,
    /// Whether to store the effective connectivity W.
    #[serde(default)]
    connectivity: bool,
}

fn one() -> usize {
    1
}

fn yes() -> bool {
    true
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Noise {
    #[default]
    Exact,
    Neuron,
    Population,
    Resampled,
    Measured,
}

/// Rounds to about ten digits. The dense kernels differ between processors in the last few.
fn stable(value: f64) -> f64 {
    if value.is_finite() {
        f64::from_bits((value.to_bits() + (1 << 19)) & !((1 << 20) - 1))
    } else {
        value
    }
}

fn all_stable(matrix: Mat<f64>) -> Mat<f64> {
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| {
        stable(matrix[(i, j)])
    })
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The network at its working point.
struct Linearised<'a> {
    task: &'a Task<'a>,
    model: science::Model,
    activity: Option<Activity<'a>>,
    states: Vec<State>,
    effective: Sparse,
}

impl Linearised<'_> {
    fn propagator(&self, effective: &Sparse) -> Result<Propagator> {
        let task = self.task;
        task.in_parallel(|| Propagator::new(effective, &|| task.stopped()))?
            .ok_or_else(Error::stopped)
    }

    fn autocovariances(&self) -> Vec<f64> {
        self.states.iter().map(State::autocovariance).collect()
    }

    /// The diagonal of D_full. The entries among the first hundred neurons are written as a table.
    fn measured_noise(&self, bin: Option<Seconds>) -> Result<Vec<f64>> {
        let activity = self
            .activity
            .as_ref()
            .ok_or_else(|| Error::new("`noise: measured` needs an activity among the inputs"))?;
        let counts = activity.counts(
            &[(0..self.states.len()).collect()],
            bin.map(|bin| bin.0).or(activity.summary.bin).unwrap_or(1.0),
            None,
        )?;
        let (diagonal, corner) = self
            .task
            .in_parallel(|| self.effective.measured_noise(&counts, 100))?;
        write_noise_matrix(self.task, &corner).map(|()| diagonal)
    }

    fn resampled_noise(&self, seed: u64, realizations: usize) -> Result<Vec<f64>> {
        let (auto, mut sum) = (self.autocovariances(), vec![0.0; self.states.len()]);
        for index in 0..realizations {
            self.task.progress(
                index as f64 / (realizations + 1) as f64,
                &format!("realization {} of {realizations}", index + 1),
            );
            let (wiring, mut weights) = (
                Wiring::draw(&self.model, Wiring::other_seed(seed, index)),
                Sparse::empty(auto.len()),
            );
            pieces(0..auto.len(), 256)
                .into_iter()
                .for_each(|sources| weights.add(&wiring.synapses(sources)));
            let noise = self
                .propagator(&weights.into_effective(&self.states))?
                .noise_for(&auto);
            sum.iter_mut()
                .zip(noise)
                .for_each(|(sum, noise)| *sum += noise / realizations as f64);
        }
        Ok(sum)
    }
}

fn write_noise_matrix(task: &Task, corner: &Mat<f64>) -> Result {
    let entries = || (0..corner.nrows()).flat_map(|i| (0..corner.ncols()).map(move |j| (i, j)));
    task.write(
        "noise_matrix",
        Table::new()
            .with("i", entries().map(|(i, _)| i))
            .with("j", entries().map(|(_, j)| j))
            .with("noise_hz", entries().map(|entry| corner[entry])),
    )
}

impl LinearResponse {
    fn memory(&self, neurons: f64, synapses: f64) -> f64 {
        let copies = if self.noise == Noise::Resampled {
            2.0
        } else {
            1.0
        };
        20.0 * copies * synapses
            + 2000.0 * neurons
            + if self.covariances {
                16.5 * neurons * neurons
            } else {
                0.0
            }
    }

    fn linearise<'a>(&self, task: &'a Task<'a>) -> Result<Linearised<'a>> {
        let model = model::read(task)?;
        task.require_memory(self.memory(model.neurons() as f64, network::size(task, &model)?))?;
        let mut weights = Sparse::empty(model.neurons());
        network::stream(task, |synapses| {
            weights.add(synapses);
            Ok(())
        })?;
        let units: Vec<_> = model
            .populations
            .iter()
            .flat_map(|population| std::iter::repeat_n(population, population.size))
            .collect();
        let (coupling, dt) = (|rates: &[f64]| weights.input(rates), self.dt.map(|dt| dt.0));
        let activity = task
            .ports()
            .any(|port| port == ACTIVITY)
            .then(|| Activity::open(task))
            .transpose()?;
        let states = match activity.as_ref().map(|activity| &activity.neurons) {
            None => task.in_parallel(|| {
                working_point::solve(&units, &coupling, self.initial_rate.0, dt)
            })??,
            Some(measured) if measured.rows() == units.len() => {
                let (rates, cvs) = (
                    measured.floats("rate_hz")?,
                    measured.floats("cv").unwrap_or(vec![f64::NAN; units.len()]),
                );
                let predicted = working_point::states_at(&units, &coupling, &rates, dt)
                    .into_iter()
                    .zip(rates.iter().zip(cvs));
                predicted
                    .map(|(state, (&rate, cv))| State {
                        rate,
                        cv: if cv.is_nan() { state.cv } else { cv },
                        ..state
                    })
                    .collect()
            }
            Some(measured) => {
                return Err(Error::new(format!(
                    "the activity has {} neurons, but the model has {}",
                    measured.rows(),
                    units.len()
                )));
            }
        };
        Ok(Linearised {
            task,
            effective: weights.into_effective(&states),
            model,
            activity,
            states,
        })
    }

    /// Writes the covariances, and returns each neuron's noise strength and autocovariance.
    fn predict(&self, network: &Linearised) -> Result<(Vec<f64>, Vec<f64>)> {
        let Linearised {
            task,
            model,
            effective,
            ..
        } = network;
        let (ranges, auto) = (model.ranges(), network.autocovariances());
        let by_population: Vec<f64> = ranges
            .iter()
            .flat_map(|range| vec![mean(&auto[range.clone()]); range.len()])
            .collect();
        let noise = match self.noise {
            Noise::Exact => None,
            Noise::Neuron => Some(effective.ensemble_noise(&ranges, &auto)),
            Noise::Population => Some(effective.ensemble_noise(&ranges, &by_population)),
            Noise::Resampled => Some(network.resampled_noise(self.seed, self.realizations)?),
            Noise::Measured => Some(network.measured_noise(self.bin)?),
        };
        let propagator = network.propagator(effective)?;
        let noise = noise.unwrap_or_else(|| propagator.noise_for(&auto));
        let (auto, blocks) = task
            .in_parallel(|| propagator.statistics(&noise, &ranges, &|| task.stopped()))?
            .ok_or_else(Error::stopped)?;
        let means: Vec<f64> = ranges
            .iter()
            .map(|range| stable(mean(&auto[range.clone()])))
            .collect();
        statistics::write_predicted(task, model, &means, |pair| blocks[pair].map(stable))?;
        let names: Vec<&str> = population_of_each(model).collect();
        let paired = statistics::paired_neurons(
            &ranges
                .iter()
                .map(|range| range.clone().collect())
                .collect::<Vec<_>>(),
            self.paired,
        );
        let named: Vec<_> = paired
            .iter()
            .map(|&neuron| (neuron, names[neuron]))
            .collect();
        task.write(
            "pairs",
            statistics::pairs_table(
                &named,
                &all_stable(propagator.covariances_among(&noise, &paired)),
            ),
        )?;
        if self.matrix {
            statistics::write_matrix(task, &(0..names.len()).collect::<Vec<_>>(), |columns| {
                all_stable(propagator.covariance_panel(&noise, columns))
            })?;
        }
        Ok((noise, auto))
    }

    /// Writes the tables of covariances without numbers.
    fn predict_nothing(
        &self,
        Linearised { task, model, .. }: &Linearised,
    ) -> Result<(Vec<f64>, Vec<f64>)> {
        statistics::write_predicted(
            task,
            model,
            &vec![f64::NAN; model.populations.len()],
            |_| [f64::NAN; 2],
        )?;
        task.write("pairs", statistics::pairs_table(&[], &Mat::new()))?;
        self.matrix
            .then(|| statistics::write_matrix(task, &[], |_| Mat::new()))
            .transpose()?;
        Ok((
            vec![f64::NAN; model.neurons()],
            vec![f64::NAN; model.neurons()],
        ))
    }
}

fn write_connectivity(task: &Task, effective: &Sparse) -> Result {
    use crate::store::parquet::Layout;
    let mut writer = task.large_writer(&[
        ("source", Layout::Rising),
        ("target", Layout::Rising),
        ("effective_weight", Layout::Double),
    ])?;
    let mut entries = effective
        .entries()
        .map(|(target, source, weight)| (source as i32, target as i32, weight))
        .peekable();
    while entries.peek().is_some() {
        let (sources, targets, weights): (Vec<_>, Vec<_>, Vec<_>) =
            entries.by_ref().take(network::GROUP).collect();
        writer.write_group(vec![sources.into(), targets.into(), weights.into()])?;
    }
    task.keep_table("connectivity", writer)
}

impl Stage for LinearResponse {
    const KIND: &str = "linear_response";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::makes(STATISTICS)
            .input(MODEL, ALL_TABLES)
            .input(NETWORK, network::TABLES)
            .optional_input(ACTIVITY, activity::TABLES)
            .table(
                "statistics",
                "a, b, auto_a_hz, auto_b_hz, mean_hz, variance_hz2; empty cells if the network is unstable",
            )
            .table(
                "neurons",
                "neuron, population, rate_hz, mu_mv, sigma_mv, cv, alpha_per_mv, beta_per_mv2, noise_hz, auto_hz",
            )
            .table("summary", "spectral_bound, stable, negative_noise (the number of neurons with D < 0)")
            .table("populations", POPULATIONS)
            .table("noise_matrix", "i, j, noise_hz: D_full among the first 100 neurons; filled for `noise: measured`")
            .large_table("pairs", PAIRS)
    }

    fn extend(&self, interface: Interface) -> Interface {
        let optional = [
            (self.matrix, "matrix", MATRIX),
            (
                self.connectivity,
                "connectivity",
                "source, target, effective_weight; only with `connectivity: true`",
            ),
        ];
        optional
            .iter()
            .filter(|(wanted, ..)| *wanted)
            .fold(interface, |interface, (_, name, description)| {
                interface.large_table(name, description)
            })
    }

    fn check(&self, check: &mut Check) {
        Model::check_rates(check);
        super::calibrate::check_same_weights(check, NETWORK);
        if self.noise == Noise::Measured && check.task.input(ACTIVITY).is_none() {
            check.fail(
                "noise",
                "`noise: measured` needs an activity",
                "add a `simulate` stage to the `inputs`",
            );
        }
        if self.noise == Noise::Resampled
            && Model::behind(check.task).is_some_and(|(_, model)| model.connections.is_empty())
        {
            check.fail(
                "noise",
                "`noise: resampled` draws other networks, so the model needs `connections`",
                "",
            );
        }
    }

    fn cost(&self, task: Upstream) -> Cost {
        let (neurons, synapses) = Model::size_behind(task);
        let solves = f64::from(self.covariances)
            * if self.noise == Noise::Resampled {
                1.0 + self.realizations as f64
            } else {
                1.0
            };
        Cost {
            heavy: true,
            ..Cost::parallel(
                1e-4 * neurons + 2e-6 * synapses + solves * 6e-11 * neurons * neurons * neurons,
                self.memory(neurons, synapses),
            )
        }
    }

    fn run(&self, task: &Task) -> Result {
        let network = self.linearise(task)?;
        write_noise_matrix(task, &Mat::new())?;
        let bound = task
            .in_parallel(|| network.effective.spectral_bound())?
            .ok_or_else(|| Error::new("the search for the spectral bound did not converge"))?;
        if bound >= 1.0 {
            task.warn(format!(
                "the network is unstable (its spectral bound is {}), so it has no covariances to predict",
                significant(bound, 3)
            ));
        }
        let (noise, auto) = if bound < 1.0 && self.covariances {
            self.predict(&network)
        } else {
            self.predict_nothing(&network)
        }?;
        let negative = noise.iter().filter(|&&noise| noise < 0.0).count();
        if negative > 0 {
            task.warn(format!(
                "{negative} of {} neurons have a negative noise strength, as happens at large radii",
                noise.len()
            ));
        }
        // The search is converged to about this many digits.
        let shown: f64 = significant(bound, 8).parse()?;
        task.write(
            "summary",
            Table::new()
                .with("spectral_bound", [shown])
                .with("stable", [bound < 1.0])
                .with("negative_noise", [negative]),
        )?;
        let neurons = Table::new()
            .with("neuron", 0..noise.len())
            .with("population", population_of_each(&network.model));
        task.write(
            "neurons",
            with_states(neurons, &network.states)
                .with("noise_hz", noise.into_iter().map(stable))
                .with("auto_hz", auto.into_iter().map(stable)),
        )?;
        if self.connectivity {
            write_connectivity(task, &network.effective)
        } else {
            Ok(())
        }
    }
}
