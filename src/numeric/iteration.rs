//! The stationary distribution of an irreducible chain: by elimination where that is cheap, else by accelerated sweeps.

use super::aggregation::Basins;
use super::anderson::Anderson;
use super::chain::Chain;
use super::edges::balanced_rows;
use super::elimination::Plan;
use crate::monitor::{Halt, Monitor, grouped, log_time};
use rayon::prelude::*;
use std::ops::Range;
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Demand<'a> {
    /// The sum of the absolute errors that will do.
    pub accuracy: f64,
    /// Weights whose mean must have that accuracy relative to itself, however small it is.
    pub focus: Option<&'a [f64]>,
    pub guess: Option<&'a [f64]>,
    pub spare_bytes: usize,
    /// Whether elimination is likely to be cheap in some order, though not in the order given.
    pub reorder_first: bool,
}

impl Demand<'_> {
    pub fn new(accuracy: f64, spare_bytes: usize) -> Self {
        Self { accuracy, focus: None, guess: None, spare_bytes, reorder_first: false }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Distribution {
    pub probabilities: Vec<f64>,
    /// The sum of the absolute errors, beside the relative ones.
    pub absolute_error: f64,
    /// The error of each probability, as a share of itself.
    pub relative_error: f64,
    pub sweeps: usize,
}

/// Elimination within this many operations takes about as long as starting to iterate.
const CHEAP_OPERATIONS: f64 = 2e7;
/// Finding the least-fill order costs about as much as this many sweeps.
const ORDERING_SWEEPS: usize = 240;
const SWEEPS_A_STEP: usize = 4;
/// The observed amplification approaches the true one from below.
const SAFETY: f64 = 4.0;
const ROUNDING_FLOOR: f64 = 1e-15;
const MOST_OPERATIONS: f64 = 2e11;

pub fn stationary(chain: &Chain, demand: Demand, monitor: &Monitor) -> Result<Distribution, Halt> {
    let mut plan = Plan::as_numbered(chain);
    // A plan that is nearly narrow enough is worth improving at once.
    let improve_first = demand.reorder_first || chain.states() <= 3000 || plan.operations < 3000.0 * chain.sweep_cost();
    let is_cheap = |plan: &Plan| plan.operations <= CHEAP_OPERATIONS + 60.0 * chain.sweep_cost();
    let fits = |plan: &Plan| plan.bytes < demand.spare_bytes as f64;
    let improve = |plan: Plan| {
        let affordable = 60 * chain.incoming.count() < demand.spare_bytes;
        let better = affordable.then(|| Plan::least_fill(chain)).flatten();
        better.filter(|better| better.operations < plan.operations).unwrap_or(plan)
    };
    if improve_first && plan.operations > 30.0 * chain.sweep_cost() {
        plan = improve(plan);
    }
    if !(is_cheap(&plan) && fits(&plan)) {
        let mut iteration = Iteration::new(chain, demand);
        let most_sweeps = ((MOST_OPERATIONS / chain.sweep_cost()) as usize).clamp(3000, 400_000);
        let mut done = iteration.run(ORDERING_SWEEPS, monitor)?;
        if !done && iteration.is_near_its_end() {
            done = iteration.run(5 * ORDERING_SWEEPS, monitor)?;
        }
        if !done && !improve_first {
            monitor.report("Ordering the states for elimination", None)?;
            plan = improve(plan);
        }
        let can_eliminate = fits(&plan) && plan.operations < MOST_OPERATIONS;
        // Sweeping for as long as elimination would take at most doubles the time.
        let sweeps = if can_eliminate { (plan.operations / chain.sweep_cost()) as usize } else { most_sweeps };
        if done || iteration.run(sweeps.min(most_sweeps), monitor)? || !can_eliminate {
            return Ok(iteration.finish());
        }
    }
    let relative_error = 4.0 * f64::EPSILON * (chain.states().min(1_000_000) + 16) as f64;
    Ok(Distribution { probabilities: plan.solve(chain, monitor)?, absolute_error: 0.0, relative_error, sweeps: 0 })
}

struct Iteration<'a> {
    chain: &'a Chain,
    demand: Demand<'a>,
    blocks: Vec<Block>,
    vector: Vec<f64>,
    mapped: Vec<f64>,
    anderson: Anderson,
    basins: Option<Basins>,
    /// Whether every step also corrects the shares of the basins.
    aggregating: bool,
    error: f64,
    sweeps: usize,
    time_sweeping: Duration,
}

