//! Runs a program as docs/language.md says, by walking its tree and copying every value.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};

use super::tree::{Block, Clause, Expr, MEMBERS, Program, Statement, Type, field_of};

#[derive(Clone, PartialEq, PartialOrd)]
enum Value {
    Nothing,
    Int(i64),
    Float(f64),
    Bool(bool),
    /// A list or an array.
    Items(Vec<Value>),
    Pair(Vec<Value>),
}

use Value::{Bool, Float, Int, Items, Nothing, Pair};

impl Display for Value {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        match self {
            Nothing => out.write_str("none"),
            Int(value) => value.fmt(out),
            Float(value) => abmc_runtime::Value::Float(*value).fmt(out),
            Bool(value) => value.fmt(out),
            Items(items) => write!(
                out,
                "[{}]",
                items.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
            ),
            Pair(parts) => write!(
                out,
                "Pair({})",
                MEMBERS
                    .iter()
                    .zip(parts)
                    .map(|(name, part)| format!("{name}: {part}"))
                    .collect::<Vec<_>>()
                    .join(", ")
            ),
        }
    }
}

impl Value {
    fn int(&self) -> i64 {
        let Int(value) = self else { panic!("{self} is no int") };
        *value
    }

    fn parts(&mut self) -> &mut Vec<Value> {
        let (Items(parts) | Pair(parts)) = self else { panic!("{self} has no parts") };
        parts
    }
}

enum Exit {
    Jump(&'static str),
    Return(Value),
    /// With words that its message must have.
    Error(&'static str),
    TooLong,
}

type Outcome<T = Value> = Result<T, Exit>;

const OVERFLOW: Exit = Exit::Error("overflows an int");
const OUT_OF_RANGE: Exit = Exit::Error("out of range");
/// Lists that grow in loops over themselves would fill the memory.
const MOST_ROUNDS: usize = 10_000;

struct Machine<'p> {
    program: &'p Program,
    fields: BTreeMap<String, Value>,
    locals: BTreeMap<String, Value>,
    lines: Vec<String>,
    rounds: usize,
}

/// Gives what it prints, and words from its run error if it has one; or none if it runs too long.
pub fn evaluate(program: &Program) -> Option<(Vec<String>, Option<&'static str>)> {
    let empty = || Items(Vec::new());
    let defaults = [
        Int(0),
        Float(0.0),
        Bool(false),
        Nothing,
        empty(),
        Items(vec![Int(0); 3]),
        Pair(vec![Int(0), empty(), Int(0)]),
        empty(),
    ];
    let mut machine = Machine {
        program,
        fields: Type::ALL.map(field_of).into_iter().zip(defaults).collect(),
        locals: BTreeMap::new(),
        lines: Vec::new(),
        rounds: 0,
    };
    for k in 0..3 {
        match machine.call(program.0.len() - 1, vec![Int(k)]) {
            Ok(result) => machine.lines.extend([
                result.to_string(),
                machine.fields.values().map(Value::to_string).collect::<Vec<_>>().join(" "),
            ]),
            Err(Exit::Error(words)) => return Some((machine.lines, Some(words))),
            Err(Exit::TooLong) => return None,
            Err(_) => unreachable!("no jump leaves a function"),
        }
    }
    Some((machine.lines, None))
}

impl Machine<'_> {
    fn call(&mut self, function: usize, arguments: Vec<Value>) -> Outcome {
        let function = &self.program.0[function];
        let locals =
            function.parameters.iter().map(|(name, _)| name.clone()).zip(arguments).collect();
        let callers = std::mem::replace(&mut self.locals, locals);
        let result = self.block(&function.body);
        self.locals = callers;
        if let Err(Exit::Return(value)) = result { Ok(value) } else { result }
    }

    fn block(&mut self, Block(statements, value): &Block) -> Outcome {
        statements.iter().try_for_each(|statement| self.statement(statement))?;
        value.as_ref().map_or(Ok(Nothing), |value| self.value(value))
    }

    fn holds(&mut self, test: &Expr) -> Outcome<bool> {
        Ok(self.value(test)? == Bool(true))
    }

    fn bind(&mut self, name: &str, value: Value) {
        self.locals.insert(name.to_owned(), value);
    }

