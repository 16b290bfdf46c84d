//! Transient rewards of a chain. One pass serves all times and all rewards.

use super::chain::{Chain, Start};
use super::long_run::{Demand, Distribution, long_run};
use super::poisson::Poisson;
use super::{Sparse, add_product, add_scaled, distance, squaring};
use crate::monitor::{Halt, Monitor};
use rayon::prelude::*;

pub struct Transient<'a> {
    pub chain: &'a Chain,
    pub start: &'a Start,
    /// A row for each state and a column for each reward.
    pub rewards: &'a Sparse,
    /// Ascending.
    pub times: &'a [f64],
    pub accumulated: bool,
    pub demand: Demand<'a>,
}

/// The rewards at one time, and the sum of the absolute errors of the probabilities behind them.
#[derive(Clone, Debug)]
pub struct Sample {
    pub rewards: Vec<f64>,
    pub error: f64,
}

const CHUNK: usize = 1 << 13;
const MOST_OPERATIONS: f64 = 1e12;

/// Proves that a vector has settled. A step never moves it further from the limit, so being near once is enough.
pub struct Settling<'a> {
    chain: &'a Chain,
    start: &'a Start,
    demand: Demand<'a>,
    limit: Option<Distribution>,
}

impl<'a> Settling<'a> {
    /// Finding the limit costs some hundreds of steps, so it pays only when many more are left.
    pub const WORTH_STEPS: f64 = 2000.0;

    pub fn new(chain: &'a Chain, start: &'a Start, demand: Demand<'a>) -> Self {
        Self { chain, start, demand, limit: None }
    }

    /// The limit, and how far every later vector can be from it, if that is near enough.
    pub fn check(&mut self, vector: &[f64], monitor: &Monitor) -> Result<Option<(&[f64], f64)>, Halt> {
        if self.limit.is_none() {
            let demand = Demand { accuracy: self.demand.accuracy / 8.0, ..self.demand };
            self.limit = Some(long_run(self.chain, self.start, demand, &monitor.quiet())?);
        }
        Ok(self.limit.as_ref().and_then(|limit| {
            let (apart, doubt) = (distance(vector, &limit.probabilities), limit.absolute_error + limit.relative_error);
            (apart <= (self.demand.accuracy / 2.0).max(2.0 * doubt.min(1e-9)))
                .then_some((&limit.probabilities[..], apart + 2.0 * doubt))
        }))
    }
}

