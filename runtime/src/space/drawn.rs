//! Keeps the random graphs that runs ask for again, as those with paired seeds do.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::Graph;

const KEYS_REMEMBERED: usize = 64;
/// Of all graphs that are kept, unless there is only one.
const MOST_EDGES: f64 = (1 << 26) as f64;

type Shelf = Arc<OnceLock<Arc<Graph>>>;

/// The latest keys of one random topology, some with their graph.
#[derive(Debug, Default)]
pub struct DrawnGraphs(Mutex<VecDeque<(u64, Option<Shelf>)>>);

impl DrawnGraphs {
    /// A graph is kept the second time, or the first if all runs have that key.
    pub(super) fn get(
        &self,
        key: u64,
        is_for_all_runs: bool,
        edges: f64,
        draw: impl FnOnce() -> Arc<Graph>,
    ) -> Arc<Graph> {
        let mut keys = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = keys.iter().position(|(known, _)| *known == key).and_then(|it| keys.remove(it));
        let kept = keys.iter().filter(|(_, shelf)| shelf.is_some()).count();
        let has_room = kept == 0 || (kept + 1) as f64 * edges <= MOST_EDGES;
        let is_wanted = has_room && (known.is_some() || is_for_all_runs);
        let shelf = known.and_then(|(_, shelf)| shelf).or_else(|| is_wanted.then(Shelf::default));
        keys.push_front((key, shelf.clone()));
        keys.truncate(KEYS_REMEMBERED);
        drop(keys);
        shelf.unwrap_or_default().get_or_init(draw).clone()
    }

    /// The one that was last asked for, if it is kept.
    pub fn latest(&self) -> Option<Arc<Graph>> {
        let keys = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        keys.front()?.1.as_ref()?.get().cloned()
    }
}
