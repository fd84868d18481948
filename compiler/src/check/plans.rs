//! Checks `plan`, whose action and reactions become functions of their own.
//!
//! Each starts with the locals of the code before it. Those that it uses travel with the plan.

use std::collections::BTreeSet;

use abmc_runtime::abi::Kind;

use super::declarations::append;
use super::{Checked, Checker};
use crate::diagnostic::Span;
use crate::hir::{
    Builtin, Condition, Constant, Expr, ExprKind, FunctionId, Local, LocalId, Plan, Role, Stage,
    Statement, StatementKind, Type, Use, Variable,
};
use crate::syntax::ast;

/// What a part of a plan knows of the code before it.
pub(super) struct Surroundings {
    /// How many of its first locals are from there, and each use of one.
    pub locals: usize,
    pub reads: Vec<LocalId>,
    /// The path that stands for the target.
    target: Option<String>,
}

/// The locals and the scope at some point.
type View = (Vec<Local>, Vec<(LocalId, usize)>);

/// A checked part, which still lacks the code that fetches its locals.
struct Part<T> {
    function: FunctionId,
    reads: BTreeSet<LocalId>,
    view: View,
    code: T,
}

impl Checker<'_> {
    pub(super) fn plan(&mut self, written: &ast::Plan, span: Span) -> Checked<StatementKind> {
        if self.body.owner.is_none() {
            return self.fail(
                span,
                "Only a region or an agent can plan.",
                "Put this in a method, and run that with `step`.",
            );
        }
        let mut target = self.value(&written.target, None)?;
        if let Type::Entity(Kind::Agent(kind)) = target.ty
            && self.model.is_placeless(kind)
        {
            let host = Type::Entity(Kind::Region(self.model.host_of(kind)));
            target = Expr::new(
                ExprKind::Builtin(Builtin::Here, vec![target]),
                host,
                written.target.span,
            );
        }
        let regions = match target.ty {
            Type::Entity(Kind::Region(regions)) => regions,
            Type::Entity(_) => {
                return self.fail(
                    target.span,
                    "A plan aims at a region, but this is an agent.",
                    "Add `.here`. The action may change the agents there.",
                );
            }
            _ => return Err(self.mismatch(target.span, &target.ty, "a region", None)),
        };
        let priority = written
            .priority
            .as_ref()
            .map(|priority| self.expect(priority, &Type::Float))
            .transpose();
        let view = (self.body.locals.clone(), self.body.scope.clone());
        let path = path_of(&target);
        let action = self.part(
            Stage::Action,
            "action",
            &view,
            path.clone(),
            written.action.span,
            |checker| checker.action(written),
        );
        // After the actions, a path such as `here` may lead elsewhere.
        let path = path.filter(|_| matches!(*target.kind, ExprKind::Local(1..)));
        let reactions =
            [("else", &written.alternative, &view), ("then", &written.consequence, &action.view)]
                .map(|(name, block, view)| {
                    block.as_ref().map(|block| {
                        self.part(
                            Stage::Reaction,
                            name,
                            view,
                            path.clone(),
                            block.span,
                            |checker| checker.block(block),
                        )
                    })
                });
        let (plan, values) = self.assemble(regions, view.0.len(), action, reactions, span)?;
        self.model.plans[plan].has_priority = written.priority.is_some();
        self.note(Use::Plan(plan), span);
        Ok(StatementKind::Plan { plan, target, priority: priority?, values })
    }

    fn part<T>(
        &mut self,
        stage: Stage,
        name: &str,
        view: &View,
        target: Option<String>,
        span: Span,
        check: impl FnOnce(&mut Self) -> T,
    ) -> Part<T> {
        let planner =
            self.body.function.map_or("", |function| &self.model.functions[function].name);
        let name = format!("{planner}.{name}");
        let function = self.new_function("", span, Role::Stage(stage), self.body.owner);
        self.model.functions[function].name = name;
        let mut part = None;
        self.in_function(function, |checker| {
            let body = &mut checker.body;
            body.locals =
                view.0.iter().map(|local| Local { is_mutable: false, ..local.clone() }).collect();
            body.scope = view.1.iter().map(|&(local, _)| (local, 0)).collect();
            body.plan = Some(Surroundings { locals: view.0.len(), reads: Vec::new(), target });
            let code = check(checker);
            let reads = checker.body.plan.take().into_iter().flat_map(|plan| plan.reads).collect();
            part = Some(Part {
                function,
                reads,
                view: (checker.body.locals.clone(), checker.body.scope.clone()),
                code,
            });
            Ok(Expr::statements(Vec::new(), span))
        });
        part.expect("the function was checked")
    }

    /// Its locals stay in scope, for `then`.
    fn action(&mut self, written: &ast::Plan) -> Checked<(Condition, Vec<Statement>)> {
        let always =
            Condition { binding: None, value: Expr::int(1, Type::Bool, written.action.span) };
        let condition =
            written.condition.as_ref().map_or(Ok(always), |condition| self.condition(condition));
        let statements: Vec<_> = written
            .action
            .statements
            .iter()
            .map(|statement| Ok(self.statement(statement)?.0))
            .collect();
        Ok((condition?, statements.into_iter().collect::<Checked<_>>()?))
    }

    /// Gives the plan, and the values that the planner sets, who has the first `outer` locals.
    fn assemble(
        &mut self,
        target: usize,
        outer: usize,
        action: Part<Checked<(Condition, Vec<Statement>)>>,
        reactions: [Option<Part<Checked<Expr>>>; 2],
        span: Span,
    ) -> Checked<(usize, Vec<(usize, Expr)>)> {
        let plan = self.model.plans.len();
        let locals = &action.view.0;
        let read: BTreeSet<_> = reactions
            .iter()
            .flatten()
            .flat_map(|part| &part.reads)
            .chain(&action.reads)
            .copied()
            .collect();
        let has_flag = reactions.iter().any(Option::is_some);
        let carried: Vec<_> = read.into_iter().zip(usize::from(has_flag)..).collect();
        let set = |is_accepted: bool| {
            let own = carried.iter().filter(|(local, _)| (*local >= outer) == is_accepted);
            let flag = has_flag.then(|| (0, Expr::int(is_accepted.into(), Type::Bool, span)));
            flag.into_iter()
                .chain(own.map(|&(local, index)| {
                    (index, Expr::new(ExprKind::Local(local), locals[local].ty.clone(), span))
                }))
                .collect()
        };
        let after_fetching = |reads: &BTreeSet<LocalId>, code: Expr| {
            let fetch = |&(local, index): &(LocalId, usize)| {
                StatementKind::Let(
                    local,
                    Expr::new(ExprKind::Carried(plan, index), locals[local].ty.clone(), span),
                )
            };
            let fetches = carried.iter().filter(|(local, _)| reads.contains(local)).map(fetch);
            Expr::statements(fetches.chain([StatementKind::Expr(code)]).collect(), span)
        };
        let (condition, mut statements) = action.code?;
        statements.push(Statement { kind: StatementKind::Carry(plan, set(true)), span });
        let branch = (condition, Expr::new(ExprKind::Block(statements, None), Type::Nothing, span));
        self.model.functions[action.function].body = after_fetching(
            &action.reads,
            Expr::new(ExprKind::If(vec![branch], None), Type::Nothing, span),
        );
        let functions = reactions.each_ref().map(|part| part.as_ref().map(|part| part.function));
        for part in reactions.into_iter().flatten() {
            self.model.functions[part.function].body = after_fetching(&part.reads, part.code?);
        }
        let flag = has_flag.then(|| Variable { name: "<accepted>".to_owned(), ty: Type::Bool });
        let variables = carried.iter().map(|&(local, _)| Variable {
            name: locals[local].name.clone(),
            ty: locals[local].ty.clone(),
        });
        let values = flag.into_iter().chain(variables).collect();
        append(
            &mut self.model.plans,
            Plan {
                target,
                values,
                given: usize::from(has_flag)
                    + carried.iter().filter(|(local, _)| *local < outer).count(),
                has_priority: false,
                action: action.function,
                reactions: functions,
            },
        );
        Ok((plan, set(false)))
    }

    /// Inside a plan, whatever is written like its target is the target. The value's uses of locals
    /// come after the first `reads`.
    pub(super) fn or_target(&mut self, value: Expr, reads: usize) -> Expr {
        match &mut self.body.plan {
            Some(plan)
                if matches!(value.ty, Type::Entity(Kind::Region(_)))
                    && plan.target.is_some()
                    && path_of(&value) == plan.target =>
            {
                plan.reads.truncate(reads);
                Expr::new(ExprKind::Target, value.ty, value.span)
            }
            _ => value,
        }
    }

    pub(super) fn reads_so_far(&self) -> usize {
        self.body.plan.as_ref().map_or(0, |plan| plan.reads.len())
    }

    /// Whether a local is one of those from before the part of a plan that is being checked.
    pub(super) fn is_carried(&self, local: LocalId) -> bool {
        self.body.plan.as_ref().is_some_and(|plan| local < plan.locals)
    }
}

