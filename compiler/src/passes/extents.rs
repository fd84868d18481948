//! Works out where the entity in each register may be, as a distance from a parameter.

use crate::ir::{
    Base, Function, Instruction, Operand, Operation, PLAN, Place, Statement, Width,
    each_instruction,
};
use crate::layout::Attribute;

/// Distances beyond this count as unbounded, which also ends the analysis of a walk in a loop.
const FURTHEST: u32 = 16;

/// Stands for a parameter: any of the entities that travel with the running plan.
pub(crate) const CARRIED: usize = usize::MAX;

/// Where an entity may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Extent {
    /// It is the function's parameter with this index, or with `hops` within as many of it.
    Near {
        parameter: usize,
        hops: Option<u32>,
    },
    /// It is in the region of that parameter, or of one of its partners by this kind of link.
    Partner {
        parameter: usize,
        link: usize,
    },
    /// The same, with the partners of all in that region.
    PartnerOfAny {
        parameter: usize,
        link: usize,
    },
    Anywhere,
}

impl Extent {
    pub(super) fn further(self, more: Option<u32>) -> Self {
        match (self, more) {
            (Self::Near { parameter, hops }, Some(more))
                if more <= FURTHEST - hops.unwrap_or(0) =>
            {
                Self::Near { parameter, hops: Some(hops.unwrap_or(0) + more) }
            }
            (Self::Partner { .. } | Self::PartnerOfAny { .. }, Some(0)) => self,
            _ => Self::Anywhere,
        }
    }

    /// That of the partners of an entity which is here.
    pub(super) fn partners(self, link: usize) -> Self {
        match self {
            Self::Near { parameter, hops: None } if parameter != CARRIED => {
                Self::Partner { parameter, link }
            }
            Self::Near { parameter, hops: Some(0) } if parameter != CARRIED => {
                Self::PartnerOfAny { parameter, link }
            }
            _ => Self::Anywhere,
        }
    }

    /// The parameter and the kind of link, if it is among partners.
    pub(super) fn by_link(self) -> Option<(usize, usize)> {
        match self {
            Self::Partner { parameter, link } | Self::PartnerOfAny { parameter, link } => {
                Some((parameter, link))
            }
            Self::Near { .. } | Self::Anywhere => None,
        }
    }

    /// Whether it is the parameter with this index, its region, or an agent there.
    pub(super) fn is_in_region_of(self, index: Option<usize>) -> bool {
        matches!(self, Self::Near { parameter, hops: None | Some(0) } if Some(parameter) == index)
    }

    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Near { parameter: a, .. }, Self::Near { parameter: b, .. }) if a == b => {
                self.max(other)
            }
            (far, near) | (near, far)
                if far.by_link().is_some_and(|(parameter, _)| {
                    near == far || near.is_in_region_of(Some(parameter))
                }) =>
            {
                far
            }
            _ => Self::Anywhere,
        }
    }
}

pub(super) fn describe_extent(extent: Extent, function: &Function) -> String {
    let name_of = |parameter: usize| {
        function.parameters.get(parameter).map_or("what the plan carries", |register| {
            function.registers[register.0].name.as_deref().unwrap_or("an argument")
        })
    };
    match extent {
        Extent::Near { parameter, hops: None } => format!("of {}", name_of(parameter)),
        Extent::Near { parameter, hops: Some(0) } => {
            format!("in the region of {}", name_of(parameter))
        }
        Extent::Near { parameter, hops: Some(hops) } => {
            format!("within {hops} of {}", name_of(parameter))
        }
        Extent::Partner { parameter, .. } => {
            format!("among the partners of {}", name_of(parameter))
        }
        Extent::PartnerOfAny { parameter, .. } => {
            format!("among the partners of those in the region of {}", name_of(parameter))
        }
        Extent::Anywhere => "anywhere".to_owned(),
    }
}

pub(super) fn extent_of(operand: Operand, extents: &[Option<Extent>]) -> Option<Extent> {
    match operand {
        Operand::Register(register) => extents[register.0],
        Operand::Unset => None,
        _ => Some(Extent::Anywhere),
    }
}

/// For each register, where the entity in it may be, over all its assignments.
pub(super) fn extents_of(function: &Function) -> Vec<Option<Extent>> {
    let mut extents = vec![None; function.registers.len()];
    for (parameter, register) in function.parameters.iter().enumerate() {
        extents[register.0] = Some(Extent::Near { parameter, hops: None });
    }
    loop {
        let mut has_changed = false;
        each_instruction(&function.body, &mut |Statement { instruction, .. }| {
            let extent = match *instruction {
                Instruction::Let(
                    _,
                    Operation::Copy(value) | Operation::Among { among: value, .. },
                ) => extent_of(value, &extents),
                Instruction::Let(_, Operation::Near { origin, hops, .. }) => {
                    extent_of(origin, &extents).map(|extent| extent.further(hops))
                }
                Instruction::Let(_, Operation::Load(Place { base: PLAN, .. }, _)) => {
                    Some(Extent::Near { parameter: CARRIED, hops: None })
                }
                // The address of a table's entries stands for them.
                Instruction::Let(
                    _,
                    Operation::Load(
                        Place { base: Base::Attribute(_, Attribute::Links(link), owner), .. },
                        Width::Int,
                    ),
                ) => extent_of(owner, &extents).map(|extent| extent.partners(link)),
                _ => Some(Extent::Anywhere),
            };
            for register in instruction.assigns() {
                let joined = extents[register.0].into_iter().chain(extent).reduce(Extent::join);
                has_changed |= std::mem::replace(&mut extents[register.0], joined) != joined;
            }
        });
        if !has_changed {
            return extents;
        }
    }
}
