//! Every figure that the planner and the encoder are tuned by. Each changes the size of files or
//! the time to write and read them, and none affects whether a file is correct.

use crate::Profile;

/// A number that grows with the table: one for every so many rows or values, between two limits.
#[derive(Clone, Copy)]
pub struct Scaled(usize, usize, usize);

impl Scaled {
    pub fn of(self, len: usize) -> usize {
        (len / self.0).clamp(self.1, self.2)
    }
}

// Prices, which the model adds to sizes.

/// From this many values in a segment decoding time counts, and from this many rows it counts most.
pub const LARGE_SEGMENT: usize = 1 << 20;
/// What decoding one value or run takes, where no draft says which codec it has.
pub const NANOS_PER_VALUE: f64 = 3.125;
/// A stretch of values that Zstandard finds earlier in the page.
pub const MATCH_BITS: f64 = 16.0;
/// The metadata of a reference.
pub const REFERENCE_BITS: f64 = 100.0;
/// Decoding an operand of a reference, for each row.
pub const OPERAND_BITS: f64 = 0.015;
/// Each context's place in a lookup table, and the further bits of one that has candidates.
pub const CONTEXT_BITS: f64 = 0.02;
pub const USED_CONTEXT_BITS: f64 = 2.0;
/// In each page: a group's stream, and each symbol of its table.
pub const GROUP_BITS: f64 = 130.0;
pub const SYMBOL_BITS: f64 = 6.0;
/// What a symbol that a sample has seen in a group seems to save by luck alone.
pub const LUCK_BITS: f64 = 1.0;
/// The share of their cost that series of floats are hoped to save apart, for each doubling of them.
pub const SERIES_SHARE: f64 = 0.03;
/// A byte of text once it is compressed, where a rough size of the whole table will do.
pub const TEXT_BYTE_BITS: f64 = 2.0;
/// A part of the sort key, for each row: a shorter key is easier to understand and to query on.
pub const KEY_PART_BITS: f64 = 0.002;
/// The share of its cost that is added to an order which gives up the input's.
pub const SORTING_HANDICAP: f64 = 0.005;
/// The same for an order that can't be searched, or that the fast profile must take time to sort.
pub const SLOW_ORDER_HANDICAP: f64 = 0.04;
/// The share that is added to a dictionary of numbers, which costs a look-up for each value.
pub const DICTIONARY_HANDICAP: f64 = 0.01;
/// The same for a large one in a large segment, which even a query on statistics would load.
pub const LARGE_DICTIONARY_HANDICAP: f64 = 0.05;
/// The entries, or bytes, up to which a dictionary takes no time to load.
pub const SMALL_DICTIONARY: usize = 1 << 12;
/// A lookup by index reads one page but whole dictionaries, whose bytes so count this many times.
pub const INDEXED_DICTIONARY_WEIGHT: f64 = 8.0;
/// The same weight for lookup tables, which save far more for each of their bytes.
pub const INDEXED_TABLE_WEIGHT: f64 = 2.0;

// Margins: the share of the simpler choice's cost that a rival must get below.

/// A reference, as the planner estimates it and then as the encoder drafts it.
pub const ESTIMATE_MARGIN: f64 = 0.985;
pub const DRAFT_MARGIN: f64 = 0.99;
/// A leaf in groups against an estimate of it without, for the latter not to be encoded at all.
pub const SURE_MARGIN: f64 = 0.9;
/// One more classifier must save this many times what those before it do.
pub const CLASSIFIER_MARGIN: f64 = 1.1;
/// Copying another text column, which gives up the dictionary.
pub const COPY_MARGIN: f64 = 0.97;
/// A lookup with one more context.
pub const CONTEXT_MARGIN: f64 = 0.97;
/// A stronger row order on its trial, before the whole table is put in it.
pub const STRONGER_ORDER_MARGIN: f64 = 0.97;
/// Another key for a spilled table, which is judged on other rows than the first key.
pub const SPILLED_KEY_MARGIN: f64 = 0.98;
/// What a key may come to with a period of the input's time at its head.
pub const PERIOD_MARGIN: f64 = 1.03;
pub const FAST_PERIOD_MARGIN: f64 = 1.2;
/// A filter against a bitmap index, which also gives exact counts.
pub const FILTER_MARGIN: f64 = 0.67;

