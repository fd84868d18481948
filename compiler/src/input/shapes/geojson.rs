//! Reads GeoJSON.

use geojson::feature::Id;
use geojson::{Feature, FeatureCollection, GeoJson, JsonValue};
use serde::Deserialize;

use super::Features;
use crate::input::coordinates::System;
use crate::input::foreign::decoding;
use crate::input::records::{Datum, Records};
use crate::input::{DataProblem, Notes};

const FORMAT: &str = "GeoJSON";

#[derive(Deserialize)]
struct Root {
    #[serde(rename = "type")]
    sort: Option<String>,
    crs: Option<JsonValue>,
}

pub(super) fn read(text: &str, notes: &mut Notes) -> Result<Features, DataProblem> {
    notes.fact("format: GeoJSON");
    let damaged = |error: serde_json::Error| DataProblem {
        line: Some(error.line() as u64).filter(|&line| line > 0),
        ..DataProblem::damaged(FORMAT, error)
    };
    let Root { sort, crs } = serde_json::from_str(text).map_err(damaged)?;
    let features = match sort.as_deref() {
        Some("FeatureCollection") => {
            serde_json::from_str::<FeatureCollection>(text).map_err(damaged)?.features
        }
        Some("Topology") => {
            return Err(DataProblem::of_file("this is TopoJSON", "Save it as GeoJSON."));
        }
        Some(_) => match serde_json::from_str(text).map_err(damaged)? {
            GeoJson::Geometry(geometry) => vec![Feature::from(geometry)],
            GeoJson::Feature(feature) => vec![feature],
            GeoJson::FeatureCollection(all) => all.features,
        },
        None => {
            let hint = "Other JSON is not read. Save a table as CSV or Parquet.";
            return Err(DataProblem::of_file("it has no `type`, so it is not GeoJSON", hint));
        }
    };
    let has_own_ids = features.iter().any(|feature| feature.contains_property("id"));
    let mut records = Records::new("feature");
    let mut geometries = Vec::new();
    for (feature, number) in features.into_iter().zip(1..) {
        let row = records.add_row(number);
        let id = feature.id.filter(|_| !has_own_ids).map(|id| match id {
            Id::String(text) => ("id".to_owned(), text.into()),
            Id::Number(number) => ("id".to_owned(), number.into()),
        });
        for (name, value) in feature.properties.into_iter().flatten().chain(id) {
            records.put(&name, datum(value))?;
        }
        let geometry = decoding(FORMAT, || {
            let converted = feature.geometry.map(TryInto::try_into).transpose();
            converted.map_err(|error: geojson::Error| DataProblem::damaged(FORMAT, error))
        });
        geometries.push(geometry.map_err(|it| records.problem(row, it.cause, it.hint))?);
    }
    let name = crs.as_ref().and_then(|crs| crs["properties"]["name"].as_str());
    Ok(Features { geometries, records, system: name.and_then(System::of_name) })
}

fn datum(value: JsonValue) -> Datum {
    match value {
        JsonValue::Null => Datum::Missing,
        JsonValue::String(text) => Datum::Text(text),
        _ if let Some(number) = value.as_i64() => Datum::Int(number),
        _ if let Some(number) = value.as_f64() => Datum::Float(number),
        _ => Datum::Text(value.to_string()),
    }
}
