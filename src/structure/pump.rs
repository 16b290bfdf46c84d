//! Proves a net unbounded by a firing sequence that adds tokens and can be repeated for ever.

use super::Sequence;
use crate::expr::{Estimate, Formula};
use crate::monitor::Monitor;
use crate::rules::{PlaceIx, Rules, Timing, TransitionIx, TransitionRule};
use std::collections::HashSet;
use std::rc::Rc;

pub struct Pump {
    pub lead_in: Sequence,
    pub cycle: Sequence,
    pub growing: Vec<PlaceIx>,
}

/// A transition, after the node that it fired in.
type Firing = (usize, TransitionIx);

/// The markings found so far, each with the firing that first led to it.
pub(super) struct Tree(Vec<(Rc<[u32]>, Option<Firing>)>);

impl Tree {
    pub fn marking(&self, node: usize) -> &[u32] {
        &self.0[node].0
    }

    /// The firings that led to a node, last first.
    fn history(&self, node: usize) -> impl Iterator<Item = Firing> + Clone + '_ {
        std::iter::successors(self.0[node].1, |&(parent, _)| self.0[parent].1)
    }

    pub fn sequence(&self, ancestor: usize, node: usize) -> Sequence {
        let mut sequence: Sequence =
            self.history(node).take_while(|&(from, _)| from >= ancestor).map(|(_, transition)| transition).collect();
        sequence.reverse();
        sequence
    }
}

/// Breadth first through at most `most` markings, until `test` finds something.
pub(super) fn search<T>(
    rules: &Rules,
    most: usize,
    monitor: &Monitor,
    test: impl Fn(&Tree, usize) -> Option<T>,
) -> Option<T> {
    const MOST_TOKEN_COUNTS: usize = 50_000_000;
    let mut tree = Tree(vec![(rules.initial.as_slice().into(), None)]);
    let mut seen: HashSet<Rc<[u32]>> = HashSet::from([tree.0[0].0.clone()]);
    let mut firable = Vec::new();
    for node in 0..most {
        let marking = tree
            .0
            .get(node)
            .filter(|_| monitor.check().is_ok() && tree.0.len() * rules.places.len() < MOST_TOKEN_COUNTS)?
            .0
            .clone();
        if let Some(found) = test(&tree, node) {
            return Some(found);
        }
        rules.firable(&marking, &mut firable).ok()?;
        for &transition in &firable {
            let mut next = marking.to_vec();
            rules.fire(transition, &mut next).ok()?;
            let next: Rc<[u32]> = next.into();
            if seen.insert(next.clone()) {
                tree.0.push((next, Some((node, transition))));
            }
        }
    }
    None
}

impl Pump {
    pub fn find(rules: &Rules, most_markings: usize, monitor: &Monitor) -> Option<Self> {
        const LONGEST: usize = 200;
        search(rules, most_markings, monitor, |tree, node| {
            let end = tree.marking(node);
            let mut covered = tree
                .history(node)
                .take(LONGEST)
                .filter(|&(start, _)| tree.marking(start).iter().zip(end).all(|(before, after)| before <= after));
            covered.find_map(|(start, _)| {
                let growing: Vec<PlaceIx> =
                    rules.all_places().filter(|&place| tree.marking(start)[place] < end[place]).collect();
                let mut steps = tree.history(node).take_while(|&(from, _)| from >= start);
                let repeats = steps.all(|(from, transition)| {
                    Ray { rules, marking: tree.marking(from), growing: &growing }.lets_fire(transition)
                });
                repeats.then(|| Self { lead_in: tree.sequence(0, start), cycle: tree.sequence(start, node), growing })
            })
        })
    }
}

/// A marking, with any number of further tokens in the growing places.
struct Ray<'a> {
    rules: &'a Rules,
    marking: &'a [u32],
    growing: &'a [PlaceIx],
}

impl Ray<'_> {
    fn range(&self, formula: &Formula) -> Estimate {
        let tokens = |place: PlaceIx| Estimate {
            upper: if self.growing.contains(&place) { 1e100 } else { self.marking[place].into() },
            ..Estimate::exact(self.marking[place].into())
        };
        if formula.constant().is_some() {
            formula.estimate(&[])
        } else {
            formula.estimate(&self.rules.all_places().map(tokens).collect::<Vec<_>>())
        }
    }

    fn stays_disabled(&self, rule: &TransitionRule) -> bool {
        rule.needs.iter().any(|&(place, least)| self.marking[place] < least && !self.growing.contains(&place))
            || rule.bars.iter().any(|&(place, bar)| self.marking[place] >= bar)
            || rule.guard.as_ref().is_some_and(|guard| self.range(guard) == Estimate::exact(0.0))
    }

    /// Whether a transition that can fire in the marking surely can all along the ray, with the same effect.
    fn lets_fire(&self, transition: TransitionIx) -> bool {
        let (all, rule) = (&self.rules.transitions, &self.rules.transitions[transition]);
        let is_fixed = |formula: &Formula| self.range(formula).error() == 0.0;
        let rate = match &rule.timing {
            Timing::Exponential(rate) | Timing::Timer(crate::model::Delay::Exponential { rate }, _) => Some(rate),
            Timing::Immediate => Some(&rule.weight),
            Timing::Timer(..) => None,
        };
        let cannot_overtake = |other: TransitionIx| {
            let (own, others) = (self.range(&rule.priority), self.range(&all[other].priority));
            let ties_at_most = others.upper <= own.lower && !all[other].fires_before.contains(&transition);
            other == transition || self.stays_disabled(&all[other]) || (rule.is_immediate() && ties_at_most)
        };
        rule.bars.iter().all(|(place, _)| !self.growing.contains(place))
            && rule.variable_arcs.iter().all(|arcs| {
                let is_unbarred = !self.growing.contains(&arcs.place)
                    || (arcs.inhibitors.is_empty() && self.rules.places[arcs.place].capacity.is_none());
                is_unbarred && arcs.inhibitors.iter().chain([&arcs.take, &arcs.give]).all(is_fixed)
            })
            && rule.guard.iter().chain(&rule.servers).chain(rate).all(|formula| self.range(formula).lower > 0.0)
            && rule.disabled_by.iter().all(|&other| self.stays_disabled(&all[other]))
            && self.rules.immediates.iter().copied().all(cannot_overtake)
    }
}
