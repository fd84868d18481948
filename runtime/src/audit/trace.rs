//! Describes committed events and turns: what each changed and sent, and how it would be undone.

use std::collections::BTreeMap;
use std::io::Write;

use super::Inspector;
use super::naming::{self, Picture};
use super::subject::Subject;
use super::trace_printer::{Printer, TraceFilter};
use super::watch::Entity;
use crate::abi::{Kind, Partners, Program, Role, Shape, agent};
use crate::base::memory::Address;
use crate::base::undo::{Instruction, Opcode};
use crate::execution::Context;
use crate::options::Options;
use crate::report::RunError;
use crate::table::Value;
use crate::world::guests::guests_in;
use crate::world::{World, values};

/// Runs an observed program in order, and describes all that passes the filter.
pub fn trace(
    program: &Program,
    options: &Options,
    filter: &TraceFilter,
    out: &mut (dyn Write + Send),
) -> Result<(), RunError> {
    let printer = Printer::new(program, filter, out);
    let mut tracer = Tracer {
        printer: &printer,
        names: BTreeMap::new(),
        before: Vec::new(),
        globals_before: Vec::new(),
        links: Default::default(),
        born: Vec::new(),
        window: Vec::new(),
    };
    let result =
        super::run(program, options, &mut &printer, Some(&mut tracer), None, Some(&printer.log));
    printer.catch_up().map_err(RunError::Output)?;
    if printer.is_done() { Ok(()) } else { result.map(drop) }
}

struct Tracer<'a, 'p> {
    printer: &'a Printer<'p>,
    /// Of the entities that existed before the event.
    names: BTreeMap<Entity, String>,
    before: Vec<Vec<(String, Picture)>>,
    globals_before: Vec<Picture>,
    /// Those from the touched entities, before the event and after.
    links: [BTreeMap<String, Picture>; 2],
    /// Every touched entity as the event left it, of which only the newborn are shown.
    born: Vec<(Entity, String)>,
    /// Each instruction, with the entity that it concerns if one is known.
    window: Vec<(String, Option<Entity>, String)>,
}

/// An entity's fields, after where an agent is or who a region's guests are.
fn frames(world: &World, (kind, index): Entity) -> Vec<(String, Picture)> {
    let program = world.program;
    let whereabouts = if let Kind::Agent(kind) = kind {
        let found = world.agent(kind, index);
        if found.id() == agent::DEAD {
            return vec![(
                label_of_whereabouts(program, kind),
                Picture::of_text("dead".to_owned()),
            )];
        }
        let host = program.spell(Kind::Region(program.agents[kind].host), found.host().into());
        let text = match found.is_in_transit() {
            _ if program.is_placeless(kind) => "alive".to_owned(),
            true => format!("on the way to {host}"),
            false => host,
        };
        Some((label_of_whereabouts(program, kind), Picture::of_text(text)))
    } else {
        None
    };
    let guests = world.guest_books(kind, index).map(|(agents, book)| {
        let guests =
            guests_in(book).map(|line| naming::entity(world, (Kind::Agent(agents), line.slot)));
        let text = format!("[{}]", guests.collect::<Vec<_>>().join(", "));
        (format!("<{} guests>", program.agents[agents].name), Picture::of_text(text))
    });
    let fields = program.fields_of(kind).iter();
    whereabouts
        .into_iter()
        .chain(guests)
        .chain(fields.map(|field| {
            (
                field.name.clone(),
                Picture::of(program, &field.shape, world.cell(kind, field.column, index)),
            )
        }))
        .collect()
}

fn label_of_whereabouts(program: &Program, kind: usize) -> String {
    if program.is_placeless(kind) { "life" } else { "here" }.to_owned()
}

/// The links of which some entities are the sources, each by its name and with its fields.
fn pictures_of_links(world: &World, sources: &[Entity]) -> BTreeMap<String, Picture> {
    let mut pictures = BTreeMap::new();
    for &(kind, source) in sources {
        for link in world.program.links.iter().filter(|link| link.ends[0] == kind) {
            let targets = world.link_table(link, 0, source).partners(Partners::Targets);
            for (target, position) in targets.zip(0..) {
                let [a, b] =
                    [(kind, source), (link.ends[1], target)].map(|it| naming::entity(world, it));
                let fields = link.fields.as_ref().zip(world.link_fields(link, source, position));
                let picture = fields
                    .map_or(Picture::of_text(String::new()), |((_, shape), place)| {
                        Picture::of(world.program, shape, place)
                    });
                pictures.insert(format!("{}({a}, {b})", link.name), picture);
            }
        }
    }
    pictures
}

