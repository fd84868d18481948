//! Each entity's partners, in their order. The links' fields are saved as columns of their sources.

use super::codec::{Read, Reader, Writer, require};
use super::save::Entities;
use super::values::{Names, OUT_OF_MEMORY};
use crate::abi::{Kind, LinkKind, Partners};
use crate::execution::Context;
use crate::world::values::List;

const SIDES: [Partners; 2] = [Partners::Targets, Partners::Sources];

/// A model without links has no such part, as in the first formats.
pub(super) fn write(out: &mut Writer, entities: &Entities) {
    let world = entities.world;
    for link in &world.program.links {
        out.text(&link.name);
        for end in link.distinct_ends() {
            let partners = link.ends[1 - end];
            entities.write_each(out, link.ends[end], |out, index| {
                for which in SIDES {
                    out.list(world.link_table(link, end, index).partners(which), |out, partner| {
                        out.long(world.id_of(partners, partner) as u64)
                    });
                }
            });
        }
    }
}

pub(super) fn read(input: &mut Reader, context: &mut Context, names: &Names) -> Read<()> {
    let world = context.world;
    for link in &world.program.links {
        input.name([&link.name])?;
        for end in link.distinct_ends() {
            for index in names.entities(link.ends[end]) {
                for which in SIDES {
                    for _ in 0..input.count()? {
                        let Some(table) = index.map(|index| world.link_table(link, end, index))
                        else {
                            input.long()?;
                            continue;
                        };
                        let partner = read_partner(input, names, link.ends[1 - end])?;
                        let among = if link.is_directed { which } else { Partners::All };
                        require(table.find(partner, among).is_none(), "link")?;
                        context.reserve_partner(table).ok_or(OUT_OF_MEMORY)?;
                        context.insert_partner(table, partner, which == Partners::Targets);
                    }
                }
            }
        }
        let count = count_if_sound(names, link);
        require(count.is_some(), "link")?;
        world.tallies_of(0).at(link.count).set(count.unwrap_or(0) as i128);
    }
    Ok(())
}

fn read_partner(input: &mut Reader, names: &Names, kind: Kind) -> Read<u32> {
    match kind {
        Kind::Agent(kind) => Ok(names.living(input, kind)?.1),
        Kind::Region(kind) => {
            let id = input.long()?;
            let count = names.world.topologies[kind].count();
            require(id < count.into(), "region").map(|()| id as u32)
        }
    }
}

/// Gives none unless each link has both of its ends and its fields, and no table has anything else.
/// A rank sees only some of the ends.
fn count_if_sound(names: &Names, link: &LinkKind) -> Option<usize> {
    let world = names.world;
    let is_part = world.partition.ranks > 1;
    let mut links = 0;
    for source in names.entities(link.ends[0]).flatten() {
        let mut targets = world.link_table(link, 0, source).partners(Partners::Targets);
        let count = targets.len();
        let has_fields = link.fields.as_ref().is_none_or(|(column, _)| {
            world.cell(link.ends[0], *column, source).get::<List>().len as usize == count
        });
        let is_mutual = is_part
            || targets.all(|target| {
                (link.ends[0], source) != (link.ends[1], target)
                    && world.link_table(link, 1, target).find(source, Partners::Sources).is_some()
            });
        links += (has_fields && is_mutual).then_some(count)?;
    }
    let entries = link.distinct_ends().flat_map(|end| {
        let indices = names.entities(link.ends[end]).flatten();
        indices.map(move |index| world.link_table(link, end, index).list().len as usize)
    });
    (is_part || entries.sum::<usize>() == 2 * links).then_some(links)
}
