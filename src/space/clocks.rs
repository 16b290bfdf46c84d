//! How each delay is kept in a state: as phases, as steps of a grid, or only as "running".

use super::choices::Choices;
use super::timers::{Known, LawIx, Stage, Timer, Timers};
use crate::model::{Failure, Memory, Outcome};
use crate::monitor::grouped;
use crate::numeric::law::Law;
use crate::numeric::phase_type::PhaseType;
use crate::numeric::quadrature::{cells, neighbours};
use crate::numeric::whole;
use crate::rules::{Rules, TransitionIx};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    /// A discrete net: every delay is on the grid, rounded up.
    Up,
    /// A stand-in for a continuous net: general delays are on the grid, with their means kept.
    KeepingMeans,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub step: f64,
    pub rounding: Rounding,
    /// Where an unbounded delay has only this chance left, its tail becomes geometric.
    pub tail: f64,
    /// No timer runs for longer than this.
    pub horizon: f64,
}

impl Grid {
    /// The grid of a discrete net.
    pub fn discrete(step: f64) -> Self {
        Self { step, rounding: Rounding::Up, tail: 1e-14, horizon: f64::INFINITY }
    }
}

#[derive(Clone, Debug)]
pub enum Clock {
    /// Continuous phases.
    Phases(PhaseType),
    /// Left to the engine.
    General,
    Steps(Hazards),
    DiscretePhases(PhaseType),
    /// An exponential delay in a discrete net, whose chance of ending in a step follows the marking.
    Following,
}

/// The chance of ending at each step, given that the delay has lasted until then.
#[derive(Clone, Debug)]
pub struct Hazards {
    /// Steps that come before the listed ones, and in which it cannot end.
    quiet: u32,
    chances: Vec<f64>,
    /// The steps counted after surviving the last listed one.
    wraps_to: u32,
    /// Whether the tail only stands in for the real one.
    is_cut: bool,
}

#[derive(Clone, Debug)]
struct Entry {
    owner: TransitionIx,
    law: Arc<Law>,
    clock: Arc<Clock>,
    chance_of_zero: f64,
    repeats: bool,
    is_smooth: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Clocks {
    grid: Option<Grid>,
    entries: Vec<Entry>,
    /// The entry of each transition whose law is the same in every marking.
    fixed: Vec<Option<LawIx>>,
    by_text: hashbrown::HashMap<String, LawIx>,
}

const MOST_LISTED_STEPS: f64 = 5e6;
const MOST_STEPS: f64 = 1e9;

impl Clocks {
    pub fn new(rules: &Rules, grid: Option<Grid>) -> Outcome<Self> {
        let mut clocks = Self {
            grid,
            entries: Vec::new(),
            fixed: vec![None; rules.transitions.len()],
            by_text: hashbrown::HashMap::new(),
        };
        for &transition in &rules.timers {
            let rule = &rules.transitions[transition];
            if let Some(law) = rule.law() {
                clocks.fixed[transition] = Some(clocks.add(rules, transition, law.clone())?);
            } else if rule.follows_marking() && !rule.is_general() {
                clocks.fixed[transition] =
                    Some(clocks.add(rules, transition, Arc::new(Law::Exponential { rate: 1.0 }))?);
            }
        }
        Ok(clocks)
    }

    /// Whether all laws are known before exploring.
    pub fn is_complete(&self, rules: &Rules) -> bool {
        rules.timers.iter().all(|&transition| self.fixed[transition].is_some())
    }

    pub fn law_in(&mut self, rules: &Rules, transition: TransitionIx, marking: &[u32]) -> Outcome<LawIx> {
        if let Some(law) = self.fixed[transition] {
            return Ok(law);
        }
        if rules.transitions[transition].follows_marking() && rules.rate(transition, marking)? == 0.0 {
            return Err(changing_rate(rules, transition, marking));
        }
        let law = rules.law_in(transition, marking)?;
        let text = format!("{transition:?}{law:?}");
        if let Some(&known) = self.by_text.get(&text) {
            return Ok(known);
        }
        let added = self.add(rules, transition, law)?;
        self.by_text.insert(text, added);
        Ok(added)
    }

