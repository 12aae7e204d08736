//! Turns a failed allocation, as under `ulimit -v`, into a message and an exit code, and asks for
//! huge pages under large blocks.

#![allow(unsafe_code, reason = "a global allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};

use crate::exit::{self, Failure};

const LARGE_BLOCK: usize = 4 << 20;

#[global_allocator]
static ALLOCATOR: Reporting = Reporting;

struct Reporting;

// SAFETY: each method is the system allocator's, except that it exits instead of returning null.
unsafe impl GlobalAlloc for Reporting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are passed on unchanged.
        granted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // Zeroed tables are often sparse, and small pages keep them so.
        // SAFETY: the caller's promises are passed on unchanged.
        granted(unsafe { System.alloc_zeroed(layout) }, 0)
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promises are passed on unchanged, and `System` made the block.
        granted(unsafe { System.realloc(block, layout, size) }, size)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on unchanged, and `System` made the block.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The GNU allocator reserves 64 MiB of address space for each thread, even one that only sleeps.
/// Where address space is limited, this makes the threads share. Call it before there are any.
pub fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: 0 };
        // SAFETY: the pointer is to a live `rlimit`.
        unsafe { libc::getrlimit(libc::RLIMIT_AS, &raw mut limit) };
        if limit.rlim_cur != libc::RLIM_INFINITY {
            // SAFETY: it sets a parameter of the allocator, which takes any count.
            unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
        }
    }
}

/// Takes a new block, and how much of it is likely to be filled.
#[inline]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        exit::abandon(&Failure::OutOfMemory);
    }
    if size >= LARGE_BLOCK {
        advise_huge_pages(block, size);
    }
    block
}

/// Faults on small pages take a quarter of the time of a run that builds a large term. The advice
/// covers the whole mapping, since one that is split can no longer grow in place.
#[cold]
fn advise_huge_pages(_block: *mut u8, _size: usize) {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        let before = _block.addr() % 4096;
        // SAFETY: this advice changes no contents, and is refused for a range that is not right.
        unsafe {
            libc::madvise(_block.wrapping_sub(before).cast(), before + _size, libc::MADV_HUGEPAGE)
        };
    }
}