/// The states that one thread sweeps, with its own copy of all the probabilities that they read.
struct Block {
    states: Range<usize>,
    reads: Range<usize>,
    window: Vec<f64>,
}

impl<'a> Iteration<'a> {
    fn new(chain: &'a Chain, demand: Demand<'a>) -> Self {
        let block = |states: Range<usize>| {
            let edges = &chain.incoming;
            let sources = &edges.ends[edges.offsets[states.start] as usize..edges.offsets[states.end] as usize];
            let (low, high) =
                sources.iter().fold((u32::MAX, 0), |(low, high), &source| (low.min(source), high.max(source)));
            let reads = states.start.min(low as usize)..states.end.max(high as usize + 1);
            Block { window: vec![0.0; reads.len()], states, reads }
        };
        let uniform = (chain.states() as f64).recip();
        let guess = demand.guess.filter(|guess| guess.len() == chain.states());
        let blocks = || balanced_rows(&chain.incoming.offsets).into_par_iter().map(block).collect();
        let (basins, blocks) = rayon::join(|| Basins::find(chain), blocks);
        Self {
            chain,
            demand,
            blocks,
            vector: guess
                .map_or_else(|| vec![uniform; chain.states()], |guess| guess.iter().map(|p| p.max(1e-100)).collect()),
            mapped: vec![0.0; chain.states()],
            anderson: Anderson::default(),
            basins,
            aggregating: false,
            error: 2.0,
            sweeps: 0,
            time_sweeping: Duration::ZERO,
        }
    }

    /// Whether the rate so far promises the accuracy within a few times the sweeps done.
    fn is_near_its_end(&self) -> bool {
        self.error < self.demand.accuracy.powf(0.25)
    }

    /// Iterates until the accuracy is met, which gives `true`, or the sweeps in all reach `most_sweeps`.
    fn run(&mut self, most_sweeps: usize, monitor: &Monitor) -> Result<bool, Halt> {
        const LEAST_STEPS: usize = 6;
        const STEPS_BETWEEN_CHECKS: usize = 24;
        let accuracy = self.demand.accuracy;
        let mut steps = 0;
        while self.sweeps < most_sweeps {
            let started = Instant::now();
            self.map(monitor)?;
            self.time_sweeping += started.elapsed();
            let residual = self.residual();
            self.anderson.step(&mut self.vector, &self.mapped);
            steps += 1;
            self.error = (SAFETY * self.anderson.amplification.max(1.0) * residual.max(ROUNDING_FLOOR)).min(2.0);
            let text = format!("Solving {} states: error {:.0e}", grouped(self.chain.states()), self.error);
            monitor.report(text, Some(self.error.ln() / accuracy.ln()))?;
            let at_rounding = residual <= ROUNDING_FLOOR;
            let settled = steps >= LEAST_STEPS && (self.error <= accuracy || at_rounding);
            let due = settled || (steps % STEPS_BETWEEN_CHECKS == 0 && !self.is_near_its_end());
            if let Some(basins) = self.basins.as_ref().filter(|_| due && !self.aggregating) {
                let mut corrected = self.mapped.clone();
                let moved = basins.correct(self.chain, &mut corrected, self.demand, monitor)?;
                if moved > self.error.max(accuracy).min(1e-2) || (at_rounding && self.error > accuracy) || !settled {
                    (self.vector, self.anderson, self.aggregating, steps) = (corrected, Anderson::default(), true, 0);
                    continue;
                }
            }
            if settled {
                return Ok(self.error <= accuracy.max(1e-11));
            }
            // A long history of poor steps holds the iteration back.
            if steps % 200 == 0 {
                self.anderson.restart();
            }
        }
        Ok(false)
    }

