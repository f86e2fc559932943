//! Tells a row of totals from a last row of data.

use colfold_format::wording::excerpt;
use colfold_format::{Message, Setting, message};

use super::field::RawField;
use super::layout::CsvLayout;
use super::split::Records;
use crate::error::Fault;
use crate::options::ReadOptions;
use crate::punctuation::DecimalMark;
use crate::stored::Window;
use crate::text::look::Look;
use crate::text::number::approximate;

const SUM_LABELS: &str = "total,totals,grand total,sum,summe,gesamt,totale,totaal,合计,合計,итого";

/// Labels that mark a footer only where a row would have a number or a date.
const OTHER_LABELS: &str = "average,avg,mean,median,count,min,max,minimum,maximum,subtotal,rows";

/// A line that is a whole record.
pub(super) struct TailLine<'a> {
    pub text: &'a str,
    pub offset: u64,
    pub fields: Vec<RawField<'a>>,
}

fn is_among(text: &str, labels: &str) -> bool {
    let label = text.trim().trim_end_matches(':').to_lowercase();
    labels.split(',').any(|known| known == label)
}

/// Whether `line` sums the rows above it. One that only says so is data, with a note.
pub(super) fn is_totals(
    line: &TailLine,
    set_apart: bool,
    layout: &CsvLayout,
    file: &Window,
    options: &ReadOptions,
    notes: &mut Vec<Message>,
) -> Result<bool, Fault> {
    let profile = &layout.heading.profile;
    let Some(column) = line.fields.iter().position(|field| !field.is_blank()) else {
        return Ok(false);
    };
    let label = line.fields[column].raw;
    let is_labelled = is_among(label, SUM_LABELS) && line.fields.len() > 1;
    let is_out_of_place = profile.is_typed(column) || (column > 0 && profile.is_dense(0));
    if (is_labelled && (set_apart || is_out_of_place))
        || (profile.is_typed(column) && is_among(label, OTHER_LABELS))
    {
        return Ok(true);
    }
    let lacks_key = column > 0
        && profile.is_dense(0)
        && line.fields[column].look(&options.dates) == Look::Number;
    if (is_labelled || lacks_key)
        && adds_up(line, if is_labelled { 1 } else { 3 }, layout, file, options)?
    {
        return Ok(true);
    }
    if is_labelled {
        notes.push(message![
            format!("the last row starts with {} but is not the sum ", excerpt(label)),
            "of the others, so it is read as data; to leave it out, pass ",
            Setting::new("skip_footer").to(1),
        ]);
    }
    Ok(false)
}

/// Whether some number in `line` is the sum of more than `least` others above it.
fn adds_up(
    line: &TailLine,
    least: u64,
    layout: &CsvLayout,
    file: &Window,
    options: &ReadOptions,
) -> Result<bool, Fault> {
    let marks = [DecimalMark::Point, DecimalMark::Comma];
    let claims = line.fields.iter().enumerate().flat_map(|(column, field)| {
        marks.map(|mark| {
            Some((column, mark, approximate(field.raw.trim(), mark).filter(|it| *it != 0.0)?))
        })
    });
    let claims: Vec<_> = claims.flatten().take(8).collect();
    let add = |sums: &mut [(f64, u64)], at: usize, (sum, count): (f64, u64)| {
        sums[at] = (sums[at].0 + sum, sums[at].1 + count);
    };
    let mut totals = vec![(0.0, 0); claims.len()];
    let sum_chunk = |text: &str, first_line| {
        let mut records = Records::new(text, layout.dialect, first_line);
        let (mut fields, mut sums) = (Vec::new(), vec![(0.0, 0); claims.len()]);
        while records.next(&mut fields)?.is_some() {
            for (at, &(column, mark, _)) in claims.iter().enumerate() {
                let value = fields.get(column).and_then(|it| approximate(it.raw.trim(), mark));
                add(&mut sums, at, value.map_or((0.0, 0), |it| (it, u64::from(it != 0.0))));
            }
        }
        Ok(sums)
    };
    layout.cutter(file, layout.data.start..line.offset, options).scan(sum_chunk, |_, sums| {
        sums.into_iter().enumerate().for_each(|(at, sum)| add(&mut totals, at, sum));
        Ok(())
    })?;
    let agrees = |(&(.., claim), &(sum, count)): (&(usize, DecimalMark, f64), &(f64, u64))| {
        count > least && (sum - claim).abs() <= claim.abs() * 1e-9
    };
    Ok(claims.iter().zip(&totals).any(agrees))
}
