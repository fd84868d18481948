//! Random statements, each of a sort that its place allows.

use super::Writer;
use super::scope::{Entity, Kind, Place, Scope, Tie};

/// Each gives none if it does not fit the scope.
type Sort = fn(&Writer, &Scope) -> Option<()>;

/// With their weights.
const SORTS: [(Sort, usize); 17] = [
    (Writer::assign, 10),
    (Writer::control, 3),
    (Writer::visit, 7),
    (Writer::name_region, 3),
    (Writer::follow_reference, 3),
    (Writer::report, 3),
    (Writer::send, 6),
    (Writer::cancel, 1),
    (Writer::spawn, 3),
    (Writer::kill, 2),
    (Writer::travel, 6),
    (Writer::share, 4),
    (Writer::plan, 10),
    (Writer::poke, 2),
    (Writer::govern, 3),
    (Writer::stumble, 1),
    (Writer::turn_or_step, 1),
];

impl Writer {
    pub fn statements(&self, scope: &Scope, count: usize) {
        let sorts = SORTS.iter().flat_map(|&(sort, weight)| vec![sort; weight]).collect::<Vec<_>>();
        let mut left = count;
        while left > 0 {
            left -= usize::from(self.dice.pick(&sorts)(self, scope).is_some());
        }
    }

    fn nested(&self, head: String, scope: &Scope) -> Option<()> {
        (scope.depth < 2)
            .then(|| self.block(head, || self.statements(&scope.deeper(), 1 + self.dice.below(2))))
    }

    /// For a statement that needs an agent to live.
    fn if_alive(&self, entity: &Entity, statement: String) {
        let is_safe = !entity.kind.is_agent() || entity.tie == Tie::Own;
        self.line(if is_safe {
            statement
        } else {
            format!("if {}.alive {{ {statement} }}", entity.name)
        });
    }

    fn assign(&self, scope: &Scope) -> Option<()> {
        let entity = self.writable(scope)?;
        let int = || format!("{} % 1000", self.int(scope, 2));
        let statement = match self.dice.below(15) {
            2 if self.is_recent => format!("@.day += {}", int()),
            0..=2 => format!("@.n = (@.n + {}) % 1000", int()),
            3 => format!("@.f = @.f / 2 + {}", self.float(scope, 1)),
            4 => format!("@.b = {}", self.bool(scope, 1)),
            5 => format!("@.t = {} % 256; @.e = pick(Mood)!", int()),
            6 | 7 => format!(
                "@.xs.{}{}); if count(@.xs) > 4 {{ @.xs.remove(1) }}",
                self.dice.pick(&["push(", "insert(0, "]),
                int()
            ),
            8 => format!("@.xs = {}", self.list(scope)),
            9 => format!("for i in 0..{} % 4 {{ @.ar[i] += i + 1 }}", self.int(scope, 0)),
            10 => format!("@.ar[{} % 3] = {}", self.int(scope, 0), int()),
            11 => self
                .dice
                .pick(&[
                    "@.s.more.push(now)",
                    "@.s = Pair(a: 2, more: [@.f])",
                    "@.s.a += @.xs.pop() ?? 1",
                ])
                .to_owned(),
            12 | 13 => format!("@.pal = {}", self.reference(scope)),
            _ => format!("@.spot = {}", self.region(scope, Some(Kind::A), Tie::Far)?.name),
        };
        self.if_alive(&entity, statement.replace('@', &entity.name));
        Some(())
    }

    fn control(&self, scope: &Scope) -> Option<()> {
        let name = self.fresh_name();
        let mut inner = scope.clone();
        match self.dice.below(5) {
            0 if scope.is_in_loop => self
                .line(format!("if chance(0.2) {{ {} }}", self.dice.pick(&["break", "continue"]))),
            1 => {
                inner.ints.push(name.clone());
                inner.is_in_loop = true;
                // A step for each agent would make the population explode.
                let share = if scope.place == Place::Script {
                    "8 / (16 + count(P) + count(Q))"
                } else {
                    "0.5"
                };
                self.nested(
                    format!(
                        "for {name} in {} if {name} % 3 < 2 and chance({share})",
                        self.dice.pick(&["0..3".to_owned(), self.list(scope)])
                    ),
                    &inner,
                )?;
            }
            2 if scope.depth < 2 => {
                self.line(format!("let {name}: list<int> = {}", self.list(scope)));
                inner.lists.push(name);
                self.statements(&inner.deeper(), 2);
            }
            3 if self.is_recent => {
                let own = scope.own_kind().map_or("", |_| "self, ");
                let last =
                    self.dice.pick(&["now".to_owned(), self.int(scope, 0), self.list(scope)]);
                self.nested(format!("keyed({own}{last})"), scope)?
            }
            _ => self.nested(format!("if {}", self.bool(scope, 1)), scope)?,
        }
        Some(())
    }

