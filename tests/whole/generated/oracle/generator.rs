//! Makes random programs. Literals mix with fields, so that some code is folded and some is run.

use std::cell::Cell;

use super::tree::Type::{Array, Bool, Float, Int, List, Maybe, Pair, Rows};
use super::tree::{Block, Clause, Expr, Function, Program, Statement, Type, field_of};
use crate::generated::dice::Dice;

/// Each form with its result and its operands. Those that often fail are made safe where they are
/// used.
const OPERATIONS: &[(Type, &[&str], &[Type])] = &[
    (
        Int,
        &[
            "$ + $",
            "$ - $",
            "$ * $",
            "div($, $)",
            "$ % $",
            "$ << $",
            "$ >> $",
            "$ & $",
            "$ | $",
            "$ ^ $",
        ],
        &[Int, Int],
    ),
    (
        Int,
        &["$ + $", "min($, $)", "max($, $)", "wrapping_mul($, $)", "wrapping_sub($, $)"],
        &[Int, Int],
    ),
    (Int, &["-$", "abs($)", "sign($)"], &[Int]),
    (Int, &["floor($)", "ceil($)", "round($)"], &[Float]),
    (Int, &["int($)"], &[Bool]),
    (Int, &["$ ?? $"], &[Maybe, Int]),
    (Int, &["count($)"], &[List]),
    (Float, &["$ + $", "$ - $", "$ * $", "$ / $", "min($, $)", "max($, $)"], &[Float, Float]),
    (Float, &["-$", "abs($)", "sqrt($)"], &[Float]),
    (Float, &["$ / $"], &[Int, Int]),
    (Float, &["float($)"], &[Int]),
    (Bool, &["$ and $", "$ or $", "$ == $"], &[Bool, Bool]),
    (Bool, &["not $"], &[Bool]),
    (Bool, &["$ < $", "$ >= $", "$ == $", "$ != $"], &[Int, Int]),
    (Bool, &["$ < $", "$ >= $", "$ == $", "$ != $"], &[Float, Float]),
    (Bool, &["$.contains($)"], &[List, Int]),
    (Maybe, &["maybe($, $)"], &[Bool, Int]),
    (List, &["listed([$, $])", "listed([$; $])"], &[Int, Int]),
    (List, &["listed($)"], &[Array]),
    (Array, &["[$, $, $]"], &[Int, Int, Int]),
    (Pair, &["Pair(a: $, items: $, small: $)"], &[Int, List, Int]),
    (Rows, &["listed([$, $])"], &[List, List]),
];

/// Each form with its result and the type of its values.
const QUERIES: &[(Type, &[&str], Type)] = &[
    (Int, &["sum($)", "count($)"], Int),
    (Float, &["(sum($))"], Float),
    (Float, &["(mean($) ?? 0.5)"], Int),
    (Bool, &["any($)", "all($)"], Bool),
    (Maybe, &["min($)", "max($)"], Int),
    (List, &["[$]", "sorted($)", "argsort($)"], Int),
    (Rows, &["[$]"], List),
];

#[derive(Clone)]
struct Scope {
    /// With whether each can change.
    variables: Vec<(String, Type, bool)>,
    result: Type,
    may_jump: bool,
    /// How many more levels the tree may have.
    room: usize,
}

impl Scope {
    fn inner(&self) -> Self {
        Self { room: self.room.saturating_sub(1), ..self.clone() }
    }
}

struct Generator {
    dice: Dice,
    functions: Vec<Function>,
    names: Cell<usize>,
    /// In percent, how often it leaves out what keeps an operation from failing.
    daring: usize,
}

