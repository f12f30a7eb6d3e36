//! Checked definitions, and their core: nested `let`s in an expression, globals at top level.

use super::pattern::{Pattern, Variable};
use super::*;
use segue_ir::core::{Declarations, Generics, GlobalKind, Literal, Primitive, Shape, Statement};

pub enum Step {
    Let(Definition),
    Recursive { quantified: Quantified, members: Vec<Member> },
}

pub struct Definition {
    pub span: Span,
    /// One variable if anything is quantified.
    pub pattern: Pattern,
    pub quantified: Quantified,
    pub value: Typed,
    /// At top level, the global for each variable of the pattern.
    pub globals: Vec<(Name, GlobalId)>,
}

/// One function of a `let rec`.
pub struct Member {
    pub variable: Rc<Variable>,
    pub value: Typed,
    /// At top level, its global, and the variables of its own type.
    pub global: Option<(GlobalId, Quantified)>,
}

impl Definition {
    pub fn plain(span: Span, pattern: Pattern, value: Typed) -> Definition {
        Definition { span, pattern, quantified: Quantified::default(), value, globals: Vec::new() }
    }

    fn build(self, output: &mut Output) -> (Generics, core::Pattern, core::Expr) {
        let Definition { span, pattern, quantified, value, .. } = self;
        match pattern.as_variable() {
            Some(variable) if !value.is_value && !quantified.is_empty() => {
                let binder = variable.binder(Shape::of(output.pointer(variable.ty, &quantified.labels)));
                let abstracted = quantified
                    .labels
                    .iter()
                    .rfold(value, |body, &label| staging::abstraction(span, label, Origin::Inferred, body));
                (Generics::default(), core::Pattern::Bind(binder), abstracted.build(output))
            }
            _ => {
                let built = (output.enter(&quantified), pattern.build(output), value.build(output));
                output.leave(&quantified);
                built
            }
        }
    }
}

impl Step {
    fn is_value(&self) -> bool {
        match self {
            Step::Let(definition) => definition.value.is_value && definition.pattern.is_irrefutable(),
            Step::Recursive { .. } => true,
        }
    }

    /// The `let` around a body that is built afterwards, to keep the order of the source.
    #[inline(never)]
    fn around(self, output: &mut Output) -> Box<dyn FnOnce(core::Expr) -> ExprKind> {
        match self {
            Step::Let(definition) => {
                let (generics, pattern, value) = definition.build(output);
                Box::new(|body| ExprKind::Let { generics, pattern, value, body })
            }
            Step::Recursive { quantified, members } => {
                let generics = output.enter(&quantified);
                let bindings = members
                    .into_iter()
                    .map(|member| (member.variable.build(output), member.value.build(output)));
                let bindings = bindings.collect();
                output.leave(&quantified);
                Box::new(|body| ExprKind::LetRec { generics, bindings, body })
            }
        }
    }

    /// Fills in the step's globals, and gives its statement if it has one.
    pub fn emit(self, output: &mut Output) -> Option<Statement> {
        let mut definition = match self {
            Step::Let(definition) => definition,
            Step::Recursive { members, .. } => {
                for Member { variable, value, global } in members {
                    let (id, quantified) = global.expect("a top-level function has a global");
                    let (generics, shape, value) =
                        (output.enter(&quantified), output.shape(variable.ty), value.build(output));
                    output.leave(&quantified);
                    set_global(output, id, shape, GlobalKind::Definition { generics, value });
                }
                return None;
            }
        };
        let globals: FxHashMap<_, _> = std::mem::take(&mut definition.globals).into_iter().collect();
        let is_variable = definition.pattern.as_variable().is_some();
        let (generics, pattern, value) = definition.build(output);
        let mut slots = Vec::new();
        pattern.each_binder(&mut |binder| {
            slots.push(globals[&binder.name]);
            set_global(output, globals[&binder.name], binder.shape.clone(), GlobalKind::Slot);
        });
        let declarations = &mut output.emitted.declarations;
        let value = match constant(&value, declarations) {
            _ if !is_variable => return Some(Statement { pattern, value, slots }),
            Some(literal) => core::Expr::new(value.position, ExprKind::Literal(literal)),
            None if !generics.is_empty() || is_function(&value, declarations) => value,
            None => return Some(Statement { pattern, value, slots }),
        };
        declarations.globals[slots[0].0 as usize].kind = GlobalKind::Definition { generics, value };
        None
    }
}

fn set_global(output: &mut Output, id: GlobalId, shape: Shape, kind: GlobalKind) {
    let global = &mut output.emitted.declarations.globals[id.0 as usize];
    (global.shape, global.kind) = (shape, kind);
}

fn is_function(expr: &core::Expr, declarations: &Declarations) -> bool {
    match &expr.kind {
        ExprKind::Lambda { .. } => true,
        ExprKind::TransitionAbs { origin: Origin::Written, body, .. } => is_function(body, declarations),
        ExprKind::Global(id, _) => {
            let global = declarations.global(*id);
            matches!(&global.kind, GlobalKind::Definition { value, .. }
                if matches!(value.kind, ExprKind::Lambda { .. } | ExprKind::Global(..)))
        }
        _ => false,
    }
}

/// The scalar that the expression computes from literals and earlier constants.
fn constant(expr: &core::Expr, declarations: &Declarations) -> Option<Literal> {
    match &expr.kind {
        ExprKind::Literal(Literal::String(_)) => None,
        ExprKind::Literal(literal) => Some(literal.clone()),
        ExprKind::Global(id, _) => match &declarations.global(*id).kind {
            GlobalKind::Definition { value, .. } if matches!(value.kind, ExprKind::Literal(_)) => {
                constant(value, declarations)
            }
            _ => None,
        },
        ExprKind::Primitive(call) => {
            let operands: Option<Vec<_>> =
                call.arguments.iter().map(|operand| constant(operand, declarations)).collect();
            Some(match (call.primitive, &operands?[..]) {
                (Primitive::Int(op), &[Literal::Int(left), Literal::Int(right)]) => {
                    Literal::Int(op.apply(left, right)?)
                }
                (Primitive::Float(op), &[Literal::Float(left), Literal::Float(right)]) => {
                    Literal::Float(op.apply(left, right))
                }
                (Primitive::IntNegate, &[Literal::Int(operand)]) => Literal::Int(operand.wrapping_neg()),
                (Primitive::FloatNegate, &[Literal::Float(operand)]) => Literal::Float(-operand),
                (Primitive::FloatOfInt, &[Literal::Int(operand)]) => Literal::Float(operand as f64),
                _ => return None,
            })
        }
        _ => None,
    }
}

/// The steps as `let`s around the body.
#[inline(never)]
pub fn wrap(span: Span, steps: Vec<Step>, body: Typed) -> Typed {
    Typed::whole(body.is_value && steps.iter().all(Step::is_value), move |output| {
        let position = output.position(span);
        let lets: Vec<_> = steps.into_iter().map(|step| step.around(output)).collect();
        lets.into_iter().rfold(body.build(output), |body, around| core::Expr::new(position, around(body)))
    })
}
