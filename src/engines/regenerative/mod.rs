//! `regenerative`: steady state and mean passage when one general timer holds memory at a time.
//!
//! While a timer runs, the exponential moves are uniformized. The timer then needs to remember only how many of those
//! steps it has seen, since the chance of running out after each count is known. States with that count form a sparse
//! chain with the same long-run behaviour as the net, and the dense embedded matrix is never built.

mod levels;
mod retries;
mod unfolding;

use super::stationary::Equivalent;
use super::{Answer, Job, Question, markov};
use crate::expr::Estimate;
use crate::model::{Failure, Outcome};
use crate::space::{Space, Timer};
use retries::Retries;
use unfolding::Unfolding;

const MOST_REFINEMENTS: u32 = 7;

/// The general timer of each state; `None` if no state has one.
pub(super) fn general_timers(space: &Space) -> Option<Vec<Option<Timer>>> {
    let timers: Vec<_> = (0..space.states.count()).map(|state| space.general_timer(state)).collect();
    timers.iter().any(Option::is_some).then_some(timers)
}

pub fn solve(job: &Job) -> Outcome<Answer> {
    job.require_continuous_time()?;
    if let Question::Transient(..) = job.question {
        return Err(Failure::not_applicable(
            "it gives steady states and mean times; transients of the same nets are for supplementary",
        ));
    }
    let graph = job.cache.graph(job)?;
    let Some(timers) = general_timers(&graph.space) else { return markov::solve(job) };
    let retries = Retries::find(job, &graph, &timers)?;
    let mut coarser: Option<Answer> = None;
    let mut best: Option<Answer> = None;
    for refinement in 0..=MOST_REFINEMENTS {
        let unfolding = match (Unfolding::new(job, &graph, &timers, &retries, refinement), best.take()) {
            (Err(failure), Some(best)) if failure.simulation_may_help() => return Ok(retries.finish(job, best)),
            (unfolding, _) => unfolding?,
        };
        let equivalent = Equivalent {
            space: &graph.space,
            chain: &unfolding.chain,
            start: &unfolding.start,
            state_of: Some(&unfolding.state_of),
            label_of: Some(&unfolding.label_of),
            reorder_first: unfolding.chain.states() < 2_000_000,
        };
        let mut answer = equivalent.solve(job, 0.25)?;
        let plain = Answer { rows: answer.rows.clone(), ..Answer::default() };
        // The weights of the counts are good to this share of themselves.
        let quadrature = |estimate: Estimate| {
            if estimate.error() > 0.0 { estimate.widened(2e-12 * estimate.value.abs()) } else { estimate }
        };
        answer.rows[0].iter_mut().for_each(|estimate| *estimate = quadrature(*estimate));
        if unfolding.is_exact {
            return Ok(retries.finish(job, answer));
        }
        if let Some(coarser) = coarser.replace(plain) {
            for (estimate, before) in answer.rows[0].iter_mut().zip(&coarser.rows[0]) {
                *estimate = estimate.widened(if estimate.value == before.value {
                    0.0
                } else {
                    2.0 * (estimate.value - before.value).abs()
                });
            }
            if job.shortfall(&answer.rows) <= 1.0 {
                return Ok(retries.finish(job, answer));
            }
            best = Some(answer);
        }
    }
    Ok(retries.finish(job, best.unwrap_or_default()))
}
