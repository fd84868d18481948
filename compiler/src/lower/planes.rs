//! Lowers continuous space. A plane's regions are the cells of an index, which each move keeps
//! right.

use abmc_runtime::abi::Kind;
use abmc_runtime::space::{Lattice, Topology};

use super::{Lowerer, Value, index_of};
use crate::faults::Problem;
use crate::hir::{Expr, Nearby, Type};
use crate::ir::{Base, Operand, Place};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
use crate::primitive::Primitive::{self, Add, And, Floor, Max, Min, Modulo, Multiply, Subtract};

/// A search goes this much further, as a share of the plane, than rounding could ever ask.
const MARGIN: f64 = 1e-12;

#[derive(Clone, Copy)]
struct Axis {
    length: f64,
    cells: i64,
    wraps: bool,
}

impl Axis {
    fn cell_size(self) -> f64 {
        self.length / self.cells as f64
    }
}

/// A search whose centre and radius are worked out.
pub(super) struct Circle {
    kind: usize,
    centre: Value,
    radius: Operand,
    /// The slot of the agent at the centre, and whether it is of the kind that is looked for.
    agent: Option<(Operand, bool)>,
    /// A direction, and the least cosine of the angle to it.
    cone: Option<(Value, Operand)>,
}

impl<'m> Lowerer<'m> {
    fn axes(&self, agents: usize) -> [Axis; 2] {
        self.axes_of_plane(self.model.host_of(agents))
    }

    fn axes_of_plane(&self, host: usize) -> [Axis; 2] {
        let &Topology::Lattice(Lattice { width, height, wrap, .. }) = self.model.topology(host)
        else {
            unreachable!("a plane is a lattice")
        };
        [0, 1].map(|axis| Axis {
            length: self.model.planes[&host][axis],
            cells: [width, height][axis].into(),
            wraps: wrap,
        })
    }

    /// Where an agent keeps its position, if it is on a plane.
    pub(super) fn position_place(&self, kind: usize, slot: Operand) -> Option<Place> {
        Some(
            Base::Attribute(
                Kind::Agent(kind),
                Attribute::Field(self.model.agents[kind].0.position?),
                slot,
            )
            .into(),
        )
    }

    /// The position of a living agent, or a `vec2` itself.
    fn position(&mut self, ty: &Type, value: &[Operand]) -> Value {
        let Type::Entity(Kind::Agent(kind)) = *ty else { return value.to_vec() };
        self.require_living(Kind::Agent(kind), value);
        self.read(
            &self.position_place(kind, value[1]).expect("the checker found it on a plane"),
            &Type::Vec2,
        )
    }

    /// The region to which an agent goes, and on a plane its position there: by default the centre.
    pub(super) fn destination(&mut self, kind: usize, place: &Expr) -> (Operand, Option<Value>) {
        let value = self.expr(place);
        if self.model.agents[kind].0.position.is_none() {
            return (value[0], None);
        }
        let axes = self.axes(kind);
        if place.ty != Type::Vec2 {
            let centre = [(Primitive::Remainder, axes[0]), (Primitive::Quotient, axes[1])].map(
                |(part, axis)| {
                    let index = self.binary(part, value[0], axes[0].cells);
                    let index = self.apply(Primitive::ToFloat, &[index]);
                    let middle = self.binary(Add, index, Operand::float(0.5));
                    self.binary(Multiply, middle, Operand::float(axis.cell_size()))
                },
            );
            return (value[0], Some(centre.to_vec()));
        }
        let position = self.at(place.span, |lowerer| lowerer.onto_plane(axes, &value));
        (self.region_at(axes, &position), Some(position))
    }

    /// For a position on the plane.
    fn region_at(&mut self, axes: [Axis; 2], position: &[Operand]) -> Operand {
        let [column, row] = [0, 1].map(|axis| {
            let cell = self.cell_of(axes[axis], position[axis]);
            self.binary(Min, cell, axes[axis].cells - 1)
        });
        let first_of_row = self.multiply(row, axes[0].cells);
        self.add(first_of_row, column)
    }

    pub(super) fn containing(&mut self, ty: &Type, point: &[Operand]) -> Value {
        let &Type::Entity(Kind::Region(kind)) = ty.without_optional() else {
            unreachable!("it gives a region")
        };
        let axes = self.axes_of_plane(kind);
        let (position, is_inside) = self.wrapped_and_tested(axes, point);
        let position: Value = position
            .into_iter()
            .map(|part| self.select(is_inside, part, Operand::float(0.0)))
            .collect();
        vec![is_inside, self.region_at(axes, &position)]
    }

    fn cell_of(&mut self, axis: Axis, coordinate: Operand) -> Operand {
        let cells = self.binary(Multiply, coordinate, Operand::float(1.0 / axis.cell_size()));
        self.apply(Floor, &[cells])
    }

