//! Files that invite a wrong guess. Each is read rightly, and a guess is never silent.

use crate::workplace::Workplace;

/// Gives the last row of a model that reads `f`, and its messages on one line.
fn read(model: &str, file: &str, nodes: &str) -> (String, String) {
    let finished =
        Workplace::with(&[("m.abm", model), ("f", file), ("n", nodes)]).abmc("run m.abm");
    let messages = finished
        .err
        .lines()
        .filter(|line| ["×", "⚠", "help"].iter().any(|mark| line.trim().starts_with(mark)));
    let row = finished.out.lines().last().and_then(|row| row.strip_prefix("0,"));
    (row.unwrap_or("refused").to_owned(), messages.collect())
}

/// An empty `message` asks for silence.
#[track_caller]
fn assert_read(model: &str, file: &str, nodes: &str, row: &str, message: &str) {
    let (found, messages) = read(model, file, nodes);
    let is_said = if message.is_empty() { messages.is_empty() } else { messages.contains(message) };
    assert!(found == row && is_said, "{model}\n{file}\ngives {found} for {row}, and\n{messages}");
}

/// The row has the nodes, the arcs, the first and last labels, and the sum of the arcs' weights.
fn graph(arguments: &str) -> String {
    format!(
        "region N: graph(\"f\"{arguments})
        record r at 0 {{
            nodes = count(N), arcs = sum(count(n.neighbors) for n in N)
            first = N[0].label, last = N[count(N) - 1].label
            weights = sum(n.weight(m) for n in N for m in n.neighbors)
        }}"
    )
}

#[test]
fn the_ends_are_found_among_other_columns() {
    let contacts =
        "20\t101\t102\tA\tB\n40\t102\t103\tB\tB\n60\t101\t103\tA\tB\n80\t101\t102\tA\tB\n";
    let links = "LINK,A,B,km\n0,11,12,6\n1,11,13,4\n2,12,13,5\n";
    for (file, arguments, row, message) in [
        (contacts, "", "3,6,101,103,6", "columns 2 and 3 are taken for the ends"),
        (contacts, ", source: 2, target: 3", "3,6,101,103,6", ""),
        (contacts, ", source: 1, target: 2", "6,8,20,102,8", ""),
        (contacts, ", source: 0, target: 2", "refused", "Count columns from 1"),
        (contacts, ", source: 2, target: 9", "refused", "line 1: column 9 names no node"),
        (contacts, ", source: 2, target: \"j\"", "refused", "Give two names, or two positions"),
        (links, "", "3,6,11,13,6", "columns 2 (`A`) and 3 (`B`) are taken"),
        (links, ", weighted: true", "3,6,11,13,30", "columns 2 (`A`) and 3 (`B`)"),
        (links, ", source: 2, target: 3, weight: 4", "3,6,11,13,30", ""),
        ("t i j\n1 7 8\n2 8 9\n", "", "3,4,7,9,4", "(`i`) and 3 (`j`)"),
        ("edge_id,osm_u,osm_v,length\n1,1,2,9\n2,2,3,9\n", "", "3,4,1,3,4", "(`osm_u`)"),
        ("# weight source target\n5 1 2\n6 2 3\n", ", weighted: true", "3,4,1,3,22", ""),
        (",0,1\n0,7,8\n1,8,9\n", "", "3,4,7,9,4", ""),
        ("u,v,km\n1,2,3\n2,3,4\n", ", weighted: true", "3,4,1,3,14", ""),
        (
            "2020-01-01,a,b\n2020-01-02,b,c\n2020-01-02,a,c\n",
            "",
            "4,6,2020-01-01,b,6",
            "such as `source: 2, target: 3`",
        ),
        ("\"from\" \"to\"\n\"1\" 10 20\n\"3\" 10 30\n", "", "3,4,10,30,4", ""),
        (
            "a b km\n1 7 8 5\n2 8 9 6\n",
            ", weighted: true",
            "3,4,7,9,22",
            "the header is one cell short",
        ),
        ("\"1\" 1 2\n\"2\" 1 3\n\"3\" 2 3\n", "", "3,6,1,3,6", "columns 2 and 3 are taken"),
        ("20 1 7\n40 2 8\n80 1 8\n", "", "5,6,1,80,6", "such as `source: 2, target: 3`"),
        ("0,1,2\n5,6,0.5\n6,7,0.7\n", "", "5,6,0,7,6", "could number the columns"),
        ("a b 1,5\nb c 2,5\n", ", weighted: true", "3,4,a,c,8", ""),
        ("\"NA\",ZA\nZA,\"NA\"\n", "", "2,2,NA,ZA,2", ""),
        // Two sorts of node, and a rating.
        ("1 11 5\n1 12 3\n2 11 4\n3 12 5\n", "", "5,8,1,12,8", ""),
        (
            "who,firm,from_year,to_year\nann,x,1,2\nbob,x,2,3\ncy,y,1,3\n",
            "",
            "5,6,ann,y,6",
            "such as `source: 3, target: 4`",
        ),
    ] {
        assert_read(&graph(arguments), file, "", row, message);
    }
}

