//! The order that rows arrive in, which users may filter on: keeps it coarsely, or notes its loss.

use colfold_format::layout::{KeyPart, Order, period_numbering};

use super::survey::SampleSurvey;
use super::weigh::{Finalist, Planner};
use crate::cost::tuning::{
    FAST_PERIOD_MARGIN, FEWEST_PERIODS, LARGE_SEGMENT, PARTS_BEFORE_TIME, PERIOD_MARGIN,
    PERIOD_ROWS,
};
use crate::profile::{RowSet, StoredAs};
use crate::{Period, Profile, RowOrder};

/// The time and id columns that the input ascends by, with about their first and last numbers.
fn ascending(survey: &SampleSurvey) -> Vec<(usize, i64, i64)> {
    let table = survey.table;
    let ascends = |leaf: usize| {
        let (column, data_type) = (&table.columns[leaf], &table.shape.leaves[leaf].data_type);
        let id_like = data_type.is_integer() && 16 * column.cardinality() > table.rows;
        if !(data_type.is_temporal() || id_like) || column.is_text() || column.cardinality() < 8 {
            return None;
        }
        // Far-apart rows, so that a little disorder between neighbours doesn't count.
        let rows: Vec<u32> =
            (0..32).map(|at| ((2 * at + 1) * (table.rows - 1) / 64) as u32).collect();
        let numbers = column.stored(StoredAs::Numbers, &RowSet::Picked(&rows));
        let drops = numbers.windows(2).filter(|pair| pair[0] > pair[1]).count();
        (drops <= 2 && numbers[0] < numbers[31]).then_some((leaf, numbers[0], numbers[31]))
    };
    table.shape.sortable().filter_map(ascends).collect()
}

/// Those of them, if this order neither keeps the input's nor leads with one.
fn lost(survey: &SampleSurvey, order: &Order) -> Vec<(usize, i64, i64)> {
    let kept = order.keeps_input || order.key.is_empty() && order.rows != RowOrder::Shuffle;
    let ordered = if kept { Vec::new() } else { ascending(survey) };
    let leads = |part: &KeyPart| ordered.iter().any(|it| it.0 == part.leaf);
    if order.sorted_key().first().is_some_and(leads) { Vec::new() } else { ordered }
}

/// A time or id column that the input ascends by, but this order doesn't lead with.
pub fn lost_order(survey: &SampleSurvey, order: &Order) -> Option<String> {
    lost(survey, order).first().map(|it| survey.table.shape.leaves[it.0].name.clone())
}

impl Planner<'_> {
    /// An order like the best that leads with a period of the input's time, if that costs little.
    /// A filter on that time then reads a few periods' pages rather than all.
    pub fn with_time_first(&self, best: &Finalist) -> Option<Finalist> {
        let (table, key) = (self.survey.table, best.order.sorted_key());
        if key.is_empty() || table.rows < LARGE_SEGMENT {
            return None;
        }
        let prefixes_of = |(leaf, first, last): (usize, i64, i64)| {
            let prefix = |&period: &Period| {
                let number = period_numbering(period, &table.shape.leaves[leaf].data_type)?;
                let periods = usize::try_from(number(last).checked_sub(number(first))?).ok()? + 1;
                let suits = (FEWEST_PERIODS..=table.rows / PERIOD_ROWS).contains(&periods);
                suits.then_some(KeyPart { leaf, descending: false, period: Some(period) })
            };
            Some(Vec::from_iter(Period::ALL.iter().filter_map(prefix))).filter(|it| !it.is_empty())
        };
        let prefixes = lost(self.survey, &best.order).into_iter().find_map(prefixes_of)?;
        // Within a period groups are shorter, so the time may serve better than the key's last parts.
        let time = KeyPart::of(prefixes[0].leaf);
        let before_time =
            key.iter().take(PARTS_BEFORE_TIME).take_while(|part| **part != time).count();
        let cut = (1..=before_time).map(|parts| [&key[..parts], &[time]].concat());
        let mut rests: Vec<_> = [key.to_vec()].into_iter().chain(cut).collect();
        let is_fast = self.options.profile == Profile::Fast;
        let (margin, mut found) = (if is_fast { FAST_PERIOD_MARGIN } else { PERIOD_MARGIN }, None);
        for prefix in prefixes {
            let weigh = |rest: &Vec<KeyPart>| {
                self.weigh(Order { key: [&[prefix], &rest[..]].concat(), ..best.order })
            };
            let least = rests.iter().map(weigh).min_by(|a, b| a.bits.total_cmp(&b.bits));
            let Some(least) = least.filter(|it| it.bits <= margin * best.bits) else {
                break;
            };
            rests = vec![least.order.key[1..].to_vec()];
            found = Some(least);
        }
        found
    }
}
