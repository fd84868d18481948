//! `table`, and graphs with a table of their nodes.

use std::fs;

use crate::workplace::Workplace;

const MODEL: &str = "enum Job { Farmer, ShopKeeper }
table people = csv(\"p.csv\") { name: string, home_size: int, income: float?, job: Job, \
                     is_insured: bool = true }
init { for p in people { log rows(name: p.name, size: p.home_size, income: p.income, job: p.job, \
                     insured: p.is_insured) } }";
const CLEAN: &str =
    "name,home_size,income,job,is_insured\nZoë,3,1.5,Farmer,no\nAl B,12,,ShopKeeper,\n";

#[test]
fn files_as_people_save_them_read_as_the_clean_one() {
    let place = Workplace::with(&[("m.abm", MODEL)]);
    let texts = [
        CLEAN.to_owned(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace(',', ";").replace("1.5", "1,5"),
        CLEAN.replace(',', "\t").replace("\t\t", "\tNA\t"),
        CLEAN.replace("1.5", "\"1,5\"").replace("12", "12.0"),
        CLEAN.replace("12", "1.2e+01"),
        format!(
            "Survey of name and income, 2020\n\n# exported\n{}",
            CLEAN.replace("\nAl", "\n,,,,\n\n# more\nAl")
        ),
        CLEAN.replace("name,home_size", " NAME , Home Size").replace("ShopKeeper", "shop keeper"),
        ",job,is_insured,notes,income,name,home_size\n0,Farmer,FALSE,\"two\nlines\",1.5,Zoë,3\n1,\
         ShopKeeper,1,,NaN,\"Al B\",12"
            .to_owned(),
        "name home_size income job is_insured\nZoë   3 1.5 Farmer no\n\"Al B\" 12 NA ShopKeeper \
         NA\n"
            .to_owned(),
    ];
    let utf16 =
        "\u{feff}".encode_utf16().chain(CLEAN.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let windows = CLEAN.chars().map(|letter| letter as u8).collect();
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16, windows]) {
        fs::write(place.path("p.csv"), &bytes).unwrap();
        let expected = "time,name,size,income,job,insured\n0,Zoë,3,1.5,Farmer,false\n0,Al \
                        B,12,,ShopKeeper,true\n";
        assert_eq!(place.succeed("run m.abm").out, expected, "{}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn what_is_wrong_or_ambiguous_is_named_with_its_place() {
    for (from, to, message) in [
        (
            "1.5",
            "\"1,500\"",
            "`p.csv`, line 2: column 3 (`income`) holds `1,500`, which could be read in two ways",
        ),
        ("1.5", "1,5", "line 2: this row ends at column 6, and the header at column 5"),
        ("1.5", "1.5 kg", "which is not a number"),
        ("12", "2.5", "line 3: column 2 (`home_size`) holds `2.5`, which is not a whole number"),
        ("12", "NA", "holds `NA`, which marks a missing value"),
        ("12", "1.23457E+11", "which is not a whole number"),
        ("Farmer", "Framer", "Write `Farmer` or `ShopKeeper`"),
        (",no", ",maybe", "neither true nor false"),
        ("income", "incom", "no column is called `income`"),
        ("Zoë", "\"Zoë", "line 2: a quoted cell runs past the end of the line"),
        ("Zoë", "#1", "could be a comment or a row"),
        (CLEAN, "", "it is empty"),
    ] {
        Workplace::with(&[("m.abm", MODEL), ("p.csv", &CLEAN.replace(from, to))])
            .refuse("run m.abm", message);
    }
}

#[test]
fn a_node_table_gives_each_region_its_row() {
    let model = "table towns = csv(\"n.csv\") { id: int, people: int }
    region Town: graph(\"e.csv\", nodes: towns, weight: \"km\")
    table visits = csv(\"v.csv\") { town: Town }
    record r at end for t in Town { label = t.label, people = t.row.people, km = sum(t.weight(n) \
                 for n in t.neighbors), visits = count(v for v in visits if v.town == t) }";
    let files = |nodes| {
        Workplace::with(&[
            ("m.abm", model),
            ("n.csv", nodes),
            ("e.csv", "from,to,km\n30,10,2.5\n"),
            ("v.csv", "town\n30\n30\n20\n"),
        ])
    };
    assert_eq!(
        files("id,people\n30,3\n20,2\n10,1\n").succeed("run m.abm").out,
        "time,id,label,people,km,visits\n0,0,10,1,2.5,0\n0,1,20,2,0,1\n0,2,30,3,2.5,2\n"
    );
    files("id,people\n30,3\n20,2\n")
        .refuse("run m.abm", "`e.csv`, line 2: `10` is not in the node table");
    files("id,people\n30,3\n10,2\n30,1\n")
        .refuse("run m.abm", "line 4: the node `30` is on line 2 too");
    let place = files("id,people\n30,3\n20,2\n10,1\n");
    std::fs::write(place.path("m.abm"), model.replace("t.row.people", "t.people")).unwrap();
    place.refuse("run m.abm", "a column of its table: `.row.people`");
}

#[test]
fn a_table_may_size_a_world_or_be_empty() {
    let model = "table rows = csv(\"t.csv\") { x: float = 0 }\nregion R: line(count(rows) + \
                 1)\nrecord r at end { regions = count(R), total = sum(row.x for row in rows) }";
    for (text, expected) in [
        ("x\n1,5\n2\n", "0,3,3.5\n"),
        ("x\n", "0,1,0\n"),
        ("x\n\"\"\n2\n", "0,3,2\n"),
        ("# w x\n1 2\n", "0,2,2\n"),
    ] {
        assert!(
            Workplace::with(&[("m.abm", model), ("t.csv", text)])
                .succeed("run m.abm")
                .out
                .ends_with(expected)
        );
    }
}

#[test]
fn an_edge_lists_columns_are_never_guessed_silently() {
    let files = |text: &str, arguments: &str| {
        let model = format!(
            "region N: graph(\"e.csv\"{arguments})\nrecord r at end {{ from = N[0].label, weight \
             = N[0].weight(N[1]) }}"
        );
        Workplace::with(&[("m.abm", &model), ("e.csv", text)])
    };
    for (text, arguments) in [
        (",source,target,km\n0,a,b,10\n", ", weighted: true"),
        (",u,v,km\n0,a,b,10\n", ", weighted: true"),
        ("id,from,to,km\n7,a,b,10\n", ", weighted: true"),
        (
            "year,Buyer,Seller,value\n2020,b,a,10\n",
            ", source: \"seller\", target: \"buyer\", weight: \"value\"",
        ),
    ] {
        assert_eq!(
            files(text, arguments).succeed("run m.abm").out,
            "time,from,weight\n0,a,10\n",
            "{text}"
        );
    }
    files("year,from,to,km\n2020,a,b,10\n", ", weighted: true")
        .refuse("run m.abm", "the weights could be `year` or `km`");
    files("from;to;km\na;b;1.200\nb;c;950\n", ", weighted: true")
        .refuse("run m.abm", "`1.200`, which could be read in two ways");
    files("a,b\n", ", source: \"x\", target: \"y\"")
        .refuse("run m.abm", "no header has the columns `x` and `y`");
    for text in ["0,1,0\n1,0,1\n0,1,0\n", "a b c d\nb c\n"] {
        assert!(
            files(text, "").succeed("run m.abm").err.contains("looks like an adjacency"),
            "{text}"
        );
    }
}

#[test]
fn no_output_takes_the_place_of_an_input() {
    let place = Workplace::with(&[
        ("m.abm", "table t = csv(\"r.csv\") { x: int }\nrecord r at end { x = t[0].x }"),
        ("r.csv", "x\n1\n"),
    ]);
    for command in ["run", "sweep"] {
        place.refuse(
            &format!("{command} m.abm --out ."),
            "is an input, and a table would take its place",
        );
    }
    place.refuse("run m.abm --stats m.abm", "`m.abm` is there already, and is not JSON");
    assert_eq!(place.succeed("run m.abm").out, "time,x\n0,1\n");
}
