//! Writes random models of turns on worlds large enough for territories to have an inside. Most of
//! what a turn does is near, some has no proved radius, and a little goes anywhere.

use super::helpers::Helpers;
use super::{Dice, FIRST_KINDS};

/// Each with a region that is near `here`, though the compiler cannot tell.
const WORLDS: &[(&str, &str)] = &[
    ("grid(24, 20, wrap: true)", "A[(here.x + n % 3) % 24, (here.y + 19) % 20]"),
    ("grid(40, 9, diagonals: false)", "A[min(here.x + 1, 39), here.y]"),
    ("hex(18, 18, wrap: true)", "A[(here.id + 18) % 324]"),
    ("ring(200, degree: 4)", "A[(here.id + n) % 200]"),
    ("line(90)", "A[max(here.id - 2, 0)]"),
    ("watts_strogatz(150, 4, 0.03)", "A[(here.id + 1) % 150]"),
    ("barabasi_albert(120, 1)", "(pick(here.within(n % 3)) ?? here)"),
    ("plane(30, 30, cell: 1.5, wrap: true)", "(pick(here.within(n % 3)) ?? here)"),
];
const PROVED: &[&str] = &[
    "here",
    "(pick(here.neighbors) ?? here)",
    "(pick(here.within(min(n, 2))) ?? here)",
    "(argmax(a.n for a in here.neighbors) ?? here)",
];
const GUESSED: &[&str] = &[
    "(pick(here.within(n % 4)) ?? here)",
    "(if chance(0.02) { A.random() } else { here })",
    "(if chance(0.01) { spot ?? here } else { here })",
];
/// What an agent's turn may do with the region `it`.
const DEEDS: &[&str] = &[
    "move to it",
    "move to it",
    "it.n = (it.n * 3 + n) % 7; n = it.n",
    "it.xs.push(n); if count(it.xs) > 3 { n = it.xs.remove(0) }",
    "xs = it.xs; it.f = it.f / 2 + random()",
    "n = (n + sum(p.n for p in P.at(it))) % 7",
    "if let other = pick(P.at(it)) { other.n = (other.n + n + 1) % 7; pal = other }",
    "if let other = pick(p for p in P.at(it) if p != self and chance(0.1)) { kill other }",
    "if chance(0.08) { pal = spawn P(n: it.n) in it }",
    "if chance(0.04 * it.n / 3) { die }",
    "hits += it.n; heat += it.f",
    "if it.n == 3 and chance(0.2) { log seen(who: id, place: it) }",
    "if chance(0.2) { send it.stir(n) after 0.5 }",
    "if chance(0.1) { move to it after 1.5; return }",
    "spot = it",
];
/// No radius holds for these.
const RARITIES: &[&str] = &[
    "level = (level + n) % 5",
    "if let other = pal { if other.alive { other.n = (other.n + 1) % 7 } }",
    "n = count(P) % 7",
    "move to A.random_empty() ?? here",
    "share self with A.random()",
    "assert now < 3 or n != level",
    "while here.n > 4 { here.n -= 1; move to pick(here.neighbors) ?? here }",
];
const ASKS: &[&str] = &[
    "ask P.turn()",
    "ask P.turn(); ask A.turn()",
    "ask (p for p in P if p.n != 2).turn()",
    "ask P.turn(); ask P.at(A[3].within(4)).turn()",
];

pub fn generate(seed: u64) -> String {
    let dice = Dice::new(seed);
    let (world, computed) = dice.pick(WORLDS);
    let is_proved = dice.percent(30);
    let place = || match dice.below(4) {
        0 if !is_proved => computed,
        1 if !is_proved => dice.pick(GUESSED),
        _ => dice.pick(PROVED),
    };
    let helpers = Helpers::default();
    let deed = |_| {
        let deed = helpers.maybe_call(&dice, "it: A", dice.pick(DEEDS));
        helpers.maybe_call(&dice, "", &format!("if true {{ let it = {}; {deed} }}", place()))
    };
    let mut turn: Vec<_> = (0..2 + dice.below(3)).map(deed).collect();
    if !is_proved && dice.percent(50) {
        turn.push(format!("if chance(0.01) {{ {} }}", dice.pick(RARITIES)));
    }
    if !is_proved && world.starts_with("plane") {
        turn.push("move to pos + vec2(n - 3, count(P.near(1.5)) % 2) / 2".to_owned());
    }
    let radius = if is_proved { "2" } else { "n % 3" };
    format!(
        "// From seed {seed}
global level = 1
counter hits = 0
counter heat = 0.0
{}
region A: {world} {{
    n: int = random(0..7), f: float, xs: list<int>
    init {{ if chance(0.5) {{ spawn P in self }} }}
    on stir(k: int) {{ n = (n + k) % 7 }}
    fn turn() {{ if let other = pick(within({radius})) {{ other.n = (other.n + n + level) % 7 }} }}
}}
agent P in A {{
    n: int = random(0..7), xs: list<int>, pal: P?, spot: A?
    fn turn() {{
        {}
    }}
{}}}
every 1 {{ {} }}
record totals every 1 {{ people = count(P), hits = hits, heat = heat, n = sum(p.n for p in P) }}
until 4
",
        dice.pick(FIRST_KINDS),
        turn.join("\n        "),
        helpers.take(),
        if seed % 3 == 1 { "ask P.turn(), A.turn()" } else { dice.pick(ASKS) }
    )
}
