//! The dialects that a file may have once its separator is known.

use colfold_format::{Message, Setting, message};

use super::dialect::{Dialect, Escape};
use crate::options::ReadOptions;
use crate::punctuation::{Comments, Quoting, Separator};

/// The rules that are given, and the usual ones for the rest.
pub(super) fn plain_dialect(separator: Separator, options: &ReadOptions) -> Dialect {
    let quote =
        Some(options.quote.unwrap_or(b'"')).filter(|_| options.quoting != Some(Quoting::None));
    let escape = match (options.escape.flatten(), options.quoting) {
        (Some(escape), _) if Some(escape) != quote => Escape::Anywhere(escape),
        (None, Some(Quoting::Backslash)) => Escape::InQuotes,
        _ => Escape::Doubled,
    };
    Dialect { separator, quote, escape, comments: options.comments }
}

/// The dialects that differ from `plain` in what is not given, the least unusual first.
/// `head` is the start of a file.
pub(super) fn rivals(plain: Dialect, head: &str, options: &ReadOptions) -> Vec<Dialect> {
    let (mut quotes, mut escapes, mut comments) =
        (vec![plain.quote], vec![plain.escape], vec![plain.comments]);
    if options.quoting.is_none() && options.quote.is_none() {
        quotes.push(Some(b'\''));
        // Only tab-separated files are often written without any quoting.
        quotes.extend((plain.delimiter() == b'\t').then_some(None));
    }
    if options.quoting.is_none() && options.escape.is_none() && !plain.is_aligned() {
        escapes.extend([Escape::InQuotes, Escape::Anywhere(b'\\')]);
    }
    if plain.comments == Comments::Guessed {
        comments.push(Comments::HASH);
        comments.extend(plain.opening_mark(head).and_then(|mark| mark.parse::<Comments>().ok()));
    }
    let mut all = Vec::new();
    for comments in comments {
        for &quote in &quotes {
            all.extend(escapes.iter().map(|&escape| Dialect { quote, escape, comments, ..plain }));
        }
    }
    all.split_off(1)
}

pub(super) fn explain(rival: &Dialect, plain: &Dialect, line: u64) -> Message {
    let quoting = |style| Setting::new("quoting").to(style);
    let quote =
        if rival.quote.is_some() { Setting::new("quote").to("single") } else { quoting("none") };
    let escape = match rival.escape {
        Escape::InQuotes => quoting("backslash"),
        _ => Setting::new("escape").to("backslash"),
    };
    let differences = [
        (rival.quote != plain.quote, quote, quoting("double")),
        (rival.escape != plain.escape, escape, quoting("double")),
        (
            rival.comments != plain.comments,
            Setting::new("comment").to(rival.comments.mark()),
            Setting::new("comment").to("none"),
        ),
    ];
    let (mut message, mut undo) = (Message::from("read as if with "), None);
    for (_, setting, opposite) in differences.into_iter().filter(|&(differs, ..)| differs) {
        message = message![message, if undo.is_some() { " and " } else { "" }, setting];
        undo = undo.or(Some(opposite));
    }
    let message = message![message, format!(", as line {line} calls for; override with ")];
    undo.into_iter().fold(message, Message::and)
}
