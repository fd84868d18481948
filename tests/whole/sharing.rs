//! `share`, `unshare` and `guests`, and several kinds of region.

use crate::support::{assert_output, compile, output_of, run, sequential};

/// Two people in the first of two towns, known to the script as `a` and `b`, and two clubs.
fn with_clubs(methods: &str, script: &str) -> String {
    format!(
        "region Town: line(2)
        region Club: line(2)
        agent P in Town {{ n: int
            {methods} }}
        init {{ let a = spawn P(n: 1) in Town[0]; let b = spawn P(n: 2) in Town[0]
            {script} }}
        record r every 1 {{ first = sum(p.n for p in P.guests(Club[0])); second = \
         count(P.guests(Club[1])) }}
        until 3"
    )
}

#[test]
fn a_share_begins_after_its_delay_and_counts_once() {
    let script = "share a with Club[0]; share b with Club[0] after 1.5; share a with Club[0] \
                  after 0.5; share a with Club[1] after 3";
    assert_output(&with_clubs("", script), "0,1,0 | 1,1,0 | 2,3,0 | 3,3,1");
}

#[test]
fn a_move_or_a_death_ends_shares_and_drops_those_not_begun() {
    for leave in
        ["move to Town[1]", "move to here", "move to Town[1] after 0.25", "die", "unshare self"]
    {
        let script = "for p in [a, b] { share p with Club[0]; share p with Club[1] after 2 }; \
                      send a.go() after 1";
        assert_output(
            &with_clubs(&format!("on go() {{ {leave} }}"), script),
            "0,3,0 | 1,2,0 | 2,2,1 | 3,2,1",
        );
    }
}

#[test]
fn unshare_takes_one_region() {
    let script = "share a with Club[0]; share a with Club[1]; share b with Club[0] after 1; \
                  unshare a from Club[1]; unshare b with Club[0]; kill b; unshare b";
    assert_output(&with_clubs("", script), "0,1,0 | 1,1,0 | 2,1,0 | 3,1,0");
}

#[test]
fn a_traveller_is_a_guest_only_once_it_has_arrived() {
    let methods = "fn go() { move to Town[1] after 2; share self with Club[1] }
        on invite(other: P) { share other with Club[0] }";
    assert_output(
        &with_clubs(methods, "a.go(); send b.invite(a) after 0.5"),
        "0,0,0 | 1,0,0 | 2,1,0 | 3,1,0",
    );
}

#[test]
fn a_loop_skips_guests_that_have_left_and_those_that_came_later() {
    let script = "let c = spawn P(n: 4) in Town[1]; let d = spawn P(n: 8) in Town[1]
        for p in [a, b, c] { share p with Club[0] }
        for p in P.guests(Club[0]) { print(p.n); unshare b; share d with Club[0]; kill p }";
    assert_eq!(output_of(&with_clubs("", script))[..3], ["1", "4", "0,8,0"]);
}

#[test]
fn a_dropped_share_keeps_no_run_alive() {
    let model = compile(
        "region R: line(2)
        agent P in R { init { share self with R[1] after 50; send self.go() after 1 }
            on go() { move to R[1] } }
        init { spawn P in R[0] }",
    );
    let report = run(&model, &sequential(1)).report().clone();
    assert_eq!((report.end_time, report.events), (1.0, 1));
}

#[test]
fn guests_are_part_of_the_digest() {
    let digest = |script| run(&compile(&with_clubs("", script)), &sequential(1)).report().digest;
    assert_ne!(digest("share a with Club[0]"), digest("share b with Club[0]"));
    assert_ne!(digest("share a with Club[0] after 9"), digest("share a with Club[1] after 9"));
}

#[test]
fn the_dead_cannot_be_shared() {
    let outcome = run(&compile(&with_clubs("", "kill a; share a with Club[0]")), &sequential(1));
    assert!(outcome.lines[0].contains("P 0 is dead"), "{}", outcome.lines[0]);
}

#[test]
fn share_stays_usable_as_a_name() {
    assert_output(
        "init { var share = 1; let with = 2; let from = 3; share += with + from; print(share) }",
        "6",
    );
}

#[test]
fn the_order_in_which_a_step_ends_shares_does_not_follow_the_tiles() {
    assert_output(
        "region Town: line(8) { init { let p = spawn P in self; share p with Club[0] } }
        region Club
        agent P in Town {
            fn first() { if here.id == 5 { die } }
            fn second() { if here.id == 1 { die } }
        }
        at 1 { step P.first(), P.second(); print([p.here.id for p in P.guests(Club[0])]) }",
        "[0, 6, 2, 3, 4, 7]",
    );
}
