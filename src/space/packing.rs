//! States as bit fields in one flat arena. A state is a list of numbers: the marking, then the timers.

#[derive(Clone, Copy, Debug, PartialEq)]
struct Field {
    word: u32,
    shift: u32,
    largest: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    fields: Vec<Field>,
    pub words: usize,
}

fn bits(value: u32) -> u32 {
    u32::BITS - value.leading_zeros()
}

impl Layout {
    /// Room for these values. Spare bits in the last word go to the narrow fields, so that repacking is rare.
    pub fn for_values(values: &[u32]) -> Self {
        let widths: Vec<u32> = values.iter().map(|&value| bits(value).max(1)).collect();
        let tight = Self::of_widths(widths.iter().copied());
        let fitting = |layout: &Self| layout.words == tight.words;
        let raised =
            |least: u32, extra: u32| Self::of_widths(widths.iter().map(|width| (width.max(&least) + extra).min(32)));
        let widest = widths.iter().copied().max().unwrap_or(1);
        let least = (1..=widest).take_while(|&least| fitting(&raised(least, 0))).last().unwrap_or(1);
        (0..32).map(|extra| raised(least, extra)).take_while(fitting).last().unwrap_or(tight.clone())
    }

    fn of_widths(widths: impl Iterator<Item = u32>) -> Self {
        let (mut word, mut used) = (0, 0);
        let field = |width: u32| {
            if used + width > 64 {
                (word, used) = (word + 1, 0);
            }
            used += width;
            Field { word, shift: used - width, largest: u32::MAX >> (32 - width) }
        };
        let fields = widths.map(field).collect();
        Self { fields, words: word as usize + 1 }
    }

    pub fn fields(&self) -> usize {
        self.fields.len()
    }

    /// Appends the packed state, and says whether every value fitted. Missing values are zeros.
    #[inline]
    pub fn pack(&self, values: &[u32], words: &mut Vec<u64>) -> bool {
        let first = words.len();
        words.resize(first + self.words, 0);
        let mut fits = values.len() <= self.fields.len();
        for (field, &value) in self.fields.iter().zip(values) {
            fits &= value <= field.largest;
            words[first + field.word as usize] |= u64::from(value) << field.shift;
        }
        fits
    }

    /// Adds to one field of a packed state whose value there is `old`, and says whether the sum fitted.
    #[inline(always)]
    pub fn add(&self, words: &mut [u64], index: usize, old: u32, change: i64) -> bool {
        let field = self.fields[index];
        let word = &mut words[field.word as usize];
        *word = word.wrapping_add_signed(change << field.shift);
        i64::from(old) + change <= i64::from(field.largest)
    }

    #[inline]
    pub fn unpack(&self, words: &[u64], values: &mut Vec<u32>) {
        values.clear();
        values
            .extend(self.fields.iter().map(|field| (words[field.word as usize] >> field.shift) as u32 & field.largest));
    }
}

#[derive(Clone, Debug)]
pub struct States {
    pub(super) layout: Layout,
    pub(super) words: Vec<u64>,
    /// Values that must fit though no state has them yet.
    promised: Vec<u32>,
}

impl States {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, words: Vec::new(), promised: Vec::new() }
    }

    pub fn of(states: &[Vec<u32>]) -> Self {
        let largest = |field: usize| states.iter().map(|state| state[field]).max().unwrap_or(0);
        let mut packed =
            Self::new(Layout::for_values(&(0..states.first().map_or(0, Vec::len)).map(largest).collect::<Vec<_>>()));
        states.iter().for_each(|state| _ = packed.layout.pack(state, &mut packed.words));
        packed
    }

    pub fn count(&self) -> usize {
        self.words.len() / self.layout.words
    }

    #[inline(always)]
    pub(super) fn packed(&self, state: usize) -> &[u64] {
        &self.words[state * self.layout.words..][..self.layout.words]
    }

    /// Fills `values` with a state; its marking comes first.
    #[inline]
    pub fn read(&self, state: usize, values: &mut Vec<u32>) {
        self.layout.unpack(self.packed(state), values);
    }

    pub fn get(&self, state: usize) -> Vec<u32> {
        let mut values = Vec::new();
        self.read(state, &mut values);
        values
    }

    /// The largest value in each field.
    pub fn largest(&self) -> Vec<u32> {
        let (mut largest, mut values) = (vec![0; self.layout.fields()], Vec::new());
        for state in 0..self.count() {
            self.read(state, &mut values);
            raise(&mut largest, &values);
        }
        largest
    }

    /// Repacks so that these values fit too.
    pub(super) fn widen(&mut self, wanted: &[u32]) {
        let mut largest = self.largest();
        raise(&mut largest, wanted);
        raise(&mut largest, &self.promised);
        let (mut wider, mut values) = (Self::new(Layout::for_values(&largest)), Vec::new());
        for state in 0..self.count() {
            self.read(state, &mut values);
            wider.layout.pack(&values, &mut wider.words);
        }
        *self = Self { promised: largest, ..wider };
    }
}

/// Raises each entry to at least the matching value.
#[inline]
pub(super) fn raise(largest: &mut Vec<u32>, values: &[u32]) {
    largest.resize(largest.len().max(values.len()), 0);
    largest.iter_mut().zip(values).for_each(|(largest, &value)| *largest = value.max(*largest));
}

#[inline(always)]
pub(super) fn hash<T: Copy + Into<u64>>(words: &[T]) -> u64 {
    words.iter().fold(0x243f_6a88_85a3_08d3, |hash: u64, &word| {
        let product = u128::from(hash ^ word.into()) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

/// Finds a state by its packed words.
#[derive(Default)]
pub(super) struct Index(hashbrown::HashTable<u32>);

#[inline(always)]
fn same(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).all(|(a, b)| a == b)
}

impl Index {
    pub fn of(states: &States) -> Self {
        let mut table = hashbrown::HashTable::with_capacity(2 * states.count());
        for state in 0..states.count() {
            table.insert_unique(hash(states.packed(state)), state as u32, |&other| hash(states.packed(other as usize)));
        }
        Self(table)
    }

    #[inline(always)]
    pub fn find(&self, states: &States, words: &[u64]) -> Option<u32> {
        self.0.find(hash(words), |&state| same(states.packed(state as usize), words)).copied()
    }

    #[inline]
    pub fn find_or_add(&mut self, states: &mut States, words: &[u64]) -> u32 {
        self.find(states, words).unwrap_or_else(|| {
            // Rebuilding reads the arena in order; growing in place would read it at random.
            if self.0.len() == self.0.capacity() {
                self.0 = hashbrown::HashTable::new();
                *self = Self::of(states);
            }
            let state = self.0.len() as u32;
            states.words.extend(words.iter().copied());
            self.0.insert_unique(hash(words), state, |&other| hash(states.packed(other as usize)));
            state
        })
    }
}
