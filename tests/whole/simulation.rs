//! What events, agents, scripts and records mean.

use crate::support::{assert_output, compile, output_of, run, sequential};

#[test]
fn an_instant_runs_events_then_scripts_then_records() {
    let source = "
        region R: line(2) {
            mark: int = first()
            fn first() -> int { print(\"field {id}\"); 0 }
            init { print(\"init {id}\") }
            on say(text: string) { print(text) }
        }
        record r every 1 { done = true }
        every 1 { print(\"a\"); send R[1].say(\"from a\") }
        at 1 { print(\"b\") }
        init { print(\"script\"); send R[0].say(\"event\") after 1 }
        until 1";
    assert_output(
        source,
        "field 0 | field 1 | init 0 | init 1 | script | 0,true | event | a | from a | b | 1,true",
    );
}

#[test]
fn periods_do_not_drift() {
    let source = "every 0.1 { if now > 0.25 { print(\"a {now}\") } }\nevery 0.3 { print(\"b \
                  {now}\") }\nuntil 0.3";
    assert_output(source, "a 0.3 | b 0.3");
}

#[test]
fn a_run_ends_with_its_last_event_that_counts() {
    let source = "
        region R: line(2) {
            init { send self.ring() after 50; send self.hush() after 2.5; send self.hush() after \
                  infinity }
            on ring() { print(\"ring\") }
            on hush() { cancel ring }
        }
        record beat every 1 { }
        record last at end { what = \"end\" }";
    assert_output(source, "0 | 1 | 2 | 2.5,end");
    assert_eq!(run(&compile(source), &sequential(1)).report().events, 2);
}

#[test]
fn stop_lets_the_instant_finish() {
    let source = "
        counter ticks = 0
        region R: line(16) {
            init { send self.tick() after 1 }
            on tick() { ticks += 1; if id == 5 and now == 3 { stop }; send self.tick() after 1 }
        }
        at 3 { print(\"script\") }
        record r at end { ticks = ticks }";
    assert_output(source, "script | 3,48");
}

#[test]
fn cancel_drops_only_timers_and_only_earlier_ones() {
    let source = "
        region R: line(1) {
            fn arm(label: string) { send self.ring(label) after 5 }
            on ring(label: string) { print(label) }
            on reset() { cancel ring; arm(\"rearmed\") }
        }
        init { R[0].arm(\"timer\"); send R[0].ring(\"letter\") after 2; send R[0].reset() after 1 }";
    assert_output(source, "letter | rearmed");
}

#[test]
fn timers_travel_and_those_due_in_transit_keep_their_order() {
    let source = "
        region Town: line(4)
        agent P in Town {
            on go() { move to Town[3] after 4; print(\"still in {here.id}\") }
            on arrive() { print(\"arrive {now}\") }
            on ring(n: int) { print(\"ring {n} at {now} in {here.id}\") }
        }
        init {
            let p = spawn P in Town[0]
            send p.go() after 1
            for n in [3, 2, 5, 4, 6] { send p.ring(n) after n }
        }
        at 2 { let p = pick(P)!; print(count(P), count(P.at(Town)), p.here.id) }";
    let expected = "still in 0 | 1 0 3 | arrive 5 | ring 2 at 5 in 3 | ring 3 at 5 in 3 | ring 4 \
                    at 5 in 3 | ring 5 at 5 in 3 | ring 6 at 6 in 3";
    assert_output(source, expected);
}

#[test]
fn held_events_keep_their_order_when_the_agent_leaves_again_at_once() {
    let source = "
        region Town: line(4)
        agent P in Town {
            init { move to Town[1] after 9 }
            on ring(n: int) { print(n, here.id); if n == 1 { move to Town[3] after 0 } }
        }
        init { let p = spawn P in Town[0]; for n in 1..5 { send p.ring(n) after n } }";
    assert_output(source, "1 1 | 2 3 | 3 3 | 4 3");
}

#[test]
fn an_event_due_at_the_moment_of_arrival_does_not_overtake_held_ones() {
    for second_leg in [0, 2] {
        let model = compile(&format!(
            "region Town: line(3)
            agent P in Town {{
                init {{ move to Town[1] after 5 }}
                on arrive() {{ if here.id == 1 {{ move to Town[2] after {second_leg} }} }}
                on ring(n: int) {{ print(n) }}
            }}
            init {{ let p = spawn P in Town[0]; for n in [1, 2, 5, 6] {{ send p.ring(n) after n }} \
             }}"
        ));
        for seed in 0..20 {
            assert_eq!(run(&model, &sequential(seed)).lines, ["1", "2", "5", "6"]);
        }
    }
}

#[test]
fn death_ends_the_agents_own_code_and_no_one_elses() {
    let source = "
        region Field: line(2)
        agent A in Field {
            fn perish() { die }
            on hunt(prey: A) {
                prey.perish()
                kill prey
                print(prey.alive, prey.id, count(A))
                perish()
                print(\"unreachable\")
            }
            on later() { print(\"ghost\") }
        }
        init {
            let hunter = spawn A in Field[0]
            let prey = spawn A in Field[1]
            send hunter.hunt(prey) after 1; send prey.later() after 2; send hunter.later() after 2
        }
        record r at end { left = count(A) }";
    assert_output(source, "false 1 1 | 1,0");
}

#[test]
fn a_reference_stays_dead_when_its_slot_is_reused() {
    let source = "
        global first: A? = none
        region Field: line(1)
        agent A in Field
        at 1 { first = spawn A in Field[0]; kill first! }
        at 2 { let second = spawn A in Field[0]; print(first!.alive, first == second, second.id) }";
    assert_output(source, "false false 1");
}

#[test]
fn a_loop_skips_agents_that_died_or_left_and_does_not_see_newcomers() {
    let source = "
        region Field: line(2)
        agent A in Field { n: int; fn leave() { move to Field[1] } }
        init {
            let all = [spawn A(n: n) in Field[0] for n in 0..5]
            for a in A.at(Field[0]) {
                print(a.n)
                if a.n == 0 { kill all[1]; all[3].leave(); spawn A(n: 9) in Field[0] }
            }
            for a in A { if a.n == 0 { kill all[3] }; if a.n == 3 { print(\"ghost\") } }
        }";
    assert_output(source, "0 | 2 | 4");
}

#[test]
fn spawn_runs_only_the_initialisers_that_it_needs() {
    let source = "
        region Field: line(3)
        agent A in Field {
            energy: int = noisy()
            double: int = 2 * energy
            home: Field = here
            fn noisy() -> int { print(\"initialiser\"); 1 }
            init { print(energy, double, home) }
        }
        init { spawn A(energy: 4) in Field[2]; spawn A in Field[0] }";
    assert_output(source, "4 8 Field[2] | initialiser | 1 2 Field[0]");
}

#[test]
fn tables_take_ids_missing_values_and_wider_types() {
    let source = "
        enum Mood { Calm, Cross }
        region R: line(3) { mood: Mood = if id == 1 { Cross } else { Calm } }
        init { log notes(size: 1, where: R[2]); log notes(where: none, size: 0.5) }
        record moods at 0 for r in R if r.id > 0 { mood = r.mood, calm = pick(n for n in \
                  r.neighbors if n.mood == Calm and n.id == 0) }";
    assert_output(source, "0,1,2 | 0,0.5, | 0,1,Cross,0 | 0,2,Calm,");
}

#[test]
fn adding_a_record_or_a_column_changes_nothing_else() {
    let model = "region R: line(8) { x: float; init { send self.go() }\n on go() { x += random(); \
                 send self.go() after random() } }\nuntil 5";
    let plain = compile(&format!("{model}\nrecord a at end {{ noise = random() }}"));
    let watched = compile(&format!(
        "{model}\nrecord b every 0.25 {{ r = pick(R) }}\nrecord a at end {{ more = random(), \
         noise = random() }}"
    ));
    let plain = run(&plain, &sequential(3));
    let watched = run(&watched, &sequential(3));
    assert_eq!(plain.report().digest, watched.report().digest);
    assert_eq!(plain.lines[0].rsplit(',').next(), watched.lines.last().unwrap().rsplit(',').next());
}

#[test]
fn the_digest_sees_state_and_pending_events_but_not_cancelled_ones() {
    let digest = |body: &str| {
        let source = format!(
            "region R: line(1) {{ xs: list<int>; on ring(n: int) {{ }}\n init {{ {body} }} \
             }}\nuntil 1"
        );
        run(&compile(&source), &sequential(1)).report().digest
    };
    assert_eq!(digest(""), digest("send self.ring(1) after 5; cancel ring"));
    let distinct = [
        "",
        "xs.push(0)",
        "send self.ring(1) after 5",
        "send self.ring(2) after 5",
        "send self.ring(1) after 6",
    ];
    assert_eq!(
        distinct.map(digest).into_iter().collect::<std::collections::BTreeSet<_>>().len(),
        distinct.len()
    );
}

#[test]
fn simultaneous_events_favour_neither_low_ids_nor_early_senders() {
    let model = compile(
        "region R: line(4) { on go() { print(id) } }\ninit { for r in R { send r.go() after 1 } }",
    );
    let mut firsts = [0.0_f64; 4];
    (0..4000).for_each(|seed| {
        firsts[run(&model, &sequential(seed)).lines[0].parse::<usize>().unwrap()] += 1.0
    });
    let chi_squared: f64 = firsts.iter().map(|count| (count - 1000.0).powi(2) / 1000.0).sum();
    assert!(chi_squared < 21.1, "{firsts:?}");
}

#[test]
fn an_event_runs_after_its_sender_even_if_the_delay_is_too_small_to_count() {
    let source = "
        region R: ring(8) { on pass(n: int) { print(n); if n < 20 { send R.random().pass(n + 1) \
                  after 1e-30 } } }
        init { send R[0].pass(0) after 1000 }";
    assert_eq!(output_of(source), (0..=20).map(|n| n.to_string()).collect::<Vec<_>>());
}

#[test]
fn scripts_read_and_reset_counters_and_globals() {
    let source = "
        counter hits = 10
        global step = 1
        region R: line(8) { init { send self.go() after 0.5 }\n on go() { hits += 2 * step; hits \
                  -= step; send self.go() after 1 } }
        every 1 { print(hits); hits = 0; step += 1 }
        until 2";
    assert_output(source, "18 | 16");
}
