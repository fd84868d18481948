//! Views of who is a guest where: each agent's shares, and each region's guest books.

use super::World;
use super::values::List;
use crate::abi::{Kind, guest_book};
use crate::base::memory::Address;

/// An agent's tie to one region.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Share {
    /// The order of the event that is to begin it.
    pub ticket: u64,
    /// Among all regions.
    pub region: u32,
    /// Its seat in that region's guest book, or `NOT_BEGUN`.
    pub seat: u32,
}

pub(crate) const NOT_BEGUN: u32 = u32::MAX;

/// A line of a guest book. The guests come first, and then the free seats.
///
/// An agent knows only its seat, which never changes. So filling the gap that a guest leaves
/// touches no other agent, and no third region.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Line {
    pub slot: u32,
    pub seat: u32,
    /// Not of this line's guest: the line on which the seat with this line's number stands.
    pub line_of_seat: u32,
}

const _: () = assert!(size_of::<Line>() == guest_book::LINE_SIZE);

impl World<'_> {
    /// The place of an agent's list of shares, if its kind is ever shared.
    #[inline]
    pub fn share_list(&self, kind: usize, slot: u32) -> Option<Address> {
        let sharing = self.program.agents[kind].sharing.as_ref()?;
        Some(self.cell(Kind::Agent(kind), sharing.shares, slot))
    }

    pub fn shares_of(&self, kind: usize, slot: u32) -> impl Iterator<Item = Share> + use<> {
        let list = self.share_list(kind, slot).map_or(List::default(), Address::get);
        (0..list.len as usize).map(move |index| list.data.at(index * size_of::<Share>()).get())
    }

    pub fn is_guest(&self, kind: usize, slot: u32, region: u32) -> bool {
        self.shares_of(kind, slot).any(|share| share.region == region && share.seat != NOT_BEGUN)
    }

    /// A region's guest books, each with its kind of agent.
    pub fn guest_books(&self, kind: Kind, id: u32) -> impl Iterator<Item = (usize, Address)> {
        self.program.agents.iter().enumerate().filter_map(move |(agents, layout)| {
            let mut books = layout.sharing.as_ref()?.guest_books.iter();
            let (_, column) = books.find(|(regions, _)| Kind::Region(*regions) == kind)?;
            Some((agents, self.region_cell(*column, id)))
        })
    }

    /// The book of a region, by its index among all, for agents that may be its guests.
    pub fn guest_book(&self, agents: usize, region: u32) -> Address {
        let (kind, id) = self.region_at(region);
        let book = self.guest_books(kind, id).find(|(found, _)| *found == agents);
        book.expect("the compiler gives a book to each kind that is shared with").1
    }

    /// Visits the heap memory that an entity's shares or guest books own.
    pub fn each_guest_buffer(
        &self,
        kind: Kind,
        index: u32,
        visit: &mut impl FnMut(Address, usize),
    ) {
        let shares = if let Kind::Agent(kind) = kind { self.share_list(kind, index) } else { None };
        let books = self.guest_books(kind, index).map(|(_, book)| (book, size_of::<Line>()));
        for (place, stride) in books.chain(shares.map(|list| (list, size_of::<Share>()))) {
            let list: List = place.get();
            if list.capacity > 0 {
                visit(list.data, list.capacity as usize * stride);
            }
        }
    }
}

pub(crate) fn line_at(book: Address, number: u32) -> Address {
    book.get::<List>().data.at(number as usize * size_of::<Line>())
}

/// The lines of the present guests.
pub(crate) fn guests_in(book: Address) -> impl Iterator<Item = Line> {
    (0..book.at(guest_book::COUNT).get()).map(move |number| line_at(book, number).get())
}