fn pictures_of_globals(world: &World) -> Vec<Picture> {
    let globals = world.program.globals.iter();
    globals.map(|it| Picture::of(world.program, &it.shape, world.state().at(it.offset))).collect()
}

/// The entity that owns some memory, unless it is a global's; the path to it, and its shape if it is a whole value.
fn locate<'w>(
    world: &World<'w>,
    touched: &[Entity],
    target: Address,
    bytes: usize,
) -> Option<(Option<Entity>, String, Option<&'w Shape>)> {
    let in_global = world.program.globals.iter().find_map(|global| {
        let (path, shape) =
            naming::path_to(&global.shape, world.state().at(global.offset), target, bytes)?;
        Some((None, format!("{}{path}", global.name), shape))
    });
    in_global.or_else(|| {
        touched.iter().find_map(|&(kind, index)| {
            let parts = world.program.parts_of(kind).iter();
            let mut values =
                parts.filter(|part| matches!(part.role, Role::Field | Role::LinkFields));
            let in_field = values.find_map(|field| {
                let (path, shape) = naming::path_to(
                    &field.shape,
                    world.cell(kind, field.column, index),
                    target,
                    bytes,
                )?;
                let [open, close] = if field.role == Role::Field { ["", ""] } else { ["<", ">"] };
                Some((format!(".{open}{}{close}{path}", field.name), shape))
            });
            let in_bookkeeping = || {
                world.program.parts_of(kind).iter().find(|part| {
                    let start = world.cell(kind, part.column, index).0;
                    (start..start + part.shape.size()).contains(&target.0)
                })
            };
            let (path, shape) = in_field
                .or_else(|| in_bookkeeping().map(|part| (format!(".<{}>", part.name), None)))?;
            Some((Some((kind, index)), path, shape))
        })
    })
}

fn describe(
    context: &Context,
    touched: &[Entity],
    instruction: Instruction,
) -> (String, Option<Entity>, String) {
    let world = context.world;
    let Instruction { opcode, operand, value, bytes: old_bytes } = instruction;
    let plain = |text: String| (text, None, String::new());
    let (bytes, old) = match opcode {
        Opcode::Restore8 => (8, Address::of_shared(&value)),
        Opcode::Restore4 => (4, Address::of_shared(&value)),
        Opcode::Restore1 => (1, Address::of_shared(&value)),
        Opcode::RestoreRange => (value as usize, old_bytes),
        Opcode::Uncount => {
            return plain(format!("subtract {} from {}", value as i64, world.tally_name(operand)));
        }
        Opcode::UncountFloat => {
            return plain(format!(
                "subtract {} from {}",
                Value::Float(f64::from_bits(value)),
                world.tally_name(operand)
            ));
        }
        Opcode::Unsend | Opcode::Unhold => {
            return plain(format!(
                "take back {}",
                Subject::Event(&context.sent[value as usize].event).spell(world)
            ));
        }
        Opcode::FillWatch | Opcode::DropLinkIndex => {
            return plain("drop the index for `pick`".to_owned());
        }
        Opcode::FlipVacancy => {
            return plain(format!(
                "restore the vacancy of {}",
                world.program.spell(Kind::Region(operand.0), value as i64)
            ));
        }
        Opcode::Undefer => return plain("forget an output or a release of memory".to_owned()),
        Opcode::Unallocate => return plain(format!("free a list's {value} bytes")),
        Opcode::Untake if operand.0 < world.arenas.len() => {
            return plain(format!(
                "free the record of a new {}",
                world.program.agents[operand.0].name
            ));
        }
        Opcode::Untake => return plain("free a roster's storage".to_owned()),
    };
    match locate(world, touched, operand, bytes) {
        Some((entity, path, Some(shape))) if !shape.has_lists() => (
            "restore ".to_owned(),
            entity,
            format!("{path} to {}", naming::abbreviate(values::show(world.program, shape, old))),
        ),
        Some((entity, path, _)) => {
            ("restore ".to_owned(), entity, format!("{path} ({bytes} bytes)"))
        }
        None => plain(format!("restore {bytes} bytes of a roster or list")),
    }
}

