//! The unstaged twin of a program: every transition is ε.
//!
//! Quotes and escapes vanish. A `forall` keeps its boxed representation, as a function of `()`
//! that returns a value computed beforehand. The boxes that only inference put there are dropped,
//! so that the twin pays for nothing that its author did not write.

use crate::core::{
    Arguments, Base, Binder, Case, Declarations, Expr, ExprKind, Family, Generics, GlobalId, GlobalKind,
    Literal, Name, Origin, Passing, Pattern, Position, Program, Shape, Statement, Symbol, Transition,
};
use crate::rewrite::{self, Rewriter, rewrite_shape};
use rustc_hash::FxHashMap;
use segue_stack::deeper;

pub fn unstage(program: &Program) -> Program {
    let mut eraser = Eraser {
        declarations: program.declarations.clone(),
        locals: FxHashMap::default(),
        unboxed_slots: FxHashMap::default(),
        unboxed_locals: FxHashMap::default(),
    };
    for (index, global) in program.declarations.globals.iter().enumerate() {
        eraser.declarations.globals[index].shape = rewrite_shape(&mut eraser, &global.shape);
    }
    // Statements come first, because they decide which slots lose their box.
    let statements = program.statements.iter().map(|statement| eraser.statement(statement)).collect();
    for (index, global) in program.declarations.globals.iter().enumerate() {
        if let GlobalKind::Definition { generics, value } = &global.kind {
            let kind = GlobalKind::Definition { generics: types_only(generics), value: eraser.expr(value) };
            eraser.declarations.globals[index].kind = kind;
        }
    }
    Program { declarations: eraser.declarations, statements }
}

struct Eraser {
    declarations: Declarations,
    /// The erased shape of each variable, and the type variables that it is generalised over.
    locals: FxHashMap<Name, (Shape, Vec<Name>)>,
    /// How many inferred boxes a slot or a variable has lost.
    unboxed_slots: FxHashMap<GlobalId, usize>,
    unboxed_locals: FxHashMap<Name, usize>,
}

impl Rewriter for Eraser {
    fn expr(&mut self, expr: &Expr) -> Expr {
        deeper(|| self.erased(expr))
    }

    fn binder(&mut self, binder: &Binder) -> Binder {
        let shape = rewrite_shape(self, &binder.shape);
        self.locals.insert(binder.name, (shape.clone(), Vec::new()));
        self.unboxed_locals.remove(&binder.name);
        Binder { shape, ..binder.clone() }
    }

    /// This also empties the free names of every pointer shape, which only instantiation reads.
    fn transition(&mut self, _: Name) -> Transition {
        Vec::new()
    }
}

impl Eraser {
    fn erased(&mut self, expr: &Expr) -> Expr {
        let at = expr.position;
        let kind = match &expr.kind {
            ExprKind::Variable { name, hint, arguments } => {
                let arguments = self.type_arguments(arguments);
                let variable = ExprKind::Variable { name: *name, hint: hint.clone(), arguments };
                return delay_times(Expr::new(at, variable), self.unboxed_locals.get(name));
            }
            ExprKind::Global(id, arguments) => {
                let global = ExprKind::Global(*id, self.type_arguments(arguments));
                return delay_times(Expr::new(at, global), self.unboxed_slots.get(id));
            }
            ExprKind::Let { generics, pattern, value, body } => {
                let (pattern, value, boxes) = self.binding(pattern, value);
                pattern.each_binder(&mut |binder| {
                    self.locals.insert(binder.name, (binder.shape.clone(), generics.types.clone()));
                    self.unboxed_locals.insert(binder.name, boxes);
                });
                ExprKind::Let { generics: types_only(generics), pattern, value, body: self.expr(body) }
            }
            ExprKind::LetRec { generics, bindings, body } => {
                let binders: Vec<_> = bindings.iter().map(|(binder, _)| self.binder(binder)).collect();
                let values = bindings.iter().map(|(_, value)| self.expr(value));
                let bindings = binders.into_iter().zip(values).collect();
                ExprKind::LetRec { generics: types_only(generics), bindings, body: self.expr(body) }
            }
            ExprKind::TypeAbs { generics, body } => {
                ExprKind::TypeAbs { generics: types_only(generics), body: self.expr(body) }
            }
            ExprKind::TypeApp { value, arguments, result } => ExprKind::TypeApp {
                value: self.expr(value),
                arguments: self.type_arguments(arguments),
                result: rewrite_shape(self, result),
            },
            ExprKind::TransitionAbs { name, body, .. } => {
                let body = self.expr(body);
                return self.boxed(*name, body);
            }
            ExprKind::TransitionApp { function, result, .. } => {
                return self.instantiate(at, function, result);
            }
            _ => return rewrite::walk(self, expr),
        };
        Expr::new(at, kind)
    }

    fn statement(&mut self, statement: &Statement) -> Statement {
        let (pattern, value, boxes) = self.binding(&statement.pattern, &statement.value);
        if let (Pattern::Bind(binder), [slot]) = (&pattern, statement.slots.as_slice()) {
            self.declarations.globals[slot.0 as usize].shape = binder.shape.clone();
            self.unboxed_slots.insert(*slot, boxes);
        }
        Statement { pattern, value, slots: statement.slots.clone() }
    }

    /// Erases `pattern = value`, and says how many inferred boxes it dropped.
    fn binding(&mut self, pattern: &Pattern, mut value: &Expr) -> (Pattern, Expr, usize) {
        let mut boxes = 0;
        while let (Pattern::Bind(_), ExprKind::TransitionAbs { origin: Origin::Inferred, body, .. }) =
            (pattern, &value.kind)
        {
            boxes += 1;
            value = body;
        }
        let value = self.expr(value);
        let mut pattern = rewrite::rewrite_pattern(self, pattern);
        if let (Pattern::Bind(binder), 1..) = (&mut pattern, boxes) {
            binder.shape = self.shape_of(&value).unwrap_or(Shape::pointer());
        }
        (pattern, value, boxes)
    }

