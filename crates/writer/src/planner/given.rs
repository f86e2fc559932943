//! What the user gives of a plan: the start of the key, as in `a, b desc, day(ts)`, or all of it.

use colfold_format::layout::{KeyPart, Order, Settings, period_numbering};
use colfold_format::unknown_column;

use crate::intake::LeafSchema;
use crate::{Error, Period, Plan, Profile, Result, RowOrder, WriteOptions};

/// The parts of the key that the options pin.
pub fn pinned_key(shape: &LeafSchema, options: &WriteOptions) -> Result<Vec<KeyPart>> {
    let text = options.sort_text();
    if text.is_empty() {
        return Ok(Vec::new());
    }
    if let Some(order @ (RowOrder::Input | RowOrder::Shuffle)) = options.row_order {
        return Err(Error::Usage(format!(
            "the row order {} has no sort key, so none can be given",
            order.name()
        )));
    }
    let mut quoted = false;
    let parts = text.split(|found| {
        quoted ^= found == '"';
        found == ',' && !quoted
    });
    match find(shape, text) {
        Some(leaf) => Ok(vec![checked(shape, KeyPart::of(leaf))?]),
        None => without_repeats(parts.map(|text| checked(shape, part(shape, text.trim())?))),
    }
}

/// What a file records of its options. A given plan may have set the pinned key aside.
pub fn settings_of(shape: &LeafSchema, options: &WriteOptions, plan: &Plan) -> Result<Settings> {
    let mut settings = Settings::default();
    if options.allows_format_2() {
        if options.profile != Profile::Small {
            settings.profile = options.profile.name().into();
        }
        if plan.order.key.starts_with(&pinned_key(shape, options)?) {
            settings.sort_by = options.sort_text().into();
        }
    }
    Ok(settings)
}

/// Leaves out the parts that can break no tie, as the second does in `a, a desc` and `ts, day(ts)`.
fn without_repeats(parts: impl Iterator<Item = Result<KeyPart>>) -> Result<Vec<KeyPart>> {
    let mut key: Vec<KeyPart> = Vec::new();
    for part in parts {
        let part = part?;
        if !key.iter().any(|earlier| earlier.determines(&part)) {
            key.push(part);
        }
    }
    Ok(key)
}

/// The leaf with this name, bare or in double quotes. A name that looks like syntax still counts.
fn find(shape: &LeafSchema, name: &str) -> Option<usize> {
    let unquoted = name
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .map(|inner| inner.replace("\"\"", "\""));
    let named = |name: &str| shape.leaves.iter().position(|leaf| leaf.name == name);
    named(name).or_else(|| named(&unquoted?))
}

fn part(shape: &LeafSchema, text: &str) -> Result<KeyPart> {
    let (rest, descending) =
        match text.rsplit_once(char::is_whitespace).filter(|_| find(shape, text).is_none()) {
            Some((rest, word)) if word.eq_ignore_ascii_case("desc") => (rest.trim(), true),
            Some((rest, word)) if word.eq_ignore_ascii_case("asc") => (rest.trim(), false),
            _ => (text, false),
        };
    let call = rest
        .strip_suffix(')')
        .and_then(|call| call.split_once('('))
        .filter(|_| find(shape, rest).is_none());
    let (name, period) = match call {
        Some((period, name)) => {
            (name.trim(), Some(period.trim().to_lowercase().parse::<Period>()?))
        }
        None => (rest, None),
    };
    let unknown = || {
        unknown_column(
            name.trim_matches('"'),
            shape.sortable().map(|leaf| &shape.leaves[leaf].name[..]),
        )
    };
    Ok(KeyPart { leaf: find(shape, name).ok_or_else(unknown)?, descending, period })
}

/// Refuses a part that rows can't be sorted on.
fn checked(shape: &LeafSchema, part: KeyPart) -> Result<KeyPart> {
    let leaf = &shape.leaves[part.leaf];
    let name = &leaf.name;
    if leaf.is_shape || leaf.parent.is_some() {
        return Err(Error::Usage(format!(
            "cannot sort by {name:?}: only flat columns and fields of structs can be sort keys"
        )));
    }
    match part.period.filter(|&period| period_numbering(period, &leaf.data_type).is_none()) {
        Some(period) => Err(Error::Usage(format!(
            "{}() takes a date or timestamp, but {name:?} is {}",
            period.name(),
            leaf.data_type
        ))),
        None => Ok(part),
    }
}

impl Plan {
    /// The plan for a table whose columns may stand elsewhere. References to columns that it lacks
    /// are dropped, as they only affect the size.
    pub(crate) fn applied_to(&self, shape: &LeafSchema, keeps_input: bool) -> Result<Plan> {
        let names: Vec<String> = shape.leaves.iter().map(|leaf| leaf.name.clone()).collect();
        let mut by_name: hashbrown::HashMap<&str, Vec<usize>> = hashbrown::HashMap::new();
        shape
            .leaves
            .iter()
            .zip(0..)
            .for_each(|(it, leaf)| by_name.entry(&it.name).or_default().push(leaf));
        let same = names == self.names;
        let places = |leaf: usize| match by_name.get(&self.names[leaf][..]) {
            _ if same => vec![leaf],
            places => places.cloned().unwrap_or_default(),
        };
        let place = |leaf: usize| places(leaf).first().copied();
        let mut order = Order { key: Vec::new(), keeps_input, ..self.order };
        for part in &self.order.key {
            let mut places = places(part.leaf);
            places.retain(|&leaf| shape.leaves[leaf].parent.is_none());
            if places.is_empty() {
                let cause =
                    unknown_column(&self.names[part.leaf], names.iter().map(String::as_str));
                return Err(Error::Usage(format!("the plan doesn't fit: {cause}")));
            }
            // A name that comes again stands for the next leaf that has it, if there is one.
            let mut parts = places.into_iter().map(|leaf| KeyPart { leaf, ..*part });
            let Some(part) = parts.find(|part| !order.settles(part)) else { continue };
            // Unlike the user, the planner may sort on shapes, such as the lengths of lists.
            order.key.push(if part.period.is_none() { part } else { checked(shape, part)? });
        }
        let references = self
            .references
            .iter()
            .filter_map(|(leaf, planned)| Some((place(*leaf)?, planned.renumbered(place)?)))
            .collect();
        Ok(Plan::new(names, order, references))
    }
}
