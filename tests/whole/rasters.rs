//! `raster` and `matrix`.

use std::fs;

use crate::data_support::{assert_says, data_file, said};
use crate::workplace::Workplace;

const CELLS: &str = "const R = raster(\"f\")
init { print([R[x, y] for y in 0..R.height for x in 0..R.width], R.width, count(R), sum(R)) }";
const ESRI: &str = "ncols 3\nnrows 2\nxllcorner 10\nyllcorner 20\ncellsize 5\nNODATA_value -9999\n\
                    0 1 2\n1 3 -9999\n";

#[test]
fn a_grid_reads_alike_however_it_is_saved() {
    assert_eq!(said(CELLS, "0 1 2\n1 3 4\n"), "[0, 1, 2, 1, 3, 4] 3 6 11");
    for file in [
        ESRI,
        &ESRI.to_uppercase().replace('\n', "\r\n"),
        &ESRI.replace("2\n1", "2 1").replace("llcorner", "llcenter"),
        "0,1,2\n1,3,\n",
        "0.0\t1.0\t2.0\n1.0\t3.0\tnan\n",
        "# made up\n0,0;1,0;2,0\n1,0;3,0;NA\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0,1,2\n\"2\",1,3,NA\n",
    ] {
        assert_eq!(said(CELLS, file), "[0, 1, 2, 1, 3, none] 3 5 7", "{file}");
    }
}

#[test]
fn decimals_keep_every_bit_in_whatever_room_they_need() {
    let numbers = ["1", "-300", "0.1", "70000.25", "1e-7", "0.30000000000000004", "1e300"];
    for count in 2..=numbers.len() {
        let row = &numbers[..count];
        let expected = format!("[{}]", [row, row].concat().join(", "));
        assert_says(CELLS, format!("{0}\n{0}\n", row.join(" ")), &[&expected]);
    }
}

#[test]
fn coordinates_and_cells_map_to_each_other() {
    let model = "const R = raster(\"f\")
        const FIRST = R.at(R.centre(1, 0))
        init {
            print(R.origin, R.cell_size, R.centre(2, 1), FIRST)
            let points = [vec2(10, 30), vec2(15, 25), vec2(24.9, 20.1), vec2(25, 25), vec2(12, 20)]
            print([R.cell(p) for p in points], [R.at(p) for p in points], R.at(vec2(0 / 0, 25)))
        }";
    assert_eq!(
        said(model, ESRI),
        "vec2(x: 10, y: 30) vec2(x: 5, y: 5) vec2(x: 22.5, y: 22.5) 1 | \
         [0, 4, 5, none, none] [0, 3, none, none, none] none"
    );
}

#[test]
fn geotiffs_have_their_values_and_their_place() {
    let model = "const R = raster(\"f\")
        const HIGHEST = max(R)!
        region Cell: grid(R.width, R.height) {
            v: float? = R[x, y]
            fn look() { v = R.at(R.centre(x, y)) }
        }
        every 1 { step Cell.look() }
        until 1
        record r at end {
            wrong = count(c for c in Cell if c.v != 100.0 * c.y + c.x), gap = Cell[2, 1].v
            highest = HIGHEST, at = R.at(vec2(1345, 2005))
        }";
    for name in ["strips.tif", "tiles.tif"] {
        assert_eq!(said(model, data_file(name)), "1,1,,1934,1934", "{name}");
    }
}

#[test]
fn what_is_wrong_or_doubtful_in_a_grid_is_named() {
    for (file, words) in [
        ("0 1 2\n1 3\n4 5 6\n", "line 2: this row has 2 cells, and others 3"),
        ("0 1 2\n1 2m 3\n4 5 6\n", "line 2: column 2 holds `2m`, which is not a number"),
        ("5 1 2\n1 -9999 3\n", "add `missing: -9999`"),
        (&ESRI.replace(" 3 -9999", ""), "it has 4 of the 3 × 2 cells of its header"),
        (&ESRI.replace("nrows 2", "nrows 1"), "more than the 3 × 1 cells"),
        (&ESRI.replace("nrows 2", "nrows 9999999999"), "A raster has from 1 to"),
        ("", "it holds no numbers"),
    ] {
        assert_says(CELLS, file, &[words]);
    }
    assert_says(CELLS, data_file("colour.tif"), &["In `f`: it has 3 bands"]);
    let marked = CELLS.replace("\"f\"", "\"f\", missing: -1");
    assert_eq!(said(&marked, "7 -1\n2 1\n"), "[7, none, 2, 1] 2 3 10");
}