pub fn generate(seed: u64) -> Program {
    let dice = Dice::new(seed);
    let mut generator = Generator {
        daring: dice.pick(&[0, 0, 0, 4]),
        dice,
        functions: Vec::new(),
        names: Cell::new(0),
    };
    for is_last in [false, false, true] {
        let types = if is_last {
            vec![Int]
        } else {
            vec![generator.dice.pick(&Type::ALL), generator.dice.pick(&Type::ALL)]
        };
        let (parameters, result): (Vec<_>, _) = (
            types.into_iter().map(|ty| (generator.name(), ty)).collect(),
            generator.dice.pick(&Type::ALL),
        );
        let own = parameters.iter().map(|(name, ty)| (name.clone(), *ty, false));
        let scope = Scope {
            variables: Type::ALL
                .map(|ty| (field_of(ty), ty, true))
                .into_iter()
                .chain(own)
                .collect(),
            result,
            may_jump: false,
            room: 3,
        };
        let body = generator.block(
            &scope,
            if is_last { 12 } else { generator.dice.below(4) },
            Some(result),
        );
        generator.functions.push(Function { parameters, result, body });
    }
    Program(generator.functions)
}

fn apply<const N: usize>(form: &'static str, operands: [Expr; N]) -> Expr {
    Expr::Apply(form, operands.into())
}

fn modulo(value: Expr, divisor: i64) -> Expr {
    apply("$ % $", [value, Expr::Int(divisor)])
}

impl Generator {
    fn name(&self) -> String {
        format!("v{}", self.names.replace(self.names.get() + 1))
    }

    fn dares(&self) -> bool {
        self.dice.percent(self.daring)
    }

    fn variable(&self, scope: &Scope, ty: Type, must_change: bool) -> String {
        let fitting = scope
            .variables
            .iter()
            .filter(|(_, found, can_change)| *found == ty && *can_change >= must_change);
        self.dice.pick_from(fitting).expect("there is a field of each type").0.clone()
    }

    /// A variable, or a part of one that always exists.
    fn place(&self, scope: &Scope, ty: Type, must_change: bool) -> Expr {
        let variable = |ty| Box::new(Expr::Variable(self.variable(scope, ty, must_change)));
        match (ty, self.dice.below(5)) {
            (Int, 0) => Expr::Member(variable(Pair), 0),
            (List, 0) => Expr::Member(variable(Pair), 1),
            (Int, 1) => Expr::Index(
                variable(Array),
                modulo(self.expr(&scope.inner(), Int), if self.dares() { 4 } else { 3 }).into(),
            ),
            _ => *variable(ty),
        }
    }

    /// Code that uses an item of a list, if that has any.
    fn with_item(
        &self,
        scope: &Scope,
        list: Type,
        must_change: bool,
        code: impl FnOnce(Expr) -> Block,
        otherwise: Block,
    ) -> Expr {
        let name = self.variable(scope, list, must_change);
        let count = || apply("count($)", [Expr::Variable(name.clone())]);
        let index = apply("$ % $", [self.expr(&Scope { room: 0, ..scope.clone() }, Int), count()]);
        let item = Expr::Index(
            Expr::Variable(name.clone()).into(),
            if self.dares() { Expr::Int(1) } else { index }.into(),
        );
        Expr::If(apply("$ < $", [Expr::Int(0), count()]).into(), [code(item), otherwise])
    }

    fn literal(&self, ty: Type) -> Option<Expr> {
        let extremes = [i64::MAX, -i64::MAX, 1 << 32, 1 << 62];
        Some(match ty {
            Int if self.dares() => Expr::Int(self.dice.pick(&extremes)),
            Int => Expr::Int(self.dice.pick(&[0, 1, 2, 3, 5, 7, 8, -1, -3, 64, 100])),
            Float => Expr::Float(self.dice.pick(&[0.0, -0.0, 0.1, 0.5, -2.5, 3.0, 1e-310, 1e9])),
            _ => return None,
        })
    }

