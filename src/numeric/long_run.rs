//! Where any finite chain ends up: its closed classes, the chance of each, and the time until then.

use super::chain::{Chain, Start};
use super::components::Components;
use super::edges::Edges;
use super::iteration::stationary;
pub use super::iteration::{Demand, Distribution};
use crate::expr::Estimate;
use crate::monitor::{Halt, Monitor};
use std::sync::Arc;

pub struct Fate {
    /// The states of each closed class.
    pub classes: Vec<Vec<usize>>,
    pub chances: Vec<f64>,
    /// The mean time until a closed class is entered.
    pub time: f64,
    /// The part of that time spent in each state.
    pub sojourns: Vec<f64>,
    /// Of the time, and of the chances in sum.
    pub relative_error: f64,
}

const OUTSIDE: u32 = u32::MAX;

/// The long-run time average. Every state must be reachable from `start`.
pub fn long_run(chain: &Chain, start: &Start, demand: Demand, monitor: &Monitor) -> Result<Distribution, Halt> {
    if start.len() == 1 && chain.incoming.reached_from([start[0].0]).iter().all(|&returns| returns) {
        return stationary(chain, demand, monitor);
    }
    let classes = closed_classes(chain);
    if classes[0].len() == chain.states() {
        return stationary(chain, demand, monitor);
    }
    let demand = Demand { accuracy: demand.accuracy / 2.0, ..demand };
    let fate = if classes.len() == 1 {
        Fate { classes, chances: vec![1.0], time: 0.0, sojourns: Vec::new(), relative_error: 0.0 }
    } else {
        absorption(chain, start, classes, demand, monitor)?
    };
    let mut whole = Distribution { probabilities: vec![0.0; chain.states()], ..Distribution::default() };
    let mut number = vec![OUTSIDE; chain.states()];
    for (class, &chance) in fate.classes.iter().zip(&fate.chances) {
        if let [only] = class[..] {
            whole.probabilities[only] = chance;
            continue;
        }
        let inside =
            Chain::of_incoming(Arc::new(restricted(chain, class, &mut number)), Arc::default(), chain.rates.clone());
        let guess: Option<Vec<f64>> =
            demand.guess.map(|guess| class.iter().filter_map(|&state| guess.get(state).copied()).collect());
        let part = stationary(&inside, Demand { guess: guess.as_deref(), ..demand }, monitor)?;
        class.iter().zip(&part.probabilities).for_each(|(&state, share)| whole.probabilities[state] = chance * share);
        whole.absolute_error += chance * part.absolute_error;
        whole.relative_error = whole.relative_error.max(part.relative_error);
        whole.sweeps += part.sweeps;
    }
    whole.absolute_error += fate.relative_error;
    Ok(whole)
}

pub fn closed_classes(chain: &Chain) -> Vec<Vec<usize>> {
    Components::of_graph(&chain.incoming).closed_classes(chain.incoming.all().map(|(to, from, _)| (from, to)))
}

/// The incoming edges among some states, renumbered. `number` is scratch, and is left as it was.
fn restricted(chain: &Chain, states: &[usize], number: &mut [u32]) -> Edges {
    states.iter().enumerate().for_each(|(new, &state)| number[state] = new as u32);
    let mut edges = Edges::default();
    for &state in states {
        let inside = chain.incoming.row(state).filter(|&(from, _)| number[from] != OUTSIDE);
        inside.for_each(|(from, label)| edges.push(number[from] as usize, label));
        edges.end_row();
    }
    states.iter().for_each(|&state| number[state] = OUTSIDE);
    edges
}

