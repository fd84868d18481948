//! Raw access to the memory that generated code shares with the runtime.
//!
//! Two invariants make the safe methods of [`Address`] sound, and the type is private to this
//! crate so that they can be kept. First, an address comes from a live mapping or allocation, or
//! from generated code, which `Program::new` requires to pass only valid ones; and it is used with
//! the type that the layout gives. Second, the engines let one thread at a time use a region and
//! its agents. The few words that other threads may look at meanwhile are accessed atomically.
#![allow(unsafe_code)]

use std::alloc::{self, Layout};
use std::io;
use std::ptr::{self, with_exposed_provenance_mut};
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};

use abmc_system::{Pages, mapping_limits, physical_memory, prefer_huge_pages};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub(crate) struct Address(pub usize);

impl Address {
    pub fn of<T: ?Sized>(value: &mut T) -> Self {
        Self(ptr::from_mut(value).cast::<u8>().expose_provenance())
    }

    /// An address that is only read through.
    pub fn of_shared<T>(value: &T) -> Self {
        Self(ptr::from_ref(value).expose_provenance())
    }

    #[inline]
    fn pointer<T>(self) -> *mut T {
        with_exposed_provenance_mut(self.0)
    }

    #[inline]
    pub fn at(self, offset: usize) -> Self {
        Self(self.0 + offset)
    }

    #[inline]
    pub fn get<T: Copy>(self) -> T {
        // SAFETY: valid and not being written, by the module's invariants.
        unsafe { self.pointer::<T>().read_unaligned() }
    }

    #[inline]
    pub fn set<T: Copy>(self, value: T) {
        // SAFETY: valid and not in use by another thread, by the module's invariants.
        unsafe { self.pointer::<T>().write_unaligned(value) }
    }

    /// Works on a large value in place. The address must be aligned for it.
    #[inline]
    pub fn update<T: Copy, R>(self, change: impl FnOnce(&mut T) -> R) -> R {
        debug_assert!(self.pointer::<T>().is_aligned());
        // SAFETY: as for `set`; the layout aligns such values, and the borrow ends with the call.
        change(unsafe { &mut *self.pointer::<T>() })
    }

    /// The same for several values. With none, the address may be anything.
    #[inline]
    pub fn update_all<T: Copy>(self, count: usize, change: impl FnOnce(&mut [T])) {
        if count > 0 {
            debug_assert!(self.pointer::<T>().is_aligned());
            // SAFETY: as for `update`.
            change(unsafe { std::slice::from_raw_parts_mut(self.pointer(), count) });
        }
    }

    /// Reads an aligned word that another thread may be writing.
    #[inline]
    pub fn load_u32(self) -> u32 {
        // SAFETY: valid by the module's invariants, and agent headers are aligned.
        unsafe { AtomicU32::from_ptr(self.pointer()) }.load(Ordering::Acquire)
    }

    #[inline]
    pub fn store_u32(self, value: u32) {
        // SAFETY: as for `load_u32`.
        unsafe { AtomicU32::from_ptr(self.pointer()) }.store(value, Ordering::Release);
    }

    #[inline]
    pub fn load_u64(self) -> u64 {
        // SAFETY: as for `load_u32`.
        unsafe { AtomicU64::from_ptr(self.pointer()) }.load(Ordering::Acquire)
    }

    #[inline]
    pub fn store_u64(self, value: u64) {
        // SAFETY: as for `load_u32`.
        unsafe { AtomicU64::from_ptr(self.pointer()) }.store(value, Ordering::Release);
    }

    /// The two ranges may overlap.
    #[inline]
    pub fn copy_from(self, source: Self, bytes: usize) {
        // SAFETY: both ranges are valid, by the module's invariants.
        unsafe { ptr::copy(source.pointer::<u8>(), self.pointer(), bytes) }
    }

    pub fn append_to(self, out: &mut Vec<u8>, bytes: usize) {
        let start = out.len();
        out.resize(start + bytes, 0);
        Self::of(&mut out[start..]).copy_from(self, bytes);
    }

    #[inline]
    pub fn holds(self, bytes: &[u8]) -> bool {
        // SAFETY: as for `get`, and the borrow ends with the comparison.
        bytes == unsafe { std::slice::from_raw_parts(self.pointer::<u8>(), bytes.len()) }
    }

