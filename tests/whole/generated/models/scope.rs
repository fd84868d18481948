//! What the code at some point can name, and what it may do to that.

use super::Writer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    A,
    B,
    P,
    Q,
}

impl Kind {
    pub fn is_agent(self) -> bool {
        matches!(self, Self::P | Self::Q)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Place {
    Handler,
    Turn,
    Script,
    Record,
    Call,
    Action,
    Reaction,
    /// A method that any of the others may call, and so touches only `self`.
    Helper,
}

/// How an entity was come by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tie {
    Own,
    /// The region of `self`, or one of its agents.
    Home,
    /// The target of the action, or one of its agents.
    Target,
    Near,
    Far,
}

#[derive(Clone)]
pub struct Entity {
    pub name: String,
    pub kind: Kind,
    pub tie: Tie,
}

#[derive(Clone)]
pub struct Scope {
    pub place: Place,
    pub entities: Vec<Entity>,
    pub ints: Vec<String>,
    pub lists: Vec<String>,
    /// How many blocks deep it is.
    pub depth: usize,
    pub is_in_loop: bool,
}

impl Scope {
    pub fn without_self(place: Place) -> Self {
        Self {
            place,
            entities: Vec::new(),
            ints: Vec::new(),
            lists: Vec::new(),
            depth: 0,
            is_in_loop: false,
        }
    }

    pub fn new(place: Place, kind: Kind) -> Self {
        Self::without_self(place).with(Entity { name: "self".to_owned(), kind, tie: Tie::Own })
    }

    pub fn with(&self, entity: Entity) -> Self {
        let mut inner = self.clone();
        inner.entities.push(entity);
        inner
    }

    pub fn deeper(&self) -> Self {
        Self { depth: self.depth + 1, ..self.clone() }
    }

    pub fn own_kind(&self) -> Option<Kind> {
        self.entities.first().filter(|entity| entity.name == "self").map(|entity| entity.kind)
    }

    pub fn is_in_step(&self) -> bool {
        matches!(self.place, Place::Call | Place::Action | Place::Reaction)
    }
}

impl Writer {
    pub fn host_of(&self, kind: Kind) -> Kind {
        match kind {
            Kind::P => Kind::A,
            Kind::Q => self.host_of_q,
            regions => regions,
        }
    }

    /// The furthest entities that the code may look into.
    pub fn sight(&self, scope: &Scope) -> Tie {
        match scope.place {
            Place::Helper => Tie::Own,
            Place::Script | Place::Record => Tie::Far,
            Place::Handler if self.is_local || self.has_lookahead => Tie::Home,
            Place::Handler => Tie::Far,
            _ if self.is_local || self.is_bounded => Tie::Near,
            _ => Tie::Far,
        }
    }

    /// The later an entity was named, the likelier it is.
    pub fn entity(&self, scope: &Scope, is_wanted: impl Fn(&Entity) -> bool) -> Option<Entity> {
        let wanted = scope.entities.iter().filter(|entity| is_wanted(entity));
        self.dice.pick_from(wanted.clone().chain(wanted.last())).cloned()
    }

    pub fn readable(&self, scope: &Scope) -> Option<Entity> {
        self.entity(scope, |entity| entity.tie <= self.sight(scope))
    }

    pub fn writable(&self, scope: &Scope) -> Option<Entity> {
        self.entity(scope, |entity| match scope.place {
            Place::Action => entity.tie == Tie::Target && entity.kind != self.mover,
            Place::Call | Place::Reaction => entity.tie == Tie::Own,
            _ => entity.tie <= self.sight(scope),
        })
    }

    /// An expression for a region, which is at most as far as `furthest`.
    pub fn region(&self, scope: &Scope, kind: Option<Kind>, furthest: Tie) -> Option<Entity> {
        let is_known = |entity: &Entity| entity.tie <= self.sight(scope) || !entity.kind.is_agent();
        let known = self.entity(scope, |entity| {
            entity.tie <= furthest
                && is_known(entity)
                && kind.is_none_or(|kind| kind == self.host_of(entity.kind))
        });
        let Some(Entity { name, kind, tie }) =
            known.filter(|_| furthest < Tie::Far || self.dice.percent(70))
        else {
            let kind = kind.unwrap_or(self.dice.pick(&[Kind::A, Kind::A, Kind::B]));
            let name = format!("{kind:?}{}", self.dice.pick(&[".random()", ".random()", "[0]"]));
            return (furthest == Tie::Far).then_some(Entity { name, kind, tie: Tie::Far });
        };
        let (name, kind, tie) = if kind.is_agent() {
            (format!("{name}.here"), self.host_of(kind), tie.max(Tie::Home))
        } else {
            (name, kind, tie)
        };
        let next = if kind == Kind::A { Tie::Near } else { Tie::Far };
        if next <= furthest && self.dice.percent(50) {
            return Some(Entity {
                name: format!("(pick({name}.neighbors) ?? {name})"),
                kind,
                tie: tie.max(next),
            });
        }
        Some(Entity { name, kind, tie })
    }

    /// A collection whose members the code may look into.
    pub fn collection(&self, scope: &Scope) -> Option<Entity> {
        let sight = self.sight(scope);
        let agents = self.dice.pick(&[Kind::P, Kind::P, Kind::Q]);
        let whole = |kind: Kind| Entity { name: format!("{kind:?}"), kind, tie: Tie::Far };
        let whole_share = if scope.entities.is_empty() { 60 } else { 6 };
        if sight == Tie::Far && self.dice.percent(whole_share) {
            return Some(whole(self.dice.pick(&[Kind::A, Kind::B, agents, agents])));
        }
        let Entity { name, kind, tie } =
            self.region(scope, Some(self.host_of(agents)), sight).filter(|_| sight > Tie::Own)?;
        let around = format!("{name}.{}", self.dice.pick(&["neighbors", "neighbors", "within(2)"]));
        let next = tie.max(if kind == Kind::A { Tie::Near } else { Tie::Far });
        let is_on_plane = self.is_on_plane && kind == Kind::A && scope.own_kind() == Some(Kind::P);
        Some(match self.dice.below(8) {
            0 | 1 if next <= sight => Entity { name: around, kind, tie: next },
            2 if next <= sight => {
                Entity { name: format!("{agents:?}.at({around})"), kind: agents, tie: next }
            }
            3 | 4 if self.has_shares && sight == Tie::Far => {
                Entity { name: format!("{agents:?}.guests({name})"), kind: agents, tie: Tie::Far }
            }
            5 if is_on_plane && sight >= Tie::Near => {
                let cone = if self.is_recent { ", facing: now, spread: 4" } else { "" };
                Entity { name: format!("{agents:?}.near(1.2{cone})"), kind: agents, tie: Tie::Near }
            }
            _ => Entity {
                name: format!("{agents:?}.at({name})"),
                kind: agents,
                tie: tie.max(Tie::Home),
            },
        })
    }
}
