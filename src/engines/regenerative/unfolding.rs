//! Builds the chain whose states are a state of the net, a track and a count of steps.

use super::levels::{Levels, Track};
use super::retries::Retries;
use crate::engines::Job;
use crate::engines::cache::Graph;
use crate::model::{Failure, Memory, Outcome};
use crate::monitor::grouped;
use crate::numeric::chain::Chain;
use crate::numeric::edges::Edges;
use crate::space::{Cause, Fate, LawIx, Timer};
use hashbrown::HashMap;
use std::collections::BTreeMap;

pub struct Unfolding {
    pub chain: Chain,
    pub start: Vec<(usize, f64)>,
    pub state_of: Vec<u32>,
    pub label_of: Vec<Option<u32>>,
    pub is_exact: bool,
}

/// In this order, one sweep carries probability through a whole delay.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Node {
    count: u32,
    track: u32,
    state: u32,
}

/// The uniformization rate and the tracks of one law.
struct Counting {
    rate: f64,
    tracks: Vec<Track>,
}

struct Unfolder<'a> {
    graph: &'a Graph,
    timers: &'a [Option<Timer>],
    endless: &'a [bool],
    countings: BTreeMap<LawIx, Counting>,
}

const BYTES_A_NODE: usize = 250;
const BYTES_AN_EDGE: usize = 40;
/// Nodes in order, and the number of each.
type Numbering = (Vec<Node>, HashMap<Node, u32>);

const MOST_NODES: usize = 30_000_000;

impl Unfolding {
    pub fn new(
        job: &Job,
        graph: &Graph,
        timers: &[Option<Timer>],
        retries: &Retries,
        refinement: u32,
    ) -> Outcome<Self> {
        // For each law: its timer, the fastest exit while it runs, and whether it has an endless loop.
        let mut uses: BTreeMap<LawIx, (Timer, f64, bool)> = BTreeMap::new();
        for (state, timer) in timers.iter().enumerate().filter_map(|(state, timer)| Some((state, (*timer)?))) {
            let (_, fastest, endless) = uses.entry(timer.law).or_insert((timer, 0.0, false));
            *fastest = fastest.max(if timer.paused { 0.0 } else { total_rate(graph, state) });
            *endless |= retries.endless[state];
        }
        let (mut countings, mut is_exact) = (BTreeMap::new(), true);
        let mut costliest = (0.0, None);
        for (index, (timer, fastest, endless)) in uses {
            let (law, rule) = (graph.space.law(index), &job.rules.transitions[timer.transition]);
            let rate = fastest.max(0.25 / law.typical());
            let levels = if rule.may_use(Memory::Identical) {
                Levels::repeated(law, rate, refinement, retries.growth.get(&index).copied().unwrap_or(0.0), endless)
            } else {
                Levels::once(law, rate, refinement)
            };
            let steps = if levels.is_some() { rate * law.typical() } else { f64::INFINITY };
            if steps > costliest.0 {
                let reason = format!(
                    "the delay of {} spans too many events of the fastest rate beside it, {rate:.3e}",
                    rule.name
                );
                costliest = (steps, Some(Failure::not_applicable(reason).blaming([rule.id])));
            }
            let Some(levels) = levels else { break };
            is_exact &= levels.is_exact;
            countings.insert(index, Counting { rate, tracks: levels.tracks });
        }
        let unfolder = Unfolder { graph, timers, endless: &retries.endless, countings };
        let numbered = if costliest.0.is_finite() { unfolder.reachable(job)? } else { None };
        match numbered {
            Some((nodes, numbers)) => unfolder.build(job, &nodes, &numbers, is_exact),
            None => Err(costliest.1.unwrap_or_else(|| Failure::too_large("the unfolded chain does not fit in memory"))),
        }
    }
}

/// Loops count too: they may renew the timer.
fn total_rate(graph: &Graph, state: usize) -> f64 {
    graph.outgoing.row(state).map(|(_, label)| graph.chain.rates[label]).sum()
}