    /// Sets `mapped` to the image of `vector`.
    fn map(&mut self, monitor: &Monitor) -> Result<(), Halt> {
        // Keeping a little of the vector before the last sweep stops a periodic iteration from looking converged.
        const KEPT: f64 = 0.1;
        let chain = self.chain;
        let start = match self.basins.as_ref().filter(|_| self.aggregating) {
            Some(basins) => {
                self.mapped.copy_from_slice(&self.vector);
                basins.correct(chain, &mut self.mapped, self.demand, monitor)?;
                &self.mapped
            }
            None => &self.vector,
        };
        self.blocks.par_iter_mut().for_each(|block| block.window.copy_from_slice(&start[block.reads.clone()]));
        for _ in 1..SWEEPS_A_STEP {
            monitor.check()?;
            self.blocks
                .par_iter_mut()
                .for_each(|block| chain.relax(block.states.clone(), &mut block.window, block.reads.start));
            self.exchange();
        }
        let mut rest = &mut self.mapped[..];
        let parts: Vec<_> = self.blocks.iter().filter_map(|block| rest.split_off_mut(..block.states.len())).collect();
        let sums = self.blocks.par_iter_mut().zip(parts).map(|(block, part)| {
            let own = block.states.start - block.reads.start..block.states.end - block.reads.start;
            part.copy_from_slice(&block.window[own.clone()]);
            chain.relax(block.states.clone(), &mut block.window, block.reads.start);
            part.iter_mut().zip(&block.window[own]).for_each(|(old, new)| *old = KEPT * *old + (1.0 - KEPT) * new);
            part.chunks(1024).map(|chunk| chunk.iter().sum::<f64>()).sum::<f64>()
        });
        let scale = sums.collect::<Vec<_>>().iter().sum::<f64>().recip();
        self.mapped.par_iter_mut().with_min_len(1 << 16).for_each(|probability| *probability *= scale);
        self.sweeps += SWEEPS_A_STEP;
        Ok(())
    }

    /// Gives each block the others' new probabilities.
    fn exchange(&mut self) {
        let count = self.blocks.len();
        for pair in (0..count * count).map(|pair| [pair / count, pair % count]) {
            let Ok([reader, owner]) = self.blocks.get_disjoint_mut(pair) else { continue };
            let (start, end) = (reader.reads.start.max(owner.states.start), reader.reads.end.min(owner.states.end));
            if start < end {
                let source = &owner.window[start - owner.reads.start..end - owner.reads.start];
                let target = &mut reader.window[start - reader.reads.start..end - reader.reads.start];
                target
                    .par_chunks_mut(1 << 16)
                    .zip(source.par_chunks(1 << 16))
                    .for_each(|(to, from)| to.copy_from_slice(from));
            }
        }
    }

    fn residual(&self) -> f64 {
        let parts =
            self.vector.par_chunks(1 << 16).zip(self.mapped.par_chunks(1 << 16)).map(|(a, b)| super::distance(a, b));
        let plain: f64 = parts.collect::<Vec<_>>().iter().sum();
        let focused = self.demand.focus.map_or(0.0, |weights| {
            let terms = weights.iter().zip(&self.vector).zip(&self.mapped);
            let (moved, mean) =
                terms.fold((0.0, 0.0), |(moved, mean), ((w, a), b)| (moved + w * (a - b).abs(), mean + w * b));
            moved / mean
        });
        Some(plain + focused).filter(|residual| residual.is_finite()).unwrap_or(2.0)
    }

    fn finish(self) -> Distribution {
        let (states, edges) = (self.chain.states(), self.chain.incoming.count());
        log_time(self.time_sweeping, || format!("in {} sweeps over {states} states and {edges} edges", self.sweeps));
        Distribution {
            probabilities: self.mapped,
            absolute_error: self.error,
            relative_error: 1e-13,
            sweeps: self.sweeps,
        }
    }
}
