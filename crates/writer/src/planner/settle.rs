//! Settles the references, once the order of the rows is known.

use rayon::prelude::*;

use super::combine::{Offer, combine};
use super::discover::{self, discover};
use super::groups::GroupFinder;
use super::survey::{ReferenceEstimate, SampleSurvey};
use super::weigh::Planner;
use crate::cost::SampledStream;
use crate::cost::tuning::{self, GroupSearch};
use crate::plan::PlannedReference;
use crate::profile::SegmentValues;
use crate::sample::stretches;
use crate::{Profile, Technique, WriteOptions};

type References = Vec<(usize, PlannedReference)>;

impl Planner<'_> {
    /// The references that pay once rows follow each other as in this sample.
    pub fn settle(&self, estimates: &[ReferenceEstimate], sample: &[u32]) -> References {
        let search = self.group_search();
        let bits =
            |stream: &Option<SampledStream>| stream.as_ref().map_or(0.0, |it| it.bits_in_turn());
        let needed = !estimates.is_empty() || search.is_some();
        let streams = if needed { self.survey.streams_of(sample) } else { Vec::new() };
        let own: Vec<f64> = streams.par_iter().map(bits).collect();
        let offer = |estimate: &ReferenceEstimate| {
            let own = Some(own[estimate.target]).filter(|&own| estimate.fixed < own)?;
            let (residual, fixed) = self.residual(estimate, sample);
            let gain = own - fixed - bits(&residual);
            Some(Offer { gain, target: estimate.target, planned: estimate.planned.clone() })
        };
        let mut offers: Vec<Offer> = estimates.par_iter().filter_map(offer).collect();
        let mut taken = combine(self.survey, offers.clone());
        if let Some(search) = search {
            offers.extend(self.grouped(&own, &taken, sample, search));
            taken = combine(self.survey, offers);
        }
        let copies =
            self.survey.list.is_none().then(|| discover::copies(self.survey, self.options));
        (self.survey.splices.iter().cloned())
            .chain(copies.into_iter().flatten())
            .chain(taken.into_iter().map(|it| (it.target, it.planned)))
            .collect()
    }

    fn group_search(&self) -> Option<GroupSearch> {
        let (options, len) = (self.options, self.survey.len);
        let search = match options.profile {
            Profile::Archive => tuning::ARCHIVE_GROUPS,
            Profile::Small if self.survey.table.rows < tuning::LARGE_SEGMENT => {
                tuning::SMALL_GROUPS
            }
            _ => return None,
        };
        let allowed = options.allows_format_2() && options.uses(Technique::Groups);
        (allowed && len >= tuning::LEAST_SAMPLE).then_some(search)
    }

    /// Offers of classifiers for the costly leaves, alone and on top of the `taken` references.
    fn grouped(
        &self,
        own: &[f64],
        taken: &[Offer],
        sample: &[u32],
        search: GroupSearch,
    ) -> Vec<Offer> {
        let SampleSurvey { table, len, .. } = *self.survey;
        let streams = own.iter().sum::<f64>() - taken.iter().map(|it| it.gain).sum::<f64>();
        let least = search.least_share
            * (streams + tuning::TEXT_BYTE_BITS * table.text_bytes() as f64 / len as f64);
        let plain = |target| Offer { gain: 0.0, target, planned: PlannedReference::default() };
        let mut bases: Vec<Offer> = self.survey.varying().into_iter().map(plain).collect();
        // A reference that saves most of a column is not given up for classifiers.
        let mut gains = vec![0.0; own.len()];
        taken.iter().for_each(|it| gains[it.target] = it.gain);
        bases.retain(|it| 2.0 * gains[it.target] < own[it.target]);
        bases.extend_from_slice(taken);
        bases.retain(|it| {
            own[it.target] - it.gain > tuning::GROUPED_COST * least
                && table.shape.forced[it.target].is_none()
        });
        if bases.is_empty() {
            return bases;
        }
        let places = stretches(sample.len(), search.rows, 2 * tuning::STRETCHES);
        let rows: Vec<u32> = places.map(|place| sample[place]).collect();
        let finder = GroupFinder::new(self.survey, &rows, search);
        let offers_on = |base: &Offer| {
            let found = finder.find(base.target, &base.planned, bases.len()).into_iter().flatten();
            let (gain, target) = (base.gain, base.target);
            let offer = move |(saved, planned)| Offer { gain: gain + saved, target, planned };
            found.filter(|(saved, _)| *saved > least).map(offer)
        };
        bases.par_iter().with_max_len(1).flat_map_iter(offers_on).collect()
    }
}

/// The references among the fields of each list's items, whose order no sorting changes.
pub fn within_lists(table: &SegmentValues, options: &WriteOptions) -> References {
    let mut lists: Vec<usize> = table.shape.leaves.iter().filter_map(|leaf| leaf.parent).collect();
    lists.sort_unstable();
    let wanted = options.profile != Profile::Fast && options.allows_format_2();
    let of_list = |fields: &[usize]| {
        let len = table.columns[fields[0] + 1].len();
        if !wanted || fields.len() < 2 || len < tuning::LEAST_SAMPLE {
            return Vec::new();
        }
        let sample = SampleSurvey::sample(len, fields.len(), options.profile);
        let survey = SampleSurvey::new(table, Some(fields[0]), &sample, options.profile);
        let estimates = discover(&survey, options);
        Planner::new(&survey, &estimates, options).settle(&estimates, &sample)
    };
    lists.par_chunk_by(|a, b| a == b).flat_map_iter(of_list).collect()
}
