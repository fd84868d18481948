//! Rank 0's part in an `ask`: it begins it, and runs the turns that no rank can run by itself.

use std::sync::atomic::AtomicU64;
use std::time::Instant;

use super::{Call, Progress};
use crate::abi::Kind;
use crate::engines::UnlessFailed;
use crate::execution::steps::regions_of;
use crate::execution::{Ask, AskEngine, AskFigures, Context, Site, Uncommitted};
use crate::ranks::wire::{Parcels, packed, take};
use crate::ranks::{LocalRank, Order, SharedRank};

/// For more turns than this, their whole kind of region is fetched at once.
const FETCHED_SINGLY: usize = 64;
/// After a guess has failed, the most asks that go without a try.
const LONGEST_REST: u32 = 64;

/// Its key, its part of the ask, and its entity's id.
type LeftTurn = (u64, usize, i64);

pub(crate) struct AskLeader<'w> {
    rank: SharedRank<'w>,
    /// It fetches what it touches.
    context: Context<'w>,
    methods: Vec<Method>,
    figures: AskFigures,
}

#[derive(Clone, Default)]
struct Method {
    /// How many more asks rank 0 runs without a try, and how many that were the last time.
    rest: (u32, u32),
    turns_alone: u64,
}

impl<'w> AskLeader<'w> {
    pub fn new(rank: SharedRank<'w>) -> Self {
        let world = rank.lock().world;
        let mut context = Context::new(world, 0);
        context.remote = Some(Box::new(rank.clone()));
        let methods = vec![Method::default(); world.program.turns.len()];
        Self { rank, context, methods, figures: AskFigures::default() }
    }
}

impl AskEngine for AskLeader<'_> {
    fn run(&mut self, ask: &Ask) -> Option<Uncommitted> {
        if ask.listed.is_some() {
            return None;
        }
        let started = Instant::now();
        let parts = if ask.parts.is_empty() { std::slice::from_ref(ask) } else { ask.parts };
        let method = &mut self.methods[ask.turn];
        let call = self.rank.lock().order_ask(ask, parts, method.rest.0 == 0);
        let arguments: Vec<_> = parts.iter().map(|part| part.arguments).collect();
        let progress = self.rank.take_turns(&call, &arguments, Some(&mut self.context));
        method.rest = match method.rest {
            (0, _) if !progress.has_given_up => (0, 0),
            (0, last) => [(2 * last + 1).min(LONGEST_REST); 2].into(),
            (left, last) => (left - 1, last),
        };
        method.turns_alone += progress.alone;
        self.figures.turns += (ask.turns as u64).saturating_sub(progress.alone);
        self.figures.strayed += progress.strays;

        let mut local = self.rank.lock();
        if call.may_tidy && local.world.routes.is_empty() {
            local.tidy_directory(None);
        }
        if ask.may_recycle {
            local.packer.context.recycle();
        }
        self.figures.seconds += started.elapsed().as_secs_f64();
        Some(Uncommitted::of_outputs(local.outputs.drain(..).map(|(_, output)| output)))
    }

    fn note_in_order(&mut self, _ask: &Ask, seconds: f64) {
        self.figures.seconds += seconds;
    }

    fn fewest_turns(&self) -> usize {
        0
    }

    fn figures(&self) -> AskFigures {
        let alone = self.methods.iter().enumerate().filter(|(_, it)| it.turns_alone > 0);
        let most = alone.max_by_key(|(_, it)| it.turns_alone);
        AskFigures { most_in_order: most.map(|(turn, _)| (turn, None)), ..self.figures }
    }
}

impl LocalRank<'_> {
    fn order_ask(&mut self, ask: &Ask, parts: &[Ask], may_spread: bool) -> Call {
        let world = self.world;
        let asking = &self.distribution.asks[ask.turn];
        let is_spread = may_spread && asking.halo.is_some();
        let counts = world.program.agents.iter().map(|kind| world.tally(kind.population) as usize);
        let call = Call {
            turn: ask.turn,
            time: ask.time,
            seeds: parts.iter().map(|part| part.seeds).collect(),
            turns: ask.turns,
            counts: asking.counts.then(|| counts.collect()),
            is_spread,
            stale: if is_spread { self.lead.prepare_for(&asking.mirroring) } else { Vec::new() },
            may_tidy: !self.loans.has_fetched,
        };
        let mut bytes = Vec::new();
        for part in parts {
            self.packer.pack(&mut bytes, &world.program.turns[part.turn].arguments, part.arguments);
        }
        self.order(&Order::Ask(call.clone()), &bytes);
        call
    }

    /// All ranks do this together, and rank 0 gets the turns of all, in order.
    pub(super) fn hand_to_rank_0(&mut self, ask: &Ask, tickets: &[u64]) -> Vec<LeftTurn> {
        let mut own = Vec::<LeftTurn>::new();
        for &ticket in tickets.iter().filter(|&&ticket| ask.is_alive(ticket)) {
            let task = ask.task(ticket);
            if let Kind::Agent(kind) = self.world.program.turns[task.turn].kind {
                self.packer.directory.enter(kind, task.entity.1, task.entity.0);
            }
            own.push((ask.key(ticket), ask.part_with(ticket).0, task.entity.1));
        }
        let reports = self.report(packed(&own));
        let mut all: Vec<LeftTurn> =
            reports.iter().flat_map(|it| take::<Vec<_>>(&mut it.as_slice())).collect();
        all.sort_unstable();
        all
    }
}

impl<'w> SharedRank<'w> {
    /// Says whether one has met a run error.
    pub(super) fn run_alone(
        &self,
        context: &mut Context<'w>,
        parts: &[Ask],
        turns: Vec<LeftTurn>,
        progress: &mut Progress,
        held: &mut Uncommitted,
    ) -> bool {
        let world = context.world;
        let kind_of = |part: &Ask| world.program.turns[part.turn].kind;
        for part in parts.iter().filter(|_| turns.len() > FETCHED_SINGLY) {
            self.lock().fetch_all(regions_of(world.program, kind_of(part)));
        }
        let sites: Vec<_> = parts.iter().map(|part| Site::fetching(world, part.turn)).collect();
        let guard =
            &mut UnlessFailed { first_failure: &AtomicU64::new(u64::MAX), number: 0, alarm: None };
        progress.alone += turns.len() as u64;
        let has_failed = !turns.into_iter().all(|(key, number, id)| {
            let part = &parts[number];
            let index = match kind_of(part) {
                Kind::Region(_) => id as u32,
                Kind::Agent(kind) => {
                    let packer = &mut self.lock().packer;
                    packer.directory.import(&mut packer.context, kind, id)
                }
            };
            context.fetch_entity(kind_of(part), index);
            context.run_task(sites[number], (key, part.task_of((index, id))), part.arguments, guard)
        });
        context.hand_over(held);
        self.lock().order(&Order::GoOn { has_failed }, &[]);
        has_failed
    }

    /// What the others do meanwhile.
    pub(super) fn serve_rank_0(&self) -> bool {
        let mut local = self.lock();
        loop {
            match local.next_order().0 {
                Order::Lend { request, gives_up } => local.lend(request, gives_up),
                Order::TakeBack => local.take_in_regions(Parcels::new()),
                Order::GoOn { has_failed } => return has_failed,
                _ => unreachable!("turns only fetch"),
            }
        }
    }
}