    fn add(&mut self, rules: &Rules, owner: TransitionIx, law: Arc<Law>) -> Outcome<LawIx> {
        let rule = &rules.transitions[owner];
        let repeats = rule.may_use(Memory::Identical);
        let is_discrete = self.grid.is_some_and(|grid| grid.rounding == Rounding::Up);
        let clock = match (self.grid, &*law) {
            _ if !is_discrete && !rule.is_general() => Clock::Phases(law.phase_type().unwrap_or_default()),
            (None, _) => Clock::General,
            _ if rule.follows_marking() && !repeats => Clock::Following,
            (_, Law::DiscretePhases { phases, .. }) if !repeats => Clock::DiscretePhases(phases.clone()),
            (Some(grid), law) => Clock::Steps(Hazards::of(law, grid, repeats).ok_or_else(|| {
                let message = format!(
                    "transition {}: its delay spans too many steps of {} (the limit is {})",
                    rule.name,
                    grid.step,
                    grouped(MOST_LISTED_STEPS as usize)
                );
                Failure::too_large(message).blaming([rule.id])
            })?),
        };
        let (chance_of_zero, is_smooth) = (law.chance_of_zero(), !is_discrete && !law.has_atoms());
        self.entries.push(Entry { owner, law, clock: Arc::new(clock), chance_of_zero, repeats, is_smooth });
        Ok(LawIx::new(self.entries.len() - 1))
    }

    #[inline]
    pub fn owner(&self, law: LawIx) -> TransitionIx {
        self.entries.get(law.index()).map_or(TransitionIx(0), |entry| entry.owner)
    }

    pub fn clock(&self, law: LawIx) -> &Arc<Clock> {
        &self.entries[law].clock
    }

    pub fn law(&self, law: LawIx) -> &Arc<Law> {
        &self.entries[law].law
    }

    pub fn chance_of_zero(&self, law: LawIx) -> f64 {
        self.entries[law].chance_of_zero
    }

    pub fn repeats(&self, law: LawIx) -> bool {
        self.entries[law].repeats
    }

    /// Whether it can tie with another only because of the grid.
    pub fn is_smooth(&self, law: LawIx) -> bool {
        self.entries[law].is_smooth
    }

    pub fn has_cut_tail(&self) -> bool {
        self.entries.iter().any(|entry| matches!(&*entry.clock, Clock::Steps(hazards) if hazards.is_cut))
    }

    /// Gives the timers that start to run in a tangible marking their first phases.
    pub fn start(&self, timers: &mut Timers, choices: &mut Choices) {
        for at in 0..timers.len() {
            let timer = timers[at];
            match (timer.stage, &**self.clock(timer.law)) {
                _ if timer.paused => {}
                (Stage::Fresh, Clock::Phases(phases) | Clock::DiscretePhases(phases)) => {
                    timers[at].count = 0;
                    choices.deal(timer.count, (0..).zip(phases.initial.iter().copied()), |phase, count| {
                        timers.push(Timer { stage: Stage::At(phase), count, ..timer })
                    });
                }
                (Stage::Fresh | Stage::Rewound, _) => timers[at].stage = Stage::At(0),
                _ => {}
            }
        }
    }

    /// Appends what a running timer becomes in one step of the grid.
    #[inline]
    pub fn tick(
        &self,
        timer: Timer,
        rules: &Rules,
        marking: &[u32],
        next: &mut Timers,
        choices: &mut Choices,
    ) -> Outcome<()> {
        let (Stage::At(phase), false) = (timer.stage, timer.paused) else {
            next.push(timer);
            return Ok(());
        };
        let (chance, survivor, ended_known) = match &**self.clock(timer.law) {
            Clock::Phases(_) | Clock::General => (0.0, timer, timer.known),
            Clock::Following => {
                (-(-rules.rate(timer.transition, marking)? * rules.step.unwrap_or(0.0)).exp_m1(), timer, timer.known)
            }
            Clock::DiscretePhases(phases) => {
                let moves = phases.moves[phase as usize].iter().map(|&(to, chance)| (Stage::At(to as u32), chance));
                choices.deal(timer.count, moves.chain([(Stage::Due, phases.exits[phase as usize])]), |stage, count| {
                    next.push(Timer { stage, count, ..timer })
                });
                return Ok(());
            }
            Clock::Steps(hazards) => {
                let steps = phase + 1;
                let (chance, known) = match timer.known {
                    Known::Exactly(delay) => (f64::from(steps == delay), timer.known),
                    Known::LongerThan(most) if steps < most && most > hazards.quiet => (0.0, timer.known),
                    Known::LongerThan(most) if steps <= most => (0.0, Known::LongerThan(0)),
                    Known::LongerThan(_) => (hazards.chance(steps), timer.known),
                };
                let counted =
                    if steps == hazards.quiet + hazards.chances.len() as u32 { hazards.wraps_to } else { steps };
                (
                    chance,
                    Timer { stage: Stage::At(counted), known, ..timer },
                    if self.repeats(timer.law) { Known::Exactly(steps) } else { known },
                )
            }
        };
        let ended = choices.successes(timer.count, chance);
        let both = [
            Timer { count: timer.count - ended, ..survivor },
            Timer { stage: Stage::Due, known: ended_known, count: ended, ..timer },
        ];
        next.extend(both.into_iter().filter(|timer| timer.count > 0));
        Ok(())
    }
}

pub(super) fn changing_rate(rules: &Rules, transition: TransitionIx, marking: &[u32]) -> Box<Failure> {
    let name = &rules.transitions[transition].name;
    let message =
        format!("transition {name} repeats its delay identically, but its rate changes under way, in {}", Rules::HERE);
    rules.locate(Failure::not_applicable(message), &[transition], marking)
}

impl Hazards {
    fn chance(&self, steps: u32) -> f64 {
        steps.checked_sub(self.quiet + 1).map_or(0.0, |listed| self.chances[listed as usize])
    }

