//! The functions that generated code may call, each with its signature, its effect and its code.
//!
//! Each takes the context and then 64-bit ints and floats. One that can fail sets the context's
//! status, which the caller must test. `storage` is 1 for a place in the model's state, and 0 for a
//! local one.

use super::service_table::{Word, services};
use super::sorting::sort_numbers_in;
use super::steps::{Number, Update};
use super::{Context, Storage};
use crate::abi::{
    AgentChange, Assignment, EVERYTHING, Method, Partners, Postponed, Receiver, Scalar,
    ServiceEffect,
};
use crate::base::exact_sum::ExactSum;
use crate::base::memory::Address;
use crate::base::undo::ENTRY_SIZE;
use crate::date::{Date, DatePart};
use crate::space::Topology;
use crate::world::links::LinkTable;
use crate::world::occupants::Search;
use crate::world::values::are_equal;

const WEIGHT: Method = Method {
    name: "weight",
    receiver: Receiver::GraphRegion,
    parameters: &[("to", Scalar::Region)],
    result: Some(Scalar::Float),
    state: None,
};

fn storage_of(storage: u64) -> Storage {
    if storage == 0 { Storage::Scratch } else { Storage::Heap }
}

services! {
    /// Reports a run error at a site, or locates the failure of a service.
    Fail { effect: Protocol }
    fn fail(context, site: u64, first: u64, second: u64, subject: i64) {
        context.fail(site as u32, [first, second], subject);
    }
    /// Refills the fuel, and lets the engine interrupt.
    Poll { effect: Protocol, fails: true }
    fn poll(context) { context.poll(); }
    /// Makes one of the program's [`Observation`](crate::abi::Observation)s.
    Observe { effect: Protocol, fails: true }
    fn observe(context, site: u64, index: u64, id: i64, part: i64) {
        context.observe(site as u32, index as u32, id, part);
    }
    /// Makes room for one more reverse instruction.
    GrowWindow { effect: Protocol }
    fn grow_window(context) { context.window.grow(ENTRY_SIZE); }
    /// Appends an instruction that restores a range of bytes.
    SaveRange { effect: Protocol }
    fn save_range(context, place: Address, bytes: usize) {
        context.window.save_range(place, bytes);
    }
    /// Asks for a region, by its index among all regions.
    ReachRegion { effect: Protocol, fails: true }
    fn reach_region(context, region: u64) {
        context.reach_region(region as u32);
    }
    /// Asks for an agent, which may be dead.
    ReachAgent { effect: Protocol, fails: true }
    fn reach_agent(context, kind: usize, slot: u64) {
        context.reach_agent(kind, slot as u32);
    }
    /// Asks for the whole world.
    ReachAll { effect: Protocol, fails: true }
    fn reach_all(context) { context.reach_all(); }

    /// In a script on a cluster, brings a region here, by its kind and id.
    FetchRegion { effect: Protocol }
    fn fetch_region(context, kind: usize, id: u64) {
        context.fetch(|remote| remote.fetch_region(kind, id as u32));
    }
    /// The same for an agent, which may be dead, and its region.
    FetchAgent { effect: Protocol }
    fn fetch_agent(context, kind: usize, slot: u64) {
        context.fetch(|remote| remote.fetch_agent(kind, slot as u32));
    }
    /// The same for all regions of a kind, and all their agents.
    FetchAll { effect: Protocol }
    fn fetch_all(context, kind: usize) {
        context.fetch(|remote| remote.fetch_all(kind));
    }
    /// Has the ranks work out a [`WholeQuery`](crate::abi::WholeQuery). Gives 0 if the caller must do it after all.
    Reduce { effect: Protocol, fails: true }
    fn reduce(context, query: usize, arguments: Address) -> u64 {
        context.reduce(query, arguments).into()
    }
    /// The same for a [`CachedQuery`](crate::abi::CachedQuery).
    ReduceFromCache { effect: Protocol, fails: true }
    fn reduce_from_cache(context, query: usize, arguments: Address) -> u64 {
        context.reduce_from_cache(query, arguments).into()
    }
    /// As `Census`, in the regions for which the running part of a query was called.
    PartOfCensus { effect: Protocol, fails: true }
    fn part_of_census(context, kind: usize, _in_order: u64, list: Address) {
        let world = context.world;
        let runs = std::mem::take(&mut context.queried);
        let most = if world.pools[kind].migrates {
            world.arenas[kind].used() as usize
        } else {
            runs.iter().cloned().flatten().map(|id| world.roster(kind, id).len() as usize).sum()
        };
        context.list_indices(list, most, |slots| world.each_agent_in(kind, &runs, |slot| slots.push(slot)));
        context.queried = runs;
    }
    /// Tells a watch that a region has changed.
    NoteRegion { effect: Protocol }
    fn note_region(context, watch: usize, id: u64) {
        context.world.watches[watch].insert(id as u32);
    }
    /// The same for the region of an agent.
    NoteAgent { effect: Protocol }
    fn note_agent(context, watch: usize, kind: usize, slot: u64) {
        context.world.watches[watch].insert(context.world.agent(kind, slot as u32).host());
    }
    /// Brings the occupant maps up to date, after a store to one of their fields.
    UpdateOccupant { effect: Protocol }
    fn update_occupant(context, kind: usize, slot: u64) {
        let agent = context.world.agent(kind, slot as u32);
        if agent.is_listed() {
            context.update_occupant_maps(kind, agent.host());
        }
    }
    /// Counts the agents within a radius that have a value in an occupant map, or that lack it, or
    /// for the value -1 the empty cells. A loop that does the same stands for its effects.
    CountAround { effect: Protocol }
    fn count_around(context, map: usize, centre: u64, radius: u64, value: i64, is_negated: u64, further_kinds: u64) -> usize {
        let search = Search { centre: centre as u32, radius, value, is_negated: is_negated != 0, further_kinds };
        context.searchers[map].count(search)
    }
    /// Gives the slot or the id of one of those, by its index.
    NthAround { effect: Protocol }
    fn nth_around(context, map: usize, centre: u64, radius: u64, value: i64, is_negated: u64, further_kinds: u64, index: usize) -> u64 {
        let search = Search { centre: centre as u32, radius, value, is_negated: is_negated != 0, further_kinds };
        context.searchers[map].nth(search, index).into()
    }
    /// Sends an event. The arguments are padded to whole words; the epoch is -1, or below 2³¹ for a timer.
    Send { effect: Sends, fails: true }
    fn send(context, handler: u64, index: u64, id: i64, arguments: Address, epoch: i64, delay: f64) {
        context.send(handler as u32, (index as u32, id), arguments, epoch as u32, delay);
    }
    /// Gives the delay to the next tick of a repeating timer.
    UntilTick { effect: Local, fails: true }
    fn until_tick(context, now: f64, start: f64, period: f64) -> f64 {
        context.until_tick(now, start, period)
    }
    /// Creates an agent, and gives its slot.
    Spawn { effect: ChangesAgent(Spawn), fails: true }
    fn spawn(context, kind: usize, region: u64) -> u64 {
        context.spawn(kind, region as u32).map_or(0, u64::from)
    }
    /// Ends a living agent.
    Kill { effect: ChangesAgent(Kill), fails: true }
    fn kill(context, kind: usize, slot: u64) { context.kill(kind, slot as u32); }
    /// Moves a living agent at once.
    Move { effect: ChangesAgent(Move), fails: true }
    fn move_now(context, kind: usize, slot: u64, region: u64) {
        context.move_now(kind, slot as u32, region as u32);
    }
    /// The same on a plane, with the position.
    Place { effect: ChangesAgent(Place), fails: true }
    fn place(context, kind: usize, slot: u64, region: u64, x: f64, y: f64) {
        context.move_now(kind, slot as u32, region as u32);
        context.set_point(kind, slot as u32, [x, y]);
    }
    /// Sends a living agent on its way when the handler ends. The position counts only on a plane.
    Migrate { effect: ChangesAgent(Migrate), fails: true }
    fn migrate(context, kind: usize, slot: u64, region: u64, delay: f64, x: f64, y: f64) {
        context.migrate(kind, slot as u32, (region as u32, [x, y]), delay);
    }
    /// Runs a step. The last operand is 1 if the script holds no slot without its id.
    Step { effect: Steps, fails: true }
    fn step(context, step: usize, arguments: Address, may_recycle: u64) {
        context.run_step(step, arguments, may_recycle != 0);
    }
    /// Makes a plan of the step in progress.
    Plan { effect: Plans, fails: true }
    fn plan(context, plan: usize, target: u64, priority: f64, values: Address, _regions: usize, _company: u64, _planner: u64) {
        context.plan(plan, target as u32, priority, values);
    }
    /// Gives a value's lists copies that last until the step ends.
    KeepLists { effect: Local, fails: true }
    fn keep_lists(context, shape: usize, place: Address) {
        context.keep_lists(&context.world.program.shapes[shape], place);
    }
    /// Creates an agent that joins its region when the step ends, and gives its slot.
    Conceive { effect: ChangesAgent(Spawn), fails: true }
    fn conceive(context, kind: usize, region: u64) -> u64 {
        context.conceive(kind, region as u32).map_or(0, u64::from)
    }
    /// Ends an unborn agent, or else ends the call and has its agent die when the step ends.
    Doom { effect: ChangesAgent(Kill), fails: true }
    fn doom(context, kind: usize, slot: u64) {
        context.doom(kind, slot as u32);
    }
    /// Moves an agent when the step ends.
    MoveLater { effect: ChangesAgent(Move) }
    fn move_later(context, kind: usize, slot: u64, region: u64, x: f64, y: f64) {
        context.move_later(kind, slot as u32, (region as u32, [x, y]));
    }
    /// Has an action's planner join the target.
    Enter { effect: ChangesAgent(Move), fails: true }
    fn enter(context, kind: usize, slot: u64, _region: u64, x: f64, y: f64) {
        context.enter_target(kind, slot as u32, [x, y]);
    }
    /// Ends one of the target's agents, which other regions see alive until all actions are done.
    KillQuietly { effect: ChangesAgent(Kill) }
    fn kill_quietly(context, kind: usize, slot: u64) {
        context.kill_quietly(kind, slot as u32);
    }
    /// Notes a [`Postponed`], and the site to blame if it fails.
    Postpone { effect: ChangesAgent(Postpone), fails: true }
    fn postpone(context, kind: usize, slot: u64, region: i64, delay: f64, x: f64, y: f64, what: usize, site: u64) {
        let place = (region.try_into().ok(), [x, y]);
        context.postpone(Postponed::ALL[what], (kind, slot as u32), place, delay, site as u32);
    }
    /// Says whether an agent is one of the target's.
    IsAtTarget { effect: Protocol }
    fn is_at_target(context, kind: usize, slot: u64) -> u64 {
        context.is_at_target(kind, slot as u32).into()
    }
    /// Runs a turn of one region, or of one agent by slot and id.
    AskOne { effect: Asks, fails: true }
    fn ask_one(context, turn: usize, arguments: Address, index: u64, id: i64) {
        context.ask_one(turn, (index as u32, id), arguments);
    }
    /// Runs a turn of each entity in a local list. The last operand is as for `Step`.
    AskEach { effect: Asks, fails: true }
    fn ask_each(context, turn: usize, arguments: Address, list: Address, may_recycle: u64) {
        context.ask_each(turn, list.get(), arguments, may_recycle != 0);
    }
    /// Runs a turn of each of a kind.
    AskAll { effect: Asks, fails: true }
    fn ask_all(context, turn: usize, arguments: Address, may_recycle: u64) {
        context.ask_all(turn, arguments, may_recycle != 0);
    }
    /// Names a kind that the next `AskJointly` asks too.
    AskAlso { effect: Asks }
    fn ask_also(context, _turn: usize, arguments: Address) {
        context.turns.joint_arguments.push(arguments);
    }
    /// Runs a turn of each of those and of one more kind, in one order. `joint` is the turn for all.
    AskJointly { effect: Asks, fails: true }
    fn ask_jointly(context, _turn: usize, arguments: Address, joint: usize, may_recycle: u64) {
        context.turns.joint_arguments.push(arguments);
        context.ask_jointly(joint, may_recycle != 0);
    }
    /// Finishes the pending turns and steps.
    AwaitTurns { effect: Protocol, fails: true }
    fn await_turns(context) { context.await_turns(EVERYTHING, 0); }
    /// Reuses the memory of the dead. The calling script must hold no slot without its id.
    Recycle { effect: Protocol }
    fn recycle(context) { context.recycle(); }
    /// Draws a region that hosts no agent, or gives -1.
    RandomEmpty { effect: DrawsVacancy }
    fn random_empty(context, kind: usize) -> i64 {
        let vacancies = context.world.vacancies[kind].as_ref();
        vacancies.and_then(|vacancies| vacancies.draw(&mut context.stream)).map_or(-1, i64::from)
    }
    /// Gives the weight of a graph's edge, or 0 if there is none.
    Weight { effect: Local, method: WEIGHT }
    fn weight(context, kind: usize, from: u64, to: u64) -> f64 {
        match &context.world.topologies[kind] {
            Topology::Graph(graph) => graph.weight(from as u32, to as u32),
            _ => 0.0,
        }
    }
    /// Makes a living agent a guest of a region, by its index among all.
    Share { effect: ChangesAgent(Share), fails: true }
    fn share(context, kind: usize, slot: u64, region: u64) {
        context.share(kind, slot as u32, region as u32, None);
    }
    /// The same, after a delay.
    ShareLater { effect: ChangesAgent(ShareLater), fails: true }
    fn share_later(context, kind: usize, slot: u64, region: u64, delay: f64) {
        context.share(kind, slot as u32, region as u32, Some(delay));
    }
    /// Ends a living agent's shares with a region, or for -1 with all.
    Unshare { effect: ChangesAgent(Unshare), fails: true }
    fn unshare(context, kind: usize, slot: u64, region: i64) {
        context.unshare(kind, slot as u32, region.try_into().ok());
    }
    /// Says whether an agent, which the event has reached, is a guest of a region.
    IsGuest { effect: ReadsShares }
    fn is_guest(context, kind: usize, slot: u64, region: u64) -> u64 {
        context.world.is_guest(kind, slot as u32, region as u32).into()
    }
    /// Gives a partner's position in one of the [`Partners`] of a table of links, or -1.
    FindPartner { effect: Local }
    fn find_partner(_context, table: Address, partner: u64, which: usize) -> i64 {
        LinkTable(table).find(partner as u32, Partners::ALL[which]).map_or(-1, i64::from)
    }
    /// Links two living entities, unless they are linked. Gives 1 if the second is the source.
    Link { effect: ChangesLinks, fails: true }
    fn link(context, kind: usize, a: u64, b: u64, fields: Address) -> u64 {
        context.link(kind, [a as u32, b as u32], fields).map_or(0, u64::from)
    }
    /// Removes the link of two living entities, if they have one.
    Unlink { effect: ChangesLinks, fails: true }
    fn unlink(context, kind: usize, a: u64, b: u64) { context.unlink(kind, [a as u32, b as u32]); }
    /// As `Link`, when the step ends. The last operand is the site to blame if that fails.
    LinkLater { effect: ChangesLinks, fails: true }
    fn link_later(context, kind: usize, a: u64, b: u64, fields: Address, site: u64) -> u64 {
        context.link_later(kind, [a as u32, b as u32], fields, site as u32).map_or(0, u64::from)
    }
    /// As `Unlink`, when the step ends.
    UnlinkLater { effect: ChangesLinks, fails: true }
    fn unlink_later(context, kind: usize, a: u64, b: u64) {
        context.unlink_later(kind, [a as u32, b as u32]);
    }
    /// Makes an [`Assignment`] to some bytes of the fields of a source's link when the step ends.
    AssignIntLater { effect: ChangesLinks, fails: true }
    fn assign_int_later(context, kind: usize, source: u64, place: Address, how: usize, site: u64, operand: i64, size: u64) {
        let update = Update { assignment: Assignment::ALL[how], operand: Number::Int(operand, size as u8) };
        context.assign_later(kind, (source as u32, place), update, site as u32);
    }
    /// The same for a float.
    AssignFloatLater { effect: ChangesLinks, fails: true }
    fn assign_float_later(context, kind: usize, source: u64, place: Address, how: usize, site: u64, operand: f64) {
        let update = Update { assignment: Assignment::ALL[how], operand: Number::Float(operand) };
        context.assign_later(kind, (source as u32, place), update, site as u32);
    }
    /// Counts the links of a kind.
    CountLinks { effect: SurveysLinks }
    fn count_links(context, kind: usize) -> i64 {
        context.world.tally(context.world.program.links[kind].count) as i64
    }
    /// Gives one of them, by an index below their count: its source, and in the high half its target.
    NthLink { effect: SurveysLinks }
    fn nth_link(context, kind: usize, index: u64) -> u64 {
        let [source, target] = context.nth_link(kind, index as u32).map(u64::from);
        target << 32 | source
    }
    /// Counts the agents of a kind.
    Population { effect: CountsAgents }
    fn population(context, kind: usize) -> i64 {
        context.population(kind) as i64
    }
    /// Makes a local list of the slots (`u32`) of all agents of a kind.
    Census { effect: ListsAgents, fails: true }
    fn census(context, kind: usize, in_order: u64, list: Address) {
        context.census(kind, in_order != 0, list);
    }
    /// Gives the slot that has this index in such a list, in order, and without a slot unless that is 0.
    NthAgent { effect: ListsAgents }
    fn nth_agent(context, kind: usize, index: u64, without: u64) -> u64 {
        let found = context.nth_agent(kind, index as u32);
        let place = |slot| context.world.agent(kind, slot).place_in_order();
        let is_past = without != 0 && place(found) >= place(without as u32);
        if is_past { context.nth_agent(kind, index as u32 + 1) } else { found }.into()
    }
    /// Makes a local list of the ids (`u32`) of the regions within a radius.
    Within { effect: MakesList, fails: true }
    fn within(context, kind: usize, id: u64, radius: u64, list: Address) {
        context.list_within(kind, id as u32, radius, list);
    }
    /// Finds a graph's node by its label, which is a string or an int.
    Named { effect: Local, fails: true }
    fn named(context, kind: usize, is_text: u64, label: i64) -> u64 {
        let program = context.world.program;
        let label = if is_text == 0 { label.to_string() } else { program.strings[label as usize].to_string() };
        let found = match &program.regions[kind].topology {
            Topology::Graph(graph) => graph.find(&label),
            _ => None,
        };
        found.map(u64::from).unwrap_or_else(|| {
            context.refuse(format!("no {} has the label `{label}`", program.regions[kind].name));
            0
        })
    }
    /// Gives the first of a kind's areas that has a point, or -1.
    AreaAt { effect: Local }
    fn area_at(context, kind: usize, x: f64, y: f64) -> i64 {
        let areas = context.world.program.regions[kind].areas.as_ref();
        areas.and_then(|areas| areas.containing([x, y])).map_or(-1, i64::from)
    }
    /// Gives the index of a raster's cell that has a point, or -1.
    CellAt { effect: Local }
    fn cell_at(context, raster: usize, x: f64, y: f64) -> i64 {
        context.world.program.rasters[raster].1.cell_at([x, y]).map_or(-1, |index| index as i64)
    }
    /// Gives the value of the cell with such an index, or NaN.
    CellValue { effect: Local }
    fn cell_value(context, raster: usize, index: i64) -> f64 {
        let raster = &context.world.program.rasters[raster].1;
        usize::try_from(index).map_or(f64::NAN, |index| raster.cells.get(index))
    }
    /// Gives one coordinate of the centre of a raster's column or row.
    CellCentre { effect: Local }
    fn cell_centre(context, raster: usize, axis: usize, position: i64) -> f64 {
        context.world.program.rasters[raster].1.centre(axis, position)
    }
    /// Gives a [`DatePart`] of a date.
    PartOfDate { effect: Local }
    fn part_of_date(_context, part: usize, days: i64) -> i64 {
        Date::from_days(days).part(DatePart::ALL[part].1)
    }
    /// Makes a date.
    DateOf { effect: Local, fails: true }
    fn date_of(context, year: i64, month: i64, day: i64) -> i64 {
        Date::new(year, month, day).map(Date::days).unwrap_or_else(|| {
            context.refuse(format!("the calendar has no `date({year}, {month}, {day})`"));
            0
        })
    }
    /// Gives a word for a key of `keyed`.
    KeyOf { effect: Local }
    fn key_of(context, shape: usize, value: Address) -> u64 {
        context.world.hash_value(0, &context.world.program.shapes[shape], value)
    }
    /// The same for a float. A whole one counts as that int.
    KeyOfFloat { effect: Local }
    fn key_of_float(_context, key: f64) -> i64 {
        let whole = key as i64;
        if whole as f64 == key || key.is_nan() { whole } else { key.to_bits() as i64 }
    }
    /// Draws uniformly from 0 up to an unsigned bound, which is not 0.
    RandomBelow { effect: Draws }
    fn random_below(context, bound: u64) -> u64 { context.stream.below(bound) }
    /// Gives the next number of a shuffle, from how many came before and a draw among the rest.
    NextOfShuffle { effect: MakesList, fails: true }
    fn next_of_shuffle(context, shuffle: Address, taken: u64, drawn: u64) -> u64 {
        context.next_of_shuffle(shuffle, taken, drawn).unwrap_or(0)
    }

    /// Appends a row to a table.
    Row { effect: Outputs, fails: true }
    fn write_row(context, table: usize, row: Address) { context.write_row(table, row); }
    /// Starts the stream of one cell of a record.
    BeginCell { effect: Local }
    fn begin_cell(context, column: u64, row: u64) { context.begin_cell(column, row); }
    /// Hands a value to the runtime, which has asked for it.
    Yield { effect: Local }
    fn yield_value(context, shape: usize, value: Address) {
        context.yield_value(&context.world.program.shapes[shape], value);
    }
    /// Prints a template.
    Print { effect: Outputs, fails: true }
    fn print(context, template: usize, values: Address) { context.print(template, values); }
    /// Fails, with a template as the explanation.
    Refuse { effect: Local, fails: true }
    fn refuse(context, template: usize, values: Address) {
        context.refuse(context.fill_in(template, values));
    }
    /// Ends the run after this instant.
    Stop { effect: Outputs, fails: true }
    fn stop(context) { context.stop(); }

    /// Adds to a group of an int counter. The groups are counters in a row.
    CountInGroup { effect: Counts }
    fn count_in_group(context, counter: usize, group: usize, amount: i64) {
        context.add_to_counter(counter + group, amount);
    }
    /// Adds to a float counter. One without groups has only group 0.
    CountFloat { effect: Counts }
    fn count_float(context, counter: usize, group: usize, amount: f64) {
        context.add_to_float_counter(counter + group, amount);
    }
    /// Reads an int counter.
    ReadCounter { effect: Totals, fails: true }
    fn read_counter(context, counter: usize, group: usize) -> i64 {
        context.read_counter(counter + group)
    }
    /// Reads a float counter.
    ReadFloatCounter { effect: Totals }
    fn read_float_counter(context, counter: usize, group: usize) -> f64 {
        context.world.float_tally(context.world.program.counters[counter + group].offset)
    }
    /// Sets a counter to zero.
    ClearCounter { effect: Totals }
    fn clear_counter(context, counter: usize, group: usize) { context.clear_counter(counter + group); }
    /// Adds to a local exact sum.
    ExactAdd { effect: Local }
    fn exact_add(_context, sum: Address, term: f64) {
        sum.update(|sum: &mut ExactSum| sum.add(term, 1));
    }
    /// Divides a local exact sum by a count that is not 0, and rounds it.
    ExactTotal { effect: Local }
    fn exact_total(_context, sum: Address, divisor: u64) -> f64 {
        sum.get::<ExactSum>().divided_by(divisor)
    }

    /// Takes uninitialised scratch memory.
    Allocate { effect: Local, fails: true }
    fn allocate(context, bytes: usize) -> Address {
        context.allocate(bytes, Storage::Scratch).unwrap_or_default()
    }
    /// Copies some items to scratch memory that has room for twice as many.
    Enlarge { effect: MakesList, fails: true }
    fn enlarge(context, items: Address, count: usize, stride: usize) -> Address {
        let larger = context.allocate(2 * count * stride, Storage::Scratch);
        larger.inspect(|larger| larger.copy_from(items, count * stride)).unwrap_or_default()
    }
    /// Copies a value with its lists to a place that holds none yet.
    Initialise { effect: ChangesPlace, fails: true }
    fn initialise(context, place: Address, storage: u64, shape: usize, source: Address) {
        context.initialise(&context.world.program.shapes[shape], place, source, storage_of(storage));
    }
    /// Overwrites a value that has lists.
    Replace { effect: ChangesPlace, fails: true }
    fn replace(context, place: Address, storage: u64, shape: usize, source: Address) {
        context.replace(&context.world.program.shapes[shape], place, source, storage_of(storage));
    }
    /// Compares two values.
    Equal { effect: Local }
    fn equal(context, shape: usize, left: Address, right: Address) -> u64 {
        are_equal(&context.world.program.shapes[shape], left, right).into()
    }
    /// Makes room in a list for this many items in all.
    Reserve { effect: ChangesPlace, fails: true }
    fn reserve(context, list: Address, storage: u64, stride: usize, wanted: u64) {
        context.reserve(list, stride, wanted, storage_of(storage));
    }
    /// Leaves an uninitialised item at an index of a list.
    OpenGap { effect: ChangesPlace, fails: true }
    fn open_gap(context, list: Address, storage: u64, stride: usize, index: usize) {
        context.open_gap(list, stride, index, storage_of(storage));
    }
    /// Removes a run of items from a list.
    Remove { effect: ChangesPlace }
    fn remove(context, list: Address, storage: u64, item: usize, index: usize, count: usize) {
        context.remove(list, &context.world.program.shapes[item], index, count, storage_of(storage));
    }
    /// Sorts a local list of ints or floats.
    SortNumbers { effect: Local }
    fn sort_numbers(_context, list: Address, are_floats: u64) {
        sort_numbers_in(list.get(), are_floats != 0);
    }
    /// Sorts a local list by a list of ints or floats.
    Sort { effect: MakesList, fails: true }
    fn sort(context, list: Address, stride: usize, keys: Address, are_floats: u64) {
        context.sort(list, stride, keys.get(), are_floats != 0);
    }
}
