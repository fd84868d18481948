//! Writes random models whose steps are mostly idle, and in which everything that could wake a call
//! happens now and then: changes by scripts, events, turns and other steps, and of globals,
//! arguments and the time. They also pick from a whole kind, search around a cell, and queue in lists.

use super::helpers::Helpers;
use super::{Dice, FIRST_KINDS};

/// What a region's call may look at.
const REGION_TESTS: &[&str] = &[
    "any(a.e == Busy for a in neighbors)",
    "count(a for a in neighbors if a.e != Calm) >= 2",
    "any(a.b for a in within(2))",
    "any(a.e == Busy for a in within(n % 3))",
    "any(c.n > 4 for a in neighbors for c in a.neighbors)",
    "total(a.f for a in neighbors) > 1",
    "any(count(a.xs) > 1 for a in neighbors)",
    "chance(0.4 * int(any(a.e == Busy for a in neighbors)))",
    "random() < 0.3 * count(a for a in neighbors if a.b)",
    "binomial(n: count(a for a in neighbors if a.e == Wild), p: 0.5) > 0",
    "poisson(mean: f) > 0",
    "e == Busy and chance(0.5)",
    "e == Wild and now > n",
    "id % 7 == level",
    "id % 5 == k",
    "id == weights[0]",
    "id % 4 == 1 and A[0].e == Busy",
    "far(self)",
    "ar[1] > 0",
    "b",
    "n > 2",
];
const TESTS_OF_AGENTS_AROUND: &[&str] = &[
    "any(p.b for p in P.at(neighbors))",
    "count(P.at(self)) > 1",
    "(pick(p for p in P.at(within(1)) if p.n > 2) != none)",
];
const AGENT_TESTS: &[&str] = &[
    "any(p.e == Busy for p in P.at(here))",
    "any(p.e == Busy for p in P.at(here.neighbors))",
    "here.e == Busy",
    "here.id % 6 == level",
    "e == Busy and chance(0.5)",
    "b and count(P) % 2 == 0",
    "(if let other = pal { other.alive and other.b } else { false })",
    "(pick(p for p in P.at(here) if p != self) ?? self).b",
    "b and (pick(p for p in P if self != p) ?? self).n > 1",
    "n > 2",
];
/// Most come to rest when they are repeated.
const ACTIONS: &[&str] = &[
    "if e == Calm { e = Busy }",
    "if e == Calm { e = Busy }",
    "if e == Busy { e = Wild; hits += 1 }",
    "e = Calm",
    "b = e == Busy",
    "n = min(n + 1, 5)",
    "f = min(f + 0.5, 1)",
    "if count(xs) < 2 { xs.push(n) }",
    "ar[1] = n % 2",
    "hits += int(b)",
    "if b { log seen(who: id) }",
];
/// What anybody may do to `it`.
const DISTURBANCES: &[&str] = &[
    "it.e = Busy",
    "it.e = Busy",
    "it.e = Calm",
    "it.b = not it.b",
    "it.n = random(0..7)",
    "it.f = 2 - it.f",
    "it.xs = [1, 2, 3]",
    "it.xs.clear()",
    "it.ar[1] = 1 - it.ar[1]",
];
/// What a turn may look for around its agent.
const SEARCHES: &[&str] = &[
    "hits += count(p for p in P.at(CELLS) if p.e == Busy)",
    "hits += count(p for p in P.at(CELLS) if e != p.e) - count(P.at(CELLS))",
    "hits += count(p for p in P.at(CELLS) if p.b == b) * count(p for p in P.at(CELLS) if not p.b)",
    "hits += (pick(c for c in CELLS if count(P.at(c)) == 0) ?? here).id",
    "if let other = pick(p for p in P.at(CELLS) if p.e != Wild) { hits += other.id; other.e = e }",
    "pal = pick(p for p in P if p != self)",
    "for c in CELLS { pal = pick(p for p in P.at(pick([c, here])!) if p != self) ?? pal }",
    "pal = pick(p for p in P.at(CELLS) if not (p.b == b))",
];
const QUERIES: &[&str] = &[
    "count(it for it in KIND if it.e == Busy)",
    "count(it for it in KIND if it.n > level)",
    "sum(it.n + count(it.xs) for it in KIND)",
    "sum(it.f / 3 for it in KIND)",
    "mean(it.n for it in KIND if it.e != Calm) ?? 0",
    "any(it.b for it in KIND)",
    "all(it.e != Wild for it in KIND)",
    "max(it.n for it in KIND) ?? 0",
    "count(it for it in KIND if it.n < now)",
    "total(it.n for it in KIND)",
    "middle(it.n for it in KIND)",
];
const FIELDS: &str = "e: Mood, b: bool, n: int, f: float, xs: list<int>, ar: [int; 3]";

