//! A last word when the system refuses memory that no check has foreseen.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::{self, Write};

/// Rust would abort, with a signal and no advice.
struct ExitsWhenRefused;

#[global_allocator]
static ALLOCATOR: ExitsWhenRefused = ExitsWhenRefused;

#[inline]
fn or_exit(pointer: *mut u8) -> *mut u8 {
    if pointer.is_null() {
        io::stderr().write_all(b"The system has refused abmc more memory. Make the model or its input smaller, or raise `ulimit -v` or `-d`.\n").ok();
        abmc_system::exit_at_once(1);
    }
    pointer
}

// SAFETY: every call goes to the system's allocator as it is, and `or_exit` neither allocates nor
// unwinds.
unsafe impl GlobalAlloc for ExitsWhenRefused {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: our caller's promises are those that `System` asks for.
        or_exit(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, pointer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        or_exit(unsafe { System.realloc(pointer, layout, size) })
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}
