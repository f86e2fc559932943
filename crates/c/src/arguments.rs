//! Checks the pointers and texts that C passes.

use std::ffi::{CStr, c_char};
use std::mem::MaybeUninit;

use colfold::{Error, Result, StoreOptions};

/// Where a function puts its result.
pub type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

/// A `const char *` from C: null, or a string that ends in zero and outlasts the call.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct CText(*const c_char);

/// A `const char *const *` from C: null, or an array of strings that ends in null.
#[repr(transparent)]
pub struct CTextList(*const CText);

pub fn given<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| Error::Usage(format!("the argument `{name}` is NULL")))
}

impl CText {
    pub fn read(self, name: &str) -> Result<String> {
        // SAFETY: only C makes this type, and the header asks for such a string.
        let text = (!self.0.is_null()).then(|| unsafe { CStr::from_ptr(self.0) });
        let text = given(text, name)?;
        let not_utf8 = |_| Error::Usage(format!("the argument `{name}` is not UTF-8: {text:?}"));
        text.to_str().map(str::to_owned).map_err(not_utf8)
    }
}

impl CTextList {
    pub fn read(self, name: &str) -> Result<Vec<String>> {
        if self.0.is_null() {
            return Ok(Vec::new());
        }
        // SAFETY: only C makes this type, and nothing past the null that ends it is read.
        let texts = (0..).map(|at| unsafe { self.0.add(at).read() });
        texts.take_while(|text| !text.0.is_null()).map(|text| text.read(name)).collect()
    }

    /// The settings of the object store, and the other options.
    pub fn options(self) -> Result<(StoreOptions, Vec<(String, String)>)> {
        let (mut store, mut others) = (StoreOptions::new(), Vec::new());
        let mut texts = self.read("options")?.into_iter();
        while let Some(name) = texts.next() {
            let no_value = || Error::Usage(format!("the option {name:?} has no value"));
            let value = texts.next().ok_or_else(no_value)?;
            match name.strip_prefix("storage.") {
                Some(key) => store = store.config(key, value),
                None => others.push((name, value)),
            }
        }
        Ok((store, others))
    }
}
