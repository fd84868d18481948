//! What every rank but rank 0 does for a whole run.

use std::io;

use super::gateway::RankGateway;
use super::wire::{Parcels, packed, take};
use super::{LocalRank, Order, Peers, SharedRank};
use crate::abi::Program;
use crate::base::event::Key;
use crate::base::memory::Address;
use crate::checkpoint;
use crate::driver::{Clock, SharedState, on_stack_for};
use crate::engines::EventScheduler;
use crate::execution::steps::Firing;
use crate::frames::Frames;
use crate::options::Options;
use crate::output::{Committed, Emitter, Output, Sink};
use crate::table::Value;

/// Carries out the orders of the run that rank 0 has begun, with the same program and options.
pub fn follow(program: &Program, options: &Options) {
    let peers = Peers::new(options.network.clone().expect("a follower is on a network"));
    let next_order = || take::<Order>(&mut peers.broadcast(Vec::new()).as_slice());
    // Says whether rank 0 wants this run at all.
    let answer_begin = |complaint: Option<String>| {
        let is_wanted = !matches!(next_order(), Order::End);
        if is_wanted {
            peers.gather(packed(&complaint));
        }
        is_wanted
    };
    let take_part = || {
        let shared = SharedState::new(program, options)?;
        if answer_begin(None) {
            let rank = SharedRank::new(&shared, &peers);
            obey(&rank, &mut shared.new_scheduler(Some(Box::new(RankGateway::new(rank.clone())))));
        }
        Ok(())
    };
    if let Err(error) = on_stack_for(program, take_part).flatten()
        && answer_begin(Some(error.to_string()))
    {
        next_order();
    }
}

fn obey(shared: &SharedRank, scheduler: &mut EventScheduler) {
    let mut frames = Frames::default();
    loop {
        let mut local = shared.lock();
        let (order, rest) = local.next_order();
        let may_tidy = matches!(order, Order::Advance { .. } | Order::Step { may_tidy: true, .. })
            || matches!(&order, Order::Ask(call) if call.may_tidy);
        match order {
            Order::Begin | Order::End => return,
            Order::SetUp { kind, stage } => local.set_up_own_regions(kind, stage),
            Order::Restore { size, until } => _ = local.restore(None, size, until, None),
            Order::Start => local.start(),
            Order::Ask(call) => {
                drop(local);
                shared.follow_ask(&call, &rest);
                local = shared.lock();
            }
            Order::GoOn { .. } => unreachable!("it comes only during an ask"),
            Order::Rows { record, time } => local.write_own_rows(record, time, &mut |_| true),
            Order::ShareLoad => local.share_load(scheduler.engine()),
            Order::Step { step, serial, key, time, stale, .. } => {
                local.mirror(&stale);
                local.follow_step(
                    Firing { step, serial, key, time, arguments: Address::default() },
                    &rest,
                );
            }
            Order::Reduce { query, time } => _ = local.reduce_own_part(query, time, &rest),
            Order::Draw { layer, time, population } => {
                if frames.layers.is_empty() {
                    frames.open(local.world, time, None);
                }
                local.sample_own_part(&frames, layer, time, population);
            }
            Order::Lend { request, gives_up } => local.lend(request, gives_up),
            Order::TakeBack => local.take_in_regions(Parcels::new()),
            Order::Advance { stale } => {
                local.mirror(&stale);
                drop(local);
                scheduler.advance(0.0, &mut Emitter::new(&mut NullSink, Committed::new(0))).ok();
                local = shared.lock();
                // It reaches rank 0 with the next report.
                local.outputs.extend(
                    scheduler
                        .check_room()
                        .err()
                        .map(|fault| (Key::end_of(f64::MAX), Output::Fault(fault))),
                );
            }
            Order::FindLiveEvents => _ = local.has_live_events(scheduler.engine()),
            Order::Save => {
                local.bring_events_home(scheduler.engine());
                checkpoint::save(
                    &mut io::sink(),
                    local.world,
                    &Clock::default(),
                    scheduler.engine(),
                    None,
                    Some(local.peers),
                )
                .ok();
            }
            Order::SumUp => _ = local.sum_up(scheduler),
        }
        if may_tidy {
            local.tidy_directory(Some(scheduler.engine()));
        }
        local.packer.context.recycle();
    }
}

impl LocalRank<'_> {
    fn follow_step(&mut self, firing: Firing, mut bytes: &[u8]) {
        let shape = &self.world.program.steps[firing.step].arguments;
        let mut words = self.packer.unpack_arguments(&mut bytes, shape);
        let arguments = Address::of(words.as_mut_slice());
        self.take_step(Firing { arguments, ..firing }, true);
    }
}

/// A follower's outputs go to rank 0, so its own sink hears nothing.
struct NullSink;

impl Sink for NullSink {
    fn row(&mut self, _table: usize, _cells: &[Value]) -> io::Result<()> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }
}
