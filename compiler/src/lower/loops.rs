//! Lowers loops.

use abmc_runtime::abi::{Service, agent};

use super::sequences::{Items, Sequence};
use super::{Lowerer, Value};
use crate::hir::{Clause, Clauses, Collection, Condition, Expr, Nearby, Type, Use, Uses};
use crate::ir::{Block, Instruction, Operand, Operation, Statement, Step, Width, includes};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, Greater, NotEqual};
use crate::primitive::Primitive;

/// An innermost loop of at most this many rounds ends soon enough without polling.
const LONGEST_UNPOLLED: i64 = 1 << 16;
/// The fuel that a round costs if it holds other loops, which may not poll.
const OUTER_ROUND_COST: i64 = 256;

type Visit<'v, 'm> = &'v mut dyn FnMut(&mut Lowerer<'m>, Value);

/// What the loops of one `for` or query have in common.
#[derive(Clone, Copy)]
struct Nest<'u> {
    uses: &'u Uses,
    /// Whether each round may free the scratch memory of the one before.
    may_free: bool,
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
        let (counter, is_short) = (
            self.register(false),
            is_short || rounds.is_some_and(|rounds| rounds <= LONGEST_UNPOLLED),
        );
        if let (Operand::Int(0..), Operand::Int(end)) = (start, end) {
            self.bounds.insert(counter.into(), end);
        }
        let body = self.round(is_short, may_free, |lowerer| build(lowerer, counter.into()));
        self.emit(Instruction::For { counter, start, end, body, is_speculative: false });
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
        self.each_from(&clauses.clauses, nest, body);
    }

    fn each_from(&mut self, clauses: &[Clause], nest: Nest, body: &mut dyn FnMut(&mut Self)) {
        match clauses.split_first() {
            None => body(self),
            Some((Clause::If(test), rest)) => {
                self.when(test, &mut |lowerer| lowerer.each_from(rest, nest, body))
            }
            Some((Clause::For(local, collection), rest)) => {
                self.each_element(collection, nest, &mut |lowerer, element| {
                    lowerer.bind(*local, element);
                    lowerer.each_from(rest, nest, body);
                })
            }
        }
    }

    fn each_element(&mut self, collection: &Collection, nest: Nest, visit: Visit<'_, 'm>) {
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
            _ => {
                let sequence = self.sequence(collection, nest.uses);
                self.each_of_sequence(&sequence, nest, visit);
            }
        }
        self.loops_over_state -= is_over_state;
    }

    /// Goes through rosters that do not change meanwhile, and gives each agent with its region.
    fn each_hosted(
        &mut self,
        kind: usize,
        collection: &Collection,
        nest: Nest,
        visit: &mut dyn FnMut(&mut Self, Operand, Value),
    ) {
        let circle = if let Collection::Near(nearby) = collection {
            Some(self.circle(nearby))
        } else {
            None
        };
        let mut visit_region = |lowerer: &mut Self, region: Value| {
            let region = lowerer.settled(region[0]);
            lowerer.each_in_roster(kind, region, nest, &mut |lowerer, agent| {
                let is_wanted = circle
                    .as_ref()
                    .map_or(Operand::Int(1), |circle| lowerer.is_inside(circle, agent[1]));
                lowerer.if_then(is_wanted, |lowerer| visit(lowerer, region, agent));
            });
        };
        match (collection, &circle) {
            (_, Some(circle)) => self.each_cell(circle, &mut visit_region),
            (Collection::AtEach(_, regions), _) => {
                self.each_element(regions, nest, &mut visit_region)
            }
            (Collection::At(_, region), _) => {
                let region = self.expr(region);
                visit_region(self, region);
            }
            _ => unreachable!("other collections have no rosters"),
        }
    }

    /// Most rosters hold one agent or none. A small body gets a second copy for that, with no loop.
    fn each_in_roster(&mut self, kind: usize, region: Operand, nest: Nest, visit: Visit<'_, 'm>) {
        let (mut general, len) = self.nested(|lowerer| {
            let roster = lowerer.roster(kind, region);
            lowerer.each_of_sequence(&roster, nest, visit);
            roster.end
        });
        let is_simple = |instruction: &Instruction| {
            matches!(instruction, Instruction::Let(..) | Instruction::If(..))
        };
        let body = general.last().and_then(|last| last.instruction.blocks().next());
        if body.is_none_or(|body| {
            body.len() > 12 || includes(body, &|instruction| !is_simple(instruction))
        }) {
            return self.function.body.append(&mut general);
        }
        // The first instruction loads the length.
        self.function.body.push(general.remove(0));
        let (lone, ()) = self.nested(|lowerer| {
            let roster = Sequence { end: len, ..lowerer.lone_roster(kind, region) };
            lowerer.each_of_sequence(&roster, nest, visit);
            if let Some(Instruction::For { is_speculative, .. }) =
                lowerer.function.body.last_mut().map(|last| &mut last.instruction)
            {
                *is_speculative = true;
            }
        });
        let is_crowded = self.compare(len, Greater, 1_i64);
        self.emit(Instruction::If(is_crowded, general, lone));
    }

    fn each_of_sequence(&mut self, sequence: &Sequence, nest: Nest, visit: Visit<'_, 'm>) {
        let is_short = !matches!(sequence.items, Items::Range);
        self.counted_loop(
            sequence.start,
            sequence.end,
            is_short,
            nest.may_free,
            |lowerer, index| {
                let element = lowerer.item(sequence, index);
                match sequence.items {
                    Items::Slots { kind, .. } => lowerer.visit_agent(kind, element, nest, visit),
                    _ => visit(lowerer, element),
                }
            },
        );
    }

    /// Skips an agent that has died since the loop began. Its slot is not reused before the commit.
    fn visit_agent(&mut self, kind: usize, agent: Value, nest: Nest, visit: Visit<'_, 'm>) {
        if self.may(nest.uses, Use::Kill(kind)) {
            let lives = self.compare(agent[0], NotEqual, agent::DEAD);
            self.if_then(lives, |lowerer| visit(lowerer, agent));
        } else {
            self.living.push(agent[0]);
            visit(self, agent);
            self.living.pop();
        }
    }

    /// Notes the guests, and then visits those who still are.
    fn each_of_changing_guests(
        &mut self,
        kind: usize,
        region: &Expr,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let (id, snapshot) = (self.scalar(region), self.empty_list());
        let (id, guests) = (self.settled(id), self.guests(kind, region, id));
        self.counted_loop(guests.start, guests.end, true, false, |lowerer, index| {
            let slot = lowerer.item(&guests, index)[1];
            lowerer.push(&snapshot, &Type::Int, &[slot]);
        });
        let (count, region) = (self.list_len(&snapshot), self.among_all(region, id));
        self.counted_loop(Operand::Int(0), count, true, nest.may_free, |lowerer, index| {
            let slot = lowerer.load(snapshot.then(Step::Item { index, stride: 8 }), Width::Int);
            let is_guest =
                lowerer.service_giving(false, Service::IsGuest, &[kind.into(), slot, region]);
            lowerer.if_then(is_guest, |lowerer| {
                let id = lowerer.agent_attribute(kind, Attribute::Id, slot);
                lowerer.visit_agent(kind, vec![id, slot], nest, visit);
            });
        });
    }

    /// For a loop that changes the rosters which it goes through: it notes who is where, and then
    /// visits those who are still there.
    fn each_of_snapshot(
        &mut self,
        kind: usize,
        collection: &Collection,
        nest: Nest,
        visit: Visit<'_, 'm>,
    ) {
        let (snapshot, candidates) = (self.empty_list(), self.variable_from(Operand::Unset));
        self.each_hosted(
            kind,
            collection,
            Nest { uses: &(0..0), may_free: false },
            &mut |lowerer, region, agent| {
                let tag = lowerer.binary(Primitive::ShiftLeft, region, 32_i64);
                let entry = lowerer.binary(Primitive::Or, tag, agent[1]);
                lowerer.push(&snapshot, &Type::Int, &[entry]);
                lowerer.set(candidates, agent[1]);
            },
        );
        let count = self.list_len(&snapshot);
        self.counted_loop(Operand::Int(0), count, true, nest.may_free, |lowerer, index| {
            let entry = lowerer.load(snapshot.then(Step::Item { index, stride: 8 }), Width::Int);
            let (region, slot) = (
                lowerer.binary(Primitive::LogicalShiftRight, entry, 32_i64),
                lowerer.binary(Primitive::And, entry, 0xffff_ffff_i64),
            );
            let slot =
                lowerer.compute(false, Operation::Among { value: slot, among: candidates.into() });
            let host = lowerer.agent_attribute(kind, Attribute::Host, slot);
            let is_present = lowerer.compare(host, Equal, region);
            lowerer.if_then(is_present, |lowerer| {
                let id = lowerer.agent_attribute(kind, Attribute::Id, slot);
                lowerer.visit_agent(kind, vec![id, slot], nest, visit);
            });
        });
    }
}

/// Whether its only loops are the two copies that `each_in_roster` makes.
fn visits_one_roster(body: &Block) -> bool {
    let is_lone = |instruction: &Instruction| {
        matches!(instruction, Instruction::For { is_speculative: true, .. })
    };
    body.split_last().is_some_and(|(last, rest)| {
   rest.iter().all(|statement| matches!(statement.instruction, Instruction::Let(..)))
    && matches!(&last.instruction, Instruction::If(_, _, lone) if lone.last().is_some_and(|last| is_lone(&last.instruction)))
 })
}
