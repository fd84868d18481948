//! Gathers what some code reads beyond its own region.

use std::collections::{BTreeMap, BTreeSet};

use abmc_runtime::abi::{Halo, Kind, RegionField};
use abmc_runtime::space::Topology;

use crate::hir::{FunctionId, Model};
use crate::layout::Attribute;
use crate::passes::effects::{Effect, Effects};
use crate::passes::extents::Extent;

/// By kind of region.
#[derive(Default)]
pub(super) struct Needs(BTreeMap<usize, Halo>);

/// On a complete graph, one hop leads anywhere.
pub(super) fn bounded(model: &Model, kind: Kind, hops: Option<u32>) -> Option<u32> {
    hops.filter(|&hops| {
        hops == 0 || !matches!(model.topology(model.regions_of(kind)), Topology::Complete(_))
    })
}

/// Whether no end of a kind of link ever migrates.
pub(super) fn stays_in_regions(model: &Model, link: usize) -> bool {
    model.links[link].ends.iter().all(|&end| model.kind(end).arrival.is_none())
}

/// If it is a region's field, or a step's copy of one.
pub(super) fn region_field(model: &Model, kind: Kind, attribute: Attribute) -> Option<RegionField> {
    let (Kind::Region(index), Attribute::Field(field) | Attribute::OldField(field)) =
        (kind, attribute)
    else {
        return None;
    };
    Some((index, model.kind(kind).fields.iter().position(|&known| known == field)?))
}

pub(super) fn changed_fields(
    model: &Model,
    effects: &Effects,
    functions: impl IntoIterator<Item = FunctionId>,
) -> Vec<RegionField> {
    let all = functions.into_iter().flat_map(|id| effects.of[id].keys());
    let fields = all.filter_map(|effect| match *effect {
        Effect::Access { writes: true, kind, attribute, .. } => {
            region_field(model, kind, attribute)
        }
        _ => None,
    });
    fields.collect::<BTreeSet<_>>().into_iter().collect()
}

impl Needs {
    /// For code that only reads, around its first parameter. Gives none if it does more, or reads
    /// further.
    pub fn of_reader(
        model: &Model,
        effects: &Effects,
        id: FunctionId,
        may_write_rows: bool,
    ) -> Option<Vec<Halo>> {
        let mut needs = Self::default();
        for effect in effects.of[id].keys() {
            match *effect {
                Effect::Access {
                    writes: false,
                    kind,
                    attribute,
                    extent: Extent::Near { parameter: 0, hops },
                } => {
                    needs.add(model, kind, attribute, bounded(model, kind, hops.or(Some(0)))?);
                }
                Effect::Access { writes: false, kind, attribute, extent }
                    if let Some((0, link)) = extent.by_link() =>
                {
                    needs.add_partners(model, kind, attribute, link)?;
                }
                Effect::Global { writes: false, .. } => {}
                Effect::Output if may_write_rows => {}
                _ => return None,
            }
        }
        Some(needs.into_halos())
    }

    pub fn add(&mut self, model: &Model, kind: Kind, attribute: Attribute, hops: u32) {
        if hops > 0 {
            let halo = self.halo_with(model, kind, attribute);
            halo.hops = halo.hops.max(hops);
        }
    }

    /// Gives none if a partner may be on a journey, and so in no region.
    pub fn add_partners(
        &mut self,
        model: &Model,
        kind: Kind,
        attribute: Attribute,
        link: usize,
    ) -> Option<()> {
        let links = &mut self.halo_with(model, kind, attribute).links;
        links.extend((!links.contains(&link)).then_some(link));
        stays_in_regions(model, link).then_some(())
    }

    fn halo_with(&mut self, model: &Model, kind: Kind, attribute: Attribute) -> &mut Halo {
        let regions = model.regions_of(kind);
        let halo = self.0.entry(regions).or_insert(Halo { kind: regions, ..Halo::default() });
        let add =
            |list: &mut Vec<usize>, item| list.extend((!list.contains(&item)).then_some(item));
        match (kind, attribute, region_field(model, kind, attribute)) {
            (Kind::Agent(agents), ..)
            | (_, Attribute::Roster(agents) | Attribute::OldRoster(agents), _) => {
                add(&mut halo.rosters, agents)
            }
            (.., Some((_, field))) => add(&mut halo.fields, field),
            (_, Attribute::Links(_) | Attribute::LinkFields(_), _) => halo.has_tables = true,
            _ => {}
        }
        halo
    }

    pub fn into_halos(self) -> Vec<Halo> {
        self.0.into_values().collect()
    }
}