    fn expr(&self, scope: &Scope, ty: Type) -> Expr {
        // Jumps stay out of operands, where they would leave a value half made.
        let dice = &self.dice;
        let inner = Scope { may_jump: false, ..scope.inner() };
        let arm = || self.block(&inner, dice.below(3) / 2, Some(ty));
        let just = |value| Block(Vec::new(), Some(Box::new(value)));
        let found = match if scope.room == 0 { 0 } else { dice.below(16) } {
            0 | 1 => self.literal(ty).filter(|_| dice.percent(50)),
            2 => Some(Expr::If(self.expr(&inner, Bool).into(), [arm(), arm()])),
            3 if dice.percent(30) => {
                Some(Expr::Match(self.expr(&inner, Int).into(), [arm(), arm(), arm()]))
            }
            4 | 5 => dice
                .pick_from(
                    (0..self.functions.len()).filter(|&index| self.functions[index].result == ty),
                )
                .map(|index| {
                    Expr::Call(
                        index,
                        self.functions[index]
                            .parameters
                            .iter()
                            .map(|(_, ty)| self.expr(&inner, *ty))
                            .collect(),
                    )
                }),
            6 | 7 => dice.pick_from(QUERIES.iter().filter(|(result, ..)| *result == ty)).map(
                |(_, forms, values)| {
                    let form = dice.pick(forms);
                    let mut inner = inner.clone();
                    let clauses = self.clauses(&mut inner, form != "argsort($)");
                    Expr::Query(form, self.expr(&inner, *values).into(), clauses)
                },
            ),
            8 => match ty {
                Int => Some(self.with_item(scope, List, false, just, arm())),
                List => Some(self.with_item(scope, Rows, false, just, arm())),
                Maybe => {
                    Some(Expr::Change("pop", self.place(&inner, List, true).into(), Vec::new()))
                }
                Bool => Some(dice.pick(&Type::ALL[3..]))
                    .map(|ty| apply("$ == $", [self.expr(&inner, ty), self.expr(&inner, ty)])),
                _ => None,
            },
            9 if ty == Int && self.dares() => Some(apply("$!", [self.expr(&inner, Maybe)])),
            9 if ty == Int => Some(apply(
                "$ + $",
                [
                    Expr::Member(Expr::Variable(self.variable(scope, Pair, false)).into(), 2),
                    Expr::Int(0),
                ],
            )),
            _ => dice.pick_from(OPERATIONS.iter().filter(|(result, ..)| *result == ty)).map(
                |(_, forms, types)| {
                    self.operation(
                        dice.pick(forms),
                        types.iter().map(|ty| self.expr(&inner, *ty)).collect(),
                    )
                },
            ),
        };
        found.unwrap_or_else(|| self.place(scope, ty, false))
    }

    fn operation(&self, form: &'static str, mut operands: Vec<Expr>) -> Expr {
        let last = operands.pop().expect("it has an operand");
        operands.push(match form {
            "listed([$; $])" => modulo(last, 4),
            _ if self.dares() => last,
            "div($, $)" | "$ % $" => apply("$ | $", [last, Expr::Int(self.dice.pick(&[1, 2, 8]))]),
            "$ << $" => modulo(last, 5),
            "$ >> $" => modulo(last, 70),
            "Pair(a: $, items: $, small: $)" => modulo(last, 256),
            "floor($)" | "ceil($)" | "round($)" => {
                let name = self.name();
                let test = apply(
                    "$ < $",
                    [apply("abs($)", [Expr::Variable(name.clone())]), Expr::Float(1e6)],
                );
                let arms = [Expr::Variable(name.clone()), Expr::Float(1.5)]
                    .map(|value| Block(Vec::new(), Some(value.into())));
                let tame = Block(
                    vec![Statement::Declare("let", name, Float, last)],
                    Some(Expr::If(test.into(), arms).into()),
                );
                Expr::If(
                    apply("$ < $", [Expr::Int(0), Expr::Int(1)]).into(),
                    [tame, Block(Vec::new(), Some(Expr::Float(0.0).into()))],
                )
            }
            _ => last,
        });
        Expr::Apply(form, operands)
    }

    /// Adds their variables to the scope.
    fn clauses(&self, scope: &mut Scope, may_nest: bool) -> Vec<Clause> {
        let mut clauses = Vec::new();
        for _ in 0..1 + usize::from(may_nest && self.dice.percent(20)) {
            let name = self.name();
            let outer = Scope { may_jump: false, ..scope.inner() };
            clauses.push(match self.dice.below(4) {
                0 => Clause::Range(
                    name.clone(),
                    modulo(self.expr(&outer, Int), 3),
                    modulo(self.expr(&outer, Int), 5),
                ),
                1 => Clause::Range(name.clone(), Expr::Int(0), Expr::Int(3)),
                _ => Clause::Items(
                    name.clone(),
                    self.expr(&outer, self.dice.pick(&[List, List, Array])),
                ),
            });
            scope.variables.push((name, Int, false));
            clauses.extend(
                self.dice.percent(30).then(|| {
                    Clause::If(self.expr(&Scope { may_jump: false, ..scope.inner() }, Bool))
                }),
            );
        }
        clauses
    }

