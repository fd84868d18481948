//! Has each rank work out its own part of a query or of a drawing.

use super::wire::{packed, take};
use super::{LocalRank, Order};
use crate::abi::{Fault, Halo, Kind, Merge};
use crate::base::exact_sum::ExactSum;
use crate::base::memory::Address;
use crate::execution::Unreduced;
use crate::execution::steps::regions_of;
use crate::frames::{Frames, Mark};

impl LocalRank<'_> {
    /// Leaves the totals among the arguments.
    pub fn reduce(&mut self, index: usize, time: f64, arguments: Address) -> Result<(), Unreduced> {
        let query = &self.distribution.queries[index];
        let mut bytes = Vec::new();
        arguments.append_to(&mut bytes, query.size);
        self.order(&Order::Reduce { query: index, time }, &bytes);
        let parts = self.reduce_own_part(index, time, &bytes);
        let parts: Vec<(_, &[u8])> = parts
            .iter()
            .map(Vec::as_slice)
            .map(|mut part| (take::<Option<Box<Fault>>>(&mut part), part))
            .collect();
        let migrates = matches!(query.kind, Kind::Agent(kind) if self.world.pools[kind].migrates);
        let is_in_order =
            self.world.partition.is_in_order(regions_of(self.world.program, query.kind));
        if (migrates || !is_in_order) && parts.iter().any(|(fault, _)| fault.is_some()) {
            return Err(Unreduced::InDoubt);
        }
        for (fault, part) in parts {
            fault.map_or(Ok(()), |fault| Err(Unreduced::Fault(fault)))?;
            let mut total = arguments;
            let mut more = Address::of_shared(&part[0]);
            for &merge in &query.totals {
                if join(merge, total, more) {
                    return Ok(());
                }
                total = total.at(merge.size());
                more = more.at(merge.size());
            }
        }
        Ok(())
    }

    pub(super) fn reduce_own_part(
        &mut self,
        index: usize,
        time: f64,
        arguments: &[u8],
    ) -> Vec<Vec<u8>> {
        let query = &self.distribution.queries[index];
        self.prepare_to_read(query.kind, &query.halos);
        let mut words = vec![0_u64; query.size / 8];
        let place = Address::of(words.as_mut_slice());
        place.copy_from_slice(arguments);
        let runs = self.world.partition.own(regions_of(self.world.program, query.kind));
        let is_settled =
            || matches!(query.totals[..], [Merge::SettledBy(value)] if value == place.get::<i64>());
        let mut run =
            |runs: &[_]| self.packer.context.run_on_regions(query.code, runs, time, place);
        let fault = match query.kind {
            Kind::Agent(_) => run(&runs),
            Kind::Region(_) => runs.chunks(1).take_while(|_| !is_settled()).find_map(run),
        };
        self.drop_copies(|_| true);
        let mut part = packed(&fault);
        place.append_to(&mut part, query.size);
        self.peers.gather(part)
    }

    pub(super) fn prepare_to_read(&mut self, kind: Kind, halos: &[Halo]) {
        if matches!(kind, Kind::Agent(kind) if self.world.pools[kind].migrates) {
            self.mail.has_strays = true;
            self.deliver_mail();
        }
        self.exchange_ghosts(halos);
    }

    /// Gives none if the colour may read anything, and so is left to rank 0.
    pub fn sample(
        &mut self,
        frames: &Frames,
        layer: usize,
        time: f64,
        population: usize,
    ) -> Option<Vec<Mark>> {
        self.distribution.drawings[layer].as_ref()?;
        self.order(&Order::Draw { layer, time, population }, &[]);
        Some(self.sample_own_part(frames, layer, time, population))
    }

    pub(super) fn sample_own_part(
        &mut self,
        frames: &Frames,
        layer: usize,
        time: f64,
        population: usize,
    ) -> Vec<Mark> {
        let kind = self.world.program.drawings[layer].kind;
        self.prepare_to_read(
            kind,
            self.distribution.drawings[layer].as_deref().unwrap_or_default(),
        );
        let runs = self.world.partition.own(regions_of(self.world.program, kind));
        let marks = frames.sample(&mut self.packer.context, layer, time, population, &runs);
        self.drop_copies(|_| true);
        let parts = self.peers.gather(packed(&marks));
        let mut marks: Vec<Mark> =
            parts.iter().flat_map(|part| take::<Vec<_>>(&mut part.as_slice())).collect();
        marks.sort_by_key(|mark| mark.region);
        marks
    }
}

/// Says whether that settles the query.
fn join(merge: Merge, total: Address, more: Address) -> bool {
    match merge {
        Merge::Sum => total.set(total.get::<i64>() + more.get::<i64>()),
        Merge::WideSum => total.set(total.get::<i128>().wrapping_add(more.get())),
        Merge::ExactSum => total.update(|sum: &mut ExactSum| sum.merge(more.get())),
        Merge::Extreme { is_least, is_float } => {
            let [old, new] = [total, more].map(Address::get::<f64>);
            let order =
                if is_float { new.total_cmp(&old) } else { more.get::<i64>().cmp(&total.get()) };
            let wins = if is_float && (old.is_nan() || new.is_nan()) {
                new.is_nan()
            } else {
                order.is_lt() == is_least
            };
            if wins {
                total.set(more.get::<u64>());
            }
        }
        Merge::SettledBy(_) => total.set(more.get::<i64>()),
    }
    merge == Merge::SettledBy(total.get())
}
