//! External rates, and a weight scale, that put a model at a chosen working point.

use super::model::{Model, Population};
use super::theory::Ensemble;
use super::transfer::{self, Input};
use super::working_point::{State, population_input};

/// Why a target is out of reach, and what would reach it.
#[derive(Debug, thiserror::Error)]
pub enum Unreachable {
    #[error(
        "population {population} gets sigma = {least:.4} mV from its other inputs alone; raise `sigma` above that, or lower `radius` or the weights"
    )]
    Sigma { population: String, least: f64 },
    #[error(
        "population {population} would need a negative Poisson rate; give it a current from {:.3} pA to {:.3} pA, or widen that range with weaker connections or a larger `sigma`",
        current[0], current[1]
    )]
    Mu {
        population: String,
        current: [f64; 2],
    },
    #[error(
        "no scale of the weights gives this radius; the model needs recurrent connections that vary, and a `mu` and `sigma` at which it fires"
    )]
    Radius,
}

/// The state of every population when its input has the given mean and standard deviation.
pub fn target_states(model: &Model, mu: f64, sigma: f64) -> Vec<State> {
    let input = Input {
        mu,
        sigma,
        shift: 0.0,
    };
    let state = |population: &Population| {
        let response = transfer::response(&population.neuron, input);
        State {
            rate: response.rate,
            mu,
            sigma,
            cv: transfer::cv(&population.neuron, input),
            alpha: response.alpha,
            beta: response.beta,
        }
    };
    model.populations.iter().map(state).collect()
}

/// `model` with the weights of its connections, and their spread, multiplied by `scale`.
pub fn scale_connections(model: &Model, scale: f64) -> Model {
    let mut scaled = model.clone();
    for connection in &mut scaled.connections {
        connection.weight *= scale;
        connection.weight_sd *= scale;
    }
    scaled
}

/// The smallest factor on the connections' weights that gives `radius` at `states`.
pub fn weight_scale(model: &Model, states: &[State], radius: f64) -> Result<f64, Unreachable> {
    let reaches =
        |scale| Ensemble::new(&scale_connections(model, scale), states).radius() >= radius;
    // The radius need not rise steadily, since alpha J and beta J^2 cancel for an inhibitory J.
    let mut scales = std::iter::successors(Some(1e-9), |scale| Some(scale * 1.25))
        .take_while(|&scale| scale < 1e9);
    let mut high = scales
        .find(|&scale| reaches(scale))
        .ok_or(Unreachable::Radius)?;
    let mut low = 0.0;
    for _ in 0..60 {
        let middle = (low + high) / 2.0;
        *(if reaches(middle) { &mut high } else { &mut low }) = middle;
    }
    Ok(high)
}

/// Sets the rates of the two Poisson drives `free[a]` of each population a, so that `states` is a
/// working point of `model`.
pub fn set_rates(
    model: &mut Model,
    states: &[State],
    free: &[[usize; 2]],
) -> Result<(), Unreachable> {
    let recurrent = population_input(
        model,
        &states.iter().map(|state| state.rate).collect::<Vec<_>>(),
    );
    for (((population, state), [mean, variance]), free) in model
        .populations
        .iter_mut()
        .zip(states)
        .zip(recurrent)
        .zip(free)
    {
        let neuron = population.neuron;
        // What the two drives must add to the sums of J rate and J^2 rate.
        let mut mean = (state.mu - neuron.voltage_from(population.current)) / neuron.tau_m - mean;
        let mut variance = state.sigma * state.sigma / neuron.tau_m - variance;
        for (_, drive) in population
            .poisson
            .iter()
            .enumerate()
            .filter(|(index, _)| !free.contains(index))
        {
            mean -= drive.weight * drive.rate;
            variance -= drive.weight * drive.weight * drive.rate;
        }
        if variance < 0.0 {
            let least = (state.sigma * state.sigma - neuron.tau_m * variance).sqrt();
            return Err(Unreachable::Sigma {
                population: population.name.clone(),
                least,
            });
        }
        let [a, b] = free.map(|index| population.poisson[index].weight);
        let rates = [
            (variance - b * mean) / (a * (a - b)),
            (variance - a * mean) / (b * (b - a)),
        ];
        if rates.iter().any(|&rate| rate < 0.0) {
            // One drive alone gives each end of the means that can be had at this variance.
            let mut excess = [a, b].map(|weight| neuron.tau_m * (mean - variance / weight));
            excess.sort_by(f64::total_cmp);
            return Err(Unreachable::Mu {
                population: population.name.clone(),
                current: excess
                    .map(|excess| population.current + excess / neuron.voltage_from(1.0)),
            });
        }
        free.iter()
            .zip(rates)
            .for_each(|(&index, rate)| population.poisson[index].rate = rate);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::science::testing::{assert_close, balanced};
    use crate::science::working_point::of_populations;

    #[test]
    fn the_calibrated_model_sits_at_its_target() {
        let model = balanced(200);
        let target = target_states(&model, -3.0, 26.0);
        let mut model = scale_connections(&model, weight_scale(&model, &target, 0.4).unwrap());
        set_rates(&mut model, &target, &[[0, 1]; 2]).unwrap();
        let states = of_populations(&model, 10.0, None).unwrap();
        assert_close(states[1].mu, -3.0, 1e-7);
        assert_close(states[1].sigma, 26.0, 1e-8);
        assert_close(Ensemble::new(&model, &states).radius(), 0.4, 1e-8);
    }

    #[test]
    fn the_suggested_currents_reach_the_target() {
        let with_current = |current| {
            let mut model = balanced(200);
            model
                .populations
                .iter_mut()
                .for_each(|p| p.current = current);
            let target = target_states(&model, -3.0, 26.0);
            set_rates(&mut model, &target, &[[0, 1]; 2])
        };
        let Err(Unreachable::Mu {
            current: [low, high],
            ..
        }) = with_current(100.0)
        else {
            panic!("100 pA is within reach")
        };
        assert!(with_current(low + 0.01).is_ok() && with_current(high - 0.01).is_ok());
        assert!(with_current(low - 0.01).is_err() && with_current(high + 0.01).is_err());
    }
}
