//! Works out what the entity in each register is to the call, action or reaction that is running.

use crate::ir::{Function, Instruction, Operand, Operation, Statement, each_instruction};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Standing {
    /// The entity whose call or reaction it is.
    Own,
    /// An agent that this code has spawned.
    Newborn,
    /// One of those two.
    OwnOrNewborn,
    /// The region of an agent that is `Own`.
    Home,
    /// In an action: the region at which it aims, one of that region's agents, and who made the
    /// plan.
    Target,
    Resident,
    Planner,
    /// A region other than `Own`, `Home` and `Target`, or one of its agents.
    Other,
    Unknown,
}

use Standing::*;

impl Standing {
    fn join(self, other: Self) -> Self {
        match (self.min(other), self.max(other)) {
            _ if self == other => self,
            (_, Newborn | OwnOrNewborn) => OwnOrNewborn,
            (Newborn, Resident) => Resident,
            _ => Unknown,
        }
    }

    /// That of an entity within `hops` of this one. With no hops it is its region or one of its
    /// agents; otherwise, seen from a region, it is another region.
    fn around(self, hops: Option<u32>, scene: Scene) -> Self {
        match (self, hops == Some(0)) {
            (Own, true) if !scene.is_of_region => Home,
            (Own, false) if scene.is_of_region => Other,
            (Home | Target, false) | (Other, true) => Other,
            (Target, true) => Resident,
            (Resident | Newborn, true) if scene.is_action => Target,
            _ => Unknown,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Scene {
    pub is_of_region: bool,
    pub is_action: bool,
}

pub(super) struct Standings(Vec<Option<Standing>>);

impl Standings {
    pub fn new(function: &Function, parameters: &[Standing], scene: Scene) -> Self {
        let mut found = Self(vec![None; function.registers.len()]);
        function
            .parameters
            .iter()
            .zip(parameters)
            .for_each(|(register, standing)| found.0[register.0] = Some(*standing));
        // A sweep's `self` is no parameter.
        let swept = function.this.filter(|this| !function.parameters.contains(this));
        loop {
            let mut has_changed = false;
            each_instruction(&function.body, &mut |Statement { instruction, .. }| {
                let standing = match *instruction {
                    Instruction::Let(register, _) if Some(register) == swept => Some(Own),
                    Instruction::Let(
                        _,
                        Operation::Copy(value) | Operation::Among { among: value, .. },
                    ) => found.known(value),
                    Instruction::Let(_, Operation::Near { value, .. })
                        if found.known(value) == Some(Newborn) =>
                    {
                        Some(Newborn)
                    }
                    Instruction::Let(_, Operation::Near { origin, hops, .. }) => {
                        found.known(origin).map(|origin| origin.around(hops, scene))
                    }
                    Instruction::Service(ref call) if call.is_spawn() => Some(Newborn),
                    _ => Some(Unknown),
                };
                for register in instruction.assigns() {
                    let joined =
                        found.0[register.0].into_iter().chain(standing).reduce(Standing::join);
                    has_changed |= std::mem::replace(&mut found.0[register.0], joined) != joined;
                }
            });
            if !has_changed {
                return found;
            }
        }
    }

    fn known(&self, operand: Operand) -> Option<Standing> {
        match operand {
            Operand::Register(register) => self.0[register.0],
            Operand::Unset => None,
            _ => Some(Unknown),
        }
    }

    pub fn of(&self, operand: Operand) -> Standing {
        self.known(operand).unwrap_or(Unknown)
    }
}
