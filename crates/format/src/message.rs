//! Text for people that mentions options, without saying how the caller spells them.
//!
//! The same option is `--skip-rows 2` in the command and `skip_rows=2` in Python, so a message
//! keeps it apart from the words around it until it is shown.

use std::fmt;

/// A sentence that may mention options.
///
/// ```
/// use colfold_format::{Setting, message};
///
/// let advice = message!["there is a title; pass ", Setting::new("skip_rows").to(2)];
/// assert_eq!(advice.to_string(), "there is a title; pass skip_rows = 2");
/// let shouted = advice.spelled(|setting| setting.name.to_uppercase());
/// assert_eq!(shouted, "there is a title; pass SKIP_ROWS");
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Message(Vec<Phrase>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Phrase {
    Text(String),
    Setting(Setting),
}

/// An option that a [`Message`] mentions, perhaps with a value to give it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Setting {
    /// The option's name in Python and in `Options::set`, such as `skip_rows`.
    pub name: &'static str,
    /// The value that is suggested.
    pub value: Option<SettingValue>,
}

/// The value in a [`Setting`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SettingValue {
    /// On or off.
    Switch(bool),
    /// A count.
    Number(u64),
    /// A word, a character or a pattern.
    Text(String),
    /// A column's name, and the value for that column.
    ForColumn(String, String),
}

/// Joins text and [`Setting`]s into a [`Message`].
#[macro_export]
macro_rules! message {
    ($($phrase:expr),* $(,)?) => { $crate::Message::default()$(.and($phrase))* };
}

impl Message {
    /// This message, followed by `more`.
    #[must_use]
    pub fn and(mut self, more: impl Into<Message>) -> Message {
        self.0.extend(more.into().0);
        self
    }

    /// The options that it mentions.
    pub fn settings(&self) -> impl Iterator<Item = &Setting> {
        self.0.iter().filter_map(|phrase| match phrase {
            Phrase::Setting(setting) => Some(setting),
            Phrase::Text(_) => None,
        })
    }

    /// The text, with each option as `spell` writes it.
    pub fn spelled(&self, spell: impl Fn(&Setting) -> String) -> String {
        let phrases = self.0.iter().map(|phrase| match phrase {
            Phrase::Text(text) => text.clone(),
            Phrase::Setting(setting) => spell(setting),
        });
        phrases.collect()
    }
}

impl Setting {
    /// The option alone.
    pub fn new(name: &'static str) -> Setting {
        Setting { name, value: None }
    }

    /// The option with a value.
    #[must_use]
    pub fn to(self, value: impl Into<SettingValue>) -> Setting {
        Setting { value: Some(value.into()), ..self }
    }

    /// The option with a value for one column.
    #[must_use]
    pub fn for_column(self, column: impl Into<String>, value: impl Into<String>) -> Setting {
        self.to(SettingValue::ForColumn(column.into(), value.into()))
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(Setting::to_string))
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name;
        match &self.value {
            None => write!(f, "`{name}`"),
            Some(SettingValue::Switch(on)) => write!(f, "{name} = {on}"),
            Some(SettingValue::Number(number)) => write!(f, "{name} = {number}"),
            Some(SettingValue::Text(text)) => write!(f, "{name} = {text:?}"),
            Some(SettingValue::ForColumn(column, value)) => {
                write!(f, "{name} = {:?}", format!("{column}={value}"))
            }
        }
    }
}

impl From<String> for Message {
    fn from(text: String) -> Message {
        Message(vec![Phrase::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Message {
        text.to_owned().into()
    }
}

impl From<Setting> for Message {
    fn from(setting: Setting) -> Message {
        Message(vec![Phrase::Setting(setting)])
    }
}

impl From<bool> for SettingValue {
    fn from(on: bool) -> SettingValue {
        SettingValue::Switch(on)
    }
}

impl From<usize> for SettingValue {
    fn from(number: usize) -> SettingValue {
        SettingValue::Number(number as u64)
    }
}

impl From<String> for SettingValue {
    fn from(text: String) -> SettingValue {
        SettingValue::Text(text)
    }
}

impl From<&str> for SettingValue {
    fn from(text: &str) -> SettingValue {
        text.to_owned().into()
    }
}
