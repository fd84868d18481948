//! Links.

use abmc_runtime::Engine;

use crate::support::{
    all_messages, assert_output, assert_uniform, compile, options, outcome_of, output_of, render,
    run, run_all, sequential,
};
use crate::workplace::Workplace;

/// Three people, known to the script as `a`, `b` and `c`, and two firms.
fn with_people(methods: &str, script: &str) -> String {
    format!(
        "link Tie between P {{ strength: int = 1, double: int = 2 * strength, notes: list<int> }}
        link Owes from P to P
        link Job from P to Firm {{ wage: float = target.id + 0.5 }}
        region Firm: line(2)
        agent P {{ n: int
            {methods} }}
        init {{ let a = spawn P(n: 1); let b = spawn P(n: 2); let c = spawn P(n: 3)
            {script} }}"
    )
}

#[track_caller]
fn assert_prints(script: &str, expected: &str) {
    assert_output(&with_people("", script), expected);
}

#[test]
fn a_pair_has_one_link_whichever_end_asks() {
    assert_prints(
        "let first = Tie.add(a, b, strength: 5); let again = Tie.add(b, a, strength: 7)
        print(count(Tie), first == again, again.source.n, again.strength, again.double)
        print(Tie.between(b, a) == first, Tie.between(a, c), first)
        Tie.remove(b, a); Tie.remove(b, a); print(count(Tie), Tie.between(a, b), Tie.of(a))",
        "1 true 1 5 10 | true none Tie(source: P 2, target: P 3) | 0 none []",
    );
}

#[test]
fn a_value_stands_for_its_pair_however_that_is_linked_later() {
    assert_prints(
        "let old = Tie.add(a, b); Tie.remove(old); let new = Tie.add(b, a, strength: 4)
        old.strength += 1; print(old == new, new.strength, Owes.add(a, b) == Owes.add(b, a))
        var kept = new; let other = Tie.add(a, c); kept.notes.push(0); other.notes.push(0)
        kept.notes[if a.n == 1 { kept = other; 0 } else { 0 }] = 7; print(new.notes, other.notes)",
        "true 5 false | [7] [0]",
    );
}

#[test]
fn a_step_warns_of_a_read_that_misses_its_own_assignment() {
    let warnings = |code: &str| {
        let methods = format!(
            "fn act() {{ for p in Tie.of(self) {{ let t = Tie.between(self, p)!; {code} }} }}"
        );
        render(compile(&with_people(&methods, "step P.act()")).warnings())
    };
    assert!(
        warnings("if n > 0 { t.strength = 5 }; n = t.strength").contains("when the step began")
    );
    assert_eq!(
        warnings(
            "t.strength += 5; t.strength -= t.double; if n > 0 { t.double = 1 } else { n = t.double }"
        ),
        ""
    );
}

#[test]
fn a_byte_of_a_link_must_fit_after_each_change_of_a_step() {
    let source = "link Tie between R { b: byte }
        region R: line(2) { fn f() { let t = pick(Tie)!; t.b += 100; t.b -= 3 } }
        init { Tie.add(R[0], R[1]); step R.f(); print(pick(Tie)!.b) }";
    assert_output(source, "194");
    assert!(
        outcome_of(&source.replace("100", "200")).lines.concat().contains("the field overflows")
    );
}

#[test]
fn a_directed_link_is_seen_from_its_own_side() {
    assert_prints(
        "Owes.add(a, b); Owes.add(b, a); Owes.add(c, a); Owes.remove(a, c)
        print(count(Owes), [p.n for p in Owes.of(a)], sorted(p.n for p in Owes.to(a)), Owes.between(a, c))
        Job.add(a, Firm[1]); Job.add(b, Firm[1], wage: 3)
        print(Job.of(a), [Job.between(p, Firm[1])!.wage for p in Job.to(Firm[1])], count(Job.to(Firm[0])))",
        "3 [2] [2, 3] none | [Firm[1]] [1.5, 3] 0",
    );
}

#[test]
fn fields_stay_with_their_link_when_others_go() {
    assert_prints(
        "let first = Tie.add(a, b); let second = Tie.add(a, c)
        first.notes.push(1); second.notes.push(2); second.strength += 4
        let copy = second.notes; Tie.remove(a, b); second.notes.push(3)
        print(second.strength, second.notes, copy, Tie.add(a, b).notes)",
        "5 [2, 3] [2] []",
    );
}

#[test]
fn death_removes_links_and_a_newborn_in_the_same_memory_inherits_none() {
    let source = with_people(
        "",
        "Tie.add(a, b); Tie.add(c, b); Owes.add(b, a); Job.add(b, Firm[0]); Tie.add(a, c)
        kill b; print(count(Tie), count(Owes), count(Job), [p.n for p in Tie.of(a)]); first = a; gone = b",
    ) + "\nglobal first: P?\nglobal gone: P?
        at 1 { Tie.add(first!, spawn P); Tie.remove(first!, gone!)
            print(count(Tie), Tie.between(first!, gone!), Tie.between(gone!, first!)) }";
    assert_output(&source, "1 0 0 [3] | 2 none none");
}