    fn visit(&self, scope: &Scope) -> Option<()> {
        let collection = self.collection(scope)?;
        let name = self.fresh_name();
        let mut inner = scope.with(Entity { name: name.clone(), ..collection });
        let head = match self.dice.below(4) {
            0 => format!(
                "if let {name} = argmax({} for {name} in {})",
                self.int(&inner, 0),
                collection.name
            ),
            1 if self.is_recent => {
                inner.is_in_loop = true;
                format!("for {name} in sample(2, {})", collection.name)
            }
            1 | 2 => format!("if let {name} = pick({})", collection.name),
            _ => {
                inner.is_in_loop = true;
                // Without the bound, births in the loop would lengthen the next one.
                format!("for {name} in {} if {name}.id < 60 and chance(0.5)", collection.name)
            }
        };
        self.nested(head, &inner)
    }

    fn name_region(&self, scope: &Scope) -> Option<()> {
        let region = self.region(scope, None, self.sight(scope)).filter(|_| scope.depth < 2)?;
        let name = self.fresh_name();
        if self.sight(scope) == Tie::Far && scope.place != Place::Action && self.dice.percent(10) {
            let inner = scope.with(Entity { name: name.clone(), kind: Kind::A, tie: Tie::Far });
            return self.nested(format!("if let {name} = A.random_empty()"), &inner);
        }
        self.line(format!("let {name} = {}", region.name));
        self.statements(&scope.deeper().with(Entity { name, ..region }), 2);
        Some(())
    }

    fn follow_reference(&self, scope: &Scope) -> Option<()> {
        let owner = self.entity(scope, |entity| entity.tie == Tie::Own);
        let name = self.fresh_name();
        let (source, kind) = owner.map_or(("chief", Kind::P), |_| {
            self.dice.pick(&[("pal", Kind::P), ("pal", Kind::P), ("spot", Kind::A)])
        });
        self.nested(
            format!("if let {name} = {source}"),
            &scope.with(Entity { name, kind, tie: Tie::Far }),
        )
    }

    fn report(&self, scope: &Scope) -> Option<()> {
        let is_quiet = self.has_lookahead && matches!(scope.place, Place::Handler | Place::Helper);
        self.line(match self.dice.below(if is_quiet { 5 } else { 12 }) {
            0 if self.is_recent => format!("by_mood[{} % 3] += 1", self.int(scope, 1)),
            3 if self.is_recent => format!("warmth[random(0..2)] -= {}", self.float(scope, 1)),
            0..=2 => format!("hits += {}", self.int(scope, 1)),
            3 | 4 => format!("heat += {}", self.float(scope, 1)),
            5 | 6 => format!("print({}, {})", self.list(scope), self.reference(scope)),
            7 if self.dice.percent(30) => "if now > 2 and chance(0.1) { stop }".to_owned(),
            _ => format!("log notes(value: {})", self.int(scope, 1)),
        });
        Some(())
    }

    fn send(&self, scope: &Scope) -> Option<()> {
        let known = self.entity(scope, |_| true).filter(|_| self.dice.percent(60));
        let target = known
            .or_else(|| self.region(scope, None, Tie::Far))
            .filter(|_| self.has_events && scope.place != Place::Helper)?;
        let post = || {
            format!(
                "post({} % 100, {}, {})",
                self.int(scope, 0),
                self.list(scope),
                self.reference(scope)
            )
        };
        let call = if self.dice.percent(50) {
            post()
        } else {
            format!("tick({} % 100)", self.int(scope, 0))
        };
        self.line(format!("send {}.{call} after {}", target.name, self.delay_to(target.tie)));
        Some(())
    }

