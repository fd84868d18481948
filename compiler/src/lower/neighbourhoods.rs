//! Lowers `neighbors` and `within` to sequences in id order, whose items cost O(1) each.

use abmc_runtime::abi::edges;
use abmc_runtime::execution::Service;
use abmc_runtime::space::{Lattice, Tiling, Topology};

use super::Lowerer;
use super::data::word_at;
use super::sequences::{Items, Sequence};
use crate::faults::Problem;
use crate::ir::{Base, Data, Operand};
use crate::primitive::Comparison::{Equal, GreaterOrEqual, Less};
use crate::primitive::Primitive::{And, Max, Min, MultiplyHigh, Or};

/// The tables of a lattice grow with the fourth power of the radius.
const LARGEST_TABLED_RADIUS: u32 = 6;
/// Up to this, one table serves the regions that are far from the edges.
const LARGEST_OFFSET_RADIUS: u32 = 64;
const LONGEST_OFFSETS: u32 = 256;

/// Consecutive ids from `first`, without the region itself, and with at most one gap.
#[derive(Clone, Copy)]
pub(super) struct Interval {
    first: Operand,
    /// Where the gap starts, and how long it is.
    gap: Option<(Operand, i64)>,
}

impl Lowerer<'_> {
    pub(super) fn neighbourhood(
        &mut self,
        kind: usize,
        region: Operand,
        radius: Operand,
    ) -> Sequence {
        let topology = self.model.topology(kind);
        let hops =
            if let Operand::Int(radius) = radius { u32::try_from(radius).ok() } else { None };
        let others = i64::from(topology.count()) - 1;
        let from_zero = Items::Interval(Interval { first: Operand::Int(0), gap: None });
        let (count, items) = match (topology, hops) {
            (_, Some(0)) => (Operand::Int(0), from_zero),
            (_, Some(radius)) if let Some(found) = self.interior_offsets(kind, region, radius) => {
                found
            }
            (&Topology::Lattice(lattice), Some(radius @ ..=LARGEST_TABLED_RADIUS)) => {
                self.lattice_table(kind, lattice, region, radius)
            }
            (Topology::Lattice(_), Some(radius @ ..=LARGEST_OFFSET_RADIUS))
                if let Some(found) = self.wide_table(kind, region, radius) =>
            {
                found
            }
            (&Topology::Chain { reach, wrap, .. }, Some(radius)) => {
                match (i64::from(reach) * i64::from(radius)).min(others) {
                    reach if wrap && 2 * reach >= others => (others.into(), from_zero),
                    reach => self.chain_interval(region, reach, others + 1, wrap),
                }
            }
            (Topology::Star(_), Some(1)) => {
                let is_hub = self.compare(region, Equal, 0_i64);
                (self.select(is_hub, others, 1_i64), from_zero)
            }
            (Topology::Star(_) | Topology::Complete(_), Some(_)) => (others.into(), from_zero),
            (Topology::Graph(_) | Topology::Random { .. }, Some(1)) => {
                self.edge_row(kind, region, edges::OUTWARD)
            }
            _ => {
                let is_valid = self.compare(radius, GreaterOrEqual, 0_i64);
                self.require(is_valid, Problem::NegativeRadius, &[radius]);
                let (count, words) =
                    self.listed_by(Service::Within, &[kind.into(), region, radius]);
                (count, Items::Table { words, bias: Operand::Int(0) })
            }
        };
        let origin = Some((region, self.most_hops(radius)));
        Sequence { start: Operand::Int(0), end: count, items, origin }
    }

    pub(super) fn most_hops(&self, radius: Operand) -> Option<u32> {
        self.ceiling_of(radius)?.try_into().ok()
    }

    /// In the interior of a step, all regions have their surroundings at the same offsets.
    fn interior_offsets(
        &mut self,
        kind: usize,
        region: Operand,
        radius: u32,
    ) -> Option<(Operand, Items)> {
        let margin = self
            .margin
            .filter(|_| region.register().is_some() && region.register() == self.function.this)?;
        let (example, found) = far_from_edges(self.model.topology(kind), radius)?;
        self.margin = Some(margin.max(radius));
        let offsets = found.iter().map(|&other| i64::from(other) - i64::from(example)).collect();
        let count = found.len().into();
        Some((
            count,
            Items::Offsets {
                offsets,
                table: self.table(("interior", kind, radius), |_| Data::Words(found)),
                bias: -i64::from(example),
            },
        ))
    }

    /// Has a table for the regions that are far from the edges, and asks the runtime for the rest.
    fn wide_table(
        &mut self,
        kind: usize,
        region: Operand,
        radius: u32,
    ) -> Option<(Operand, Items)> {
        let (example, found) = far_from_edges(self.model.topology(kind), radius)?;
        let count = found.len().into();
        let table = self.table(("interior", kind, radius), |_| Data::Words(found));
        let inner = [count, self.address(table), self.subtract(region, i64::from(example))];
        let parts = self.registers_from(&inner);
        let is_inside = self.is_far_from_edges(kind, region, radius);
        self.if_else(
            is_inside,
            |_| {},
            |lowerer| {
                let operands = [kind.into(), region, i64::from(radius).into()];
                let (count, words) = lowerer.listed_by(Service::Within, &operands);
                lowerer.set_all(&parts, &[count, words, Operand::Int(0)]);
            },
        );
        Some((parts[0].into(), Items::Table { words: parts[1].into(), bias: parts[2].into() }))
    }

    pub(super) fn edge_row(
        &mut self,
        kind: usize,
        region: Operand,
        direction: usize,
    ) -> (Operand, Items) {
        let [starts, targets] =
            [direction, direction + 8].map(|offset| Base::Edges(kind, offset).into());
        let next = self.add(region, 1_i64);
        let start = self.load_word(&starts, region);
        let end = self.load_word(&starts, next);
        (
            self.subtract(end, start),
            Items::Table { words: self.address(word_at(&targets, start)), bias: Operand::Int(0) },
        )
    }

    fn chain_interval(
        &mut self,
        region: Operand,
        reach: i64,
        count: i64,
        wrap: bool,
    ) -> (Operand, Items) {
        let low = self.subtract(region, reach);
        let high = self.add(region, reach);
        if !wrap {
            let first = self.binary(Max, low, 0_i64);
            let last = self.binary(Min, high, count - 1);
            return (self.subtract(last, first), Items::Interval(Interval { first, gap: None }));
        }
        let is_under = self.compare(low, Less, 0_i64);
        let is_over = self.compare(high, GreaterOrEqual, count);
        let wraps = self.binary(Or, is_under, is_over);
        let excess = self.select(is_over, count - 1, -1_i64);
        let interval = Interval {
            first: self.select(wraps, 0_i64, low),
            gap: Some((self.subtract(high, excess), count - 2 * reach - 1)),
        };
        ((2 * reach).into(), Items::Interval(interval))
    }

    pub(super) fn interval_item(
        &mut self,
        interval: Interval,
        region: Operand,
        index: Operand,
    ) -> Operand {
        let across_gap = |lowerer: &mut Self, position: Operand| match interval.gap {
            None => position,
            Some((start, length)) => {
                let is_beyond = lowerer.compare(position, GreaterOrEqual, start);
                let skipped = lowerer.select(is_beyond, length, 0_i64);
                lowerer.add(position, skipped)
            }
        };
        let position = self.add(index, interval.first);
        let id = across_gap(self, position);
        let is_past_self = self.compare(id, GreaterOrEqual, region);
        let position = self.add(position, is_past_self);
        across_gap(self, position)
    }

    /// Cells that lie alike towards the edges have the same offsets to their neighbours. A table
    /// has a row for each such class: a count, and then the offsets.
    fn lattice_table(
        &mut self,
        kind: usize,
        lattice: Lattice,
        region: Operand,
        radius: u32,
    ) -> (Operand, Items) {
        let columns = Axis { length: lattice.width, radius };
        let rows = Axis { length: lattice.height, radius };
        let parities = if lattice.tiling == Tiling::Hex { 2 } else { 1 };
        let row_length = (2 * radius + 1).pow(2);
        let cells = lattice.width * lattice.height;
        let table = self.table(("offsets", kind, radius), |_| {
            let mut words = Vec::new();
            for class in 0..rows.classes() * parities * columns.classes() {
                let column = class % columns.classes();
                let row = class / columns.classes();
                let y = rows.example(row / parities);
                let y = if y % parities == row % parities {
                    y
                } else {
                    (y + 1).min(lattice.height - 1)
                };
                let id = y * lattice.width + columns.example(column);
                let found = Topology::Lattice(lattice).within(id, radius.into());
                words.push(found.len() as u32);
                words.extend(found.into_iter().map(|other| other + cells - id));
                words.resize(((class + 1) * row_length) as usize, 0);
            }
            Data::Words(words)
        });

        let (x, y) = self.coordinates(region, lattice);
        let column = self.axis_class(columns, x);
        let mut row = self.axis_class(rows, y);
        if parities == 2 {
            let doubled = self.add(row, row);
            let parity = self.binary(And, y, 1_i64);
            row = self.add(doubled, parity);
        }
        let first_of_row = self.multiply(row, i64::from(columns.classes()));
        let class = self.add(first_of_row, column);
        let start = self.multiply(class, i64::from(row_length));
        let offsets = word_at(&word_at(&table, start), Operand::Int(1));
        (
            self.load_word(&table, start),
            Items::Table {
                words: self.address(offsets),
                bias: self.subtract(region, i64::from(cells)),
            },
        )
    }

    /// For ids of 32 bits, one multiplication divides exactly.
    pub(super) fn coordinates(&mut self, region: Operand, lattice: Lattice) -> (Operand, Operand) {
        let y = match u64::from(lattice.width) {
            1 => region,
            width => self.binary(MultiplyHigh, region, (u64::MAX / width + 1) as i64),
        };
        let first_of_row = self.multiply(y, i64::from(lattice.width));
        (self.subtract(region, first_of_row), y)
    }

    fn axis_class(&mut self, axis: Axis, position: Operand) -> Operand {
        if axis.classes() == axis.length {
            return position;
        }
        let into_far_edge = self.subtract(position, i64::from(axis.length - axis.radius - 1));
        let near = self.binary(Min, position, i64::from(axis.radius));
        let far = self.binary(Max, into_far_edge, 0_i64);
        self.add(near, far)
    }
}

/// A region and those within `radius` of it, if all that are as far from the edges have theirs at
/// the same offsets.
pub(super) fn far_from_edges(topology: &Topology, radius: u32) -> Option<(u32, Vec<u32>)> {
    let example = match *topology {
        Topology::Lattice(Lattice { width, height, tiling, .. })
            if tiling != Tiling::Hex
                && radius <= LARGEST_OFFSET_RADIUS
                && width.min(height) > 2 * radius =>
        {
            radius * (width + 1)
        }
        Topology::Chain { count, reach, .. } => reach
            .checked_mul(radius)
            .filter(|&span| (1..=LONGEST_OFFSETS / 2).contains(&span) && count > 2 * span)?,
        _ => return None,
    };
    Some((example, topology.within(example, radius.into())))
}

/// Along an axis, each position within `radius` of an edge is a class, and the rest are one more.
#[derive(Clone, Copy)]
struct Axis {
    length: u32,
    radius: u32,
}

impl Axis {
    fn classes(self) -> u32 {
        self.length.min(2 * self.radius + 1)
    }

    fn example(self, class: u32) -> u32 {
        if class <= self.radius { class } else { class + self.length - self.classes() }
    }
}
