//! Lists the phases of a step. They follow Algorithm 1 of Paciorek and Turek.

use std::collections::BTreeSet;

use crate::abi::{Border, Kind, Plan, Program, Step};

/// What a phase does in each tile. A number is the index of a method.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Work {
    /// Copies the first or the second set of buffers.
    Buffer(usize),
    /// Runs the calls, and posts their plans.
    Call(usize),
    /// Shuffles the plans for each target, and runs their conditions and actions.
    Act,
    /// Gives the planners that have moved their new host.
    Rehost(usize),
    React(usize),
    /// Carries out the births, deaths and moves that waited, and posts what follows for the
    /// rosters.
    Resolve,
    /// Brings the rosters up to date.
    Tidy,
    /// Counts and lists the agents. This and the rest take the whole world as one tile.
    Survey,
    /// Ends the shares of those that have moved or died, and the links of the dead.
    Part,
    Postponed,
    /// All ranks do it together, and no tile has a part in it.
    Exchange(Exchange),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exchange {
    /// Takes the place of a survey.
    Counts,
    /// For the calls and actions, or for the reactions.
    Ghosts(usize),
    Plans,
    Replies,
    Migrants,
}

#[derive(Clone, Copy)]
pub(crate) struct Phase {
    pub work: Work,
    /// The kind of region through whose tiles it goes, if it has tiles.
    pub regions: Option<usize>,
}

pub(crate) fn regions_of(program: &Program, kind: Kind) -> usize {
    match kind {
        Kind::Region(kind) => kind,
        Kind::Agent(kind) => program.agents[kind].host,
    }
}

/// `border` is set on a cluster.
pub(super) fn phases_of(program: &Program, step: &Step, border: Option<&Border>) -> Vec<Phase> {
    let over = |work, kinds: &BTreeSet<usize>| {
        kinds.iter().map(|&kind| Phase { work, regions: Some(kind) }).collect::<Vec<_>>()
    };
    let whole = |work, is_needed: bool| {
        is_needed.then_some(Phase { work, regions: None }).into_iter().collect::<Vec<_>>()
    };
    let buffers = |set: usize| {
        over(
            Work::Buffer(set),
            &step.buffers[set].iter().map(|buffer| regions_of(program, buffer.kind)).collect(),
        )
    };
    let methods = |work: fn(usize) -> Work, is_needed: &dyn Fn(usize) -> bool| {
        let phase = |method: usize| Phase {
            work: work(method),
            regions: Some(regions_of(program, step.methods[method].kind)),
        };
        (0..step.methods.len()).filter(|&method| is_needed(method)).map(phase).collect::<Vec<_>>()
    };
    let plans_of = |method| step.plans.iter().filter(move |plan| plan.method == method);
    let targets = step.plans.iter().map(|plan| plan.target).collect();
    let reactions = methods(Work::React, &|method| {
        plans_of(method).any(|plan| plan.reactions.iter().any(Option::is_some))
    });
    let homes = step.methods.iter().map(|method| regions_of(program, method.kind));
    let settles = step.settles.iter().copied().collect::<BTreeSet<_>>();
    let exchange =
        |exchange, is_needed: bool| whole(Work::Exchange(exchange), is_needed && border.is_some());
    let ghosts = |set: usize| {
        exchange(Exchange::Ghosts(set), border.is_some_and(|border| !border.halos[set].is_empty()))
    };
    // A step whose tiles need not keep in step looks at no kind as a whole.
    let survey = |is_needed: bool| match border {
        Some(border) => exchange(Exchange::Counts, is_needed && border.counts),
        None => {
            whole(Work::Survey, is_needed && step.radius.is_err() && !program.agents.is_empty())
        }
    };
    let has_ties = |kind: usize| {
        program.agents[kind].sharing.is_some() || program.is_linked(Kind::Agent(kind))
    };
    let parts = step.radius.is_err() && (0..program.agents.len()).any(has_ties);
    [
        survey(true),
        ghosts(0),
        buffers(0),
        methods(Work::Call, &|_| true),
        exchange(Exchange::Plans, !step.plans.is_empty()),
        over(Work::Act, &targets),
        exchange(Exchange::Replies, step.plans.iter().any(Plan::awaits_reply)),
        methods(Work::Rehost, &|method| plans_of(method).any(|plan| plan.move_site.is_some())),
        over(Work::Tidy, &targets),
        whole(Work::Part, parts && !step.plans.is_empty()),
        survey(!reactions.is_empty()),
        ghosts(1),
        buffers(1),
        reactions,
        over(Work::Resolve, &homes.filter(|_| !settles.is_empty()).collect()),
        exchange(
            Exchange::Migrants,
            !settles.is_empty() || step.plans.iter().any(|plan| plan.move_site.is_some()),
        ),
        over(Work::Tidy, &settles),
        whole(Work::Part, parts),
        whole(Work::Postponed, step.has_postponed),
    ]
    .concat()
}