    fn cancel(&self, scope: &Scope) -> Option<()> {
        let may_cancel = self.has_events
            && scope.own_kind().is_some()
            && !matches!(scope.place, Place::Action | Place::Helper);
        may_cancel.then(|| {
            self.line(format!(
                "if chance(0.4) {{ cancel tick; send self.tick(0) after {} }}",
                self.delay()
            ))
        })
    }

    /// Where an agent of this kind may go or be born at once.
    fn destination(&self, scope: &Scope, agents: Kind) -> Option<Entity> {
        let furthest = match scope.place {
            Place::Helper => return None,
            Place::Action => {
                return self.entity(scope, |entity| {
                    entity.tie == Tie::Target && entity.kind == self.host_of(agents)
                });
            }
            Place::Call | Place::Reaction if self.steps_migrate && self.is_local => Tie::Home,
            Place::Call | Place::Reaction if !self.is_bounded => Tie::Far,
            _ => self.sight(scope),
        };
        self.region(scope, Some(self.host_of(agents)), furthest)
    }

    fn spawn(&self, scope: &Scope) -> Option<()> {
        let kind = self.dice.pick(&[Kind::P, Kind::Q]);
        let name = self.fresh_name();
        let region = self.destination(scope, kind)?;
        let fuel = if scope.own_kind().is_some() { "self.fuel" } else { "5" };
        self.block(format!("if {fuel} > 1 and chance(0.3)"), || {
            self.line(format!(
                "let {name} = spawn {kind:?}(fuel: div({fuel}, 2), pal: {}) in {}",
                self.reference(scope),
                region.name
            ));
            self.statements(
                &scope.deeper().deeper().with(Entity {
                    name,
                    kind,
                    tie: region.tie.max(Tie::Home),
                }),
                self.dice.below(2),
            );
        });
        Some(())
    }

    fn kill(&self, scope: &Scope) -> Option<()> {
        let victim = self
            .writable(scope)
            .filter(|victim| victim.kind.is_agent() && scope.place != Place::Helper)?;
        self.line(format!("if chance(0.2) {{ kill {} }}", victim.name));
        Some(())
    }

    fn travel(&self, scope: &Scope) -> Option<()> {
        let kind = scope.own_kind().filter(|kind| {
            kind.is_agent() && scope.depth + usize::from(scope.is_in_loop) * 2 < 3
        })?;
        let migrates = if scope.is_in_step() { self.steps_migrate } else { self.dice.percent(60) };
        if scope.place == Place::Helper
            || scope.is_in_step() && (kind != self.mover || scope.place == Place::Action)
        {
            return None;
        }
        let region = if migrates {
            self.region(scope, Some(self.host_of(kind)), Tie::Far)
        } else {
            self.destination(scope, kind)
        }?;
        let is_on_plane = self.is_on_plane
            && region.kind == Kind::A
            && (migrates || self.sight(scope) == Tie::Far);
        let place = if is_on_plane { "vec2(4 * random(), 5 * random())" } else { &region.name };
        // A second migration would be a run error.
        let rest = if migrates {
            format!(" after {}; return", self.delay_to(Tie::Far))
        } else {
            String::new()
        };
        self.line(format!("if chance(0.5) {{ move to {place}{rest} }}"));
        Some(())
    }

    fn share(&self, scope: &Scope) -> Option<()> {
        let guest = self.writable(scope).filter(|guest| {
            guest.kind.is_agent() && self.has_shares && scope.place != Place::Helper
        })?;
        let name = &guest.name;
        let region = self.region(scope, None, Tie::Far)?.name;
        let statement = match self.dice.below(6) {
            0 => format!("unshare {name}"),
            1 => format!("unshare {name} from {region}"),
            2 | 3 => format!("share {name} with {region} after {}", self.delay()),
            _ => format!("share {name} with {region}"),
        };
        self.if_alive(&guest, statement);
        Some(())
    }

