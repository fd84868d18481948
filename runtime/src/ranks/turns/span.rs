//! Runs a rank's turns of some moments, and swaps updates with its partners meanwhile.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::agenda::{Agenda, BorderTurn, within};
use super::zone::Zone;
use crate::base::event::Key;
use crate::engines::Alarm;
use crate::execution::{Ask, Guard, Site, moment_of};
use crate::ranks::LocalRank;
use crate::ranks::peers::{Peers, Tag};
use crate::ranks::wire::{put_section, take_section};

/// A turn that could not finish, and the radius that would have kept it in, or 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Stray {
    pub moment: u64,
    pub radius: u32,
}

/// The updates on their way to one partner and from it. An empty message says that no more will come.
#[derive(Default)]
struct Line {
    unsent: Vec<u8>,
    unread: VecDeque<Vec<u8>>,
    /// How many of this span have yet to be made, and to come.
    to_make: usize,
    to_come: usize,
}

/// Looks after the running turn, and has the lines.
struct Usher<'a> {
    peers: &'a Peers,
    zone: &'a Zone<'a>,
    /// The first region of the kind.
    first: u32,
    is_guessed: bool,
    lines: Vec<Line>,
    send_by: u64,
    waited: (u64, f64),
    /// Of the running turn.
    key: u64,
    gates: &'a [u32],
    touched: Vec<u32>,
    refused: Option<u32>,
}

impl Usher<'_> {
    fn send(&mut self) {
        for (line, &rank) in self.lines.iter_mut().zip(&self.zone.partners) {
            if !line.unsent.is_empty() {
                self.peers.send(rank, Tag::Updates, std::mem::take(&mut line.unsent));
            }
        }
        self.send_by = u64::MAX;
    }

    /// Gives none if that partner has stopped.
    fn next_update(&mut self, partner: usize) -> Option<Vec<u8>> {
        while self.lines[partner].unread.is_empty() && self.lines[partner].to_come > 0 {
            let rank = self.zone.partners[partner];
            let message = self.peers.try_receive(Some(rank), Tag::Updates).unwrap_or_else(|| {
                self.send();
                let started = Instant::now();
                let message = self.peers.receive(rank, Tag::Updates);
                self.waited = (self.waited.0 + 1, self.waited.1 + started.elapsed().as_secs_f64());
                message
            });
            let line = &mut self.lines[partner];
            let input = &mut message.as_slice();
            while !input.is_empty() {
                line.unread.push_back(take_section(input).to_vec());
            }
            line.to_come = if message.is_empty() { 0 } else { line.to_come - line.unread.len() };
        }
        self.lines[partner].unread.pop_front()
    }

    /// Sends the rest, and says so to those who would wait for more.
    fn hang_up(&mut self) {
        self.send();
        for (_, &rank) in
            self.lines.iter().zip(&self.zone.partners).filter(|(it, _)| it.to_make > 0)
        {
            self.peers.send(rank, Tag::Updates, Vec::new());
        }
    }
}

impl Guard for Usher<'_> {
    #[inline]
    fn admit(&mut self, region: u32) -> bool {
        let id = region.wrapping_sub(self.first);
        if self.zone.is_private(id) {
            return true;
        }
        if self.zone.is_shared(id) && self.gates.binary_search(&self.zone.blocks.of(id)).is_ok() {
            self.touched.push(id);
            return true;
        }
        self.refused = Some(id);
        // What a proved turn reads beyond its radius is mirrored.
        !self.is_guessed
    }

    fn admit_destination(&mut self, _region: u32) -> bool {
        true
    }

    /// It only counts a kind that the ask leaves as it is.
    fn admit_all(&mut self) -> bool {
        true
    }

    fn make_final(&mut self) -> Option<bool> {
        self.is_guessed.then_some(false)
    }

    fn note_place(&mut self, order: u64) {
        self.key = order;
    }

    /// An earlier turn elsewhere may have failed, or need an update before it can.
    fn may_continue(&mut self) -> bool {
        self.send();
        self.peers.place().is_none_or(|alarm| alarm.order > self.key)
    }
}

/// One rank's work in a span.
struct Span<'a, 'w> {
    local: &'a mut LocalRank<'w>,
    usher: Usher<'a>,
    theirs: &'a [(u64, usize)],
    /// How many of those are in effect.
    applied: usize,
    /// For each part of the ask.
    plain: Vec<Site>,
    reversible: Vec<Site>,
}

/// Why a span has ended early.
enum Halt {
    /// With the turn's key and origin.
    Failed(u64, u32),
    PartnerStopped,
}

