//! Systems of coordinates. Nothing is reprojected, so it is enough to tell when two differ.

use std::fmt;

use super::notes::excerpt;

const WGS_84: u32 = 4326;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct System {
    name: String,
    /// Its number with the EPSG.
    code: Option<u32>,
    pub is_in_degrees: bool,
    /// The numbers that define its projection, if they are known, in order and without 0 and 1.
    parameters: Vec<f64>,
}

/// Where a file says that it lies.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Extent {
    pub system: Option<System>,
    /// The least `x` and `y`, and the greatest.
    pub corners: [[f64; 2]; 2],
}

impl System {
    pub(super) fn new(code: Option<u32>, is_in_degrees: bool) -> Self {
        let name = if is_in_degrees { "longitude and latitude" } else { "a projection" };
        Self { name: name.to_owned(), code, is_in_degrees, parameters: Vec::new() }
    }

    /// From the well-known text of a `.prj` file.
    pub(super) fn of_text(bytes: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(bytes);
        let text = text.trim_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
        let is_in_degrees = text.starts_with("GEOGC");
        let name = text.split('"').nth(1).filter(|_| is_in_degrees || text.starts_with("PROJC"))?;
        let last = text.strip_suffix("]]").and_then(|rest| rest.rsplit_once("[\"EPSG\","));
        let stated = last.and_then(|(_, code)| code.trim_matches(['"', ' ']).parse().ok());
        let value = |rest: &str| rest.split([',', ']']).nth(1)?.trim().parse::<f64>().ok();
        let mut parameters: Vec<_> = text.split("PARAMETER[").skip(1).filter_map(value).collect();
        parameters.retain(|&number| number != 0.0 && number != 1.0);
        parameters.sort_by(f64::total_cmp);
        parameters.dedup();
        let code = stated.or_else(|| code_of_esri(name));
        Some(Self { name: excerpt(name), code, is_in_degrees, parameters })
    }

    /// From a name such as `urn:ogc:def:crs:EPSG::27700`.
    pub(super) fn of_name(name: &str) -> Option<Self> {
        let last = name.rsplit([':', '/']).next()?;
        let code = if last == "CRS84" { WGS_84 } else { last.parse().ok()? };
        // The EPSG has a few projections among these numbers, and they are seldom met.
        Some(Self::new(Some(code), (4000..5000).contains(&code)))
    }

    /// None if the files say too little.
    pub fn is_same_as(&self, other: &Self) -> Option<bool> {
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-6 * a.abs();
        match (self.code, other.code, &self.parameters, &other.parameters) {
            (Some(own), Some(others), ..) => Some(own == others),
            _ if self.is_in_degrees != other.is_in_degrees => Some(false),
            _ if self.is_in_degrees => Some(true),
            (.., own, others) if own.is_empty() || others.is_empty() => None,
            (.., own, others) => {
                Some(own.len() == others.len() && own.iter().zip(others).all(is_close))
            }
        }
    }
}

/// Esri's files give no code, but the commonest systems are known by their names.
fn code_of_esri(name: &str) -> Option<u32> {
    match name {
        "GCS_WGS_1984" => Some(WGS_84),
        "WGS_1984_Web_Mercator_Auxiliary_Sphere" => Some(3857),
        _ => {
            let zone = name.strip_prefix("WGS_1984_UTM_Zone_")?;
            let first = if zone.ends_with('S') { 32_700 } else { 32_600 };
            Some(first + u32::from(zone.trim_end_matches(['N', 'S']).parse::<u8>().ok()?))
        }
    }
}

impl fmt::Display for System {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name)?;
        self.code.map_or(Ok(()), |code| write!(formatter, " (EPSG:{code})"))
    }
}

impl Extent {
    pub fn meets(&self, other: &Self) -> bool {
        let [own, others] = [self.corners, other.corners];
        (0..2).all(|axis| own[0][axis] <= others[1][axis] && others[0][axis] <= own[1][axis])
    }

    pub fn span(&self) -> String {
        let short = |number: f64| format!("{number:.7e}").parse().unwrap_or(number);
        let [[left, bottom], [right, top]] = self.corners.map(|corner| corner.map(short));
        format!("x from {left} to {right}, y from {bottom} to {top}")
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.span())?;
        self.system.iter().try_for_each(|system| write!(formatter, ", in {system}"))
    }
}
