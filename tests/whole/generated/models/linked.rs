//! Writes random models of links, and of agents without a place.

use super::helpers::Helpers;
use super::{Dice, FIRST_KINDS};

/// What any code of a `P` may do. `it` is a partner, and `any` anybody else.
const READS: &[&str] = &[
    "n = (n + sum(p.n for p in Tie.of(self))) % 7",
    "n = (n + it.n + Tie.between(it, self)!.w) % 7",
    "n = count(Owes.to(self)) + 2 * count(Owes.of(self)); n %= 7",
    "n = (n + sum(a.n + count(Road.of(a)) for a in Job.of(self))) % 7",
    "hits += count(Tie.between(self, it)!.xs); heat += Tie.between(self, it)!.f",
    "if chance(0.3) { send it.hear(n) after 0.5 }",
    "n = count(sample(2, p for p in Tie.of(self) if p.n != n))",
];
/// What a handler may do on a cluster.
const MESSAGES: &[&str] = &[
    "send it.hear(n) after 0.5",
    "for p in Owes.to(self) { send p.hear(count(Tie.of(self))) after 0.25 }",
];
const SURVEYS: &[&str] = &[
    "n = (count(Tie) + count(Job)) % 7",
    "n = sum(p.id for p in sample(20, P)) % 7",
    "if let t = pick(Tie) { n = (t.source.n + t.w) % 7 }",
    "n = sum(t.target.n for t in sample(2, Owes)) % 7",
    "if chance(0.1) { n = count(t for t in Tie if t.source.n == n) % 7 }",
    "if let t = kept { if Tie.between(t.source, t.target) == t { n = t.w % 7 } }; kept = Tie.between(self, it)",
    "n = int(Tie.between(self, any) == none) + int(Owes.between(any, self) == none)",
];
const ASSIGNMENTS: &[&str] = &[
    "Tie.between(self, it)!.w += n",
    "let t = Tie.between(it, self)!; t.f = t.f / 2 + n; t.f *= 0.75",
    "Tie.between(self, it)!.by = self",
    "for a in Job.of(self) { Job.between(self, a)!.pay += vec2(1, n) }",
];
const CHANGES: &[&str] = &[
    "Tie.remove(self, it); Tie.add(any, self, xs: [n])",
    "Tie.add(self, any)",
    "for t in links_of(Tie, self) if t.w == n { Tie.remove(t) }",
    "Owes.add(self, it); Owes.remove(it, self)",
    "for p in Tie.of(self) if p.n == n and chance(0.5) { Tie.remove(p, self); Owes.add(p, self) }",
    "for a in Job.of(self) { Job.remove(self, a); Job.add(self, pick(Road.of(a)) ?? A.random()) }",
    "if chance(0.15) { Tie.add(spawn P WHERE, self, w: n) }",
    "if chance(0.08) { die }",
    "let a = A.random(); let b = A.random(); if a != b { if n < 3 { Road.add(a, b) } else { Road.remove(a, b) } }",
];
const OUTSIDE_STEPS: &[&str] = &[
    "it.n = (it.n + n + 1) % 7",
    "for p in Tie.of(self) if chance(0.3) { p.n = (p.n + n) % 7 }",
    "let t = Tie.between(self, it)!; t.xs.push(n); if count(t.xs) > 2 { n = t.xs.remove(0) }",
];
const KILLINGS: &[&str] = &[
    "for p in Tie.of(self) if chance(0.02) { kill p }",
    "if chance(0.02) { for t in Owes if chance(0.1) { kill t.source } }",
];
const PLANS: &[&str] = &[
    "plan at TARGET when it.alive and it.n != n { it.n = count(Tie.of(it)) % 7 } then { Owes.add(self, it) }",
    "plan at TARGET when it.alive and chance(0.1) { kill it } else { n = count(Tie.of(self)) % 7 }",
    "plan at TARGET when it.alive and alive { if let t = Tie.between(it, self) { t.w += 1 }; Tie.remove(it, any) }",
];
const MISTAKES: &[&str] =
    &["Tie.add(it, any)", "if let t = kept { n = t.w % 7 }; kept = pick(Tie)"];
const WIRINGS: &[&str] = &[
    "erdos_renyi(Tie, P, 3 / count(P))",
    "watts_strogatz(Tie, P, 4, 0.2)",
    "barabasi_albert(Tie, P, 2)",
];

