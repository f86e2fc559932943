//! Work that is mostly waiting, on more threads than there are cores.

use colfold_reader::Result;

/// Requests under way at once, for one call.
pub(crate) const CONCURRENCY: usize = 16;

/// Maps in order.
pub(crate) fn overlapped<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let map = |items: &[T]| items.iter().map(&work).collect::<Result<Vec<R>>>();
    if items.len() < 2 {
        return map(items);
    }
    std::thread::scope(|scope| {
        let shares = items.chunks(items.len().div_ceil(CONCURRENCY));
        let threads: Vec<_> = shares.map(|share| scope.spawn(move || map(share))).collect();
        let mut results = Vec::with_capacity(items.len());
        for thread in threads {
            results.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?);
        }
        Ok(results)
    })
}
