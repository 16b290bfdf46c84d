//! Transients on a grid of time steps: exponential moves for a step, then a tick of all timers.

use super::Job;
use super::rewards::Rewards;
use super::sampling::{Point, Sampler};
use crate::model::{Failure, Outcome};
use crate::numeric::chain::Chain;
use crate::numeric::edges::Edges;
use crate::numeric::poisson::Poisson;
use crate::numeric::uniformization::{Settling, rounding};
use crate::numeric::{add_product, add_scaled};
use crate::space::{Grid, Space};
use rayon::prelude::*;

const MOST_OPERATIONS: f64 = 5e11;
const CHUNK: usize = 1 << 13;

/// The chain in which ticks come at random, at the rate of one a step. For a discrete net it has the same long-run
/// averages and mean times; for a continuous one they agree as the step vanishes.
pub(super) fn random_tick_rates(job: &Job, space: &Space, grid: Grid) -> Vec<f64> {
    space.labels.iter().map(|label| label.rate(&job.rules.scales).unwrap_or(label.factor / grid.step)).collect()
}

pub(super) struct Ticking<'a> {
    job: &'a Job<'a>,
    space: &'a Space,
    rewards: &'a Rewards,
    step: f64,
    /// Its rates are the probabilities of a tick over the step.
    ticks: Chain,
    pub flow: Chain,
}

impl<'a> Ticking<'a> {
    pub fn new(job: &'a Job, space: &'a Space, edges: &Edges, rewards: &'a Rewards, grid: Grid) -> Self {
        let part = |exponential: bool| {
            let kept =
                edges.filtered(|_, _, label| space.labels[label].rate(&job.rules.scales).is_some() == exponential);
            Chain::new(&kept, random_tick_rates(job, space, grid))
        };
        let (ticks, flow) = rayon::join(|| part(false), || part(true));
        Self { job, space, rewards, step: grid.step, ticks, flow }
    }

    pub fn step_cost(&self) -> f64 {
        let events = self.flow.fastest_exit() * self.step;
        self.ticks.sweep_cost()
            + self.rewards.rates.nnz() as f64
            + if events > 0.0 { (events + 5.0) * self.flow.sweep_cost() } else { 0.0 }
    }

    /// Fills the sampler, and returns the error of the probabilities. `ready` hears how many times can be answered.
    /// For a discrete net, a point's values hold the instant rewards, then the last pulses or the accumulated rewards.
    pub fn run(&self, sampler: &mut Sampler, accuracy: f64, ready: &mut dyn FnMut(&Sampler, usize)) -> Outcome<f64> {
        let (job, columns, last) = (self.job, self.rewards.columns(), sampler.last_point());
        let (is_discrete, rate) = (job.rules.step.is_some(), self.flow.fastest_exit());
        let most_steps = MOST_OPERATIONS / (self.step_cost() + 50.0);
        let too_long = || {
            Failure::too_large(format!(
                "time {} takes {last} steps of {}, too many for a chain of this size and speed",
                job.horizon(),
                self.step
            ))
        };
        if last as f64 > most_steps && !is_discrete {
            return Err(too_long());
        }
        let poisson = Poisson::down_to(rate * self.step, 1e-20, accuracy / (last + 1) as f64);
        let mut now = self.ticks.vector(&self.space.initial);
        let (mut next, mut sum) = (now.clone(), now.clone());
        let [mut accumulated, mut pulses, mut last_pulses] = [(); 3].map(|()| vec![0.0; columns]);
        let of = |vector: &[f64], matrix| {
            let mut values = vec![0.0; columns];
            add_product(&mut values, 1.0, vector, matrix, 0);
            values
        };
        let point = |instant: &dyn Fn() -> Vec<f64>, accumulated: &[f64], pulses: &[f64], last_pulses: &[f64]| match (
            is_discrete,
            job.accumulates(),
        ) {
            (true, true) => Point { values: [&instant(), accumulated].concat(), pulses: pulses.into() },
            (true, false) => Point { values: [&instant(), last_pulses].concat(), pulses: Vec::new() },
            (false, true) => Point { values: accumulated.into(), pulses: pulses.into() },
            (false, false) => Point { values: instant(), pulses: pulses.into() },
        };
        let mut settling = Settling::new(&self.ticks, &self.space.initial, job.demand(accuracy));
        let mut answered = 0;
        for step in 0..=last {
            sampler.offer(step, || point(&|| of(&now, &self.rewards.rates), &accumulated, &pulses, &last_pulses));
            if sampler.ready(step) > answered {
                answered = sampler.ready(step);
                ready(sampler, answered);
            }
            if step % 512 == 511
                && is_discrete
                && (last - step) as f64 > 4.0 * Settling::WORTH_STEPS
                && let Some((limit, error)) = settling.check(&now, job.monitor)?
            {
                let (rates, each_pulse) = (of(limit, &self.rewards.rates), of(limit, &self.rewards.pulses));
                for (later, slot) in sampler.later(step + 1) {
                    let (mut accumulated, mut pulses) = (accumulated.clone(), pulses.clone());
                    add_scaled(&mut accumulated, (later - step) as f64 * self.step, &rates);
                    add_scaled(&mut pulses, (later - step) as f64, &each_pulse);
                    *slot = point(&|| rates.clone(), &accumulated, &pulses, &each_pulse);
                }
                return Ok(error + rounding(step));
            }
            if last as f64 > most_steps && step as f64 > most_steps / 20.0 {
                return Err(too_long());
            }
            if step % 64 == 0 || now.len() > CHUNK {
                job.monitor
                    .report(format!("Stepping through time by {:.3}", self.step), Some(step as f64 / last as f64))?;
            }
            if rate > 0.0 {
                let mut beyond = 1.0;
                sum.fill(0.0);
                for count in 0..poisson.end() {
                    job.monitor.check()?;
                    beyond -= poisson.weight(count);
                    add_scaled(&mut sum, poisson.weight(count), &now);
                    if count + 1 < poisson.end() {
                        if job.accumulates() {
                            add_product(&mut accumulated, beyond / rate, &now, &self.rewards.rates, 0);
                        }
                        advance(&self.flow, rate.recip(), &mut now, &mut next);
                    }
                }
                std::mem::swap(&mut now, &mut sum);
            } else if job.accumulates() {
                add_product(&mut accumulated, self.step, &now, &self.rewards.rates, 0);
            }
            last_pulses = of(&now, &self.rewards.pulses);
            add_scaled(&mut pulses, 1.0, &last_pulses);
            advance(&self.ticks, self.step, &mut now, &mut next);
        }
        Ok(rounding(last) + if rate > 0.0 { accuracy } else { 0.0 })
    }
}

fn advance(chain: &Chain, time: f64, now: &mut Vec<f64>, next: &mut Vec<f64>) {
    if now.len() <= CHUNK {
        chain.advance(now, 1.0, time, next, 0);
    } else {
        next.par_chunks_mut(CHUNK)
            .enumerate()
            .for_each(|(chunk, next)| chain.advance(now, 1.0, time, next, chunk * CHUNK));
    }
    std::mem::swap(now, next);
}
