//! Hands the agents that a step has put in another rank's regions over to that rank.

use serde::{Deserialize, Serialize};

use super::LocalRank;
use super::steps::Crossing;
use super::wire::{Parcels, put, take};
use crate::execution::steps::{Notice, Outbox};

#[derive(Serialize, Deserialize)]
enum Migration {
    /// A planner that entered one of the receiver's regions is still there. Its record follows.
    Stays { kind: usize },
    /// Such a planner has died or moved on.
    HasGone { kind: usize, id: i64 },
    /// A notice for a region. If an agent joins it, its record follows.
    Notice { sender: u64, kind: u32, region: u32, joins: bool },
}

impl LocalRank<'_> {
    pub(super) fn exchange_migrants(&mut self, crossing: &Crossing) {
        let world = self.world;
        let (parcels, leavers) = self.pack_migrants(crossing);
        leavers.into_iter().for_each(|(kind, slot)| self.packer.disown(kind, slot));
        self.drop_copies(|_| true);
        for parcel in self.peers.exchange(crossing.partners.as_deref(), parcels).into_values() {
            let input = &mut parcel.as_slice();
            let mut notices = Vec::new();
            while !input.is_empty() {
                match take(input) {
                    Migration::Stays { kind } => {
                        let (slot, position) = self.packer.unpack_agent(input, kind);
                        world.agent(kind, slot).position_place().set(position);
                        self.packer
                            .context
                            .update_occupant_maps(kind, world.agent(kind, slot).host());
                        self.mail.note_arrival(world, kind, slot);
                    }
                    Migration::HasGone { kind, id } => {
                        self.packer.disown(
                            kind,
                            self.packer.directory.find(kind, id).expect("it came with its plan"),
                        );
                    }
                    Migration::Notice { sender, kind, region, joins } => {
                        let slot = if joins {
                            self.packer.unpack_agent(input, kind as usize).0
                        } else {
                            0
                        };
                        if joins {
                            self.mail.note_arrival(world, kind as usize, slot);
                        }
                        notices.push((
                            world.program.agents[kind as usize].host,
                            sender,
                            Notice { region, kind, slot },
                        ));
                    }
                }
            }
            let mut outbox = Outbox::default();
            for bundle in notices.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
                let tile_set = &self.step_state.tile_sets()[bundle[0].0];
                bundle.iter().for_each(|(.., notice)| {
                    outbox.push(tile_set.inbox_of(world, notice.region), *notice)
                });
                tile_set.notices.send(bundle[0].1, &mut outbox);
            }
        }
    }

    /// Also gives the kinds and slots of those that leave.
    fn pack_migrants(&mut self, crossing: &Crossing) -> (Parcels, Vec<(usize, u32)>) {
        let world = self.world;
        let mut parcels = Parcels::new();
        let mut leavers = Vec::new();
        for &(kind, id, slot, target) in &crossing.movers {
            let out = parcels
                .entry(world.partition.rank_of(world.program.agents[kind].host, target))
                .or_default();
            let found = world.agent(kind, slot);
            if found.id() == id && found.host() == target {
                put(out, &Migration::Stays { kind });
                self.packer.pack_agent(out, kind, slot);
                leavers.push((kind, slot));
            } else {
                put(out, &Migration::HasGone { kind, id });
            }
        }
        for (regions, tile_set) in self.step_state.tile_sets().iter().enumerate() {
            tile_set.notices.collect_for_abroad(|sender, Notice { region, kind, slot }| {
                let out = parcels.entry(world.partition.rank_of(regions, region)).or_default();
                put(out, &Migration::Notice { sender, kind, region, joins: slot != 0 });
                if slot != 0 {
                    self.packer.pack_agent(out, kind as usize, slot);
                    leavers.push((kind as usize, slot));
                }
            });
        }
        (parcels, leavers)
    }
}
