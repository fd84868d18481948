//! A hash of everything that a model can observe: no slot, address or padding enters it.

use super::World;
use super::guests::guests_in;
use super::values::{each_part, items, present};
use crate::abi::{Kind, Partners, Shape, Treatment};
use crate::base::event::Event;
use crate::base::memory::Address;
use crate::base::random::{combine, combine_text};

impl World<'_> {
    /// `parts` is the wrapping sum of every rank's `digest_of_part`, and of the hashes of the
    /// events that still count.
    pub fn digest(&self, parts: u64) -> u64 {
        let globals = self.hash_globals();
        combine(combine(globals, self.hash_tallies()), parts)
    }

    /// A sum over this rank's entities, so that no division of them matters.
    pub fn digest_of_part(&self) -> u64 {
        let mut sum = 0_u64;
        let mut add = |hash| sum = sum.wrapping_add(hash);
        for (kind, layout) in self.program.regions.iter().enumerate() {
            for id in self.partition.own_ids(kind) {
                let mut hash = self.hash_fields(
                    combine(0, (layout.first + id).into()),
                    Kind::Region(kind),
                    id,
                );
                for (agents, book) in self.guest_books(Kind::Region(kind), id) {
                    let guests =
                        guests_in(book).map(|line| self.agent(agents, line.slot).id() as u64);
                    hash = guests.fold(combine(hash, agents as u64), combine);
                }
                add(hash);
            }
        }
        for kind in 0..self.program.agents.len() {
            self.each_own_agent(kind, |slot| {
                let agent = self.agent(kind, slot);
                let parts =
                    [kind as u64, agent.id() as u64, agent.host().into(), agent.position().into()];
                add(self.hash_fields(parts.into_iter().fold(1, combine), Kind::Agent(kind), slot));
            });
        }

        sum
    }

    pub fn hash_globals(&self) -> u64 {
        self.program.globals.iter().fold(0, |hash, global| {
            self.hash_value(hash, &global.shape, self.state().at(global.offset))
        })
    }

    /// Of the counters, the populations and the counts of links.
    pub fn hash_tallies(&self) -> u64 {
        let whole = |offset| {
            let total = self.tally(offset);
            combine(total as u64, (total >> 64) as u64)
        };
        let counters = self.program.counters.iter().map(|counter| {
            if counter.is_float {
                float_bits(self.float_tally(counter.offset))
            } else {
                whole(counter.offset)
            }
        });
        counters
            .chain(self.program.agents.iter().map(|kind| whole(kind.population)))
            .chain(self.program.links.iter().map(|kind| whole(kind.count)))
            .fold(0, combine)
    }

    /// With its links.
    pub fn hash_fields(&self, hash: u64, kind: Kind, index: u32) -> u64 {
        let hash = self.link_tables(kind, index).fold(hash, |hash, (_, table, partners)| {
            let ids = table.partners(Partners::All).map(|it| self.id_of(partners, it) as u64);
            ids.fold(combine(hash, table.positions(Partners::Targets).end.into()), combine)
        });
        let parts = self.program.parts_of(kind).iter();
        parts
            .filter(|part| part.role.handling().in_digest == Treatment::Value)
            .fold(hash, |hash, part| {
                self.hash_value(hash, &part.shape, self.cell(kind, part.column, index))
            })
    }

    pub fn hash_event(&self, event: &Event) -> u64 {
        let route = self.route(event);
        let target = if route.is_agent { event.agent_id() as u64 } else { event.target.into() };
        let hash = combine(combine(event.time_bits, event.handler.into()), target);
        self.hash_value(hash, &route.handler.arguments, route.arguments(event))
    }

    pub fn hash_value(&self, hash: u64, shape: &Shape, place: Address) -> u64 {
        let own = match shape {
            Shape::Array(item, count)
                if matches!(**item, Shape::Bool | Shape::Byte | Shape::Enum(_)) =>
            {
                let words = (0..count / 8).map(|word| u64::from_le(place.at(8 * word).get()));
                return words
                    .chain((count / 8 * 8..*count).map(|index| place.at(index).get::<u8>().into()))
                    .fold(hash, combine);
            }
            Shape::Int | Shape::Date | Shape::Agent(_) => place.get(),
            Shape::Float => float_bits(place.get()),
            Shape::Bool | Shape::Byte | Shape::Enum(_) => place.get::<u8>().into(),
            Shape::Region(_) => place.get::<u32>().into(),
            Shape::Text => combine_text(0, &self.program.strings[place.get::<u32>() as usize]),
            Shape::Optional(inner) => present(inner, place).is_some().into(),
            Shape::Array(..) | Shape::List(_) | Shape::Struct(_) => {
                items(shape, place).len() as u64
            }
        };
        let mut hash = combine(hash, own);
        each_part(shape, place, &mut |shape, place| hash = self.hash_value(hash, shape, place));
        hash
    }
}

/// Processors disagree on the bits of a NaN, and a model cannot see them.
fn float_bits(value: f64) -> u64 {
    if value.is_nan() { u64::MAX } else { value.to_bits() }
}
