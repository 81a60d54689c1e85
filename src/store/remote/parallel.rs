//! Makes several requests at once.

use rayon::prelude::*;

use crate::error::Result;

/// Requests wait for the network, not for a core.
const AT_ONCE: usize = 8;

pub fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    request: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(items.len().clamp(1, AT_ONCE))
        .build()?;
    pool.install(|| items.par_iter().with_max_len(1).map(&request).collect())
}