impl<'w> LocalRank<'w> {
    /// All ranks do this together. If it `is_guessed`, the reverse window undoes all of it.
    pub(super) fn run_span(
        &mut self,
        ask: &Ask,
        agenda: &Agenda<'w>,
        moments: Range<u64>,
        is_guessed: bool,
    ) -> Option<Stray> {
        let (world, peers) = (self.world, self.peers);
        let started = Instant::now();
        let zone = agenda.zone.as_deref().expect("the ask is spread");
        let border = &agenda.border[within(&agenda.border, &moments, |turn| turn.key)];
        let theirs = within(&agenda.theirs, &moments, |(key, _)| *key);
        let mut lines: Vec<_> = zone.partners.iter().map(|_| Line::default()).collect();
        border.iter().flat_map(|turn| &turn.hearers).for_each(|&it| lines[it].to_make += 1);
        agenda.theirs[theirs.clone()].iter().for_each(|&(_, it)| lines[it].to_come += 1);
        let parts = if ask.parts.is_empty() { std::slice::from_ref(ask) } else { ask.parts };
        let turns = || parts.iter().map(|part| &world.program.turns[part.turn]);
        peers.begin_work();
        let mut span = Span {
            usher: Usher {
                peers,
                zone,
                first: world.program.regions[zone.halo.kind].first,
                is_guessed,
                lines,
                send_by: u64::MAX,
                waited: (0, 0.0),
                key: 0,
                gates: &[],
                touched: Vec::new(),
                refused: None,
            },
            theirs: &agenda.theirs,
            applied: theirs.start,
            plain: turns().map(|turn| Site::of(world, turn)).collect(),
            reversible: turns()
                .map(|turn| Site::reversible(world, turn).expect("it is spread"))
                .collect(),
            local: self,
        };
        let tickets = agenda.tickets_in(moments);
        let mut result = ask.specialised(
            #[inline(always)]
            |ask| span.run(&ask, tickets, border),
        );
        if let Err(Halt::Failed(key, _)) = result {
            peers.raise(Key { order: key, ..Key::default() });
        }
        span.usher.hang_up();
        result = result.and_then(|()| span.catch_up(theirs.end));
        let mut usher = span.usher;
        (0..zone.partners.len()).for_each(|partner| while usher.next_update(partner).is_some() {});
        let (waited, refused) = (usher.waited, usher.refused);
        self.turns.figures[1] += waited.0;
        self.load.busy += started.elapsed().as_secs_f64() - waited.1;
        let Err(Halt::Failed(key, origin)) = result else { return None };
        let count = world.topologies[zone.halo.kind].count();
        let refused = refused.filter(|&id| id.max(origin) < count);
        let radius = refused.and_then(|id| zone.blocks.radius_for(origin, id, zone.halo.hops));
        Some(Stray { moment: moment_of(key), radius: radius.unwrap_or(0) })
    }
}

impl<'a> Span<'a, '_> {
    #[inline(always)]
    fn run(
        &mut self,
        ask: &Ask,
        tickets: &[u64],
        mut border: &'a [BorderTurn],
    ) -> Result<(), Halt> {
        // Below this, a ticket is of no border turn, and no update is due.
        let mut attention = 0;
        for (position, &ticket) in tickets.iter().enumerate() {
            ask.prefetch(tickets, position);
            let is_near =
                ticket >= attention && border.first().is_some_and(|turn| turn.ticket == ticket);
            if is_near {
                self.run_near_border(ask, border.split_off_first().expect("it has one"))?;
            } else {
                self.run_turn(ask, ticket, self.usher.is_guessed)?;
            }
            if ticket >= attention {
                if ticket | 0xffff_ffff >= self.usher.send_by {
                    self.usher.send();
                }
                let next = border.first().map_or(u64::MAX, |turn| turn.ticket);
                attention = next.min(self.usher.send_by) & !0xffff_ffff;
            }
        }
        self.local.turns.figures[0] += tickets.len() as u64;
        Ok(())
    }

    #[inline(always)]
    fn run_turn(&mut self, ask: &Ask, ticket: u64, is_reversible: bool) -> Result<(), Halt> {
        let (number, part, _) = ask.part_with(ticket);
        let (context, usher) = (&mut self.local.packer.context, &mut self.usher);
        let task = (ask.key(ticket), ask.task(ticket));
        let origin = ask.region(ticket);
        let has_finished = if is_reversible {
            !ask.is_alive(ticket)
                || context.run_task_reversibly(self.reversible[number], task, part.arguments, usher)
        } else {
            context.run_task(self.plain[number], task, part.arguments, usher)
        };
        if has_finished { Ok(()) } else { Err(Halt::Failed(task.0, origin)) }
    }

    #[inline(never)]
    fn run_near_border(&mut self, ask: &Ask, turn: &'a BorderTurn) -> Result<(), Halt> {
        self.catch_up(turn.after)?;
        let start = self.local.packer.context.window.len();
        self.usher.gates = &turn.gates;
        self.usher.touched.clear();
        self.run_turn(ask, turn.ticket, true).map_err(|_| Halt::Failed(turn.key, turn.origin))?;
        self.usher.gates = &[];
        let update =
            self.local.pack_update(self.usher.zone, (start, turn.origin), &mut self.usher.touched);
        if !self.usher.is_guessed {
            self.local.packer.context.window.truncate(start);
        }
        for &hearer in &turn.hearers {
            let line = &mut self.usher.lines[hearer];
            put_section(&mut line.unsent, &update);
            line.to_make -= 1;
        }
        self.usher.send_by = self.usher.send_by.min(turn.send_by);
        Ok(())
    }

    /// Puts so many of the others' turns into effect, in their order.
    fn catch_up(&mut self, count: usize) -> Result<(), Halt> {
        while self.applied < count {
            let update =
                self.usher.next_update(self.theirs[self.applied].1).ok_or(Halt::PartnerStopped)?;
            self.local.packer.context.window.is_recording = self.usher.is_guessed;
            self.local.apply_update(self.usher.zone, &update);
            self.local.packer.context.window.is_recording = false;
            self.applied += 1;
        }
        Ok(())
    }
}
