//! Lowers what regions and agents do: their properties, events, births, moves and deaths.

use abmc_runtime::abi::{Kind, Observation, Variable};
use abmc_runtime::execution::Service;
use abmc_runtime::space::Topology;

use super::memory::Transfer;
use super::{Lowerer, Value, index_of};
use crate::faults::Problem;
use crate::hir::{Builtin, Expr, FieldId, HandlerId, Type, Use};
use crate::ir::{Base, Data, Operand, Operation, Place, Width};
use crate::layout::Attribute;
use crate::primitive::Comparison::{Equal, GreaterOrEqual};
use crate::primitive::Primitive;

impl Lowerer<'_> {
    pub(super) fn agent_attribute(
        &mut self,
        kind: usize,
        attribute: Attribute,
        slot: Operand,
    ) -> Operand {
        let width = if attribute == Attribute::Id { Width::Int } else { Width::Word };
        self.load(Base::Attribute(Kind::Agent(kind), attribute, slot), width)
    }

    pub(super) fn near(&mut self, value: Operand, origin: Operand, hops: Option<u32>) -> Operand {
        self.compute(false, Operation::Near { value, origin, hops })
    }

    pub(super) fn is_alive(&mut self, kind: usize, agent: &[Operand]) -> Operand {
        let id = self.agent_attribute(kind, Attribute::Id, agent[1]);
        self.compare(id, Equal, agent[0])
    }

    pub(super) fn require_living(&mut self, kind: Kind, entity: &[Operand]) {
        if let Kind::Agent(kind) = kind
            && !self.living.contains(&entity[0])
        {
            let lives = self.is_alive(kind, entity);
            self.require(lives, Problem::DeadAgent(kind), &entity[..1]);
        }
    }

    pub(super) fn property(&mut self, builtin: Builtin, ty: &Type, entity: &[Operand]) -> Operand {
        let Type::Entity(kind) = *ty else { unreachable!("only entities have properties") };
        match (builtin, kind) {
            (Builtin::Id, _) => entity[0],
            (Builtin::Alive, Kind::Agent(index)) => {
                self.observe_entity(Observation::Read(Variable::Life(index)), entity);
                self.is_alive(index, entity)
            }
            (_, Kind::Agent(index)) => {
                self.require_living(kind, entity);
                self.observe_entity(Observation::Read(Variable::Host(index)), entity);
                let host = match self.known_host {
                    Some((slot, host)) if slot == entity[1] => host,
                    _ => self.agent_attribute(index, Attribute::Host, entity[1]),
                };
                self.near(host, entity[1], Some(0))
            }
            (_, Kind::Region(index)) => match self.model.topology(index) {
                Topology::Lattice(lattice) => {
                    let (x, y) = self.coordinates(entity[0], *lattice);
                    if builtin == Builtin::X { x } else { y }
                }
                Topology::Graph(graph) => {
                    let labels = self.table(("labels", index, 0), |lowerer| {
                        Data::Words(
                            graph
                                .labels
                                .iter()
                                .map(|label| lowerer.strings.intern(label.clone()) as u32)
                                .collect(),
                        )
                    });
                    self.load_word(&labels, entity[0])
                }
                _ => unreachable!("other regions have only an id"),
            },
        }
    }

    pub(super) fn find_region(
        &mut self,
        builtin: Builtin,
        ty: &Type,
        key_type: &Type,
        keys: &[Operand],
    ) -> Operand {
        let Type::Entity(Kind::Region(kind)) = *ty else {
            unreachable!("only regions are looked up")
        };
        match (keys, self.model.topology(kind)) {
            (&[label], _) if builtin == Builtin::Named => self.service_giving(
                false,
                Service::Named,
                &[kind.into(), i64::from(*key_type == Type::String).into(), label],
            ),
            (&[x, y], Topology::Lattice(lattice)) => {
                let width = i64::from(lattice.width);
                let height = i64::from(lattice.height);
                let tests = [
                    self.binary(Primitive::Below, x, width),
                    self.binary(Primitive::Below, y, height),
                ];
                let exists = self.apply(Primitive::And, &tests);
                self.require(exists, Problem::NoSuchCell(kind), keys);
                let row = self.multiply(y, width);
                self.add(row, x)
            }
            (_, topology) => {
                let exists = self.binary(Primitive::Below, keys[0], i64::from(topology.count()));
                self.require(exists, Problem::NoSuchRegion(kind), keys);
                keys[0]
            }
        }
    }

    pub(super) fn delay(&mut self, delay: &Expr) -> Operand {
        let value = self.scalar(delay);
        self.at(delay.span, |lowerer| {
            let is_valid = lowerer.compare(value, GreaterOrEqual, Operand::float(0.0));
            lowerer.require(is_valid, Problem::BadDelay, &[value]);
        });
        value
    }

    fn epoch(&self, handler: HandlerId, entity: &[Operand]) -> Place {
        Base::Attribute(
            self.model.handlers[handler].kind,
            Attribute::Epoch(handler),
            index_of(entity),
        )
        .into()
    }

    pub(super) fn send(
        &mut self,
        handler: HandlerId,
        target: &Expr,
        arguments: &[(usize, Expr)],
        delay: &Expr,
        is_to_self: bool,
    ) {
        let target = self.expr(target);
        let shape = self.model.shape_of_variables(self.model.parameters_of(handler));
        let arguments =
            self.pack(&shape, arguments.iter().map(|(index, argument)| (*index, argument)));
        let delay = self.delay(delay);
        let epoch = match self.model.canceller_of(handler).filter(|_| is_to_self) {
            Some(canceller) => self.load(self.epoch(canceller, &target), Width::Word),
            None => Operand::Int(-1),
        };
        self.service(
            Service::Send,
            &[handler.into(), index_of(&target), target[0], arguments, epoch, delay],
        );
        self.observe(Observation::Send);
    }

    /// Timers carry the epoch in which they were sent, so a new epoch drops them all.
    pub(super) fn cancel(&mut self, handler: HandlerId) {
        let epoch = self.epoch(handler, &self.this().expect("only entities cancel").1);
        let old = self.load(epoch.clone(), Width::Word);
        let next = self.add(old, 1_i64);
        let new = self.binary(Primitive::And, next, i64::from(i32::MAX));
        self.store(epoch, Width::Word, new);
    }

    pub(super) fn move_to(&mut self, destination: &Expr, delay: Option<&Expr>) {
        let Some((Kind::Agent(kind), this)) = self.this() else { unreachable!("only agents move") };
        let (region, position) = self.destination(kind, destination);
        let mut operands = vec![kind.into(), this[1], region];
        operands.extend(delay.map(|delay| self.delay(delay)));
        let service = match (delay, &position) {
            (Some(_), _) => Service::Migrate,
            (None, Some(_)) => Service::Place,
            (None, None) => Service::Move,
        };
        if service != Service::Move {
            operands.extend(position.unwrap_or(vec![Operand::float(0.0); 2]));
        }
        self.observe_move(kind, &this, delay.is_some());
        self.service(service, &operands);
    }

    pub(super) fn random_empty(&mut self, ty: &Type) -> Value {
        let &Type::Entity(Kind::Region(kind)) = ty.without_optional() else {
            unreachable!("only regions are empty")
        };
        let found = self.service_giving(false, Service::RandomEmpty, &[kind.into()]);
        vec![self.compare(found, GreaterOrEqual, 0_i64), self.binary(Primitive::Max, found, 0_i64)]
    }

    /// Killing the dead does nothing.
    pub(super) fn kill(&mut self, victim: &Expr) {
        let (Type::Entity(Kind::Agent(kind)), victim) = (victim.ty.clone(), self.expr(victim))
        else {
            unreachable!("only agents die")
        };
        let end_life = |lowerer: &mut Self| {
            lowerer.observe_entity(Observation::Intent(Variable::Life(kind), false), &victim);
            lowerer.service(Service::Kill, &[kind.into(), victim[1]]);
        };
        if self.this().is_some_and(|(_, this)| this == victim) {
            end_life(self);
            return self.leave_dead();
        }
        let lives = self.is_alive(kind, &victim);
        self.if_then(lives, end_life);
        self.leave_if_dead(|own| own == kind);
    }

    pub(super) fn spawn(&mut self, kind: usize, given: &[(FieldId, Expr)], region: &Expr) -> Value {
        let model = self.model;
        let values: Vec<_> = given.iter().map(|(_, value)| self.operand(value)).collect();
        let (region, position) = self.destination(kind, region);
        let slot = self.service_giving(false, Service::Spawn, &[kind.into(), region]);
        let slot = self.near(slot, region, Some(0));
        let newborn = vec![self.agent_attribute(kind, Attribute::Id, slot), slot];
        if let Some((position, place)) = position.zip(self.position_place(kind, slot)) {
            self.write(&place, &Type::Vec2, &position, Transfer::Share);
        }
        for ((field, expr), value) in given.iter().zip(values) {
            let place = Base::Attribute(Kind::Agent(kind), Attribute::Field(*field), slot).into();
            self.write(&place, &expr.ty, &value, Transfer::Initialise);
        }
        self.observe_entity(Observation::Birth(kind), &newborn);
        let declared = model.kind(Kind::Agent(kind));
        let left =
            declared.fields.iter().filter(|field| given.iter().all(|(given, _)| given != *field));
        let set_up: Vec<_> = left
            .filter_map(|&field| model.fields[field].initialiser)
            .chain(declared.init)
            .collect();
        let kills =
            |function: &usize, kind| model.functions[*function].changes.contains(&Use::Kill(kind));
        for (position, function) in set_up.iter().enumerate() {
            let may_be_dead = set_up[..position].iter().any(|earlier| kills(earlier, kind));
            let lives = if may_be_dead { self.is_alive(kind, &newborn) } else { Operand::Int(1) };
            self.if_then(lives, |lowerer| _ = lowerer.invoke(*function, vec![newborn.clone()]));
        }
        self.leave_if_dead(|own| set_up.iter().any(|function| kills(function, own)));
        newborn
    }
}