    fn statement(&mut self, statement: &Statement) -> Outcome<()> {
        let round = |machine: &mut Self, body| match machine.block(body) {
            Ok(_) | Err(Exit::Jump("continue")) => Ok(true),
            Err(Exit::Jump(_)) => Ok(false),
            Err(exit) => Err(exit),
        };
        match statement {
            Statement::Declare(_, name, _, value) => {
                self.value(value).map(|value| self.bind(name, value))?
            }
            Statement::Assign(place, operator, value) => {
                let mut value = self.value(value)?;
                let path = self.path(place)?;
                let target = self.follow(&path)?;
                if !operator.is_empty() {
                    value = operate(&format!("$ {operator} $"), vec![target.clone(), value])?;
                }
                *target = if matches!(place, Expr::Member(_, 2)) { byte(value)? } else { value };
            }
            Statement::Do(expr) => _ = self.value(expr)?,
            Statement::IfLet(name, optional, body) => {
                if let value @ Int(_) = self.value(optional)? {
                    self.bind(name, value);
                    self.block(body)?;
                }
            }
            Statement::For(clauses, body) => {
                _ = self.each(clauses, &mut |machine| round(machine, body))?
            }
            Statement::While(_, test, body) => {
                for _ in 0..4 {
                    if !self.holds(test)? || !round(self, body)? {
                        break;
                    }
                }
            }
            Statement::Jump(word) => return Err(Exit::Jump(word)),
            Statement::Return(value) => return Err(Exit::Return(self.value(value)?)),
            Statement::Print(value) => {
                self.value(value).map(|value| self.lines.push(value.to_string()))?
            }
        }
        Ok(())
    }

