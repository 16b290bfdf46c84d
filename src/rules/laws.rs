//! From the numbers of a delay to its law, refusing the impossible ones.

use crate::expr::exact_text;
use crate::model::Delay;
use crate::numeric::law::Law;
use crate::numeric::phase_type::PhaseType;
use crate::numeric::whole;

pub const MOST_STAGES: f64 = 100_000.0;
pub const MOST_MATRIX_PHASES: usize = 1000;
/// Leaves room for probabilities typed as 0.333333333.
const SUM_SLACK: f64 = 1e-8;

type Checked<T> = Result<T, String>;

fn require(holds: bool, field: &str, value: f64, wanted: &str) -> Checked<f64> {
    if holds { Ok(value) } else { Err(format!("{field} is {}, but must be {wanted}", exact_text(value))) }
}

fn positive(field: &str, value: f64) -> Checked<f64> {
    require(value > 0.0, field, value, "above 0")
}

fn not_negative(field: &str, value: f64) -> Checked<f64> {
    require(value >= 0.0, field, value, "0 or more")
}

fn counted(field: &str, value: f64) -> Checked<f64> {
    require(value >= 0.0 && whole(value).is_some(), field, value, "a whole number, 0 or more").map(f64::round)
}

fn ordered(low: (&str, f64), high: (&str, f64)) -> Checked<f64> {
    require(low.1 <= high.1, low.0, low.1, &format!("at most {}, which is {}", high.0, exact_text(high.1)))
}

fn sum(field: &str, shares: &[f64]) -> Checked<f64> {
    shares.iter().map(|&share| not_negative(&format!("one of the {field}"), share)).sum()
}

fn distribution(field: &str, shares: &[f64]) -> Checked<Vec<f64>> {
    let total = sum(field, shares)?;
    require((total - 1.0).abs() <= SUM_SLACK, &format!("the sum of the {field}"), total, "1")?;
    Ok(shares.iter().map(|share| share / total).collect())
}

fn same_length(first: (&str, usize), second: (&str, usize)) -> Checked<()> {
    if first.1 == second.1 {
        Ok(())
    } else {
        Err(format!("there are {} {} but {} {}", first.1, first.0, second.1, second.0))
    }
}

/// The phases of a matrix whose rows, with their exits, each sum to `row_sum`.
fn phases(initial: Vec<f64>, matrix: &[Vec<f64>], row_sum: f64) -> Checked<PhaseType> {
    let count = initial.len();
    require(
        (1..=MOST_MATRIX_PHASES).contains(&count),
        "the number of phases",
        count as f64,
        &format!("from 1 to {MOST_MATRIX_PHASES}"),
    )?;
    same_length(("initial probabilities", count), ("rows", matrix.len()))?;
    let mut phases = PhaseType { initial, ..PhaseType::default() };
    for (phase, row) in matrix.iter().enumerate() {
        same_length(("phases", count), (&format!("entries in row {}", phase + 1), row.len()))?;
        let moves: Vec<_> = row
            .iter()
            .copied()
            .enumerate()
            .filter(|&(to, entry)| entry != 0.0 && (to != phase || row_sum > 0.0))
            .collect();
        if let Some(&(to, entry)) = moves.iter().find(|(_, entry)| *entry < 0.0) {
            not_negative(&format!("row {}, column {}", phase + 1, to + 1), entry)?;
        }
        let (total, slack) = (row.iter().sum::<f64>(), 1e-14 * row.iter().map(|entry| entry.abs()).sum::<f64>());
        require(
            total <= row_sum + slack,
            &format!("the sum of row {}", phase + 1),
            total,
            &format!("at most {row_sum}"),
        )?;
        phases.exits.push(if row_sum - total > slack { row_sum - total } else { 0.0 });
        phases.moves.push(moves);
    }
    match phases.endless_phase() {
        Some(phase) => Err(format!("the delay never ends from phase {}", phase + 1)),
        None => Ok(phases),
    }
}