pub fn generate(seed: u64) -> String {
    let dice = Dice::new(seed);
    let is_on_plane = dice.percent(12);
    let has_agents = is_on_plane || dice.percent(55);
    let has_events = dice.percent(40);
    let has_turns = dice.percent(40);
    let some = |most: usize, line: &dyn Fn() -> String| {
        (0..=dice.below(most)).map(|_| format!("        {}\n", line())).collect::<String>()
    };
    let disturb = |who: &str| format!("if true {{ let it = {who}; {} }}", dice.pick(DISTURBANCES));
    let helpers = Helpers::default();
    let rule = |local: &str, tests: &[&[&str]], more: &[&str]| {
        let test = dice.pick(&tests.concat());
        let otherwise = if dice.percent(15) { dice.pick(ACTIONS) } else { "" };
        let action = dice.pick(&[ACTIONS, more].concat());
        helpers.maybe_call(
            &dice,
            local,
            &format!("if {test} {{ {action} }} else {{ {otherwise} }}"),
        )
    };
    let size = 6 + dice.below(9);
    let wrap = dice.percent(50);
    let topology = match dice.below(8) {
        _ if is_on_plane => format!("plane({size}, 9, cell: 1, wrap: {wrap})"),
        0..3 => format!("grid({size}, 11, wrap: {wrap}, diagonals: {})", dice.percent(50)),
        3 => format!("hex({size}, 8, wrap: {wrap})"),
        4 => format!("ring({}, degree: 4)", 9 * size),
        5 => format!("star({size})"),
        _ => format!("watts_strogatz({}, 4, 0.2)", 10 * size),
    };
    let around = if has_agents { TESTS_OF_AGENTS_AROUND } else { &[] };
    let births: &[&str] =
        if has_agents { &["if n == 1 { n = 2; spawn P(b: true) in self }"] } else { &[] };
    let mut text = format!(
        "// From seed {seed}
enum Mood {{ Calm, Busy, Wild }}
global level = 9
global weights: list<int> = [-1]
global queue: list<byte>
counter hits = 0
{}
fn total(values: list<float>) -> float {{ sum(value for value in values) - count(values) / 64 }}
fn middle(values: list<float>) -> float {{ if count(values) > 1 {{ sorted(values)[1] }} else {{ 0 }} }}
fn far(place: A) -> bool {{ if place.id > 5 {{ false }} else {{ place.b or far(A[place.id + 2]) }} }}
region A: {topology} {{
    {FIELDS}
    fn act(k: int) {{\n{}    }}
    fn react() {{\n{}    }}
{}",
        dice.pick(FIRST_KINDS),
        some(3, &|| rule("k: int", &[REGION_TESTS, around], births)),
        some(2, &|| rule("", &[&REGION_TESTS[..12], around], &["plan at A[0] { A[0].b = true }"])),
        helpers.take(),
    )
    .replace("far(self)", if size > 7 { "far(self)" } else { "b" });
    if has_events {
        let other = dice.pick(&["self", "self", "pick(neighbors) ?? self"]);
        text += &format!(
            "    init {{ if chance(0.05) {{ send self.tick() after 3 * random() }} }}
    on tick() {{
        {}
        send (pick(neighbors) ?? self).tick() after 0.5 + 4 * random()
    }}\n",
            disturb(other)
        );
    }
    text += &format!("    fn turn() {{ if chance(0.02) {{ {} }} }}\n}}\n", disturb("self"));
    let mut changes = vec![disturb("A.random()"), disturb("A.random()")];
    let mut calls = vec!["step A.react()".to_owned()];
    changes.extend(["level = random(0..7)", "weights[0] = random(0..9)"].map(str::to_owned));
    calls.extend(has_turns.then(|| "ask A.turn()".to_owned()));
    if has_agents {
        let hop = if is_on_plane {
            "move to vec2(clamp(pos.x + uniform(-0.7, 0.7), 0, 5), pos.y)"
        } else {
            "move to pick(here.neighbors) ?? here"
        };
        let near: &[&str] = if is_on_plane { &["count(P.near(1.2)) > 1"] } else { &[] };
        let leaves = format!("if n == 5 {{ n = 0; {} }}", dice.pick(&[hop, "die"]));
        let journey = dice.pick(&["", "", " after 1.5"]);
        text += &format!(
            "agent P in A {{
    {FIELDS}, pal: P?, away: float
    fn act() {{\n{}    }}
    fn wander() {{ if away < now {{ away = now + 2; {hop}{journey} }} }}
    fn turn() {{
        if chance(0.05) {{ {}; {} }}
        if id % 3 == 0 {{ {} }}
    }}\n",
            some(3, &|| rule("", &[AGENT_TESTS, near], &[]))
                + &format!("        {}\n", if journey.is_empty() { &leaves } else { "" }),
            disturb("self"),
            dice.pick(&["", "wander()", "pal = pick(P)"]),
            dice.pick(SEARCHES).replace(
                "CELLS",
                dice.pick(&[
                    "here.neighbors",
                    "here.within(2)",
                    "here.within(7)",
                    "here.within(n)"
                ])
            ),
        );
        if has_events {
            text += &format!(
                "    init {{ if chance(0.1) {{ send self.tick() after 4 * random() }} }}
    on tick() {{ {}; {}; send self.tick() after 1 + 3 * random() }}\n",
                disturb("self"),
                dice.pick(&[
                    "",
                    "wander(); pal = pick(p for p in P.at(here) if p != self)",
                    "pal = pick(p for p in P if p != self)",
                    "spawn P in here; die"
                ]),
            );
        }
        text += &helpers.take();
        text += "}\ninit { for _ in 0..40 { spawn P in A.random() } }\n";
        let picked = ["kill p", "p.wander()", "p.pal = pick(P)", &disturb("p"), &disturb("p")];
        changes.extend(picked.map(|change| format!("if let p = pick(P) {{ {change} }}")));
        changes.push("spawn P(e: Busy) in A.random()".to_owned());
        calls
            .extend(["step P.act()", "step P.act()", "step P.act(), A.act(-1)"].map(str::to_owned));
        calls.extend(["ask P.turn()"; 3].iter().filter(|_| has_turns).map(|it| it.to_string()));
    }
    let query = || {
        dice.pick(QUERIES).replace("KIND", if has_agents { dice.pick(&["A", "P"]) } else { "A" })
    };
    let argument = dice.pick(&["-1", "-1", "floor(now / 5)"]);
    text += &format!("at 0 {{\n{}}}\n", some(3, &|| disturb("A.random()")));
    text += &format!(
        "every 1 {{\n{}",
        some(3, &|| format!("if chance(0.3) {{ {} }}", dice.pick(&changes)))
    );
    text += &format!("        step A.act({argument})\n{}", some(2, &|| dice.pick(&calls)));
    text += &format!(
        "        for i in 0..90 {{ queue.push(i) }}
        for _ in 0..random(0..80) {{ hits += queue.remove(0) }}
        print(\"{{{}}}\")
}}
record totals every 1 {{ hits = hits, one = {}, two = {}, three = {} }}
until 14\n",
        query(),
        query(),
        query(),
        query()
    );
    text
}
