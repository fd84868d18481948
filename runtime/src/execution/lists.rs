//! Grows, shifts and copies lists.
//!
//! A list in the model's state owns a heap buffer, which is freed only at commit. So an address
//! that generated code holds stays valid for the whole event. A local list lives in scratch memory.

use super::Context;
use crate::abi::Shape;
use crate::abi::list::IS_SHIFTED;
use crate::base::memory::Address;
use crate::base::undo::Opcode;
use crate::world::values::{List, each_buffer, each_part};

/// Where a value's lists keep their items.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u64)]
pub(crate) enum Storage {
    Scratch = 0,
    Heap = 1,
}

/// Up to this many bytes, moving the rest is as quick as `remove_front`.
const LONGEST_SHIFTED: usize = 128;
const MAX_LIST_LEN: u64 = i32::MAX as u64;

/// A local list of ids or slots that is being filled.
pub(crate) struct IndexList {
    data: Address,
    len: usize,
    most: usize,
}

impl IndexList {
    #[inline(always)]
    pub fn push(&mut self, index: u32) {
        assert!(self.len < self.most);
        self.data.at(4 * self.len).set(index);
        self.len += 1;
    }
}

impl Context<'_> {
    pub fn allocate(&mut self, bytes: usize, storage: Storage) -> Option<Address> {
        const PURPOSE: &str = "lists and large values";
        self.afford(
            if storage == Storage::Heap { bytes + 16 } else { self.scratch.untouched_among(bytes) },
            PURPOSE,
        )?;
        let buffer = match storage {
            Storage::Scratch => self.scratch.allocate(
                bytes,
                self.world.contexts_made.load(std::sync::atomic::Ordering::Relaxed)
                    * self.world.runs_at_once,
            ),
            Storage::Heap => Address::allocate(bytes)
                .inspect(|&buffer| self.window.record(Opcode::Unallocate, buffer, bytes as u64)),
        };
        self.or_out_of_memory(buffer, PURPOSE)
    }

    /// Gives a value whose bytes were just copied lists of its own.
    pub(super) fn copy_lists(&mut self, shape: &Shape, place: Address, storage: Storage) {
        if let Shape::List(item) = shape {
            let List { data: original, len, .. } = place.get();
            let bytes = len as usize * item.size();
            let copy = if len == 0 { None } else { self.allocate(bytes, storage) };
            copy.inspect(|copy| copy.copy_from(original, bytes));
            place.set(copy.map_or(List::default(), |data| List { data, len, capacity: len }));
            if !item.has_lists() {
                return;
            }
        }
        if shape.has_lists() {
            each_part(shape, place, &mut |shape, place| self.copy_lists(shape, place, storage));
        }
    }

    /// Copies a value to a place that holds none yet.
    pub fn initialise(&mut self, shape: &Shape, place: Address, source: Address, storage: Storage) {
        self.save(place, shape.size(), storage);
        place.copy_from(source, shape.size());
        self.copy_lists(shape, place, storage);
    }

    /// Overwrites a value. The source may be a part of it.
    pub fn replace(&mut self, shape: &Shape, place: Address, source: Address, storage: Storage) {
        if let Shape::List(item) = shape {
            let (old, new): (List, List) = (place.get(), source.get());
            if !item.has_lists() && new.len <= old.room() {
                let bytes = new.len as usize * item.size();
                if bytes > 0 {
                    self.save(old.data, bytes, storage);
                    old.data.copy_from(new.data, bytes);
                }
                return self.set_list(place, List { len: new.len, ..old }, storage);
            }
        }
        self.retire(shape, place, storage);
        self.initialise(shape, place, source, storage);
    }

    /// Makes room for at least `wanted` items in all.
    pub fn reserve(
        &mut self,
        place: Address,
        stride: usize,
        wanted: u64,
        storage: Storage,
    ) -> Option<List> {
        let old: List = place.get();
        if wanted <= old.room().into() {
            return Some(old);
        }
        if wanted > MAX_LIST_LEN {
            self.refuse(format!("a list can hold at most {MAX_LIST_LEN} items"));
            return None;
        }
        // Growing a local list costs more than the room that it may waste.
        let least = if storage == Storage::Heap { 4 } else { (128 / stride.max(1)).max(4) as u64 };
        let capacity = (u64::from(old.len) * 2).clamp(least, MAX_LIST_LEN).max(wanted) as u32;
        let data = self.allocate(capacity as usize * stride, storage)?;
        self.move_items(old, stride, data, storage);
        let new = List { data, len: old.len, capacity };
        self.set_list(place, new, storage);
        Some(new)
    }

    /// Copies a list's items to a new place, and gives up its buffer.
    fn move_items(&mut self, list: List, stride: usize, to: Address, storage: Storage) {
        if let Some((buffer, bytes)) = list.buffer(stride) {
            to.copy_from(list.data, list.len as usize * stride);
            if storage == Storage::Heap {
                self.free_at_commit(buffer, bytes);
            }
        }
    }

    /// Drops some of the first items but not all, in amortised constant time.
    fn remove_front(&mut self, place: Address, stride: usize, count: u32, storage: Storage) {
        let mut list: List = place.get();
        let mut shift = list.shift();
        if storage == Storage::Heap && shift == 0 {
            shift = size_of::<usize>();
            let Some(buffer) = self.allocate(shift + list.room() as usize * stride, storage) else {
                return;
            };
            self.move_items(list, stride, buffer.at(shift), storage);
            list = List { data: buffer.at(shift), capacity: list.capacity | IS_SHIFTED, ..list };
        }
        let data = list.data.at(count as usize * stride);
        if storage == Storage::Heap {
            let note = Address(data.0 - size_of::<usize>());
            self.window.save_range(note, size_of::<usize>());
            note.set(shift + count as usize * stride);
        }
        self.set_list(
            place,
            List { data, len: list.len - count, capacity: list.capacity - count },
            storage,
        );
    }

    /// Leaves a gap at `index`, which the caller initialises.
    pub fn open_gap(&mut self, place: Address, stride: usize, index: usize, storage: Storage) {
        let len = place.get::<List>().len;
        let Some(list) = self.reserve(place, stride, u64::from(len) + 1, storage) else { return };
        let gap = list.data.at(index * stride);
        let tail = (len as usize - index) * stride;
        self.save(gap, tail + stride, storage);
        gap.at(stride).copy_from(gap, tail);
        self.set_list(place, List { len: len + 1, ..list }, storage);
    }

    /// Removes `count` items from `index` on.
    pub fn remove(
        &mut self,
        place: Address,
        item: &Shape,
        index: usize,
        count: usize,
        storage: Storage,
    ) {
        let list = place.get::<List>();
        let stride = item.size();
        let gap = list.data.at(index * stride);
        let tail = (list.len as usize - index - count) * stride;
        if item.has_lists() {
            (0..count).for_each(|offset| self.retire(item, gap.at(offset * stride), storage));
        }
        if index == 0 && tail > LONGEST_SHIFTED {
            return self.remove_front(place, stride, count as u32, storage);
        }
        if tail > 0 {
            self.save(gap, tail, storage);
            gap.copy_from(gap.at(count * stride), tail);
        }
        self.set_list(place, List { len: list.len - count as u32, ..list }, storage);
    }

    /// Makes `place` a local list of these ids or slots.
    pub fn list_indices(&mut self, place: Address, most: usize, fill: impl FnOnce(&mut IndexList)) {
        let Some(data) = self.allocate(4 * most, Storage::Scratch) else { return };
        let mut list = IndexList { data, len: 0, most };
        fill(&mut list);
        place.set(List { data, len: list.len as u32, capacity: list.len as u32 });
    }

    /// Makes `place` a local list of the ids of the regions within a radius of one.
    pub fn list_within(&mut self, kind: usize, id: u32, radius: u64, place: Address) {
        let mut surroundings = std::mem::take(&mut self.surroundings);
        let (ids, bias) = surroundings[kind].of(&self.world.topologies[kind], id, radius);
        if let Some(data) = self.allocate(size_of_val(ids), Storage::Scratch) {
            data.update_all(ids.len(), |out: &mut [u32]| {
                out.iter_mut().zip(ids).for_each(|(out, id)| *out = id.wrapping_add(bias))
            });
            place.set(List { data, len: ids.len() as u32, capacity: ids.len() as u32 });
        }
        self.surroundings = surroundings;
    }

    pub(super) fn retire(&mut self, shape: &Shape, place: Address, storage: Storage) {
        if storage == Storage::Heap {
            each_buffer(shape, place, &mut |buffer, bytes| self.free_at_commit(buffer, bytes));
        }
    }

    fn set_list(&mut self, place: Address, list: List, storage: Storage) {
        self.save(place, size_of::<List>(), storage);
        place.set(list);
    }

    fn save(&mut self, place: Address, bytes: usize, storage: Storage) {
        if storage == Storage::Heap {
            self.window.save_range(place, bytes);
        }
    }
}
