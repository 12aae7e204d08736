//! Asking the system for large pages, which make a big heap or stack much cheaper to touch.
#![allow(unsafe_code)]

/// The size and alignment of a large page.
pub const LARGE_PAGE: usize = 2 << 20;

/// A hint for the whole large pages inside a stretch of the caller's own memory.
#[cfg(target_os = "linux")]
pub fn prefer_large(addresses: std::ops::Range<usize>) {
    let start = addresses.start.next_multiple_of(LARGE_PAGE);
    let length = addresses.end.saturating_sub(start) / LARGE_PAGE * LARGE_PAGE;
    if length > 0 {
        // SAFETY: this advice changes no contents, and a refusal changes nothing.
        unsafe {
            libc::madvise(std::ptr::without_provenance_mut(start), length, libc::MADV_HUGEPAGE)
        };
    }
}

#[cfg(not(target_os = "linux"))]
pub fn prefer_large(_: std::ops::Range<usize>) {}