#[test]
fn a_loop_visits_those_of_its_start_that_are_still_linked() {
    assert_prints(
        "Tie.add(a, b); Tie.add(a, c)
        for p in Tie.of(a) { print(p.n); Tie.remove(a, c); Tie.add(a, spawn P(n: 9)) }
        for t in Tie { print(t.target.n); kill a }",
        "2 | 2",
    );
}

/// Some have over 128 links, and so an index.
#[test]
fn links_agree_with_a_matrix_through_many_changes() {
    let source = "const N = 300
        link Tie between Node { key: int }
        link Arc from Node to Node
        region Node: complete(N)
        global ties = [[false; N]; N]
        global arcs = [[false; N]; N]
        every 1 {
            for _ in 0..3000 {
                let a = Node[random(0..3)]; let b = Node.random()
                if a == b { continue }
                let is_added = chance(if now % 4 < 3 { 0.9 } else { 0.1 })
                let from = pick([a, b])!; let to = if from == a { b } else { a }
                if is_added { Tie.add(from, to, key: a.id * b.id); Arc.add(from, to) } else { Tie.remove(from, to); Arc.remove(from, to) }
                ties[a.id][b.id] = is_added; ties[b.id][a.id] = is_added; arcs[from.id][to.id] = is_added
            }
            for a in Node {
                assert sorted(b.id for b in Tie.of(a)) == [b for b in 0..N if ties[a.id][b]]
                assert sorted(b.id for b in Arc.of(a)) == [b for b in 0..N if arcs[a.id][b]]
                assert sorted(b.id for b in Arc.to(a)) == [b for b in 0..N if arcs[b][a.id]]
                assert all((Tie.between(a, b) != none) == ties[a.id][b.id] and (Arc.between(a, b) != none) == arcs[a.id][b.id] for b in Node)
            }
            assert all(t.key == t.source.id * t.target.id for t in sample(count(Tie), Tie))
            assert sum(count(Tie.of(a)) for a in Node) == 2 * count(Tie) and count(t for t in Tie if true) == count(Tie)
            print(count(Tie.of(Node[0])) > 128)
        }
        until 8";
    let outcome = run(&compile(source), &sequential(1));
    assert_eq!(outcome.lines.join(" "), "true true false true true true false true");
}

#[test]
fn pick_is_fair_to_a_hub_while_links_come_and_go() {
    let source = "link Tie between P { number: int }
        agent P
        init {
            let hub = spawn P
            for k in 0..12 { Tie.add(if k < 8 { hub } else { spawn P }, spawn P, number: k) }
            for _ in 0..3000 {
                let drawn = pick(Tie)!; let number = drawn.number; print(number)
                if drawn.source != hub { kill drawn.source }
                kill drawn.target
                Tie.add(if number < 8 { hub } else { spawn P }, spawn P, number: number)
            }
        }";
    assert_uniform(&output_of(source), 12);
}

#[test]
fn a_step_changes_links_at_its_end() {
    let methods = "fn act() {
            for other in Tie.of(self) { let t = Tie.between(self, other)!; t.strength += n; t.double = t.strength }
            if n == 1 { Tie.add(self, spawn P(n: 4), notes: [n]); Owes.add(self, pick(p for p in P if p.n == 3)!) }
            print(n, count(Tie), count(Tie.of(self)))
            if n == 3 { die }
        }";
    let script = "Tie.add(a, b); Tie.add(b, c); step P.act()
        print(count(Owes), [[t.source.n, t.target.n, t.strength, t.double, count(t.notes)] for t in Tie])";
    assert_output(
        &with_people(methods, script),
        "1 2 1 | 2 2 2 | 3 2 1 | 0 [[1, 2, 4, 1, 0], [1, 4, 1, 2, 1]]",
    );
}

#[test]
fn a_step_can_renew_a_link() {
    let methods = "fn act() { for p in Owes.of(self) { Tie.remove(self, p); Tie.add(self, p, strength: 8) } }";
    let script = "Tie.add(a, b); Owes.add(a, b); step P.act(); print([t.strength for t in Tie])";
    assert_output(&with_people(methods, script), "[8]");
}

#[test]
fn a_record_of_links_names_both_ends() {
    let source = with_people("", "Job.add(b, Firm[1])")
        + "\nrecord jobs at 0 for job in Job { wage = job.wage }";
    let run = Workplace::with(&[("m.abm", &source)]).succeed("run m.abm");
    assert_eq!(run.out, "time,source,target,wage\n0,3,1,1.5\n");
}