// Savings, in bits for each row, that are too small to pursue.

/// A residual below this is not compared with the column itself.
pub const SETTLED_BITS: f64 = 0.02;
/// A column below this gets no lookup, and a residual below the second no further context.
pub const LOOKUP_FLOOR_BITS: f64 = 0.03;
pub const CONTEXT_FLOOR_BITS: f64 = 0.05;
/// A column below the first is not fitted to others, and one below the second is no quotient.
pub const REGRESSION_FLOOR_BITS: f64 = 3.0;
pub const QUOTIENT_FLOOR_BITS: f64 = 7.0;
/// What a total must save on the value itself. With less, values fit any count by chance.
pub const AVERAGE_FLOOR_BITS: f64 = 2.5;
/// Groups are sought only for a leaf that costs this many times what they would have to save.
pub const GROUPED_COST: f64 = 5.0;
/// What a scattered context must promise, since each trial reads the whole table once more.
pub const SCATTERED_FLOOR_BITS: f64 = 1.0;
/// The most that a sorted table is expected to gain on its sample, for each doubling of the rows.
pub const DENSITY_BITS: f64 = 0.2;

// Samples.

/// A wide table's sample is cut to this many values, but no sample to under this many rows.
pub const SAMPLE_VALUES: usize = 1 << 20;
pub const LEAST_SAMPLE: usize = 512;
/// A sample is this many stretches of rows, so that it shows both runs and variety.
pub const STRETCHES: usize = 16;
/// Stronger row orders are tried on this many rows, for keys of this many parts.
pub const STRONGER_ORDER_ROWS: usize = 1 << 12;
pub const STRONGER_ORDER_PARTS: std::ops::RangeInclusive<usize> = 8..=64;
/// In a wide table, lookups are judged on this many values.
pub const LOOKUP_VALUES: usize = 1 << 21;
/// Formulas are screened on this many rows, and the best are costed on this many.
pub const PROBES: usize = 48;
pub const FORMULA_ROWS: usize = 1 << 11;
/// A formula's offset is settled on this many rows, and a classifier's cuts on this many.
pub const OFFSET_ROWS: usize = 1 << 10;
pub const CUT_SAMPLE: usize = 1 << 13;
/// Text columns are compared on about this many rows.
pub const COPY_SAMPLE: usize = 128;
/// About this many rows are searched for a scattered context, and must hold this many equal pairs.
pub const SCATTERED_ROWS: usize = 1 << 15;
pub const FEWEST_PAIRS: usize = 24;
/// The most rows that such a context is then tried on.
pub const SPILLED_TRIAL_ROWS: usize = 1 << 17;
/// The length of each stretch that the encoder drafts, in the small and in the fast profile.
pub const DRAFT_LEN: Scaled = Scaled(48, 1 << 12, 1 << 15);
pub const FAST_DRAFT_LEN: Scaled = Scaled(2, 0, 1 << 12);
/// In the small profile, a leaf of up to this many values is drafted whole.
pub const WHOLE_DRAFT: usize = 3 << 12;

// Budgets of the search.

