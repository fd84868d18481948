//! Names memory and its changes as the model's author would.

use super::watch::Entity;
use crate::abi::{Program, Shape};
use crate::base::memory::Address;
use crate::world::World;
use crate::world::values::{self, List};

const LONGEST_VALUE: usize = 100;

pub(super) fn abbreviate(text: String) -> String {
    match text.char_indices().nth(LONGEST_VALUE) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

/// Of a name such as `Kind.name`.
pub(super) fn without_kind(name: &str) -> &str {
    name.split_once('.').map_or(name, |(_, own)| own)
}

/// For an agent that lives.
pub(super) fn entity(world: &World, (kind, index): Entity) -> String {
    world.program.spell(kind, world.id_of(kind, index))
}

/// The parts of a struct, array or list, with what to append to its name for each.
fn parts(shape: &Shape, place: Address) -> Vec<(String, &Shape, Address)> {
    match shape {
        Shape::Array(item, _) | Shape::List(item) => values::items(shape, place)
            .enumerate()
            .map(|(index, at)| (format!("[{index}]"), &**item, at))
            .collect(),
        _ => shape
            .members()
            .iter()
            .map(|member| (format!(".{}", member.name), &member.shape, place.at(member.offset)))
            .collect(),
    }
}

/// The path within a value to the part that starts at `target` and holds this many bytes.
pub(super) fn path_to(
    shape: &Shape,
    place: Address,
    target: Address,
    bytes: usize,
) -> Option<(String, Option<&Shape>)> {
    let is_inside = (place.0..place.0 + shape.size()).contains(&target.0);
    match shape {
        _ if place == target && shape.size() == bytes => Some((String::new(), Some(shape))),
        // An item may have been unused room, whose old bytes mean nothing.
        Shape::List(item) if !is_inside => {
            let list: List = place.get();
            items_path(item, list.data, list.len as usize, target, bytes)
                .map(|(path, _)| (path, None))
        }
        Shape::Array(item, count) if is_inside || item.has_lists() => {
            items_path(item, place, *count, target, bytes)
        }
        Shape::Optional(inner) if !is_inside => {
            path_to(inner, values::present(inner, place)?, target, bytes)
        }
        Shape::Struct(_) => parts(shape, place).into_iter().find_map(|(name, shape, at)| {
            path_to(shape, at, target, bytes).map(|(rest, found)| (name + &rest, found))
        }),
        _ => is_inside.then(|| (String::new(), None)),
    }
}

fn items_path(
    item: &Shape,
    start: Address,
    count: usize,
    target: Address,
    bytes: usize,
) -> Option<(String, Option<&Shape>)> {
    let stride = item.size().max(1);
    let direct =
        target.0.checked_sub(start.0).map(|offset| offset / stride).filter(|&index| index < count);
    match direct {
        Some(index) if bytes > stride => {
            Some((format!("[{index}..{}]", index + bytes / stride), None))
        }
        _ => direct
            .map_or(0..if item.has_lists() { count } else { 0 }, |index| index..index + 1)
            .find_map(|index| {
                path_to(item, start.at(index * stride), target, bytes)
                    .map(|(rest, found)| (format!("[{index}]{rest}"), found))
            }),
    }
}

/// A value as it was at one moment.
pub(super) struct Picture {
    text: String,
    parts: Vec<(String, Picture)>,
}

impl Picture {
    pub fn of(program: &Program, shape: &Shape, place: Address) -> Self {
        let parts = parts(shape, place)
            .into_iter()
            .map(|(name, shape, at)| (name, Self::of(program, shape, at)));
        Self { text: values::show(program, shape, place), parts: parts.collect() }
    }

    pub fn of_text(text: String) -> Self {
        Self { text, parts: Vec::new() }
    }

    pub fn text(&self) -> String {
        abbreviate(self.text.clone())
    }

    /// Lists the smallest parts that differ, as `name: old → new`.
    pub fn changes(&self, new: &Self, name: &str, found: &mut Vec<String>) {
        if self.text == new.text {
            return;
        }
        if self.parts.is_empty() || self.parts.len() != new.parts.len() {
            return found.push(format!("{name}: {} → {}", self.text(), new.text()));
        }
        for ((part, old), (_, new)) in self.parts.iter().zip(&new.parts) {
            old.changes(new, &format!("{name}{part}"), found);
        }
    }
}
