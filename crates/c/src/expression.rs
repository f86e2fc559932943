//! Building expressions. Null stands for one whose error has been reported.

use std::ffi::c_int;

use arrow::array::make_array;
use arrow::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi};
use colfold::expr::{Expr, Literal, col, lit};
use colfold::{Error, Result};

use crate::arguments::{CText, given};
use crate::status::{free, report};

pub type Built = Option<Box<Expr>>;

fn build(work: impl FnOnce() -> Result<Expr>) -> Built {
    let mut built = None;
    report(|| work().map(|expr| built = Some(Box::new(expr))));
    built
}

#[unsafe(no_mangle)]
extern "C" fn colfold_column(name: CText) -> Built {
    build(|| Ok(col(name.read("name")?)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_field(parent: Built, name: CText) -> Built {
    let parent = parent?;
    build(|| Ok(parent.field(name.read("name")?)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_bool(value: bool) -> Built {
    build(|| Ok(lit(value)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_int64(value: i64) -> Built {
    build(|| Ok(lit(value)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_double(value: f64) -> Built {
    build(|| Ok(lit(value)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_text(value: CText) -> Built {
    build(|| Ok(lit(value.read("value")?)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_value(
    schema: Option<&FFI_ArrowSchema>,
    array: Option<&mut FFI_ArrowArray>,
) -> Built {
    build(|| {
        let array = std::mem::replace(given(array, "array")?, FFI_ArrowArray::empty());
        if array.is_released() || array.len() != 1 {
            return Err(Error::Usage("the argument `array` must hold one value".into()));
        }
        // SAFETY: the header asks for an array and its type, and what they hold is checked next.
        let data = unsafe { from_ffi(array, given(schema, "type")?)? };
        data.validate_full()?;
        Ok(lit(Literal::from_array(&make_array(data), 0)?))
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_binary(left: Built, operator: c_int, right: Built) -> Built {
    /// In the order of `colfold_operator`.
    const OPERATORS: [fn(Expr, Expr) -> Expr; 8] =
        [Expr::eq, Expr::not_eq, Expr::lt, Expr::lt_eq, Expr::gt, Expr::gt_eq, Expr::and, Expr::or];
    let (left, right) = (left?, right?);
    build(|| match usize::try_from(operator).ok().and_then(|at| OPERATORS.get(at)) {
        Some(apply) => Ok(apply(*left, *right)),
        None => Err(Error::Usage(format!("{operator} is not a colfold_operator"))),
    })
}

#[unsafe(no_mangle)]
extern "C" fn colfold_not(condition: Built) -> Built {
    let condition = condition?;
    build(|| Ok(!*condition))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_is_null(value: Built) -> Built {
    let value = value?;
    build(|| Ok(value.is_null()))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn colfold_in(value: Built, choices: *const Built, count: usize) -> Built {
    if choices.is_null() && count > 0 {
        return build(|| given(None, "choices"));
    }
    // SAFETY: the header asks for `count` expressions, and says that they are taken over. All are
    // taken before any is found null, so that none leaks.
    let choices: Vec<Built> = (0..count).map(|at| unsafe { choices.add(at).read() }).collect();
    let (value, choices) = (value?, choices.into_iter().collect::<Option<Vec<_>>>()?);
    build(|| Ok(value.is_in(choices.into_iter().map(|choice| *choice))))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_like(text: Built, pattern: CText) -> Built {
    let text = text?;
    build(|| Ok(text.like(pattern.read("pattern")?)))
}

#[unsafe(no_mangle)]
extern "C" fn colfold_sql(text: CText) -> Built {
    build(|| text.read("text")?.parse())
}

#[unsafe(no_mangle)]
extern "C" fn colfold_expr_free(expr: Built) {
    free(expr);
}
