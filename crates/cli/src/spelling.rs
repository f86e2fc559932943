//! The library's options, as flags that can be pasted into a shell.

use colfold::wording::shell_word;
use colfold::{Message, Options, Setting, SettingValue};

pub fn with_flags(message: &Message) -> String {
    message.spelled(flag)
}

fn flag(setting: &Setting) -> String {
    let name = match setting.name {
        "types" => "type".to_owned(),
        name => name.replace('_', "-"),
    };
    match &setting.value {
        Some(SettingValue::Switch(false)) => format!("--no-{name}"),
        Some(SettingValue::Number(number)) => format!("--{name} {number}"),
        Some(SettingValue::Text(text)) => format!("--{name} {}", shell_word(text)),
        Some(SettingValue::ForColumn(column, value)) => {
            format!("--{name} {}={}", shell_word(column), shell_word(value))
        }
        _ => format!("--{name}"),
    }
}

/// For clap: takes the values that the library does for the option `name`, and keeps them as text.
pub fn valid(name: &'static str) -> impl Fn(&str) -> Result<String, String> + Clone {
    move |text| match Options::new().set(name, text) {
        Ok(_) => Ok(text.to_owned()),
        Err(error) => Err(with_flags(&error.message())),
    }
}