#[test]
fn mistakes_with_a_raster_get_a_cause() {
    for (code, words) in [
        ("init { print(R[3, 0]) }", "there is no R[3, 0]"),
        ("init { print(R[0, -1]) }", "`x` runs from 0 to 2, and `y` to 1"),
        ("const V = R[0, 2]", "out of range"),
        ("init { print(R[0][1]) }", "A raster takes a column and a row"),
        ("global copy = R", "A raster cannot be stored"),
        ("global other = raster(\"f\")", "A raster is the whole value of a `const`"),
        ("const W = R.widht", "Did you mean `width`?"),
    ] {
        assert_says(&format!("const R = raster(\"f\")\n{code}"), ESRI, &[words]);
    }
    let own = "fn raster(n: int) -> int { n }\nconst R = raster(2)\ninit { print(R) }";
    assert_eq!(said(own, ""), "2");
}

#[test]
fn layers_that_disagree_are_refused() {
    let with = |other: &str| format!("const R = raster(\"tiles.tif\")\n{other}");
    let degrees = with("const D = raster(\"degrees.tif\")");
    assert_says(&degrees, "", &["EPSG:4326", "EPSG:32633", "abmc does not reproject"]);
    let second = with("const S = raster(\"f\")");
    assert_says(&second, ESRI, &["`f` and `tiles.tif` do not overlap"]);
    let coarse = ESRI.replace("10\nyllcorner 20\ncellsize 5", "1000\nyllcorner 2000\ncellsize 100");
    let by_cell = format!("{second}\ninit {{ print(R[11, 0], S[1, 0]) }}");
    assert_says(&by_cell, &coarse, &["are different places", "S.at(R.centre(x, y))"]);
    assert_eq!(said(&by_cell.replace("S[1, 0]", "S.at(R.centre(11, 0))"), coarse), "11 1");
}

#[test]
fn a_matrix_loses_its_labels() {
    let model = "const M = matrix(\"f\")\ninit { print(M) }";
    for file in [
        "0.5,2\n3,4\n",
        "5.0e-01 2.0e+00\n3.0e+00 4.0e+00\n",
        "Contacts a day\n\nage,0-4,5+\n0-4,0.5,2\n5+,3,4\n",
        ",0,1\n0,0.5,2\n1,3,4\n",
        "\"a\" \"b\"\n\"1\" 0.5 2\n\"2\" 3 4\n",
        "young;0,5;2\nold;3;4\n",
        "%%MatrixMarket matrix array real general\n2 2\n0.5\n3\n2\n4\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 .5\n2 1 3\n1 2 2\n2 2 4\n",
    ] {
        assert_eq!(said(model, file), "[[0.5, 2], [3, 4]]", "{file}");
    }
    assert_says(model, "0,5\n9,2\n3,4\n", &["[[9, 2], [3, 4]]", "Add `header: true`"]);
    assert_says(model, ",a,b\nb,1,2\na,3,4\n", &["the same labels in different orders"]);
    assert_says(model, "1,2\n3,NA\n", &["line 2: column 2 holds `NA`"]);
    let sheet = model.replace("\"f\"", "\"cases.xlsx\", sheet: \"mixing\"");
    assert_eq!(said(&sheet, ""), "[[1, 2], [3, 4.5]]");
}

/// Such a file is not kept in memory.
#[test]
fn a_checkpoint_holds_a_large_raster() {
    let model = "const R = raster(\"big\")\nrecord r every 1 { v = R[floor(now), 1] }\nuntil 2";
    let padding = format!("#{}\n", " ".repeat(1 << 20)).repeat(17);
    let place = Workplace::with(&[("m.abm", model), ("big", &format!("9 8 7\n4 5 6\n{padding}"))]);
    place.succeed("run m.abm --until 1 --checkpoint saved");
    fs::remove_file(place.path("big")).unwrap();
    place.succeed("resume saved --until 1.5 --checkpoint saved");
    assert_eq!(place.succeed("resume saved").out, "time,v\n0,4\n1,5\n2,6\n");

    fs::write(place.path("big"), format!("9 8 7\n4 5 6\n{padding}")).unwrap();
    let model = abmc::Model::open(place.path("m.abm")).unwrap();
    let mut rows = abmc::Rows::default();
    let mut simulation =
        abmc::Simulation::start(&model, abmc::Setup::default(), &mut rows).unwrap();
    fs::write(place.path("big"), "0").unwrap();
    let error = simulation.save(place.path("other")).unwrap_err().to_string();
    assert!(error.contains("has changed since it was first read"), "{error}");
}