    /// Wraps a position on a torus. Otherwise it must lie on the plane, edges included.
    fn onto_plane(&mut self, axes: [Axis; 2], point: &[Operand]) -> Value {
        let (position, is_inside) = self.wrapped_and_tested(axes, point);
        self.require(is_inside, Problem::OffThePlane(axes.map(|axis| axis.length)), point);
        position
    }

    fn wrapped_and_tested(&mut self, axes: [Axis; 2], point: &[Operand]) -> (Value, Operand) {
        let position: Value = [0, 1].map(|axis| self.wrapped(axes[axis], point[axis])).to_vec();
        let tests =
            [0, 1].map(|axis| self.is_between(position[axis], 0.0, LessOrEqual, axes[axis].length));
        (position, self.apply(And, &tests))
    }

    fn wrapped(&mut self, axis: Axis, coordinate: Operand) -> Operand {
        if !axis.wraps {
            return coordinate;
        }
        let result = self.variable_from(coordinate);
        let is_inside = self.is_between(coordinate, 0.0, Less, axis.length);
        self.if_else(
            is_inside,
            |_| {},
            |lowerer| {
                // The remainder of a tiny negative number rounds to the length itself.
                let rest = lowerer.binary(Modulo, coordinate, Operand::float(axis.length));
                let is_over = lowerer.compare(rest, GreaterOrEqual, Operand::float(axis.length));
                let rest = lowerer.select(is_over, Operand::float(0.0), rest);
                lowerer.set(result, rest);
            },
        );
        result.into()
    }

    /// The shortest displacement between two positions on the plane.
    fn displacement(&mut self, axes: [Axis; 2], from: &[Operand], to: &[Operand]) -> Value {
        let along = |index: usize| {
            let axis = axes[index];
            let direct = self.binary(Subtract, to[index], from[index]);
            if !axis.wraps {
                return direct;
            }
            let shortest = self.variable_from(direct);
            let size = self.apply(Primitive::Abs, &[direct]);
            let is_shorter_around = self.compare(size, Greater, Operand::float(axis.length / 2.0));
            self.if_then(is_shorter_around, |lowerer| {
                let is_ahead = lowerer.compare(direct, Greater, Operand::float(0.0));
                let lap = lowerer.select(
                    is_ahead,
                    Operand::float(axis.length),
                    Operand::float(-axis.length),
                );
                lowerer.update(shortest, Subtract, lap);
            });
            shortest.into()
        };
        [0, 1].map(along).to_vec()
    }

    /// The position of an agent, or a `vec2` wrapped onto the torus.
    fn point(&mut self, axes: [Axis; 2], ty: &Type, value: &[Operand]) -> Value {
        let point = self.position(ty, value);
        let part = |axis: usize| {
            if *ty == Type::Vec2 { self.wrapped(axes[axis], point[axis]) } else { point[axis] }
        };
        [0, 1].map(part).to_vec()
    }

    pub(super) fn offset(&mut self, operands: &[Expr], values: &[Value]) -> Value {
        let Type::Entity(Kind::Agent(kind)) = operands[0].ty else {
            unreachable!("only agents have offsets")
        };
        let axes = self.axes(kind);
        let [from, to] = [0, 1].map(|end| self.point(axes, &operands[end].ty, &values[end]));
        self.displacement(axes, &from, &to)
    }

    pub(super) fn circle(&mut self, Nearby { kind, radius, centre, cone }: &Nearby) -> Circle {
        let radius = self.scalar(radius);
        let value = self.expr(centre);
        let cone = cone.as_ref().map(|[facing, spread]| self.cone(facing, spread));
        let is_valid = self.compare(radius, GreaterOrEqual, Operand::float(0.0));
        self.require(is_valid, Problem::BadRadius, &[radius]);
        let point = self.point(self.axes(*kind), &centre.ty, &value);
        let is_own_kind = centre.ty == Type::Entity(Kind::Agent(*kind));
        let agent =
            (centre.ty != Type::Vec2).then(|| (self.settled(index_of(&value)), is_own_kind));
        Circle {
            kind: *kind,
            centre: point.into_iter().map(|part| self.settled(part)).collect(),
            radius: self.settled(radius),
            agent,
            cone,
        }
    }

    fn cone(&mut self, facing: &Expr, spread: &Expr) -> (Value, Operand) {
        let facing = self.expr(facing).into_iter().map(|part| self.settled(part)).collect();
        let spread = self.scalar(spread);
        let is_valid = self.compare(spread, GreaterOrEqual, Operand::float(0.0));
        self.require(is_valid, Problem::BadSpread, &[spread]);
        let half = self.binary(Multiply, spread, Operand::float(0.5));
        let half = self.binary(Min, half, Operand::float(std::f64::consts::PI));
        let cosine = self.apply(Primitive::named("cos"), &[half]);
        // The margin keeps in those on the edge, such as the diagonal of a right angle.
        (facing, self.binary(Subtract, cosine, Operand::float(MARGIN)))
    }

