//! Lowers loops over the agents around a region, such as a count of neighbours.

use abmc_runtime::abi::roster;
use abmc_runtime::space::Topology;

use super::agent_loops::visits_one_roster;
use super::loops::Nest;
use super::neighbourhoods::far_from_edges;
use super::{Lowerer, Value};
use crate::hir::{Expr, Role};
use crate::ir::{Block, Instruction, Operand, Width};
use crate::primitive::Comparison::Equal;
use crate::primitive::Primitive::{And, Below, Or};

const MOST_UNROLLED: usize = 48;

impl Lowerer<'_> {
    /// A small body gets a copy with no loop or branch, for the usual case on a grid: that no edge
    /// is near, and no cell holds two agents.
    pub(super) fn each_around(
        &mut self,
        kind: usize,
        (centre, radius): (&Expr, Option<&Expr>),
        nest: Nest,
        visit: &mut dyn FnMut(&mut Self, Operand, Value),
    ) {
        let (regions, centre, radius) = self.centre_and_radius(centre, radius);
        self.loops_over_state += 1;
        let (mut general, ()) = self.nested(|lowerer| {
            let around = lowerer.neighbourhood(regions, centre, radius);
            lowerer.each_of_sequence(&around, nest, &mut |lowerer, region| {
                let region = lowerer.settled(region[0]);
                lowerer.each_in_roster(kind, region, nest, &mut |lowerer, agent| {
                    visit(lowerer, region, agent)
                });
            });
        });
        self.loops_over_state -= 1;
        let Some((hops, offsets)) = self.offsets_to_unroll(regions, radius, &general) else {
            return self.function.body.append(&mut general);
        };
        let region_at = |lowerer: &mut Self, offset: i64| {
            let region = lowerer.add(centre, offset);
            lowerer.near(region, centre, Some(hops))
        };
        let is_inside = self.is_far_from_edges(regions, centre, hops);
        let is_sparse = self.variable_from(0_i64);
        self.if_then(is_inside, |lowerer| {
            let mut all = Operand::Int(0);
            for &offset in &offsets {
                let region = region_at(lowerer, offset);
                let whole = lowerer.load(lowerer.roster_place(kind, region), Width::Int);
                all = lowerer.binary(Or, all, whole);
            }
            let crowds = lowerer.binary(And, all, i64::from(u32::MAX - 1) << (8 * roster::LEN));
            let has_none = lowerer.compare(crowds, Equal, 0_i64);
            lowerer.set(is_sparse, has_none);
        });
        let (unrolled, ()) = self.nested(|lowerer| {
            for &offset in &offsets {
                let region = region_at(lowerer, offset);
                let len = lowerer.load(
                    lowerer.roster_place(kind, region).member("len", roster::LEN),
                    Width::Word,
                );
                lowerer.visit_if_any(kind, (region, len), nest, &mut |lowerer, agent| {
                    visit(lowerer, region, agent)
                });
            }
        });
        self.emit(Instruction::If(is_sparse.into(), unrolled, general));
    }

    /// Events and steps would add a check to each copy.
    fn offsets_to_unroll(
        &self,
        regions: usize,
        radius: Operand,
        general: &Block,
    ) -> Option<(u32, Vec<i64>)> {
        let (topology @ Topology::Lattice(_), Operand::Int(radius @ 1..)) =
            (self.model.topology(regions), radius)
        else {
            return None;
        };
        let is_checked = matches!(
            self.model.functions[self.frames[0].function].role,
            Role::Handler | Role::Stage(_)
        );
        let is_small = general.last()?.instruction.blocks().next().is_some_and(visits_one_roster);
        let hops = u32::try_from(radius).ok().filter(|_| is_small && !is_checked)?;
        let (example, found) =
            far_from_edges(topology, hops).filter(|(_, found)| found.len() <= MOST_UNROLLED)?;
        Some((hops, found.iter().map(|&other| i64::from(other) - i64::from(example)).collect()))
    }

    pub(super) fn is_far_from_edges(
        &mut self,
        regions: usize,
        centre: Operand,
        hops: u32,
    ) -> Operand {
        let &Topology::Lattice(lattice) = self.model.topology(regions) else {
            unreachable!("only grids are unrolled")
        };
        let (x, y) = self.coordinates(centre, lattice);
        let tests = [(x, lattice.width), (y, lattice.height)].map(|(position, length)| {
            let inward = self.subtract(position, i64::from(hops));
            self.binary(Below, inward, i64::from(length - 2 * hops))
        });
        self.apply(And, &tests)
    }
}
