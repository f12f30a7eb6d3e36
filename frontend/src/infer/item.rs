//! The items of a file or a structure.

use super::Infer;
use super::annotation::{Place, Variables};
use super::binding::Defined;
use super::declare::Within;
use super::library::STDLIB;
use super::report::Unsettled;
use crate::names::{Entry, Sort, Value};
use crate::typed::{Definition, Expr, ExprKind, External, Item, Pattern, PatternKind};
use crate::types::{Node, Quantified, Scheme};
use rustc_hash::FxHashSet;
use segue_ir::core::Primitive;
use segue_syntax::ast::{self, Attribute, Ident, ItemKind, TypeKind, ValueDeclaration};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// The name under which a top-level expression of a phrase keeps its value.
pub const ANONYMOUS: &str = "-";

pub fn is_named(attribute: &Attribute, name: &str) -> bool {
    *attribute.name.text == *name
}

/// Whether the item, or one of its bindings or declarations, has the attribute.
pub fn has_attribute(item: &ast::Item, name: &str) -> bool {
    let has = |attributes: &[Attribute]| attributes.iter().any(|attribute| is_named(attribute, name));
    has(&item.attributes)
        || match &item.kind {
            ItemKind::Let { bindings, .. } => bindings.iter().any(|binding| has(&binding.attributes)),
            ItemKind::Types { declarations, .. } => {
                declarations.iter().any(|declaration| has(&declaration.attributes))
            }
            ItemKind::Module(binding) => has(&binding.attributes),
            ItemKind::Exception(ast::ExtensionConstructor::Declared(declared)) => has(&declared.attributes),
            _ => false,
        }
}

