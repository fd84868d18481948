//! Packs what a turn has changed in shared regions, which its reverse instructions show.

use serde::{Deserialize, Serialize};

use super::zone::Zone;
use crate::abi::{Kind, agent};
use crate::base::undo::Opcode;
use crate::ranks::LocalRank;
use crate::ranks::wire::{put, take, take_bytes};
use crate::world::Holder;

/// In the order in which they take effect.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Change {
    Death {
        kind: usize,
        id: i64,
    },
    /// Its record follows. The slot is the sender's.
    Agent {
        kind: usize,
        slot: u32,
    },
    /// Its length and its agents' ids follow.
    Roster {
        kind: usize,
        region: u32,
    },
    /// Its values follow.
    Region(u32),
}

impl LocalRank<'_> {
    /// For the turn whose reverse instructions begin at `start`, and that has asked for these
    /// shared regions. One with a proved radius need not have asked.
    pub(super) fn pack_update(
        &mut self,
        zone: &Zone,
        (start, origin): (usize, u32),
        touched: &mut Vec<u32>,
    ) -> Vec<u8> {
        let world = self.world;
        let mut out = Vec::new();
        for change in self.changes_since(zone, (start, origin), touched) {
            put(&mut out, &change);
            match change {
                Change::Death { .. } => {}
                Change::Agent { kind, slot } => {
                    self.packer.pack_agent(&mut out, kind, slot);
                    self.note_copy(kind, slot);
                }
                Change::Roster { kind, region } => {
                    put(&mut out, &world.roster(kind, region).len());
                    world
                        .slots_in(kind, region)
                        .for_each(|slot| out.extend(world.agent(kind, slot).id().to_ne_bytes()));
                }
                Change::Region(id) => self.packer.pack_regions(&mut out, &zone.values, id..id + 1),
            }
        }
        out
    }

    fn changes_since(
        &self,
        zone: &Zone,
        (start, origin): (usize, u32),
        touched: &mut Vec<u32>,
    ) -> Vec<Change> {
        use Opcode::{Restore1, Restore4, Restore8, RestoreRange, Unsend};
        let (world, window) = (self.world, &self.packer.context.window);
        let mut changes = Vec::new();
        let mut is_vague = false;
        let mut span = start..window.len();
        while let Some(undo) = window.pop(&mut span) {
            if !matches!(undo.opcode, Restore1 | Restore4 | Restore8 | RestoreRange | Unsend) {
                continue;
            }
            match world.holder_of(undo.operand) {
                Holder::Agent(kind, slot) if world.agent(kind, slot).id() == agent::DEAD => {
                    let id = undo.value as i64;
                    let is_death =
                        undo.operand == world.agent(kind, slot).id_place() && id != agent::DEAD;
                    changes.extend(is_death.then_some(Change::Death { kind, id }));
                }
                Holder::Agent(kind, slot) => changes.push(Change::Agent { kind, slot }),
                Holder::Roster(kind, region) if zone.is_shared(region) => {
                    changes.push(Change::Roster { kind, region })
                }
                Holder::Region(_, id) if zone.is_shared(id) => changes.push(Change::Region(id)),
                Holder::Unknown => is_vague = true,
                Holder::Roster(..) | Holder::Region(..) | Holder::Derived => {}
            }
        }
        if is_vague {
            touched.extend(zone.around(world, origin).into_iter().filter(|&id| zone.is_shared(id)));
            touched.sort_unstable();
            touched.dedup();
            for &id in &*touched {
                changes.push(Change::Region(id));
                for kind in world.hosted_by(Kind::Region(zone.halo.kind)) {
                    changes
                        .extend(world.slots_in(kind, id).map(|slot| Change::Agent { kind, slot }));
                }
            }
        }
        // An agent that is in no shared region may have just left one.
        let has_rosters = changes.iter().any(|change| matches!(change, Change::Roster { .. }));
        changes.retain(|change| match *change {
            Change::Agent { kind, slot } => {
                has_rosters || zone.is_shared(world.agent(kind, slot).host())
            }
            _ => true,
        });
        changes.sort_unstable();
        changes.dedup();
        changes
    }

    pub(super) fn apply_update(&mut self, zone: &Zone, mut input: &[u8]) {
        let (world, input) = (self.world, &mut input);
        while !input.is_empty() {
            match take(input) {
                Change::Death { kind, id } => {
                    let slot = self.packer.directory.find(kind, id).unwrap_or(0);
                    if world.agent(kind, slot).id() == id {
                        self.packer.context.bury(world.pools[kind], slot);
                    }
                }
                Change::Agent { kind, .. } => {
                    let (slot, _) = self.packer.unpack_agent(input, kind);
                    let found = world.agent(kind, slot);
                    if found.is_in_transit() || !zone.is_shared(found.host()) {
                        self.packer.disown(kind, slot);
                    } else {
                        world
                            .open_watches(zone.halo.kind)
                            .for_each(|watch| _ = watch.insert(found.host()));
                        self.packer.context.update_occupant_maps(kind, found.host());
                        self.note_copy(kind, slot);
                    }
                }
                Change::Roster { kind, region } => {
                    let count: usize = take(input);
                    let ids = take_bytes(input, 8 * count).as_chunks().0;
                    if zone.is_shared(region) {
                        self.packer.context.clear_roster(kind, region);
                        for &id in ids {
                            let slot = self.packer.directory.find(kind, i64::from_ne_bytes(id));
                            self.packer.context.arrive(
                                kind,
                                slot.expect("it is in a shared region"),
                                region,
                            );
                        }
                    }
                }
                Change::Region(id) => {
                    _ = self.packer.unpack_regions(input, &zone.values, id..id + 1)
                }
            }
        }
    }
}
