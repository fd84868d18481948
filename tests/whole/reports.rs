//! What `report.html` holds. tests/browser has the tests of what it shows.

use crate::workplace::Workplace;

fn data_of(page: &str) -> serde_json::Value {
    let data = page.split("type=\"application/json\">").nth(1).unwrap();
    serde_json::from_str(data.split("</script>").next().unwrap()).unwrap()
}

#[test]
fn a_large_run_has_a_small_report() {
    let model = "region R: grid(700, 700) { height: float = random() }
    agent A in R { size: float = random() }
    init { for _ in 0..50000 { spawn A in R.random() } }
    record r every 0.002 { x = random() }
    draw R by height
    draw A by size
    until 200";
    let place = Workplace::with(&[("m.abm", model)]);
    place.succeed("run m.abm --out o");
    let page = place.read("o/report.html");
    let data = data_of(&page);
    assert!(page.len() < 20_000_000);
    assert_eq!(
        (&data["tables"][0]["rows"], &data["replay"]["maps"][0]["total"]),
        (&100_001.into(), &490_000.into())
    );
    assert!((60..=122).contains(&data["replay"]["times"].as_array().unwrap().len()));
}

#[test]
fn pictures_change_no_result_and_survive_a_checkpoint() {
    let place = Workplace::with(&[("m.abm", include_str!("../models/keepsake.abm"))]);
    assert_eq!(
        place.succeed("run m.abm --stats plain.json").out,
        place.succeed("run m.abm --out o").out
    );
    assert_eq!(place.json("plain.json")["digest"], place.json("o/run.json")["result"]["digest"]);
    place.succeed("run m.abm --until 5 --out first --checkpoint c");
    place.succeed("resume c --out second");
    let times = &data_of(&place.read("second/report.html"))["replay"]["times"];
    assert_eq!(
        (times[0].as_f64(), times.as_array().unwrap().last().unwrap().as_f64()),
        (Some(0.0), Some(12.0))
    );
}

#[test]
fn a_sweeps_means_and_bands_are_those_of_its_rows_on_any_number_of_threads() {
    let place = Workplace::with(&[(
        "m.abm",
        "param a = 1\nparam b = 1\nrecord r every 1 { x = a * now + b }\nuntil 2",
    )]);
    for threads in [1, 4] {
        place.succeed(&format!(
            "sweep m.abm --vary b=1:3 --vary a=10,20 --threads {threads} --out o{threads}"
        ));
        let level = &data_of(&place.read(&format!("o{threads}/report.html")))["sweep"][0]["factors"]
            [1]["levels"][1];
        assert_eq!(
            level["points"].to_string(),
            "[[[1.0,2.0,3.0],[21.0,22.0,23.0],[41.0,42.0,43.0]]]"
        );
        assert_eq!(
            (level["label"].as_str(), level["finals"].to_string()),
            (Some("20"), "[[41.0,42.0,43.0]]".to_owned())
        );
    }
}
