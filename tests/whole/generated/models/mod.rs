//! Writes well-typed random models that use every construct. Every fourth comes from `quiet`,
//! and every eighth from `roaming`, and as many from `linked`.
//!
//! There are two kinds of region, `A` and `B`, and two of agent, `P` and `Q`, all with the same
//! fields. Each event uses up fuel, and a child gets half of its parent's, so every run ends.

mod expressions;
mod helpers;
mod linked;
mod quiet;
mod roaming;
mod scope;
mod statements;

use std::cell::{Cell, RefCell};

use self::scope::{Kind, Place, Scope};
use super::dice::Dice;
use crate::support::ballast;

/// What one model is like.
struct Writer {
    dice: Dice,
    has_events: bool,
    has_turns: bool,
    has_steps: bool,
    has_shares: bool,
    /// It does only what a cluster allows.
    is_local: bool,
    /// Its events affect other regions only after half a unit of time, and write no output.
    has_lookahead: bool,
    /// Its turns have footprints, and its steps a radius.
    is_bounded: bool,
    /// It may do what ends in a run error.
    is_reckless: bool,
    is_on_plane: bool,
    /// It may use forms that the first release lacks, and so cannot be compared with that.
    is_recent: bool,
    /// Whether delays are multiples of a half, which gives ties.
    is_grainy: bool,
    host_of_q: Kind,
    /// Steps may move this kind. Their actions may change the other.
    mover: Kind,
    /// Its steps begin migrations, and so move nothing at once.
    steps_migrate: bool,
    names: Cell<usize>,
    text: RefCell<String>,
}

const FIELDS: &str = "fuel: int = 5, fixed: int = 2, n: int = random(0..9), f: float, b: bool, t: \
                      byte, e: Mood, xs: list<int>, ar: [int; 3], s: Pair, pal: P?, spot: A?";

/// Unused kinds, so that those which matter do not always have the index 0.
const FIRST_KINDS: &[&str] = &["", "region Z: line(3)\nagent Y in Z"];

const PRELUDE: &str = "enum Mood { Calm, Busy, Wild }
struct Pair { a: int = 1, more: list<float> }
global level = 1
global weights: list<int> = [1, 2]
global chief: P?
counter hits = 0
counter heat = 0.0
fn depth(k: int) -> int { if k <= 0 { 0 } else { 1 + depth(k - 2) } }";