    /// `None` when there would be too many steps.
    fn of(law: &Law, grid: Grid, repeats: bool) -> Option<Self> {
        let in_steps = |time: f64| {
            whole(time / grid.step).filter(|steps| (1.0..MOST_STEPS).contains(steps)).map(|steps| steps as u32)
        };
        let cycle = match *law {
            Law::Fixed(0.0) => Some((1, 1.0)),
            Law::Fixed(time) => in_steps(time).zip(Some(1.0)),
            Law::Geometric { probability, unit } if !repeats => in_steps(unit).zip(Some(probability)),
            Law::Exponential { rate } if !repeats => Some((1, -(-rate * grid.step).exp_m1())),
            _ => None,
        };
        if let Some((steps, chance)) = cycle {
            return Some(Self { quiet: steps - 1, chances: vec![chance], wraps_to: 0, is_cut: false });
        }
        let reach = law.reach(if law.is_bounded() { 0.0 } else { grid.tail });
        let count = Some((reach.min(grid.horizon) / grid.step).ceil() + 2.0)
            .filter(|&count| count <= MOST_LISTED_STEPS)? as usize;
        let survivals = survivals(law, grid, count)?;
        let mut chances: Vec<f64> = survivals
            .windows(2)
            .take_while(|pair| pair[0] > 0.0)
            .map(|pair| (1.0 - pair[1] / pair[0]).max(0.0))
            .collect();
        let is_cut = survivals[count - 1] > 0.0 && reach < grid.horizon;
        if is_cut {
            // The geometric tail keeps the mean of the real one.
            let (from, mut beyond) = ((count - 2) as f64 * grid.step, 0.0);
            let gauss = crate::numeric::quadrature::Gauss::new(8);
            for doubling in 0..60 {
                let width = from.max(grid.step) / 16.0 * 2f64.powi(doubling);
                let start = from + width - from.max(grid.step) / 16.0;
                beyond += gauss.integral(start, start + width, |time| law.survival(time));
            }
            chances[count - 2] =
                (grid.step * survivals[count - 2] / (beyond + grid.step * survivals[count - 2] / 2.0)).min(1.0);
        }
        let wraps_to = chances.len().checked_sub(1)? as u32;
        let quiet = chances[..wraps_to as usize].iter().take_while(|&&chance| chance == 0.0).count();
        Some(Self { quiet: quiet as u32, chances: chances.split_off(quiet), wraps_to, is_cut })
    }
}

/// The chance of more than `k` steps, for each `k` below `count`.
fn survivals(law: &Law, grid: Grid, count: usize) -> Option<Vec<f64>> {
    if grid.rounding == Rounding::Up {
        return Some((0..count).map(|steps| law.survival(steps as f64 * grid.step)).collect());
    }
    let mut masses = vec![0.0; count + 2];
    let cells = cells(law, grid.step, count);
    for (steps, &(all, late)) in cells.iter().enumerate() {
        // Mass at the very end of a support would tie with delays that it never meets, so it moves inwards.
        let is_edge = |beside: Option<usize>| beside.is_none_or(|at| cells.get(at).is_some_and(|cell| cell.0 == 0.0));
        let late = match (is_edge(steps.checked_sub(1)), is_edge(Some(steps + 1))) {
            (true, false) => all,
            (false, true) => 0.0,
            _ => late,
        };
        masses[steps.max(1)] += (all - late).max(0.0);
        masses[steps + 1] += late;
    }
    for atom in law.atoms(count as f64 * grid.step)?.into_iter().filter(|atom| atom.time > 0.0) {
        neighbours(atom.time / grid.step)
            .into_iter()
            .for_each(|(steps, share)| masses[steps.max(1)] += share * atom.probability);
    }
    let mut beyond = law.survival(count as f64 * grid.step) + masses[count + 1];
    let mut survivals = vec![0.0; count];
    for steps in (0..count).rev() {
        beyond += masses[steps + 1];
        survivals[steps] = beyond;
    }
    Some(survivals)
}
