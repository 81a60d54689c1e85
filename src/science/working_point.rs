//! Self-consistent stationary rates, of populations or of single neurons.

use rayon::prelude::*;

use super::dense::dot;
use super::krylov::gmres;
use super::model::{Model, Population};
use super::transfer::{self, Input, Response};

/// The stationary state of one population or neuron.
#[derive(Clone, Copy, Debug)]
pub struct State {
    pub rate: f64,
    pub mu: f64,
    pub sigma: f64,
    pub cv: f64,
    pub alpha: f64,
    pub beta: f64,
}

impl State {
    /// The variance of spike counts per unit of time for a renewal process, `CV^2 rate`.
    pub fn autocovariance(&self) -> f64 {
        self.cv * self.cv * self.rate
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the rates do not converge: the last ones are still off by {residual:.3e} Hz")]
pub struct NoConvergence {
    residual: f64,
}

/// Recurrent input to each unit for given rates: the sums of `J rate` and of `J^2 rate`.
pub type Coupling<'a> = &'a (dyn Fn(&[f64]) -> Vec<[f64; 2]> + Sync);

/// The input of a neuron of `population`, and its response to the recurrent part of that input.
///
/// With `dt`, both are corrected for a simulation on that grid: the membrane does not leak within
/// a step, and threshold crossings within a step are missed.
fn respond(population: &Population, recurrent: [f64; 2], dt: Option<f64>) -> (Input, Response) {
    let neuron = &population.neuron;
    let (mean_factor, variance_factor, shift) = match dt.map(|dt| dt / neuron.tau_m) {
        Some(x) => (
            -x / libm::expm1(-x),
            -2.0 * x / libm::expm1(-2.0 * x),
            0.5826 * x.sqrt(),
        ),
        None => (1.0, 1.0, 0.0),
    };
    let [mean, variance] = population
        .poisson
        .iter()
        .fold(recurrent, |[mean, variance], drive| {
            [
                mean + drive.weight * drive.rate,
                variance + drive.weight * drive.weight * drive.rate,
            ]
        });
    let input = Input {
        mu: mean_factor * neuron.tau_m * mean + neuron.voltage_from(population.current),
        sigma: (variance_factor * neuron.tau_m * variance).sqrt(),
        shift,
    };
    let Response { rate, alpha, beta } = transfer::response(neuron, input);
    (
        input,
        Response {
            rate,
            alpha: alpha * mean_factor,
            beta: beta * variance_factor,
        },
    )
}

/// The state of each unit when the network fires at `rates`, which need not be self-consistent.
pub fn states_at(
    units: &[&Population],
    coupling: Coupling,
    rates: &[f64],
    dt: Option<f64>,
) -> Vec<State> {
    let state = |(unit, recurrent): (&&Population, [f64; 2])| {
        let (input, Response { rate, alpha, beta }) = respond(unit, recurrent, dt);
        State {
            rate,
            mu: input.mu,
            sigma: input.sigma,
            cv: transfer::cv(&unit.neuron, input),
            alpha,
            beta,
        }
    };
    units.par_iter().zip(coupling(rates)).map(state).collect()
}

/// The fixed point that the rate dynamics `d rate/dt = response(rate) - rate` reach from `initial_rate`.
///
/// The steps are implicit, so strong inhibition cannot make them overshoot, and they lengthen
/// into Newton steps as the linearisation proves good.
pub fn solve(
    units: &[&Population],
    coupling: Coupling,
    initial_rate: f64,
    dt: Option<f64>,
) -> Result<Vec<State>, NoConvergence> {
    const STEPS: usize = 2000;
    let evaluate = |rates: &[f64]| {
        let responses: Vec<_> = units
            .par_iter()
            .zip(coupling(rates))
            .map(|(unit, input)| respond(unit, input, dt).1)
            .collect();
        let residual: Vec<_> = responses
            .iter()
            .zip(rates)
            .map(|(response, rate)| response.rate - rate)
            .collect();
        (responses, residual)
    };
    let norm = |x: &[f64]| dot(x, x).sqrt();
    let mut rates = vec![initial_rate; units.len()];
    let (mut responses, mut residual) = evaluate(&rates);
    let mut step = 0.1;
    for attempt in 0..STEPS {
        if residual
            .iter()
            .zip(&rates)
            .all(|(r, rate)| r.abs() <= 1e-10 * rate + 1e-14)
        {
            // Rates far below the absolute tolerance get their relative accuracy from the response.
            let settled = rates
                .iter()
                .zip(&responses)
                .map(|(&rate, response)| if rate < 1e-4 { response.rate } else { rate });
            return Ok(states_at(units, coupling, &settled.collect::<Vec<_>>(), dt));
        }
        let implicit = |x: &[f64]| {
            let rows = coupling(x).into_iter().zip(&responses).zip(x);
            rows.map(|(([mean, variance], r), x)| {
                (1.0 + 1.0 / step) * x - r.alpha * mean - r.beta * variance
            })
            .collect()
        };
        let change = gmres(
            implicit,
            &residual,
            if units.len() > 200 { 1e-3 } else { 1e-12 },
        );
        let next: Vec<_> = rates
            .iter()
            .zip(&change)
            .map(|(rate, change)| (rate + change).max(0.0))
            .collect();
        let (next_responses, next_residual) = evaluate(&next);
        let mismatch: Vec<_> = next_residual
            .iter()
            .zip(&change)
            .map(|(r, change)| r - change / step)
            .collect();
        let error = norm(&mismatch) / norm(&residual);
        // A long step against the flow heads for an unstable fixed point. That is allowed only
        // once the flow has failed to settle, as on a limit cycle.
        let backwards = attempt < STEPS / 2 && dot(&change, &residual) < 0.0;
        let at_rounding_level = norm(&next_residual) < 1e-9 * norm(&next);
        if (error < 0.5 && !backwards) || at_rounding_level {
            (rates, responses, residual) = (next, next_responses, next_residual);
            step = f64::min(1e12, step * if error < 0.1 { 8.0 } else { 1.5 });
        } else {
            step /= 4.0;
        }
    }
    Err(NoConvergence {
        residual: residual.iter().fold(0.0, |worst, r| r.abs().max(worst)),
    })
}

/// The recurrent input to each population of `model`.
pub fn population_input(model: &Model, rates: &[f64]) -> Vec<[f64; 2]> {
    let mut sums = vec![[0.0; 2]; model.populations.len()];
    for c in &model.connections {
        let arrivals = model.indegree(c) * rates[c.source];
        sums[c.target][0] += arrivals * c.weight;
        sums[c.target][1] += arrivals * (c.weight * c.weight + c.weight_sd * c.weight_sd);
    }
    sums
}

/// The working point of each population.
pub fn of_populations(
    model: &Model,
    initial_rate: f64,
    dt: Option<f64>,
) -> Result<Vec<State>, NoConvergence> {
    let units: Vec<_> = model.populations.iter().collect();
    solve(
        &units,
        &|rates| population_input(model, rates),
        initial_rate,
        dt,
    )
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::science::testing::{NEURON, assert_close, connection, population, seeded};

    fn one_population(current: f64, indegree: usize, weight: f64) -> Model {
        Model {
            populations: vec![population(100_000, current, &[(1000.0, 0.3)])],
            connections: vec![connection(0, 0, indegree, weight)],
        }
    }

    #[test]
    fn a_bistable_network_gives_the_solution_near_the_initial_rate() {
        let model = one_population(0.1, 100, 0.3);
        assert!(of_populations(&model, 1.0, None).unwrap()[0].rate < 0.01);
        assert!(of_populations(&model, 200.0, None).unwrap()[0].rate > 200.0);
    }

    #[test]
    fn runaway_excitation_is_an_error() {
        let mut model = one_population(1.0, 1000, 1.0);
        model.populations[0].neuron.tau_ref = 0.0;
        assert!(of_populations(&model, 10.0, None).is_err());
    }

    proptest! {
        #![proptest_config(seeded(128))]

        #[test]
        fn strong_inhibition_converges(current in 0.0..500.0, indegree in 1..50_000usize, weight in -20.0..-0.01, start in 0.0..400.0) {
            let state = of_populations(&one_population(current, indegree, weight), start, None).unwrap()[0];
            let arrivals = indegree as f64 * state.rate;
            let mu = 0.02 * (arrivals * weight + 300.0) + 20.0 * current;
            let sigma = (0.02 * (arrivals * weight * weight + 90.0)).sqrt();
            assert_close(transfer::response(&NEURON, Input { mu, sigma, shift: 0.0 }).rate, state.rate, 1e-5);
        }
    }
}
