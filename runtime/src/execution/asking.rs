//! Decides whom an `ask` reaches, and has an engine run its turns or runs them in order.

use std::mem::take;
use std::time::Instant;

use super::{Ask, Context, Seeds, Task};
use crate::abi::{EVERYTHING, Kind, STEPS, Shape, agent};
use crate::base::memory::Address;
use crate::world::values::List;

impl Context<'_> {
    /// Asks one entity, which may be dead.
    pub fn ask_one(&mut self, turn: usize, entity: (u32, i64), arguments: Address) {
        let task = Task { turn, entity, stream: self.stream.next(), time: self.key.time() };
        self.take_turns(turn, arguments, 1, |_| task);
    }

    /// Asks all of a kind. The order is that of a hash of their ids, so no roster is looked at.
    pub fn ask_all(&mut self, turn: usize, arguments: Address, may_recycle: bool) {
        if self.await_listing(turn) {
            let ask = self.begin_ask_of_all(turn, arguments, may_recycle);
            self.carry_out(ask);
        }
    }

    /// Asks all of several kinds, in one order.
    pub fn ask_jointly(&mut self, joint: usize, may_recycle: bool) {
        let arguments = take(&mut self.turns.joint_arguments);
        if !self.await_listing(joint) {
            return;
        }
        let turns = self.world.program.turns[joint].parts.iter().zip(arguments);
        let parts: Vec<_> = turns
            .map(|(&turn, arguments)| self.begin_ask_of_all(turn, arguments, may_recycle))
            .collect();
        match Ask::joint(joint, &parts) {
            Some(ask) => self.carry_out(ask),
            None => self.refuse("one `ask` cannot have more than 2³² turns".to_owned()),
        }
    }

    /// Lets the pending turns finish that decide whom there is to ask.
    fn await_listing(&mut self, turn: usize) -> bool {
        let footprint = self.world.program.turns[turn].footprint.as_ref();
        self.await_turns(footprint.map_or(EVERYTHING, |found| found.listed_by | STEPS), 0)
    }

    fn begin_ask_of_all(
        &mut self,
        turn: usize,
        arguments: Address,
        may_recycle: bool,
    ) -> Ask<'static> {
        let order = self.stream.next();
        let mut ask = self.begin_ask(turn, arguments, may_recycle, order);
        if let Some(pool) = ask.pool {
            ask.turns = self.population(pool.kind);
        }
        ask
    }

    /// Asks the entities in a local list, in random order.
    pub fn ask_each(&mut self, turn: usize, list: List, arguments: Address, may_recycle: bool) {
        let kind = self.world.program.turns[turn].kind;
        let entity = |index: usize| match kind {
            Kind::Agent(kind) => {
                let item = list.data.at(index * Shape::Agent(kind).size());
                (item.at(agent::REFERENCE_SLOT).get(), item.get())
            }
            Kind::Region(_) => {
                let id: u32 = list.data.at(4 * index).get();
                (id, id.into())
            }
        };
        let mut listed: Vec<_> = (0..list.len as usize).map(entity).collect();
        for last in (1..listed.len()).rev() {
            listed.swap(last, self.stream.below(last as u64 + 1) as usize);
        }
        let ask = self.begin_ask(turn, arguments, may_recycle, 0);
        self.carry_out(Ask {
            listed: Some(&listed),
            turns: listed.len(),
            indices: list.len,
            ..ask
        });
    }

    fn begin_ask(
        &mut self,
        turn: usize,
        arguments: Address,
        may_recycle: bool,
        order: u64,
    ) -> Ask<'static> {
        let seeds = Seeds { order, stream: self.stream.next() };
        Ask { may_recycle, ..Ask::new(self.world, turn, arguments, self.key.time(), seeds) }
    }

    fn carry_out(&mut self, ask: Ask) {
        let Some(mut engine) = self.turns.ask_engine.take_if(|it| ask.turns >= it.fewest_turns())
        else {
            return self.ask_in_order(ask);
        };
        if self.await_turns(EVERYTHING, 0) {
            if let Some(uncommitted) = engine.run(&ask) {
                self.turns.count += ask.turns as u64;
                self.absorb(uncommitted);
            } else {
                let started = Instant::now();
                self.ask_in_order(ask);
                engine.note_in_order(&ask, started.elapsed().as_secs_f64());
            }
        }
        self.turns.ask_engine = Some(engine);
    }

    fn ask_in_order(&mut self, ask: Ask) {
        let mut tickets = take(&mut self.turns.tickets);
        if ask.listed.is_some() {
            tickets.clear();
            tickets.extend(0..u64::from(ask.indices));
        } else {
            ask.list(0..ask.indices, &mut self.turns.sorter.unsorted);
            ask.sort(&mut self.turns.sorter, &mut tickets);
        }
        ask.specialised(
            #[inline(always)]
            |ask| {
                let mut done = 0;
                while let Some(&first) = tickets.get(done) {
                    let (number, part, _) = ask.part_with(first);
                    let rest = &tickets[done..];
                    let is_of_another = |&ticket: &u64| ask.part_with(ticket).0 != number;
                    let count = rest.iter().position(is_of_another).unwrap_or(rest.len());
                    self.take_turns(
                        part.turn,
                        part.arguments,
                        count,
                        #[inline(always)]
                        |position| {
                            ask.prefetch(rest, position);
                            ask.task(rest[position])
                        },
                    );
                    done += count;
                }
            },
        );
        self.turns.tickets = tickets;
    }
}