impl Transient<'_> {
    /// A sample for each time. `grown` sees the finished ones whenever there are more.
    pub fn solve(&self, monitor: &Monitor, grown: &mut dyn FnMut(&[Sample])) -> Result<Vec<Sample>, Halt> {
        let horizon = self.times.last().copied().unwrap_or(0.0);
        // A rate above the fastest exit makes the steps aperiodic.
        let rate =
            Some(1.02 * self.chain.fastest_exit()).filter(|&rate| rate > 0.0).unwrap_or(horizon.max(1.0).recip());
        let step_cost = self.chain.sweep_cost() + self.rewards.nnz() as f64 + 50.0;
        if let Some(samples) = super::faber::solve(self, rate, monitor, grown)? {
            return Ok(samples);
        }
        let squaring_cost = squaring::cost(self, rate);
        if let Some(samples) =
            self.step_through(rate, squaring_cost.min(MOST_OPERATIONS) / step_cost, monitor, grown)?
        {
            return Ok(samples);
        }
        if squaring_cost > MOST_OPERATIONS {
            return Err(Halt::TooCostly(format!(
                "the chain is too stiff for time {horizon}: its fastest rate, {rate:.3e}, would take {:.1e} steps; \
                 ask for an earlier time, or make the fastest transitions immediate",
                rate * horizon
            )));
        }
        squaring::solve(self, rate, monitor)
    }

    /// `None` when the vector did not settle early and there are more than `most_steps` to take.
    fn step_through(
        &self,
        rate: f64,
        most_steps: f64,
        monitor: &Monitor,
        grown: &mut dyn FnMut(&[Sample]),
    ) -> Result<Option<Vec<Sample>>, Halt> {
        let columns = self.rewards.cols();
        let last_step = rate * self.times.last().copied().unwrap_or(0.0);
        let mut samples = vec![Sample { rewards: vec![0.0; columns], error: Poisson::LEFT_OUT }; self.times.len()];
        let mut windows: Vec<Option<Poisson>> = Vec::new();
        let (mut now, mut next) = (self.chain.vector(self.start), vec![0.0; self.chain.states()]);
        let mut so_far = vec![0.0; columns];
        let dense = self.dense_rewards();
        let mut settling = Settling::new(self.chain, self.start, self.demand);
        let mut finished = 0;
        for step in 0usize.. {
            let begun = self.times.partition_point(|time| Poisson::earliest(rate * time) <= step as f64);
            windows.extend(self.times[windows.len()..begun].iter().map(|time| Some(Poisson::new(rate * time))));
            if step % 128 == 127
                && last_step - step as f64 > Settling::WORTH_STEPS
                && let Some((limit, error)) = settling.check(&now, monitor)?
            {
                let mut settled = vec![0.0; columns];
                add_product(&mut settled, 1.0, limit, self.rewards, 0);
                for (index, sample) in samples.iter_mut().enumerate().skip(finished) {
                    let (chance, steps_beyond) = match windows.get(index).and_then(Option::as_ref) {
                        Some(window) => (step..window.end()).fold((0.0, 0.0), |(chance, beyond), count| {
                            (chance + window.weight(count), beyond + window.weight(count) * (count - step) as f64)
                        }),
                        None => (1.0, rate * self.times[index] - step as f64),
                    };
                    if self.accumulated {
                        add_scaled(&mut sample.rewards, chance, &so_far);
                    }
                    add_scaled(
                        &mut sample.rewards,
                        if self.accumulated { steps_beyond / rate } else { chance },
                        &settled,
                    );
                    sample.error += error + rounding(step);
                }
                break;
            }
            if last_step > most_steps && step as f64 > most_steps / 8.0 {
                return Ok(None);
            }
            let (rewards, _) = self.step(&now, dense.as_deref(), &mut next, |first, part| {
                self.chain.advance(&now, 1.0, rate.recip(), part, first);
                0.0
            });
            for (sample, window) in samples.iter_mut().zip(&windows).skip(finished) {
                let weight = window.as_ref().map_or(0.0, |window| window.weight(step));
                if weight > 0.0 {
                    add_scaled(&mut sample.rewards, weight, if self.accumulated { &so_far } else { &rewards });
                }
            }
            add_scaled(&mut so_far, rate.recip(), &rewards);
            std::mem::swap(&mut now, &mut next);
            let finished_before = finished;
            while let Some(window) =
                windows.get_mut(finished).filter(|it| it.as_ref().is_some_and(|window| window.end() <= step + 1))
            {
                *window = None;
                samples[finished].error += rounding(step);
                finished += 1;
            }
            if finished == samples.len() {
                break;
            } else if finished > finished_before {
                grown(&samples[..finished]);
            }
            if step % 64 == 0 || now.len() > CHUNK {
                monitor
                    .report("Stepping through time", Some(step as f64 / (last_step + 9.0 * last_step.sqrt() + 1.0)))?;
            }
        }
        Ok(Some(samples))
    }

    /// The rewards by columns, if they are full enough for that to be quicker.
    pub(super) fn dense_rewards(&self) -> Option<Vec<Vec<f64>>> {
        let (states, count) = self.rewards.shape();
        (states * count <= 4 * self.rewards.nnz()).then(|| {
            let mut columns = vec![vec![0.0; states]; count];
            self.rewards.iter().for_each(|(&value, (state, column))| columns[column as usize][state as usize] = value);
            columns
        })
    }

    /// Has `advance` fill each part of `next`, given its first state. Returns the rewards of `now`, and the sum of what
    /// `advance` returned.
    pub(super) fn step(
        &self,
        now: &[f64],
        dense: Option<&[Vec<f64>]>,
        next: &mut [f64],
        advance: impl Fn(usize, &mut [f64]) -> f64 + Sync,
    ) -> (Vec<f64>, f64) {
        let part = |(chunk, next): (usize, &mut [f64])| {
            let (own, mut rewards) = (chunk * CHUNK..chunk * CHUNK + next.len(), vec![0.0; self.rewards.cols()]);
            let returned = advance(own.start, next);
            match dense {
                Some(columns) => rewards
                    .iter_mut()
                    .zip(columns)
                    .for_each(|(sum, column)| *sum = super::dot(&now[own.clone()], &column[own.clone()])),
                None => add_product(&mut rewards, 1.0, &now[own.clone()], self.rewards, own.start),
            }
            (rewards, returned)
        };
        if now.len() <= CHUNK {
            return part((0, next));
        }
        let parts: Vec<_> = next.par_chunks_mut(CHUNK).enumerate().map(part).collect();
        let mut rewards = vec![0.0; self.rewards.cols()];
        parts.iter().for_each(|(part, _)| add_scaled(&mut rewards, 1.0, part));
        (rewards, parts.iter().map(|(_, returned)| returned).sum())
    }
}

/// What rounding can add up to in this many steps.
pub fn rounding(steps: usize) -> f64 {
    2.0 * f64::EPSILON * (steps + 64) as f64
}
