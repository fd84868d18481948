//! Runs one territory's turns: for good if their radius is proved, and otherwise so that they can
//! be undone.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use super::map::Map;
use super::planning::Planner;
use super::protocol::{Agenda, Progress};
use crate::engines::UnlessFailed;
use crate::execution::{Ask, Context, Guard, Site, moment_of};

/// A round ends once a worker's reverse instructions take this many bytes.
const LARGEST_WINDOW: usize = 16 << 20;

pub(super) struct Worker<'w> {
    pub index: usize,
    pub context: Context<'w>,
    pub planner: Planner,
    pub agenda: Agenda,
    /// Where the reverse instructions of each of this round's turns begin.
    window_starts: Vec<usize>,
    /// The ticket of the turn that could not finish in this round, and where it wanted to go.
    pub stray: Option<(u64, Option<u32>)>,
    /// What the last round took, without its waits.
    pub busy_seconds: f64,
}

/// What speculative turns may touch.
pub(super) struct Guess<'a> {
    pub map: &'a Map<'a>,
    /// Those of the turns' kind, by their indices among all.
    pub regions: Range<u32>,
    pub origins: &'a [AtomicU32],
}

impl<'w> Worker<'w> {
    pub fn new(context: Context<'w>, index: usize) -> Self {
        Self {
            index,
            context,
            planner: Planner::default(),
            agenda: Agenda::default(),
            window_starts: Vec::new(),
            stray: None,
            busy_seconds: 0.0,
        }
    }

    /// `first_failure` gets the key of a turn that meets a run error.
    pub fn advance(
        &mut self,
        ask: &Ask,
        sites: &[Site],
        progress: &Progress,
        first_failure: &AtomicU64,
    ) {
        let Self { index, context, agenda, .. } = self;
        ask.specialised(
            #[inline(always)]
            |ask| {
                progress.advance(
                    *index,
                    agenda,
                    #[inline(always)]
                    |tickets, position| {
                        run_for_good(context, &ask, sites, (tickets, position), first_failure)
                    },
                )
            },
        );
    }

    /// Runs turns of any territory, while the other workers rest.
    pub fn run_alone(&mut self, ask: &Ask, sites: &[Site], first_failure: &AtomicU64) {
        let Planner { sorter, sorted, .. } = &mut self.planner;
        let failure = first_failure.load(Relaxed);
        sorter.unsorted.retain(|&ticket| ask.is_alive(ticket) && ask.key(ticket) < failure);
        ask.sort(sorter, sorted);
        (0..sorted.len()).all(|position| {
            run_for_good(&mut self.context, ask, sites, (sorted, position), first_failure)
        });
    }

    /// A turn that strays or fails is undone at once, and ends the round.
    pub fn speculate(&mut self, ask: &Ask, sites: &[Site], progress: &Progress, guess: &Guess) {
        let Self { index, context, agenda, window_starts, stray, .. } = self;
        context.window.truncate(0);
        window_starts.clear();
        let mut guard = WithinGuess {
            guess,
            progress,
            worker: *index as u16,
            ticket: 0,
            gates: Vec::new(),
            refused: None,
        };
        progress.advance(*index, agenda, |tickets, position| {
            ask.prefetch(tickets, position);
            let ticket = tickets[position];
            guard.ticket = ticket;
            guard.gates.clear();
            let start = context.window.len();
            let task = (ask.key(ticket), ask.task(ticket));
            let (number, part, _) = ask.part_with(ticket);
            if !context.run_task_reversibly(sites[number], task, part.arguments, &mut guard) {
                undo_from(context, start);
                *stray = Some((ticket, guard.refused));
                return false;
            }
            window_starts.push(start);
            if context.window.len() > LARGEST_WINDOW {
                progress.cut_at(moment_of(ticket) + 1);
            }
            true
        });
    }

    /// Undoes the turns beyond the cut.
    pub fn retreat(&mut self, progress: &Progress) {
        progress.retreat(self.index, &mut self.agenda, || {
            self.context.world.stall();
            undo_from(&mut self.context, self.window_starts.pop().expect("it ran in this round"));
        });
    }
}

#[inline(always)]
fn run_for_good(
    context: &mut Context,
    ask: &Ask,
    sites: &[Site],
    (tickets, position): (&[u64], usize),
    first_failure: &AtomicU64,
) -> bool {
    ask.prefetch(tickets, position);
    let ticket = tickets[position];
    let mut guard = UnlessFailed { first_failure, number: ask.key(ticket), alarm: None };
    let (number, part, _) = ask.part_with(ticket);
    let has_finished = context.run_task(
        sites[number],
        (guard.number, ask.task(ticket)),
        part.arguments,
        &mut guard,
    );
    if !has_finished {
        guard.report_failure();
    }
    has_finished
}

fn undo_from(context: &mut Context, start: usize) {
    context.undo(start..context.window.len());
    context.window.truncate(start);
}

/// Admits a turn to what no other territory touches, and to the gates at which it has its place.
struct WithinGuess<'a> {
    guess: &'a Guess<'a>,
    progress: &'a Progress,
    worker: u16,
    ticket: u64,
    /// The running turn's, sorted, once it has needed them.
    gates: Vec<u32>,
    /// The id of the region that it was refused, if that is of its own kind.
    refused: Option<u32>,
}

impl WithinGuess<'_> {
    #[inline(never)]
    fn has_gate(&mut self, block: u32) -> bool {
        if self.gates.is_empty() {
            let origin = self.guess.origins[self.ticket as u32 as usize].load(Relaxed);
            self.guess.map.each_gate(origin, |gate| self.gates.push(gate));
            self.gates.sort_unstable();
        }
        self.gates.binary_search(&block).is_ok()
    }
}

impl Guard for WithinGuess<'_> {
    #[inline]
    fn admit(&mut self, region: u32) -> bool {
        let Guess { map, regions, .. } = self.guess;
        if !regions.contains(&region) {
            return false;
        }
        let id = region - regions.start;
        let block = map.blocks.of(id);
        let is_admitted = map.is_private(block, self.worker) || self.has_gate(block);
        if !is_admitted {
            self.refused = Some(id);
        }
        is_admitted
    }

    fn admit_all(&mut self) -> bool {
        false
    }

    fn make_final(&mut self) -> Option<bool> {
        Some(false)
    }

    /// Beyond the cut, it may be looping on a state that never occurs.
    fn may_continue(&mut self) -> bool {
        moment_of(self.ticket) < self.progress.cut()
    }
}
