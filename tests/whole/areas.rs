//! `shapes` and `areas`.

use crate::data_support::{assert_says, data_file, said};

const TOWNS: &str = "table towns = shapes(\"f\") { name: string, people: int?, founded: date }
region Town: areas(towns)";

#[test]
fn each_format_gives_rows_measures_and_neighbours() {
    let script = "init {
        for t in Town { print(t.label, t.row.people, t.area, [n.label for n in t.neighbors]) }
        print(Town[1].centre, Town.named(\"Île\").row.founded)
        let points = [vec2(1, 1), vec2(3, 3), vec2(10.5, 0.5), vec2(9, 1), vec2(2, 3), vec2(0 / 0, 1)]
        print([Town.containing(vec2(1000, 2000) + 10 * p) for p in points])
    }";
    for name in ["towns.geojson", "towns.shp", "towns.zip"] {
        assert_eq!(
            said(&format!("{}\n{script}", TOWNS.replace("\"f\"", &format!("{name:?}"))), ""),
            "Ring 10 3200 [Core, Île] | Core 20 400 [Ring] | Île none 900 [Ring] | Corner 40 400 [] | \
             vec2(x: 1030, y: 2030) 1990-01-02 | [Town[0], Town[1], Town[2], none, Town[0], none]",
            "{name}"
        );
    }
}

#[test]
fn areas_go_with_rasters_points_and_tables() {
    let model = "table towns = shapes(\"towns.shp\") { name: string, middle: vec2 }
        table visits = csv(\"f\") { town: Town, times: int }
        const VISITS = sum(visit.times for visit in visits)
        const R = raster(\"strips.tif\")
        region Town: areas(towns) {
            cells: int
            init { send self.survey() after 1 }
            on survey() {
                cells = count(x for x in 0..R.width for y in 0..R.height if Town.containing(R.centre(x, y)) == self)
            }
        }
        record r at end { all = VISITS, first = visits[0].town, cells = Town[0].cells, x = towns[3].middle.x }";
    assert_eq!(said(model, "town,times\nCorner,2\nRing,3\n"), "1,5,3,32,1070");
}

#[test]
fn what_is_wrong_with_a_map_is_named() {
    let towns = String::from_utf8(data_file("towns.geojson")).unwrap();
    let point = r#"{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]},
        "properties": {"name": "A", "people": 1, "founded": "2000-01-01"}}"#;
    for (more, file, words) in [
        ("", point, "feature 1: it is no polygon"),
        ("", &towns.replace(":20,", ":\"many\","), "feature 2: the column `people` holds `many`"),
        ("", &towns.replace("people", "persons"), "no column is called `people`"),
        ("", &towns[..300], "cannot be read as GeoJSON"),
        ("", "name\nRing\n", "this is plain text, not GeoJSON or a shapefile"),
        ("init { print(Town[0].label) }", &towns.replace("Core", "Ring"), "have no labels"),
        ("const D = raster(\"degrees.tif\")", &towns, "do not overlap"),
    ] {
        assert_says(&format!("{TOWNS}\n{more}"), file, &[words]);
    }
    assert_says(TOWNS, data_file("towns.shp"), &["the .dbf file with its rows is not beside it"]);
    let plain = "table t = csv(\"f\") { name: string }\nregion Town: areas(t)";
    assert_says(plain, "name\nRing\n", &["`f` holds no shapes"]);
}
