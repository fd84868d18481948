//! What a service says about itself, so that no pass of the compiler has to know it by name.
//!
//! A service is a function of the runtime that generated code may call. `execution/services.rs`
//! declares each, with its effect and its code.

/// What a service does besides giving a result. Passes match on it without a default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServiceEffect {
    /// It touches only its operands, local memory, and what never changes.
    Local,
    /// The same, and it makes a local list.
    MakesList,
    /// It draws from the random stream.
    Draws,
    /// It changes the place that its first two operands give: an address, and 1 if that is state.
    ChangesPlace,
    /// It sends an event to the handler that its first operand names.
    Sends,
    /// It makes a plan.
    Plans,
    /// It runs the turn that its first operand names.
    Asks,
    /// It runs the step that its first operand names.
    Steps,
    /// It writes a row or a print, or stops the run.
    Outputs,
    /// It adds to the counter that its first operand names.
    Counts,
    /// It reads or clears that counter.
    Totals,
    /// It counts the kind of agent that its first operand names.
    CountsAgents,
    /// It lists that kind.
    ListsAgents,
    /// It draws among the vacant regions of the kind that its first operand names.
    DrawsVacancy,
    /// It reads the shares of an agent, by kind and slot.
    ReadsShares,
    /// Its first operand is a kind of agent.
    ChangesAgent(AgentChange),
    /// It counts or indexes the kind of link that its first operand names.
    SurveysLinks,
    /// It adds or removes a link of that kind, and asks for both ends itself.
    ChangesLinks,
    /// No model can notice it. The compiler adds it to do what the effects call for, or for an
    /// observer.
    Protocol,
}

/// What happens to an agent. After the kind come the operands that each variant names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AgentChange {
    /// The region. The result is the slot.
    Spawn,
    /// The slot.
    Kill,
    /// The slot and the region.
    Move,
    /// The same, and the position on a plane.
    Place,
    /// The slot, the region, the delay, and the position on a plane.
    Migrate,
    /// The slot, and a region among all.
    Share,
    /// The same, and the delay.
    ShareLater,
    /// The slot, and a region among all.
    Unshare,
    /// The slot. One of the last four waits for the end of the step.
    Postpone,
}

/// What a speculative event must hold before it calls a service.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// No more than the owner of its place, if it has one. It asks for anything else itself.
    Nothing,
    /// The agent in the second operand.
    Agent,
    /// The region in the second operand.
    Region,
    /// The agent in the second, and the region in the third.
    AgentAndRegion,
    /// Every region.
    World,
}

impl ServiceEffect {
    /// What it must hold.
    pub fn reach(self) -> Reach {
        use AgentChange::*;
        use ServiceEffect::*;
        match self {
            ChangesAgent(Spawn) => Reach::Region,
            ChangesAgent(Move | Place) => Reach::AgentAndRegion,
            ChangesAgent(Kill | Migrate | Share | ShareLater | Unshare | Postpone)
            | ReadsShares => Reach::Agent,
            CountsAgents | ListsAgents | DrawsVacancy | SurveysLinks => Reach::World,
            Local | MakesList | Draws | ChangesPlace | Sends | Plans | Asks | Steps | Outputs
            | Counts | Totals | ChangesLinks | Protocol => Reach::Nothing,
        }
    }

    /// Whether the service appends reverse instructions of its own. The others change nothing that
    /// outlives an event, or never run in one.
    pub fn undoes_itself(self) -> bool {
        use ServiceEffect::*;
        match self {
            ChangesPlace | Sends | Outputs | Counts | ChangesAgent(_) | ChangesLinks => true,
            Local | MakesList | Draws | Plans | Asks | Steps | Totals | CountsAgents
            | ListsAgents | DrawsVacancy | ReadsShares | SurveysLinks | Protocol => false,
        }
    }

    /// Whether it draws from the random stream.
    pub fn draws(self) -> bool {
        use ServiceEffect::*;
        match self {
            Draws | DrawsVacancy | Asks | Steps => true,
            Local | MakesList | ChangesPlace | Sends | Plans | Outputs | Counts | Totals
            | CountsAgents | ListsAgents | ReadsShares | ChangesAgent(_) | SurveysLinks
            | ChangesLinks | Protocol => false,
        }
    }

    /// What it does to an agent, if anything.
    pub fn agent_change(self) -> Option<AgentChange> {
        if let Self::ChangesAgent(change) = self { Some(change) } else { None }
    }
}

/// Makes a service a method of the language, for which the compiler needs no code of its own.
///
/// The service takes the receiver's kind and index, or with `state` the place of that, and then the
/// arguments.
#[derive(Debug)]
pub struct Method {
    /// As a model calls it. A method of the model's own hides it.
    pub name: &'static str,
    /// What has it.
    pub receiver: Receiver,
    /// Their names and types.
    pub parameters: &'static [(&'static str, Scalar)],
    /// The type of its value.
    pub result: Option<Scalar>,
    /// The type of a hidden field that it keeps in each receiver, and which starts as zeros.
    pub state: Option<Scalar>,
}

/// What has a [`Method`].
#[derive(Clone, Copy, Debug)]
pub enum Receiver {
    /// Every region and agent.
    Entity,
    /// The regions of a graph.
    GraphRegion,
}

/// The types that a [`Method`] takes and gives.
#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    /// An `i64`.
    Int,
    /// An `f64`.
    Float,
    /// A region of the receiver's kind, or for an agent of its host's, as its id.
    Region,
}