impl Unfolder<'_> {
    /// The nodes that a state is entered in when its timer, if any, is new.
    fn enter(&self, state: usize, mut reach: impl FnMut(Node, f64)) {
        let node = Node { count: 0, track: 0, state: state as u32 };
        match self.timers[state] {
            Some(timer) => (0..)
                .zip(&self.countings[&timer.law].tracks)
                .for_each(|(track, it)| reach(Node { track, ..node }, it.probability)),
            None => reach(node, 1.0),
        }
    }

    /// Calls `reach` with the target, rate and label in the space of each edge out of a node.
    fn edges(&self, node: Node, mut reach: impl FnMut(Node, f64, Option<u32>)) {
        let state = node.state as usize;
        let (mut count, mut firing_rate) = (node.count, 0.0);
        if let Some(timer) = self.timers[state].filter(|timer| !timer.paused) {
            let counting = &self.countings[&timer.law];
            let track = &counting.tracks[node.track as usize];
            let is_last = count as usize == track.firing_rates.len() - 1;
            firing_rate =
                if is_last && track.is_far && self.endless[state] { 0.0 } else { track.firing_rates[count as usize] };
            count += u32::from(!is_last);
            let idle = counting.rate - total_rate(self.graph, state);
            if !is_last && idle > 1e-15 * counting.rate {
                reach(Node { count, ..node }, idle, None);
            }
        }
        for (to, index) in self.graph.outgoing.row(state) {
            let label = &self.graph.space.labels[index];
            let rate = if let Cause::Timer(_) = label.cause {
                firing_rate * label.factor
            } else {
                self.graph.chain.rates[index]
            };
            let mut reach = |target: Node, share: f64| {
                if rate * share > 1e-300 {
                    reach(target, rate * share, Some(index as u32));
                }
            };
            match label.fate {
                Fate::Kept => reach(Node { count, state: to as u32, ..node }, 1.0),
                Fate::Rewound => reach(Node { count: 0, state: to as u32, ..node }, 1.0),
                Fate::Dropped => self.enter(to, reach),
            }
        }
    }

    /// `None` if they do not fit.
    fn reachable(&self, job: &Job) -> Outcome<Option<Numbering>> {
        let (mut nodes, mut numbers, mut edges) = (Vec::new(), HashMap::new(), 0);
        let mut add =
            |nodes: &mut Vec<Node>, node: Node| nodes.extend(numbers.insert(node, 0).is_none().then_some(node));
        self.graph.space.initial.iter().for_each(|&(state, _)| self.enter(state, |node, _| add(&mut nodes, node)));
        let mut done = 0;
        while let Some(&node) = nodes.get(done) {
            self.edges(node, |target, _, _| {
                edges += 1;
                add(&mut nodes, target);
            });
            done += 1;
            if done % 8192 == 0 {
                job.monitor.report(format!("Unfolding the timers: {} states", grouped(done)), None)?;
                if nodes.len() > MOST_NODES || nodes.len() * BYTES_A_NODE + edges * BYTES_AN_EDGE > job.limits.bytes {
                    return Ok(None);
                }
            }
        }
        nodes.sort_unstable();
        numbers.extend(nodes.iter().copied().zip(0..));
        Ok(Some((nodes, numbers)))
    }

    fn build(&self, job: &Job, nodes: &[Node], numbers: &HashMap<Node, u32>, is_exact: bool) -> Outcome<Unfolding> {
        let (mut edges, mut rates, mut label_of) = (Edges::default(), Vec::new(), Vec::new());
        let mut labels: HashMap<(Option<u32>, u64), usize> = HashMap::new();
        for &node in nodes {
            job.monitor.check()?;
            self.edges(node, |target, rate, original| {
                let label = labels.entry((original, rate.to_bits())).or_insert_with(|| {
                    rates.push(rate);
                    label_of.push(original);
                    rates.len() - 1
                });
                edges.push(numbers[&target] as usize, *label);
            });
            edges.end_row();
        }
        let mut start = Vec::new();
        for &(state, probability) in &self.graph.space.initial {
            self.enter(state, |node, share| start.push((numbers[&node] as usize, probability * share)));
        }
        Ok(Unfolding {
            chain: Chain::new(&edges, rates),
            start,
            state_of: nodes.iter().map(|node| node.state).collect(),
            label_of,
            is_exact,
        })
    }
}