    /// Visits the cells that a circle may touch, each once.
    pub(super) fn each_cell(&mut self, circle: &Circle, visit: &mut dyn FnMut(&mut Self, Value)) {
        let axes = self.axes(circle.kind);
        let hops = match circle.radius {
            Operand::Float(bits) => axes
                .map(|axis| {
                    ((f64::from_bits(bits) + 2.0 * MARGIN * axis.length) / axis.cell_size()).ceil()
                        as u32
                })
                .into_iter()
                .max(),
            _ => None,
        };
        let [columns, rows] =
            [0, 1].map(|axis| self.cells_around(axes[axis], circle.centre[axis], circle.radius));
        self.counted_loop(rows.0, rows.1, true, false, |lowerer, row| {
            let row = lowerer.wrapped_cell(axes[1], row);
            let first_of_row = lowerer.multiply(row, axes[0].cells);
            lowerer.counted_loop(columns.0, columns.1, true, false, |lowerer, column| {
                let column = lowerer.wrapped_cell(axes[0], column);
                let cell = lowerer.add(first_of_row, column);
                let cell = circle.agent.map_or(cell, |(slot, _)| lowerer.near(cell, slot, hops));
                visit(lowerer, vec![cell]);
            });
        });
    }

    /// A range of cells, which on a torus may begin or end up to a lap outside it.
    fn cells_around(&mut self, axis: Axis, centre: Operand, radius: Operand) -> (Operand, Operand) {
        let reach = self.binary(Add, radius, Operand::float(MARGIN * axis.length));
        let (least, most) =
            if axis.wraps { (-axis.cells, 2 * axis.cells - 1) } else { (0, axis.cells - 1) };
        let [first, last] = [Subtract, Add].map(|towards| {
            let edge = self.binary(towards, centre, reach);
            let cell = self.cell_of(axis, edge);
            let at_least = self.binary(Max, cell, least);
            self.binary(Min, at_least, most)
        });
        let end = self.add(last, 1_i64);
        let whole_lap = self.add(first, axis.cells);
        (first, self.binary(Min, end, whole_lap))
    }

    fn wrapped_cell(&mut self, axis: Axis, cell: Operand) -> Operand {
        if !axis.wraps {
            return cell;
        }
        let is_under = self.compare(cell, Less, 0_i64);
        let is_over = self.compare(cell, GreaterOrEqual, axis.cells);
        let laps = self.subtract(is_under, is_over);
        let correction = self.multiply(laps, axis.cells);
        self.add(cell, correction)
    }

    /// Whether the agent in a slot is inside, exactly as `length(offset(other)) <= radius` would
    /// say.
    pub(super) fn is_inside(&mut self, circle: &Circle, slot: Operand) -> Operand {
        let place =
            self.position_place(circle.kind, slot).expect("the checker found it on a plane");
        let position = self.read(&place, &Type::Vec2);
        let gap = self.displacement(self.axes(circle.kind), &circle.centre, &position);
        let squares = self.apply_to_values(Multiply, &[gap.clone(), gap.clone()]);
        let square = self.apply(Add, &squares);
        let mut is_close = if let Operand::Float(bits) = circle.radius {
            self.compare(square, LessOrEqual, Operand::float(largest_square(f64::from_bits(bits))))
        } else {
            let distance = self.apply(Primitive::Sqrt, &[square]);
            self.compare(distance, LessOrEqual, circle.radius)
        };
        if let Some((facing, cosine)) = &circle.cone {
            let products = self.apply_to_values(Multiply, &[gap, facing.clone()]);
            let ahead = self.apply(Add, &products);
            let distance = self.apply(Primitive::Sqrt, &[square]);
            let least = self.binary(Multiply, distance, *cosine);
            let is_in_cone = self.compare(ahead, GreaterOrEqual, least);
            is_close = self.binary(And, is_close, is_in_cone);
        }
        let Some((own, true)) = circle.agent else { return is_close };
        let is_other = self.compare(slot, NotEqual, own);
        self.binary(And, is_close, is_other)
    }
}

/// The largest number whose root is at most `radius`.
fn largest_square(radius: f64) -> f64 {
    let mut nearby =
        std::iter::successors(Some((radius * radius).next_up().next_up().next_up()), |square| {
            Some(square.next_down())
        })
        .take(8);
    nearby.find(|square| square.sqrt() <= radius).unwrap_or(0.0)
}
