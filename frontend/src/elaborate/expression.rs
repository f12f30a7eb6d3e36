//! Expressions.

use super::Elaborator;
use super::build::case;
use super::layout::{self, Layout};
use super::reference::{Form, Reference};
use crate::typed::{self, ExprKind as Typed, RecordValue, Variable};
use crate::types::{Constructor, Label, Node, Quantified, Record, Type};
use segue_ir::core::{
    Arguments, Base, Binder, CodeOp, Expr, ExprKind, Literal, Notation, Origin, Passing, Pattern, Primitive,
    Shape,
};

impl Elaborator<'_> {
    pub fn expr(&mut self, expr: &typed::Expr) -> Expr {
        let outer = std::mem::replace(&mut self.span, expr.span);
        let core = if self.goes_on() {
            segue_stack::deeper(|| self.form(expr))
        } else {
            self.literal(Literal::Unit)
        };
        self.span = outer;
        core
    }

    fn exprs(&mut self, all: &[typed::Expr]) -> Vec<Expr> {
        all.iter().map(|expr| self.expr(expr)).collect()
    }

    fn local(&mut self, variable: &Variable, form: Form) -> Binder {
        let (binder, span) = (self.binder_for(variable), std::mem::replace(&mut self.span, variable.span));
        self.bind(variable.id, Reference::plain(self.local_place(&binder), form));
        self.span = span;
        binder
    }

    fn form(&mut self, expr: &typed::Expr) -> Expr {
        let kind = match &*expr.kind {
            Typed::Error | Typed::Unreachable => ExprKind::Assert(self.literal(Literal::Bool(false))),
            Typed::Literal(literal) => ExprKind::Literal(literal.clone()),
            Typed::Format { text, meaning } => {
                let meaning = self.expr(meaning);
                return self
                    .written(meaning, |_| Notation::Format(crate::format_string::quoted(text).into()));
            }
            Typed::Variable(used) => return self.used(used, expr.ty),
            Typed::Function(function) => return self.function(function, Vec::new()),
            Typed::Apply(function, arguments) => return self.application(function, arguments),
            Typed::Pipe { operand, variable, body } => {
                let (value, pattern) =
                    (self.expr(operand), Pattern::Bind(self.local(variable, Form::Direct)));
                let piped =
                    ExprKind::Let { generics: Default::default(), pattern, value, body: self.expr(body) };
                return self.written(self.node(piped), |_| Notation::Pipe);
            }
            Typed::Let(items, body) => {
                return self.block(|own| {
                    own.items(items);
                    own.expr(body)
                });
            }
            Typed::Fix { variable, is_annotated, body } => ExprKind::Fix {
                thunk: self.local(variable, Form::Thunk),
                annotation: is_annotated.then(|| self.staged_annotation(expr.ty)).flatten(),
                body: self.expr(body),
            },
            Typed::If { condition, then, otherwise } => ExprKind::If {
                condition: self.expr(condition),
                then: self.expr(then),
                otherwise: match otherwise {
                    Some(otherwise) => self.expr(otherwise),
                    None => self.literal(Literal::Unit),
                },
            },
            Typed::Match(matched) => ExprKind::Match {
                scrutinee: self.expr(&matched.scrutinee),
                cases: match matched.quantified.is_empty() {
                    true => self.cases(&matched.cases),
                    false => matched.cases.iter().map(|own| self.polymorphic_case(matched, own)).collect(),
                },
                handlers: self.cases(&matched.handlers),
            },
            Typed::Try { body, handlers } => {
                ExprKind::Try { body: self.expr(body), handlers: self.cases(handlers) }
            }
            Typed::Sequence(first, second) => ExprKind::Sequence(self.expr(first), self.expr(second)),
            Typed::While { condition, body } => {
                ExprKind::While { condition: self.expr(condition), body: self.expr(body) }
            }
            Typed::For { index, from, direction, to, body } => ExprKind::For {
                from: self.expr(from),
                to: self.expr(to),
                index: self.local(index, Form::Direct),
                direction: *direction,
                body: self.expr(body),
            },
            Typed::Assert(condition) => ExprKind::Assert(self.expr(condition)),
            Typed::Lazy { suspend, body, is_evaluated } => {
                return self.suspension(suspend, body, *is_evaluated, expr.ty);
            }
            Typed::Tuple(items) => ExprKind::Tuple(self.exprs(items)),
            Typed::List(items) => return self.list(items),
            Typed::Array(element, items) => {
                ExprKind::Array { element: self.shape(*element), items: self.exprs(items) }
            }
            Typed::Construct { constructor, witnesses, fields } => {
                self.construction(constructor, witnesses, fields)
            }
            Typed::Variant(name, argument) => ExprKind::Construct(
                layout::tag(name, argument.is_some().into()),
                self.exprs(argument.as_slice()),
            ),
            Typed::Record(value) => self.record_value(value),
            Typed::Field { target, record, index, instance } => {
                self.field(target, (record, *index), instance, expr.ty)
            }
            Typed::SetField { target, record, index, value } => ExprKind::SetField {
                target: self.expr(target),
                record: self.record(record),
                index: *index,
                value: self.expr(value),
            },
            Typed::Polymorphic(variables, value) => {
                let (generics, body) = self
                    .under(&Quantified { types: variables.clone(), labels: Vec::new() }, |own| {
                        own.expr(value)
                    });
                ExprKind::TypeAbs { generics, body }
            }
            Typed::Annotated(inner, ty) => return self.annotated(inner, *ty),
            Typed::Coerced(inner, from) => return self.coerced(inner, *from, expr.ty),
            Typed::Abstracted { types, scheme, body } => {
                return self.with_abstract_types(types, *scheme, body);
            }
            Typed::RelaxedFloats(inner) => {
                let (operand, result) = (self.expr(inner), self.shape(expr.ty));
                return self.primitive(
                    (Primitive::RelaxedFloats, "relaxed_floats"),
                    vec![operand],
                    result,
                    Vec::new(),
                );
            }
            Typed::Pack(items, package) => {
                return self.block(|own| {
                    own.items(items);
                    own.span = expr.span;
                    own.package(package)
                });
            }
            Typed::Quote(label, body) => ExprKind::Quote(self.label(*label), self.at_stage(1, body)),
            Typed::Escape(label, body) => ExprKind::Escape(self.label(*label), self.at_stage(-1, body)),
            Typed::TransitionAbs(label, origin, body) => self.transition_abstraction(*label, *origin, body),
            Typed::Run(operand) => {
                let code = self.expr(operand);
                return self.run(code, operand.ty, expr.ty);
            }
            Typed::RunFunction => self.run_function(expr.ty),
        };
        self.node(kind)
    }

    fn suspension(
        &mut self,
        suspend: &typed::Expr,
        body: &typed::Expr,
        is_evaluated: bool,
        ty: Type,
    ) -> Expr {
        let (suspend, body, result) = (self.expr(suspend), self.expr(body), self.shape(ty));
        if is_evaluated {
            return self.call(suspend, body, result);
        }
        let cases = vec![case(Pattern::Literal(Literal::Unit), body)];
        let thunk = self.node(ExprKind::Lambda {
            passing: Passing::Positional,
            parameter: Shape::of(Base::Unit),
            cases,
        });
        self.written(self.call(suspend, thunk, result), |_| Notation::Lazy)
    }

    fn list(&mut self, items: &[typed::Expr]) -> Expr {
        let [nil, cons] = self.emitted.list.clone().map(|own| self.constructor(&own).constructor);
        let items = self.exprs(items);
        items.into_iter().rfold(self.node(ExprKind::Construct(nil, Vec::new())), |rest, item| {
            self.node(ExprKind::Construct(cons.clone(), vec![item, rest]))
        })
    }

    fn construction(&mut self, own: &Constructor, witnesses: &[Type], given: &[typed::Expr]) -> ExprKind {
        let Layout { constructor, identity } = self.constructor(own);
        let shapes: Vec<_> = witnesses.iter().map(|&ty| self.shape(ty)).collect();
        let mut fields: Vec<_> =
            shapes.into_iter().map(|shape| self.node(ExprKind::Witness(shape))).collect();
        fields.extend(self.exprs(given));
        match identity {
            Some(place) => {
                ExprKind::Extension { constructor, identity: self.read(&place, Arguments::default()), fields }
            }
            None => ExprKind::Construct(constructor, fields),
        }
    }

    fn field_shape(&mut self, record: &Record, index: u32, ty: Type) -> Shape {
        if record.fields[index as usize].universals.is_empty() { self.shape(ty) } else { self.pointer(ty) }
    }

    fn record_value(&mut self, RecordValue { record, base, fields, kept }: &RecordValue) -> ExprKind {
        ExprKind::Record {
            record: self.record(record),
            base: base.as_ref().map(|base| self.expr(base)),
            fields: fields.iter().map(|(index, field)| (*index, self.expr(field))).collect(),
            kept: kept.iter().map(|&(index, ty)| (index, self.field_shape(record, index, ty))).collect(),
        }
    }

    fn field(
        &mut self,
        target: &typed::Expr,
        (record, index): (&Record, u32),
        instance: &[Type],
        ty: Type,
    ) -> ExprKind {
        let field = ExprKind::Field {
            target: self.expr(target),
            record: self.record(record),
            index,
            result: self.field_shape(record, index, ty),
        };
        if instance.is_empty() {
            return field;
        }
        let arguments = self.arguments(&Quantified { types: instance.to_vec(), labels: Vec::new() });
        ExprKind::TypeApp { value: self.node(field), arguments, result: self.shape(ty) }
    }

    fn transition_abstraction(&mut self, label: Label, origin: Origin, body: &typed::Expr) -> ExprKind {
        let name = self.fresh();
        self.quoted.written.extend((origin == Origin::Written).then_some(name));
        let body = self.assuming(Vec::new(), vec![(label, name)], |own| own.expr(body));
        self.quoted.written.pop_if(|last| *last == name);
        ExprKind::TransitionAbs { name, origin, body }
    }

    fn run(&mut self, code: Expr, ty: Type, result: Type) -> Expr {
        let result = self.shape(result);
        if let Node::Forall(..) = self.types.head(ty) {
            return self.node(ExprKind::TransitionApp {
                function: code,
                transition: Vec::new(),
                origin: Origin::Run,
                result,
            });
        }
        let transition = vec![self.dynamic()];
        self.primitive((Primitive::Code(CodeOp::Run), "run"), vec![code], result, transition)
    }

    /// `run` without an argument is `fun closed -> run closed`.
    fn run_function(&mut self, ty: Type) -> ExprKind {
        let Node::Arrow(_, parameter, result) = self.types.head(ty) else {
            return ExprKind::Literal(Literal::Unit);
        };
        let shape = self.shape(parameter);
        let closed = self.binder("closed", shape);
        let body = self.run(self.variable(&closed), parameter, result);
        ExprKind::Sugar {
            text: "Runcode.run".into(),
            meaning: self.lambda(Passing::Positional, closed, body),
        }
    }
}
