//! Finds the loops that only a general timer can end, and whether their mean time is infinite.
//!
//! Cutting the tail of the delay would hide that, so it is decided from the tail itself: under the identical policy an
//! attempt at delay `y` succeeds with a chance like `exp(-decay * y)`, and the mean is finite only if the tail of the
//! delay falls faster.

use crate::engines::cache::Graph;
use crate::engines::{Answer, Job, Question};
use crate::expr::Estimate;
use crate::model::{Failure, Memory, Outcome};
use crate::numeric::components::Components;
use crate::numeric::edges::Edges;
use crate::numeric::quadrature::tilted_tail;
use crate::rules::TransitionIx;
use crate::space::{Cause, Fate, LawIx, Timer};
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Retries {
    /// The states of the loops where the process spends all its time in the long run.
    pub endless: Vec<bool>,
    /// For each law, the fastest decay among its loops of finite mean.
    pub growth: BTreeMap<LawIx, f64>,
    /// The transitions with a loop of infinite mean that matters to the question.
    culprits: Vec<TransitionIx>,
}

impl Retries {
    pub fn find(job: &Job, graph: &Graph, timers: &[Option<Timer>]) -> Outcome<Self> {
        let (space, rules) = (&graph.space, job.rules);
        let mut retries = Self { endless: vec![false; timers.len()], ..Self::default() };
        let repeats = |timer: &Timer| rules.transitions[timer.transition].may_use(Memory::Identical);
        let laws: BTreeMap<LawIx, Timer> = timers.iter().flatten().map(|timer| (timer.law, *timer)).collect();
        let is_suspect = |timer: &Timer| {
            !space.law(timer.law).is_bounded() && (repeats(timer) || space.law(timer.law).mean().is_infinite())
        };
        if !laws.values().any(is_suspect) {
            return Ok(retries);
        }
        let moves = graph.outgoing.filtered(|_, _, label| !matches!(space.labels[label].cause, Cause::Timer(_)));
        let holding = moves.filtered(|_, _, label| space.labels[label].fate != Fate::Dropped);
        let whole = Components::of_graph(&graph.outgoing);
        let recurrent = whole.closed(graph.outgoing.all().map(|(from, to, _)| (from, to)));
        let mut trapped: BTreeMap<u32, TransitionIx> = BTreeMap::new();
        for class in Components::of_graph(&holding).closed_classes(holding.all().map(|(from, to, _)| (from, to))) {
            let is_closed = class.iter().all(|&state| holding.ends(state).len() == moves.ends(state).len());
            let Some(timer) = class
                .iter()
                .filter_map(|&state| timers[state])
                .find(|timer| !timer.paused && is_closed && is_suspect(timer))
            else {
                continue;
            };
            let (law, rule) = (space.law(timer.law), &rules.transitions[timer.transition]);
            if repeats(&timer) && rule.may_use(Memory::Age) {
                let message = format!("{} mixes age and identical memory with an unbounded delay", rule.name);
                return Err(Failure::not_applicable(message).blaming([rule.id]));
            }
            let decay = if repeats(&timer) { slowest_decay(job, graph, &class, timers)? } else { 0.0 };
            if law.mean().is_finite() && tilted_tail(law, decay, law.typical()).is_finite() {
                let growth = retries.growth.entry(timer.law).or_default();
                *growth = growth.max(decay);
            } else if let Question::Passage = job.question {
                retries.culprits.push(timer.transition);
            } else if recurrent[whole.of[class[0]] as usize] {
                if let Some(rival) = trapped.insert(whole.of[class[0]], timer.transition) {
                    let both = if rival == timer.transition { vec![rival] } else { vec![rival, timer.transition] };
                    let message = format!(
                        "two periods of infinite mean, of {}, take turns, so the long-run average may not exist; ask for a transient",
                        rules.names(&both)
                    );
                    return Err(rules.locate(Failure::invalid(message), &both, &space.marking(class[0])));
                }
                class.iter().for_each(|&state| retries.endless[state] = true);
                retries.culprits.push(timer.transition);
            }
        }
        retries.culprits.dedup();
        Ok(retries)
    }

    pub fn finish(&self, job: &Job, mut answer: Answer) -> Answer {
        if self.culprits.is_empty() {
            return answer;
        }
        let mut notice = format!("the time until {} fires has an infinite mean", job.rules.names(&self.culprits));
        if let Question::Passage = job.question {
            answer.rows[0][1] = Estimate::exact(f64::INFINITY);
        } else {
            notice += ", so in the long run the net is always waiting for it";
        }
        answer.notices.push(notice);
        answer
    }
}

/// The rate at which the chance of running undisturbed falls, from the most sheltered part of a loop.
fn slowest_decay(job: &Job, graph: &Graph, class: &[usize], timers: &[Option<Timer>]) -> Outcome<f64> {
    const MOST_ITERATIONS: usize = 1_000_000;
    let running: Vec<usize> =
        class.iter().copied().filter(|&state| timers[state].is_some_and(|timer| !timer.paused)).collect();
    let rates = &graph.chain.rates;
    let (mut kept, mut exits) = (Edges::default(), Vec::new());
    for &state in &running {
        let keeps = graph.outgoing.row(state).filter(|&(_, label)| graph.space.labels[label].fate == Fate::Kept);
        keeps.for_each(|(to, label)| running.binary_search(&to).into_iter().for_each(|to| kept.push(to, label)));
        kept.end_row();
        exits.push(graph.outgoing.row(state).map(|(_, label)| rates[label]).sum::<f64>());
    }
    let components = Components::of_graph(&kept);
    let mut vector = vec![1.0; running.len()];
    let mut slowest = f64::INFINITY;
    for members in components.members() {
        let uniform = 2.0 * crate::numeric::largest(members.iter().map(|&state| exits[state]));
        // The decay lies between the least and the greatest of the states' own, for any positive vector.
        let (mut least, mut most) = (0.0, 0.0);
        for _ in 0..MOST_ITERATIONS {
            job.monitor.check()?;
            let own_decay = |state: usize| {
                let inside = kept.row(state).filter(|&(to, _)| components.of[to] == components.of[state]);
                exits[state] - inside.map(|(to, label)| rates[label] * vector[to] / vector[state]).sum::<f64>()
            };
            let decays: Vec<f64> = members.iter().map(|&state| own_decay(state)).collect();
            (least, most) =
                (decays.iter().copied().fold(f64::INFINITY, f64::min), crate::numeric::largest(decays.iter().copied()));
            if most - least <= 1e-12 * uniform {
                break;
            }
            members
                .iter()
                .zip(decays)
                .for_each(|(&state, decay)| vector[state] *= (uniform - decay) / (uniform - least));
        }
        slowest = slowest.min(if most <= 1e-12 * uniform { 0.0 } else { (least + most) / 2.0 });
    }
    Ok(slowest)
}
