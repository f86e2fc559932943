//! The first pass over JSON: everything that was found at each place in the records.

use indexmap::IndexMap;

use super::parse::Value;
use crate::error::Fault;
use crate::limits::MAX_COLUMNS;
use crate::names::Respellings;
use crate::text::Sightings;
use crate::text::evidence::Evidence;
use crate::text::number::non_finite;
use crate::text::temporal::DateRules;

/// A nested object with more distinct keys than this uses them as data, and is a map.
const MAX_STRUCT_FIELDS: usize = 1000;

#[derive(Clone, Default)]
pub(super) struct Shape {
    pub bools: u64,
    pub numbers: Evidence,
    pub strings: Evidence,
    /// Strings like "NaN", which may stand among numbers.
    pub number_words: Sightings,
    pub items: Option<Box<Shape>>,
    pub objects: Option<Objects>,
}

#[derive(Clone)]
pub(super) enum Objects {
    Struct(IndexMap<String, Shape>),
    Map(Box<Shape>),
}

impl Shape {
    /// `scratch` only saves allocations.
    pub fn observe_record(
        &mut self,
        record: &Value,
        line: u64,
        dates: &DateRules,
        scratch: &mut String,
    ) -> Result<(), Fault> {
        if matches!(record, Value::Object(members, _) if members.len() > MAX_COLUMNS) {
            return Err(too_many_keys(line));
        }
        self.observe(record, line, dates, scratch);
        self.check_columns(line)
    }

    /// Whether some record has an array or an object in it.
    pub fn has_nested_values(&self) -> bool {
        let Some(Objects::Struct(fields)) = &self.objects else { return false };
        fields.values().any(|field| field.items.is_some() || field.objects.is_some())
    }

    /// Whether nothing was found but nulls and strings like "" and "n/a".
    pub fn is_blank(&self) -> bool {
        self.bools + self.numbers.values + self.strings.values == 0
            && self.items.is_none()
            && self.objects.is_none()
    }

    /// The keys of the records, with what was found under each.
    pub fn fields(&self) -> impl Iterator<Item = (&String, &Self)> {
        let fields =
            if let Some(Objects::Struct(fields)) = &self.objects { Some(fields) } else { None };
        fields.into_iter().flatten()
    }

    /// Merges the keys of the records that are one name.
    pub fn respell(&mut self, respellings: &Respellings) {
        if let Some(Objects::Struct(fields)) =
            self.objects.as_mut().filter(|_| !respellings.is_empty())
        {
            for (key, shape) in std::mem::take(fields) {
                fields.entry(respellings.of(&key).to_owned()).or_default().merge_nested(&shape);
            }
        }
    }

    /// Records which file all of this was seen in.
    pub fn locate(&mut self, part: usize) {
        self.numbers.locate(part);
        self.strings.locate(part);
        self.number_words.part = part;
        self.items.iter_mut().for_each(|items| items.locate(part));
        match &mut self.objects {
            Some(Objects::Struct(fields)) => fields.values_mut().for_each(|it| it.locate(part)),
            Some(Objects::Map(values)) => values.locate(part),
            None => {}
        }
    }

    pub fn check_columns(&self, line: u64) -> Result<(), Fault> {
        match &self.objects {
            Some(Objects::Struct(fields)) if fields.len() > MAX_COLUMNS => Err(too_many_keys(line)),
            _ => Ok(()),
        }
    }

    fn observe(&mut self, value: &Value, line: u64, dates: &DateRules, scratch: &mut String) {
        match value {
            Value::Null => {}
            Value::Bool(_) => self.bools += 1,
            Value::Number(text) => self.numbers.observe(text, line, &DateRules::default(), scratch),
            Value::String(text) => {
                self.strings.observe_string(text, line, dates);
                if non_finite(text).is_some() {
                    self.number_words.see(line, text);
                    self.numbers.observe(text, line, &DateRules::default(), scratch);
                }
            }
            Value::Array(items, _) => {
                let shape = self.items.get_or_insert_default();
                items.iter().for_each(|item| shape.observe_nested(item, line, dates, scratch));
            }
            Value::Object(members, _) => {
                let objects = self.objects.get_or_insert_with(|| Objects::Struct(IndexMap::new()));
                for (position, (key, value)) in members.iter().enumerate() {
                    let shape = match objects {
                        Objects::Map(values) => values,
                        Objects::Struct(fields) => {
                            let index = find_key(fields, key, position).unwrap_or_else(|| {
                                fields.insert_full(key.to_string(), Self::default()).0
                            });
                            &mut fields[index]
                        }
                    };
                    shape.observe_nested(value, line, dates, scratch);
                }
            }
        }
    }

    fn observe_nested(
        &mut self,
        value: &Value,
        line: u64,
        dates: &DateRules,
        scratch: &mut String,
    ) {
        self.observe(value, line, dates, scratch);
        self.limit_fields();
    }

    fn limit_fields(&mut self) {
        if let Some(objects) = &mut self.objects
            && matches!(objects, Objects::Struct(fields) if fields.len() > MAX_STRUCT_FIELDS)
        {
            *objects = Objects::Map(Box::new(objects.values()));
        }
    }

    pub fn merge(&mut self, later: &Self) {
        self.bools += later.bools;
        self.numbers.merge(&later.numbers);
        self.strings.merge(&later.strings);
        self.number_words.merge(&later.number_words);
        if let Some(items) = &later.items {
            self.items.get_or_insert_default().merge_nested(items);
        }
        match (&mut self.objects, &later.objects) {
            (_, None) => {}
            (None, objects) => self.objects.clone_from(objects),
            (Some(Objects::Struct(fields)), Some(Objects::Struct(later))) => {
                later.iter().for_each(|(key, shape)| {
                    fields.entry(key.clone()).or_default().merge_nested(shape)
                });
            }
            (Some(objects), Some(later)) => {
                let mut values = objects.values();
                values.merge_nested(&later.values());
                *objects = Objects::Map(Box::new(values));
            }
        }
    }

    fn merge_nested(&mut self, later: &Self) {
        self.merge(later);
        self.limit_fields();
    }
}

impl Objects {
    /// The shape of all values, whatever their key.
    fn values(&self) -> Shape {
        match self {
            Self::Map(values) => values.as_ref().clone(),
            Self::Struct(fields) => {
                let mut values = Shape::default();
                fields.values().for_each(|shape| values.merge_nested(shape));
                values
            }
        }
    }
}

/// Records mostly repeat their keys in one order, so `position` is tried before hashing.
pub(super) fn find_key<T>(
    fields: &IndexMap<String, T>,
    key: &str,
    position: usize,
) -> Option<usize> {
    match fields.get_index(position) {
        Some((name, _)) if name == key => Some(position),
        _ => fields.get_index_of(key),
    }
}

fn too_many_keys(line: u64) -> Fault {
    let advice = "a table needs one object per row, in an array or one to a line";
    Fault::at(line, format!("more distinct keys than the limit of {MAX_COLUMNS} columns; {advice}"))
}
