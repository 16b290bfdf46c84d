//! Corrects the shares of the regions between which a chain moves only rarely. Sweeps cannot see such errors.

use super::chain::Chain;
use super::iteration::{Demand, stationary};
use crate::monitor::{Halt, Monitor};
use hashbrown::HashMap;

/// States belong together when following the fastest move from each leads into the same cycle.
pub struct Basins {
    of: Vec<u32>,
    count: usize,
}

impl Basins {
    /// `None` when the whole chain is one basin.
    pub fn find(chain: &Chain) -> Option<Self> {
        let mut fastest = vec![(0.0f32, 0u32); chain.states()];
        chain.moves().for_each(|(from, to, rate)| {
            if rate as f32 >= fastest[from].0 {
                fastest[from] = (rate as f32, to as u32);
            }
        });
        const UNSEEN: u32 = u32::MAX;
        const ON_PATH: u32 = u32::MAX - 1;
        let mut of = vec![UNSEEN; chain.states()];
        let (mut count, mut path) = (0, Vec::new());
        for mut state in 0..chain.states() {
            while of[state] == UNSEEN {
                of[state] = ON_PATH;
                path.push(state);
                state = fastest[state].1 as usize;
            }
            let basin = if of[state] == ON_PATH { count } else { of[state] };
            count = count.max(basin + 1);
            path.drain(..).for_each(|member| of[member] = basin);
        }
        (count > 1 && (count as usize) < chain.states()).then_some(Self { of, count: count as usize })
    }

    /// Rescales each basin to its share in the chain of basins. Returns how far that moved the vector, plus its doubt.
    pub fn correct(&self, chain: &Chain, vector: &mut [f64], demand: Demand, monitor: &Monitor) -> Result<f64, Halt> {
        // Every edge must keep some flow, or the chain of basins could fall apart.
        const LEAST: f64 = 1e-200;
        let mut masses = vec![0.0; self.count];
        vector.iter().zip(&self.of).for_each(|(probability, &basin)| masses[basin as usize] += probability.max(LEAST));
        let mut flows: HashMap<(u32, u32), f64> = HashMap::new();
        chain.moves().filter(|&(from, to, _)| self.of[from] != self.of[to]).for_each(|(from, to, rate)| {
            *flows.entry((self.of[from], self.of[to])).or_default() += vector[from].max(LEAST) * rate;
        });
        let rates =
            flows.into_iter().map(|((from, to), flow)| (from as usize, to as usize, flow / masses[from as usize]));
        let coarse = Chain::of_rates(self.count, rates);
        let demand = Demand { guess: Some(&masses), ..Demand::new(demand.accuracy / 4.0, demand.spare_bytes) };
        let shares = stationary(&coarse, demand, &monitor.quiet())?;
        for (probability, &basin) in vector.iter_mut().zip(&self.of) {
            *probability = probability.max(LEAST) / masses[basin as usize] * shares.probabilities[basin as usize];
        }
        Ok(super::distance(&masses, &shares.probabilities) + shares.absolute_error)
    }
}