#[test]
fn no_line_that_could_be_an_edge_is_skipped_in_silence() {
    for (file, arguments, row, message) in [
        ("1  9\n1\t2\n2\t3\n3\t4\n", "", "5,8,1,9,8", "line 1: this line has another separator"),
        ("1\t9\n1 2\n2 3\n3 4\n", "", "5,8,1,9,8", "line 1: this line has another separator"),
        ("1\t2\n1 9\n2\t3\n3\t4\n", "", "5,8,1,9,8", ""),
        ("1 2\t5\n2 3\t6\n", ", weighted: true", "3,4,1,3,22", ""),
        ("Wave 2\n1\t2\n2\t3\n", "", "3,4,1,3,4", ""),
        ("Some friends\nann\tbob\nbob\tcy\n", "", "3,4,ann,cy,4", "is skipped as a title"),
        ("4 3\n1\t2\n2\t3\n3\t1\n", "", "3,6,1,3,6", "is skipped as a title"),
        ("4 3\n1 2\n2 3\n3 1\n", "", "4,8,1,4,8", "could give the numbers of nodes and edges"),
        ("4 3\n1 2\n2 3\n3 1\n", ", header: true", "3,6,1,3,6", ""),
        (
            "source,target\namy,bob\n#rain,amy\nbob,#sun\n",
            "",
            "4,6,amy,#sun,6",
            "line 3: this line starts like a comment",
        ),
        (
            "source,target\namy,bob\n#cy,amy\n# a,b\n",
            "",
            "2,2,amy,bob,2",
            "line 3: this line could be an edge",
        ),
        ("1,2\n#2,3\n", "", "2,2,1,2,2", ""),
        ("ann bob 3\ncy dee 4\ndee eve 1\n", ", weighted: true", "5,6,ann,eve,16", ""),
        ("ann,bob\ncy,dee\n", ", header: false", "4,4,ann,dee,4", ""),
        ("the,cat\nfrom,to\ncat,sat\n", "", "2,2,cat,sat,2", "line 1: this could be an edge"),
        ("0,1\nann,bob\nbob,cy\n", "", "3,4,ann,cy,4", "taken for a header"),
    ] {
        assert_read(&graph(arguments), file, "", row, message);
    }
}

#[test]
fn the_formats_of_other_programs_are_read_or_refused() {
    let general =
        "%%MatrixMarket matrix coordinate real general\n% made up\n5 5 3\n2 1 1\n3 2 1\n1 3 2\n";
    let symmetric = &general.replace("general", "symmetric");
    let attributes = "0 1 {'weight': 0.5, 'kind': 'home'}\n1 2 {'kind': 'home', 'weight': 1.5}\n2 \
                      3 {'weight': np.float64(2.5)}\n";
    for (file, arguments, row, message) in [
        (general, ", directed: true", "5,3,1,5,3", ""),
        (general, ", directed: true, weighted: true", "5,3,1,5,4", ""),
        (symmetric, ", directed: true, weighted: true", "5,6,1,5,8", ""),
        (&general.replace("5 5 3", "3 5 3"), "", "5,6,1,5,6", "3 rows and 5 columns"),
        (&general.replace("5 5 3", "5 5 9"), "", "5,6,1,5,6", "announces 9 entries, but 3 follow"),
        (&general.replace("5 5 3", "99999999999 99999999999 3"), "", "refused", "for only 3 edges"),
        (&general.replace("coordinate", "array"), "", "refused", "a dense matrix"),
        ("5 5 2\n1 2\n2 3\n", "", "5,4,1,5,4", "the sizes of a Matrix Market file"),
        (attributes, "", "4,6,0,3,6", ""),
        (attributes, ", weighted: true", "4,6,0,3,9", ""),
        (attributes, ", weight: \"km\"", "refused", "line 1: this edge has no attribute `km`"),
        ("(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n", "", "3,4,\"(0, 0)\",\"(1, 1)\",4", ""),
        ("Al Li,Bo {x},{}\n", "", "2,2,Al Li,Bo {x},2", ""),
        ("Al Li Bo {}\n", "", "refused", "`Al Li Bo` cannot be split"),
        ("c roads\np sp 2 1\na 1 2 7\n", "", "refused", "this is DIMACS"),
        (
            ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n",
            "",
            "2,2,0,1,2",
            "looks like an adjacency list or matrix",
        ),
    ] {
        assert_read(&graph(arguments), file, "", row, message);
    }
}

