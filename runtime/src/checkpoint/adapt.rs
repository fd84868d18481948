//! Makes a saved state fit the same model with other parameters, or says why it cannot.

use super::codec::{Read, Reader, Writer, require};
use super::restore::read_clock;
use super::save::write_clock;
use super::values::spell;
use crate::abi::{Program, RegionKind, Timing};
use crate::base::period::Period;
use crate::space::Topology;

/// Gives the time of the state. An error is a clause about the new program.
pub fn adapt(state: &mut [u8], old: &Program, new: &Program) -> Result<f64, String> {
    let changed = shapes(old).into_iter().zip(shapes(new)).find(|(old, new)| old != new);
    if let Some(((name, old), (_, new))) = changed {
        return Err(format!("`{name}` would be {new}, but the state has {old}"));
    }
    for (old, new) in old.regions.iter().zip(&new.regions) {
        if let (Topology::Graph(before), Topology::Graph(after)) = (&old.topology, &new.topology)
            && before.labels != after.labels
        {
            return Err(format!("the regions of `{}` would have other labels", new.name));
        }
    }
    let mut clock = read_clock(&mut Reader::new(&mut &*state, state.len() as u64))?;
    let timings = |program: &Program| -> Vec<_> {
        program.scripts.iter().chain(&program.records).map(|script| script.timing).collect()
    };
    for ((old, new), firings) in timings(old).into_iter().zip(timings(new)).zip(&mut clock.firings)
    {
        *firings = firings_for(old, new, *firings, clock.time)?;
    }
    let mut start = &mut state[..];
    let mut writer = Writer::new(&mut start, None);
    write_clock(&mut writer, &clock);
    require(writer.finish().is_ok(), "clock").map(|()| clock.time)
}

/// All that parameters can change about the state, by name.
fn shapes(program: &Program) -> Vec<(String, String)> {
    let regions = program.regions.iter().map(|kind| (kind.name.clone(), extent(kind)));
    let typed = |name: String, shape| (name, format!("`{}`", spell(program, shape)));
    let globals = program.globals.iter().map(|global| typed(global.name.clone(), &global.shape));
    let fields = program.kinds().flat_map(|kind| {
        let name = program.name_of(kind);
        program
            .fields_of(kind)
            .iter()
            .map(move |it| typed(format!("{name}.{}", it.name), &it.shape))
    });
    let links = program.links.iter();
    let links = links.filter_map(|link| Some(typed(link.name.clone(), &link.fields.as_ref()?.1)));
    let handlers = program.handlers.iter().map(|it| typed(program.handler_name(it), &it.arguments));
    let counters = ("counter".to_owned(), format!("{} totals", program.counters.len()));
    regions.chain(globals).chain(fields).chain(links).chain(handlers).chain([counters]).collect()
}

fn extent(kind: &RegionKind) -> String {
    match (&kind.topology, kind.plane) {
        (Topology::Lattice(cells), plane) => {
            let size = plane.map(|[width, height]| format!(" over {width} × {height}"));
            format!("{} × {} cells{}", cells.width, cells.height, size.unwrap_or_default())
        }
        (topology, _) => format!("{} regions", topology.count()),
    }
}

fn firings_for(old: Timing, new: Timing, firings: u64, now: f64) -> Read<u64> {
    match (old, new) {
        _ if old == new => Ok(firings),
        (Timing::At(old), _) if firings > 0 => {
            Err(format!("it would move a script or record that has already run, at time {old}"))
        }
        (_, Timing::At(new)) if new < now => {
            Err(format!("a script or record would be due at time {new}, and the run is at {now}"))
        }
        (_, Timing::Every(period)) if now > 0.0 => {
            let passed = (now / period) as u64;
            let later = |count: &u64| Period::new(period).multiple(*count) > now;
            let next = (passed..passed.saturating_add(3)).find(later);
            next.ok_or_else(|| format!("a period of {period} would not advance the time"))
        }
        _ => Ok(firings),
    }
}
