//! Batches as an `ArrowArrayStream`. The one that Arrow makes lets a panic out of its callbacks.

use std::ffi::{CString, c_char, c_int};

use arrow::array::{Array, RecordBatch, StructArray};
use arrow::datatypes::SchemaRef;
use arrow::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow::ffi_stream::FFI_ArrowArrayStream;
use colfold::{Result, pool};

use crate::status::{c_message, free, without_panic};

// These have the same numbers on Linux, macOS and Windows.
const EIO: c_int = 5;
const EINVAL: c_int = 22;

pub type BatchSource = Box<dyn Iterator<Item = Result<RecordBatch>> + Send>;

struct StreamState {
    schema: SchemaRef,
    batches: BatchSource,
    /// Once it is set every call fails, so that a stream with rows missing never seems to end well.
    error: Option<CString>,
}

pub fn export_batch(batch: RecordBatch) -> FFI_ArrowArray {
    FFI_ArrowArray::new(&StructArray::from(batch).into_data())
}

pub fn export(schema: SchemaRef, batches: BatchSource) -> FFI_ArrowArrayStream {
    let state = Box::into_raw(Box::new(StreamState { schema, batches, error: None }));
    // SAFETY: these callbacks take the private data for the `StreamState` that it is.
    unsafe {
        FFI_ArrowArrayStream::new_unchecked(
            Some(get_schema),
            Some(get_next),
            Some(get_last_error),
            Some(release),
            state.cast(),
        )
    }
}

/// # Safety
///
/// `stream` is null or was made by [`export`], and no other thread is using it.
unsafe fn state_of<'a>(stream: *mut FFI_ArrowArrayStream) -> Option<&'a mut StreamState> {
    unsafe { stream.as_ref()?.private_data().cast::<StreamState>().as_mut() }
}

/// # Safety
///
/// As for [`state_of`], and `out` is null or writable.
unsafe fn answer<T>(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut T,
    work: impl FnOnce(&mut StreamState) -> Result<T>,
) -> c_int {
    let Some(state) = unsafe { state_of(stream) }.filter(|_| !out.is_null()) else { return EINVAL };
    if state.error.is_none() {
        match without_panic(|| work(state)) {
            Ok(value) => unsafe { out.write(value) },
            Err(error) => state.error = Some(c_message(&error)),
        }
    }
    if state.error.is_some() { EIO } else { 0 }
}

unsafe extern "C" fn get_schema(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut FFI_ArrowSchema,
) -> c_int {
    unsafe { answer(stream, out, |state| Ok(state.schema.as_ref().try_into()?)) }
}

unsafe extern "C" fn get_next(
    stream: *mut FFI_ArrowArrayStream,
    out: *mut FFI_ArrowArray,
) -> c_int {
    let next = |state: &mut StreamState| {
        let batch = pool::run(|| state.batches.next().transpose())?;
        Ok(batch.map_or_else(FFI_ArrowArray::empty, export_batch))
    };
    unsafe { answer(stream, out, next) }
}

unsafe extern "C" fn get_last_error(stream: *mut FFI_ArrowArrayStream) -> *const c_char {
    let error = unsafe { state_of(stream) }.and_then(|state| state.error.as_ref());
    error.map_or(std::ptr::null(), |error| error.as_ptr())
}

unsafe extern "C" fn release(stream: *mut FFI_ArrowArrayStream) {
    // SAFETY: the state came from a box, and the empty stream no longer points to it.
    unsafe {
        let Some(state) = state_of(stream) else { return };
        stream.write(FFI_ArrowArrayStream::empty());
        free(Box::from_raw(state));
    }
}

#[cfg(test)]
mod tests {
    use arrow::datatypes::Schema;
    use arrow::ffi_stream::RecordBatchStreamReader;

    use super::*;

    #[test]
    fn a_panic_is_an_error_of_every_later_call() {
        let mut first = true;
        let batches = std::iter::from_fn(move || {
            assert!(!std::mem::take(&mut first), "no rows");
            None
        });
        let stream = export(Schema::empty().into(), Box::new(batches));
        let mut reader = RecordBatchStreamReader::try_new(stream).unwrap();
        for _ in 0..2 {
            let error = reader.next().unwrap().unwrap_err().to_string();
            assert!(error.ends_with("a bug in colfold: no rows"), "{error}");
        }
    }
}