/// Solves the part outside the closed classes as a chain that starts again whenever it is absorbed. Unlike the usual
/// linear system, that stays well conditioned when absorption is rare.
pub fn absorption(
    chain: &Chain,
    start: &Start,
    classes: Vec<Vec<usize>>,
    demand: Demand,
    monitor: &Monitor,
) -> Result<Fate, Halt> {
    let mut class_of = vec![OUTSIDE; chain.states()];
    classes
        .iter()
        .enumerate()
        .for_each(|(class, states)| states.iter().for_each(|&state| class_of[state] = class as u32));
    let mut chances = vec![0.0; classes.len()];
    let mut entry = vec![0.0; chain.states()];
    for &(state, probability) in start {
        *chances.get_mut(class_of[state] as usize).unwrap_or(&mut entry[state]) += probability;
    }
    let unabsorbed: f64 = entry.iter().sum();
    if unabsorbed == 0.0 {
        return Ok(Fate { classes, chances, time: 0.0, sojourns: Vec::new(), relative_error: 0.0 });
    }
    let open: Vec<usize> = (0..chain.states()).filter(|&state| class_of[state] == OUTSIDE).collect();
    // State 0 is the restart.
    let mut number = vec![OUTSIDE; chain.states()];
    open.iter().enumerate().for_each(|(new, &state)| number[state] = new as u32 + 1);
    let absorbing = || chain.incoming.all().filter(|&(to, from, _)| number[from] != OUTSIDE && number[to] == OUTSIDE);
    let (mut edges, mut rates) = (Edges::default(), chain.rates.clone());
    let mut leak = vec![0.0; open.len() + 1];
    for (_, from, label) in absorbing() {
        edges.push(number[from] as usize, label);
        leak[number[from] as usize] += rates[label];
    }
    edges.end_row();
    let restart_rate = chain.fastest_exit();
    for &state in &open {
        if entry[state] > 0.0 {
            edges.push(0, rates.len());
            rates.push(restart_rate * entry[state] / unabsorbed);
        }
        chain.incoming.row(state).for_each(|(from, label)| edges.push(number[from] as usize, label));
        edges.end_row();
    }
    let cycle = Chain::of_incoming(Arc::new(edges), Arc::default(), rates);
    let demand = Demand { accuracy: demand.accuracy / 4.0, focus: Some(&leak), guess: None, ..demand };
    let solved = stationary(&cycle, demand, monitor)?;
    let flow: f64 = leak.iter().zip(&solved.probabilities).map(|(rate, probability)| rate * probability).sum();
    if flow < 1e-290 {
        // The time is beyond any number, and the flows no longer tell the classes apart.
        let (share, certain) = ((classes.len() as f64).recip(), classes.len() == 1);
        return Ok(Fate {
            chances: vec![share; classes.len()],
            classes,
            time: f64::INFINITY,
            sojourns: Vec::new(),
            relative_error: if certain { 0.0 } else { 2.0 },
        });
    }
    for (to, from, label) in absorbing() {
        chances[class_of[to] as usize] +=
            unabsorbed * solved.probabilities[number[from] as usize] * chain.rates[label] / flow;
    }
    let mut sojourns = entry;
    open.iter().zip(&solved.probabilities[1..]).for_each(|(&state, share)| sojourns[state] = unabsorbed * share / flow);
    Ok(Fate {
        classes,
        chances,
        time: sojourns.iter().sum(),
        sojourns,
        relative_error: 3.0 * (solved.absolute_error + solved.relative_error),
    })
}

/// The chance of ever entering a target state, and the mean time until then. Target states must have no way out.
pub fn passage(
    chain: &Chain,
    start: &Start,
    is_target: impl Fn(usize) -> bool,
    demand: Demand,
    monitor: &Monitor,
) -> Result<[Estimate; 2], Halt> {
    let classes = closed_classes(chain);
    let hits: Vec<bool> = classes.iter().map(|class| is_target(class[0])).collect();
    if !hits.contains(&true) {
        return Ok([Estimate::exact(0.0), Estimate::exact(f64::INFINITY)]);
    }
    let fate = absorption(chain, start, classes, demand, monitor)?;
    if hits.contains(&false) {
        let chance = fate.chances.iter().zip(&hits).filter(|(_, hit)| **hit).map(|(chance, _)| chance).sum();
        return Ok([Estimate::around(chance, fate.relative_error).within(0.0, 1.0), Estimate::exact(f64::INFINITY)]);
    }
    let beyond_numbers = Estimate { lower: 1e280, ..Estimate::exact(f64::INFINITY) };
    let time = if fate.time.is_finite() {
        Estimate::around(fate.time, fate.time * fate.relative_error)
    } else {
        beyond_numbers
    };
    Ok([Estimate::exact(1.0), time.within(0.0, f64::INFINITY)])
}
