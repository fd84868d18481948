//! What a mis-speculated event does must leave no trace.

use abmc_runtime::{Engine, Report};

use crate::support::{PARALLEL_ENGINES, compile, options, run, run_everywhere, sequential};

/// Region 1 runs `doomed` at time 2 unless it was disarmed. Region 0 does that at time 1.5, but
/// only after so much work that region 1 has long gone ahead.
fn assert_no_trace(engines: &[Engine], doomed: &str, disarm: &str, happened: fn(&Report) -> bool) {
    let model = compile(&format!(
        "counter count = 0
        fn forever(n: int) -> int {{ if n == 0 {{ 0 }} else {{ forever(n - 1) + forever(n - 1) }} \
         }}
        region R: line(2) {{
            armed: bool = true
            bits: int = 1
            junk: list<int>
            init {{ if id == 0 {{ send self.toil() after 1 }} else {{ send self.go() after 2 }} }}
            on toil() {{ for _ in 0..10_000_000 {{ bits ^= bits << 13; bits ^= bits >> 7 }}; send \
         self.warn() after 0.5 }}
            on warn() {{ {disarm} }}
            on disarm() {{ armed = false }}
            on echo() {{ print(\"echo\") }}
            on go() {{ if armed {{ {doomed} }}; print(\"fine\"); send self.echo() after 1 }}
        }}
        record r at end {{ count = count }}"
    ));
    let expected = run(&model, &sequential(1));
    assert_eq!(expected.lines, ["fine", "echo", "3,0"]);
    // Whether the second thread gets going in time is up to the system, so we may have to try
    // again.
    for &engine in engines {
        let has_happened = (0..50).any(|_| {
            let found = run(&model, &options(engine, 2, 1));
            assert_eq!(
                (&found.lines, found.report().digest),
                (&expected.lines, expected.report().digest)
            );
            happened(found.report())
        });
        assert!(has_happened, "`{doomed}` never ran speculatively on {engine}");
    }
}

const DISARMS: [&str; 2] = ["send R[1].disarm()", "R[1].armed = false"];

#[test]
fn a_fault_is_dropped() {
    for disarm in DISARMS {
        assert_no_trace(
            &PARALLEL_ENGINES,
            "print(\"doomed\"); bits = div(1, bits - 1)",
            disarm,
            |report| report.dropped_faults > 0,
        );
    }
}

#[test]
fn an_endless_loop_is_interrupted() {
    for disarm in DISARMS {
        assert_no_trace(&PARALLEL_ENGINES, "while true { bits ^= 1 }", disarm, |report| {
            report.interrupted > 0
        });
    }
    assert_no_trace(
        &PARALLEL_ENGINES,
        "for i in 0..1 << 62 { if i < 1000 { junk.push(i) } }",
        DISARMS[0],
        |report| report.interrupted > 0,
    );
    assert_no_trace(&PARALLEL_ENGINES, "bits = forever(200)", DISARMS[0], |report| {
        report.interrupted > 0
    });
}

#[test]
fn an_endless_chain_of_zero_delays_is_undone() {
    assert_no_trace(&[Engine::TimeWarp], "send self.go(); return", DISARMS[0], |report| {
        report.undone > 100
    });
}

#[test]
fn output_counts_and_stop_are_forgotten() {
    assert_no_trace(
        &PARALLEL_ENGINES,
        "log oops(at: now); count += 1; stop",
        DISARMS[0],
        |report| report.undone > 0,
    );
}

#[test]
fn a_message_is_taken_back() {
    assert_no_trace(&[Engine::TimeWarp], "send R[0].echo() after 0.25", DISARMS[0], |report| {
        report.anti_messages > 0
    });
}

#[test]
fn a_burst_of_simultaneous_events_is_committed_in_bounded_rounds() {
    let model = compile(
        "region R: ring(30000) { n: int; init { send self.go() after 1 }\n on go() { n += 1; if n \
         < 3 { send pick(neighbors)!.go() } } }",
    );
    assert!(run_everywhere(&model, 1, None)[0].report().events > 60_000);
}