    /// `visit` says whether to go on.
    fn each(
        &mut self,
        clauses: &[Clause],
        visit: &mut dyn FnMut(&mut Self) -> Outcome<bool>,
    ) -> Outcome<bool> {
        let (name, items) = match clauses.first() {
            None => return visit(self),
            Some(Clause::If(test)) => {
                return if self.holds(test)? { self.each(&clauses[1..], visit) } else { Ok(true) };
            }
            Some(Clause::Range(name, start, end)) => {
                (name, (self.value(start)?.int()..self.value(end)?.int()).map(Int).collect())
            }
            Some(Clause::Items(name, items)) => (name, self.value(items)?.parts().clone()),
        };
        for item in items {
            self.rounds += 1;
            if self.rounds > MOST_ROUNDS {
                return Err(Exit::TooLong);
            }
            self.bind(name, item);
            if !self.each(&clauses[1..], visit)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A variable and the indices into it, all of which are worked out before any is used.
    fn path<'e>(&mut self, place: &'e Expr) -> Outcome<(&'e str, Vec<i64>)> {
        let (whole, index) = match place {
            Expr::Variable(name) => return Ok((name, Vec::new())),
            Expr::Member(whole, member) => (self.path(whole)?, *member as i64),
            Expr::Index(whole, index) => (self.path(whole)?, self.value(index)?.int()),
            _ => unreachable!("only variables are indexed"),
        };
        Ok((whole.0, [whole.1, vec![index]].concat()))
    }

    fn follow(&mut self, (name, indices): &(&str, Vec<i64>)) -> Outcome<&mut Value> {
        let root = self.locals.get_mut(*name).or(self.fields.get_mut(*name)).unwrap();
        indices.iter().try_fold(root, |whole, &index| {
            whole.parts().get_mut(index as usize).ok_or(OUT_OF_RANGE)
        })
    }

    fn values(&mut self, exprs: &[Expr]) -> Outcome<Vec<Value>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn value(&mut self, expr: &Expr) -> Outcome {
        match expr {
            Expr::Int(value) => Ok(Int(*value)),
            Expr::Float(value) => Ok(Float(*value)),
            Expr::Variable(_) | Expr::Index(..) | Expr::Member(..) => {
                self.path(expr).and_then(|path| self.follow(&path).cloned())
            }
            Expr::Apply(form @ ("$ and $" | "$ or $" | "$ ?? $"), operands) => {
                match (*form, self.value(&operands[0])?) {
                    ("$ and $", Bool(true)) | ("$ or $", Bool(false)) | (_, Nothing) => {
                        self.value(&operands[1])
                    }
                    (_, first) => Ok(first),
                }
            }
            Expr::Apply(form, operands) => operate(form, self.values(operands)?),
            Expr::Change(method, list, arguments) => {
                let path = self.path(list)?;
                let arguments = self.values(arguments)?;
                change(self.follow(&path)?.parts(), method, &arguments)
            }
            Expr::Call(function, arguments) => {
                self.values(arguments).and_then(|arguments| self.call(*function, arguments))
            }
            Expr::If(test, arms) => {
                self.holds(test).and_then(|holds| self.block(&arms[usize::from(!holds)]))
            }
            Expr::Match(subject, arms) => match self.value(subject)?.int() {
                0 | 2 => self.block(&arms[0]),
                3..6 => self.block(&arms[1]),
                _ => self.block(&arms[2]),
            },
            Expr::Query(form, value, clauses) => self.query(form, value, clauses),
        }
    }

    fn query(&mut self, form: &str, value: &Expr, clauses: &[Clause]) -> Outcome {
        let (Clause::Range(first, ..) | Clause::Items(first, _)) = &clauses[0] else {
            unreachable!("it starts with `for`")
        };
        let mut found = Vec::new();
        let mut total =
            if form == "(sum($))" || form.starts_with("(mean") { Float(0.0) } else { Int(0) };
        let is_complete = self.each(clauses, &mut |machine| {
            let value = machine.value(value)?;
            if form.contains("sum") {
                total = operate("$ + $", vec![total.clone(), value.clone()])?;
            } else if form.starts_with("(mean") {
                total = operate("$ + $", vec![total.clone(), Float(value.int() as f64)])?;
            }
            let settles =
                value == Bool(true) && form == "any($)" || value == Bool(false) && form == "all($)";
            found.push((value, machine.locals[first].clone()));
            Ok(!settles)
        })?;
        if ["sorted($)", "argsort($)", "min($)", "max($)"].contains(&form) {
            found.sort_by_key(|(value, _)| value.int());
        }
        let mut values = found.iter().map(|(value, _)| value.clone());
        Ok(match form {
            "any($)" => Bool(!is_complete),
            "all($)" => Bool(is_complete),
            "count($)" => Int(found.len() as i64),
            "min($)" => values.next().unwrap_or(Nothing),
            "max($)" => values.next_back().unwrap_or(Nothing),
            "(mean($) ?? 0.5)" if found.is_empty() => Float(0.5),
            "(mean($) ?? 0.5)" => operate("$ / $", vec![total, Float(found.len() as f64)])?,
            "argsort($)" => Items(found.into_iter().map(|(_, element)| element).collect()),
            "[$]" | "sorted($)" => Items(values.collect()),
            _ => total,
        })
    }
}

fn byte(value: Value) -> Outcome {
    if (0..256).contains(&value.int()) {
        Ok(value)
    } else {
        Err(Exit::Error("does not fit in a byte"))
    }
}

fn change(list: &mut Vec<Value>, method: &str, arguments: &[Value]) -> Outcome {
    match (method, arguments) {
        ("push", [item]) => list.push(item.clone()),
        ("insert", &[Int(index), ref item]) if index as usize <= list.len() => {
            list.insert(index as usize, item.clone())
        }
        ("remove", &[Int(index)]) if (index as usize) < list.len() => {
            return Ok(list.remove(index as usize));
        }
        ("pop", []) => return Ok(list.pop().unwrap_or(Nothing)),
        ("clear", []) => list.clear(),
        _ => return Err(OUT_OF_RANGE),
    }
    Ok(Nothing)
}

fn operate(form: &str, operands: Vec<Value>) -> Outcome {
    let order = operands.first().zip(operands.get(1)).and_then(|(a, b)| a.partial_cmp(b));
    Ok(match (form, &operands[..]) {
        ("$ == $", [a, b]) => Bool(a == b),
        ("$ != $", [a, b]) => Bool(a != b),
        ("$ < $", _) => Bool(order.is_some_and(|order| order.is_lt())),
        ("$ >= $", _) => Bool(order.is_some_and(|order| order.is_ge())),
        ("not $", [value]) => Bool(*value == Bool(false)),
        ("int($)", &[Bool(truth)]) => Int(truth.into()),
        ("$!", [Nothing]) => return Err(Exit::Error("found `none`")),
        ("$!", [value]) => value.clone(),
        ("maybe($, $)", [Bool(is_there), value]) => {
            if *is_there {
                value.clone()
            } else {
                Nothing
            }
        }
        ("count($)", [Items(items)]) => Int(items.len() as i64),
        ("$.contains($)", [Items(items), item]) => Bool(items.contains(item)),
        ("[$, $, $]" | "listed([$, $])", _) => Items(operands),
        ("listed($)", [items]) => items.clone(),
        ("listed([$; $])", &[ref item, Int(count)]) => Items(vec![item.clone(); count as usize]),
        ("Pair(a: $, items: $, small: $)", [a, items, small]) => {
            Pair(vec![a.clone(), items.clone(), byte(small.clone())?])
        }
        ("$ / $", &[Int(a), Int(b)]) => Float(a as f64 / b as f64),
        ("float($)", &[Int(a)]) => Float(a as f64),
        (_, &[Int(a)]) => of_ints(form, a.into(), 0)?,
        (_, &[Int(a), Int(b)]) => of_ints(form, a.into(), b.into())?,
        (_, &[Float(a)]) => of_floats(form, a, 0.0)?,
        (_, &[Float(a), Float(b)]) => of_floats(form, a, b)?,
        _ => unreachable!("{form} has other operands"),
    })
}

/// Works with room to spare, and sees afterwards whether the result fits.
fn of_ints(form: &str, a: i128, b: i128) -> Outcome {
    let floor = || if b > 0 { a.div_euclid(b) } else { (-a).div_euclid(-b) };
    let wrapped = |wide: i128| i128::from(wide as i64);
    let wide = match form {
        "div($, $)" | "$ % $" if b == 0 => return Err(Exit::Error("division by zero")),
        "$ << $" | "$ >> $" if b < 0 => return Err(Exit::Error("cannot shift")),
        "$ + $" => a + b,
        "$ - $" => a - b,
        "$ * $" => a * b,
        "div($, $)" => floor(),
        "$ % $" => a - b * floor(),
        "$ << $" => wrapped(a << b.min(64)),
        "$ >> $" => a >> b.min(64),
        "$ & $" => a & b,
        "$ | $" => a | b,
        "$ ^ $" => a ^ b,
        "min($, $)" => a.min(b),
        "max($, $)" => a.max(b),
        "wrapping_mul($, $)" => wrapped(a * b),
        "wrapping_sub($, $)" => wrapped(a - b),
        "-$" => -a,
        "abs($)" => a.abs(),
        "sign($)" => a.signum(),
        _ => unreachable!("{form} takes no ints"),
    };
    i64::try_from(wide).map(Int).map_err(|_| OVERFLOW)
}

fn of_floats(form: &str, a: f64, b: f64) -> Outcome {
    let whole = |rounded: f64| {
        Some(rounded as i128)
            .filter(|_| !rounded.is_nan())
            .and_then(|wide| i64::try_from(wide).ok())
            .map(Int)
            .ok_or(Exit::Error("cannot be rounded"))
    };
    Ok(Float(match form {
        "floor($)" => return whole(a.floor()),
        "ceil($)" => return whole(a.ceil()),
        "round($)" => return whole(a.round()),
        "$ + $" => a + b,
        "$ - $" => a - b,
        "$ * $" => a * b,
        "$ / $" => a / b,
        "min($, $)" | "max($, $)" if a.is_nan() || b.is_nan() => f64::NAN,
        "min($, $)" => {
            if a.total_cmp(&b).is_le() {
                a
            } else {
                b
            }
        }
        "max($, $)" => {
            if a.total_cmp(&b).is_ge() {
                a
            } else {
                b
            }
        }
        "-$" => -a,
        "abs($)" => a.abs(),
        "sqrt($)" => a.sqrt(),
        _ => unreachable!("{form} takes no floats"),
    }))
}
