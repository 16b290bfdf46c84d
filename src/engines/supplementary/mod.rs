//! `supplementary`: transients when one general timer holds memory at a time.
//!
//! The time left on the timer is a supplementary variable, kept on a lattice by a second-order scheme. The step is
//! halved and the results are extrapolated, which also gives the error.

mod block;
mod marching;

use super::regenerative::general_timers;
use super::rewards::Rewards;
use super::sampling::{Ends, Sampler, Spacing};
use super::{Answer, Job, Question, Row, markov};
use crate::expr::{Estimate, rounded_text};
use crate::model::{Failure, Outcome};
use crate::numeric::extrapolation::limit;
use block::Block;
use marching::Marching;

const STENCIL: usize = 5;
const LEAST_LEVELS: usize = 3;
const MOST_LEVELS: usize = 16;
const MOST_OPERATIONS: f64 = 1e11;

pub fn solve(job: &Job) -> Outcome<Answer> {
    let mut levels = Refinement::default();
    refine(job, &mut levels, |rows, count| count >= LEAST_LEVELS && job.shortfall(rows) <= 1.0)
}

/// The rows at each step tried, before extrapolation.
#[derive(Default)]
pub struct Refinement {
    pub steps: Vec<f64>,
    pub rows: Vec<Vec<Row>>,
}

/// Halves the step until `is_enough` says so of the extrapolated rows and the number of steps tried.
pub fn refine(job: &Job, levels: &mut Refinement, is_enough: impl Fn(&[Row], usize) -> bool) -> Outcome<Answer> {
    job.require_continuous_time()?;
    let Question::Transient(times, _) = job.question else {
        return Err(Failure::not_applicable(
            "it gives transients; the steady state of the same nets is for regenerative",
        ));
    };
    let graph = job.cache.graph(job)?;
    let Some(timers) = general_timers(&graph.space) else { return markov::solve(job) };
    let rewards = Rewards::new(job, &graph.space, graph.chain.departures())?;
    let blocks = Block::all(job, &graph, &timers);
    // The lattice smears the bend where a paused fixed delay first can end, so the point there is of first order only.
    let smears =
        |block: &Block| block.law.has_atoms() && block.members.iter().any(|it| !it.is_running && !it.is_rewound);
    let (ends, least_steps) =
        if blocks.iter().any(smears) { (Ends::Neither, STENCIL + 1) } else { (Ends::Both, STENCIL - 1) };
    let spacing = Spacing::of(&blocks.iter().map(|block| &*block.law).collect::<Vec<_>>(), least_steps);
    let (mut rows, mut obstacle) = (Vec::new(), None);
    for level in 0..MOST_LEVELS {
        let step = spacing.step / f64::from(1 << level);
        let piece = spacing.piece.map(|steps| steps << level);
        let mut sampler = Sampler::new(times, step, piece, STENCIL, ends);
        let Some(marching) =
            Marching::plan(job, &graph, &blocks, &rewards, step, sampler.last_point(), MOST_OPERATIONS)
        else {
            obstacle = Some(format!("a step of {} would take too much time or memory", rounded_text(step, 3)));
            break;
        };
        let history = marching.run(&mut sampler)?;
        let row = |(index, &time): (usize, &f64)| {
            let (mut values, doubts) = sampler.interpolated(index, job.accumulates());
            history.add_jumps(time, &mut values);
            // Where no piece is known to be smooth, the curve may bend between two points.
            let weight = if piece.is_some() || spacing.missed.is_empty() { 1.0 } else { 3.0 };
            let row = rewards.row(job, index, &values, history.error).into_iter().zip(doubts).enumerate();
            row.map(|(column, (estimate, doubt))| estimate.widened(weight * doubt + history.unresolved(index, column)))
                .collect()
        };
        levels.rows.push(times.iter().enumerate().map(row).collect());
        levels.steps.push(step);
        rows = levels.extrapolated();
        (job.preview)(&|| rows.clone());
        if is_enough(&rows, level + 1) {
            break;
        }
    }
    if levels.steps.len() < LEAST_LEVELS {
        let fastest = graph.chain.fastest_exit();
        let reason = format!(
            "{}, with rates up to {fastest:.3e} and a horizon of {}",
            obstacle.unwrap_or_default(),
            job.horizon()
        );
        return Err(Failure::not_applicable(reason));
    }
    let mut answer = rewards.answer(job, &graph.space, rows);
    answer.size += &format!(", step {}", rounded_text(levels.steps[levels.steps.len() - 1], 3));
    answer.notices.extend(obstacle);
    Ok(answer)
}

impl Refinement {
    fn extrapolated(&self) -> Vec<Row> {
        let cell = |index: usize, column: usize, finest: Estimate| {
            let values: Vec<f64> = self.rows.iter().map(|rows| rows[index][column].value).collect();
            limit(&self.steps, &values, 2).widened(finest.error())
        };
        let finest = self.rows[self.rows.len() - 1].iter().enumerate();
        finest
            .map(|(index, row)| row.iter().enumerate().map(|(column, &finest)| cell(index, column, finest)).collect())
            .collect()
    }
}
