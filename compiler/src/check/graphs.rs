//! Checks the topologies that have explicit edges: those read from a file, and random ones.

use std::collections::BTreeMap;
use std::sync::Arc;

use abmc_runtime::space::{DrawnGraphs, GraphModel, Topology};

use super::input_tables::InputTable;
use super::{Checked, Checker};
use crate::hir::{Constant, Type};
use crate::input::{self, ColumnKey, DataProblem, GraphRequest, Same, Weights};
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
        let shared = self.cache.get_or_make((count, model, seed), || Ok(DrawnGraphs::default()))?;
        Ok(Topology::Random { count, model, seed: seed.map(|seed| seed as u64), shared })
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

    /// Takes the path, and `directed`, `weighted`, `weight`, `nodes`, `source`, `target`, `header`
    /// and `sheet`.
    pub(super) fn read_graph(
        &mut self,
        kind: usize,
        path: &ast::Expr,
        given: &[Option<&ast::Expr>],
    ) -> Checked<Topology> {
        let is_directed = self.flag(given[1], false)?;
        let is_weighted = self.flag(given[2], false)?;
        let column = given[3].map(|name| self.column_key(name, ColumnKey::Name)).transpose()?;
        let weights = match column {
            Some(key) => Weights::In(key),
            None if is_weighted => Weights::Usual,
            None => Weights::None,
        };
        let ends = match (given[5], given[6]) {
            (None, None) => None,
            (Some(source), Some(target)) => Some(self.end_columns(source, target)?),
            (Some(one), _) | (_, Some(one)) => {
                return self.fail(
                    one.span,
                    "`source` and `target` go together.",
                    "Name the columns of both ends.",
                );
            }
        };
        let index = self.constant_of_type(path, &Type::String)?.as_int();
        let file = self.model.strings[index as usize].clone();
        let nodes = given[4].map(|table| self.node_table(table, &file)).transpose()?;
        let has_header = self.stated_flag(given[7])?;
        let sheet = self.sheet(given[8])?;
        let labels = nodes.as_ref().map(|(_, labels)| Same(labels.clone()));
        let request =
            (is_directed, ends.clone(), weights.clone(), has_header, labels, sheet.clone());
        let (_, found) = self.read_data(path, request, |file, notes| {
            let nodes = nodes.as_ref().map(|(_, labels)| &labels[..]);
            let (ends, rules) = (ends.as_ref(), file.rules);
            let request =
                GraphRequest { is_directed, ends, weights: &weights, has_header, nodes, rules };
            input::read_graph(file, sheet.as_ref(), given[1].is_some(), request, notes)
                .map(Arc::new)
        })?;
        let graph = found.data.clone();
        if let Some((table, labels)) = nodes {
            let key = (Same(table.identity.clone()), Same(graph.clone()));
            let rows = self.cache.get_or_make(key, || {
                let mut rows = vec![Constant::Zero; labels.len()];
                for (row, label) in labels.iter().enumerate() {
                    let node = input::find_node(&graph, label).expect("every row is a node");
                    rows[node as usize] = table.rows.part(row);
                }
                Ok(Constant::Parts(rows.into()))
            })?;
            self.region_data.insert((kind, "row"), ((*rows).clone(), table.ty));
        }
        Ok(Topology::Graph(graph))
    }

    fn end_columns(&mut self, source: &ast::Expr, target: &ast::Expr) -> Checked<[ColumnKey; 2]> {
        let ends =
            [self.column_key(source, ColumnKey::Name)?, self.column_key(target, ColumnKey::Name)?];
        match ends {
            [ColumnKey::Position(from), ColumnKey::Position(to)] if from == to => self.fail(
                target.span,
                "Both ends would be in one column.",
                "Give two, as in `source: 2, target: 3`.",
            ),
            [ColumnKey::Position(_), ColumnKey::Name(_)]
            | [ColumnKey::Name(_), ColumnKey::Position(_)] => self.fail(
                target.span,
                "One end has a name, and the other a position.",
                "Give two names, or two positions.",
            ),
            ends => Ok(ends),
        }
    }

    /// Gives the labels, which are in its first column, unless it comes from the graph's own file.
    fn node_table(
        &mut self,
        written: &ast::Expr,
        file: &str,
    ) -> Checked<(InputTable, Arc<Vec<Arc<str>>>)> {
        let hint = "Declare `table people = csv(\"people.csv\") { name: string, … }`, with the \
                    labels first, and write `nodes: people`.";
        let table = self.named_table(written, "`nodes`", hint)?;
        let key = (Same(table.identity.clone()), file.to_owned());
        let labels = self.cache.get_or_make(key, || self.labels_of(&table, written, file, hint))?;
        Ok((table, labels))
    }

    fn labels_of(
        &mut self,
        table: &InputTable,
        written: &ast::Expr,
        file: &str,
        hint: &str,
    ) -> Checked<Vec<Arc<str>>> {
        let own = table.read.data.labels.as_deref().filter(|_| *table.path == *file);
        let Some(labels) = own.map(<[_]>::to_vec).or_else(|| self.first_column(table)) else {
            let message = "The first column of a node table is an `int` or a `string`.";
            return self.fail(written.span, message, hint);
        };
        let unit = table.read.data.rows.unit;
        let mut seen = BTreeMap::new();
        for (label, &line) in labels.iter().zip(&table.read.data.rows.lines) {
            if let Some(earlier) = seen.insert(input::spelling(label, self.rules), line) {
                let problem = DataProblem::at(
                    line,
                    format!("the node `{label}` is on {unit} {earlier} too"),
                    "A node table has one row for each node.",
                );
                return Err(self.refuse_data(
                    DataProblem { unit, ..problem },
                    &table.path,
                    written.span,
                ));
            }
        }
        if labels.is_empty() {
            return self.fail(
                written.span,
                format!("`{}` lists no nodes.", table.path),
                "A kind has at least one region.",
            );
        }
        Ok(labels)
    }
}
