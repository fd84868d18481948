//! Checks continuous space: `plane`, positions, `near` and `offset`.

use abmc_runtime::abi::Kind;
use abmc_runtime::space::{Lattice, Tiling, Topology};

use super::declarations::append;
use super::expressions::Thing;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{Builtin, Collection, Expr, ExprKind, Field, Nearby, Type};
use crate::limits;
use crate::syntax::ast::{self, Argument, Name};

/// Without `cell`, the longer side has this many.
const DEFAULT_CELLS: f64 = 32.0;

impl Checker<'_> {
    /// Takes the width, the height, the least size of a cell, and whether it wraps.
    pub(super) fn check_plane(
        &mut self,
        kind: usize,
        given: &[Option<&ast::Expr>],
    ) -> Checked<Topology> {
        let mut length = |value: &ast::Expr| match self.constant_float(value)? {
            length if length > 0.0 && length.is_finite() => Ok(length),
            length => self.fail(
                value.span,
                format!("This length is {length}."),
                "A plane and its cells have a finite size above 0.",
            ),
        };
        let lengths =
            given[..3].iter().flatten().map(|value| length(value)).collect::<Checked<Vec<_>>>()?;
        let cell = lengths.get(2).copied().unwrap_or(lengths[0].max(lengths[1]) / DEFAULT_CELLS);
        let [width, height] =
            [lengths[0], lengths[1]].map(|length| (length / cell).floor().max(1.0));
        if let Some(value) = given[2]
            .filter(|_| width * height + self.regions_so_far() as f64 > limits::REGIONS as f64)
        {
            let hint = "Make `cell` about as large as the radius that you give to `near`.";
            return self.fail(value.span, format!("This makes {} cells.", width * height), hint);
        }
        let wrap = self.flag(given[3], false)?;
        self.model.planes.insert(kind, [lengths[0], lengths[1]]);
        Ok(Topology::Lattice(Lattice {
            width: width as u32,
            height: height as u32,
            wrap,
            tiling: Tiling::Diagonal,
        }))
    }

    /// Gives an agent on a plane the field that holds its position.
    pub(super) fn declare_position(&mut self, kind: usize) {
        if self.model.planes.contains_key(&self.model.host_of(kind)) {
            let field = append(
                &mut self.model.fields,
                Field { name: "pos".to_owned(), ty: Type::Vec2, initialiser: None },
            );
            let agents = &mut self.model.agents[kind].0;
            agents.position = Some(field);
            agents.fields.push(field);
        }
    }

    /// Where an agent is to be: a region, or on a plane also a position.
    pub(super) fn destination(&mut self, kind: usize, place: &ast::Expr) -> Checked<Expr> {
        let host = self.model.host_of(kind);
        let value = self.value(place, None)?;
        match (&value.ty, self.model.planes.contains_key(&host)) {
            (Type::Vec2, on_plane) if on_plane || self.broken_topologies.contains(&host) => {
                Ok(value)
            }
            (Type::Entity(_), _) | (_, false) => {
                self.convert(value, &Type::Entity(Kind::Region(host)))
            }
            _ => self.convert(value, &Type::Vec2),
        }
    }

    fn require_plane(&mut self, kind: usize, name: &Name) -> Checked<usize> {
        self.require_place(kind, &format!("has no `{}`", name.text), name.span)?;
        let (agents, host) = &self.model.agents[kind];
        match agents.position {
            Some(field) => Ok(field),
            None if self.broken_topologies.contains(host) => Err(super::Reported),
            None => {
                let message = format!(
                    "`{}` is for agents on a plane, and `{}` is not on one.",
                    name.text, agents.name
                );
                self.fail(
                    name.span,
                    message,
                    format!("On other topologies, write `{}.at(here.within(k))`.", agents.name),
                )
            }
        }
    }

    /// A position, or an agent on the same plane as those of `kind`.
    fn point(&mut self, kind: usize, value: Expr) -> Checked<Expr> {
        match value.ty {
            Type::Vec2 => Ok(value),
            Type::Entity(Kind::Agent(other))
                if self.model.host_of(other) == self.model.host_of(kind) =>
            {
                Ok(value)
            }
            _ => Err(self.mismatch(
                value.span,
                &value.ty,
                "a `vec2`, or an agent on the same plane",
                None,
            )),
        }
    }

    pub(super) fn near(
        &mut self,
        kind: usize,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        self.require_plane(kind, name)?;
        let given = self.optionally(name, arguments, &["radius", "of", "facing", "spread"], 1)?;
        let [radius, centre, facing, spread] = [0, 1, 2, 3].map(|index| given[index]);
        let radius = self.expect(radius.expect("it is required"), &Type::Float)?;
        let centre = match (centre, self.body.owner) {
            (Some(centre), _) => self.value(centre, None)?,
            (None, Some(Kind::Agent(_))) => self.this(span)?,
            (None, _) => {
                let hint =
                    "Write `near(radius, of: agent)`, or give a `vec2` in place of the agent.";
                return self.fail(span, "Outside an agent, `near` needs a centre.", hint);
            }
        };
        let cone = match (facing, spread) {
            (Some(facing), Some(spread)) => {
                let facing = self.value(facing, None)?;
                Some([self.facing(facing)?, self.expect(spread, &Type::Float)?])
            }
            (None, None) => None,
            _ => {
                let hint = "Write `near(radius, facing: heading, spread: radians(90))`.";
                return self.fail(span, "A cone needs both `facing` and `spread`.", hint);
            }
        };
        let nearby = Nearby { kind, radius, centre: self.point(kind, centre)?, cone };
        Ok(Thing::Collection(Collection::Near(nearby), Type::Entity(Kind::Agent(kind))))
    }

    pub(super) fn offset(
        &mut self,
        kind: usize,
        from: Expr,
        name: &Name,
        arguments: &[Argument],
        span: Span,
    ) -> Checked<Thing> {
        self.require_plane(kind, name)?;
        let other = self.exactly(name, arguments, &["other"])?[0];
        let other = self.value(other, None)?;
        let operands = vec![from, self.point(kind, other)?];
        Ok(Thing::Value(Expr::new(ExprKind::Builtin(Builtin::Offset, operands), Type::Vec2, span)))
    }
}
