//! Compares orders by encoding the table in each, which counts free text, lists and groups too.

use colfold_format::layout::Order;
use rayon::prelude::*;

use super::survey::ReferenceEstimate;
use super::weigh::{Finalist, Planner};
use crate::cost::tuning::{TRIAL_MARGIN, TRIAL_TEXT, TRIAL_VALUES, TRIALS};
use crate::encode::encode;
use crate::plan::PlannedReference;
use crate::profile::{LeafValues, SegmentValues};
use crate::{Plan, Profile, Result, WriteOptions, sort};

/// Whether there is the time, and the memory for a second copy of the table.
pub fn affords_trials(table: &SegmentValues, options: &WriteOptions) -> bool {
    let values: usize = table.columns.iter().map(LeafValues::len).sum();
    let copy = 8 * values + table.text_bytes();
    options.profile == Profile::Archive
        && values <= TRIAL_VALUES
        && table.text_bytes() <= TRIAL_TEXT
        && options.memory.is_none_or(|memory| 8 * copy <= memory)
}

impl Planner<'_> {
    /// Keeps the best few of the finalists, which are best first, and gives them their true sizes
    /// in the small profile. The `usual` order, which that profile picks, is always among them.
    /// `in_lists` are the references that no order changes.
    pub fn try_out(
        &self,
        finalists: &mut Vec<Finalist>,
        usual: Option<&Order>,
        estimates: &[ReferenceEstimate],
        in_lists: &[(usize, PlannedReference)],
    ) -> Result<()> {
        if finalists.len() < 2 || !affords_trials(self.survey.table, self.options) {
            return Ok(());
        }
        let (most, is_usual) =
            (TRIAL_MARGIN * finalists[0].bits.abs(), |it: &Finalist| Some(&it.order) == usual);
        finalists[1..].sort_by_key(|it| !is_usual(it));
        finalists.dedup_by(|later, earlier| later.bits == earlier.bits);
        finalists.retain(|it| it.bits <= most || is_usual(it));
        finalists.truncate(TRIALS);
        if finalists.len() < 2 {
            return Ok(());
        }
        let (table, options) = (self.survey.table, self.options.clone().profile(Profile::Small));
        let planner = Planner::new(self.survey, estimates, &options);
        for finalist in finalists {
            let references = [&planner.settle(estimates, &finalist.sample), in_lists].concat();
            let plan = Plan::new(Vec::new(), finalist.order.clone(), references);
            let columns = table.columns.par_iter().map(|it| it.part(0..it.len())).collect();
            let mut copy = SegmentValues { columns, ..*table };
            sort::apply(&mut copy, &plan.order, finalist.rows.clone(), options.seed);
            let bytes = encode(copy, &plan, &[], &options, |_| Ok(()))?.bytes();
            finalist.bits = 8.0 * bytes as f64 / table.rows as f64;
        }
        Ok(())
    }
}
