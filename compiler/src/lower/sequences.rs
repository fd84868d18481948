//! Collections whose items can be counted and indexed.

use std::rc::Rc;

use abmc_runtime::abi::{Kind, edges, list, roster};
use abmc_runtime::execution::Service;

use super::data::word_at;
use super::link_loops::PartnerList;
use super::neighbourhoods::Interval;
use super::views::View;
use super::whole_queries::IN_ORDER;
use super::{Lowerer, Value, kind_of};
use crate::hir::{Collection, Expr, Role, Stage, Type, Uses};
use crate::ir::{Base, Operand, Operation, Place, Step, Width};
use crate::layout::Attribute;
use crate::primitive::Comparison::LessOrEqual;

#[derive(Clone)]
pub(super) struct Sequence {
    pub start: Operand,
    pub end: Operand,
    pub items: Items,
    /// The region near which the items are, and within how many hops.
    pub origin: Option<(Operand, Option<u32>)>,
}

#[derive(Clone)]
pub(super) enum Items {
    /// The indices themselves, of which there may be any number.
    Range,
    /// The same, for regions and variants.
    Indices,
    Interval(Interval),
    /// Regions, each of which is a word plus the bias.
    Table {
        words: Operand,
        bias: Operand,
    },
    /// Regions at these distances in id from the origin. The table has them too, with this bias.
    Offsets {
        offsets: Rc<[i64]>,
        table: Place,
        bias: i64,
    },
    /// Agents of a kind, by their slots.
    Slots {
        kind: usize,
        words: Operand,
        stride: usize,
    },
    Partners(PartnerList),
    /// All of a kind.
    Links(usize),
    Memory(Place, Type),
    /// What follows from the items of another.
    View(Rc<View>),
}

