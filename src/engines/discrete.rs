//! `discrete`: nets in discrete time, as a chain over markings and the phases of all timers.

use super::rewards::Rewards;
use super::sampling::{Ends, Sampler};
use super::stationary::Equivalent;
use super::ticking::{Ticking, random_tick_rates};
use super::{Answer, Job, Question, Row};
use crate::model::{Failure, Outcome};
use crate::monitor::grouped;
use crate::numeric::chain::Chain;
use crate::numeric::edges::Edges;
use crate::space::{Cause, Grid, Space};
use std::sync::Arc;

pub fn solve(job: &Job) -> Outcome<Answer> {
    let step = job
        .rules
        .step
        .ok_or_else(|| Failure::not_applicable("the net is in continuous time; give it a step, or use expansion"))?;
    if let Question::Transient(..) = job.question {
        return transient(job, Grid { horizon: job.horizon() + step, ..Grid::discrete(step) });
    }
    refuse_heavy_retries(job)?;
    let (mut answer, has_cut_tail) = long_run(job, Grid::discrete(step))?;
    if has_cut_tail {
        widen_by_change(
            &mut answer.rows[0],
            &long_run(job, Grid { tail: 1e-9, ..Grid::discrete(step) })?.0.rows[0],
            None,
        );
    }
    Ok(answer)
}

/// A grid cuts the tail of a delay, and with it the rare draws whose retries take an infinite mean time.
pub(super) fn refuse_heavy_retries(job: &Job) -> Outcome<()> {
    let heavy = job.rules.transitions.iter().find(|rule| rule.repeats_a_tail(|law| law.tail_rate() == 0.0));
    heavy.filter(|_| job.times().is_empty()).map_or(Ok(()), |rule| {
        let message = format!(
            "{} repeats a heavy-tailed delay identically, so its retries may have an infinite mean, which a grid cannot show; ask for a transient",
            rule.name
        );
        Err(Failure::not_applicable(message).blaming([rule.id]))
    })
}

/// Widens a row by how much cutting the tails elsewhere changed it, or changed `instead`. Retries can make the rarest
/// delays matter most.
pub(super) fn widen_by_change(row: &mut Row, other: &Row, instead: Option<&Row>) {
    for (term, estimate) in row.iter_mut().enumerate() {
        let own = instead.map_or(estimate.value, |instead| instead[term].value);
        *estimate =
            estimate.widened(if own == other[term].value { 0.0 } else { 3.0 * (own - other[term].value).abs() });
    }
}

fn long_run(job: &Job, grid: Grid) -> Outcome<(Answer, bool)> {
    let (space, edges) = Space::explore(job.space_request(Some(grid)))?;
    let space = Arc::new(space);
    let embedded = Embedded::new(&space, &edges, &random_tick_rates(job, &space, grid));
    let equivalent = Equivalent {
        space: &space,
        chain: &embedded.chain,
        start: &embedded.start,
        state_of: Some(&embedded.state_of),
        label_of: Some(&embedded.label_of),
        reorder_first: embedded.state_of.len() < 500_000,
    };
    let mut answer = equivalent.solve(job, 0.5)?;
    let (before, after) = (space.states.count(), embedded.state_of.len());
    answer.size = format!(
        "{} states, {} after embedding ({:.1}% fewer)",
        grouped(before),
        grouped(after),
        100.0 * (1.0 - after as f64 / before as f64)
    );
    Ok((answer, space.has_cut_tail()))
}

/// The chain without the steps in which nothing can branch or fire. A state that is kept lasts for the steps that it
/// swallowed, all of which have its marking.
struct Embedded {
    chain: Chain,
    start: Vec<(usize, f64)>,
    state_of: Vec<u32>,
    label_of: Vec<Option<u32>>,
}

impl Embedded {
    fn new(space: &Space, edges: &Edges, rates: &[f64]) -> Self {
        let sure_next = |state: usize| match edges.ends(state) {
            &[next] if edges.row(state).all(|(_, label)| space.labels[label].cause == Cause::QuietTick) => {
                Some(next as usize)
            }
            _ => None,
        };
        // A state is kept unless its one way in is a sure step.
        let mut ways_in = vec![0u8; edges.nodes()];
        let entries = edges.all().map(|(from, to, _)| (to, if sure_next(from).is_some() { 1 } else { 2 }));
        entries
            .chain(space.initial.iter().map(|&(state, _)| (state, 2)))
            .for_each(|(state, ways)| ways_in[state] = ways_in[state].saturating_add(ways));
        let state_of: Vec<u32> = (0..).zip(&ways_in).filter(|(_, ways)| **ways > 1).map(|(state, _)| state).collect();
        let number = |state: usize| state_of.partition_point(|&kept| (kept as usize) < state);
        let (mut embedded, mut new_rates, mut label_of) = (Edges::default(), Vec::new(), Vec::new());
        let mut labels = hashbrown::HashMap::new();
        for &kept in &state_of {
            let swallowed = std::iter::successors(Some(kept as usize), |&state| {
                sure_next(state).filter(|&next| ways_in[next] == 1)
            });
            let (steps, last) = (1u32..).zip(swallowed).last().unwrap_or_default();
            for (to, label) in edges.row(last) {
                let new_label = labels.entry((label, steps)).or_insert_with(|| {
                    new_rates.push(rates[label] / f64::from(steps));
                    label_of.push(Some(label as u32));
                    label_of.len() - 1
                });
                embedded.push(number(to), *new_label);
            }
            embedded.end_row();
        }
        let start = space.initial.iter().map(|&(state, probability)| (number(state), probability)).collect();
        Self { chain: Chain::new(&embedded, new_rates), start, state_of, label_of }
    }
}

fn transient(job: &Job, grid: Grid) -> Outcome<Answer> {
    let (space, edges) = Space::explore(job.space_request(Some(grid)))?;
    let space = Arc::new(space);
    let rewards = Rewards::new(job, &space, edges.all().map(|(from, _, label)| (from, label)))?;
    let mut sampler = Sampler::new(job.times(), grid.step, Some(1), 1, Ends::First);
    let rows = |sampler: &Sampler, count: usize, error: f64| -> Vec<Row> {
        let row = |index: usize| {
            let (position, step, point) = sampler.first(index);
            let (instant, second) = point.values.split_at(rewards.columns());
            let value = |column: usize| match point.pulses.get(column) {
                Some(pulses) => second[column] + pulses + (position - step as f64) * grid.step * instant[column],
                None => instant[column] + second[column] / grid.step,
            };
            rewards.row(job, index, &(0..rewards.columns()).map(value).collect::<Vec<_>>(), error / grid.step.min(1.0))
        };
        (0..count).map(row).collect()
    };
    let accuracy = rewards.accuracy(job) * grid.step.min(1.0);
    let mut error =
        Ticking::new(job, &space, &edges, &rewards, grid)
            .run(&mut sampler, accuracy, &mut |sampler, count| (job.preview)(&|| rows(sampler, count, 0.0)))?;
    if space.has_cut_tail() {
        error += grid.tail * sampler.last_point() as f64;
    }
    Ok(rewards.answer(job, &space, rows(&sampler, job.times().len(), error)))
}