/// Spells out an expression that does nothing but find a value.
fn path_of(expr: &Expr) -> Option<String> {
    let (head, parts): (String, Vec<&Expr>) = match &*expr.kind {
        ExprKind::Constant(Constant::Parts(parts)) => return Some(format!("{:p}", *parts)),
        ExprKind::Constant(_) | ExprKind::Local(_) | ExprKind::Global(_) => {
            return Some(format!("{:?}", expr.kind));
        }
        ExprKind::Field(whole, index) | ExprKind::Member(whole, index) => {
            (format!(".{index}"), vec![whole])
        }
        ExprKind::Index(whole, index) => ("[]".to_owned(), vec![whole, index]),
        ExprKind::Unwrap(inner) | ExprKind::Convert(inner) => {
            (format!("{:?}", expr.ty), vec![inner])
        }
        ExprKind::Apply(primitive, operands) => {
            (format!("{primitive:?}"), operands.iter().collect())
        }
        ExprKind::Builtin(
            builtin @ (Builtin::Id
            | Builtin::X
            | Builtin::Y
            | Builtin::Here
            | Builtin::RegionAt
            | Builtin::Named),
            operands,
        ) => (format!("{builtin:?} {:?}", expr.ty), operands.iter().collect()),
        _ => return None,
    };
    Some(format!(
        "{head}({})",
        parts.into_iter().map(path_of).collect::<Option<Vec<_>>>()?.join(", ")
    ))
}
