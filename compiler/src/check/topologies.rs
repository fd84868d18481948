//! Checks how the regions of a kind are connected.

use std::mem::replace;

use abmc_runtime::space::{Lattice, Tiling, Topology};

use super::{Checked, Checker, Lazy, Topic};
use crate::diagnostic::{Diagnostic, Span, listing};
use crate::hir::Type;
use crate::limits;
use crate::syntax::ast::{self, Argument, Name};

/// Each topology's parameters, and how many of them are required.
const TOPOLOGIES: [(&str, &[&str], usize); 12] = [
    ("grid", &["width", "height", "wrap", "diagonals"], 2),
    ("hex", &["width", "height", "wrap"], 2),
    ("line", &["size", "wrap"], 1),
    ("ring", &["size", "degree"], 1),
    ("star", &["size"], 1),
    ("complete", &["size"], 1),
    (
        "graph",
        &[
            "edges", "directed", "weighted", "weight", "nodes", "source", "target", "header",
            "sheet",
        ],
        1,
    ),
    ("erdos_renyi", &["size", "p", "seed"], 2),
    ("watts_strogatz", &["size", "degree", "p", "seed"], 3),
    ("barabasi_albert", &["size", "links", "seed"], 2),
    ("plane", &["width", "height", "cell", "wrap"], 2),
    ("areas", &["table"], 1),
];

impl Checker<'_> {
    /// They come before any agent, whose fields depend on where it lives.
    pub(super) fn check_topologies(&mut self) {
        (0..self.topologies.len())
            .for_each(|kind| _ = self.require_topology(kind, Span::default()));
    }

    /// A constant may need one before its turn, through a table that has a column of regions.
    pub(super) fn require_topology(&mut self, kind: usize, used_at: Span) -> Checked<()> {
        let result = match replace(&mut self.topologies[kind], Lazy::InProgress) {
            Lazy::Done(result) => result,
            Lazy::InProgress => {
                return self.fail(
                    used_at,
                    "This table is needed before that kind of region exists.",
                    "Read the column as an `int` or a `string`.",
                );
            }
            Lazy::Waiting(None) => Ok(()),
            Lazy::Waiting(Some((name, arguments))) => self
                .nested_definition(name.span, |it| it.check_topology(kind, name, arguments))
                .map(|topology| self.model.regions[kind].1 = topology),
        };
        self.broken_topologies.extend(result.is_err().then_some(kind));
        self.topologies[kind] = Lazy::Done(result);
        result
    }

    fn check_topology(
        &mut self,
        kind: usize,
        name: &Name,
        arguments: &[Argument],
    ) -> Checked<Topology> {
        self.mention_built_in(name, Topic::Topology);
        let Some((_, parameters, required)) =
            TOPOLOGIES.iter().find(|(known, ..)| *known == name.text)
        else {
            let names = TOPOLOGIES.map(|(name, ..)| name);
            let error = Diagnostic::error(
                name.span,
                format!("There is no topology called `{}`.", name.text),
            );
            return Err(self.report(
                error.hint(format!("Use {}.", listing(names, "or"))).suggest(&name.text, names),
            ));
        };
        let given = self.optionally(name, arguments, parameters, *required)?;
        let first = given[0].expect("every topology requires its first argument");
        match name.text.as_str() {
            "graph" => return self.read_graph(kind, first, &given),
            "areas" => return self.check_areas(kind, first),
            "plane" => return self.check_plane(kind, &given),
            _ => {}
        }
        let count = self.region_count(first, 1)?;
        Ok(match name.text.as_str() {
            "line" => Topology::Chain { count, reach: 1, wrap: self.flag(given[1], false)? },
            "ring" => {
                Topology::Chain { count, reach: self.ring_reach(given[1], count)?, wrap: true }
            }
            "erdos_renyi" | "watts_strogatz" | "barabasi_albert" => {
                self.random_graph(name, count, &given)?
            }
            "star" => Topology::Star(count),
            "complete" => Topology::Complete(count),
            _ => {
                let rows = given[1].expect("a lattice requires its height");
                let height = self.region_count(rows, count.into())?;
                let wrap = self.flag(given[2], false)?;
                let tiling = match given.get(3) {
                    None => Tiling::Hex,
                    Some(&diagonals) if self.flag(diagonals, true)? => Tiling::Diagonal,
                    Some(_) => Tiling::Orthogonal,
                };
                if tiling == Tiling::Hex && wrap && height % 2 == 1 {
                    let message = format!("A hexagonal torus with {height} rows cannot close.");
                    return self.fail(
                        rows.span,
                        message,
                        "Odd rows are shifted, so it needs an even number of rows.",
                    );
                }
                Topology::Lattice(Lattice { width: count, height, wrap, tiling })
            }
        })
    }

    pub(super) fn flag(&mut self, value: Option<&ast::Expr>, default: bool) -> Checked<bool> {
        value.map_or(Ok(default), |value| {
            Ok(self.constant_of_type(value, &Type::Bool)?.as_int() != 0)
        })
    }

    /// A size, each unit of which stands for `times` regions.
    fn region_count(&mut self, value: &ast::Expr, times: u64) -> Checked<u32> {
        let count = self.constant_int(value)?;
        if count < 1 {
            return self.fail(
                value.span,
                format!("This size is {count}."),
                "A kind has at least one region.",
            );
        }
        let total = count as u128 * u128::from(times);
        if total + self.regions_so_far() > u128::from(limits::REGIONS) {
            let hint = format!("A model has fewer than {} regions in all.", limits::REGIONS);
            return self.fail(value.span, format!("This makes {total} regions."), hint);
        }
        Ok(count as u32)
    }

    pub(super) fn regions_so_far(&self) -> u128 {
        self.model.regions.iter().map(|(_, topology)| u128::from(topology.count())).sum()
    }

    pub(super) fn ring_reach(&mut self, degree: Option<&ast::Expr>, count: u32) -> Checked<u32> {
        let Some(value) = degree else { return Ok(1) };
        match self.constant_int(value)? {
            degree if degree >= 0 && degree % 2 == 0 => Ok((degree / 2).min(count.into()) as u32),
            degree => {
                let hint = "A region has as many neighbours on each side, so the degree is even.";
                self.fail(value.span, format!("A ring cannot have degree {degree}."), hint)
            }
        }
    }
}
