//! Rates that can be changed one at a time and drawn from, quickly at any size.

const FAN: usize = 16;

/// Each level holds the sums of groups of the one below. Sums are recomputed, never adjusted, so they do not drift.
#[derive(Clone, Debug)]
pub struct SumTree {
    levels: Vec<Vec<[f64; FAN]>>,
}

impl SumTree {
    pub fn new(mut leaves: usize) -> Self {
        let mut levels = Vec::new();
        while levels.is_empty() || leaves > 1 {
            leaves = leaves.div_ceil(FAN).max(1);
            levels.push(vec![[0.0; FAN]; leaves]);
        }
        Self { levels }
    }

    #[inline(always)]
    pub fn get(&self, leaf: usize) -> f64 {
        self.levels[0][leaf / FAN][leaf % FAN]
    }

    #[inline(always)]
    pub fn set(&mut self, mut leaf: usize, mut rate: f64) {
        let top = self.levels.len() - 1;
        for (height, level) in self.levels.iter_mut().enumerate() {
            let group = &mut level[leaf / FAN];
            group[leaf % FAN] = rate;
            if height < top {
                (leaf, rate) = (leaf / FAN, sum(group));
            }
        }
    }

    #[inline(always)]
    pub fn total(&self) -> f64 {
        sum(&self.levels[self.levels.len() - 1][0])
    }

    /// The leaf on which `at` falls when the rates are laid end to end. Never one of rate 0.
    #[inline(always)]
    pub fn find(&self, mut at: f64) -> usize {
        let mut leaf = 0;
        for level in self.levels.iter().rev() {
            let group = &level[leaf];
            // Counted without branches: the choice is random, so a branch would be mispredicted.
            let (mut passed, mut running) = (0, 0.0);
            let sums = group.map(|rate| {
                let before = running;
                running += rate;
                passed += usize::from(running <= at);
                before
            });
            if passed == FAN {
                passed = group.iter().rposition(|&rate| rate > 0.0).unwrap_or(0);
            }
            at -= sums[passed];
            leaf = leaf * FAN + passed;
        }
        leaf
    }
}

#[inline(always)]
fn sum(group: &[f64; FAN]) -> f64 {
    let quarter = |first: usize| (group[first] + group[first + 4]) + (group[first + 8] + group[first + 12]);
    (quarter(0) + quarter(1)) + (quarter(2) + quarter(3))
}
