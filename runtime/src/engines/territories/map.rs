//! Says whose territory each block is in, and which blocks are *gates*: those that the turns of one
//! territory may change while those of another touch them.

use std::sync::atomic::AtomicU32;

use crate::space::{Area, Blocks};

const NOBODY: u16 = u16::MAX;
const SEVERAL: u16 = u16::MAX - 1;

/// Within how many hops of its region a turn reads, and writes.
#[derive(Clone, Copy)]
pub(super) struct Radii {
    pub read: u32,
    pub write: Option<u32>,
}

#[derive(Clone, Copy)]
struct Block {
    owner: u16,
    /// Whether a turn in it may touch a gate.
    is_near_gate: bool,
    /// The territories whose turns may touch it, and change it.
    touched_by: u16,
    changed_by: u16,
}

pub(super) struct Map<'w> {
    pub blocks: Blocks<'w>,
    pub radii: Radii,
    all: Vec<Block>,
    /// For each gate, a word that only its owner uses, and that is 0 between two asks.
    pub last_uses: Vec<AtomicU32>,
}

impl<'w> Map<'w> {
    pub fn new(blocks: Blocks<'w>, radii: Radii, owners: Vec<u16>) -> Self {
        let block =
            |owner| Block { owner, is_near_gate: false, touched_by: NOBODY, changed_by: NOBODY };
        let mut all: Vec<_> = owners.into_iter().map(block).collect();
        for block in 0..blocks.count() {
            let owner = all[block as usize].owner;
            let add = |known: &mut u16| {
                *known = if *known == NOBODY || *known == owner { owner } else { SEVERAL }
            };
            blocks.each_near(Area::Block(block), radii.read, &mut |near| {
                add(&mut all[near as usize].touched_by)
            });
            if let Some(radius) = radii.write {
                blocks.each_near(Area::Block(block), radius, &mut |near| {
                    add(&mut all[near as usize].changed_by)
                });
            }
        }
        let last_uses = all.iter().map(|_| AtomicU32::new(0)).collect();
        let mut map = Self { blocks, radii, all, last_uses };
        for block in 0..map.blocks.count() {
            let mut is_near_gate = false;
            map.each_gate_near(Area::Block(block), map.owner_of(block), |_| is_near_gate = true);
            map.all[block as usize].is_near_gate = is_near_gate;
        }
        map
    }

    #[inline(always)]
    pub fn owner_of(&self, block: u32) -> u16 {
        self.all[block as usize].owner
    }

    /// The owner of a region, and whether a turn there may have gates to pass.
    #[inline(always)]
    pub fn locate(&self, region: u32) -> (u16, bool) {
        let block = self.all[self.blocks.of(region) as usize];
        (block.owner, block.is_near_gate)
    }

    /// Visits those gates.
    #[inline(always)]
    pub fn each_gate(&self, region: u32, visit: impl FnMut(u32)) {
        self.each_gate_near(Area::Region(region), self.locate(region).0, visit);
    }

    #[inline(always)]
    fn each_gate_near(&self, area: Area, owner: u16, mut visit: impl FnMut(u32)) {
        let is_foreign = |territory: u16| territory != owner && territory != NOBODY;
        let Some(radius) = self.radii.write else { return };
        self.blocks.each_near(area, radius, &mut |block| {
            if is_foreign(self.all[block as usize].touched_by) {
                visit(block);
            }
        });
        if radius < self.radii.read {
            self.blocks.each_near(area, self.radii.read, &mut |block| {
                if is_foreign(self.all[block as usize].changed_by) {
                    visit(block);
                }
            });
        }
    }

    /// Whether only the turns of this territory touch a block.
    #[inline(always)]
    pub fn is_private(&self, block: u32, territory: u16) -> bool {
        self.all[block as usize].touched_by == territory
    }
}
