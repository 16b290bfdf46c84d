//! Spots an unbounded net long before it fills the memory.

use super::explore::{Dynamics, Sink};
use super::packing::{Layout, States};
use crate::model::{Failure, FailureKind, Outcome, list};
use crate::numeric::edges::Edges;
use crate::rules::{PlaceIx, Rules};

const RECENT_STATES: usize = 2048;
const LONGEST_PUMP: usize = 4000;
const PUMPS_TRIED: usize = 6;
/// A pump that still works with this many tokens makes the net unbounded for every purpose here.
const FAR: u64 = 1 << 30;

/// Looks for a stretch of a path that only adds tokens, and replays it with ever more of them.
pub(super) fn refuse_if_unbounded(
    dynamics: &mut impl Dynamics,
    rules: &Rules,
    states: &States,
    edges: &Edges,
) -> Outcome<()> {
    let places = rules.places.len();
    let fullest = |state: usize| states.get(state)[..places].iter().copied().max().unwrap_or(0);
    let Some((tokens, last)) =
        (states.count().saturating_sub(RECENT_STATES)..states.count()).map(|state| (fullest(state), state)).max()
    else {
        return Ok(());
    };
    if tokens < 4 || rules.initial.contains(&tokens) {
        return Ok(());
    }
    let parents = edges.parents(states.count());
    let ancestors = std::iter::successors(Some(last), |&state| parents[state].map(|parent| parent as usize));
    let mut path: Vec<Vec<u32>> = ancestors.take(2 * LONGEST_PUMP).map(|state| states.get(state)).collect();
    path.reverse();
    let mut sink = Sink::new(Layout::for_values(&vec![u32::MAX; states.layout.fields()]));
    for end in [path.len() - 1, path.len() * 3 / 4, path.len() / 2] {
        let covered = |&start: &usize| {
            path[start][places..] == path[end][places..] && path[start].iter().zip(&path[end]).all(|(a, b)| a <= b)
        };
        for start in (0..end).rev().filter(covered).take(PUMPS_TRIED) {
            let growing: Vec<PlaceIx> =
                rules.all_places().filter(|&place| path[start][place] < path[end][place]).collect();
            if growing.iter().all(|&place| is_past_thresholds(rules, place, path[start][place]))
                && pumps(dynamics, &mut sink, &path[start..=end])
            {
                let names = list(growing.iter().map(|&place| &rules.places[place].name));
                let message = format!(
                    "the net is unbounded: the tokens in {names} can grow without limit; add a capacity or an inhibitor arc"
                );
                return Err(Failure::new(FailureKind::Unbounded, message)
                    .blaming(growing.iter().map(|&place| rules.places[place].id)));
            }
        }
    }
    Ok(())
}

/// A test such as `#Queue != 5000` could slip between the counts that are replayed, so wait until it is behind.
fn is_past_thresholds(rules: &Rules, place: PlaceIx, tokens: u32) -> bool {
    let formulas = rules.transitions.iter().flat_map(|rule| rule.formulas());
    formulas
        .filter(|formula| formula.variables().contains(&place.index()))
        .all(|formula| formula.largest_constant() < f64::from(tokens))
}

fn pumps(dynamics: &mut impl Dynamics, sink: &mut Sink, path: &[Vec<u32>]) -> bool {
    let gain: Vec<u64> =
        path[0].iter().zip(&path[path.len() - 1]).map(|(before, after)| u64::from(after - before)).collect();
    let most = gain.iter().copied().max().unwrap_or(1);
    let rounds = std::iter::successors(Some(1), |rounds| Some(rounds + 1 + rounds / 4))
        .take_while(|rounds| (rounds - 1) * most < FAR);
    rounds.into_iter().all(|rounds: u64| {
        let raised = |state: &[u32]| -> Vec<u32> {
            state
                .iter()
                .zip(&gain)
                .map(|(&value, gain)| (u64::from(value) + rounds * gain).min(u32::MAX.into()) as u32)
                .collect()
        };
        path.windows(2).all(|step| sink.leads_to(dynamics, &raised(&step[0]), &raised(&step[1])))
    })
}
