//! What a world's memory goes to, for the message when there is too little.

use std::io;

use super::World;
use crate::abi::{Fault, Program, Runaway};
use crate::base::budget::{self, BYTES_BETWEEN_LOOKS, Shortage, Size};
use crate::base::event::Event;
use crate::options::Options;
use crate::space::Topology;

/// While a random graph is drawn.
const BYTES_PER_EDGE: f64 = 40.0;

/// Refuses a world that could not hold its regions, before it takes any time.
pub(super) fn check_regions(program: &Program, options: &Options, ranks: usize) -> io::Result<()> {
    let edges = program.regions.iter().map(|kind| match kind.topology {
        Topology::Random { count, model, .. } => model.edges(count),
        _ => 0.0,
    });
    let bytes =
        (program.state_size / ranks).saturating_add((edges.sum::<f64>() * BYTES_PER_EDGE) as usize);
    if bytes < BYTES_BETWEEN_LOOKS {
        return Ok(());
    }
    let neighbours = options.network.as_ref().map_or(1, |network| network.ranks_on_machine());
    budget::check_together(options.max_memory, bytes, neighbours).map_err(|shortage| {
        let message = format!(
            "{shortage}, since its {} regions and its globals take {}",
            program.region_count(),
            Size(bytes as u64)
        );
        io::Error::new(io::ErrorKind::OutOfMemory, message)
    })
}

impl World<'_> {
    /// Names the agents if they take much of it, and otherwise `growing`.
    pub fn explain(&self, shortage: Shortage, growing: &str) -> String {
        let pools = self.arenas.iter().zip(&self.program.agents);
        let largest = pools
            .map(|(arena, kind)| {
                (u64::from(arena.used()) * kind.stride as u64, arena.used(), &kind.name)
            })
            .max();
        match largest.filter(|(bytes, ..)| *bytes > abmc_system::peak_memory() / 6) {
            Some((_, count, name)) => {
                format!("{shortage}, since the population of `{name}` has grown to about {count}")
            }
            None => format!("{shortage}, for {growing}"),
        }
    }

    /// A queue needs room to copy its events. `next` is the earliest.
    pub fn check_room_for_events(&self, count: usize, next: &Event) -> Result<(), Box<Fault>> {
        budget::check(self.max_memory, count * size_of::<Event>() * 3 / 2).map_err(|shortage| {
            let route = self.route(next);
            let why =
                if next.depth > 0 { ", and zero delays keep time from advancing" } else { "" };
            Box::new(Fault {
                detail: Some(self.explain(shortage, &format!("{count} pending events{why}"))),
                runaway: Some(Runaway::Memory),
                ..route.fault_in(next)
            })
        })
    }
}