impl Infer<'_> {
    /// The library's function that runs what `at_exit` has registered.
    pub(super) fn exit_function(&mut self, span: Span) -> Expr {
        self.library_value(STDLIB, "run_at_exit", span)
    }

    /// `let open`, `let module` and `let exception`.
    pub(super) fn item_in(
        &mut self,
        span: Span,
        item: &ast::Item,
        body: &ast::Expr,
        expected: crate::types::Type,
    ) -> Expr {
        let mut items = Vec::new();
        // What it defines is no member of the module around it, and its types stay inside it.
        let body = self.deeper(|infer| {
            infer.scoped(|infer| {
                let outer = (
                    std::mem::take(&mut infer.here.exports),
                    std::mem::take(&mut infer.here.prefix),
                    infer.here.is_applicative,
                );
                infer.here.is_applicative = false;
                infer.with(|here| &mut here.is_local, true, |infer| infer.item_form(item, &mut items));
                (infer.here.exports, infer.here.prefix, infer.here.is_applicative) = outer;
                infer.check(body, expected)
            })
        });
        Expr::new(span, expected, ExprKind::Let(items, body))
    }

    /// An item of a structure, over which its named variables are scoped.
    pub(super) fn item(&mut self, item: &ast::Item, items: &mut Vec<Item>) {
        if !self.spend(0, item.span) {
            return;
        }
        let is_top = !self.here.is_local;
        if is_top {
            self.report.start_item();
        }
        self.here.is_internal = self.here.library.is_some() && has_attribute(item, "internal");
        let outer = &self.here.variables;
        let (labels, bound_labels) =
            if is_top { Default::default() } else { (outer.labels.clone(), outer.bound_labels.clone()) };
        let own = Variables { level: self.here.level.deeper(), labels, bound_labels, ..Variables::default() };
        let (start, earlier) = (items.len(), self.here.mentioned.len());
        self.with_variables(own, |infer| segue_stack::deeper(|| infer.item_form(item, items)));
        items.splice(start..start, self.here.mentioned.drain(earlier..));
        if is_top {
            self.settle_item(item.span);
        }
    }

    /// Reports the types that had to be closed, and whose transitions have not turned out to be `?`.
    pub(super) fn settle_item(&mut self, span: Span) {
        self.settle(span);
        let mut reported = FxHashSet::default();
        for Unsettled { labels, demand, ty, span } in std::mem::take(&mut self.report.unsettled) {
            let open = labels.into_iter().map(|label| self.types.root(label)).collect::<Vec<_>>();
            if open.into_iter().any(|label| label != self.types.dynamic() && reported.insert(label)) {
                self.not_closed(span, demand, ty);
            }
        }
    }

    fn item_form(&mut self, item: &ast::Item, items: &mut Vec<Item>) {
        match &item.kind {
            ItemKind::Error => self.here.scope.is_incomplete = true,
            ItemKind::Attribute(_) => {}
            ItemKind::Extension(extension) => self.unknown_extension(extension),
            ItemKind::Directive(directive) => self.directive(directive, items),
            ItemKind::Let { recursive, bindings } => {
                let defined = self.bindings(*recursive, bindings);
                self.add(defined, items);
            }
            ItemKind::Expr(expr) => self.top_expression(expr, items),
            ItemKind::Types { recursive, declarations } => {
                let group = self.declare_types(*recursive, declarations, Within::Structure);
                self.define_group(&group);
                items.push(Item::Types(group.members.iter().map(|member| member.id).collect()));
            }
            ItemKind::TypeExtension(extension) => self.type_extension(extension, items),
            ItemKind::Exception(constructor) => self.exception(constructor, items),
            ItemKind::External(declaration) => self.external(declaration, &item.attributes, items),
            ItemKind::Module(binding) => self.module_binding(binding, items),
            ItemKind::RecursiveModules(bindings) => self.recursive_modules(item.span, bindings, items),
            ItemKind::ModuleType(name, definition) => self.module_type_declaration(name, definition.as_ref()),
            ItemKind::Open(module) => {
                let module = self.module_expression(module, items);
                self.open(&module, item.span);
            }
            ItemKind::Include(module) => self.include(module, item.span, items),
        }
    }

    pub(super) fn add(&mut self, defined: Defined, items: &mut Vec<Item>) {
        items.extend(defined.items);
        defined.values.into_iter().for_each(|value| self.define(&value.ident(), Entry::Value(value)));
    }

    fn top_expression(&mut self, expr: &ast::Expr, items: &mut Vec<Item>) {
        let value = self.right_side(|infer| infer.infer(expr));
        if self.trace.is_none() || self.here.is_local || !self.here.prefix.is_empty() {
            let (pattern, quantified, variables) =
                (Pattern::new(expr.span, value.ty, PatternKind::Any), Quantified::default(), Vec::new());
            return items.push(Item::Let(Rc::new(Definition { pattern, value, quantified, variables })));
        }
        let defined = self.define_as(&Ident { text: ANONYMOUS.into(), span: expr.span }, value);
        items.extend(defined.items);
        defined
            .values
            .into_iter()
            .for_each(|value| self.here.exports.bind(value.name.clone(), Entry::Value(value)));
    }

    /// A `val` or an `external`, whose variables are all quantified.
    pub(super) fn declared_value(&mut self, declaration: &ValueDeclaration, sort: Sort) -> Rc<Value> {
        let own = Variables::generic(Place::Specification { omitted: Vec::new(), depth: 0 });
        let (body, variables) =
            self.with_variables(own, |infer| infer.annotation(&declaration.annotation.body));
        let quantified = self.generalise(declaration.annotation.span, body);
        let omitted =
            if let Place::Specification { omitted, .. } = variables.place { omitted } else { Vec::new() };
        let Ident { text, span } = declaration.name.clone();
        let (id, stage) = (self.world.modules.value_id(), self.item_stage());
        Rc::new(Value { id, name: text, span, stage, scheme: Scheme { quantified, body }, omitted, sort })
    }

    fn external(&mut self, declaration: &ValueDeclaration, attributes: &[Attribute], items: &mut Vec<Item>) {
        let Some(spelling) = declaration.primitives.first() else { return };
        let sort = match &*spelling.text {
            "%apply" => Sort::Apply,
            "%revapply" => Sort::Pipe,
            "%ref" => Sort::Cell,
            _ => self.marked_sort(attributes).unwrap_or_default(),
        };
        let value = self.declared_value(declaration, sort);
        self.define(&declaration.name, Entry::Value(value.clone()));
        let (mut parameters, mut result, mut written) =
            (Vec::new(), value.scheme.body, &declaration.annotation.body);
        while let (TypeKind::Arrow(_, spelled, rest), Node::Arrow(_, parameter, remaining)) =
            (&*written.kind, self.types.head(result))
        {
            parameters.push((parameter, spelled));
            (result, written) = (remaining, rest);
        }
        let operation = match (&value.sort, spelling.text.strip_prefix('%'), parameters.len()) {
            (Sort::Apply, _, 2) => Some(crate::typed::Operation::Apply { function: 0 }),
            (Sort::Pipe, _, 2) => Some(crate::typed::Operation::Apply { function: 1 }),
            (_, Some(name), _) if self.here.library.is_some() => {
                Primitive::from_spelling(name).map(crate::typed::Operation::Primitive)
            }
            (_, Some("identity"), 1) => {
                Primitive::from_spelling("magic").map(crate::typed::Operation::Primitive)
            }
            (_, None, _) => match self.c_function(declaration, attributes, &parameters, (result, written)) {
                Some(function) => Some(crate::typed::Operation::C(function)),
                None => return,
            },
            _ => None,
        };
        let Some(operation) = operation else {
            let message = format!("`{}` is not a primitive that Segue has", spelling.text);
            return self.refuse(
                Code::UnsupportedFeature,
                spelling.span,
                message,
                "define the function with `let`",
            );
        };
        let parameters = parameters.into_iter().map(|(parameter, _)| parameter).collect();
        items.push(Item::External(Rc::new(External { value, operation, parameters, result })));
    }
}
