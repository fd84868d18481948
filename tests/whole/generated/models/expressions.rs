//! Random values.

use super::Writer;
use super::scope::{Entity, Kind, Place, Scope, Tie};

impl Writer {
    /// A field of some entity. An agent may have died since it was named.
    fn field(&self, scope: &Scope, read: &str, fallback: &str) -> String {
        match self.readable(scope) {
            Some(Entity { name, kind, tie }) => {
                let value = read.replace('@', &name);
                let is_safe = !kind.is_agent()
                    || tie == Tie::Own
                    || self.is_reckless && self.dice.percent(30);
                if is_safe {
                    value
                } else {
                    format!("(if {name}.alive {{ {value} }} else {{ {fallback} }})")
                }
            }
            None => fallback.to_owned(),
        }
    }

    /// `form` has a `#` for the generator.
    fn query(
        &self,
        scope: &Scope,
        form: &str,
        value: impl FnOnce(&Scope) -> String,
    ) -> Option<String> {
        let collection = self.collection(scope)?;
        let name = self.fresh_name();
        let inner = scope.with(Entity { name: name.clone(), ..collection });
        let filter = if self.dice.percent(30) {
            format!(" if {}", self.bool(&inner, 0))
        } else {
            String::new()
        };
        Some(
            form.replace(
                '#',
                &format!("{} for {name} in {}{filter}", value(&inner), collection.name),
            ),
        )
    }

    fn recent_int(&self, scope: &Scope, depth: usize) -> Option<String> {
        match self.dice.below(7) {
            5 => Some(self.field(scope, "(@.day + now).weekday + (@.day - START) % 9", "1")),
            6 => Some(
                self.dice
                    .pick(&["floor(LAND[$ % 35, 1] ?? 7)", "LAND.cell(vec2(990 + $, 2195)) ?? 0"])
                    .replace('$', &format!("({})", self.int(scope, depth))),
            ),
            0 => Some(format!("shifted(STEPS[{} % 6])", self.int(scope, depth))),
            1 => Some(self.field(scope, "@.ar[@.e] + sum(@.xs[0..min(count(@.xs), 2)])", "1")),
            2 => self.query(scope, "int(is_empty(#))", |inner| self.int(inner, 0)),
            3 => self.query(scope, "sum(sample(2, #))", |inner| self.int(inner, depth)),
            _ if self.is_on_plane => Some(
                "(A.containing(rotate(polar(3, random()), radians(10))) ?? A[0]).id".to_owned(),
            ),
            _ => Some(format!("round(angle(vec2(1, {})))", self.int(scope, depth))),
        }
    }

    pub fn int(&self, scope: &Scope, depth: usize) -> String {
        if self.is_recent
            && depth > 0
            && self.dice.percent(20)
            && let Some(value) = self.recent_int(scope, depth - 1)
        {
            return format!("({value})");
        }
        let dice = &self.dice;
        let less = depth.saturating_sub(1);
        let sees_all = self.sight(scope) == Tie::Far;
        let found = match dice.below(if depth == 0 { 7 } else { 17 }) {
            0 => dice.pick_from(scope.ints.iter().cloned()),
            1 => Some(
                dice.pick(&["random(0..5)", "level", "weights[0]", "2", "floor(now)"]).to_owned(),
            ),
            2 if sees_all && dice.percent(30)
                || scope.is_in_step() && !self.is_bounded && dice.percent(20) =>
            {
                Some("count(P)".to_owned())
            }
            3 => dice.pick_from(scope.lists.iter().map(|list| format!("sum({list})"))),
            4 => self.entity(scope, |_| true).map(|entity| format!("{}.id % 50", entity.name)),
            // Nothing changes this field but scripts, so even a cluster may read it anywhere.
            5 if !self.is_bounded && dice.percent(30) => Some("B.random().fixed".to_owned()),
            7 | 8 => Some(format!(
                "({} {} {})",
                self.int(scope, less),
                dice.pick(&["+", "-", "^"]),
                self.int(scope, less)
            )),
            9 => Some(format!("depth({} % 9)", self.int(scope, less))),
            10..=12 => {
                let form = dice.pick(&[
                    "sum(#)",
                    "count(#)",
                    "(max(#) ?? 0)",
                    "(min(#) ?? 0)",
                    "(pick(#) ?? 0)",
                ]);
                self.query(scope, form, |inner| self.int(inner, less))
            }
            13 => self.collection(scope).map(|collection| format!("count({})", collection.name)),
            14 => Some(format!(
                "(if {} {{ {} }} else {{ 3 }})",
                self.bool(scope, less),
                self.int(scope, less)
            )),
            15 if self.is_reckless => Some(
                dice.pick(&["div(100, $ % 23)", "[1, 2, 3, 4, 5, 6, 7, 8][$ % 9]"])
                    .replace('$', &self.int(scope, less)),
            ),
            _ => None,
        };
        let reads = [
            "@.n",
            "@.n",
            "@.t",
            "count(@.xs)",
            "sum(@.xs)",
            "@.ar[@.n % 3]",
            "@.s.a",
            "int(@.e)",
            "count(@.s.more)",
        ];
        found.unwrap_or_else(|| self.field(scope, dice.pick(&reads), "1"))
    }

