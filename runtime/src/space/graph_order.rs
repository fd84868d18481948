//! Puts a graph's nodes in an order in which a run of them has few edges to the rest.

use std::collections::VecDeque;

use super::Topology;

/// The order of the ids keeps a territory's memory together, so it stays unless it cuts more than
/// this share of the edges.
const TOLERATED_CUT: f64 = 0.1;
/// More edges to the nodes that have their place count as this many.
const MOST_PULL: u8 = 15;

pub(crate) fn order_of(graph: &Topology, workers: usize) -> Vec<u32> {
    let by_id: Vec<_> = (0..graph.count()).collect();
    let cut_by_id = cut_share(graph, &by_id, workers);
    if cut_by_id <= TOLERATED_CUT {
        return by_id;
    }
    let grown = grow(graph);
    if cut_share(graph, &grown, workers) < cut_by_id - TOLERATED_CUT { grown } else { by_id }
}

/// The share of the edges that join two of as many equal runs.
fn cut_share(graph: &Topology, order: &[u32], runs: usize) -> f64 {
    let mut run_of = vec![0_u16; order.len()];
    for (place, &node) in order.iter().enumerate() {
        run_of[node as usize] = (place * runs / order.len()) as u16;
    }
    let (mut cut, mut all) = (0_u64, 1_u64);
    for node in 0..graph.count() {
        graph.each_within(node, 1, &mut |other| {
            cut += u64::from(run_of[node as usize] != run_of[other as usize]);
            all += 1;
        });
    }
    cut as f64 / all as f64
}

/// Greedy graph growing: the next node is one with the most edges from those before it.
fn grow(graph: &Topology) -> Vec<u32> {
    const PLACED: u8 = u8::MAX;
    let mut pull = vec![0_u8; graph.count() as usize];
    let mut by_pull = vec![VecDeque::new(); usize::from(MOST_PULL) + 1];
    by_pull[0].extend(0..graph.count());
    let mut order = Vec::with_capacity(pull.len());
    while order.len() < pull.len()
        && let Some(node) = by_pull.iter_mut().rev().find_map(VecDeque::pop_front)
    {
        if std::mem::replace(&mut pull[node as usize], PLACED) != PLACED {
            order.push(node);
            graph.each_within(node, 1, &mut |other| {
                let pull = &mut pull[other as usize];
                if *pull < MOST_PULL {
                    *pull += 1;
                    by_pull[usize::from(*pull)].push_back(other);
                }
            });
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::space::Graph;

    #[test]
    fn finds_communities_whose_ids_are_mixed() {
        const NODES: u32 = 400;
        // Each remainder by 4 is a community, with one edge to the next.
        let inside =
            (0..NODES).flat_map(|node| [4, 8, 20].map(|step| (node, (node + step) % NODES)));
        let edges: Vec<_> = inside.chain([(0, 201), (1, 202), (2, 203)]).collect();
        let graph =
            Topology::Graph(Graph::new(vec!["".into(); NODES as usize], &edges, &[], false).into());
        assert!(cut_share(&graph, &order_of(&graph, 4), 4) < 0.01);
    }
}
