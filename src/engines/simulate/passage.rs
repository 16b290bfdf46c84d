//! The chance of ever reaching a target and the mean time to it, from runs that go on until they know.

use super::ledger::Runner;
use super::{LEAST_RUNS, Runs, row};
use crate::engines::{Answer, Job};
use crate::expr::Estimate;
use crate::model::{Failure, Outcome};
use crate::monitor::grouped;
use crate::numeric::statistics::Tally;
use std::sync::atomic::{AtomicU64, Ordering};

const FIRST_PATIENCE: u64 = 2000;
const MOST_PATIENCE: u64 = 20_000_000;
/// A run is given up after this many times the firings of the longest one that arrived.
const MARGIN: u64 = 20;

pub fn solve(job: &Job) -> Outcome<Answer> {
    let (mut runs, mut more, mut patience) = (Runs::default(), LEAST_RUNS, FIRST_PATIENCE);
    let longest = AtomicU64::new(0);
    loop {
        let observe = |runner: &mut Runner, _, tallies: &mut [Tally]| {
            runner.advance(f64::INFINITY, patience)?;
            tallies[0].add(f64::from(runner.has_stopped));
            tallies[2].add(f64::from(!runner.has_stopped && !runner.run.is_dead()));
            if runner.has_stopped {
                tallies[1].add(runner.run.time);
                longest.fetch_max(runner.run.firings, Ordering::Relaxed);
            }
            Ok(())
        };
        runs.extend(job, more, 3, observe)?;
        let (reached, given_up) = (runs.tallies[0].mean, runs.tallies[2].mean);
        if given_up > 0.0 && (reached == 0.0 || MARGIN * longest.load(Ordering::Relaxed) > patience) {
            if patience * if reached == 0.0 { 10 } else { 1 } >= MOST_PATIENCE {
                return Err(Failure::too_large(format!(
                    "runs of {} firings do not reach the target: it is too rare to simulate, or out of reach",
                    grouped(patience as usize)
                )));
            }
            (patience, more) = (10 * patience, LEAST_RUNS);
            runs.start_again();
            continue;
        }
        let mut estimates = row(&runs.tallies[..2], 1.0);
        estimates[0] = estimates[0].within(0.0, 1.0);
        if reached < 1.0 {
            estimates[1] = Estimate::exact(f64::INFINITY);
        }
        let rows = vec![estimates];
        (job.preview)(&|| rows.clone());
        match runs.more(job, job.shortfall(&rows), 1)? {
            Some(needed) => more = needed,
            None => {
                let notice = format!(
                    "runs that had not arrived after {} firings, {MARGIN} times the longest that did, count as never arriving",
                    grouped(patience as usize)
                );
                return Ok(runs.answer(rows, (given_up > 0.0).then_some(notice).into_iter().collect()));
            }
        }
    }
}