    pub fn float(&self, scope: &Scope, depth: usize) -> String {
        let dice = &self.dice;
        let less = depth.saturating_sub(1);
        let found = match dice.below(if depth == 0 { 3 } else { 7 }) {
            0 => {
                Some(dice.pick(&["random()", "now", "normal(mean: 0, sd: 1e9)", "0.1"]).to_owned())
            }
            3 => Some(format!("({} * 0.3 + {})", self.float(scope, less), self.int(scope, less))),
            4..=6 => self.query(
                scope,
                dice.pick(&["sum(#)", "(mean(#) ?? 0.0)", "(max(#) ?? 0.0)"]),
                |inner| self.float(inner, less),
            ),
            _ => None,
        };
        found.unwrap_or_else(|| self.field(scope, dice.pick(&["@.f", "sum(@.s.more)"]), "0.5"))
    }

    pub fn bool(&self, scope: &Scope, depth: usize) -> String {
        let dice = &self.dice;
        let less = depth.saturating_sub(1);
        let found = match dice.below(if depth == 0 { 5 } else { 8 }) {
            0 => Some("chance(0.6)".to_owned()),
            1 | 2 => Some(format!("{} % {} != 1", self.int(scope, less), 2 + dice.below(3))),
            3 if self.sight(scope) == Tie::Far && scope.place != Place::Action => {
                Some(self.field(scope, "(if let o = @.pal { o.alive } else { true })", "true"))
            }
            5 => Some(format!(
                "({} {} {})",
                self.bool(scope, less),
                dice.pick(&["and", "or"]),
                self.bool(scope, less)
            )),
            6 => {
                self.query(scope, dice.pick(&["any(#)", "all(#)"]), |inner| self.bool(inner, less))
            }
            _ => None,
        };
        found.unwrap_or_else(|| {
            self.field(scope, dice.pick(&["(not @.b)", "@.e != Wild", "@.f < 2"]), "true")
        })
    }

    pub fn list(&self, scope: &Scope) -> String {
        let found = match self.dice.below(4) {
            0 => self.dice.pick_from(scope.lists.iter().cloned()),
            1 => self.query(scope, self.dice.pick(&["[#]", "sorted(#)", "shuffled(#)"]), |inner| {
                format!("{} % 100", self.int(inner, 0))
            }),
            2 => Some(format!("[{} % 100 for _ in 0..2]", self.int(scope, 0))),
            _ => None,
        };
        found.unwrap_or_else(|| self.field(scope, "@.xs", "weights"))
    }

    /// A `P?`.
    pub fn reference(&self, scope: &Scope) -> String {
        match self.entity(scope, |entity| entity.kind == Kind::P).filter(|_| self.dice.percent(70))
        {
            Some(entity) => entity.name,
            None => self.field(scope, "@.pal", "chief"),
        }
    }

    pub fn delay_to(&self, tie: Tie) -> String {
        format!(
            "{}{}",
            if self.has_lookahead && tie > Tie::Home { "0.5 + " } else { "" },
            self.delay()
        )
    }

    pub fn delay(&self) -> &'static str {
        if self.is_grainy {
            self.dice.pick(&["0", "0.5", "1", "random(0..3) / 2", "random(0..3) / 2"])
        } else {
            self.dice.pick(&[
                "exponential(mean: 0.7)",
                "random()",
                "random() / 20",
                "1e-30",
                "exponential(rate: random(0..5))",
            ])
        }
    }
}
