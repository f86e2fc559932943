//! The code of a token: a prefix code for its group, which depends on the context, then its index
//! in the group, which doesn't.
//!
//! Tokens of one class and of like frequency form a *tier*, and each tier is cut into groups whose
//! sizes are powers of two. So the codes of a hundred thousand tokens take a few hundred lengths.

use super::classes::TokenClasses;
use crate::math::{log2, width};

/// The longest prefix code.
pub const CODE_BITS: u32 = 11;
pub const MOST_TIERS: usize = 512;
/// The groups that a tier is cut into, at most.
const TIER_GROUPS: usize = 3;
/// Tokens up to this count have a tier for each count and class, whatever its size.
const RARE_COUNT: u32 = 3;
/// The bits that a tier may waste on giving its tokens the same code length: these for each
/// context, and these for each occurrence.
const TIER_BITS: f64 = 6.0;
const OCCURRENCE_BITS: f64 = 0.02;

pub struct TokenTiers {
    /// For each token, 1 more than its tier; 0 if it occurs only within phrases.
    pub of_token: Vec<u16>,
    pub sizes: Vec<u32>,
}

impl TokenTiers {
    pub fn of(counts: &[u32], classes: &TokenClasses) -> TokenTiers {
        let key = |token: usize| {
            (u64::from(classes.before[token]) << 32 | u64::from(!counts[token]), token as u32)
        };
        let mut used: Vec<_> = (0..counts.len()).filter(|&at| counts[at] > 0).map(key).collect();
        used.sort_unstable();
        let mut tolerance = 1.0;
        let sizes = loop {
            let fixed = TIER_BITS * (classes.count + 2) as f64;
            let of_class = |class: &[(u64, u32)]| {
                let counts: Vec<u32> = class.iter().map(|token| !(token.0 as u32)).collect();
                cut(&counts, |uses| tolerance * (fixed + OCCURRENCE_BITS * uses))
            };
            let classes = used.chunk_by(|a, b| a.0 >> 32 == b.0 >> 32);
            let sizes: Vec<u32> = classes.flat_map(of_class).collect();
            if sizes.len() <= MOST_TIERS {
                break sizes;
            }
            tolerance *= 2.0;
        };
        let (mut of_token, mut tokens) = (vec![0; counts.len()], used.iter());
        for (&size, tier) in sizes.iter().zip(1..) {
            tokens.by_ref().take(size as usize).for_each(|it| of_token[it.1 as usize] = tier);
        }
        TokenTiers { of_token, sizes }
    }
}

/// The sizes of the tiers of tokens with these falling counts.
fn cut(counts: &[u32], allowed_waste: impl Fn(f64) -> f64) -> Vec<u32> {
    let (mut common, rare) = counts.split_at(counts.partition_point(|&count| count > RARE_COUNT));
    let mut sizes = Vec::new();
    while !common.is_empty() {
        let (mut size, mut uses, mut weighted) = (0, 0.0, 0.0);
        while size < common.len() {
            let slots = (2 * size).max(1);
            for count in common[size..slots.min(common.len())].iter().map(|&it| f64::from(it)) {
                (uses, weighted) = (uses + count, weighted + count * log2(count));
            }
            if size > 0 && weighted - uses * log2(uses / slots as f64) > allowed_waste(uses) {
                break;
            }
            size = slots.min(common.len());
        }
        sizes.push(size as u32);
        common = &common[size..];
    }
    sizes.extend(rare.chunk_by(|a, b| a == b).map(|equal| equal.len() as u32));
    sizes
}

/// The groups of all tiers. Their *slots* are numbered through, and a tier's tokens fill its first.
pub struct TokenGroups {
    /// Each group's first slot, and the bits of an index into it.
    pub spans: Vec<(u32, u8)>,
    pub tier_starts: Vec<u32>,
    pub slots: u32,
}

impl TokenGroups {
    pub fn of(sizes: &[u32]) -> TokenGroups {
        let mut groups = TokenGroups { spans: Vec::new(), tier_starts: Vec::new(), slots: 0 };
        for &size in sizes {
            groups.tier_starts.push(groups.slots);
            let (mut left, mut made) = (size, 0);
            while left > 0 {
                made += 1;
                let bits = if made < TIER_GROUPS { left.ilog2() } else { width((left - 1).into()) };
                groups.spans.push((groups.slots, bits as u8));
                groups.slots += 1 << bits;
                left = left.saturating_sub(1 << bits);
            }
        }
        groups
    }

    pub fn group_of_slots(&self) -> Vec<u16> {
        let slots = |(&(_, bits), group): (&(u32, u8), u16)| std::iter::repeat_n(group, 1 << bits);
        self.spans.iter().zip(0..).flat_map(slots).collect()
    }
}

/// The best lengths of at most [`CODE_BITS`] for symbols with these counts, by package-merge.
pub fn lengths(counts: &[u32]) -> Vec<u8> {
    let mut used: Vec<usize> = (0..counts.len()).filter(|&symbol| counts[symbol] > 0).collect();
    used.sort_by_key(|&symbol| counts[symbol]);
    // Each level lists weights, and whether each is a package of two from the level before.
    let mut levels: Vec<Vec<(u64, bool)>> = Vec::new();
    for _ in 0..CODE_BITS {
        let before = levels.last().map_or(&[][..], |level| level.as_chunks::<2>().0);
        let symbols = used.iter().map(|&symbol| (u64::from(counts[symbol]), false));
        let mut level: Vec<_> =
            symbols.chain(before.iter().map(|[a, b]| (a.0 + b.0, true))).collect();
        level.sort();
        levels.push(level);
    }
    let mut lengths = vec![0; counts.len()];
    let mut taken = if used.len() < 2 { used.len() } else { 2 * used.len() - 2 };
    for level in levels.iter().rev() {
        let packages = level[..taken].iter().filter(|item| item.1).count();
        used[..taken - packages].iter().for_each(|&symbol| lengths[symbol] += 1);
        taken = 2 * packages;
    }
    lengths
}

/// The canonical codes of these lengths, with their first bit lowest as a bit stream has it.
pub fn codes(lengths: &[u8]) -> Vec<u16> {
    let mut counts = [0u32; CODE_BITS as usize + 1];
    lengths.iter().filter(|&&len| len > 0).for_each(|&len| counts[usize::from(len)] += 1);
    let mut next = [0; CODE_BITS as usize + 1];
    (1..next.len()).for_each(|len| next[len] = (next[len - 1] + counts[len - 1]) << 1);
    let code = |&len: &u8| {
        next[usize::from(len)] += 1;
        ((next[usize::from(len)] - 1).reverse_bits() >> 1 >> (31 - len)) as u16
    };
    lengths.iter().map(code).collect()
}
