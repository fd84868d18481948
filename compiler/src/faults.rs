//! Run errors: the checks that can fail, and what to tell the user when one does.

use abmc_runtime::Value;
use abmc_runtime::abi::{Fault, Kind, Program, Runaway};

use crate::diagnostic::{Diagnostic, Span};
use crate::limits;
use crate::primitive::DISTRIBUTIONS;

pub(crate) const MEMORY_HINT: &str = "If that is not meant, put a bound on it. Otherwise give the \
                                      run more with `--max-memory`, a larger machine, or MPI.";

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Problem {
    /// With the operation, in which `{0}` and `{1}` stand for its operands.
    Overflow(&'static str),
    DivisionByZero,
    NegativeShift,
    NotAnInt,
    NotAByte,
    IndexOutOfRange,
    NegativeLength,
    NoSuchRegion(usize),
    NoSuchCell(usize),
    OffTheRaster(usize),
    NoValue,
    BadDelay,
    EmptyRange,
    BadChance,
    BadWeight,
    NegativeRadius,
    BadRadius,
    BadSpread,
    /// With the size of the plane.
    OffThePlane([f64; 2]),
    BadArguments(usize),
    DeadAgent(usize),
    DiedInCall(usize),
    NotAtTarget(usize),
    NoSuchLink(usize),
    MovedTwice,
    TooDeep,
    /// The runtime or an `assert` has the explanation.
    Refused,
}

/// A place in the generated code that can fail.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub span: Span,
    pub problem: Problem,
    /// The kind of `self` there.
    pub subject: Option<Kind>,
}

