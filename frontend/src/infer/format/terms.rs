//! The few forms of typed expression that a format's value is made of.

use crate::infer::Infer;
use crate::infer::library::STDLIB;
use crate::names::{Entry, Sort, Space, Value};
use crate::typed::{
    Argument, Case, Expr, ExprKind, Function, Match, Operand, Pattern, PatternKind, Variable,
};
use crate::types::{Constructor, Passing, Quantified, Scheme, Type};
use segue_ir::core::Literal;
use segue_syntax::source::Span;
use std::rc::Rc;

/// A variable that no program can name.
#[derive(Clone)]
pub struct Local(Rc<Value>);

pub struct Terms<'i, 's> {
    infer: &'i mut Infer<'s>,
    /// That of the literal, which every term has.
    span: Span,
}

impl<'i, 's> Terms<'i, 's> {
    pub fn new(infer: &'i mut Infer<'s>, span: Span) -> Self {
        Terms { infer, span }
    }

    fn node(&self, ty: Type, kind: ExprKind) -> Expr {
        Expr::new(self.span, ty, kind)
    }

    pub fn int(&self, number: i64) -> Expr {
        self.node(self.infer.builtins().int, ExprKind::Literal(Literal::Int(number)))
    }

    pub fn char(&self, byte: u8) -> Expr {
        self.node(self.infer.builtins().char, ExprKind::Literal(Literal::Char(byte)))
    }

    pub fn string(&self, text: impl AsRef<[u8]>) -> Expr {
        self.node(self.infer.builtins().string, ExprKind::Literal(Literal::String(text.as_ref().into())))
    }

    pub fn local(&mut self) -> Local {
        let scheme = Scheme::monomorphic(self.infer.fresh());
        let (id, stage) =
            (self.infer.world.modules.value_id(), Some(self.infer.here.stages.current().clone()));
        Local(Rc::new(Value {
            id,
            name: "part".into(),
            span: self.span,
            stage,
            scheme,
            omitted: Vec::new(),
            sort: Sort::Plain,
        }))
    }

    pub fn variable(&mut self, local: &Local) -> Expr {
        self.infer.use_value(&local.0, self.span, false)
    }

    fn case(&self, Local(value): &Local, body: Expr) -> Case {
        let (ty, span) = (value.scheme.body, self.span);
        let variable = Variable { id: value.id, name: value.name.clone(), span, ty, universals: Vec::new() };
        Case { pattern: Pattern::new(span, ty, PatternKind::Bind(Rc::new(variable))), guard: None, body }
    }

    pub fn lambda(&mut self, local: &Local, body: Expr) -> Expr {
        let parameter = local.0.scheme.body;
        let ty = self.infer.types.arrow(parameter, body.ty);
        let cases = vec![self.case(local, body)];
        self.node(
            ty,
            ExprKind::Function(Function {
                passing: Passing::Positional,
                parameter,
                default: None,
                cases,
                place: self.span,
            }),
        )
    }

    /// `let local = scrutinee in body`.
    pub fn bind(&mut self, local: &Local, scrutinee: Expr, body: Expr) -> Expr {
        self.infer.expect(self.span, scrutinee.ty, local.0.scheme.body);
        let (ty, cases) = (body.ty, vec![self.case(local, body)]);
        self.node(
            ty,
            ExprKind::Match(Match {
                scrutinee,
                quantified: Quantified::default(),
                cases,
                handlers: Vec::new(),
                place: self.span,
            }),
        )
    }

    pub fn apply(&mut self, function: Expr, values: Vec<Expr>) -> Expr {
        if values.is_empty() {
            return function;
        }
        let results: Vec<_> = values.iter().map(|_| self.infer.fresh()).collect();
        let mut ty = function.ty;
        let mut arguments = Vec::new();
        for ((value, result), position) in values.into_iter().zip(results).zip(0..) {
            let arrow = self.infer.types.arrow(value.ty, result);
            self.infer.expect(self.span, ty, arrow);
            arguments.push(Argument {
                operand: Operand::Given { passing: Passing::Positional, value, position, wraps: false },
                result,
            });
            ty = result;
        }
        self.node(ty, ExprKind::Apply(function, arguments))
    }

    pub fn call(&mut self, module: &'static str, name: &str, arguments: Vec<Expr>) -> Expr {
        let function = self.infer.library_value(module, name, self.span);
        self.apply(function, arguments)
    }

    fn constructed(&mut self, constructor: Rc<Constructor>, fields: Vec<Expr>) -> Expr {
        let declared: Vec<_> =
            [constructor.result].into_iter().chain(constructor.fields.iter().copied()).collect();
        let level = self.infer.level();
        let (types, _) = self.infer.types.instantiate_all(&constructor.quantified.types, &declared, level);
        for (field, &ty) in fields.iter().zip(&types[1..]) {
            self.infer.expect(self.span, field.ty, ty);
        }
        self.node(types[0], ExprKind::Construct { constructor, witnesses: Vec::new(), fields })
    }

    /// With a constructor of the library's types for formats.
    pub fn construct(&mut self, name: &str, fields: Vec<Expr>) -> Expr {
        if let Some(Entry::Constructor(constructor)) =
            self.infer.library_entry(STDLIB, Space::Constructor, name)
        {
            return self.constructed(constructor, fields);
        }
        // Reports that the library lacks it.
        self.call(STDLIB, name, fields)
    }

    pub fn option(&mut self, value: Option<Expr>) -> Expr {
        let builtins = self.infer.builtins();
        let constructor = if value.is_some() { builtins.some.clone() } else { builtins.none.clone() };
        self.constructed(constructor, value.into_iter().collect())
    }

    pub fn list(&mut self, items: Vec<Expr>) -> Expr {
        if items.is_empty() {
            return self.constructed(self.infer.builtins().nil.clone(), items);
        }
        items[1..].iter().for_each(|item| self.infer.expect(self.span, item.ty, items[0].ty));
        let list = self.infer.builtins().list;
        let ty = self.infer.types.named(list, vec![items[0].ty]);
        self.node(ty, ExprKind::List(items))
    }
}
