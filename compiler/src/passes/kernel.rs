//! The work of a vectorised loop: values for each lane, with their ranges.

use std::collections::BTreeMap;

use abmc_runtime::abi::Kind;

use crate::ir::Register;
use crate::layout::Attribute;
use crate::primitive::{Comparison, Primitive};

const MOST_NODES: usize = 600;

/// An index into [`Kernel::nodes`].
pub(crate) type Node = usize;

/// A value for each lane.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lanes {
    Constant(i64),
    /// Of the region this far in id from the lane's own.
    Load(Kind, Attribute, i64),
    Apply(Primitive, Node, Node),
    Select(Node, Node, Node),
}

#[derive(Clone, Copy)]
pub(crate) enum Total {
    Counter(usize),
    Register(Register),
}

#[derive(Default)]
pub(crate) struct Kernel {
    /// Each with its least and its greatest value.
    pub nodes: Vec<(Lanes, [i64; 2])>,
    pub stores: BTreeMap<(Kind, Attribute), Node>,
    /// What grows, and by how much for each lane in which the node is 1.
    pub totals: Vec<(Total, i64, Node)>,
}

impl Kernel {
    /// Whether its lanes need 16 bits, and not 8.
    pub fn is_wide(&self) -> bool {
        self.nodes.iter().any(|(lanes, range)| {
            range.iter().any(|&bound| i8::try_from(bound).is_err())
                || matches!(lanes, Lanes::Apply(Primitive::WrappingMultiply, ..))
        })
    }

    pub fn is_boolean(&self, node: Node) -> bool {
        matches!(self.nodes[node].1, [0..=1, 0..=1])
    }

    pub fn constant(&self, node: Node) -> Option<i64> {
        if let Lanes::Constant(value) = self.nodes[node].0 { Some(value) } else { None }
    }

    pub(super) fn add(&mut self, lanes: Lanes, range @ [least, most]: [i64; 2]) -> Option<Node> {
        let lanes = if least == most { Lanes::Constant(least) } else { lanes };
        let known = self.nodes.iter().position(|(known, _)| *known == lanes);
        if known.is_none() {
            self.nodes.push((lanes, range));
        }
        (i16::try_from(least).is_ok()
            && i16::try_from(most).is_ok()
            && self.nodes.len() < MOST_NODES)
            .then(|| known.unwrap_or(self.nodes.len() - 1))
    }

    pub(super) fn number(&mut self, value: i64) -> Option<Node> {
        self.add(Lanes::Constant(value), [value; 2])
    }

    pub(super) fn apply(&mut self, primitive: Primitive, a: Node, b: Node) -> Option<Node> {
        use Primitive::*;
        let [a_least, a_most] = self.nodes[a].1;
        let [b_least, b_most] = self.nodes[b].1;
        let are_boolean = self.is_boolean(a) && self.is_boolean(b);
        let (primitive, range) = match (primitive, self.constant(a), self.constant(b)) {
            (Add | WrappingAdd | Or, Some(0), _) => return Some(b),
            (Add | WrappingAdd | Or, _, Some(0)) => return Some(a),
            (And, Some(1), _) if are_boolean => return Some(b),
            (And, _, Some(1)) if are_boolean => return Some(a),
            (Add | WrappingAdd, ..) => (WrappingAdd, [a_least + b_least, a_most + b_most]),
            (Subtract | WrappingSubtract, ..) => {
                (WrappingSubtract, [a_least - b_most, a_most - b_least])
            }
            (Multiply | WrappingMultiply, ..) => {
                let corners =
                    [a_least * b_least, a_least * b_most, a_most * b_least, a_most * b_most];
                (WrappingMultiply, [*corners.iter().min()?, *corners.iter().max()?])
            }
            (Min, ..) => (Min, [a_least.min(b_least), a_most.min(b_most)]),
            (Max, ..) => (Max, [a_least.max(b_least), a_most.max(b_most)]),
            (And, ..) if a_least.min(b_least) >= 0 => (And, [0, a_most.min(b_most)]),
            (Or | Xor, ..) if a_least.min(b_least) >= 0 => {
                (primitive, [0, ((a_most | b_most) as u64 + 1).next_power_of_two() as i64 - 1])
            }
            (Below, ..) if a_least >= 0 && a_most < b_least => (Below, [1, 1]),
            (Compare(Comparison::NotEqual), ..) if a_least > b_most || a_most < b_least => {
                (primitive, [1, 1])
            }
            (Compare(_), ..) => (primitive, [0, 1]),
            _ => return None,
        };
        self.add(Lanes::Apply(primitive, a, b), range)
    }

    pub(super) fn not(&mut self, node: Node) -> Option<Node> {
        let zero = self.number(0)?;
        self.apply(Primitive::Compare(Comparison::Equal), node, zero)
    }

    pub(super) fn select(&mut self, condition: Node, yes: Node, no: Node) -> Option<Node> {
        let [yes_least, yes_most] = self.nodes[yes].1;
        let [no_least, no_most] = self.nodes[no].1;
        match (self.constant(condition), self.nodes[yes].0) {
            (Some(known), _) => Some(if known == 0 { no } else { yes }),
            _ if yes == no => Some(yes),
            (_, Lanes::Constant(1)) if self.constant(no) == Some(0) => Some(condition),
            (_, Lanes::Apply(Primitive::WrappingAdd, sum, term))
                if sum == no && self.is_boolean(term) =>
            {
                let term = self.apply(Primitive::And, condition, term)?;
                self.apply(Primitive::WrappingAdd, sum, term)
            }
            _ => self.add(
                Lanes::Select(condition, yes, no),
                [yes_least.min(no_least), yes_most.max(no_most)],
            ),
        }
    }
}
