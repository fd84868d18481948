//! Lowers loops.

use abmc_runtime::abi::{Kind, agent};

use super::agent_loops::visits_one_roster;
use super::link_loops::PartnerList;
use super::sequences::{Items, Sequence};
use super::{Lowerer, Value};
use crate::hir::{Clause, Clauses, Collection, Condition, Expr, Nearby, Use, Uses};
use crate::ir::{Block, Instruction, Operand, Statement, each_instruction, includes};
use crate::layout::Attribute;
use crate::primitive::Comparison::NotEqual;

/// A loop over fixed offsets is unrolled if that gives no more instructions than this.
const LARGEST_UNROLLED: usize = 512;
const DEEPEST_UNROLLED: usize = 2;
/// An innermost loop of at most this many rounds ends soon enough without polling.
const LONGEST_UNPOLLED: i64 = 1 << 16;
/// The fuel that a round costs if it holds other loops, which may not poll.
const OUTER_ROUND_COST: i64 = 256;

pub(super) type Visit<'v, 'm> = &'v mut dyn FnMut(&mut Lowerer<'m>, Value);

/// What the loops of one `for` or query have in common.
#[derive(Clone, Copy)]
pub(super) struct Nest<'u> {
    pub uses: &'u Uses,
    /// Whether each round may free the scratch memory of the one before.
    pub may_free: bool,
}

impl<'m> Lowerer<'m> {
    /// Builds a loop's body. A short loop is one whose rounds are bounded by some data's size.
    fn round(&mut self, is_short: bool, may_free: bool, build: impl FnOnce(&mut Self)) -> Block {
        let (body, release, ()) = self.with_scratch_mark(may_free, build);
        let is_outer = includes(&body, &|instruction| {
            instruction.is_loop() || matches!(instruction, Instruction::Call { .. })
        });
        // Going through each region's roster once is no longer than going through all agents.
        let is_outer = is_outer && !(is_short && visits_one_roster(&body));
        let poll = Statement {
            instruction: Instruction::Poll(if is_outer { OUTER_ROUND_COST } else { 1 }),
            span: self.span,
        };
        (is_outer || !is_short).then_some(poll).into_iter().chain(release).chain(body).collect()
    }

    pub(super) fn counted_loop(
        &mut self,
        start: Operand,
        end: Operand,
        is_short: bool,
        may_free: bool,
        build: impl FnOnce(&mut Self, Operand),
    ) {
        let rounds = if let (Operand::Int(start), Operand::Int(end)) = (start, end) {
            Some(end.saturating_sub(start))
        } else {
            None
        };
        if rounds.is_some_and(|rounds| rounds <= 0) {
            return;
        }
        let counter = self.register(false);
        let is_short = is_short || rounds.is_some_and(|rounds| rounds <= LONGEST_UNPOLLED);
        if let (Operand::Int(0..), Operand::Int(end)) = (start, end) {
            self.bounds.insert(counter.into(), end);
        }
        let body = self.round(is_short, may_free, |lowerer| build(lowerer, counter.into()));
        self.emit(Instruction::For { counter, start, end, body, runs_at_most_once: false });
    }

    pub(super) fn while_loop(&mut self, condition: &Condition, body: &Expr, uses: &Uses) {
        let may_free = self.leaves_no_lists(uses);
        self.labelled(|lowerer, end| {
            let round = lowerer.round(false, may_free, |lowerer| {
                let holds = lowerer.condition(condition);
                lowerer.if_else(holds, |_| {}, |lowerer| lowerer.exit(end));
                lowerer.loop_body(body, end);
            });
            lowerer.emit(Instruction::Loop(round));
        });
    }

    pub(super) fn for_loop(&mut self, clauses: &Clauses, body: &Expr) {
        self.freeing_scratch(self.leaves_no_lists(&clauses.uses), |lowerer| {
            lowerer.labelled(|lowerer, end| {
                lowerer.each(clauses, false, &mut |lowerer| lowerer.loop_body(body, end))
            });
        });
    }

    fn loop_body(&mut self, body: &Expr, end: usize) {
        self.labelled(|lowerer, next| {
            lowerer.frame_mut().loops.push((end, next));
            lowerer.expr(body);
            lowerer.frame_mut().loops.pop();
        });
    }

    /// Runs `body` for each combination that passes the filters. `keeps_scratch` says that it
    /// gathers something in scratch memory.
    pub(super) fn each(
        &mut self,
        clauses: &Clauses,
        keeps_scratch: bool,
        body: &mut dyn FnMut(&mut Self),
    ) {
        let nest = Nest {
            uses: &clauses.uses,
            may_free: !keeps_scratch && self.leaves_no_lists(&clauses.uses),
        };
        self.each_in_nest(&clauses.clauses, nest, body);
    }

    /// The same for the first of some clauses, with a body that keeps scratch memory.
    pub(super) fn each_clause(
        &mut self,
        clauses: &[Clause],
        uses: &Uses,
        body: &mut dyn FnMut(&mut Self),
    ) {
        self.each_in_nest(clauses, Nest { uses, may_free: false }, body);
    }