/// `step` is the time step of a discrete net.
pub fn law_of(delay: &Delay<f64>, step: Option<f64>) -> Checked<Law> {
    for (field, &number) in delay.numbers() {
        require(number.is_finite(), field, number, "a finite number")?;
    }
    let on_grid = |field: &str, time: f64| match step {
        Some(step) => {
            let fits = whole(time / step).is_some_and(|steps| steps > 0.0 || time == 0.0);
            require(fits, field, time, &format!("a multiple of the step, {}", exact_text(step)))
        }
        None => Ok(time),
    };
    Ok(match *delay {
        Delay::Immediate => Law::Fixed(0.0),
        Delay::Exponential { rate } => Law::Exponential { rate: positive("the rate", rate)? },
        Delay::Deterministic { time } => Law::Fixed(on_grid("the time", not_negative("the time", time)?)?),
        Delay::Erlang { stages, rate } => {
            let shape = counted("the number of stages", stages)?;
            require(
                (1.0..=MOST_STAGES).contains(&shape),
                "the number of stages",
                shape,
                &format!("from 1 to {MOST_STAGES}"),
            )?;
            Law::Gamma { shape, scale: positive("the rate", rate)?.recip() }
        }
        Delay::Hyperexponential { ref probabilities, ref rates } => {
            same_length(("probabilities", probabilities.len()), ("rates", rates.len()))?;
            let laws = rates.iter().map(|&rate| Ok(Law::Exponential { rate: positive("one of the rates", rate)? }));
            mixture(distribution("probabilities", probabilities)?, laws.collect::<Checked<_>>()?)
        }
        Delay::PhaseType { ref initial, ref generator } => {
            Law::Phases(phases(distribution("initial probabilities", initial)?, generator, 0.0)?)
        }
        Delay::Uniform { min, max } => {
            ordered(("min", not_negative("min", min)?), ("max", max))?;
            if min == max { Law::Fixed(min) } else { Law::Uniform { min, max } }
        }
        Delay::Triangular { min, mode, max } => {
            ordered(("min", not_negative("min", min)?), ("the mode", mode))?;
            ordered(("the mode", mode), ("max", max))?;
            if min == max { Law::Fixed(min) } else { Law::Triangular { min, mode, max } }
        }
        Delay::Gamma { shape, scale } => {
            Law::Gamma { shape: positive("the shape", shape)?, scale: positive("the scale", scale)? }
        }
        Delay::Weibull { shape, scale } => {
            Law::Weibull { shape: positive("the shape", shape)?, scale: positive("the scale", scale)? }
        }
        Delay::Lognormal { mu, sigma } => {
            require(mu.abs() <= 200.0, "mu", mu, "between -200 and 200")?;
            Law::Lognormal { mu, sigma: positive("sigma", sigma)? }
        }
        Delay::Normal { mean, deviation } => {
            require(
                mean > -20.0 * positive("the deviation", deviation)?,
                "the mean",
                mean,
                "less than 20 deviations below 0",
            )?;
            Law::Normal { mean, deviation }
        }
        Delay::Pareto { scale, shape } => {
            Law::Pareto { scale: positive("the scale", scale)?, shape: positive("the shape", shape)? }
        }
        Delay::Mixture { ref weights, ref delays } => {
            same_length(("weights", weights.len()), ("delays", delays.len()))?;
            let total = positive("the sum of the weights", sum("weights", weights)?)?;
            let laws = delays.iter().map(|delay| law_of(delay, step)).collect::<Checked<_>>()?;
            mixture(weights.iter().map(|weight| weight / total).collect(), laws)
        }
        Delay::Geometric { probability, unit } => Law::Geometric {
            probability: require(
                probability > 0.0 && probability <= 1.0,
                "the probability",
                probability,
                "above 0 and at most 1",
            )?,
            unit: on_grid("the unit", positive("the unit", unit)?)?,
        },
        Delay::DiscreteUniform { min, max, unit } => {
            let (min, max) = (counted("min", min)?, counted("max", max)?);
            ordered(("min", min), ("max", max))?;
            Law::DiscreteUniform { min, max, unit: on_grid("the unit", positive("the unit", unit)?)? }
        }
        Delay::DiscretePhaseType { ref initial, ref matrix } => {
            let unit = step.ok_or("a discrete phase type counts steps, so the net must be in discrete time")?;
            let total = sum("initial probabilities", initial)?;
            let initial =
                if total < 1.0 - SUM_SLACK { initial.clone() } else { distribution("initial probabilities", initial)? };
            Law::DiscretePhases { phases: phases(initial, matrix, 1.0)?, unit }
        }
    })
}

fn mixture(shares: Vec<f64>, laws: Vec<Law>) -> Law {
    Law::Mixture(shares.into_iter().zip(laws).filter(|(share, _)| *share > 0.0).collect())
}
