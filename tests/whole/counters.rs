//! Counters by group.

use crate::support::{assert_output, outcome_of, output_of};

#[test]
fn events_turns_and_steps_add_to_their_groups() {
    let lines = output_of(
        "enum Way { Event, Turn, Step }
        counter before = 0
        counter by_way: [int; Way]
        counter by_place = [0.5; 4]
        region R: ring(40) {
            own: int, visits: int
            init { send self.tick() after random() }
            fn add(way: Way) { by_way[way] += 1; by_place[id % 4] -= 0.25; before += 1; own += 1 }
            on tick() {
                add(Event)
                pick(neighbors)!.visits += 1
                if now < 9 { send pick(neighbors)!.tick() after random() }
            }
        }
        every 1 { ask R.add(Turn); step R.add(Step) }
        at 10 {
            print(by_way[Turn], by_way[Step], sum(by_way) == before and by_way[Event] > 500)
            print(all(by_place[k] == 0.5 - sum(r.own for r in R if r.id % 4 == k) / 4 for k in 0..4))
        }
        until 10",
    );
    assert_eq!(lines, ["400 400 true", "true"]);
}

#[test]
fn a_script_assigns_one_group_or_all() {
    assert_output(
        "counter cases = [1, 2, 3]
        counter after = 9
        init {
            cases[1] = 7; print(cases)
            cases = [cases[2], cases[1], cases[0]]; print(cases, cases[1..3], after)
        }",
        "[1, 7, 3] | [3, 7, 1] [7, 1] 9",
    );
}

#[test]
fn a_group_that_does_not_exist_is_a_run_error() {
    for statement in ["cases[2] += 1", "cases[-1] = 1", "print(cases[2])"] {
        let lines = outcome_of(&format!(
            "counter cases: [int; 2]\ncounter other = 0\ninit {{ {statement} }}"
        ))
        .lines;
        assert!(lines[0].contains("is out of range for 2 items"), "{lines:?}");
    }
}
