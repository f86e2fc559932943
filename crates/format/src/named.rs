//! Options that are given as text.

use crate::{Error, Result, Setting, message};

/// Defines an enum whose values have names on the command line, and parse from them.
#[macro_export]
macro_rules! named {
    ($(#[$doc:meta])* $type:ident, $what:literal { $($(#[$item:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$item])* $variant,)*
        }

        impl $type {
            /// Every value.
            pub const ALL: &[$type] = &[$($type::$variant),*];

            /// Its name on the command line and in plans.
            pub fn name(self) -> &'static str {
                match self {
                    $($type::$variant => $name,)*
                }
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;

            fn from_str(name: &str) -> $crate::Result<$type> {
                Self::ALL.iter().copied().find(|value| value.name() == name).ok_or_else(|| {
                    let names = [$($name),*].join(", ");
                    $crate::Error::Usage(format!("{name:?} is not a {}; use one of {names}", $what))
                })
            }
        }
    };
}

/// The error for a value that the option `name` can't have.
pub fn unusable(name: &'static str, takes: &str, value: &str) -> Error {
    Error::Options(message![Setting::new(name), format!(" takes {takes}, not {value:?}")])
}

/// Reads `true` or `false`, in any case, as the value of the option `name`.
pub fn parse_switch(name: &'static str, value: &str) -> Result<bool> {
    value.to_lowercase().parse().map_err(|_| unusable(name, "true or false", value))
}

/// Reads a whole number as the value of the option `name`.
pub fn parse_count<T: std::str::FromStr>(name: &'static str, value: &str) -> Result<T> {
    value.trim().parse().map_err(|_| unusable(name, "a whole number", value))
}

/// Reads a list of names as the value of the option `name`. Commas separate them, and a name in
/// double quotes is taken as it is, with `""` for a quote.
pub fn parse_names(name: &'static str, list: &str) -> Result<Vec<String>> {
    let takes = "names with commas between them, and odd names in double quotes";
    let (mut names, mut rest) = (Vec::new(), Some(list));
    while let Some(text) = rest {
        let first;
        (first, rest) = first_name(text.trim_start()).ok_or_else(|| unusable(name, takes, list))?;
        names.push(first);
    }
    Ok(names)
}

/// The name that `text` starts with, and what follows the comma after it.
fn first_name(text: &str) -> Option<(String, Option<&str>)> {
    let Some(mut rest) = text.strip_prefix('"') else {
        let (name, rest) = text.split_once(',').map_or((text, None), |(a, b)| (a, Some(b)));
        return (!name.is_empty()).then(|| (name.trim_end().to_owned(), rest));
    };
    let mut name = String::new();
    loop {
        let (part, after) = rest.split_once('"')?;
        name.push_str(part);
        match after.strip_prefix('"') {
            Some(after) => rest = after,
            None if after.trim().is_empty() => return Some((name, None)),
            None => return Some((name, Some(after.trim_start().strip_prefix(',')?))),
        }
        name.push('"');
    }
}