    pub fn copy_from_slice(self, bytes: &[u8]) {
        self.copy_from(Self(bytes.as_ptr().expose_provenance()), bytes.len());
    }

    #[inline]
    pub fn fill_with_zeros(self, bytes: usize) {
        // Most agents are small, and a call would take longer than the work.
        if (8..=32).contains(&bytes) {
            return [0, 8, 16, 24]
                .into_iter()
                .for_each(|offset| self.at(offset.min(bytes - 8)).set(0_u64));
        }
        // SAFETY: as for `set`.
        unsafe { self.pointer::<u8>().write_bytes(0, bytes) }
    }

    #[inline]
    pub fn prefetch(self) {
        abmc_system::prefetch(self.pointer());
    }

    #[inline]
    pub fn prefetch_for_writing(self) {
        abmc_system::prefetch_for_writing(self.pointer());
    }

    /// Takes uninitialised bytes from the heap.
    pub fn allocate(bytes: usize) -> Option<Self> {
        let layout = heap_layout(bytes)?;
        // SAFETY: the layout is never empty.
        let pointer = unsafe { alloc::alloc(layout) };
        (!pointer.is_null()).then(|| Self(pointer.expose_provenance()))
    }

    /// Gives back what `allocate` returned for the same size.
    pub fn free(self, bytes: usize) {
        let layout = heap_layout(bytes).expect("it was allocated with this size");
        // SAFETY: every allocation has one owner, which frees it once, after its last use.
        unsafe { alloc::dealloc(self.pointer(), layout) }
    }
}

/// Ends the process as any failed allocation does.
pub(crate) fn give_up(bytes: usize) -> ! {
    alloc::handle_alloc_error(heap_layout(bytes).unwrap_or(Layout::new::<u8>()))
}

fn heap_layout(bytes: usize) -> Option<Layout> {
    Layout::from_size_align(bytes.max(1), 8).ok()
}

#[derive(Clone)]
#[repr(align(4096))]
struct Page {
    _bytes: [u8; 4096],
}

/// Calls into the kernel would dominate a sweep of small runs, and make its threads wait for each
/// other.
const LARGEST_ON_HEAP: usize = 16 * size_of::<Page>();

/// Zeroed memory that never moves. If it is large, it costs nothing until it is touched.
pub(crate) struct Mapping {
    start: Address,
    len: usize,
    _owner: (Vec<Page>, Option<Pages>),
}

impl Mapping {
    pub fn new(bytes: usize) -> io::Result<Self> {
        if bytes <= LARGEST_ON_HEAP {
            let mut pages = vec![Page { _bytes: [0; _] }; bytes.max(1).div_ceil(size_of::<Page>())];
            return Ok(Self {
                start: Address(pages.as_mut_ptr().expose_provenance()),
                len: bytes,
                _owner: (pages, None),
            });
        }
        let pages = Pages::new(bytes)?;
        // Huge pages speed up large worlds, but clearing one would dominate a small world's run.
        prefer_huge_pages(pages.start().wrapping_add(1 << 20), bytes.saturating_sub(1 << 20));
        Ok(Self {
            start: Address(pages.start().expose_provenance()),
            len: bytes,
            _owner: (Vec::new(), Some(pages)),
        })
    }

    #[inline]
    pub fn start(&self) -> Address {
        self.start
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }
}

/// For a vector that has yet to be touched.
pub fn with_huge_pages<T>(vector: Vec<T>) -> Vec<T> {
    prefer_huge_pages(vector.as_ptr().cast(), vector.capacity() * size_of::<T>());
    vector
}

/// Reserves as much address space as could be filled, or as one of `sharers` may fairly take.
pub(crate) fn reserve(sharers: usize) -> io::Result<Mapping> {
    let address_space = mapping_limits().into_iter().flatten().fold(1 << 45, u64::min);
    let machine = Some(physical_memory()).filter(|&bytes| bytes > 0).unwrap_or(1 << 32);
    let mut bytes = machine.min(address_space / 4 / sharers as u64) as usize;
    loop {
        match Mapping::new(bytes) {
            Err(_) if bytes > 1 << 24 => bytes /= 2,
            result => return result,
        }
    }
}
