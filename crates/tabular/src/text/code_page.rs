//! Guesses the code page of text that is not UTF-8.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, ISO_8859_2, ISO_8859_4, ISO_8859_13, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254,
    WINDOWS_1257, WINDOWS_1258,
};

/// Double-byte code pages form valid UTF-8 by chance, but seldom for a whole word.
pub(super) fn is_mostly_utf8(sample: &[u8]) -> bool {
    let words = sample.split(|byte| *byte < b'@').filter(|word| !word.is_ascii());
    let (valid, all) = words.fold((0, 0), |(valid, all), word| {
        (valid + usize::from(str::from_utf8(word).is_ok()), all + 1)
    });
    valid * 3 >= all
}

pub(super) fn guess(sample: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    western_unless_shown(detector.guess(None, Utf8Detection::Deny), sample)
}

/// The detector goes by letters, and on one or two of them it tells little. Windows-1252 is by far
/// the commonest code page, so it stands until more letters speak for another.
fn western_unless_shown(guess: &'static Encoding, sample: &[u8]) -> &'static Encoding {
    const TELLING_LETTERS: usize = 3;
    let western = WINDOWS_1252.decode_without_bom_handling(sample).0;
    let western: Vec<char> = " ".chars().chain(western.chars()).chain([' ']).collect();
    let mut is_used = [false; 256];
    for (&byte, around) in sample.iter().zip(western.windows(3)) {
        is_used[usize::from(byte)] |= !is_symbol_in_place(around[0], around[1], around[2]);
    }
    let letters: Vec<u8> = (0x80..=0xff).filter(|&byte| is_used[usize::from(byte)]).collect();
    let latin = [WINDOWS_1250, WINDOWS_1257, WINDOWS_1258, ISO_8859_2, ISO_8859_4, ISO_8859_13];
    let thin = if latin.contains(&guess) {
        let [guessed, western] =
            [guess, WINDOWS_1252].map(|page| page.decode_without_bom_handling(&letters).0);
        let differing = western.chars().zip(guessed.chars()).filter(|(a, b)| a != b);
        let differing: Vec<char> = differing.map(|pair| pair.0).collect();
        differing.len() < TELLING_LETTERS && differing.iter().all(|found| found.is_alphabetic())
    } else {
        // Other scripts have whole words beyond ASCII, not single letters inside ASCII words.
        let in_ascii_word = |around: &[char]| {
            let [before, letter, after] = [around[0], around[1], around[2]];
            letter.is_ascii()
                || is_symbol_in_place(before, letter, after)
                || (('À'..='ÿ').contains(&letter)
                    && (before.is_ascii_alphabetic() && after.is_ascii()))
        };
        guess != WINDOWS_1254 && western.windows(3).all(in_ascii_word)
    };
    if thin { WINDOWS_1252 } else { guess }
}

/// Whether `symbol` stands where Western text would have it, and not where a letter would be.
fn is_symbol_in_place(before: char, symbol: char, after: char) -> bool {
    let in_word = before.is_alphabetic() || after.is_alphabetic();
    let is_plain = |c: char| c.is_ascii() || matches!(c, '\u{a0}' | 'é');
    match symbol {
        '£' | '¥' | '€' | '¢' => {
            !in_word || (before.is_ascii_uppercase() && after.is_numeric())
        }
        '§' | '±' | '×' | '÷' | '•' | '‰' => !in_word,
        '¼' | '½' | '¾' => !in_word || (before.is_numeric() && after.is_ascii()),
        '²' | '³' => (before.is_numeric() || "mt".contains(before)) && !after.is_alphabetic(),
        '°' | 'º' | 'ª' => {
            is_plain(before) && (!after.is_alphabetic() || "CFNSEW".contains(after))
        }
        'µ' => !before.is_alphabetic() && "glLmsSVAFM".contains(after),
        '¿' | '¡' => !before.is_alphabetic() && after.is_ascii_uppercase(),
        '©' | '®' | '™' => is_plain(before) && !after.is_alphabetic(),
        '‘' | '’' | '“' | '”' | '–' | '—' | '…' | '«' | '»' | '·' | '\u{a0}' => {
            is_plain(before) && is_plain(after)
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use encoding_rs::{WINDOWS_1250, WINDOWS_1252};

    use super::western_unless_shown;

    #[test]
    fn one_letter_does_not_outweigh_windows_1252() {
        assert_eq!(
            western_unless_shown(WINDOWS_1250, &WINDOWS_1252.encode("Tromsø, Malmö").0),
            WINDOWS_1252
        );
        for central in ["Łódź", "Přerov, Děčín"] {
            assert_eq!(
                western_unless_shown(WINDOWS_1250, &WINDOWS_1250.encode(central).0),
                WINDOWS_1250
            );
        }
    }
}
