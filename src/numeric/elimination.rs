//! Sparse GTH elimination. It subtracts nothing, so a probability of 1e-23 keeps all its digits.

use super::chain::Chain;
use super::wide::{Magnitude, Wide};
use super::{Sparse, row};
use crate::monitor::{Halt, Monitor};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// An order in which to eliminate the states, with bounds on what it costs.
pub struct Plan {
    order: Vec<u32>,
    pub operations: f64,
    pub bytes: f64,
}

const BYTES_AN_ENTRY: f64 = 48.0;

impl Plan {
    /// The states from last to first, which suits chains that are narrow-banded as numbered.
    pub fn as_numbered(chain: &Chain) -> Self {
        let states = chain.states();
        let mut highest: Vec<u32> = (0..states as u32).collect();
        for state in 0..states {
            for &source in chain.incoming.ends(state) {
                let (low, high) = (source.min(state as u32), source.max(state as u32));
                highest[low as usize] = highest[low as usize].max(high);
            }
        }
        // A state is in the front from the elimination of its highest neighbour until its own.
        let mut entering = vec![0u32; states];
        highest.iter().for_each(|&high| entering[high as usize] += 1);
        let (mut front, mut operations, mut entries) = (0.0, 0.0, 0.0);
        for &count in entering.iter().rev() {
            front += f64::from(count) - 1.0;
            (operations, entries) = (operations + front * front, entries + front);
        }
        Self { order: (0..states as u32).rev().collect(), operations, bytes: entries * BYTES_AN_ENTRY }
    }

    /// The approximate minimum degree order.
    pub fn least_fill(chain: &Chain) -> Option<Self> {
        let (states, edges) = (chain.states(), &chain.incoming);
        let pattern = SymbolicSparseColMatRef::new_unsorted_checked(states, states, &edges.offsets, None, &edges.ends);
        let mut scratch = MemBuffer::try_new(amd::order_maybe_unsorted_scratch::<u32>(states, edges.count())).ok()?;
        let (mut order, mut inverse) = (vec![0u32; states], vec![0u32; states]);
        let stack = MemStack::new(&mut scratch);
        let cost = amd::order_maybe_unsorted(&mut order, &mut inverse, pattern, amd::Control::default(), stack).ok()?;
        Some(Self { order, operations: cost.n_mult_subs_lu, bytes: cost.n_div * BYTES_AN_ENTRY })
    }

    /// The stationary distribution of a chain with one closed class.
    pub fn solve(&self, chain: &Chain, monitor: &Monitor) -> Result<Vec<f64>, Halt> {
        let rates = chain.matrix();
        match self.eliminate::<f64>(&rates, monitor)? {
            Some(probabilities) => Ok(probabilities),
            None => Ok(self.eliminate::<Wide>(&rates, monitor)?.unwrap_or_default()),
        }
    }

    /// `None` when a number left the range of `M`.
    fn eliminate<M: Magnitude>(&self, rates: &Sparse, monitor: &Monitor) -> Result<Option<Vec<f64>>, Halt> {
        let states = self.order.len();
        let mut rank = vec![0; states];
        self.order.iter().enumerate().for_each(|(at, &state)| rank[state as usize] = at);
        let zero = M::from(0.0);
        // `lower` holds rates into earlier states over their exit rates; `upper` rates into later states.
        let (mut lower, mut upper) = (Rows::<M>::default(), Rows::<M>::default());
        let mut exits: Vec<M> = Vec::with_capacity(states);
        let mut work = Row {
            values: vec![zero; states],
            used: vec![false; states],
            earlier: BinaryHeap::new(),
            later: Vec::new(),
        };
        for (at, &state) in self.order.iter().enumerate() {
            if at % 64 == 63 {
                monitor.check()?;
            }
            if at % 4096 == 4095 {
                monitor.report("Eliminating states", Some(at as f64 / states as f64))?;
            }
            row(rates, state as usize).for_each(|(to, rate)| work.add(at, rank[to], rate.into()));
            while let Some(Reverse(earlier)) = work.earlier.pop() {
                let share = work.take(earlier) / exits[earlier];
                if !share.is_sound() {
                    return Ok(None);
                }
                lower.push(earlier, share);
                upper.row(earlier).for_each(|(to, rate)| work.add(at, to, share * rate));
            }
            let mut exit = zero;
            while let Some(later) = work.later.pop() {
                let rate = work.take(later);
                if later != at {
                    if !rate.is_sound() {
                        return Ok(None);
                    }
                    exit = exit + rate;
                    upper.push(later, rate);
                }
            }
            lower.end_row();
            upper.end_row();
            exits.push(exit);
            if exit == zero {
                break;
            }
        }
        let mut weights = vec![Wide::from(0.0); states];
        weights[exits.len() - 1] = Wide::from(1.0);
        for at in (0..exits.len()).rev() {
            let weight = weights[at];
            lower.row(at).for_each(|(earlier, share)| weights[earlier] = weights[earlier] + weight * share.into());
        }
        let total = weights.iter().fold(Wide::from(0.0), |sum, &weight| sum + weight);
        Ok(Some(rank.iter().map(|&at| (weights[at] / total).to_f64()).collect()))
    }
}

/// The row being reduced, scattered.
struct Row<M> {
    values: Vec<M>,
    used: Vec<bool>,
    earlier: BinaryHeap<Reverse<usize>>,
    later: Vec<usize>,
}

impl<M: Magnitude> Row<M> {
    #[inline]
    fn add(&mut self, diagonal: usize, column: usize, value: M) {
        if !std::mem::replace(&mut self.used[column], true) {
            if column < diagonal { self.earlier.push(Reverse(column)) } else { self.later.push(column) }
        }
        self.values[column] = self.values[column] + value;
    }

    fn take(&mut self, column: usize) -> M {
        self.used[column] = false;
        std::mem::replace(&mut self.values[column], M::from(0.0))
    }
}

struct Rows<M> {
    offsets: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<M>,
}

impl<M> Default for Rows<M> {
    fn default() -> Self {
        Self { offsets: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

impl<M: Copy> Rows<M> {
    fn push(&mut self, column: usize, value: M) {
        self.columns.push(column as u32);
        self.values.push(value);
    }

    fn end_row(&mut self) {
        self.offsets.push(self.values.len());
    }

    fn row(&self, row: usize) -> impl Iterator<Item = (usize, M)> + '_ {
        let range = self.offsets[row]..self.offsets[row + 1];
        self.columns[range.clone()].iter().zip(&self.values[range]).map(|(&column, &value)| (column as usize, value))
    }
}
