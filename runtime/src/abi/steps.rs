//! What `step` calls, and what the compiler has proved about it.

use super::{Code, Column, Kind, Shape};

/// A `step` statement.
#[derive(Debug)]
pub struct Step {
    /// In the order in which they are listed.
    pub methods: Vec<StepMethod>,
    /// The plans that they may make.
    pub plans: Vec<Plan>,
    /// The arguments of all methods, as a struct of structs.
    pub arguments: Shape,
    /// What is copied before the calls, and before the reactions, for others to read.
    pub buffers: [Vec<Buffer>; 2],
    /// The kinds of agent that it lists as a whole.
    pub surveys: Vec<usize>,
    /// The kinds of region in which agents may be born, die, arrive or leave when it ends.
    pub settles: Vec<usize>,
    /// Whether it may begin a migration, begin or end a share, or change a link.
    pub has_postponed: bool,
    /// Whether it may send, print, log or stop, which the driver must hear of at the same instant.
    pub reports: bool,
    /// How many hops apart two regions may be whose work conflicts, or else a sentence that says
    /// why all regions must keep in step.
    pub radius: Result<u32, String>,
    /// Set if its idle calls can be skipped.
    pub sleep: Option<super::Sleep>,
}

/// One of the methods of a step.
#[derive(Debug)]
pub struct StepMethod {
    /// What it runs on.
    pub kind: Kind,
    /// For regions it takes a range of ids, in place of an index and an id.
    pub code: Code,
    /// Faster code for the regions that have this many others between them and every edge.
    pub interior: Option<(Code, u32)>,
    /// Whether a call may send, spawn or plan, for which the runtime must know where it runs.
    pub needs_home: bool,
}

/// A `plan` statement, as one method of one step makes it.
///
/// Its code takes the planner's index and id, and the target. It finds the plan's values through
/// the context. Their first byte says whether the plan was accepted.
#[derive(Debug)]
pub struct Plan {
    /// The index of that method.
    pub method: usize,
    /// The kind of its target.
    pub target: usize,
    /// What it carries from the planner and from the action, as a struct.
    pub values: Shape,
    /// The planner's attributes that the action reads, and their offsets after the values.
    pub remembered: Vec<(Column, Shape, usize)>,
    /// The size of the values with those, in whole words.
    pub size: usize,
    /// Whether its priority may be other than 0.
    pub has_priority: bool,
    /// If the action may move the planner, the site to blame for a second move.
    pub move_site: Option<u32>,
    /// A kind of the target's agents that the action looks into, and that is worth prefetching.
    pub visits: Option<usize>,
    /// The condition and the action.
    pub action: Code,
    /// What follows a rejection, and what an acceptance.
    pub reactions: [Option<Code>; 2],
}

impl Plan {
    /// Whether anything follows at the planner from what the action does.
    pub(crate) fn awaits_reply(&self) -> bool {
        self.move_site.is_some() || self.reactions.iter().any(Option::is_some)
    }
}

/// An attribute that is read from others while it changes.
#[derive(Debug)]
pub struct Buffer {
    /// Whose it is.
    pub kind: Kind,
    /// Where it is.
    pub live: Column,
    /// Where the copy goes.
    pub old: Column,
    /// What it holds.
    pub contents: Contents,
}

/// What a [`Buffer`] holds.
#[derive(Debug)]
pub enum Contents {
    /// A value.
    Value(Shape),
    /// The roster of this kind of agent.
    Roster(usize),
}

/// What a step does to an agent when it ends, after the births, deaths and moves.
#[derive(Clone, Copy, Debug)]
#[repr(u8)]
pub enum Postponed {
    /// As the service of that name.
    Migrate,
    /// As the service of that name.
    Share,
    /// As the service of that name.
    ShareLater,
    /// As the service of that name.
    Unshare,
}

impl Postponed {
    pub(crate) const ALL: [Self; 4] = [Self::Migrate, Self::Share, Self::ShareLater, Self::Unshare];
}
