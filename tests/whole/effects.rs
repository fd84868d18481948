//! What the compiler proves about where code reads and writes. A wrong proof shows in a run only if
//! two threads happen to meet, so these tests look at the proofs themselves.

use abmc_compiler::{Emit, Model};
use abmc_runtime::abi::Footprint;

use crate::listings::listing;
use crate::support::{ballast, compile};

fn model(methods: &str, script: &str) -> String {
    format!(
        "global level = 0
        counter hits = 0
        link Tie between A
        region R: ring(99) {{ n: int }}
        region Hall: complete(9) {{ n: int }}
        agent B in R {{ m: int }}
        agent A in R {{ m: int; k: int; friend: A?
            {methods}
        }}
        every 1 {{ {script} }}"
    )
}

/// The lines of the listing of `A.go`, without their line numbers.
fn effects_in(source: &str) -> Vec<String> {
    let tidy = |line: &str| {
        let line = line.split(" (line").next().unwrap().replace(", constant during events", "");
        line.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    listing(source, Emit::Effects, Some("A.go")).lines().skip(1).map(tidy).collect()
}

fn effects_of(body: &str) -> Vec<String> {
    effects_in(&model(&format!("fn go() {{ {body} }}"), "ask A.go()"))
}

const WALKS: &[(&str, &str)] = &[
    ("here", "in the region of self"),
    ("pick(here.neighbors)!", "within 1 of self"),
    ("pick(pick(here.within(3))!.within(5))!", "within 8 of self"),
    ("pick(pick(here.within(3))!.within(13))!", "within 16 of self"),
    ("pick(pick(here.within(3))!.within(14))!", "anywhere"),
    ("if m > 0 { pick(here.within(2))! } else { here }", "within 2 of self"),
    ("(if m > 0 { pick(here.within(2)) } else { none })!", "within 2 of self"),
    ("if m > 0 { R[0] } else { here }", "anywhere"),
    ("friend!.here", "anywhere"),
    ("pick(Tie.of(self))!.here", "among the partners of self"),
    ("(pick(Tie.of(self)) ?? self).here", "among the partners of self"),
    ("(pick(Tie.of(self)) ?? pick(Tie.of(self))!).here", "among the partners of self"),
    ("(pick(Tie.of(self)) ?? pick(A.at(here.neighbors))!).here", "anywhere"),
    ("pick(pick(Tie.of(self))!.here.neighbors)!", "anywhere"),
    ("pick(Tie.of(pick(Tie.of(self))!))!.here", "anywhere"),
    ("pick(Tie.of(pick(A.at(here))!))!.here", "among the partners of those in the region of self"),
    ("pick(Tie.of(pick(A.at(here.neighbors))!))!.here", "anywhere"),
];

#[test]
fn a_store_lies_as_far_away_as_the_way_to_it_leads() {
    for (place, extent) in WALKS {
        let mut effects = effects_of(&format!("let it = {place}; it.n = 1"));
        effects.retain(|line| line.starts_with("writes"));
        assert_eq!(effects, [format!("writes R.n {extent}")], "{place}");
    }
}

/// The same, where `A.go` calls a function that is not inlined.
fn effects_with_call(methods: &str) -> Vec<String> {
    let source = model(&methods.replace("LARGE", &ballast()), "ask A.go()");
    assert!(listing(&source, Emit::Ir, Some("A.go")).contains("call "), "{methods}");
    effects_in(&source)
}

#[test]
fn a_caller_has_the_effects_of_what_it_calls() {
    let accesses = |mut effects: Vec<String>| {
        effects.retain(|line| !line.contains(" line ") && !line.contains('<'));
        effects
    };
    for (place, _) in WALKS {
        let deed = "it.n = level; hits += 1";
        let expected = accesses(effects_of(&format!("let it = {place}; {deed}")));
        for methods in [
            format!("fn go() {{ help() }}; fn help() {{ LARGE; let it = {place}; {deed} }}"),
            format!("fn go() {{ help({place}) }}; fn help(it: R) {{ LARGE; {deed} }}"),
            format!(
                "fn go() {{ ping(3) }}; fn ping(left: int) {{ if left > 0 {{ pong(left) }} }}
                fn pong(left: int) {{ ping(left - 1); let it = {place}; {deed} }}"
            ),
        ] {
            assert_eq!(accesses(effects_with_call(&methods)), expected, "{methods}");
        }
    }
}

#[test]
fn the_distances_of_a_caller_and_its_callee_add_up() {
    let radius = |methods| effects_with_call(methods).pop().unwrap();
    assert_eq!(
        radius(
            "fn go() { spread(pick(here.within(2))!) }
            fn spread(from: R) { LARGE; for r in from.within(3) { r.n = 1 } }"
        ),
        "`A.go` can run in parallel: it writes within 5 of self"
    );
    assert_eq!(
        radius(
            "fn go() { hop(); for r in here.within(5) { r.n = 1 } }
            fn hop() { LARGE; move to pick(here.within(4))! }"
        ),
        "`A.go` can run in parallel: it writes within 9 of self"
    );
}

#[test]
fn each_deed_has_its_effects_and_its_footprint() {
    let listings = [
        "m = k",
        "pick(A.at(here))!.m = 1; m = sum(a.m for a in A.at(here.within(2)))",
        "here.n = pick(here.within(2))!.n",
        "here.n = R[0].n",
        "m = R[0].n",
        "Hall[0].n = 1",
        "for a in Tie.of(self) { a.m += 1 }",
        "for a in Tie.of(self) { a.m += 1 }; move to pick(here.neighbors)!",
        "Tie.add(self, pick(A.at(here))!)",
        "m = count(Tie)",
        "die",
        "spawn B in pick(here.neighbors)!",
        "move to pick(here.neighbors)! after 1",
        "move to pick(here.neighbors)!; here.n = 1",
        "move to R.random_empty()!",
        "m = count(B)",
        "share self with Hall[0]",
        "print(m); level = 2; hits += 1",
    ]
    .map(|body| format!("{body}\n    {}\n", effects_of(body).join("\n    ")));
    insta::assert_snapshot!(listings.concat());
}

#[test]
fn a_footprint_is_described_by_the_names_of_the_arguments() {
    let source =
        model("fn go(from: R, to: R, j: int) { to.n = from.n }", "ask A.go(R[0], R[1], 2)");
    assert_eq!(
        effects_in(&source).pop().unwrap(),
        "`A.go` can run in parallel: it reads within 0 of from, and writes within 0 of to"
    );
}

#[test]
fn the_partners_of_what_a_plan_carries_may_be_anywhere() {
    let method = "fn go() { let it = pick(A.at(here))!
        plan at here { here.n = it.k + sum(a.m for a in Tie.of(it)) } }";
    let all = listing(&model(method, "step A.go()"), Emit::Effects, None);
    assert!(all.contains("A.k of what the plan carries") && all.contains("A.m anywhere"), "{all}");
}

