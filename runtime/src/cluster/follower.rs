//! What every rank but rank 0 does for a whole run.

use std::io;

use super::wire::{packed, take};
use super::{Link, Node, Order, SharedNode};
use crate::abi::Program;
use crate::album::Album;
use crate::checkpoint::{self, Clock};
use crate::engines::{Conductor, Team, Tiles};
use crate::event::Key;
use crate::launch::{build_world, on_stack_for, stack_size_for};
use crate::lineup::Lineup;
use crate::memory::Address;
use crate::options::Options;
use crate::output::{Outlet, Output, Sink, Value};
use crate::steps::{Board, Firing};

/// Carries out the orders of the run that rank 0 has begun, with the same program and options.
pub fn follow(program: &Program, options: &Options) {
    let link = Link::new(options.network.as_deref().expect("a follower is on a network"));
    let next_order = || take::<Order>(&mut link.broadcast(Vec::new()).as_slice());
    let outcome = on_stack_for(program, || {
        let lineup = Lineup::new(program, options);
        let team = Team::new(lineup.threads, stack_size_for(program));
        let world = team.start().and_then(|()| build_world(program, options, lineup.threads));
        if matches!(next_order(), Order::End) {
            return;
        }
        link.gather(packed(&world.as_ref().err().map(io::Error::to_string)));
        let Ok(world) = world else { return drop(next_order()) };
        let board = Board::new(&world, lineup.threads, options.tile_size);
        let node = SharedNode::new(
            &world,
            &link,
            &board,
            Tiles::new(&world, &board, &team, lineup.for_steps),
        );
        let options = Options { engine: lineup.for_events, ..options.clone() };
        let mut conductor = Conductor::new(&world, &team, &options, Some(node.clone()));
        obey(&node, &mut conductor);
        conductor.engine().take_pending().drain().iter().for_each(|event| world.discard(event));
    });
    if let Err(error) = outcome
        && !matches!(next_order(), Order::End)
    {
        link.gather(packed(&Some(error.to_string())));
        next_order();
    }
}

fn obey(shared: &SharedNode, conductor: &mut Conductor) {
    let mut album = Album::default();
    loop {
        let mut node = shared.lock();
        let (order, rest) = node.next_order();
        let may_tidy = matches!(order, Order::Advance { .. } | Order::Step { may_tidy: true, .. });
        match order {
            Order::Begin | Order::End => return,
            Order::SetUp { kind, stage } => node.set_up_own_regions(kind, stage),
            Order::Start => _ = node.link.take_traffic(),
            Order::Step { step, serial, key, time, stale, .. } => {
                node.mirror(&stale);
                node.follow_step(
                    Firing { step, serial, key, time, arguments: Address::default() },
                    &rest,
                );
            }
            Order::Reduce { query, time } => _ = node.reduce_own_part(query, time, &rest),
            Order::Draw { layer, time, population } => {
                if album.layers.is_empty() {
                    album.open(node.world, time, None);
                }
                node.sample_own_part(&album, layer, time, population);
            }
            Order::Lend { request, gives_up } => node.lend(request, gives_up),
            Order::TakeBack => node.take_back(),
            Order::Advance { stale } => {
                node.mirror(&stale);
                drop(node);
                conductor.advance(0.0, &mut Outlet::new(&mut Silence, None, 0)).ok();
                node = shared.lock();
                // It reaches rank 0 with the next report.
                node.outputs.extend(
                    conductor
                        .check_room()
                        .err()
                        .map(|fault| (Key::end_of(f64::MAX), Output::Fault(fault))),
                );
            }
            Order::FindLiveEvents => _ = node.has_live_events(conductor.engine()),
            Order::Save => {
                node.bring_events_home(conductor.engine());
                checkpoint::save(
                    &mut io::sink(),
                    node.world,
                    &Clock::default(),
                    conductor.engine(),
                    None,
                    Some(node.link),
                )
                .ok();
            }
            Order::SumUp => _ = node.sum_up(conductor),
        }
        if may_tidy {
            node.tidy_directory(Some(conductor.engine()));
        }
        node.depot.context.recycle();
    }
}

impl Node<'_> {
    fn follow_step(&mut self, firing: Firing, mut bytes: &[u8]) {
        let shape = &self.world.program.steps[firing.step].arguments;
        let mut words = vec![0_u64; shape.size().div_ceil(8)];
        let arguments = Address::of(words.as_mut_slice());
        self.depot.unpack(&mut bytes, shape, arguments);
        self.depot.free_at_commit(shape, arguments);
        self.take_step(Firing { arguments, ..firing }, true);
    }
}

/// A follower's outputs go to rank 0, so its own sink hears nothing.
struct Silence;

impl Sink for Silence {
    fn row(&mut self, _table: usize, _cells: &[Value]) -> io::Result<()> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }
}
