//! `abmc resume --set` and `abmc sweep --paired`.

use crate::workplace::Workplace;

const GROWTH: &str = "param rate = 1
param size = 3
param slots = 2
param start = 0
param period = 1.0
param when = 1.0
region R: line(size) {
    n: int = start
    spare: [int; slots]
    init { send self.tick() every 1 }
    on tick() { n += rate }
}
at when { print(\"once\") }
record r every period { n = R[0].n }
until 4";

fn halfway() -> Workplace {
    let place = Workplace::with(&[("m.abm", GROWTH)]);
    place.succeed("run m.abm --until 2 --checkpoint c");
    place
}

#[test]
fn a_run_goes_on_with_another_value_on_every_engine_and_says_so() {
    let place = halfway();
    for engine in ["sequential", "timewarp", "region-lock"] {
        let finished = place.succeed(&format!("resume c --set rate=10 --engine {engine}"));
        assert_eq!(finished.out, "time,n\n0,0\n1,1\n2,2\n3,12\n4,22\n");
    }
    place.succeed("resume c --set rate=10 --until 3 --checkpoint d");
    place.succeed("resume d --out o");
    let run = place.json("o/run.json");
    assert!(place.read("o/r.csv").ends_with("3,12\n4,22\n"));
    assert_eq!(run["changes"].to_string(), r#"[{"time":2.0,"name":"rate","from":"1","to":"10"}]"#);
}

#[test]
fn the_same_value_changes_nothing() {
    let place = halfway();
    place.succeed("resume c --set rate=1 --out resumed");
    place.succeed("run m.abm --out whole");
    assert_eq!(place.json("resumed/run.json")["result"], place.json("whole/run.json")["result"]);
}

#[test]
fn a_new_period_or_time_counts_from_now_on() {
    let place = halfway();
    assert!(place.succeed("resume c --set period=1.5").out.ends_with("1,1\n2,2\n3,3\n"));
    assert!(place.succeed("resume c --set period=0.5").out.contains("2,2\n2.5,2\n3,3\n"));
    place.refuse("resume c --set when=3", "has already run, at time 1");
    place.succeed("run m.abm --set when=9 --until 2 --checkpoint d");
    assert!(place.succeed("resume d --set when=3").err.contains("once"));
    place.refuse("resume d --set when=1", "would be due at time 1, and the run is at 2");
}

#[test]
fn a_value_that_cannot_take_effect_is_refused_or_warned_of() {
    let place = halfway();
    place.refuse("resume c --set size=4", "`size=4`: `R` would be 4");
    place.refuse("resume c --set slots=3", "`R.spare` would be");
    place.refuse("resume c --set rat=3", "Did you mean `rate`?");
    assert!(place.succeed("resume c --set start=5").err.contains("only the set-up reads it"));
}

#[test]
fn paired_replicates_share_their_seeds_and_the_report_has_the_differences() {
    let model = "param gain = 0\nrecord r every 1 { x = 100 * random() + gain * now }\nuntil 2";
    let place = Workplace::with(&[("m.abm", model)]);
    let sweep = "sweep m.abm --vary gain=0,4 --replicates 3 --seed 2";
    place.succeed(&format!("{sweep} --paired --out o"));
    let table = place.read("o/r.csv");
    let rows: Vec<Vec<_>> =
        table.lines().skip(3).step_by(3).map(|it| it.split(',').collect()).collect();
    let seeds: Vec<_> = rows.iter().map(|row| row[1].parse::<u64>().unwrap() - (1 << 32)).collect();
    assert_eq!(seeds, [1, 2, 3, 1, 2, 3]);
    let alone = place.succeed("run m.abm --seed 2 --sweep-run 2 --set gain=4").out;
    assert!(alone.ends_with(&format!("2,{}\n", rows[4][4])));
    assert!(place.read("o/report.html").contains(r#""label":"gain = 4","pairs":3"#));

    place.succeed(&format!("{sweep} --out o"));
    assert!(place.read("o/earlier-1/r.csv") == table && place.read("o/r.csv") != table);
    assert!(!place.read("o/report.html").contains(r#""pairs":3"#));
}