impl Lowerer<'_> {
    /// `uses` are those of the code that runs while the sequence is in use.
    pub(super) fn sequence(&mut self, collection: &Collection, uses: &Uses) -> Sequence {
        let from_zero =
            |end: Operand, items| Sequence { start: Operand::Int(0), end, items, origin: None };
        match collection {
            Collection::Range(start, end) => {
                let start = self.scalar(start);
                let end = self.scalar(end);
                Sequence {
                    start: self.settled(start),
                    end: self.settled(end),
                    items: Items::Range,
                    origin: None,
                }
            }
            Collection::Variants(index) => {
                from_zero(self.model.enums[*index].shape.variants.len().into(), Items::Indices)
            }
            Collection::Regions(kind) => match self.whole_range.take() {
                Some([start, end]) => Sequence {
                    start: start.into(),
                    end: end.into(),
                    items: Items::Indices,
                    origin: Some((start.into(), Some(0))),
                },
                None => {
                    from_zero(i64::from(self.model.topology(*kind).count()).into(), Items::Indices)
                }
            },
            Collection::Agents(kind) => {
                let (count, words) = self.listed_by(Service::Census, &[(*kind).into(), IN_ORDER]);
                let origin = self.whole_range.take().map(|[start, _]| (start.into(), Some(0)));
                Sequence {
                    origin,
                    ..from_zero(count, Items::Slots { kind: *kind, words, stride: 4 })
                }
            }
            Collection::Around(region, radius) => {
                let (kind, region, radius) = self.centre_and_radius(region, radius.as_ref());
                self.neighbourhood(kind, region, radius)
            }
            Collection::At(kind, region) => {
                let region = self.scalar(region);
                let region = self.settled(region);
                self.roster(*kind, region)
            }
            Collection::Guests(kind, region) => {
                let id = self.scalar(region);
                self.guests(*kind, region, id)
            }
            Collection::Links(link) => {
                let count = self.service_giving(false, Service::CountLinks, &[(*link).into()]);
                from_zero(count, Items::Links(*link))
            }
            Collection::Partners(link, which, owner) => {
                let owner = self.owner_of_partners(owner);
                self.partners(*link, *which, owner)
            }
            Collection::Items(items) if let Some(view) = self.view_of(items) => view,
            Collection::Items(items) => {
                let place = Base::Address(self.stable(items, uses)[0]).into();
                from_zero(
                    self.item_count(&place, &items.ty),
                    Items::Memory(place, items.ty.clone()),
                )
            }
            Collection::Inward(region) => {
                let id = self.scalar(region);
                let (count, items) = self.edge_row(kind_of(region), id, edges::INWARD);
                // Ghost borders, tiles and watches follow edges both ways, but the chain's footprints
                // only go forward.
                let is_call =
                    self.model.functions[self.frames[0].function].role == Role::Stage(Stage::Call);
                let origin = (self.is_for_ranks || is_call).then(|| (self.settled(id), Some(1)));
                Sequence { origin, ..from_zero(count, items) }
            }
            Collection::AtEach(..) | Collection::Near(_) => {
                unreachable!("that is a sequence of sequences")
            }
        }
    }

    /// Also gives the kind of region.
    pub(super) fn centre_and_radius(
        &mut self,
        region: &Expr,
        radius: Option<&Expr>,
    ) -> (usize, Operand, Operand) {
        let centre = self.scalar(region);
        let radius = radius.map_or(Operand::Int(1), |radius| self.scalar(radius));
        (kind_of(region), self.settled(centre), radius)
    }

    /// Has a service fill a list of words, and gives their count and address.
    pub(super) fn listed_by(
        &mut self,
        service: Service,
        operands: &[Operand],
    ) -> (Operand, Operand) {
        let list = self.slot(list::SIZE);
        let address = self.address(list.clone());
        self.service(service, &[operands, &[address]].concat());
        (self.list_len(&list), self.load(list.member("<data>", list::DATA), Width::Int))
    }

    pub(super) fn roster_place(&self, kind: usize, region: Operand) -> Place {
        Base::Attribute(Kind::Region(self.model.host_of(kind)), Attribute::Roster(kind), region)
            .into()
    }

    /// A roster that is known to hold one agent. An empty one still holds the slot of some record.
    pub(super) fn lone_roster(&mut self, kind: usize, region: Operand) -> Sequence {
        let words = self.address(self.roster_place(kind, region).member("data", roster::DATA));
        Sequence {
            start: Operand::Int(0),
            end: Operand::Int(1),
            items: Items::Slots { kind, words, stride: 4 },
            origin: Some((region, Some(0))),
        }
    }

    pub(super) fn roster(&mut self, kind: usize, region: Operand) -> Sequence {
        let roster = self.roster_place(kind, region);
        let len = self.load(roster.member("len", roster::LEN), Width::Word);
        let data = roster.member("data", roster::DATA);
        let first = self.load(data.clone(), Width::Word);
        let lone = self.address(data);
        let chunk = self.address(word_at(&Base::RosterArena.into(), first));
        let is_short = self.compare(len, LessOrEqual, 1_i64);
        let items = Items::Slots { kind, words: self.select(is_short, lone, chunk), stride: 4 };
        Sequence { start: Operand::Int(0), end: len, items, origin: Some((region, Some(0))) }
    }

    /// Says where an entity from a list may be, if the list was built from known places.
    pub(super) fn among_items_of(&mut self, list: &Place, mut item: Value) -> Value {
        if let (Base::Address(list), Some(entity)) = (list.base, item.last_mut())
            && let Some(&candidates) = self.candidates.get(&list)
        {
            *entity =
                self.compute(false, Operation::Among { value: *entity, among: candidates.into() });
        }
        item
    }

    pub(super) fn item(&mut self, sequence: &Sequence, index: Operand) -> Value {
        let entity = match &sequence.items {
            Items::Range | Items::Indices => index,
            Items::View(view) => {
                view.shows_order.set(true);
                let element = self.item(&view.elements, index);
                return self.project(element, view);
            }
            Items::Memory(whole, ty) => {
                let item =
                    self.read(&self.item_place(whole, ty, index), ty.item().expect("it has items"));
                return self.among_items_of(whole, item);
            }
            Items::Links(link) => return self.nth_link(*link, index),
            Items::Partners(list) => {
                let partner = self.partner_at(*list, index);
                return self.partner(list.kind, partner);
            }
            Items::Interval(interval) => self.interval_item(
                *interval,
                sequence.origin.expect("it surrounds a region").0,
                index,
            ),
            &Items::Slots { words, stride, .. } => {
                let word = Step::Index { index, stride, count: usize::MAX };
                let slot = self.load(Place::from(Base::Address(words)).then(word), Width::Word);
                match self.candidates.get(&words) {
                    Some(&among) => {
                        self.compute(false, Operation::Among { value: slot, among: among.into() })
                    }
                    None => slot,
                }
            }
            Items::Offsets { offsets, table, bias } => {
                let offset = if let Operand::Int(index) = index {
                    offsets[index as usize].into()
                } else {
                    let word = self.load_word(table, index);
                    self.add(word, *bias)
                };
                self.add(sequence.origin.expect("it surrounds a region").0, offset)
            }
            Items::Table { words, bias } => {
                let word = self.load_word(&Base::Address(*words).into(), index);
                self.add(word, *bias)
            }
        };
        let entity =
            sequence.origin.map_or(entity, |(origin, hops)| self.near(entity, origin, hops));
        match sequence.items {
            Items::Slots { kind, .. } => {
                vec![self.agent_attribute(kind, Attribute::Id, entity), entity]
            }
            _ => vec![entity],
        }
    }
}