#[test]
fn labels_keep_their_leading_zeros() {
    let counties = "source,target\n01001,01003\n01003,12086\n";
    let with_nodes =
        |ty: &str| format!("table t = csv(\"n\") {{ fips: {ty} }}\n{}", graph(", nodes: t"));
    let nodes = "fips\n01001\n01003\n12086\n";
    assert_read(&graph(""), counties, "", "3,4,01001,12086,4", "");
    assert_read(&with_nodes("string"), counties, nodes, "3,4,01001,12086,4", "");
    assert_read(
        &with_nodes("string"),
        "1001,1003.0\n",
        nodes,
        "3,2,01001,12086,2",
        "`1001` is taken for `01001`",
    );
    assert_read(
        &with_nodes("int"),
        counties,
        nodes,
        "3,4,1001,12086,4",
        "`01001` is taken for `1001`",
    );
    assert_read(
        &graph(""),
        "007,8\n7,8\n",
        "",
        "3,4,007,8,4",
        "`007` and `7` are taken for two nodes",
    );
    assert_read(&with_nodes("string"), "007,7\n", "fips\n7\n007\n", "2,2,7,007,2", "");
    let by_number =
        "region N: graph(\"f\")\nrecord r at 0 { a = N.named(\"1003\"), b = N.named(\"01003\") }";
    assert_read(by_number, counties, "", "1,1", "");
}

/// The row has the count of rows and the sum of the column `x`, or of the one that is named.
fn table(declaration: &str) -> String {
    let (declaration, column) = declaration.split_once(" => ").unwrap_or((declaration, "x"));
    format!(
        "table t = csv(\"f\"{declaration}\nrecord r at 0 {{ rows = count(t), total = \
         sum(row.{column} for row in t) }}"
    )
}

#[test]
fn a_column_is_found_by_name_header_or_position() {
    let cases = "place,1/22/20,12/2/20\nA,1,500\nB,2,700\n";
    let years = "\"Data Source\",\"Made up\",\n\n\"Country \
                 Name\",\"2015\",\"2016\",\n\"A\",\"10\",\"11\",\n\"B\",\"20\",\"22\",\n";
    let ages = "0,4100\n1,4350\n2,4600\n";
    for (file, declaration, row, message) in [
        (cases, ") { _12_2_20: int } => _12_2_20", "2,1200", ""),
        (
            "place,1/21/20,1/22/20\nA,0,1\n",
            ") { _12_2_20: int } => _12_2_20",
            "refused",
            "no column is called `_12_2_20`",
        ),
        ("age 1-4,age 14\n1,2\n", ") { age_14: int } => age_14", "1,2", ""),
        (
            "a,2020-03-01\n1,2\n",
            ") { _20200301: int } => _20200301",
            "1,2",
            "so `2020-03-01` is taken for it",
        ),
        (
            years,
            ") { country_name: string, y2016: int } => y2016",
            "refused",
            "Call it `_2016`, or write `y2016: … from \"2016\"`",
        ),
        (years, ") { country_name: string, _2016: int } => _2016", "2,33", ""),
        (years, ") { country_name: string, x: int from \"2016\" }", "2,33", ""),
        ("<5,>5\n1,\n", ") { x: int from \">5\" = 7 }", "1,7", ""),
        ("<5,>5\n1,\n", ") { x: int = 7 from 2 }", "1,7", ""),
        ("<5,b\n1,2\n", ") { x: int from \">5\" }", "refused", "no column is called `>5`"),
        (ages, ", header: false) { age: int, x: int }", "3,13050", ""),
        (ages, ") { age: int, x: int }", "3,13050", "line 1: this row is no header"),
        (ages, ") { x: int }", "refused", "`csv(path, header: false)`"),
        (
            ages,
            ", header: false) { x: int }",
            "3,3",
            "it has 2 columns, and the model takes the first 1",
        ),
        (ages, ", header: false) { x: int from 2 }", "3,13050", ""),
        (ages, ", header: false) { a: int, b: int, x: int }", "refused", "`x` would be column 3"),
        ("1,2\n3,4\n", ") { x: int from 2 }", "1,4", "line 1: this could be a row"),
        (
            "x,y\n1,2\n,\n3,4\n",
            ") { x: int = 0 }",
            "2,4",
            "line 3: all cells of this row are empty",
        ),
        ("n x\n\"a \\\"b\\\"\" 1\n", ") { n: string, x: int }", "1,1", "may be garbled"),
        ("x\n1\n", ", header: false) { x: int }", "refused", "leave out `header: false`"),
        (
            "1.5   8  2\t\"a b\"\n2.5   4  3\t\"c\"\n",
            ", header: false) { x: float }",
            "2,4",
            "takes the first 1",
        ),
        ("\"a\" \"x\"\n\"1\" 5 6\n\"2\" 7 8\n", ") { x: int }", "2,14", ""),
    ] {
        assert_read(&table(declaration), file, "", row, message);
    }
}

