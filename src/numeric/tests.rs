use super::chain::Chain;
use super::long_run::{Demand, long_run};
use crate::monitor::Monitor;
use crate::rules::run::Random;
use rand::{Rng, SeedableRng};

/// A chain in detailed balance with random weights, which are therefore its stationary distribution.
fn reversible(states: usize, random: &mut Random) -> (Chain, Vec<f64>) {
    let weights: Vec<f64> = (0..states).map(|_| 10f64.powf(random.random_range(-2.0..0.0))).collect();
    let mut rates = Vec::new();
    for from in 0..states {
        for to in [(from + 1) % states, (from + random.random_range(1..states)) % states] {
            let flow = 10f64.powf(random.random_range(-2.0..0.0));
            rates.extend([(from, to, flow / weights[from]), (to, from, flow / weights[to])]);
        }
    }
    rates.sort_by_key(|&(from, ..)| from);
    let total: f64 = weights.iter().sum();
    (Chain::of_rates(states, rates), weights.iter().map(|weight| weight / total).collect())
}

#[test]
fn elimination_and_iteration_stay_within_their_stated_errors() {
    let mut random = Random::seed_from_u64(1);
    for (states, spare_bytes) in [(3, 1 << 30), (200, 1 << 30), (200, 0), (5000, 0), (30_000, 1 << 30)] {
        let (chain, truth) = reversible(states, &mut random);
        let solved = long_run(&chain, &[(0, 1.0)], Demand::new(1e-9, spare_bytes), &Monitor::default()).unwrap();
        let (error, stated) =
            (super::distance(&solved.probabilities, &truth), solved.absolute_error + solved.relative_error);
        assert!(error <= stated && stated <= 1.1e-9, "{states} states: the error is {error}, stated as {stated}");
    }
}

#[test]
fn closed_classes_share_the_chance_of_entering_them() {
    let chain = Chain::of_rates(4, [(0, 1, 1.0), (0, 2, 3.0), (2, 3, 1.0), (3, 2, 2.0)]);
    let solved = long_run(&chain, &[(0, 1.0)], Demand::new(1e-12, 1 << 30), &Monitor::default()).unwrap();
    assert!(super::distance(&solved.probabilities, &[0.0, 0.25, 0.5, 0.25]) < 1e-12);
}
