//! `abmc sweep`.

use std::collections::BTreeSet;
use std::fs;

use crate::workplace::{Finished, Workplace, signal};

const MODEL: &str = "param size = 2
param rate = 0.5
param label = \"a\"
param work = 10
region R: line(size)
every 1 { assert size != 7, \"unlucky\"; var x = 0; for _ in 0..work { x += random(0..2) } }
record main every 1 { value = random() * rate, regions = count(R) }
record last at end { value = random(0..1000000) }
until 2";

fn place() -> Workplace {
    Workplace::with(&[("m.abm", MODEL)])
}

#[test]
fn rows_are_tidy_and_in_one_order_and_each_can_be_repeated() {
    let place = place();
    for threads in [1, 2, 8] {
        place.succeed(&format!(
            "sweep m.abm --vary rate=0.1:0.3:0.1 --vary size=2,4 --replicates 20 --threads \
             {threads} --out on{threads}"
        ));
        assert_eq!(place.read(&format!("on{threads}/main.csv")), place.read("on1/main.csv"));
    }
    let last = place.read("on8/last.csv");
    let rows: Vec<Vec<_>> = last.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!((rows.len(), rows[0].join(",")), (121, "run,seed,rate,size,time,value".to_owned()));
    assert_eq!(rows.iter().map(|row| row[1]).collect::<BTreeSet<_>>().len(), 121);
    assert_eq!(
        (&rows[20][2..4], &rows[21][2..4], &rows[120][2..4]),
        (&["0.1", "2"][..], &["0.1", "4"][..], &["0.3", "4"][..])
    );
    let row = &rows[77];
    place.succeed(&format!(
        "run m.abm --seed {} --set rate={} --set size={} --out alone",
        row[1], row[2], row[3]
    ));
    assert_eq!(place.read("alone/last.csv"), format!("time,value\n2,{}\n", row[5]));
}

#[test]
fn a_design_gives_a_choice_in_each_row() {
    let place = Workplace::with(&[
        ("m.abm", MODEL),
        ("d.csv", "\u{feff}Size; rate;label\r\n3;0,25;=1+1\r\n5;1;b\r\n"),
        ("gap.csv", "size,rate\n1,NA\n"),
        ("typo.csv", "size,rat\n1,2\n"),
    ]);
    place.succeed("sweep m.abm --design d.csv --out o");
    let leading: Vec<_> = place
        .read("o/last.csv")
        .lines()
        .map(|line| line.rsplitn(3, ',').last().unwrap().to_owned())
        .collect();
    assert_eq!(leading, ["run,seed,size,rate,label", "1,1,3,0.25,'=1+1", "2,2,5,1,b"]);
    place.refuse("sweep m.abm --design gap.csv --out o", "line 2: the column `rate` has no value");
    place.refuse("sweep m.abm --design typo.csv --out o", "Did you mean `rate`?");
    place.refuse("sweep m.abm --vary siz=1,2 --out o", "Did you mean `size`?");
    place.refuse("sweep m.abm --vary size=1,2 --set size=3 --out o", "`size` is given twice");
}

#[test]
fn a_failed_run_is_reported_and_spoils_no_other() {
    let place = place();
    place.refuse("sweep m.abm --vary size=0,6:8 --replicates 2 --out o", "4 of the 8 runs failed");
    let runs =
        |file: &str| place.read(file).lines().skip(1).map(|line| &line[..1]).collect::<String>();
    assert_eq!(
        (runs("o/last.csv"), runs("o/failed-runs.csv")),
        ("3478".to_owned(), "1256".to_owned())
    );
    assert!(
        place.read("o/failed-runs.csv").contains("unlucky") && !runs("o/main.csv").contains('5')
    );
}

#[test]
fn an_interrupted_sweep_goes_on() {
    let place = place();
    let sweep = "sweep m.abm --set work=1000000 --vary size=2:4 --replicates 60 --out";
    place.succeed(&format!("{sweep} whole"));
    let done = || {
        fs::read(place.path("o/run.json")).map_or(0, |bytes| {
            serde_json::from_slice::<serde_json::Value>(&bytes).unwrap()["progress"]["done"]
                .as_u64()
                .unwrap()
        })
    };
    for name in ["KILL", "INT"] {
        let before = done();
        signal(place.start(&format!("{sweep} o --threads 1"), || done() > before), name);
    }
    // A crash may leave part of a row.
    fs::write(place.path("o/main.csv"), place.read("o/main.csv") + "99,9").unwrap();
    let before = done();
    assert!(
        before > 0
            && place
                .succeed(&format!("{sweep} o"))
                .err
                .contains(&format!("{before} runs are done"))
    );
    assert_eq!(
        [place.read("o/main.csv"), place.read("o/last.csv")],
        [place.read("whole/main.csv"), place.read("whole/last.csv")]
    );
}

#[test]
fn another_sweep_keeps_the_earlier_results() {
    let place = place();
    place.succeed("sweep m.abm --vary size=2,3 --out o");
    let first = place.read("o/main.csv");
    place.succeed("sweep m.abm --vary size=2,4 --out o");
    assert!(place.read("o/earlier-1/main.csv") == first && place.read("o/main.csv") != first);
}

#[test]
fn a_full_disk_ends_a_sweep_cleanly_and_it_can_go_on() {
    let place = place();
    let sweep = "sweep m.abm --replicates 3000 --out";
    let Finished { status, err, .. } = place.under_limit("-f 100", &format!("{sweep} o"));
    assert!(status == 1 && err.contains("main.csv"), "{err}");
    place.succeed(&format!("{sweep} o"));
    place.succeed(&format!("{sweep} whole"));
    assert_eq!(place.read("o/main.csv"), place.read("whole/main.csv"));
}

#[test]
fn a_report_averages_a_whole_log_and_charts_no_ids() {
    let model = "region R: line(2)\nevery 1 { log stays(unit: R[1], minutes: 10 * now) }\nuntil 3";
    let place = Workplace::with(&[("m.abm", model)]);
    place.succeed("sweep m.abm --replicates 2 --out o");
    let page = place.read("o/report.html");
    assert!(
        page.contains(r#""columns":["minutes"]"#)
            && page.contains(r#""finals":[[20.0,20.0,20.0]]"#)
    );
}
