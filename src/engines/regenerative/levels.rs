//! A general delay as the number of Poisson steps that fit into it.

use crate::numeric::law::{Atom, Law};
use crate::numeric::poisson::Poisson;
use crate::numeric::quadrature::{Gauss, tilted_tail};

/// One way to count a delay out. Under the identical policy each possible delay has its own, kept through the retries.
pub struct Track {
    pub probability: f64,
    /// The rate at which the timer runs out after each number of steps. The count stays at the last.
    pub firing_rates: Vec<f64>,
    /// Whether the last count stands for delays so long that their mean effect is infinite.
    pub is_far: bool,
}

pub struct Levels {
    pub tracks: Vec<Track>,
    /// Whether refining would change nothing that matters.
    pub is_exact: bool,
}

const MOST_STEPS: f64 = 2e7;

impl Levels {
    /// For a timer that is never rewound. `None` when it takes too many steps or atoms.
    pub fn once(law: &Law, rate: f64, refinement: u32) -> Option<Self> {
        let steps_for = |time: f64| rate * time + 9.0 * (rate * time).sqrt() + 16.0;
        let enough = steps_for(law.reach(if law.is_bounded() { 0.0 } else { 1e-17 }));
        // A heavy tail is cut where the net has most likely settled, and refining tests that.
        let affordable = 2.0 * steps_for(law.reach(0.01)) * 2f64.powi(refinement as i32);
        let is_exact = enough <= 3.0 * affordable && law.mean().is_finite();
        let last = Some(if is_exact { enough } else { affordable }).filter(|&steps| steps <= MOST_STEPS)?;
        let until = (last + 12.0 * last.sqrt() + 40.0) / rate;
        let mut atoms = law.atoms(until.min(law.reach(1e-18)))?;
        atoms.extend(
            Gauss::new(16).discretized(law, 0.0, until, 1e-13, |time| (3.0 + 3.0 * (rate * time).sqrt()) / rate),
        );
        atoms.retain(|atom| atom.time > 0.0);
        let far_chance = law.survival(until);
        let far_time = law.mean() - atoms.iter().map(|atom| atom.time * atom.probability).sum::<f64>();
        let far_mean = if !is_exact && far_time.is_finite() { (far_time / far_chance).max(until) } else { 2.0 * until };
        let far = (far_chance > 0.0).then_some(Atom { time: far_mean, probability: far_chance });
        let track = Track {
            probability: 1.0,
            firing_rates: firing_rates(&atoms, far, rate, last as usize),
            is_far: law.mean().is_infinite(),
        };
        Some(Self { tracks: vec![track], is_exact })
    }

    /// For a timer that is rewound. A retry loop that ends takes time like `exp(growth * delay)`.
    pub fn repeated(law: &Law, rate: f64, refinement: u32, growth: f64, has_endless_loop: bool) -> Option<Self> {
        let affordable = law.reach(0.01) * 4.0 + 100.0 * 2f64.powi(refinement as i32) / rate;
        let until = if law.is_bounded() {
            law.reach(0.0)
        } else {
            law.reach(10f64.powi(-12 - 6 * refinement as i32)).min(affordable)
        };
        let mut atoms = law.atoms(until)?;
        let widest = |time: f64| (8.0 / rate).max(time / 2.0);
        atoms.extend(Gauss::new(8 + 4 * refinement as usize).discretized(law, 0.0, until, 1e-9, widest));
        atoms.retain(|atom| atom.time > 0.0);
        let is_exact = law.is_bounded() && law.smooth_survival(0.0) == 0.0;
        if !law.is_bounded() {
            // One delay stands for all the longer ones, with the weight that gives their retries the same mean time.
            atoms.push(Atom { time: until, probability: tilted_tail(law, growth, until) });
        }
        let total: f64 = atoms.iter().map(|atom| atom.probability).sum();
        if atoms.iter().map(|atom| rate * atom.time + 16.0).sum::<f64>() > MOST_STEPS || !total.is_finite() {
            return None;
        }
        let track = |atom: &Atom| Track {
            probability: atom.probability / total,
            firing_rates: firing_rates(&[*atom], None, rate, Poisson::new(rate * atom.time).end().max(2) - 1),
            is_far: false,
        };
        let mut tracks: Vec<Track> = atoms.iter().filter(|atom| atom.probability > 0.0).map(track).collect();
        tracks.extend(has_endless_loop.then(|| Track { probability: 1e-30, firing_rates: vec![rate], is_far: true }));
        Some(Self { tracks, is_exact })
    }
}

/// For counts up to `last`, which takes in all the higher ones. `far` is a delay that is sure to get there.
fn firing_rates(atoms: &[Atom], far: Option<Atom>, rate: f64, last: usize) -> Vec<f64> {
    let mut chances = vec![0.0; last + 1];
    let mut steps_beyond = 0.0;
    for atom in atoms {
        // A success with few steps may be a retry loop's only way out, however unlikely.
        let poisson = Poisson::down_to(rate * atom.time, if atoms.len() == 1 { 1e-280 } else { 1e-30 }, 1e-22);
        for (count, weight) in (poisson.first..).zip(&poisson.weights) {
            chances[count.min(last)] += atom.probability * weight;
            steps_beyond += atom.probability * weight * count.saturating_sub(last) as f64;
        }
    }
    if let Some(far) = far {
        chances[last] += far.probability;
        steps_beyond += far.probability * (rate * far.time - last as f64);
    }
    let mut rates = vec![0.0; last + 1];
    rates[last] = if steps_beyond > 0.0 { rate * chances[last] / steps_beyond } else { rate };
    let mut later = chances[last];
    for count in (0..last).rev() {
        if later > 0.0 {
            rates[count] = rate * chances[count] / later;
        } else {
            rates.truncate(count + 1);
            rates[count] = rate;
        }
        later += chances[count];
    }
    rates
}
