//! The radius of the connectivity's eigenvalues, from the spread of covariances.

/// What was measured within one population, and the number of neurons it has in the network.
#[derive(Clone, Copy, Debug)]
pub struct Observed {
    pub size: f64,
    /// The mean autocovariance A, in Hz.
    pub auto: f64,
    /// The variance of cross-covariances V, in Hz^2.
    pub variance: f64,
}

/// Changed copies of the observations that stand for their uncertainty: the squared changes that
/// they make to a smooth function add up to its variance.
#[derive(Default)]
pub struct Uncertainty {
    /// For the finite number of bins. Their count less one gives the degrees of freedom.
    pub bins: Vec<Vec<Observed>>,
    /// For the finite number of recorded units.
    pub units: Vec<Vec<Observed>>,
    /// The part of `bins` that independent neurons would show too.
    pub floor: Vec<Vec<Observed>>,
}

/// The coefficients `[a, b, c]` of `z = sum N u^2 A^2` with `u = (V - z) / (2 A^2)`, written as
/// `a z^2 - b z + c = 0`.
fn quadratic(observed: &[Observed]) -> [f64; 3] {
    observed.iter().fold([0.0, 1.0, 0.0], |[a, b, c], o| {
        let weight = o.size / (4.0 * o.auto * o.auto);
        [
            a + weight,
            b + 2.0 * weight * o.variance,
            c + weight * o.variance * o.variance,
        ]
    })
}

/// `(1 - radius^2)^-2 - 1`, which is the quadratic's discriminant less one. It is close to linear
/// in the variances and defined for all of them, so intervals are built on this scale.
pub fn excess(observed: &[Observed]) -> f64 {
    let [a, b, c] = quadratic(observed);
    // Very negative variances must not come back as a large radius.
    b * b.abs() - 4.0 * a * c - 1.0
}

/// The radius for an `excess`; there is none if the covariances spread less than chance gives.
pub fn radius(excess: f64) -> Option<f64> {
    (excess >= 0.0).then(|| (1.0 - 1.0 / (1.0 + excess).sqrt()).sqrt())
}

/// The variance S of the effective weights that leave each population.
pub fn weight_variances(observed: &[Observed]) -> Option<Vec<f64>> {
    let ([_, b, c], excess) = (quadratic(observed), excess(observed));
    let root = (excess >= 0.0).then(|| (1.0 + excess).sqrt())?;
    let z = 2.0 * c / (b + root);
    Some(
        observed
            .iter()
            .map(|o| (o.variance - z) / (2.0 * o.auto * o.auto) / root)
            .collect(),
    )
}

/// The 97.5% quantile of Student's t, by the Cornish-Fisher expansion; good to 0.2% from 3 degrees of freedom.
fn t_quantile(freedom: f64) -> f64 {
    [1.589_534, 2.555_850, 2.822_499, 2.372_271, 1.959_964]
        .iter()
        .fold(0.0, |sum, term| sum / freedom + term)
}

/// A 95% interval for the excess.
///
/// Its error is a constant floor plus a part that grows with the excess itself, which makes the
/// estimate skewed. The interval is symmetric after the asinh that evens out such an error.
pub fn interval(observed: &[Observed], uncertainty: &Uncertainty) -> [f64; 2] {
    let estimate = excess(observed);
    let spread = |copies: &[Vec<Observed>]| {
        copies
            .iter()
            .map(|copy| (excess(copy) - estimate) * (excess(copy) - estimate))
            .sum::<f64>()
    };
    let (total, floor) = (
        spread(&uncertainty.bins) + spread(&uncertainty.units),
        spread(&uncertainty.floor),
    );
    let t = t_quantile(uncertainty.bins.len() as f64 - 1.0);
    // Near zero the estimate says little about how the error grows, so more counts as constant.
    let relative = ((total - floor).max(0.0) / (estimate * estimate + 4.0 * floor)).sqrt();
    let constant = (total - relative * relative * estimate * estimate).sqrt();
    if !(estimate > 0.0 && relative > 1e-6 && constant > 0.0) {
        return [-t, t].map(|t| estimate + t * total.sqrt());
    }
    let scale = constant / relative;
    [-t, t].map(|t| scale * libm::sinh(libm::asinh(estimate / scale) + t * relative))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::science::testing::{assert_close, seeded};

    #[test]
    fn one_population_gives_the_formula_of_dahmen_et_al() {
        let observed = [Observed {
            size: 1e4,
            auto: 7.9,
            variance: 1.15,
        }];
        let expected = 1.0 - 1.0 / (1.0f64 + 1e4 * 1.15 / (7.9 * 7.9)).sqrt();
        assert_close(radius(excess(&observed)).unwrap(), expected.sqrt(), 1e-12);
    }

    #[test]
    fn no_negative_variance_gives_a_radius() {
        for variance in [-1e-6, -1.0, -1e6] {
            assert_eq!(
                radius(excess(
                    &[Observed {
                        size: 1e4,
                        auto: 5.0,
                        variance
                    }; 2]
                )),
                None
            );
        }
    }

    #[test]
    fn t_quantiles_match_the_tables() {
        assert_close(t_quantile(3.0), 3.182, 2e-3);
        assert_close(t_quantile(24.0), 2.0639, 1e-4);
    }

    proptest! {
        #![proptest_config(seeded(128))]

        #[test]
        fn inverts_the_leading_order(populations in prop::collection::vec((10.0..1e4, 1.0..50.0, 0.01..1.0), 1..5), set in 0.05..0.98f64) {
            let total: f64 = populations.iter().map(|(_, _, share)| share).sum();
            let s: Vec<f64> = populations.iter().map(|(size, _, share)| set * set * share / total / size).collect();
            // With S by source only, (1 - S)^-1 has the off-diagonal entries u = S / (1 - radius^2).
            let u: Vec<f64> = s.iter().map(|s| s / (1.0 - set * set)).collect();
            let shared: f64 = populations.iter().zip(&u).map(|((size, auto, _), u)| size * u * u * auto * auto).sum();
            let observed: Vec<_> =
                populations.iter().zip(&u).map(|(&(size, auto, _), u)| Observed { size, auto, variance: 2.0 * u * auto * auto + shared }).collect();
            assert_close(radius(excess(&observed)).unwrap(), set, 1e-6);
            weight_variances(&observed).unwrap().iter().zip(&s).for_each(|(&found, &s)| assert_close(found, s, 1e-5));
        }
    }
}
