//! Lists the phases of a step. They follow Algorithm 1 of Paciorek and Turek.

use std::collections::BTreeSet;

use crate::abi::{Kind, Program, Step};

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
    /// Carries out the births, deaths and moves that waited, and posts what follows for the rosters.
    Resolve,
    /// Brings the rosters up to date.
    Tidy,
    /// Counts and lists the agents. This and the rest take the whole world as one tile.
    Survey,
    /// Ends the shares of those that have moved or died.
    Part,
    Chores,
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

pub(super) fn phases_of(program: &Program, step: &Step) -> Vec<Phase> {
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
    let (homes, settles) = (
        step.methods.iter().map(|method| regions_of(program, method.kind)),
        step.settles.iter().copied().collect::<BTreeSet<_>>(),
    );
    // A step whose tiles need not keep in step looks at no kind as a whole.
    let surveys = step.radius.is_err() && !program.agents.is_empty();
    let parts = step.radius.is_err() && program.agents.iter().any(|kind| kind.sharing.is_some());
    [
        whole(Work::Survey, surveys),
        buffers(0),
        methods(Work::Call, &|_| true),
        over(Work::Act, &targets),
        methods(Work::Rehost, &|method| plans_of(method).any(|plan| plan.move_site.is_some())),
        over(Work::Tidy, &targets),
        whole(Work::Part, parts && !step.plans.is_empty()),
        whole(Work::Survey, surveys && !reactions.is_empty()),
        buffers(1),
        reactions,
        over(Work::Resolve, &homes.filter(|_| !settles.is_empty()).collect()),
        over(Work::Tidy, &settles),
        whole(Work::Part, parts),
        whole(Work::Chores, step.has_chores),
    ]
    .concat()
}
