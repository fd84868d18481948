//! Checks the topologies that have explicit edges: those read from a file, and random ones.

use std::sync::Arc;

use abmc_runtime::abi::{GraphModel, Topology};

use super::{Checked, Checker};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::Type;
use crate::input::{self, DataProblem, PathOrigin, Weights};
use crate::limits;
use crate::syntax::ast::{self, Name};

impl Checker<'_> {
    /// The last argument is the seed.
    pub(super) fn random_graph(
        &mut self,
        name: &Name,
        count: u32,
        given: &[Option<&ast::Expr>],
    ) -> Checked<Topology> {
        let argument = |index: usize| given[index].expect("only the seed is optional");
        let model = match name.text.as_str() {
            "erdos_renyi" => GraphModel::ErdosRenyi(self.probability(argument(1))?),
            "watts_strogatz" => {
                let reach = self.ring_reach(given[1], count)?;
                self.require_fewer(2 * i64::from(reach), count, argument(1))?;
                GraphModel::WattsStrogatz { reach, rewiring: self.probability(argument(2))? }
            }
            _ => {
                let links = self.constant_int(argument(1))?;
                if links < 1 {
                    return self.fail(
                        argument(1).span,
                        format!("A new node cannot make {links} links."),
                        "Give 1 or more.",
                    );
                }
                self.require_fewer(links, count, argument(1))?;
                GraphModel::BarabasiAlbert(links as u32)
            }
        };
        if model.edges(count) > limits::EDGES as f64 {
            let hint =
                format!("A graph has at most {} edges. `complete` stores none.", limits::EDGES);
            return self.fail(
                name.span,
                format!("This makes about {:.0} edges.", model.edges(count)),
                hint,
            );
        }
        let seed = given[given.len() - 1].map(|seed| self.constant_int(seed)).transpose()?;
        Ok(Topology::Random { count, model, seed: seed.map(|seed| seed as u64) })
    }

    fn probability(&mut self, value: &ast::Expr) -> Checked<f64> {
        match self.constant_float(value)? {
            p if (0.0..=1.0).contains(&p) => Ok(p),
            p => self.fail(
                value.span,
                format!("{p} is not a probability."),
                "Give a number from 0 to 1.",
            ),
        }
    }

    fn require_fewer(&mut self, partners: i64, count: u32, value: &ast::Expr) -> Checked<()> {
        if partners < count.into() {
            return Ok(());
        }
        self.fail(
            value.span,
            format!("Among {count} regions, none can have so many partners."),
            "Give fewer than there are regions.",
        )
    }

    /// Takes the path, and `directed`, `weighted` and `weight`.
    pub(super) fn read_graph(
        &mut self,
        path: &ast::Expr,
        given: &[Option<&ast::Expr>],
    ) -> Checked<Topology> {
        let (is_directed, is_weighted) = (self.flag(given[1], false)?, self.flag(given[2], false)?);
        let column = given[3].map(|name| self.constant_of_type(name, &Type::String)).transpose()?;
        let weights = match column {
            Some(name) => Weights::Named(self.model.strings[name.as_int() as usize].to_string()),
            None if is_weighted => Weights::Usual,
            None => Weights::None,
        };
        self.load_graph(path, is_directed, &weights)
    }

    fn load_graph(
        &mut self,
        path: &ast::Expr,
        is_directed: bool,
        weights: &Weights,
    ) -> Checked<Topology> {
        let (span, index) = (path.span, self.constant_of_type(path, &Type::String)?.as_int());
        let path = self.model.strings[index as usize].clone();
        let (origin, hint) = if self.set_strings.contains(&index) {
            (PathOrigin::Setting, "A path given with `--set` starts from the working folder.")
        } else {
            (PathOrigin::Model, "A path in a model starts from the model's folder.")
        };
        let bytes = match self.files.read(&path, origin) {
            Ok(bytes) => bytes,
            Err(error) => return self.fail(span, format!("Cannot read `{path}`: {error}."), hint),
        };
        let text = input::decode(&bytes).or_else(|problem| {
            self.fail(span, format!("`{path}` {problem}."), "Save or unpack it as CSV, in UTF-8.")
        })?;
        let problem = |make: fn(Span, String) -> Diagnostic, problem: DataProblem| {
            let line = problem.line.map_or(String::new(), |line| format!(", line {line}"));
            make(span, format!("In `{path}`{line}: {}.", problem.cause)).hint(problem.hint)
        };
        let (graph, doubt) = input::read_edges(&text, is_directed, weights)
            .map_err(|error| self.report(problem(Diagnostic::error, error)))?;
        self.diagnostics.extend(doubt.map(|doubt| problem(Diagnostic::warning, doubt)));
        Ok(Topology::Graph(Arc::new(graph)))
    }
}
