//! Notes the changes to links that wait for the end of a step, and then makes them.

use super::{Context, Status};
use crate::abi::{Assignment, agent};
use crate::base::memory::Address;
use crate::world::links::Ends;

const PURPOSE: &str = "the changes to links of one step";

#[derive(Default)]
pub(super) struct LinkChanges {
    list: Vec<LinkChange>,
    /// The fields of the links that are to be added.
    fields: Vec<u8>,
}

impl LinkChanges {
    pub fn clear(&mut self) {
        self.list.clear();
        self.fields.clear();
    }
}

struct LinkChange {
    kind: u32,
    ends: Ends,
    /// What to blame if it fails.
    site: u32,
    deed: Deed,
}

enum Deed {
    /// With where its fields begin.
    Add(usize),
    Remove,
    /// With an offset among its fields.
    Assign(usize, Update),
}

#[derive(Clone, Copy)]
pub(crate) struct Update {
    pub assignment: Assignment,
    pub operand: Number,
}

#[derive(Clone, Copy)]
pub(crate) enum Number {
    /// With its size in memory.
    Int(i64, u8),
    Float(f64),
}

impl Update {
    /// Gives none if the result does not fit.
    fn apply_to(self, place: Address) -> Option<()> {
        use Assignment::*;
        match self.operand {
            Number::Float(operand) => {
                let old: f64 = place.get();
                let all = [operand, old + operand, old - operand, old * operand, old / operand];
                place.set(all[self.assignment as usize]);
            }
            Number::Int(word, 4) => place.set(word as u32),
            Number::Int(operand, size) => {
                let old: i64 = if size == 1 { place.get::<u8>().into() } else { place.get() };
                let new = match self.assignment {
                    Add => old.checked_add(operand)?,
                    Subtract => old.checked_sub(operand)?,
                    Multiply => old.checked_mul(operand)?,
                    Set | Divide => operand,
                };
                if size == 1 { place.set(u8::try_from(new).ok()?) } else { place.set(new) }
            }
        }
        Some(())
    }
}

impl Context<'_> {
    fn note_link_change(&mut self, kind: usize, ends: Ends, site: u32, deed: Deed) {
        self.afford(2 * size_of::<LinkChange>(), PURPOSE);
        let change = LinkChange { kind: kind as u32, ends, site, deed };
        self.steps.phase_output.links.list.push(change);
    }

    /// Says whether the pair has a link now whose source is the second.
    pub fn link_later(
        &mut self,
        kind: usize,
        ends: Ends,
        fields: Address,
        site: u32,
    ) -> Option<bool> {
        let link = &self.world.program.links[kind];
        self.require_two(link, ends)?;
        let start = self.steps.phase_output.links.fields.len();
        if let Some((_, shape)) = &link.fields {
            self.afford(2 * shape.size(), PURPOSE)?;
            let kept = &mut self.steps.phase_output.links.fields;
            fields.append_to(kept, shape.size());
            let copy = Address::of(&mut kept[start..]);
            self.keep_lists(shape, copy);
        }
        self.note_link_change(kind, ends, site, Deed::Add(start));
        Some(self.world.find_link(link, ends).is_some_and(|(found, _)| found != ends))
    }

    pub fn unlink_later(&mut self, kind: usize, ends: Ends) {
        self.note_link_change(kind, ends, 0, Deed::Remove);
    }

    /// `place` lies among the fields of one of the source's links, which may have moved by then.
    pub fn assign_later(
        &mut self,
        kind: usize,
        (source, place): (u32, Address),
        update: Update,
        site: u32,
    ) {
        let link = &self.world.program.links[kind];
        let Some(((_, shape), first)) =
            link.fields.as_ref().zip(self.world.link_fields(link, source, 0))
        else {
            unreachable!("the link has the field")
        };
        let distance = place.0 - first.0;
        let target =
            self.world.link_table(link, 0, source).partner((distance / shape.size()) as u32);
        let deed = Deed::Assign(distance % shape.size(), update);
        self.note_link_change(kind, [source, target], site, deed);
    }

    pub(super) fn change_links(&mut self, changes: &mut LinkChanges) {
        let world = self.world;
        let fields = Address::of(changes.fields.as_mut_slice());
        for LinkChange { kind, ends, site, deed } in changes.list.drain(..) {
            let link = &world.program.links[kind as usize];
            let ids = [0, 1].map(|end| world.id_of(link.ends[end], ends[end]));
            match deed {
                _ if self.status != Status::Running || ids.contains(&agent::DEAD) => continue,
                Deed::Add(start) => _ = self.link(kind as usize, ends, fields.at(start)),
                Deed::Remove => _ = self.unlink(kind as usize, ends),
                Deed::Assign(offset, update) => {
                    let found = world.find_link(link, ends);
                    let place =
                        found.and_then(|([source, _], at)| world.link_fields(link, source, at));
                    if place.is_some_and(|place| update.apply_to(place.at(offset)).is_none()) {
                        self.refuse("with the other changes of this step, the field overflows");
                    }
                }
            }
            if self.status != Status::Running {
                self.fail(site, [0; 2], ids[0]);
                self.blame(link.ends[0], ids[0]);
            }
        }
    }
}