/// A table with fewer rows gets no lookups or arithmetic.
pub const FEWEST_ROWS: usize = 32;
/// The references that are kept for each column: this many with one operand, and with several.
pub const KEPT_REFERENCES: usize = 3;
/// The other columns that are tried as operands, and the most of which every pair is.
pub const OPERANDS: usize = 48;
pub const PAIRED_OPERANDS: usize = 20;
/// The operands that are fitted in earnest for each term of a weighted sum.
pub const REGRESSORS: usize = 2;
/// The earlier text columns that are tried as the source of a copy.
pub const COPY_SOURCES: usize = 32;
/// The neighbouring columns that a context is tried on, as far as those visits allow.
pub const CONTEXT_REACH: Scaled = Scaled(1, 8, 128);
/// Steps that may go into finding a better set of references than the greedy one.
pub const REFERENCE_STEPS: usize = 1 << 15;
/// The columns whose promise is checked anew at each step of a greedy search.
pub const RECHECKED: usize = 3;
/// The parts of the best key, and the columns outside it, that small changes are tried on.
pub const CHANGED_PARTS: usize = 24;
/// The archive profile encodes a table in this many orders, of those that are estimated within
/// the margin of the best, if it has at most this many values and bytes of text.
pub const TRIALS: usize = 5;
pub const TRIAL_MARGIN: f64 = 1.25;
pub const TRIAL_VALUES: usize = 1 << 24;
pub const TRIAL_TEXT: usize = 1 << 22;
/// The most parts of the best key that are tried between a period and its time.
pub const PARTS_BEFORE_TIME: usize = 3;
/// With more rows than this, the fast profile just sorts by increasing cardinality.
pub const FAST_SEARCH_ROWS: usize = 1 << 18;
/// The comparisons that go into finding scattered contexts, and how many of those get a trial.
pub const SCATTERED_VISITS: usize = 1 << 26;
pub const SCATTERED_TRIALS: usize = 2;

/// How far a profile's search for a key and for lookups goes.
#[derive(Clone, Copy)]
pub struct SearchEffort {
    /// The rows of the planner's sample.
    pub sample: Scaled,
    /// The values that the key search may cost, for twice the table's, and the most keys it tries.
    pub key_visits: Scaled,
    pub keys: usize,
    /// The keys that are weighed on the sorted table, fewer on a long one, and
    /// the rows of it that they are weighed on.
    pub finalists: usize,
    pub weighed: Scaled,
    /// The rows that lookups are judged on.
    pub lookup_rows: Scaled,
    /// The values that the search for single contexts may visit, for the table's values.
    pub context_visits: Scaled,
    /// The best single contexts that are tried as a second or third.
    pub partners: usize,
}

impl SearchEffort {
    pub fn of(profile: Profile) -> SearchEffort {
        let small = SearchEffort {
            sample: Scaled(48, 1 << 11, 1 << 15),
            key_visits: Scaled(1, 1 << 21, 3 << 22),
            keys: 120,
            finalists: 4,
            weighed: Scaled(16, 1 << 17, 1 << 19),
            lookup_rows: Scaled(8, 1 << 12, 1 << 13),
            context_visits: Scaled(1, 1 << 22, 1 << 24),
            partners: 3,
        };
        match profile {
            Profile::Small => small,
            Profile::Fast => SearchEffort { keys: 0, finalists: 1, ..small },
            Profile::Archive => SearchEffort {
                sample: Scaled(12, 1 << 13, 1 << 16),
                key_visits: Scaled(1, 1 << 26, 1 << 27),
                keys: 400,
                finalists: 7,
                weighed: Scaled(8, 1 << 18, 1 << 20),
                lookup_rows: Scaled(8, 1 << 13, 1 << 15),
                context_visits: Scaled(1, 1 << 26, 1 << 27),
                partners: 6,
            },
        }
    }
}

/// How far the search for classifiers goes.
#[derive(Clone, Copy)]
pub struct GroupSearch {
    /// The rows that groups are judged on, and the values that may be visited in all.
    pub rows: usize,
    pub visits: Scaled,
    /// The most classifiers of a leaf, and the best single ones that are tried as a further one.
    pub classifiers: usize,
    pub partners: usize,
    /// Whether a leaf may be grouped by its own last value, which is slow to decode.
    pub by_row_before: bool,
    /// What a classifier costs in each row, and the share of the table that groups must save.
    pub classifier_bits: f64,
    pub least_share: f64,
}

