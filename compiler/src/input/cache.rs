//! Keeps what one compilation has read or drawn for the next, as a sweep has many.

use std::any::{Any, TypeId};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Holds the latest result of each type for each place in one model, so it stays as small as that model's data.
#[derive(Default)]
pub struct InputCache(Mutex<BTreeMap<(usize, TypeId), Arc<dyn Any + Send + Sync>>>);

/// A key that is equal only to itself, and so costs nothing to compare.
pub(crate) struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl InputCache {
    /// Calls `make` unless the last call for this place had an equal key. Other threads with that
    /// key wait for it. Failures are not kept.
    pub(crate) fn get_or_make<K, T, E>(
        &self,
        place: usize,
        key: K,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E>
    where
        K: PartialEq + Send + Sync + 'static,
        T: Send + Sync + 'static,
    {
        let place = (place, TypeId::of::<T>());
        let mut entries = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known =
            entries.remove(&place).and_then(|it| it.downcast::<(K, Mutex<Option<Arc<T>>>)>().ok());
        let entry = known
            .filter(|entry| entry.0 == key)
            .unwrap_or_else(|| Arc::new((key, Mutex::default())));
        entries.insert(place, entry.clone());
        drop(entries);
        let mut value = entry.1.lock().unwrap_or_else(PoisonError::into_inner);
        match &*value {
            Some(known) => Ok(known.clone()),
            None => Ok(value.insert(Arc::new(make()?)).clone()),
        }
    }
}
