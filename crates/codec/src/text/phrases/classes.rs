//! Sorts tokens into classes by what comes before them, and by what comes after.
//!
//! The two sortings are improved in turn: given one, each token joins the class of the other whose
//! neighbours are most like its own. In English the classes come out much like parts of speech.

use multiversion::multiversion;

use crate::math::log2;

pub const MOST_CLASSES: usize = 16;
/// A rarer token stays in class 0, as naming another would take more bits than it saves.
const LEAST_COUNT: u32 = 8;
/// The most tokens that are given a class.
const MOST_SORTED: usize = 1 << 14;
/// A text needs this many tokens for each pair of classes, to pay for their codes.
const TOKENS_PER_CELL: usize = 256;
/// The passes over the text. All but the last two look at this many places for each sorted token.
const PASSES: usize = 8;
const PLACES_PER_TOKEN: usize = 16;

pub struct TokenClasses {
    pub count: usize,
    /// For each token, its class by what comes before it. Tokens of a class share groups.
    pub before: Vec<u8>,
    /// For each token, its class by what comes after it, which is the context of the next.
    pub after: Vec<u8>,
}

impl TokenClasses {
    pub fn of(sequence: &[u32], counts: &[u32], wanted: bool) -> TokenClasses {
        let count = (sequence.len() / TOKENS_PER_CELL).isqrt().min(MOST_CLASSES);
        if !wanted || count < 3 {
            let none = vec![0; counts.len()];
            return TokenClasses { count: 1, before: none.clone(), after: none };
        }
        let mut common: Vec<usize> =
            (0..counts.len()).filter(|&token| counts[token] >= LEAST_COUNT).collect();
        common.sort_by_key(|&token| std::cmp::Reverse(counts[token]));
        common.truncate(MOST_SORTED);
        // Rank 0 stands for all rare tokens.
        let mut ranks = vec![0u16; counts.len()];
        common.iter().zip(1..).for_each(|(&token, rank)| ranks[token] = rank);
        let ranked: Vec<u16> = sequence.iter().map(|&token| ranks[token as usize]).collect();

        let dealt = (0..common.len()).map(|rank| (1 + rank % (count - 1)) as u8);
        let mut before: Vec<u8> = [0].into_iter().chain(dealt).collect();
        let mut after = before.clone();
        for pass in 0..PASSES {
            let sampled = (PLACES_PER_TOKEN * common.len() + (1 << 14)).min(ranked.len());
            let places = &ranked[..if pass + 2 < PASSES { sampled } else { ranked.len() }];
            match pass % 2 {
                0 => resort(&places[1..], places, &after, &mut before, count),
                _ => resort(places, &places[1..], &before, &mut after, count),
            }
        }
        let of_tokens = |classes: Vec<u8>| ranks.iter().map(|&r| classes[usize::from(r)]).collect();
        TokenClasses { count, before: of_tokens(before), after: of_tokens(after) }
    }
}

/// Moves each token to the class that best predicts the classes of its neighbours.
#[multiversion(targets = "simd")]
fn resort(tokens: &[u16], neighbours: &[u16], theirs: &[u8], classes: &mut [u8], count: usize) {
    let mut met = vec![[0u32; MOST_CLASSES]; classes.len()];
    for (&token, &neighbour) in tokens.iter().zip(neighbours) {
        met[usize::from(token)][usize::from(theirs[usize::from(neighbour)]) % MOST_CLASSES] += 1;
    }
    let mut totals = [[0u32; MOST_CLASSES]; MOST_CLASSES];
    for (met, &class) in met.iter().zip(&*classes) {
        totals[usize::from(class)].iter_mut().zip(met).for_each(|(total, met)| *total += met);
    }
    // The bits that each class takes for a neighbour, by the neighbour's class.
    let mut bits = [[0f32; MOST_CLASSES]; MOST_CLASSES];
    for (class, totals) in totals.iter().enumerate() {
        let all = f64::from(totals.iter().sum::<u32>()) + 1.6;
        for (bits, &total) in bits.iter_mut().zip(totals) {
            bits[class] = log2(all / (f64::from(total) + 0.1)) as f32;
        }
    }
    for (met, class) in met.iter().zip(classes).skip(1) {
        let mut costs = [0f32; MOST_CLASSES];
        for (&met, bits) in met.iter().zip(&bits) {
            costs.iter_mut().zip(bits).for_each(|(cost, bits)| *cost += met as i32 as f32 * bits);
        }
        // Costs aren't negative, so their bits sort as they do, and the lowest can hold the class.
        let keyed = |class: usize| costs[class].to_bits() & !15 | class as u32;
        *class = (0..count).map(keyed).min().unwrap_or(0) as u8 & 15;
    }
}
