//! Notices when a model's files are saved.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use crate::source::Source;

type Mark = Option<(SystemTime, u64)>;

/// Its clones share the list. It is looked at on request, which works for every editor and disk.
#[derive(Clone, Default)]
pub(super) struct WatchedFiles(Arc<Mutex<Vec<(PathBuf, Mark)>>>);

fn mark_of(path: &PathBuf) -> Mark {
    fs::metadata(path).ok().and_then(|found| Some((found.modified().ok()?, found.len())))
}

impl WatchedFiles {
    fn lock(&self) -> MutexGuard<'_, Vec<(PathBuf, Mark)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// To come before they are read, so that no later change is missed.
    pub fn mark_all(&self) {
        self.lock().iter_mut().for_each(|(path, mark)| *mark = mark_of(path));
    }

    /// Adds a model's own file, and those that it has read.
    pub fn add(&self, source: &Source) {
        let read: Vec<_> = source.files().keys().filter_map(|key| source.path_of(key)).collect();
        let mut files = self.lock();
        for path in read.into_iter().chain([source.name.clone().into()]) {
            if files.iter().all(|(known, _)| *known != path) {
                files.push((path.clone(), mark_of(&path)));
            }
        }
    }

    /// A file that is missing may be in the middle of being saved.
    pub fn have_changed(&self) -> bool {
        self.lock().iter().any(|(path, known)| mark_of(path).is_some_and(|now| Some(now) != *known))
    }
}
