//! Arrays on huge pages, which spare random access most misses of the address cache.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;

/// A zeroed array that is aligned to a page.
pub struct Pages<T> {
    map: MmapMut,
    start: usize,
    bytes: usize,
    element: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    pub fn zeroed(length: usize) -> std::io::Result<Self> {
        let bytes = length * size_of::<T>();
        let map;
        let start;
        if bytes >= HUGE_PAGE {
            map = MmapMut::map_anon(bytes.next_multiple_of(HUGE_PAGE) + HUGE_PAGE)?;
            start = map.as_ptr().align_offset(HUGE_PAGE);
            // Only a wish: the array works the same without.
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
        } else {
            map = MmapMut::map_anon(bytes.max(1))?;
            start = 0;
        }
        Ok(Self {
            map,
            start,
            bytes,
            element: PhantomData,
        })
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map[self.start..self.start + self.bytes])
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map[self.start..self.start + self.bytes])
    }
}