pub const SMALL_GROUPS: GroupSearch = GroupSearch {
    rows: 1 << 12,
    visits: Scaled(1, 1 << 19, 1 << 22),
    classifiers: 2,
    partners: 4,
    by_row_before: false,
    classifier_bits: 0.1,
    least_share: 0.01,
};

pub const ARCHIVE_GROUPS: GroupSearch = GroupSearch {
    rows: 1 << 16,
    visits: Scaled(1, 1 << 26, 1 << 28),
    classifiers: 3,
    partners: 12,
    by_row_before: true,
    classifier_bits: 0.001,
    least_share: 0.0001,
};

// Layout.

/// Text has a dictionary without a trial if each value has this many rows.
pub const COMMON_TEXT_ROWS: usize = 16;
/// A period that leads the key must have this many rows, and the table this many periods.
pub const PERIOD_ROWS: usize = 1 << 15;
pub const FEWEST_PERIODS: usize = 4;
/// A leaf's largest page may be this many times over the sizes below, if its mean page is within them.
pub const OUTLIER_PAGE: usize = 8;
/// Pages get fewer rows until they are within these, so that a scan's memory stays bounded.
pub const PAGE_BYTES: usize = 1 << 25;
pub const PAGE_VALUES: usize = 1 << 21;
pub const ALL_LEAVES_VALUES: usize = 1 << 23;
/// Pages carry sums from this many rows in a segment. Below, the bytes show and decoding is quick.
pub const SUMS_FROM_ROWS: usize = 1 << 17;
/// The rows of a page where an index leads to single pages. They cost size, and spare decoding.
pub const INDEXED_PAGE_ROWS: Scaled = Scaled(64, 1 << 10, 1 << 14);
/// A page of an index ends at this many runs, or bytes of text.
pub const INDEX_PAGE_RUNS: usize = 1 << 12;
pub const INDEX_PAGE_TEXT: usize = 1 << 15;
/// A filter's bits beyond those that tell its values apart. Each halves its false matches.
pub const FILTER_SPARE_BITS: u32 = 8;

/// Whether text has a dictionary.
pub mod text {
    /// Text gets none if its different values have more than this share of its bytes.
    pub const UNIQUE_SHARE: f64 = 0.9;
    /// Otherwise each form is judged on this many stretches of about this many bytes.
    pub const PROBES: usize = 3;
    pub const PROBE_BYTES: usize = 1 << 15;
    /// What whole pages are taken to cost, as a share of what those stretches promise. Unlike a
    /// sorted dictionary, they gain from a long history, and they are quicker to read.
    pub const PAGES_SLACK: f64 = 0.85;
}

/// The search for text that contains the values of other columns.
pub mod splices {
    /// It looks at this many rows in this many stretches, and at this many bytes of a value.
    pub const ROWS: usize = 512;
    pub const STRETCHES: usize = 16;
    pub const VALUE_BYTES: usize = 512;
    /// A column with fewer different values than this, or than one for this many rows, is left to
    /// its dictionary.
    pub const FEWEST_VALUES: usize = 32;
    pub const ROWS_PER_VALUE: usize = 32;
    /// The nearest columns that are screened as sources, each on this many values.
    pub const NEIGHBOURS: usize = 32;
    pub const SCREENED: usize = 64;
    /// The pieces that get a trial, and the share of the column that each must save.
    pub const CANDIDATES: usize = 6;
    pub const PIECE_MARGIN: f64 = 0.015;
    /// The share of the column's cost that a splice must get below.
    pub const MARGIN: f64 = 0.93;
    /// A planned splice needs no further trial unless each value has this many rows.
    pub const TRIAL_ROWS_PER_VALUE: usize = 8;
}
