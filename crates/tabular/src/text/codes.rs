//! Codes that are spelled like numbers: versions, lot numbers and addresses.

use super::number::split_digits;

/// Words in the name of a column whose `2.10` and `2.1` are two things.
const VERSION_NAMES: &[&str] = &["version", "ver", "firmware", "revision", "rev"];

/// Words that suggest the same, unless all values have equally many decimals.
const CODE_NAMES: &[&str] =
    &["code", "icd", "icd9", "release", "section", "chapter", "clause", "paragraph", "id", "no"];

/// Words in the name of a column whose `2.10` and `2.1` are one amount.
const AMOUNT_NAMES: &[&str] = &[
    "price", "amount", "cost", "total", "balance", "fee", "rate", "value", "weight", "length",
    "height", "score", "kg", "usd", "eur",
];

/// What the fractions of a column show of whether their last zeros mean anything.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct FractionEvidence {
    /// Bit `n` is set if some fraction has `n` digits.
    scales: u32,
    /// Whether some fraction is like `.10`: not zero, yet ending in one.
    pub has_padding: bool,
    /// Whether some value is one that no version has, like `2.05` or `-1.5`.
    is_measured: bool,
    /// The values, by a small hash: those without last zeros, and those with.
    seen: [[u64; 4]; 2],
    /// By the last digit before the point: the values that end in `.9`, and those in `.10`.
    rollovers: [u16; 2],
}

impl FractionEvidence {
    /// Takes a number like `-12.50`, which has `scale` digits after its point.
    #[inline]
    pub fn add(&mut self, number: &[u8], scale: usize) {
        let fraction = &number[number.len() - scale..];
        let Some(last) = fraction.iter().rposition(|&digit| digit != b'0') else { return };
        let padding = scale - 1 - last;
        self.scales |= 1 << scale.min(31);
        self.has_padding |= padding > 0;
        self.is_measured |= scale > 3 || fraction[0] == b'0' || number[0] == b'-';
        if !self.is_measured {
            if let [.., digit, b'.', b'9'] | [.., digit, b'.', b'1', b'0'] = number {
                self.rollovers[padding] |= 1 << (digit % 16);
            }
            let digits = number[..number.len() - padding].iter();
            let hash = digits.fold(0u8, |hash, &digit| hash.wrapping_mul(11).wrapping_add(digit));
            self.seen[usize::from(padding > 0)][usize::from(hash / 64)] |= 1 << (hash % 64);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.scales |= other.scales;
        self.has_padding |= other.has_padding;
        self.is_measured |= other.is_measured;
        self.rollovers = [0, 1].map(|side| self.rollovers[side] | other.rollovers[side]);
        let theirs = other.seen.as_flattened();
        self.seen.as_flattened_mut().iter_mut().zip(theirs).for_each(|(own, more)| *own |= more);
    }

    pub fn scales_differ(&self) -> bool {
        self.scales.count_ones() > 1
    }

    /// Whether as numbers the values of the column `name` would lose zeros that tell them apart.
    pub fn are_versions(&self, name: &str) -> bool {
        let last_word = last_word(name);
        let is_named = |names: &[&str]| names.contains(&last_word.as_str());
        let [plain, padded] = self.seen;
        let collide = plain.iter().zip(padded).any(|(plain, padded)| plain & padded != 0);
        let rolls_over = self.rollovers[0] & self.rollovers[1] != 0;
        let by_values = (collide || rolls_over) && !self.is_measured && !is_named(AMOUNT_NAMES);
        self.has_padding
            && (is_named(VERSION_NAMES)
                || (self.scales_differ() && (is_named(CODE_NAMES) || by_values)))
    }
}

/// `version` of `App version`, `app_version` and `appVersion`.
fn last_word(name: &str) -> String {
    let word = name.split(|c: char| !c.is_alphanumeric()).rfind(|word| !word.is_empty());
    let word = word.unwrap_or_default();
    let is_hump = |pair: &[u8]| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase();
    word[word.as_bytes().windows(2).rposition(is_hump).map_or(0, |at| at + 1)..].to_lowercase()
}

/// Whether a number with an exponent is like `12E3`, if it shows. Programs print a point or a sign
/// after the `E`, and `5e2` could be either.
pub(super) fn is_lot_code(text: &str) -> Option<bool> {
    let (mantissa, rest) = split_digits(text);
    let is_bare = rest.strip_prefix(['e', 'E']).is_some_and(|it| split_digits(it).1.is_empty());
    (!is_bare || rest.starts_with('E') || mantissa.len() > 1).then_some(is_bare)
}

/// Whether the digits of a number with points between its thousands make an IPv4 address.
pub(super) fn is_address(digits: &str) -> bool {
    // Some lists pad every group with zeros, but 2.000.000.000 is a round number.
    let is_round = digits.ends_with("000000") || digits.len() == 10;
    let least: &[u8] = if is_round { b"100" } else { b"000" };
    let is_octet = |group: &[u8]| group.len() < 3 || (least..=b"255").contains(&group);
    (10..=12).contains(&digits.len())
        && split_digits(digits).1.is_empty()
        && digits.as_bytes().rchunks(3).all(is_octet)
}