impl Inspector for Tracer<'_, '_> {
    fn wants(&mut self, world: &World, subject: Subject) -> Result<bool, RunError> {
        self.printer.log.settle_all_but_scripts(world);
        self.printer.catch_up().map_err(RunError::Output)?;
        if self.printer.is_done() {
            return Err(RunError::Interrupted(subject.time()));
        }
        let filter = self.printer.filter;
        let is_named = |wanted: &String| *wanted == subject.name(world);
        Ok(subject.time() >= filter.from && filter.handler.as_ref().is_none_or(is_named))
    }

    fn after_forward(&mut self, context: &Context, touched: &[Entity]) {
        let world = context.world;
        let mut span = 0..context.window.len();
        self.window = std::iter::from_fn(|| context.window.pop(&mut span))
            .map(|instruction| describe(context, touched, instruction))
            .collect();
        self.names =
            touched.iter().map(|&entity| (entity, naming::entity(world, entity))).collect();
        self.links[1] = pictures_of_links(world, touched);
        self.born.clear();
        for &entity in touched {
            let fields = frames(world, entity)
                .into_iter()
                .map(|(name, picture)| format!("{name}: {}", picture.text()));
            self.born.push((
                entity,
                format!("{}({})", self.names[&entity], fields.collect::<Vec<_>>().join(", ")),
            ));
        }
    }

    fn after_backward(&mut self, world: &World, existing: &[Entity]) {
        self.before = existing.iter().map(|&entity| frames(world, entity)).collect();
        self.globals_before = pictures_of_globals(world);
        self.links[0] = pictures_of_links(world, existing);
        self.names.extend(existing.iter().map(|&entity| (entity, naming::entity(world, entity))));
    }

    fn after_replay(
        &mut self,
        context: &Context,
        subject: Subject,
        existing: &[Entity],
    ) -> Result<(), RunError> {
        let world = context.world;
        let mut stores = Vec::new();
        for (&entity, before) in existing.iter().zip(&self.before) {
            let owner = if subject.entity(world) == entity {
                String::new()
            } else {
                format!("{}.", self.names[&entity])
            };
            for ((name, old), (_, new)) in before.iter().zip(frames(world, entity)) {
                old.changes(&new, &format!("{owner}{name}"), &mut stores);
            }
        }
        let globals = world.program.globals.iter().zip(&self.globals_before);
        for ((global, old), new) in globals.zip(pictures_of_globals(world)) {
            old.changes(&new, &global.name, &mut stores);
        }
        let [old_links, new_links] = &self.links;
        let mut linked = Vec::new();
        for (name, new) in new_links {
            match old_links.get(name) {
                Some(old) => old.changes(new, name, &mut stores),
                None => linked.push(format!("add {name} {}", new.text()).trim_end().to_owned()),
            }
        }
        let removed = old_links.keys().filter(|name| !new_links.contains_key(*name));
        linked.extend(removed.map(|name| format!("remove {name}")));
        let born = self
            .born
            .iter()
            .filter(|(entity, _)| !existing.contains(entity))
            .map(|(_, text)| text.clone())
            .collect();
        let sends = context.sent.iter().map(|sent| {
            format!(
                "{} at {}",
                Subject::Event(&sent.event).spell(world),
                Value::Float(sent.event.time())
            )
        });
        let undo = self.window.iter().map(|(verb, entity, rest)| {
            format!("{verb}{}{rest}", entity.map_or("", |entity| &self.names[&entity]))
        });

        let parts = [
            ("store", stores),
            ("spawn", born),
            ("link", linked),
            ("send", sends.collect()),
            ("undo", undo.collect()),
        ];
        if !self.involves_wanted_entity(world, subject) {
            return Ok(());
        }
        self.printer.write(subject.time(), &subject.spell(world), &parts).map_err(RunError::Output)
    }
}

impl Tracer<'_, '_> {
    fn involves_wanted_entity(&self, world: &World, subject: Subject) -> bool {
        let Some(wanted) = self.printer.filter.entity else { return true };
        self.printer.log.settle_all_but_scripts(world);
        let log = self.printer.log.lock();
        (subject.entity(world).0, subject.id(world)) == wanted
            || log.stores.iter().any(|store| store.subject(world.program) == Some(wanted))
    }
}
