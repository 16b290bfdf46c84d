//! `markov` and `phase`: nets whose states form a continuous-time Markov chain.

use super::rewards::Rewards;
use super::stationary::Equivalent;
use super::{Answer, Job, Question};
use crate::model::{Failure, Outcome};
use crate::numeric::uniformization::{Sample, Transient};
use crate::rules::{TransitionIx, TransitionRule};

pub fn solve_exponential(job: &Job) -> Outcome<Answer> {
    refuse_any(job, |_| true, "not exponential, or repeated identically")?;
    solve(job)
}

pub fn solve_phase_type(job: &Job) -> Outcome<Answer> {
    refuse_any(job, TransitionRule::is_general, "not of phase type, or repeated identically")?;
    solve(job)
}

fn refuse_any(job: &Job, is_beyond: impl Fn(&TransitionRule) -> bool, fault: &str) -> Outcome<()> {
    job.require_continuous_time()?;
    let rules = job.rules;
    let culprits: Vec<TransitionIx> =
        rules.timers.iter().copied().filter(|&timer| is_beyond(&rules.transitions[timer])).collect();
    if culprits.is_empty() {
        return Ok(());
    }
    let failure = Failure::not_applicable(format!("the delay of {} is {fault}", rules.names(&culprits)));
    Err(failure.blaming(culprits.iter().map(|&culprit| rules.transitions[culprit].id)))
}

/// Also serves the engines for general timers, when no such timer ever runs.
pub(super) fn solve(job: &Job) -> Outcome<Answer> {
    let graph = job.cache.graph(job)?;
    let Question::Transient(times, _) = job.question else {
        return Equivalent::direct(&graph.space, &graph.chain).solve(job, 1.0);
    };
    let rewards = Rewards::new(job, &graph.space, graph.chain.departures())?;
    let problem = Transient {
        chain: &graph.chain,
        start: &graph.space.initial,
        rewards: &rewards.rates,
        times,
        accumulated: job.accumulates(),
        demand: job.demand(rewards.accuracy(job)),
    };
    let rows = |samples: &[Sample]| {
        samples
            .iter()
            .enumerate()
            .map(|(index, sample)| rewards.row(job, index, &sample.rewards, sample.error))
            .collect()
    };
    let samples = problem.solve(job.monitor, &mut |samples| (job.preview)(&|| rows(samples)))?;
    Ok(rewards.answer(job, &graph.space, rows(&samples)))
}
