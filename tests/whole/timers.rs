//! Timers that repeat.

use crate::support::{assert_output, outcome_of};
use crate::workplace::Workplace;

#[test]
fn a_timer_keeps_time_with_scripts_to_its_last_tick() {
    assert_output(
        "region Clock: line(2) {
            ticks: int, last: float
            init { if id == 0 { start() } }
            fn start() { send self.tick() every 0.1 }
            on tick() { ticks += 1; last = now }
        }
        every 0.1 { assert Clock[0].last == now and (now < 0.35 or Clock[1].last == now) }
        at 0.3 { Clock[1].start() }
        at 30 { print([clock.ticks for clock in Clock]) }
        until 30",
        "[300, 297]",
    );
}

#[test]
fn a_timer_keeps_its_arguments_until_it_is_cancelled() {
    assert_output(
        "region Bell {
            init {
                var tune: list<int> = [1]
                send self.ring(tune) after 0.25 every 2
                tune.push(2)
                send self.ring(tune) every 3
                send self.ring([]) every infinity
                send self.ring([0]) after 1
            }
            on ring(tune: list<int>, last: float = 6) { print(now, tune); if now == last { cancel ring } }
        }",
        "0.25 [1] | 1 [0] | 2.25 [1] | 3 [1, 2] | 4.25 [1] | 6 [1, 2]",
    );
}

#[test]
fn a_timer_follows_its_agent_and_dies_with_it() {
    assert_output(
        "region R: line(2)
        agent A in R {
            init { send self.tick() every 1 }
            on tick() {
                print(now, here.id)
                if now == 1 { move to R[1] after 2.5; return }
                if now == 5 { die }
            }
        }
        init { spawn A in R[0] }",
        "1 0 | 3.5 1 | 4 1 | 5 1",
    );
}

#[test]
fn a_period_must_advance_the_time() {
    for period in ["0", "-1", "0 / 0", "1e-30"] {
        let source = format!(
            "region R {{ fn go() {{ send self.tick() every {period} }}; on tick() {{ }} }}
            at 1 {{ R[0].go() }}"
        );
        let lines = outcome_of(&source).lines;
        assert!(lines[0].contains("does not advance the time"), "{lines:?}");
    }
}

#[test]
fn a_checkpoint_keeps_timers_and_groups() {
    let source = "counter ticks: [int; 2]
        region R: line(2) {
            init { send self.tick() every 0.1 * (id + 1) }
            on tick() { ticks[id] += 1; if id == 0 and now == 2 { cancel tick } }
        }
        record r at end { first = ticks[0], second = ticks[1] }
        until 3";
    let place = Workplace::with(&[("m.abm", source)]);
    place.succeed("run m.abm --until 1.05 --checkpoint saved");
    let resumed = place.abmc("resume saved --until 3");
    assert!(resumed.out.ends_with(",20,15\n"), "{}{}", resumed.out, resumed.err);
}
