//! Events on their way between ranks.
//!
//! One for an agent goes to the rank on which the agent was born, which knows where it is now.

use super::LocalRank;
use super::packer::copy_of;
use super::wire::{put_section, take_bytes, take_section};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::world::World;

#[derive(Clone, Copy)]
pub(crate) struct Letter<'a> {
    /// As its sender has it. With the sender's rank, that tells it from all others.
    pub event: Event,
    pub sender: usize,
    pub is_anti: bool,
    arguments: &'a [u8],
}

impl<'a> Letter<'a> {
    pub fn write(&self, out: &mut Vec<u8>) {
        Address::of_shared(&self.event).append_to(out, size_of::<Event>());
        // Most have no arguments but those in the event, and are too many to spell out.
        let flags = u32::from(self.is_anti) | u32::from(!self.arguments.is_empty()) << 1;
        out.extend_from_slice(&((self.sender as u32) << 2 | flags).to_ne_bytes());
        if !self.arguments.is_empty() {
            put_section(out, self.arguments);
        }
    }

    pub fn all_in(mut input: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let mut event = Event::default();
            let input = Some(&mut input).filter(|rest| !rest.is_empty())?;
            Address::of(&mut event).copy_from_slice(take_bytes(input, size_of::<Event>()));
            let word = u32::from_ne_bytes(*take_bytes(input, 4).first_chunk()?);
            let arguments = if word & 2 == 0 { &[] } else { take_section(input) };
            Some(Self { event, sender: word as usize >> 2, is_anti: word & 1 != 0, arguments })
        })
    }
}

pub(super) fn birth_rank(world: &World, id: i64) -> usize {
    world.rank_of((id as u64 % u64::from(world.program.region_count())) as u32)
}

impl LocalRank<'_> {
    /// The rank to which an event goes from here, if that is another.
    pub fn next_stop(&self, event: &Event, is_from_here: bool) -> Option<usize> {
        let route = self.world.route(event);
        let rank = if route.is_agent {
            match birth_rank(self.world, event.agent_id()) {
                rank if rank == self.peers.rank => {
                    self.mail.address_of(route.kind, event.agent_id())?
                }
                rank => is_from_here.then_some(rank)?,
            }
        } else {
            self.world.rank_of(event.target)
        };
        (rank != self.peers.rank).then_some(rank)
    }

    pub fn write_letter(&mut self, out: &mut Vec<u8>, event: &Event, is_anti: bool) {
        let route = self.world.route(event);
        let mut arguments = Vec::new();
        if route.is_boxed && !is_anti {
            self.packer.pack(&mut arguments, &route.handler.arguments, route.arguments(event));
        } else if !is_anti && route.names_agents {
            self.packer.pack_indirect(
                &mut arguments,
                &route.handler.arguments,
                route.arguments(event),
            );
        }
        Letter { event: *event, sender: self.peers.rank, is_anti, arguments: &arguments }
            .write(out);
    }

    /// The event of a letter that goes no further, or none if its agent is dead.
    pub fn open_letter(
        &mut self,
        Letter { mut event, mut arguments, .. }: Letter,
    ) -> Option<Event> {
        let route = self.world.route(&event);
        if route.is_agent {
            event.target = self.packer.directory.find(route.kind, event.agent_id())?;
            let found = self.world.agent(route.kind, event.target);
            if found.is_proxy() {
                return None;
            }
        }
        if route.is_boxed {
            event.payload[0] = copy_of(take_bytes(&mut arguments, route.arguments_size)).0 as u64;
        }
        let place = route.arguments_to_fill(&mut event);
        if route.is_boxed || route.names_agents {
            self.packer.unpack_indirect(&mut arguments, &route.handler.arguments, place);
        }
        Some(event)
    }
}