const GOSSIP: &str = "use networks
    link Tie between P { uses: int }
    agent P { n: int = random(0..99)
        on hear(k: int) { n = (n + k) % 99; if let p = pick(Tie.of(self)) { send p.hear(n) after 1 + random() } }
        on visit() { for p in Tie.of(self) { p.n = (p.n + n) % 99 }; send self.visit() after random() }
        fn talk() { if let p = pick(Tie.of(self)) { p.n = (p.n + n) % 99; Tie.between(self, p)!.uses += n } }
    }
    init { for _ in 0..2000 { spawn P }; watts_strogatz(Tie, P, 4, 0.1) }
    until 4\n";

fn in_parallel(script: &str, engine: Engine) -> abmc_runtime::Report {
    let mut options = options(engine, 3, 1);
    options.stalls_at_random = true;
    run_all(&compile(&format!("{GOSSIP}{script}")), [options], None).pop().unwrap().report.unwrap()
}

#[test]
fn a_turn_that_touches_only_partners_runs_in_parallel() {
    assert!(in_parallel("every 1 { ask P.talk() }", Engine::Chain).turns_out_of_order > 0);
}

#[test]
fn a_handler_that_touches_partners_runs_in_parallel() {
    let report = in_parallel("at 0 { for p in P { send p.visit() } }", Engine::TimeWarp);
    assert!(report.cross_worker_accesses > 0 && report.undone > 0);
}

#[test]
fn sending_to_a_partner_keeps_the_lookahead() {
    let listing = Workplace::with(&[("m.abm", GOSSIP)])
        .succeed("inspect m.abm --emit effects --handler P.hear")
        .out;
    assert!(listing.contains("has a lookahead of 1"), "{listing}");
}

#[test]
fn a_trace_shows_links_that_come_change_and_go() {
    let methods = "on go(old: P, kept: P) { Tie.remove(self, old); Tie.between(kept, self)!.strength = 6; Owes.add(self, old) }";
    let source = with_people(methods, "Tie.add(a, b); Tie.add(c, a); send a.go(b, c)");
    let trace = Workplace::with(&[("m.abm", &source)]).succeed("trace m.abm").out;
    for line in [
        "store  Tie(P 4, P 2).strength: 1 → 6",
        "link   add Owes(P 2, P 3)",
        "link   remove Tie(P 2, P 3)",
        "subtract -1 from count(Tie)",
    ] {
        assert!(trace.contains(line), "{trace}");
    }
}

#[test]
fn run_errors_name_the_link() {
    let errors = [
        ("", "Tie.add(a, a)"),
        ("", "kill b; Tie.add(a, b)"),
        ("", "let t = Tie.add(a, b); Tie.remove(a, b); print(t.strength)"),
        ("fn act(p: P) { Tie.add(self, p) }", "step P.act(b)"),
        (
            "fn act() { for p in Tie.of(self) { Tie.between(self, p)!.strength += 1 << 62 } }",
            "Tie.add(a, b); step P.act()",
        ),
    ];
    let errors =
        errors.map(|(methods, script)| outcome_of(&with_people(methods, script)).lines.concat());
    insta::assert_snapshot!(errors.join("\n"));
}

#[test]
fn mistakes_get_a_cause_and_a_hint() {
    let with_tie =
        |code: &str| format!("agent P\nlink Tie between P {{ w: float, xs: list<int> }}\n{code}");
    insta::assert_snapshot!(all_messages(&[
        "link Tie between Persn\nagent Person\ninit { Tie.add(1, 2) }",
        "link Tie among P",
        "agent P\nlink Tie between P { source: int }",
        "agent P\nlink Tie between P { boss: P }\ninit { Tie.add(spawn P, spawn P) }",
        &with_tie("fn f(p: P) { print(Tie.to(p)) }"),
        &with_tie("fn f(p: P) { Tie.create(p, p) }"),
        &with_tie("fn f(p: P) { let t = Tie(p, p) }"),
        &with_tie("fn f(t: Tie) { print(t.weight); t.source = t.target }"),
        &with_tie("fn f(p: P) { print(Tie.between(p, p).w) }"),
        &with_tie("record r at 1 { x = Tie.add(pick(P)!, pick(P)!).w }"),
        &with_tie("region R { fn f() { pick(Tie)!.xs.clear() } }\ninit { step R.f() }"),
        &with_tie("const N = count(Tie)"),
        &with_tie("fn f(p: P) { for t in Tie.of(p) { t.w = 1 }; kill pick(Tie)! }"),
        &with_tie("fn first<Link>(ties: Link) -> P { ties.source }\ninit { print(first(Tie)) }"),
        &with_tie("init { if let t = pick(Tie) and t.w > 0 { } }"),
        "init { if let a = pick([1]), let b = pick([2]) { } }",
        "agent P { fn f(p: P) { cancel p.tick } }",
    ]));
}