/// That of the last turn, which is the joint one if there is any.
fn footprint(methods: &str, script: &str) -> Result<Footprint, String> {
    compile(&model(methods, script)).program().turns.last().unwrap().footprint.clone()
}

#[test]
fn only_a_turn_that_others_must_hear_of_reports() {
    for (body, reports) in [
        ("here.n += 1", false),
        ("move to pick(here.neighbors)!", false),
        ("print(m)", true),
        ("send self.wake()", true),
        ("move to here after 1", true),
    ] {
        let methods = format!("fn go() {{ {body} }}; on wake() {{}}");
        assert_eq!(footprint(&methods, "ask A.go()").unwrap().reports, reports, "{body}");
    }
}

#[test]
fn arguments_are_anchors_while_they_are_few_and_stay_in_place() {
    let anchors = |parameters: &str, body: &str, arguments: &str| {
        let methods = format!("fn go({parameters}) {{ {body} }}");
        let found = footprint(&methods, &format!("ask A.go({arguments})")).ok()?.anchors;
        Some(found.iter().map(|it| (it.argument, it.radius)).collect::<Vec<_>>())
    };
    let touch = |whom| format!("for it in {whom} {{ it.n += 1 }}");
    assert_eq!(anchors("j: int, r: R", &touch("r.within(2)"), "0, R[0]"), Some(vec![(Some(8), 2)]));
    assert_eq!(anchors("h: Hall", "h.n += 1", "Hall[0]"), Some(vec![(Some(0), 0)]));
    assert_eq!(anchors("h: Hall", &touch("h.neighbors"), "Hall[0]"), None);
    assert_eq!(anchors("h: Hall", &touch("h.within(2)"), "Hall[0]"), None);
    assert!(anchors("a: A", "a.m += 1", "pick(A)!").is_some());
    assert_eq!(anchors("a: A", "a.m += 1; move to pick(here.neighbors)!", "pick(A)!"), None);
    assert_eq!(anchors("all: list<int>", "", "[1]"), None);
    let most = abmc_runtime::abi::TURN_ARGUMENTS / 8;
    for (count, fits) in [(most, true), (most + 1, false)] {
        let found = anchors(&format!("all: [int; {count}]"), "", &format!("[0; {count}]"));
        assert_eq!(found.is_some(), fits);
    }
}

#[test]
fn the_footprint_of_a_joint_ask_is_the_union_of_its_parts() {
    let source = |of_regions: &str| {
        format!(
            "region R: ring(99) {{ n: int; far: int; fn go() {{ {of_regions} }}; fn other() {{ far = 1 }} }}
            agent A in R {{ fn go() {{ move to pick(here.within(2))!; print(R[0].far) }} }}
            every 1 {{ ask A.go(), R.go(); ask R.other() }}"
        )
    };
    let joint = |model: &Model| {
        model.program().turns.iter().find(|turn| turn.parts.len() == 2).unwrap().footprint.clone()
    };
    let model = compile(&source("n = sum(r.n for r in within(4))"));
    let turns = &model.program().turns;
    let part = |name| turns.iter().find(|turn| turn.name == name).unwrap().footprint.clone();
    let [whole, a, r] = [joint(&model), part("A.go"), part("R.go")].map(Result::unwrap);
    let sets = |it: &Footprint| [it.reads, it.writes, it.far_reads, it.listed_by];
    assert!(sets(&a).iter().all(|&parts| parts != 0));
    assert_eq!(sets(&whole), std::array::from_fn(|set| sets(&a)[set] | sets(&r)[set]));
    assert!(whole.is_mobile && whole.reports && !r.is_mobile && !r.reports);
    let radii: Vec<_> = whole.anchors.iter().map(|it| (it.radius, it.write_radius)).collect();
    assert_eq!(radii, [(4, Some(2))]);
    let wider = joint(&compile(&source("pick(within(3))!.n += 1"))).unwrap();
    assert_eq!(wider.anchors[0].write_radius, Some(3));
    assert!(joint(&compile(&source("far = 2"))).is_err());
}
