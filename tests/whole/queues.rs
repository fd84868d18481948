//! `use queues`

use crate::support::{assert_output, outcome_of};

fn at_desk(script: &str) -> String {
    format!(
        "use queues
        region Desk {{
            capacity: int = 2, serving: list<Guest>, waiting: list<Guest>
            fn serve(guest: Guest) {{ print(\"serve\", guest.name) }}
            fn interrupt(guest: Guest) {{ print(\"oust\", guest.name) }}
        }}
        agent Guest {{ name: string, priority: int }}
        init {{
            let desk = Desk[0]
            let a = spawn Guest(name: \"a\"); let b = spawn Guest(name: \"b\"); let c = spawn Guest(name: \"c\")
            let high = spawn Guest(name: \"high\", priority: 1); let peer = spawn Guest(name: \"peer\", priority: 1)
            {script}
        }}"
    )
}

#[track_caller]
fn assert_desk(script: &str, expected: &str) {
    assert_output(&at_desk(script), expected);
}

#[test]
fn the_first_to_come_is_served_first_unless_it_has_left() {
    assert_desk(
        "for guest in Guest { join(desk, guest) }; leave(desk, c); leave(desk, c); leave(desk, a); desk.capacity = 3; admit(desk)",
        "serve a | serve b | serve high | serve peer",
    );
}

#[test]
fn a_higher_priority_goes_ahead_in_the_line_and_equals_keep_their_order() {
    assert_desk(
        "for guest in Guest { join_by_priority(desk, guest) }; for guest in [a, b, high] { leave(desk, guest) }",
        "serve a | serve b | serve high | serve peer | serve c",
    );
}

#[test]
fn preempting_ousts_the_latest_of_the_lowest_and_never_an_equal() {
    assert_desk(
        "for guest in Guest { preempt(desk, guest) }; print([guest.name for guest in desk.waiting])",
        "serve a | serve b | oust b | serve high | oust a | serve peer | [c]",
    );
}

#[test]
fn one_that_dies_without_leaving_is_a_run_error() {
    for script in ["kill a; join(desk, c)", "join(desk, c); kill c; leave(desk, a)"] {
        let error =
            outcome_of(&at_desk(&format!("join(desk, a); join(desk, b); {script}"))).lines.concat();
        assert!(error.contains("did not `leave` first"), "{error}");
    }
}