const RECENT_PRELUDE: &str = "param bias = 1 from 0 to 2
const STEPS = [depth(k) for k in 0..6]
counter by_mood: [int; Mood]
counter warmth = [0.0; 2]
const START = date(2020, 2, 27)
const LAND = raster(\"strips.tif\")
table towns = shapes(\"towns.geojson\") { name: string }
fn shifted(k: int, by: int = bias) -> int { k + by }";

pub fn generate(seed: u64) -> String {
    if seed % 4 == 3 {
        return quiet::generate(seed);
    }
    if seed % 8 == 5 {
        return roaming::generate(seed);
    }
    if seed % 8 == 6 {
        return linked::generate(seed);
    }
    let dice = Dice::new(seed);
    let is_local = dice.percent(40);
    let modes = dice.pick(&[1, 1, 1, 2, 4, 4, 3, 5, 6, 7]);
    let has_lookahead = modes & 1 != 0 && dice.percent(30);
    let writer = Writer {
        has_events: modes & 1 != 0,
        has_turns: modes & 2 != 0,
        has_steps: modes & 4 != 0,
        has_shares: !is_local && !has_lookahead && dice.percent(35),
        is_local,
        has_lookahead,
        is_bounded: dice.percent(40),
        is_reckless: dice.percent(25),
        is_on_plane: dice.percent(12),
        is_grainy: dice.percent(50),
        is_recent: seed % 3 == 1,
        host_of_q: dice.pick(&[Kind::A, Kind::A, Kind::B]),
        mover: dice.pick(&[Kind::P, Kind::Q]),
        steps_migrate: dice.percent(20),
        names: Cell::new(0),
        text: RefCell::default(),
        dice,
    };
    writer.line(format!("// From seed {seed}"));
    let recent = RECENT_PRELUDE.lines().filter(|_| writer.is_recent);
    PRELUDE.lines().chain(recent).for_each(|line| writer.line(line));
    writer.dice.pick(FIRST_KINDS).lines().for_each(|line| writer.line(line));
    [Kind::A, Kind::B, Kind::P, Kind::Q].into_iter().for_each(|kind| writer.kind(kind));
    writer.scripts();
    writer.records();
    writer.text.into_inner()
}

impl Writer {
    fn line(&self, line: impl AsRef<str>) {
        let mut text = self.text.borrow_mut();
        let line = line.as_ref();
        let depth = text.matches('{').count()
            - text.matches('}').count()
            - usize::from(line.starts_with('}'));
        *text += &format!("{}{line}\n", "    ".repeat(depth));
    }

    fn block(&self, head: impl AsRef<str>, body: impl FnOnce()) {
        self.line(format!("{} {{", head.as_ref()));
        body();
        self.line("}");
    }

    fn fresh_name(&self) -> String {
        format!("v{}", self.names.replace(self.names.get() + 1))
    }

    fn topology(&self, kind: Kind) -> String {
        let size = 3 + self.dice.below(10);
        let side = 1 + self.dice.below(4);
        let wrap = self.dice.percent(50);
        match if kind == Kind::A { self.dice.below(9) } else { 9 + self.dice.below(2) } {
            _ if kind == Kind::A && self.is_on_plane => {
                format!("plane(4, 5, cell: 1, wrap: {wrap})")
            }
            5 | 10 if self.is_recent => "areas(towns)".to_owned(),
            0 | 1 => format!(
                "grid({side}, {}, wrap: {wrap}, diagonals: {})",
                2 + size / 2,
                self.dice.percent(50)
            ),
            2 => format!("hex({side}, 4, wrap: {wrap})"),
            3 | 4 => format!("ring({}, degree: {})", 2 * size, self.dice.pick(&[2, 4])),
            5 => format!("line({size})"),
            6 => format!("star({size})"),
            7 => format!("erdos_renyi({size}, 0.3)"),
            8 => format!("barabasi_albert({size}, 2)"),
            9 => format!("complete({side})"),
            _ => format!("line({side})"),
        }
    }

    fn kind(&self, kind: Kind) {
        let head = match kind {
            Kind::A | Kind::B => format!("region {kind:?}: {}", self.topology(kind)),
            Kind::P | Kind::Q => format!("agent {kind:?} in {:?}", self.host_of(kind)),
        };
        // The lesser kinds get less code, which keeps the models quick to compile.
        let size = if matches!(kind, Kind::A | Kind::P) { 3 } else { 1 };
        self.block(head, || {
            self.line(FIELDS);
            if self.is_recent {
                self.line("day: date = START + random(0..9)");
            }
            self.block("init", || self.init(kind));
            self.method("fn poke(k: int) -> int", Scope::new(Place::Helper, kind), 1, "return n");
            if self.has_events {
                for handler in ["on tick(k: int)", "on post(k: int, items: list<int>, from: P?)"] {
                    self.method(handler, Scope::new(Place::Handler, kind), size, "");
                }
                if kind.is_agent() && self.dice.percent(50) {
                    self.method("on arrive()", Scope::new(Place::Handler, kind), 1, "");
                }
            }
            if self.has_turns {
                self.method("fn turn(k: int)", Scope::new(Place::Turn, kind), size, "");
            }
            if self.has_steps {
                self.method("fn act(k: int)", Scope::new(Place::Call, kind), size, "");
            }
        });
    }

    fn init(&self, kind: Kind) {
        for agents in [Kind::P, Kind::Q].into_iter().filter(|&agents| self.host_of(agents) == kind)
        {
            self.line(format!(
                "for _ in 0..random(0..{}) {{ spawn {agents:?} in self }}",
                2 + self.dice.below(2)
            ));
        }
        if self.has_events {
            self.line(format!("send self.tick(1) after {}", self.delay()));
            if self.is_recent && self.dice.percent(50) {
                let start = self.dice.pick(&["", "after random() "]);
                self.line(format!(
                    "send self.tick(2) {start}every {}",
                    self.dice.pick(&["0.5", "0.1 + random()"])
                ));
            }
        }
        if kind == Kind::A && self.dice.percent(20) {
            self.statements(&Scope::new(Place::Handler, kind), 1);
        }
    }

    fn method(&self, head: &str, mut scope: Scope, size: usize, last: &str) {
        scope.ints.extend(head.contains("k: int").then(|| "k".to_owned()));
        self.block(head, || {
            if head.contains("items") {
                scope.lists.push("items".to_owned());
                self.line("pal = from ?? pal");
            }
            if scope.place == Place::Helper && self.dice.percent(50) {
                self.line(ballast());
            }
            if scope.place == Place::Handler {
                self.line(if self.is_recent {
                    "if fuel <= 0 { cancel tick; return }"
                } else {
                    "if fuel <= 0 { return }"
                });
                self.line("fuel -= 1");
                self.line(format!("send self.tick(n) after {}", self.delay()));
            }
            self.statements(&scope, size);
            if !last.is_empty() {
                self.line(last);
            }
        });
    }

    fn scripts(&self) {
        let scope = Scope::without_self(Place::Script);
        self.block(self.dice.pick(&["init", "at 0", "at 1.5"]), || self.statements(&scope, 2));
        let is_periodic = self.has_turns || self.has_steps || self.dice.percent(50);
        if is_periodic {
            self.block("every 1", || {
                for _ in 0..1 + self.dice.below(3) {
                    self.statements(&scope, self.dice.below(2));
                    self.turn_or_step(&scope);
                }
            });
        }
        if is_periodic || self.dice.percent(50) {
            self.line(format!("until {}", 3 + self.dice.below(4)));
        }
    }

    fn records(&self) {
        let scope = Scope::without_self(Place::Record);
        self.block(format!("record totals every {}", self.dice.pick(&["1", "2.5"])), || {
            self.line("people = count(P), hits = hits, heat = heat");
            if self.is_recent {
                self.line(
                    "busy = by_mood[Busy], warmth = sum(warmth), last = max(p.day for p in P)",
                );
            }
            self.line(format!("whole = {}", self.int(&scope, 2)));
            self.line(format!("part = {}", self.float(&scope, 2)));
        });
        if self.dice.percent(30) {
            self.line("record people at end for p in P { n = p.n, place = p.here, pal = p.pal }");
        }
        let kind = self.dice.pick(&[Kind::A, Kind::P]);
        self.line(format!("draw {kind:?} by {}", self.int(&Scope::new(Place::Record, kind), 1)));
    }
}
