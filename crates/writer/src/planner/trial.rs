//! Compares orders by encoding the table in each, which counts free text, lists and groups too.

use rayon::prelude::*;

use super::survey::ReferenceEstimate;
use super::weigh::{Finalist, Planner};
use crate::cost::tuning::{TRIAL_MARGIN, TRIAL_TEXT, TRIAL_VALUES, TRIALS};
use crate::encode::encode;
use crate::plan::PlannedReference;
use crate::profile::{LeafValues, SegmentValues};
use crate::{Plan, Profile, Result, sort};

impl Planner<'_> {
    /// Whether there is the time, and the memory for a second copy of the table.
    fn affords_trials(&self) -> bool {
        let table = self.survey.table;
        let values: usize = table.columns.iter().map(LeafValues::len).sum();
        let copy = 8 * values + table.text_bytes();
        self.options.profile == Profile::Archive
            && values <= TRIAL_VALUES
            && table.text_bytes() <= TRIAL_TEXT
            && self.options.memory.is_none_or(|memory| 8 * copy <= memory)
    }

    /// Keeps the best few of the finalists, which are best first, and gives them their true sizes
    /// in the small profile. `in_lists` are the references that no order changes.
    pub fn try_out(
        &self,
        finalists: &mut Vec<Finalist>,
        estimates: &[ReferenceEstimate],
        in_lists: &[(usize, PlannedReference)],
    ) -> Result<()> {
        if finalists.len() < 2 || !self.affords_trials() {
            return Ok(());
        }
        let most = TRIAL_MARGIN * finalists[0].bits.abs();
        finalists.dedup_by(|later, earlier| later.bits == earlier.bits);
        finalists.retain(|it| it.bits <= most);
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
