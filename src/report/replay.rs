//! Packs a run's frames for the page: a byte for each value, and two for each coordinate.

use abmc_runtime::frames::{Frames, Layer, Layout, Map, Marks, Outlines};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

use super::moments::{Moments, rounded};
use super::shortened;

/// The byte for `none`. Numbers are spread over those below it.
const MISSING: u8 = 255;

pub fn describe(frames: &Frames) -> Value {
    json!({
        "times": frames.list.iter().map(|frame| frame.time).collect::<Value>(),
        "maps": maps(frames),
        "layers": layers(frames),
    })
}

pub fn maps(frames: &Frames) -> Value {
    frames.maps.iter().map(describe_map).collect()
}

pub fn layers(frames: &Frames) -> Value {
    frames.layers.iter().enumerate().map(|(index, it)| describe_layer(frames, index, it)).collect()
}

pub fn packed_place(map: &Map, place: [f32; 2]) -> [u16; 2] {
    let scale = if matches!(map.layout, Layout::Lattice { .. }) { u16::MAX.into() } else { 1.0 };
    place.map(|coordinate| (coordinate * scale) as u16)
}

fn describe_map(Map { name, regions, total, layout, .. }: &Map) -> Value {
    let (shape, columns, aspect, edges) = match layout {
        Layout::Lattice { columns, is_hex, aspect, .. } => (
            if *is_hex {
                "hex"
            } else if aspect.is_some() {
                "plane"
            } else {
                "grid"
            },
            *columns,
            *aspect,
            &[][..],
        ),
        Layout::Areas(outlines) => ("areas", 0, Some(outlines.aspect), &[][..]),
        Layout::Circle => ("circle", 0, None, &[][..]),
        Layout::Free => ("free", 0, None, &[][..]),
        Layout::Line => ("line", 0, None, &[][..]),
        Layout::Network(edges) => ("network", 0, None, &edges[..]),
    };
    let wraps = matches!(layout, Layout::Lattice { wraps: true, .. });
    let areas = match layout {
        Layout::Areas(outlines) => describe_areas(outlines),
        _ => json!([]),
    };
    json!({ "areas": areas, "name": shortened(name, 80), "shown": regions.len(), "total": total, "shape": shape, "columns": columns, "aspect": aspect, "wraps": wraps, "edges": edges })
}

fn describe_areas(Outlines { rings, anchors, .. }: &Outlines) -> Value {
    let ring = |corners: &Vec<[u16; 2]>| {
        let bytes: Vec<_> = corners.as_flattened().iter().flat_map(|it| it.to_le_bytes()).collect();
        BASE64_STANDARD.encode(bytes)
    };
    let area =
        |(rings, anchor): (&Vec<_>, _)| json!([anchor, rings.iter().map(ring).collect::<Value>()]);
    rings.iter().zip(anchors).map(area).collect()
}

fn describe_layer(frames: &Frames, index: usize, layer: &Layer) -> Value {
    let over_time = frames.list.iter().map(|frame| &frame.layers[index]);
    let mut range = Moments::default();
    for marks in over_time.clone() {
        match marks {
            Marks::Cells(values) => values.iter().for_each(|&value| range.add(value.into())),
            Marks::Points(points) => points.iter().for_each(|point| range.add(point[2].into())),
        }
    }
    let [least, most] = layer.range.unwrap_or([range.least, range.most]);
    let categories = layer
        .categories
        .as_ref()
        .map(|names| if names.is_empty() { &frames.labels } else { names });
    let byte = |value: f32| match categories {
        _ if value.is_nan() => MISSING,
        Some(_) => value as u8,
        None => (((f64::from(value) - least) / (most - least)).clamp(0.0, 1.0)
            * f64::from(MISSING - 1))
        .round() as u8,
    };
    let pack = |marks: &Marks| {
        let point = |&[x, y, value]: &[f32; 3]| {
            let place = packed_place(&frames.maps[layer.map], [x, y]);
            place.map(u16::to_le_bytes).into_iter().flatten().chain([byte(value)])
        };
        let bytes: Vec<_> = match marks {
            Marks::Cells(values) => values.iter().copied().map(byte).collect(),
            Marks::Points(points) => points.iter().flat_map(point).collect(),
        };
        json!({ "arePoints": matches!(marks, Marks::Points(_)), "bytes": BASE64_STANDARD.encode(bytes) })
    };
    json!({
        "kind": shortened(&layer.kind, 80),
        "isOfAgents": layer.is_of_agents,
        "links": layer.links.map(|is_directed| if is_directed { "directed" } else { "undirected" }),
        "showsDates": layer.shows_dates,
        "isSampled": layer.is_sampled,
        "map": layer.map,
        "colour": layer.colour.as_ref().map(|text| shortened(text, 80)),
        "categories": categories.map(|names| names.iter().map(|name| shortened(name, 80)).collect::<Value>()),
        "range": [rounded(least), rounded(most)],
        "frames": over_time.map(pack).collect::<Value>(),
    })
}
