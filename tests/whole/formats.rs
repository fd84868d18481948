//! Formats of networks and of typed tables, packed files, and damage to any.

use std::fs;
use std::io::Write;

use abmc_compiler::{Emit, Input, inspect};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::data_support::{TestData, assert_says, data_file, said};
use crate::support::{in_project, render};
use crate::workplace::Workplace;

const FRIENDS: &str = "table people = nodes(\"f\") { age: int }
region P: graph(\"f\", nodes: people, weighted: true)
init { for p in P { print(p.label, p.row.age, [p.weight(q) for q in p.neighbors]) } }";
const CASES: &str =
    "table t = csv(\"f\") { town: string, day: date?, cases: int?, rate: float, open: bool }
init { for r in t { print(r.town, r.day, r.cases, r.rate, r.open) } }";
const CASES_READ: &str =
    "Åre 2020-03-01 3 0.25 true | =x 2020-03-13 none -1.5 false | N A none 5 2 true";

/// Each with a model that reads it.
const SAMPLES: [(&str, &str); 9] = [
    ("friends.graphml", FRIENDS),
    ("friends.gml", FRIENDS),
    ("friends.net", FRIENDS),
    ("cases.parquet", CASES),
    ("cases.xlsx", CASES),
    ("strips.tif", "const R = raster(\"f\")\ninit { print(sum(R)) }"),
    ("tiles.tif", "const R = raster(\"f\")\ninit { print(sum(R)) }"),
    (
        "towns.geojson",
        "table t = shapes(\"f\") { name: string }\nregion T: areas(t)\ninit { print(t) }",
    ),
    (
        "towns.zip",
        "table t = shapes(\"f\") { name: string }\nregion T: areas(t)\ninit { print(t) }",
    ),
];

fn packed(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_network_brings_its_labels_attributes_weights_and_direction() {
    for (name, _) in &SAMPLES[..3] {
        let file = data_file(name);
        let expected = "Ann B 31 [1.5] | Zoë 8 [2] | Cy & co 70 [] | Lone 1 []";
        assert_eq!(said(FRIENDS, &file), expected, "{name}");
        let both_ways = FRIENDS.replace("weighted", "directed: false, weighted");
        assert_says(&both_ways, &file, &["Zoë 8 [1.5, 2] | Cy & co 70 [2]"]);
        let unknown = FRIENDS.replace("weighted: true", "weight: \"km\"");
        assert_says(&unknown, &file, &["its edges have no attribute `km`", "They have `weight`"]);
    }
}

#[test]
fn what_is_wrong_in_a_network_is_named_with_its_line() {
    for (name, from, to, words) in [
        ("friends.gml", "target 2", "target 9", "this edge ends at `9`, which is no node"),
        ("friends.gml", "id 1", "id 0", "the node `0` is on line"),
        ("friends.graphml", ">31<", ">old<", "the column `age` holds `old`"),
        ("friends.graphml", "</graphml>", "", "cannot be read as GraphML"),
        ("friends.net", "2 3 2", "2 5 2", "line 8: it cannot be read as Pajek: `5` should be"),
    ] {
        let file = String::from_utf8(data_file(name)).unwrap().replace(from, to);
        assert_says(FRIENDS, file, &[words]);
    }
}

#[test]
fn parquet_and_excel_give_typed_rows() {
    assert_eq!(said(CASES, data_file("cases.parquet")), CASES_READ);
    let workbook = data_file("cases.xlsx");
    assert_says(CASES, &workbook, &[CASES_READ, "it has 2 sheets, and the first is taken"]);
    let on_sheet = |sheet: &str| CASES.replace("\"f\"", &format!("\"f\", sheet: {sheet}"));
    assert_eq!(said(&on_sheet("1"), &workbook), CASES_READ);
    assert_says(&on_sheet("\"Case\""), &workbook, &["Did you mean `Cases`?"]);
    assert_says(&CASES.replace("int?", "int"), &workbook, &["line 5: column 3 (`cases`) is empty"]);
    let parquet = data_file("cases.parquet");
    assert_says(
        &CASES.replace("int?", "int"),
        &parquet,
        &["row 2: the column `cases` has no value"],
    );
    assert_says("table t = csv(\"f\") { tags: int }", &parquet, &["`Tags` holds lists or structs"]);
    let edges =
        "region N: graph(\"f\", source: \"town\", target: \"open\")\ninit { print(count(N)) }";
    assert_eq!(said(edges, parquet), "5");
}

#[test]
fn any_file_may_be_packed() {
    for (name, model) in SAMPLES {
        assert_eq!(said(model, packed(&data_file(name))), said(model, data_file(name)), "{name}");
    }
    let model = "region N: graph(\"f\")\ninit { print(count(N)) }";
    assert_eq!(said(model, [packed(b"1 2\n"), packed(b"2 3\n")].concat()), "3");
    assert_says(model, &packed(b"1 2\n2 3\n")[..20], &["In `f`: it cannot be read as gzip"]);
    let bomb = packed(&vec![b'0'; 1 << 24]).repeat(65);
    assert_says(model, bomb, &["In `f`: it unpacks to more than 1 GiB"]);
}

#[test]
fn a_damaged_file_is_read_or_refused_by_name() {
    for (name, model) in SAMPLES {
        let whole = data_file(name);
        let errors = |bytes: &[u8]| {
            let files = TestData(bytes);
            let input = Input::new("model.abm", model.as_bytes()).with_files(&files);
            inspect(&input, Emit::Effects, None).err().map(|errors| render(&errors))
        };
        let half = errors(&whole[..whole.len() / 2]);
        assert!(half.is_some_and(|errors| errors.contains("In `f`")), "{name}");
        for place in (0..whole.len()).step_by(whole.len() / 60) {
            let mut altered = whole.clone();
            altered[place] ^= 0x5a;
            assert!(errors(&altered).is_none_or(|errors| errors.contains("`f`")), "{name} {place}");
        }
    }
}

#[test]
fn tables_are_written_as_parquet_with_their_types() {
    let model = "param start = date(2020, 3, 1)\nenum E { A, B }
        record r every 1 for e in E {
            day = start + now, n = max(0..floor(now)), share = now / 4, open = e == B
            formula = \"=1+1\", own = \"'=2\", blank = \"\"
        }
        until 1";
    let place = Workplace::with(&[("m.abm", model)]);
    let reader = "table t = csv(\"f\") {
            time: float, id: string, day: date, n: int?, share: float, open: bool
            formula: string, own: string, blank: string
        }
        init { print(count(t), t[0].n, t[3]) }";
    let expected = "4 none t(time: 1, id: B, day: 2020-03-02, n: 0, share: 0.25, open: true, \
                    formula: =1+1, own: '=2, blank: )";
    for command in ["run m.abm", "sweep m.abm --vary start=2020-03-01"] {
        place.succeed(&format!("{command} --out out --parquet"));
        assert_eq!(said(reader, fs::read(place.path("out/r.parquet")).unwrap()), expected);
        assert!(place.read("out/run.json").contains("\"r.parquet\""));
    }
    assert!(place.path("out/earlier-1/r.parquet").exists());
    let file = fs::File::open(place.path("out/r.parquet")).unwrap();
    let metadata = parquet::file::metadata::ParquetMetaDataReader::new().parse_and_finish(&file);
    let metadata = metadata.unwrap();
    let types = metadata.file_metadata().schema_descr().columns().iter();
    let types: Vec<_> =
        types.map(|it| format!("{} {}", it.physical_type(), it.converted_type())).collect();
    assert_eq!(
        types[..9].join(", "),
        "INT64 NONE, INT64 NONE, INT32 DATE, DOUBLE NONE, BYTE_ARRAY UTF8, INT32 DATE, INT64 NONE, \
         DOUBLE NONE, BOOLEAN NONE"
    );
}

#[test]
fn a_checkpoint_holds_files_of_every_format() {
    let place = Workplace::with(&[]);
    place.copy_in(&in_project("tests/data"), "data");
    fs::create_dir(place.path("m")).unwrap();
    place.copy_in(&in_project("tests/models/atlas.abm"), "m/atlas.abm");
    let whole = place.succeed("run m/atlas.abm").out;
    place.succeed("run m/atlas.abm --until 2 --checkpoint saved");
    fs::remove_dir_all(place.path("data")).unwrap();
    assert_eq!(place.succeed("resume saved").out, whole);
}