    fn type_arguments(&mut self, arguments: &Arguments) -> Arguments {
        let types = arguments.types.iter().map(|shape| rewrite_shape(self, shape)).collect();
        Arguments { types, transitions: Vec::new() }
    }

    /// Λα. body. The variable that holds the body's value takes over the name of α.
    fn boxed(&mut self, name: Name, body: Expr) -> Expr {
        if matches!(body.kind, ExprKind::Lambda { .. }) {
            return delay(body);
        }
        let Some(shape) = self.shape_of(&body) else { return body };
        let (at, hint) = (body.position, Symbol::from("value"));
        let variable = ExprKind::Variable { name, hint: hint.clone(), arguments: Arguments::default() };
        let pattern = Pattern::Bind(Binder { name, hint, shape });
        let result = delay(Expr::new(at, variable));
        Expr::new(at, ExprKind::Let { generics: Generics::default(), pattern, value: body, body: result })
    }

    fn instantiate(&mut self, at: Position, function: &Expr, result: &Shape) -> Expr {
        if let ExprKind::TransitionAbs { body, .. } = &function.kind {
            return self.expr(body);
        }
        let function = self.expr(function);
        if let ExprKind::Lambda { cases, .. } = &function.kind {
            // A lambda of `forall` type is a box, with one case that binds nothing.
            return cases[0].body.clone();
        }
        let argument = Expr::new(at, ExprKind::Literal(Literal::Unit));
        Expr::new(
            at,
            ExprKind::Apply {
                passing: Passing::Positional,
                function,
                argument,
                result: rewrite_shape(self, result),
            },
        )
    }

    /// The shape of an erased expression, or `None` if it ends in `assert false` on every path.
    fn shape_of(&self, expr: &Expr) -> Option<Shape> {
        deeper(|| self.shape_of_form(expr))
    }

    fn shape_of_form(&self, expr: &Expr) -> Option<Shape> {
        let of_cases = |cases: &[Case]| cases.iter().find_map(|case| self.shape_of(&case.body));
        let base = match &expr.kind {
            ExprKind::Literal(Literal::Bool(_)) => Base::Bool,
            ExprKind::Literal(Literal::Int(_)) => Base::Int,
            ExprKind::Literal(Literal::Char(_)) => Base::Char,
            ExprKind::Literal(Literal::Float(_)) => Base::Float,
            ExprKind::Literal(Literal::String(_)) => Base::String,
            ExprKind::Assert(condition)
                if matches!(condition.kind, ExprKind::Literal(Literal::Bool(false))) =>
            {
                return None;
            }
            ExprKind::Literal(Literal::Unit)
            | ExprKind::Assert(_)
            | ExprKind::While { .. }
            | ExprKind::For { .. }
            | ExprKind::SetField { .. } => Base::Unit,
            ExprKind::Construct(constructor, _)
                if matches!(constructor.family, Family::Variant { blocks: 0, .. }) =>
            {
                Base::Enum
            }
            ExprKind::Variable { name, arguments, .. } => {
                let (shape, generics) = self.locals.get(name)?;
                return Some(instance(shape, generics, arguments));
            }
            ExprKind::Global(id, arguments) => {
                let global = self.declarations.global(*id);
                return Some(match &global.kind {
                    GlobalKind::Definition { generics, .. } => {
                        instance(&global.shape, &generics.types, arguments)
                    }
                    GlobalKind::Slot => global.shape.clone(),
                });
            }
            ExprKind::Apply { result, .. }
            | ExprKind::TypeApp { result, .. }
            | ExprKind::Field { result, .. } => return Some(result.clone()),
            ExprKind::Primitive(call) => return Some(call.result.clone()),
            ExprKind::Let { body, .. }
            | ExprKind::LetRec { body, .. }
            | ExprKind::Sequence(_, body)
            | ExprKind::Written(_, body)
            | ExprKind::Sugar { meaning: body, .. } => return self.shape_of(body),
            ExprKind::If { then, otherwise, .. } => {
                return self.shape_of(then).or_else(|| self.shape_of(otherwise));
            }
            ExprKind::Match { cases, handlers, .. } => return of_cases(cases).or_else(|| of_cases(handlers)),
            ExprKind::Try { body, handlers } => return self.shape_of(body).or_else(|| of_cases(handlers)),
            _ => return Some(Shape::pointer()),
        };
        Some(Shape::of(base))
    }
}

fn instance(shape: &Shape, generics: &[Name], arguments: &Arguments) -> Shape {
    let mut pairs = generics.iter().zip(&arguments.types);
    pairs
        .find(|(name, _)| shape.base == Base::Variable(**name))
        .map_or(shape, |(_, argument)| argument)
        .clone()
}

fn types_only(generics: &Generics) -> Generics {
    Generics { types: generics.types.clone(), transitions: Vec::new() }
}

/// `fun () -> body`.
fn delay(body: Expr) -> Expr {
    let position = body.position;
    let cases = vec![Case { pattern: Pattern::Any, guard: None, body }];
    Expr::new(
        position,
        ExprKind::Lambda { passing: Passing::Positional, parameter: Shape::of(Base::Unit), cases },
    )
}

/// Gives a use of a name the boxes that its binding lost. The instantiations around it remove them.
fn delay_times(name: Expr, boxes: Option<&usize>) -> Expr {
    (0..boxes.copied().unwrap_or(0)).fold(name, |name, _| delay(name))
}