    fn plan(&self, scope: &Scope) -> Option<()> {
        let furthest = if self.is_bounded || self.dice.percent(70) { Tie::Near } else { Tie::Far };
        let target = self.region(scope, None, furthest).filter(|_| scope.place == Place::Call)?;
        let name = self.fresh_name();
        let is_out_of_sight = self.is_local
            && (target.tie == Tie::Far
                || scope.entities.iter().any(|entity| entity.tie == Tie::Far));
        // The planner's own entities are others to its action. On a cluster, a far plan can see
        // none of them.
        let part = |place, tie| {
            let mut part = Scope { place, depth: 1, is_in_loop: false, ..scope.clone() };
            for entity in part
                .entities
                .iter_mut()
                .filter(|entity| entity.name != "self" || place == Place::Action)
            {
                entity.tie = if is_out_of_sight { Tie::Far } else { entity.tie.max(Tie::Near) };
            }
            part.with(Entity { name: name.clone(), kind: target.kind, tie })
        };
        let action = part(Place::Action, Tie::Target);
        let reaction = part(
            Place::Reaction,
            if is_out_of_sight { Tie::Far } else { target.tie.max(Tie::Near) },
        );
        let priority = if self.dice.percent(30) {
            format!(" priority {}", self.int(scope, 0))
        } else {
            String::new()
        };
        self.line(format!("let {name} = {}", target.name));
        self.line(format!("plan at {name}{priority} when {} {{", self.bool(&action, 1)));
        self.statements(&action, 1 + self.dice.below(2));
        let may_move = scope.own_kind() == Some(self.mover)
            && self.host_of(self.mover) == target.kind
            && !self.steps_migrate;
        if may_move && !scope.is_in_loop && self.dice.percent(70) {
            self.line(format!("move to {name}"));
        }
        let mut consequence = reaction.clone();
        let found = self.fresh_name();
        self.line(format!("let {found}: list<int> = {}", self.list(&action)));
        consequence.lists.push(found);
        for (head, part) in [("} then {", consequence), ("} else {", reaction)] {
            if self.dice.percent(60) {
                self.line(head);
                self.statements(&part, 1);
            }
        }
        self.line("}");
        Some(())
    }

    fn poke(&self, scope: &Scope) -> Option<()> {
        let entity = self.writable(scope).filter(|_| scope.place != Place::Helper)?;
        self.if_alive(
            &entity,
            format!("hits += {}.poke({} % 100)", entity.name, self.int(scope, 0)),
        );
        Some(())
    }

    fn govern(&self, scope: &Scope) -> Option<()> {
        let is_script = scope.place == Place::Script;
        self.line(match self.dice.below(if is_script { 6 } else { 3 }) {
            _ if !is_script && (scope.place != Place::Turn || self.is_bounded) => return None,
            0 => format!("level = {} % 7", self.int(scope, 1)),
            1 => format!("weights[{}] = {} % 7", self.dice.below(2), self.int(scope, 1)),
            2 => format!("chief = {}", self.reference(scope)),
            3 => "level = hits % 5; hits = 1".to_owned(),
            _ => "B.random().fixed += 1".to_owned(),
        });
        Some(())
    }

    fn stumble(&self, scope: &Scope) -> Option<()> {
        let entity = self.readable(scope).filter(|_| self.is_reckless)?;
        self.if_alive(&entity, format!("assert {}.n % 11 != 10, \"at {{now}}\"", entity.name));
        Some(())
    }

    pub fn turn_or_step(&self, scope: &Scope) -> Option<()> {
        let kinds = [Kind::P, Kind::P, Kind::A, Kind::Q, Kind::B];
        let argument = self.int(scope, 0);
        let first = self.dice.pick(&kinds);
        let second = self.dice.pick(&kinds);
        if scope.place != Place::Script
            || !self.has_turns && !self.has_steps
            || scope.is_in_loop && self.dice.percent(70)
        {
            return None;
        }
        self.line(match self.dice.below(3) {
            _ if !self.has_turns || self.has_steps && self.dice.percent(50) => {
                let more =
                    if first == second { String::new() } else { format!(", {second:?}.act(2)") };
                format!("step {first:?}.act({argument} % 100){more}")
            }
            1 if self.is_recent && first != second => {
                format!("ask {first:?}.turn({argument} % 100), {second:?}.turn(2)")
            }
            0 => format!("ask (one for one in {first:?} if one.n % 2 == 0).turn(1)"),
            _ => format!("ask {first:?}.turn({argument} % 100)"),
        });
        Some(())
    }
}
