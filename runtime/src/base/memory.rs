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

use memmap2::{MmapOptions, MmapRaw};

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
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch is a hint, and cannot fault.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(self.pointer());
        }
    }

    /// Also takes the line from the other cores, which a store would otherwise have to wait for.
    #[inline]
    pub fn prefetch_for_writing(self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch is a hint, and cannot fault. Processors that lack this one skip it.
        unsafe {
            std::arch::asm!("prefetchw [{}]", in(reg) self.0, options(nostack, preserves_flags));
        }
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
    _owner: (Vec<Page>, Option<MmapRaw>),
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
        let map = MmapRaw::from(MmapOptions::new().len(bytes).no_reserve_swap().map_anon()?);
        // Huge pages speed up large worlds, but clearing one would dominate a small world's run.
        #[cfg(target_os = "linux")]
        if let Some(rest) = bytes.checked_sub(1 << 20).filter(|&rest| rest > 0) {
            map.advise_range(memmap2::Advice::HugePage, 1 << 20, rest).ok();
        }
        Ok(Self {
            start: Address(map.as_mut_ptr().expose_provenance()),
            len: bytes,
            _owner: (Vec::new(), Some(map)),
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

/// Asks for huge pages for a vector that has yet to be touched, which then fills up faster and
/// takes fewer misses of the TLB.
pub fn with_huge_pages<T>(vector: Vec<T>) -> Vec<T> {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = vector.as_ptr().addr().next_multiple_of(HUGE_PAGE);
        let end =
            (vector.as_ptr().addr() + vector.capacity() * size_of::<T>()) / HUGE_PAGE * HUGE_PAGE;
        if start < end {
            // SAFETY: the range lies within the vector, and the advice changes no contents.
            unsafe {
                libc::madvise(
                    vector.as_ptr().with_addr(start) as *mut _,
                    end - start,
                    libc::MADV_HUGEPAGE,
                )
            };
        }
    }
    vector
}

/// The most that a run can ever touch: the machine's memory.
fn physical_memory() -> usize {
    // SAFETY: `sysconf` only reads.
    let (pages, page_size) =
        unsafe { (libc::sysconf(libc::_SC_PHYS_PAGES), libc::sysconf(libc::_SC_PAGESIZE)) };
    usize::try_from(pages.saturating_mul(page_size)).unwrap_or(1 << 32)
}

/// Reserves as much address space as could be filled, or as one of `sharers` may fairly take.
pub(crate) fn reserve(sharers: usize) -> io::Result<Mapping> {
    let address_space = mapping_limit().unwrap_or(u64::MAX).min(1 << 45) as usize;
    let mut bytes = physical_memory().min(address_space / 4 / sharers);
    loop {
        match Mapping::new(bytes) {
            Err(_) if bytes > 1 << 24 => bytes /= 2,
            result => return result,
        }
    }
}

/// What `ulimit -v` allows, and `ulimit -d`. The second counts only private, writable mappings.
pub(crate) fn mapping_limits() -> [Option<u64>; 2] {
    [libc::RLIMIT_AS, libc::RLIMIT_DATA].map(|resource| {
        let mut limit =
            libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: `limit` is a valid place for the answer.
        unsafe { libc::getrlimit(resource, &mut limit) };
        (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
    })
}

fn mapping_limit() -> Option<u64> {
    mapping_limits().into_iter().flatten().min()
}

/// For a process of its own. glibc maps 64 MiB for each thread that allocates, which a limit
/// counts.
pub fn fit_allocator_to_limits() {
    #[cfg(target_env = "gnu")]
    if let [Some(limit), _] = mapping_limits() {
        // SAFETY: it only sets a parameter of the allocator.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, (limit >> 30).clamp(1, 256) as libc::c_int) };
    }
}

/// Runs `work` with at least this much stack, unless the system refuses that.
pub fn on_stack<R>(bytes: usize, work: impl FnOnce() -> R) -> io::Result<R> {
    if stacker::remaining_stack().is_some_and(|left| left >= bytes) {
        return Ok(work());
    }
    // `stacker` would panic. The margin is for what other threads take meanwhile.
    MmapOptions::new().len(bytes + (8 << 20)).no_reserve_swap().map_anon()?;
    Ok(stacker::grow(bytes, work))
}

pub(crate) fn return_free_pages() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it only gives back pages that no allocation uses.
    unsafe {
        libc::malloc_trim(0);
    }
}