    fn block(&self, scope: &Scope, length: usize, ty: Option<Type>) -> Block {
        let mut scope = scope.clone();
        let statements = (0..length).map(|_| self.statement(&mut scope)).collect();
        Block(statements, ty.map(|ty| self.expr(&scope, ty).into()))
    }

    fn statement(&self, scope: &mut Scope) -> Statement {
        let dice = &self.dice;
        let name = self.name();
        let mut inner = scope.inner();
        let ty = dice.pick(&Type::ALL);
        let none = || Block(Vec::new(), None);
        let body = |scope: &Scope| self.block(scope, 1 + dice.below(3), None);
        let only = |statement| Block(vec![statement], None);
        let when =
            |test, statement| Statement::Do(Expr::If(Box::new(test), [only(statement), none()]));
        match dice.below(if scope.room == 0 { 9 } else { 16 }) {
            0 | 1 => {
                let value = self.expr(scope, ty);
                let word = dice.pick(&["let", "var", "var"]);
                scope.variables.push((name.clone(), ty, word == "var"));
                Statement::Declare(word, name, ty, value)
            }
            2 | 3 => Statement::Assign(self.place(scope, ty, true), "", self.expr(scope, ty)),
            4 => Statement::Assign(
                self.place(scope, Int, true),
                dice.pick(&["+", "-", "^", "|"]),
                self.expr(scope, Int),
            ),
            5 => Statement::Assign(
                self.place(scope, Float, true),
                dice.pick(&["+", "*", "/"]),
                self.expr(scope, Float),
            ),
            6 | 7 => self.change_list(scope),
            8 => Statement::Print(self.expr(scope, ty)),
            9 => Statement::Do(Expr::If(
                self.expr(&inner, Bool).into(),
                [body(&inner), self.block(&inner, dice.below(2), None)],
            )),
            10 => {
                let optional = self.expr(&inner, Maybe);
                inner.variables.push((name.clone(), Int, false));
                Statement::IfLet(name, optional, body(&inner))
            }
            11 | 12 => Statement::For(
                self.clauses(&mut inner, true),
                body(&Scope { may_jump: true, ..inner }),
            ),
            13 => Statement::While(
                name,
                self.expr(&inner, Bool),
                body(&Scope { may_jump: true, ..inner }),
            ),
            14 if scope.may_jump => {
                when(self.expr(&inner, Bool), Statement::Jump(dice.pick(&["break", "continue"])))
            }
            14 if scope.room < 3 => {
                when(self.expr(&inner, Bool), Statement::Return(self.expr(&inner, scope.result)))
            }
            _ => {
                let (list, item) = dice.pick(&[(List, Int), (Rows, List)]);
                Statement::Do(self.with_item(
                    scope,
                    list,
                    true,
                    |place| only(Statement::Assign(place, "", self.expr(&inner, item))),
                    none(),
                ))
            }
        }
    }

    /// Lists stay short, since loops go through them.
    fn change_list(&self, scope: &Scope) -> Statement {
        let (list, item) = self.dice.pick(&[(List, Int), (List, Int), (Rows, List)]);
        let name = self.variable(scope, list, true);
        let change = |method, arguments| {
            Block(
                vec![Statement::Do(Expr::Change(
                    method,
                    Expr::Variable(name.clone()).into(),
                    arguments,
                ))],
                None,
            )
        };
        let value = self.expr(&scope.inner(), item);
        let growth = if self.dice.percent(70) {
            change("push", vec![value])
        } else {
            change("insert", vec![Expr::Int(self.dares().into()), value])
        };
        let pruning = if self.dice.percent(70) {
            change("remove", vec![Expr::Int(2)])
        } else {
            change("clear", Vec::new())
        };
        let has_room =
            apply("$ < $", [apply("count($)", [Expr::Variable(name.clone())]), Expr::Int(4)]);
        Statement::Do(Expr::If(has_room.into(), [growth, pruning]))
    }
}
