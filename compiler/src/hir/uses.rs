//! What functions do to variables and to the world, and so what a piece of code may change.

use std::collections::BTreeSet;
use std::ops::Range;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{FieldId, Function, FunctionId, LocalId, Model};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Use {
    Call(FunctionId),
    WriteLocal(LocalId),
    WriteField(FieldId),
    WriteGlobal(usize),
    ReadCounter(usize),
    AssignCounter(usize),
    AddToCounter,
    /// A birth, a death or an immediate move of this kind of agent.
    ChangeRosters(usize),
    /// The beginning or the end of a share, other than by a move or a death.
    ChangeGuests(usize),
    /// Adding or removing a link of this kind, other than by a death.
    ChangeLinks(usize),
    WriteLinkFields(usize),
    Kill(usize),
    /// A move or a migration.
    Move,
    /// A send, a cancellation or a migration.
    Schedule,
    Stop,
    Ask,
    Step,
    Plan(usize),
}

/// A run of a function's uses: those of one loop or call.
pub(crate) type Uses = Range<usize>;

/// A set of uses, with calls replaced by what they lead to.
pub(crate) type Changes = BTreeSet<Use>;

impl Model {
    /// Whether a part of a function, or anything that it calls, has this use.
    pub fn includes(&self, function: FunctionId, uses: &Uses, wanted: Use) -> bool {
        self.functions[function].uses[uses.clone()].iter().any(|&(found, _)| {
            found == wanted || matches!(found, Use::Call(callee) if self.functions[callee].changes.contains(&wanted))
        })
    }
}

pub(crate) fn callees(function: &Function) -> impl Iterator<Item = FunctionId> {
    function
        .uses
        .iter()
        .filter_map(|(found, _)| if let Use::Call(callee) = found { Some(*callee) } else { None })
}

/// Works out each function's changes, recursion and size after inlining.
pub(crate) fn summarise(functions: &mut [Function]) {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in 0..functions.len() {
        graph.add_node(());
    }
    for (caller, function) in functions.iter().enumerate() {
        graph.extend_with_edges(
            callees(function).map(|callee| (NodeIndex::new(caller), NodeIndex::new(callee))),
        );
    }
    // Callees come before their callers.
    for cycle in kosaraju_scc(&graph) {
        let mut changes = Changes::new();
        for member in &cycle {
            for &(found, _) in &functions[member.index()].uses {
                match found {
                    Use::Call(callee) => changes.extend(&functions[callee].changes),
                    Use::WriteLocal(_) => {}
                    _ => _ = changes.insert(found),
                }
            }
        }
        for member in &cycle {
            functions[member.index()].is_recursive =
                cycle.len() > 1 || graph.contains_edge(*member, *member);
            functions[member.index()].changes.clone_from(&changes);
        }
        for member in &cycle {
            let inlined = callees(&functions[member.index()]).map(|callee| &functions[callee]);
            let extra: usize =
                inlined.filter(|callee| callee.is_inlined()).map(|callee| callee.size).sum();
            functions[member.index()].size += extra;
        }
    }
}