impl Problem {
    /// What must hold, for listings of the IR.
    pub fn requirement(&self) -> &'static str {
        match self {
            Self::Overflow(_) => "no overflow",
            Self::DivisionByZero => "divisor is not zero",
            Self::NegativeShift
            | Self::NegativeLength
            | Self::NegativeRadius
            | Self::BadRadius
            | Self::BadSpread => "not negative",
            Self::NotAnInt | Self::NotAByte => "value fits",
            Self::IndexOutOfRange
            | Self::NoSuchRegion(_)
            | Self::NoSuchCell(_)
            | Self::OffTheRaster(_) => "index in range",
            Self::OffThePlane(_) => "on the plane",
            Self::NoValue => "not none",
            Self::BadDelay => "valid delay",
            Self::EmptyRange | Self::BadChance | Self::BadWeight | Self::BadArguments(_) => {
                "valid arguments"
            }
            Self::DeadAgent(_) | Self::DiedInCall(_) => "agent lives",
            Self::NotAtTarget(_) => "agent is at the target",
            Self::NoSuchLink(_) => "link exists",
            Self::MovedTwice => "one move",
            Self::TooDeep => "call depth",
            Self::Refused => "succeeds",
        }
    }

    fn explain(&self, fault: &Fault, program: &Program) -> (String, String) {
        let [a, b] = fault.values.map(|bits| bits as i64);
        let [x, y] = fault.values.map(|bits| Value::Float(f64::from_bits(bits)));
        let (cause, hint): (String, &str) = match self {
            Self::Overflow(operation) => (
                format!(
                    "{} overflows an int",
                    operation.replace("{0}", &a.to_string()).replace("{1}", &b.to_string())
                ),
                "An int has 64 bits. Use floats, or `wrapping_add`, `wrapping_sub` and \
                 `wrapping_mul`.",
            ),
            Self::DivisionByZero => {
                ("division by zero".to_owned(), "`div` and `%` need a divisor that is not 0.")
            }
            Self::NegativeShift => (format!("cannot shift by {a} bits"), "Shift the other way."),
            Self::NotAnInt => (
                format!("{x} cannot be rounded to an int"),
                "It must be finite, and fit in 64 bits.",
            ),
            Self::NotAByte => (
                format!("{a} does not fit in a byte"),
                "A byte holds 0 to 255. Use an `int`, or `clamp`.",
            ),
            Self::IndexOutOfRange => (
                format!("index {a} is out of range for {b} items"),
                "Indices run from 0 to the count less 1.",
            ),
            Self::NegativeLength => {
                (format!("a list cannot have {a} items"), "Its length is 0 or more.")
            }
            Self::NoSuchRegion(kind) => {
                let kind = &program.regions[*kind];
                let hint = format!("Its ids run from 0 to {}.", kind.topology.count() - 1);
                return (format!("index out of range: there is no {}[{a}]", kind.name), hint);
            }
            Self::NoSuchCell(kind) => (
                format!(
                    "index out of range: there is no {}[{a}, {b}]",
                    program.regions[*kind].name
                ),
                "Coordinates start at 0 and do not wrap. Use `%` to wrap them.",
            ),
            Self::OffTheRaster(raster) => {
                let (name, raster) = &program.rasters[*raster];
                let [x, y] = raster.size.map(|cells| cells - 1);
                let hint = format!(
                    "`x` runs from 0 to {x}, and `y` to {y}. For coordinates on the map, write `{name}.at(point)`."
                );
                return (format!("index out of range: there is no {name}[{a}, {b}]"), hint);
            }
            Self::NoValue => {
                ("`!` found `none`".to_owned(), "Open the optional with `if let` or `??` instead.")
            }
            Self::BadDelay => {
                (format!("the delay is {x}"), "A delay is a number, and not negative.")
            }
            Self::EmptyRange => (
                format!("`random` cannot draw from the empty range {a}..{b}"),
                "A range leaves out its end.",
            ),
            Self::BadChance => (
                format!("`chance` needs a probability from 0 to 1, but got {x}"),
                "Cap it with `min(p, 1)` if that is meant.",
            ),
            Self::BadWeight => (
                format!("`weighted_pick` got a weight of {x}"),
                "Weights are 0 or more, and their sum is finite.",
            ),
            Self::NegativeRadius => (format!("the radius is {a}"), "A radius is 0 or more."),
            Self::BadRadius => (format!("the radius is {x}"), "A radius is 0 or more."),
            Self::BadSpread => {
                (format!("the spread is {x}"), "A spread is an angle in radians, 0 or more.")
            }
            Self::OffThePlane([width, height]) => {
                let hint = format!(
                    "It runs from 0 to {width} in x, and to {height} in y. Use `clamp`, or `wrap: \
                     true`."
                );
                return (format!("the position ({x}, {y}) is not on the plane"), hint);
            }
            Self::BadArguments(index) => {
                let form = &DISTRIBUTIONS[*index];
                let given: Vec<_> = form
                    .parameters
                    .iter()
                    .zip([x, y])
                    .map(|(name, value)| format!("{name}: {value}"))
                    .collect();
                let cause = format!("`{}({})` has a bad argument", form.name, given.join(", "));
                return (cause, format!("It needs {}.", form.requirement));
            }
            Self::DeadAgent(kind) => (
                format!("{} {a} is dead", program.agents[*kind].name),
                "Test `.alive` before you use an agent that may have died.",
            ),
            Self::DiedInCall(kind) => (
                format!(
                    "{} {a} is dead, so its method has no value to give",
                    program.agents[*kind].name
                ),
                "Let the method that may `die` give nothing, and test `.alive` afterwards.",
            ),
            Self::NotAtTarget(kind) => (
                format!(
                    "the action changes {} {a}, which is not at its target",
                    program.agents[*kind].name
                ),
                "An action can only change the target and its agents. Aim the plan at that \
                 agent's `here`, or at the agent if it has no place.",
            ),
            Self::NoSuchLink(link) => {
                let link = &program.links[*link];
                let [source, target] = [(link.ends[0], a), (link.ends[1], b)]
                    .map(|(kind, id)| program.spell(kind, id));
                let hint = format!(
                    "It has been removed, or a step has yet to add it. `{}.between(a, b)` says whether there is one.",
                    link.name
                );
                return (format!("there is no `{}` from {source} to {target}", link.name), hint);
            }
            Self::MovedTwice => (
                "two of its moves were accepted in one step".to_owned(),
                "Choose one target first, and plan to move there only.",
            ),
            Self::TooDeep => (
                format!("recursion goes more than {} calls deep", limits::CALL_DEPTH),
                "Check that it has an end, or use a loop.",
            ),
            Self::Refused => (
                fault.detail.clone().unwrap_or_default(),
                match fault.runaway {
                    Some(Runaway::Memory) => MEMORY_HINT,
                    Some(Runaway::ZeroDelays) => {
                        "Give one `send` in the circle a delay, or a condition that ends it."
                    }
                    None => "`print` shows the values that lead up to this.",
                },
            ),
        };
        (cause, hint.to_owned())
    }
}

pub(crate) fn describe(fault: &Fault, sites: &[Site], program: &Program) -> Diagnostic {
    let site = sites.get(fault.site as usize);
    let subject = site.and_then(|site| site.subject).map(|kind| (kind, fault.subject));
    let spell = |(kind, id)| program.spell(kind, id);
    let entity = match (subject, fault.entity) {
        (Some(subject), Some(entity)) if subject != entity => {
            format!("{} (called by {})", spell(subject), spell(entity))
        }
        (Some(entity), _) | (_, Some(entity)) => spell(entity),
        (None, None) => "a script or record".to_owned(),
    };
    let (cause, hint) =
        site.map_or(&Problem::Refused, |site| &site.problem).explain(fault, program);
    let message = format!(
        "At time {}, in {entity}: {}.",
        Value::Float(fault.time),
        cause.trim_end_matches('.')
    );
    match site.filter(|site| site.span != Span::default()) {
        Some(site) => Diagnostic::error(site.span, message).hint(hint),
        None => Diagnostic::without_place(message).hint(hint),
    }
}