pub fn generate(seed: u64) -> String {
    let dice = Dice::new(seed);
    let has_place = dice.percent(40);
    let has_hub = dice.percent(20);
    let keeps_to_partners = dice.percent(35);
    let suits_cluster = dice.percent(40);
    let is_reckless = dice.percent(15);
    let helpers = Helpers::default();
    let body = |own: &[&[&str]], far: &[&[&str]]| {
        let mut sorts = [&[READS, ASSIGNMENTS], own].concat();
        if !keeps_to_partners {
            sorts.extend([SURVEYS, CHANGES, CHANGES].iter().chain(far));
        }
        let mistake = is_reckless.then(|| format!("if chance(0.05) {{ {} }}", dice.pick(MISTAKES)));
        let deeds = (0..2 + dice.below(3)).map(|_| dice.pick(dice.pick(&sorts)).to_owned());
        let line = |deed: String| {
            let any = if deed.contains("any") {
                "let any = pick(p for p in Tie.of(it) if p != self) ?? it; "
            } else {
                ""
            };
            let deed = helpers.maybe_call(&dice, "it: P", &format!("{any}{deed}"));
            helpers.maybe_call(&dice, "", &format!("if let it = pick(Tie.of(self)) {{ {deed} }}"))
        };
        deeds.chain(mistake).map(line).collect::<Vec<_>>().join("\n        ")
    };
    let tame = |deeds: &[&str]| {
        let line = |_| format!("if let it = pick(Tie.of(self)) {{ {} }}", dice.pick(deeds));
        [0; 2].map(line).join("\n        ")
    };
    let moves: &[&str] = if has_place { &["move to A.random()"] } else { READS };
    let journeys: &[&str] =
        if has_place { &["move to A.random() after 0.75; return"] } else { READS };
    let modes = dice.pick(&[1, 1, 2, 2, 4, 4, 3, 5, 6, 7]);
    let mode = |bit: i32, text| if modes & bit != 0 { text } else { "" };
    format!(
        "// From seed {seed}
use networks
counter hits = 0
counter heat = 0.0
{}
link Tie between P {{ w: int = random(0..5), f: float = now + w, xs: list<int>, by: P? }}
link Owes from P to P
link Job from P to A {{ pay: vec2 }}
link Road between A
region A: {} {{ n: int = random(0..7) }}
agent P{} {{
    n: int = random(0..7), kept: Tie?
    init {{ Job.add(self, A.random()); {} }}
    on hear(k: int) {{ n = (n + k) % 7 }}
    on wake() {{
        send self.wake() after 0.5 + random(0..3) / 2
        {}
    }}
    fn turn() {{
        {}
    }}
    fn advance() {{
        {}
    }}
{}}}
init {{
    for _ in 0..{} {{ spawn P WHERE }}
    {}
    erdos_renyi(Road, A, 0.2)
    {}
}}
every 1 {{ {}{} }}
record totals every 1 {{ people = count(P), ties = count(Tie), hits = hits, heat = heat, w = sum(t.w for t in Tie) }}
record debts at end for debt in Owes {{ luck = random() }}
draw Tie by w
draw Job
draw P by n
until 4
",
        dice.pick(FIRST_KINDS),
        dice.pick(&["grid(6, 5)", "ring(12)", "complete(3)"]),
        if has_place { " in A" } else { "" },
        mode(1, "send self.wake() after random(1..4) / 2"),
        if suits_cluster { tame(MESSAGES) } else { body(&[OUTSIDE_STEPS], &[KILLINGS, moves, journeys]) },
        body(&[OUTSIDE_STEPS], &[KILLINGS, moves]),
        if suits_cluster { tame(READS) } else { body(&[], &[PLANS]) },
        helpers.take(),
        if has_hub { 150 } else { 10 + dice.below(40) },
        dice.pick(WIRINGS),
        if has_hub { "let hub = pick(P)!; for p in P if p != hub { Tie.add(p, hub); Owes.add(hub, p) }" } else { "" },
        mode(2, "ask P.turn(); "),
        mode(4, "step P.advance()"),
    )
    .replace(" WHERE", if has_place { " in A.random()" } else { "" })
    .replace("TARGET", if has_place { "it.here" } else { "it" })
}