#[test]
fn the_habits_of_statistical_offices_are_understood() {
    let optional = ") { c: string, x: float = 0 }";
    for (file, declaration, row, message) in [
        ("c,x\nA,..\nB,3\nC,:\nD,?\n", ") { c: string, x: float? } => x ?? 0", "4,3", ""),
        ("c,x\nA,..\n", ") { x: float }", "refused", "holds `..`, which marks a missing value"),
        ("c,x\nA,-\nB,3\n", optional, "2,3", "holds `-`, which is taken for a missing value"),
        ("c,x\nA,\"1,234,567\"\nB,\"1,000\"\n", ") { x: int }", "2,1235567", ""),
        ("c;x\nA;1.234,5\nB;1.000\nC;1 000\n", optional, "3,3234.5", ""),
        ("c,x\nA,\"1,200\"\n", ") { x: int }", "1,1200", "a comma between thousands"),
        ("geo\\time\tx\nA\t2 p\nB\t: c\nC\t3e\n", ") { x: int = 0 }", "3,5", ""),
        (
            "c,x\nA,1\n,\nData from database: Made up,\nLast Updated: 2020,\n",
            optional,
            "1,1",
            "line 4: `Data from database: Made up` and all after it",
        ),
        ("c;x\nA;1\n______\n© Office, 2020\n", ") { x: int }", "1,1", "skipped as footnotes"),
        (
            "c,x\nA,1\nThe northern part\nB,2\n",
            ") { x: int }",
            "refused",
            "line 3: this row ends at column 1",
        ),
        ("c,x\nA,1\nB\n", ") { x: int }", "refused", "line 3: this row ends at column 1"),
        ("c,x,y\n,km,kg\nA,1,2\n", ") { x: int }", "1,1", "line 2: this row holds no number"),
        ("c,x\nA,few\nB,2\n", ") { x: int }", "refused", "line 2: column 2 (`x`) holds `few`"),
        ("A,1\nc,x\nB,2\n", ") { x: int }", "1,2", "line 1: this could be a row"),
        ("c,x,y\nA,1,1\nTotal,,1\n", ") { x: int }", "1,1", "`Total` and all after it"),
        ("c,x\nA,1\nB,2\nTotal,3\n", ") { x: int }", "3,6", "the last row starts with `Total`"),
    ] {
        let model = table(declaration).replace("row.x ?? 0 for", "(row.x ?? 0) for");
        assert_read(&model, file, "", row, message);
    }
}

#[test]
fn check_says_what_it_has_read() {
    let place = Workplace::with(&[
        (
            "m.abm",
            "table t = csv(\"t.csv\") { id: int, size: float? from \"2016\" }\nregion N: \
             graph(\"e.txt\", nodes: t, weighted: true)",
        ),
        ("t.csv", "A survey\nID;2016\n1;2,5\n# moved\n2;..\n3;1\n"),
        ("e.txt", "# one\n# two\nfrom to km\n1 2 5\n2 1 5\n3 3 0\n"),
    ]);
    let expected = "m.abm has no errors.

t.csv: 3 rows
  separator: semicolons
  numbers have a decimal comma
  id: column 1 (`ID`)
  size: column 2 (`2016`), 1 missing
  skipped: line 1 (above the header)
  skipped: line 2 (header)
  skipped: line 4 (comment)

e.txt: 3 nodes and 1 undirected edge
  separator: spaces
  ends: columns 1 (`from`) and 2 (`to`)
  weights: column 3 (`km`)
  left out: 1 repeated edge
  left out: 1 self-loop
  skipped: lines 1 to 2 (comment)
  skipped: line 3 (header)
";
    assert_eq!(place.succeed("check m.abm").out, expected);
}