    /// Loads `here` before the loops if they cannot change it, so that what follows from it, such as
    /// `here.x`, is worked out only once.
    fn each_in_nest(&mut self, clauses: &[Clause], nest: Nest, body: &mut dyn FnMut(&mut Self)) {
        let outer = self.known_host;
        if let Some((Kind::Agent(kind), this)) = self.this()
            && ![Use::ChangeRosters(kind), Use::Ask, Use::Step]
                .into_iter()
                .any(|it| self.may(nest.uses, it) || self.may(&self.uses_here(), it))
            && outer.is_none_or(|(slot, _)| slot != this[1])
        {
            self.known_host = Some((this[1], self.agent_attribute(kind, Attribute::Host, this[1])));
        }
        self.each_from(clauses, nest, body);
        self.known_host = outer;
    }

    fn each_from(&mut self, clauses: &[Clause], nest: Nest, body: &mut dyn FnMut(&mut Self)) {
        match clauses.split_first() {
            None => body(self),
            Some((Clause::If(test), rest)) => {
                self.when(test, &mut |lowerer| lowerer.each_from(rest, nest, body))
            }
            Some((Clause::For(local, _), rest)) if let Some(kind) = self.lone_row.take() => {
                let [index, id] = [0, 1].map(|it| self.function.parameters[it].into());
                self.bind(
                    *local,
                    if matches!(kind, Kind::Agent(_)) { vec![id, index] } else { vec![index] },
                );
                self.each_from(rest, nest, body);
            }
            Some((Clause::For(local, collection), rest)) => {
                self.each_element(collection, nest, &mut |lowerer, element| {
                    lowerer.bind(*local, element);
                    lowerer.forgetting_causes(|lowerer| lowerer.each_from(rest, nest, body));
                })
            }
        }
    }

    pub(super) fn each_element(
        &mut self,
        collection: &Collection,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let is_over_state = usize::from(!matches!(
            collection,
            Collection::Range(..) | Collection::Variants(_) | Collection::Regions(_)
        ));
        self.loops_over_state += is_over_state;
        match *collection {
            Collection::At(kind, _)
            | Collection::AtEach(kind, _)
            | Collection::Near(Nearby { kind, .. }) => {
                if self.may(nest.uses, Use::ChangeRosters(kind)) {
                    self.each_of_snapshot(kind, collection, nest, visit);
                } else {
                    self.each_hosted(kind, collection, nest, &mut |lowerer, _, agent| {
                        visit(lowerer, agent)
                    });
                }
            }
            Collection::Guests(kind, ref region)
                if self.may(nest.uses, Use::ChangeRosters(kind))
                    || self.may(nest.uses, Use::ChangeGuests(kind)) =>
            {
                self.each_of_changing_guests(kind, region, nest, visit);
            }
            Collection::Links(link) => self.each_link(link, nest, visit),
            Collection::Partners(link, which, ref owner)
                if self.may_change_links(link, nest.uses) =>
            {
                self.each_of_changing_partners((link, which), owner, nest, visit);
            }
            _ => {
                let sequence = self.sequence(collection, nest.uses);
                self.each_of_sequence(&sequence, nest, visit);
            }
        }
        self.loops_over_state -= is_over_state;
    }

    pub(super) fn each_of_sequence(
        &mut self,
        sequence: &Sequence,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        if let Items::View(view) = &sequence.items {
            view.shows_order.set(true);
            return self.each_of_sequence(&view.elements, nest, &mut |lowerer, element| {
                let item = lowerer.project(element, view);
                visit(lowerer, item);
            });
        }
        // A body that proves too large is lowered twice, which must not happen at every depth of a
        // nest.
        if let Items::Offsets { offsets, .. } = &sequence.items
            && self.loops_over_state <= DEEPEST_UNROLLED
        {
            let mut round = |lowerer: &mut Self, index: usize| {
                let element = lowerer.item(sequence, index.into());
                visit(lowerer, element);
            };
            let mut first = self.nested(|lowerer| round(lowerer, 0)).0;
            let mut size = 0;
            each_instruction(&first, &mut |_| size += offsets.len());
            if size <= LARGEST_UNROLLED {
                self.function.body.append(&mut first);
                return (1..offsets.len()).for_each(|index| round(self, index));
            }
        }
        let is_short = !matches!(sequence.items, Items::Range);
        self.counted_loop(
            sequence.start,
            sequence.end,
            is_short,
            nest.may_free,
            |lowerer, index| {
                let element = lowerer.item(sequence, index);
                match sequence.items {
                    Items::Slots { kind, .. }
                    | Items::Partners(PartnerList { kind: Kind::Agent(kind), .. }) => {
                        lowerer.visit_agent(kind, element, nest, visit)
                    }
                    _ => visit(lowerer, element),
                }
            },
        );
    }

    /// Skips an agent that has died since the loop began. Its slot is not reused before the commit.
    pub(super) fn visit_agent(
        &mut self,
        kind: usize,
        agent: Value,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        if self.may(nest.uses, Use::Kill(kind)) {
            let lives = self.compare(agent[0], NotEqual, agent::DEAD);
            self.if_then(lives, |lowerer| visit(lowerer, agent));
        } else {
            self.living.push(agent[0]);
            visit(self, agent);
            self.living.pop();
        }
    }
}
