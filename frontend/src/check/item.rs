//! The items of a file or a module. Modules leave no trace in core: their values become globals,
//! or, for a module inside an expression, local variables.

use super::binding::{Defined, Sides, Storage};
use super::pattern::Pattern;
use super::*;
use ast::{ItemKind, ModuleKind};
use segue_ir::core::Primitive;

/// The name under which a top-level expression of a phrase keeps its value.
pub const ANONYMOUS: &str = "-";

impl Checker<'_> {
    /// Checks the items of a file.
    pub fn top_items(&mut self, items: &[ast::Item]) -> Vec<Step> {
        let mut steps = Vec::new();
        items.iter().for_each(|item| self.item(item, Storage::Global, &mut steps));
        steps
    }

    /// What the main file or the phrase has defined, in order.
    pub fn exports(&self) -> &Names {
        &self.context.exports
    }

    /// The call that runs what `at_exit` has registered, if anything names it.
    pub fn exit_step(&mut self, span: Span) -> Option<Step> {
        let unit = ast::Expr::new(span, ast::ExprKind::Literal(ast::Literal::Unit));
        let call = self.names_at_exit.then(|| format::call(span, "internal_run_at_exit", vec![unit]))?;
        Some(Step::Let(step::Definition::plain(span, Pattern::Any, self.infer(&call).0)))
    }

    #[inline(never)]
    pub(super) fn item_in(
        &mut self,
        span: Span,
        item: &ast::Item,
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let (scope, exports, mut steps) =
            (self.context.scope.mark(), self.context.exports.mark(), Vec::new());
        // A local exception is no member of the module around it.
        let is_exception = matches!(item.kind, ItemKind::Exception(_));
        let prefix = is_exception.then(|| std::mem::take(&mut self.context.prefix));
        self.item(item, Storage::Local, &mut steps);
        if let Some(prefix) = prefix {
            self.context.prefix = prefix;
        }
        self.context.exports.restore(exports);
        let body = self.check(body, expected);
        self.context.scope.restore(scope);
        step::wrap(span, steps, body)
    }

    #[inline(never)]
    pub(super) fn item(&mut self, item: &ast::Item, storage: Storage, steps: &mut Vec<Step>) {
        if !self.spend(0, item.span) {
            return;
        }
        if storage == Storage::Global {
            self.errors_before_item = self.errors;
            self.context.named = annotation::Named { level: Level::TOP.deeper(), ..Default::default() };
        }
        match &item.kind {
            ItemKind::Let { recursive, bindings } => {
                let defined = self.bindings(*recursive, bindings, storage);
                self.add(defined, steps);
            }
            ItemKind::Expr(expr) => self.top_expression(expr, storage, steps),
            ItemKind::Types { recursive, declarations } => {
                self.declare_types(*recursive, declarations);
                if self.context.in_library
                    && self.world.builtins.format.is_none()
                    && let Some(&Entry::Type(TypeName::Declared(id))) =
                        self.context.scope.get(Space::Type, "format4")
                {
                    self.world.builtins.format = Some(id);
                }
            }
            ItemKind::Exception(declaration) => {
                self.declare_exception(declaration, item.span, storage, steps)
            }
            ItemKind::ExceptionAlias(name, path) => {
                match self.find_constructor(path, self.world.builtins.exn) {
                    Some(original) if original.owner == self.world.builtins.exn_id => {
                        self.define(name.text.clone(), Entry::Constructor(original));
                    }
                    Some(_) => {
                        let help = "declare a new one with `exception Name` or `exception Name of type`";
                        self.refuse(
                            Code::InvalidDeclaration,
                            path.span(),
                            format!("`{path}` is not an exception"),
                            help,
                        );
                    }
                    None => {}
                }
            }
            ItemKind::External { name, annotation, primitive } => {
                self.external(name, annotation, primitive, steps)
            }
            ItemKind::Module(name, module) => {
                let prefix = format!("{}{}.", self.context.prefix, name.text);
                if prefix.len() > MAX_PATH {
                    let message = format!("the path of a module may be at most {MAX_PATH} bytes long");
                    return self.refuse(Code::NestingTooDeep, name.span, message, "nest fewer modules");
                }
                let outer = std::mem::replace(&mut self.context.prefix, prefix);
                let module = self.module_expression(module, storage, steps);
                self.context.prefix = outer;
                self.define(
                    name.text.clone(),
                    Entry::Module(module.unwrap_or_else(|| Rc::new(Names::incomplete()))),
                );
            }
            ItemKind::ModuleType(name, syntax) => {
                self.spend(self.context.scope.count(), item.span);
                let context = self.context.scope.filtered(|entry| {
                    matches!(entry.space(), Space::Type | Space::Module | Space::Signature)
                });
                self.define(
                    name.text.clone(),
                    Entry::Signature(Rc::new(Signature { syntax: syntax.clone(), context })),
                );
            }
            ItemKind::Open(module) | ItemKind::Include(module) => {
                let module = self
                    .module_expression(module, storage, steps)
                    .unwrap_or_else(|| Rc::new(Names::incomplete()));
                self.open(&module, item.span);
                if matches!(item.kind, ItemKind::Include(_)) && !self.halted {
                    self.export(&module);
                }
            }
        }
    }

    pub(super) fn add(&mut self, defined: Defined, steps: &mut Vec<Step>) {
        steps.extend(defined.steps);
        defined.values.into_iter().for_each(|value| self.define(value.name.clone(), Entry::Value(value)));
    }

    fn top_expression(&mut self, expr: &ast::Expr, storage: Storage, steps: &mut Vec<Step>) {
        let (value, ty) = self.right_side(|checker| checker.infer(expr));
        let is_shown = self.trace.is_some() && storage == Storage::Global && self.context.prefix.is_empty();
        if !is_shown {
            return steps.push(Step::Let(step::Definition::plain(expr.span, Pattern::Any, value)));
        }
        let defined =
            self.define_as(&ast::Ident { text: ANONYMOUS.into(), span: expr.span }, value, ty, None, storage);
        steps.extend(defined.steps);
        defined
            .values
            .into_iter()
            .for_each(|value| self.context.exports.bind(value.name.clone(), Entry::Value(value)));
    }

    /// `let name = value`, for a value that has been checked one level deeper.
    pub(super) fn define_as(
        &mut self,
        name: &ast::Ident,
        value: Typed,
        ty: Type,
        sort: Option<Sort>,
        storage: Storage,
    ) -> Defined {
        let (variable, mut defined) = (self.new_variable(name, ty), Defined::default());
        let sides = Sides {
            span: name.span,
            pattern: Pattern::Bind(variable.clone()),
            variables: vec![variable],
            value,
            ty,
        };
        self.conclude(sides, sort, storage, &mut defined);
        defined
    }

    fn module_expression(
        &mut self,
        module: &ast::Module,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) -> Option<Rc<Names>> {
        match &module.kind {
            ModuleKind::Path(path) => self.module(path),
            ModuleKind::Structure(items) => Some(
                self.structure(|checker| items.iter().for_each(|item| checker.item(item, storage, steps))),
            ),
            ModuleKind::Constrained(inner, signature) => {
                let inner = self.module_expression(inner, storage, steps)?;
                Some(self.constrain(&inner, signature, storage, steps))
            }
        }
    }

    /// The module that holds what `define` defines.
    pub(super) fn structure(&mut self, define: impl FnOnce(&mut Self)) -> Rc<Names> {
        let outer = std::mem::take(&mut self.context.exports);
        self.scoped(define);
        self.context.exports.path.clone_from(&self.context.prefix);
        Rc::new(std::mem::replace(&mut self.context.exports, outer))
    }

    /// An `external` is the curried function that calls its primitive.
    fn external(
        &mut self,
        name: &ast::Ident,
        annotation: &ast::Type,
        spelling: &ast::Ident,
        steps: &mut Vec<Step>,
    ) {
        let primitive = spelling.text.strip_prefix('%').and_then(Primitive::from_spelling);
        let Some(primitive) = primitive.filter(|_| self.context.in_library) else {
            let message = if self.context.in_library {
                "unknown primitive"
            } else {
                "`external` is not supported outside the standard library"
            };
            return self.refuse(
                Code::UnsupportedFeature,
                spelling.span,
                message,
                "define the function with `let`",
            );
        };
        let ty = self.deeper(|checker| checker.annotation(annotation));
        let (mut parameters, mut result, mut written) = (Vec::new(), ty, annotation);
        while let (ast::TypeKind::Arrow(_, rest), Node::Arrow(parameter, remaining)) =
            (&*written.kind, self.types.head(result))
        {
            parameters.push(self.new_variable(&ast::Ident { text: "x".into(), span: name.span }, parameter));
            (result, written) = (remaining, rest);
        }
        let (span, arity) = (name.span, parameters.len());
        let operands = parameters.iter().map(|parameter| {
            let reference = Place::Local(parameter.name, Stage::default())
                .reference(parameter.written.text.clone(), Default::default());
            Typed::new(span, true, |_| reference)
        });
        let id = GlobalId(self.world.emitted.declarations.globals.len() as u32);
        let label = self.types.free(ty).labels.first().copied();
        let call = apply::primitive_call(span, primitive, id, operands.collect(), result, label);
        let value = parameters.into_iter().rfold(call, |body, parameter| {
            Typed::new(span, true, move |output| {
                let binder = parameter.build(output);
                let parameter = binder.shape.clone();
                let case = core::Case {
                    pattern: core::Pattern::Bind(binder),
                    guard: None,
                    body: body.build(output),
                };
                ExprKind::Lambda { passing: core::Passing::Positional, parameter, cases: vec![case] }
            })
        });
        let defined =
            self.define_as(name, value, ty, Some(Sort::External { primitive, arity }), Storage::Global);
        self.add(defined, steps);
    }
}

/// Every global carries its module's path, so that path must not grow with the source.
const MAX_PATH: usize = 4096;
