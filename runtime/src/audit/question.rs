//! Reads the name of an entity or a variable, as a user types it.

use super::variables::Target;
use crate::abi::{Kind, Program, Shape, Variable};
use crate::space::Topology;

/// What is wrong with a name, and a hint.
pub type Misnamed = (String, String);

const FORMS: &str = "Write `Person[12].health`, `Cell[3, 4].stock[0]`, or the name of a global.";

fn listing<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.filter(|name| !name.starts_with('<')).take(40).collect();
    if names.is_empty() { "none".to_owned() } else { format!("`{}`", names.join("`, `")) }
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_at(text.find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len()))
}

/// `Person[12]`, `Person 12`, `Cell[3, 4]` or `Town["Oslo"]`. An agent need not live.
pub fn entity_named(program: &Program, text: &str) -> Result<(Kind, i64), Misnamed> {
    match split_entity(program, text.trim())? {
        (entity, "") => Ok(entity),
        _ => Err((format!("`{text}` is no agent or region."), "Write `Person[12]`.".to_owned())),
    }
}

/// Also gives the text after it.
fn split_entity<'t>(program: &Program, text: &'t str) -> Result<((Kind, i64), &'t str), Misnamed> {
    let (name, rest) = split_word(text);
    let Some(kind) = program.declared_kinds().find(|&kind| program.name_of(kind) == name) else {
        let kinds = listing(program.declared_kinds().map(|kind| program.name_of(kind)));
        let globals = program.globals.iter().map(|it| it.name.as_str());
        let variables = listing(globals.chain(program.counters.iter().map(|it| it.name.as_str())));
        let hint = format!("Its kinds: {kinds}. Its globals and counters: {variables}.");
        return Err((format!("The model has nothing called `{name}`."), hint));
    };
    let bracketed = rest.trim_start().strip_prefix('[').and_then(|rest| rest.split_once(']'));
    let (key, rest) = bracketed.unwrap_or_else(|| split_word(rest.trim_start()));
    let key = key.trim();
    let id = match kind {
        _ if key.is_empty() => return Err((format!("Which `{name}`?"), FORMS.to_owned())),
        Kind::Agent(_) => key.parse().ok().filter(|&id| id >= 0),
        Kind::Region(kind) => region_with(&program.regions[kind].topology, key).map(i64::from),
    };
    let hint = match kind {
        Kind::Agent(_) => "An agent goes by its `id`.".to_owned(),
        Kind::Region(kind) => {
            format!("Their ids go from 0 to {}.", program.regions[kind].topology.count() - 1)
        }
    };
    Ok(((kind, id.ok_or((format!("There is no `{name}[{key}]`."), hint))?), rest))
}

fn region_with(topology: &Topology, key: &str) -> Option<u32> {
    match (topology, key.split_once(',')) {
        _ if let Ok(id) = key.parse() => Some(id).filter(|&id| id < topology.count()),
        (Topology::Lattice(cells), Some((x, y))) => {
            let [x, y] = [x, y].map(|coordinate| coordinate.trim().parse::<u32>().ok());
            let x = x.filter(|&x| x < cells.width)?;
            Some(y.filter(|&y| y < cells.height)? * cells.width + x)
        }
        (Topology::Graph(graph), _) => graph.find(key.trim_matches(['"', '\''])),
        _ => None,
    }
}

impl Target {
    /// An agent alone stands for its `alive`.
    pub fn named(program: &Program, text: &str) -> Result<Self, Misnamed> {
        let text = text.trim();
        if let Some(counter) = program.counters.iter().position(|it| it.name == text) {
            return Ok(Self::whole(Variable::Counter(counter), 0));
        }
        let (name, rest) = split_word(text);
        if let Some(global) = program.globals.iter().position(|it| it.name == name) {
            return Self::whole(Variable::Global(global), 0).with_part(program, rest);
        }
        let ((kind, id), rest) = split_entity(program, text)?;
        let (name, rest) = split_word(rest.strip_prefix('.').unwrap_or(rest));
        let fields = program.fields_of(kind).iter().map(|field| field.name.as_str());
        let variable = match (fields.clone().position(|own| own == name), kind) {
            (Some(field), _) => Variable::Field(kind, field),
            (_, Kind::Agent(kind)) if name == "alive" || name.is_empty() => Variable::Life(kind),
            (_, Kind::Agent(kind)) if name == "here" && !program.is_placeless(kind) => {
                Variable::Host(kind)
            }
            _ => {
                let owner = program.name_of(kind);
                let message = match name {
                    "" => format!("Which field of {}?", program.spell(kind, id)),
                    _ => format!("`{owner}` has no field called `{name}`."),
                };
                return Err((message, format!("Its fields: {}.", listing(fields))));
            }
        };
        Self::whole(variable, id).with_part(program, rest)
    }

    fn with_part(self, program: &Program, text: &str) -> Result<Self, Misnamed> {
        let shape = self.slot.shape(program);
        let index = text.strip_prefix('[').and_then(|it| it.strip_suffix(']')?.trim().parse().ok());
        let part = match &shape {
            _ if text.is_empty() => return Ok(self),
            Shape::Array(_, count) => index.filter(|&index| (index as usize) < *count),
            Shape::List(_) => index,
            _ => {
                let is_named = |name: &str| text.strip_prefix('.') == Some(name);
                shape.members().iter().position(|it| is_named(&it.name)).map(|it| it as u32)
            }
        };
        let message = format!("`{}` has no part `{text}` to ask about.", self.name(program));
        let hint = "Ask about the whole of it, or about one item or member.".to_owned();
        part.map(|part| Self { part: Some(part), ..self }).ok_or((message, hint))
    }
}
