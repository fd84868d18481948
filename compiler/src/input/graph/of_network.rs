//! Makes a graph of a file that lists its nodes, and says whether its edges are directed.

use abmc_runtime::space::Graph;

use super::columns::Columns;
use super::edges::Edges;
use super::{GraphRequest, Weights};
use crate::diagnostic::listing;
use crate::input::network::Network;
use crate::input::notes::excerpt;
use crate::input::numbers::is_number;
use crate::input::records::{Datum, Records};
use crate::input::{ColumnKey, DataProblem, Notes};

pub(super) fn graph_of(
    network: &Network,
    request: GraphRequest,
    notes: &mut Notes,
) -> Result<Graph, DataProblem> {
    if request.ends.is_some() {
        notes.fact("`source` and `target` are not needed, as the format has the ends of each edge");
    }
    let weights = weight_column(&network.edges, request, notes)?;
    let labels = network.labels(notes);
    let mut edges = Edges::new(&Columns::plain(b'\t', 0, request), request.nodes);
    labels.iter().zip(&network.nodes.places).for_each(|(label, &line)| edges.add_node(label, line));
    for (row, &line) in network.edges.places.iter().enumerate() {
        let ([from, to], is_directed) = network.edge(row)?;
        let weight = match weights.map(|column| network.edges.get(row, column).to_string()) {
            Some(weight) if weight.is_empty() => {
                let hint = "Give every edge one to settle it.";
                notes.doubt(DataProblem::at(line, "this edge has no weight, so it gets 1", hint));
                "1".to_owned()
            }
            Some(weight) if !is_number(&weight) => {
                let cause = format!("the weight `{}` is not a number", excerpt(&weight));
                return Err(DataProblem::at(line, cause, "Write plain numbers, such as `2.5`."));
            }
            weight => weight.unwrap_or_default(),
        };
        edges.add_edge([&labels[from], &labels[to]], &weight, line);
        if request.is_directed && !is_directed && from != to {
            edges.add_edge([&labels[to], &labels[from]], &weight, line);
        }
    }
    edges.into_graph(request, notes)
}

fn weight_column(
    edges: &Records,
    request: GraphRequest,
    notes: &mut Notes,
) -> Result<Option<usize>, DataProblem> {
    let names = edges.names();
    let named = |name: &str, notes: &mut Notes| {
        ColumnKey::Name(name.to_owned()).matches((0, &names), request.rules, notes).first().copied()
    };
    let holds_numbers = |column: &usize| {
        let mut values = (0..edges.len()).map(|row| edges.get(row, *column));
        names[*column] != "id"
            && values.all(|it| *it != Datum::Missing && is_number(&it.to_string()))
    };
    let (found, wanted) = match request.weights {
        Weights::None => return Ok(None),
        Weights::In(key) => {
            let hint = "Name the attribute, as in `weight: \"km\"`.";
            let cause = "its attributes have names, not positions";
            let name = key.text().ok_or_else(|| DataProblem::of_file(cause, hint))?;
            (named(name, notes), name)
        }
        Weights::Usual => {
            let numeric: Vec<_> = (0..names.len()).filter(holds_numbers).collect();
            (named("weight", notes).or((numeric.len() == 1).then(|| numeric[0])), "weight")
        }
    };
    let Some(column) = found else {
        let hint = match names.len() {
            0 => "They have none at all, so read the graph without weights.".to_owned(),
            _ => format!(
                "They have {}. Name one, as in `weight: {:?}`.",
                listing(names.iter().take(12).map(|name| excerpt(name)), "and"),
                excerpt(&names[0])
            ),
        };
        return Err(DataProblem::of_file(format!("its edges have no attribute `{wanted}`"), hint));
    };
    notes.fact(format!("weights: `{}`", excerpt(&names[column])));
    Ok(Some(column))
}
