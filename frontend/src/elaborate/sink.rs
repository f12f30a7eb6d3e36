//! Where definitions go: nested `let`s in an expression, globals and statements at top level.

use super::reference::Place;
use super::{Elaborator, Site};
use rustc_hash::FxHashMap;
use segue_ir::core::{
    Binder, Declarations, Expr, ExprKind, Generics, Global, GlobalId, GlobalKind, Literal, Name, Notation,
    Origin, Pattern, Primitive, Shape, Statement, Symbol,
};

/// What stands around the rest of an expression.
pub enum Step {
    Let { generics: Generics, pattern: Pattern, value: Expr },
    LetRec { generics: Generics, bindings: Vec<(Binder, Expr)> },
    Written(Notation),
}

#[derive(Default)]
pub struct Sink {
    pub statements: Vec<Statement>,
    /// The statements that find functions of C.
    pub lookups: Vec<Statement>,
    pub steps: Vec<Step>,
}

/// The global of each binder of a top-level pattern.
pub type Slots = FxHashMap<Name, GlobalId>;

impl Elaborator<'_> {
    /// The local definitions that `elaborate` makes.
    pub(super) fn steps<T>(&mut self, elaborate: impl FnOnce(&mut Self) -> T) -> (Vec<Step>, T) {
        let outer = std::mem::take(&mut self.sink.steps);
        let result = self.at(Site { frame: self.site.frame, ..Site::default() }, elaborate);
        (std::mem::replace(&mut self.sink.steps, outer), result)
    }

    pub(super) fn wrap(&self, steps: Vec<Step>, body: Expr) -> Expr {
        steps.into_iter().rfold(body, |body, step| {
            self.node(match step {
                Step::Let { generics, pattern, value } => ExprKind::Let { generics, pattern, value, body },
                Step::LetRec { generics, bindings } => ExprKind::LetRec { generics, bindings, body },
                Step::Written(notation) => ExprKind::Written(notation, body),
            })
        })
    }

    /// The expression that `elaborate` gives, inside the local definitions that it makes.
    pub(super) fn block(&mut self, elaborate: impl FnOnce(&mut Self) -> Expr) -> Expr {
        let span = self.span;
        let (steps, body) = self.steps(elaborate);
        self.span = span;
        self.wrap(steps, body)
    }

    pub(super) fn new_global(&mut self, name: Symbol, shape: Shape, kind: GlobalKind) -> GlobalId {
        let globals = &mut self.emitted.declarations.globals;
        globals.push(Global { name, shape, kind });
        GlobalId(globals.len() as u32 - 1)
    }

    /// `let pattern = value`. With generics, the pattern is one variable.
    pub(super) fn emit(&mut self, generics: Generics, pattern: Pattern, value: Expr) -> Slots {
        if !self.site.is_top {
            self.sink.steps.push(Step::Let { generics, pattern, value });
            return Slots::default();
        }
        let (value, mut binders) = (self.tied(value), Vec::new());
        pattern.each_binder(&mut |binder| binders.push(binder));
        let slot = |binder: &&Binder| {
            self.new_global(
                format!("{}{}", self.site.prefix, binder.hint).into(),
                binder.shape.clone(),
                GlobalKind::Slot,
            )
        };
        let slots: Vec<_> = binders.iter().map(slot).collect();
        let places: Slots = binders.iter().map(|binder| binder.name).zip(slots.iter().copied()).collect();
        let declarations = &mut self.emitted.declarations;
        pattern.each_certain(&mut |part| {
            if let Pattern::Alias(inner, binder) = part
                && let Pattern::Witness { name, .. } = **inner
            {
                declarations.witnesses.push((name, places[&binder.name]));
            }
        });
        let definition = match constant(&value, declarations) {
            _ if !matches!(pattern.bare(), Pattern::Bind(_)) => None,
            Some(literal) => Some(Expr::new(value.position, ExprKind::Literal(literal))),
            None => (!generics.is_empty() || is_function(&value, declarations)).then(|| value.clone()),
        };
        match definition {
            Some(value) => {
                declarations.globals[slots[0].0 as usize].kind = GlobalKind::Definition { generics, value }
            }
            None => self.sink.statements.push(Statement { pattern, value, slots }),
        }
        places
    }

    pub(super) fn place_in(&self, slots: &Slots, binder: &Binder) -> Place {
        slots.get(&binder.name).map_or_else(|| self.local_place(binder), |&id| Place::Global(id))
    }

    pub(super) fn emit_variable(&mut self, generics: Generics, binder: Binder, value: Expr) -> Place {
        let slots = self.emit(generics, Pattern::Bind(binder.clone()), value);
        self.place_in(&slots, &binder)
    }

    pub(super) fn temporary(&mut self, hint: &str, shape: Shape, value: Expr) -> Place {
        let binder = self.binder(hint, shape);
        self.emit_variable(Generics::default(), binder, value)
    }

    pub(super) fn emit_effect(&mut self, value: Expr) {
        self.emit(Generics::default(), Pattern::Any, value);
    }
}

fn is_function(mut expr: &Expr, declarations: &Declarations) -> bool {
    while let ExprKind::TransitionAbs { origin: Origin::Written, body, .. } = &expr.kind {
        expr = body;
    }
    match &expr.kind {
        ExprKind::Lambda { .. } => true,
        ExprKind::Global(id, _) => {
            matches!(&declarations.global(*id).kind, GlobalKind::Definition { value, .. }
            if matches!(value.kind, ExprKind::Lambda { .. } | ExprKind::Global(..)))
        }
        _ => false,
    }
}

/// The scalar that the expression computes from literals and earlier constants.
fn constant(expr: &Expr, declarations: &Declarations) -> Option<Literal> {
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
            let operands: Option<Vec<_>> = segue_stack::deeper(|| {
                call.arguments.iter().map(|operand| constant(operand, declarations)).collect()
            });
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
