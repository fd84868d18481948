//! Keeps what one compilation has read or drawn for the next, as a sweep or an editor has many.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// Holds the latest result of each type for each request that one model makes, so it stays as small as that model's data.
#[derive(Default)]
pub struct InputCache(Mutex<BTreeMap<(usize, TypeId), Arc<dyn Any + Send + Sync>>>);

/// A key that is equal only to itself, and so costs nothing to compare.
pub(crate) struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

/// The requests of one compilation. They are told apart by their order, which outlasts most edits.
pub(crate) struct Requests<'c> {
    pub cache: &'c InputCache,
    counts: RefCell<BTreeMap<TypeId, usize>>,
}

impl<'c> Requests<'c> {
    pub fn new(cache: &'c InputCache) -> Self {
        Self { cache, counts: RefCell::default() }
    }

    /// Calls `make` unless the same request had an equal key last time. Other threads with that
    /// key wait for it. Failures are not kept.
    pub fn get_or_make<K, T, E>(
        &self,
        key: K,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E>
    where
        K: PartialEq + Send + Sync + 'static,
        T: Send + Sync + 'static,
    {
        let mut counts = self.counts.borrow_mut();
        let place = *counts.entry(TypeId::of::<T>()).and_modify(|count| *count += 1).or_default();
        drop(counts);
        self.cache.get_or_make(place, key, make)
    }
}

impl InputCache {
    /// The one of its type that all compilations have.
    pub(crate) fn shared<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        self.get_or_make(0, (), || Ok::<_, ()>(T::default())).unwrap_or_default()
    }

    fn get_or_make<K, T, E>(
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
