//! One way over every kind of node, for passes that treat most of them alike.

use crate::ast::{
    Binding, Case, Constraint, ConstructorArguments, ConstructorDeclaration, Expr, ExprKind,
    ExtensionConstructor, FieldDeclaration, FunctorParameter, Index, Item, ItemKind, Module, ModuleBinding,
    ModuleDeclaration, ModuleKind, PackageType, Parameter, ParameterKind, Pattern, PatternKind, RowField,
    Signature, SignatureKind, Specification, SpecificationKind, Type, TypeDeclaration, TypeDefinition,
    TypeKind, WithConstraint,
};
use crate::source::Span;

/// Declares [`Node`], with a conversion from a reference to each of its kinds.
macro_rules! nodes {
    ($($kind:ident),*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Node<'a> {
            Case(&'a Case),
            $($kind(&'a $kind)),*
        }

        impl Node<'_> {
            pub fn span(self) -> Span {
                match self {
                    Node::Case(case) => case.pattern.span.to(case.body.span),
                    $(Node::$kind(node) => node.span),*
                }
            }
        }

        $(impl<'a> From<&'a $kind> for Node<'a> {
            fn from(node: &'a $kind) -> Node<'a> {
                Node::$kind(node)
            }
        })*
    };
}

nodes!(
    Item,
    Specification,
    Expr,
    Pattern,
    Type,
    Module,
    Signature,
    Binding,
    Parameter,
    TypeDeclaration,
    ConstructorDeclaration,
    FieldDeclaration,
    ModuleBinding,
    ModuleDeclaration,
    FunctorParameter
);

impl<'a> From<&'a Case> for Node<'a> {
    fn from(case: &'a Case) -> Node<'a> {
        Node::Case(case)
    }
}

impl<'a> Node<'a> {
    /// Calls `visit` on this node, and on those below each node for which it answers true, in the
    /// order of the text.
    pub fn walk(self, visit: &mut dyn FnMut(Node<'a>) -> bool) {
        if visit(self) {
            segue_stack::deeper(|| self.each_child(&mut |child| child.walk(visit)));
        }
    }

    /// Calls `visit` on the nodes right below this one, in the order of the text. The payloads of
    /// attributes and extensions are not among them, nor is the value of a punned `let*`.
    pub fn each_child(self, visit: &mut dyn FnMut(Node<'a>)) {
        let mut children = Children(visit);
        match self {
            Node::Item(item) => children.item(item),
            Node::Specification(specification) => children.specification(specification),
            Node::Expr(expression) => children.expression(expression),
            Node::Pattern(pattern) => children.pattern(pattern),
            Node::Type(node) => children.type_expression(node),
            Node::Module(module) => children.module(module),
            Node::Signature(signature) => children.signature(signature),
            Node::Case(case) => children.one(&case.pattern).all(&case.guard).one(&case.body),
            Node::Binding(binding) => children
                .one(&binding.pattern)
                .all(&binding.parameters)
                .all(binding.annotation.iter().map(|scheme| &scheme.body))
                .all(&binding.coercion)
                .all(Some(&binding.value).filter(|value| value.span != binding.pattern.span)),
            Node::Parameter(parameter) => match &parameter.kind {
                ParameterKind::Value { pattern, default, .. } => children.one(pattern).all(default),
                ParameterKind::Types(_) | ParameterKind::Transitions(_) => &mut children,
            },
            Node::TypeDeclaration(declaration) => {
                children.all(&declaration.manifest);
                match &declaration.definition {
                    TypeDefinition::Variant(constructors) => children.all(constructors),
                    TypeDefinition::Record(fields) => children.all(fields),
                    TypeDefinition::None | TypeDefinition::Extensible => &mut children,
                }
                .all(declaration.constraints.iter().flat_map(|equation| [&equation.left, &equation.right]))
            }
            Node::ConstructorDeclaration(constructor) => match &constructor.arguments {
                ConstructorArguments::Tuple(types) => children.all(types).all(&constructor.result),
                ConstructorArguments::Record(fields) => children.all(fields).all(&constructor.result),
            },
            Node::FieldDeclaration(field) => children.one(&field.annotation.body),
            Node::ModuleBinding(module) => {
                children.all(&module.parameters).all(&module.signature).one(&module.body)
            }
            Node::ModuleDeclaration(module) => children.all(&module.parameters).one(&module.signature),
            Node::FunctorParameter(parameter) => children.all(&parameter.signature),
        };
    }
}

struct Children<'v, 'a>(&'v mut dyn FnMut(Node<'a>));

impl<'a> Children<'_, 'a> {
    fn one(&mut self, node: impl Into<Node<'a>>) -> &mut Self {
        (self.0)(node.into());
        self
    }

    fn all(&mut self, nodes: impl IntoIterator<Item: Into<Node<'a>>>) -> &mut Self {
        nodes.into_iter().fold(self, Self::one)
    }

    fn constructors(
        &mut self,
        constructors: impl IntoIterator<Item = &'a ExtensionConstructor>,
    ) -> &mut Self {
        self.all(constructors.into_iter().filter_map(|constructor| match constructor {
            ExtensionConstructor::Declared(declaration) => Some(declaration),
            ExtensionConstructor::Rebound(..) => None,
        }))
    }

    fn packages(&mut self, packages: impl IntoIterator<Item = &'a PackageType>) -> &mut Self {
        self.all(packages.into_iter().flat_map(|package| &package.constraints).map(|(_, node)| node))
    }

    fn constraint(&mut self, constraint: &'a Constraint) -> &mut Self {
        match constraint {
            Constraint::Type(annotation) => self.one(annotation),
            Constraint::Coercion { from, to } => self.all(from).one(to),
        }
    }

    fn index(&mut self, index: &'a Index) -> &mut Self {
        self.one(&index.target).all(&index.indices)
    }

    fn item(&mut self, item: &'a Item) -> &mut Self {
        match &item.kind {
            ItemKind::Error | ItemKind::Directive(_) | ItemKind::Attribute(_) | ItemKind::Extension(_) => {
                self
            }
            ItemKind::Let { bindings, .. } => self.all(bindings),
            ItemKind::Expr(expression) => self.one(expression),
            ItemKind::Types { declarations, .. } => self.all(declarations),
            ItemKind::TypeExtension(extension) => self.constructors(&extension.constructors),
            ItemKind::Exception(constructor) => self.constructors([constructor]),
            ItemKind::External(value) => self.one(&value.annotation.body),
            ItemKind::Module(binding) => self.one(binding),
            ItemKind::RecursiveModules(bindings) => self.all(bindings),
            ItemKind::ModuleType(_, signature) => self.all(signature),
            ItemKind::Open(module) | ItemKind::Include(module) => self.one(module),
        }
    }

    fn specification(&mut self, specification: &'a Specification) -> &mut Self {
        match &specification.kind {
            SpecificationKind::Error
            | SpecificationKind::ModuleAlias(..)
            | SpecificationKind::ModuleSubstitution(..)
            | SpecificationKind::Open(_)
            | SpecificationKind::Attribute(_)
            | SpecificationKind::Extension(_) => self,
            SpecificationKind::Value(value) => self.one(&value.annotation.body),
            SpecificationKind::Types { declarations, .. }
            | SpecificationKind::TypeSubstitutions(declarations) => self.all(declarations),
            SpecificationKind::TypeExtension(extension) => self.constructors(&extension.constructors),
            SpecificationKind::Exception(constructor) => self.constructors([constructor]),
            SpecificationKind::Module(declaration) => self.one(declaration),
            SpecificationKind::RecursiveModules(declarations) => self.all(declarations),
            SpecificationKind::ModuleType(_, signature) => self.all(signature),
            SpecificationKind::ModuleTypeSubstitution(_, signature)
            | SpecificationKind::Include(signature) => self.one(signature),
        }
    }

    fn expression(&mut self, expression: &'a Expr) -> &mut Self {
        match &*expression.kind {
            ExprKind::Error
            | ExprKind::Literal(_)
            | ExprKind::Variable(_)
            | ExprKind::Extension(_)
            | ExprKind::Unreachable => self,
            ExprKind::Construct(_, argument) | ExprKind::Variant(_, argument) => self.all(argument),
            ExprKind::Apply(function, arguments) => {
                self.one(function).all(arguments.iter().map(|argument| &argument.value))
            }
            ExprKind::Infix(left, _, right)
            | ExprKind::Cons(left, _, right)
            | ExprKind::Sequence(left, right)
            | ExprKind::SetField(left, _, right)
            | ExprKind::While { condition: left, body: right } => self.one(left).one(right),
            ExprKind::Prefix(_, inner)
            | ExprKind::Sign(_, inner)
            | ExprKind::Open(_, inner)
            | ExprKind::Assert(inner)
            | ExprKind::Lazy(inner)
            | ExprKind::Field(inner, _)
            | ExprKind::Group(_, inner)
            | ExprKind::Quote(_, inner)
            | ExprKind::Escape(_, inner)
            | ExprKind::TransitionApp(inner, _)
            | ExprKind::Attributed(inner, _) => self.one(inner),
            ExprKind::Lambda { parameters, result, body } => self.all(parameters).all(result).one(body),
            ExprKind::Function(cases) => self.all(cases),
            ExprKind::Let { bindings, body, .. } => self.all(bindings).one(body),
            ExprKind::LetOperator { bindings, body } => {
                self.all(bindings.iter().map(|operator| &operator.binding)).one(body)
            }
            ExprKind::LetItem(item, body) => self.one(&**item).one(body),
            ExprKind::Fix { annotation, body, .. } => self.all(annotation).one(body),
            ExprKind::If { condition, then, otherwise } => self.one(condition).one(then).all(otherwise),
            ExprKind::Match { scrutinee: subject, cases }
            | ExprKind::Try { body: subject, handlers: cases } => self.one(subject).all(cases),
            ExprKind::For { from, to, body, .. } => self.all([from, to, body]),
            ExprKind::Tuple(items) | ExprKind::List(items) | ExprKind::Array(items) => self.all(items),
            ExprKind::Record { base, fields } => fields.iter().fold(self.all(base), |children, field| {
                let (before, after) =
                    if field.punned { (Some(&field.value), None) } else { (None, Some(&field.value)) };
                field.constraint.iter().fold(children.all(before), Self::constraint).all(after)
            }),
            ExprKind::Index(index) => self.index(index),
            ExprKind::SetIndex(index, value) => self.index(index).one(value),
            ExprKind::Annotated(inner, constraint) => self.one(inner).constraint(constraint),
            ExprKind::Pack(module, package) => self.one(module).packages(package),
        }
    }

    fn pattern(&mut self, pattern: &'a Pattern) -> &mut Self {
        match &*pattern.kind {
            PatternKind::Error
            | PatternKind::Any
            | PatternKind::Variable(_)
            | PatternKind::Literal(_)
            | PatternKind::CharRange(..)
            | PatternKind::Tags(_)
            | PatternKind::Extension(_) => self,
            PatternKind::Alias(inner, _)
            | PatternKind::Group(inner)
            | PatternKind::Lazy(inner)
            | PatternKind::Exception(inner)
            | PatternKind::Open(_, inner)
            | PatternKind::Attributed(inner, _) => self.one(inner),
            PatternKind::Tuple(items) | PatternKind::List(items) | PatternKind::Array(items) => {
                self.all(items)
            }
            PatternKind::Construct { argument, .. } | PatternKind::Variant(_, argument) => self.all(argument),
            PatternKind::Cons(left, _, right) | PatternKind::Or(left, right) => self.one(left).one(right),
            PatternKind::Record { fields, .. } => {
                fields.iter().fold(self, |children, field| match field.punned {
                    true => children.one(&field.pattern).all(&field.annotation),
                    false => children.all(&field.annotation).one(&field.pattern),
                })
            }
            PatternKind::Annotated(inner, annotation) => self.one(inner).one(annotation),
            PatternKind::Unpack(_, package) => self.packages(package),
        }
    }

    fn type_expression(&mut self, node: &'a Type) -> &mut Self {
        match &*node.kind {
            TypeKind::Error | TypeKind::Any | TypeKind::Variable(_) | TypeKind::Extension(_) => self,
            TypeKind::Arrow(_, parameter, result) => self.one(parameter).one(result),
            TypeKind::Tuple(items) | TypeKind::Named { arguments: items, .. } => self.all(items),
            TypeKind::Forall(_, inner)
            | TypeKind::Alias(inner, _)
            | TypeKind::Group(inner)
            | TypeKind::Attributed(inner, _) => self.one(inner),
            TypeKind::Variant(fields, _) => fields.iter().fold(self, |children, field| match field {
                RowField::Tag { arguments, .. } => children.all(arguments),
                RowField::Inherit(inner) => children.one(inner),
            }),
            TypeKind::Package(package) => self.packages([package]),
        }
    }

    fn module(&mut self, module: &'a Module) -> &mut Self {
        match &*module.kind {
            ModuleKind::Error | ModuleKind::Path(_) | ModuleKind::Extension(_) => self,
            ModuleKind::Structure(items) => self.all(items),
            ModuleKind::Functor(parameters, body) => self.all(parameters).one(body),
            ModuleKind::Apply(functor, argument) => self.one(functor).all(argument),
            ModuleKind::Constrained(inner, signature) => self.one(inner).one(signature),
            ModuleKind::Unpack { value, annotation, coercion } => {
                self.one(value).packages(annotation).packages(coercion)
            }
            ModuleKind::Group(inner) | ModuleKind::Attributed(inner, _) => self.one(inner),
        }
    }

    fn signature(&mut self, signature: &'a Signature) -> &mut Self {
        match &*signature.kind {
            SignatureKind::Error | SignatureKind::Path(_) | SignatureKind::Extension(_) => self,
            SignatureKind::Items(specifications) => self.all(specifications),
            SignatureKind::Functor(parameters, result) => self.all(parameters).one(result),
            SignatureKind::With(base, constraints) => {
                constraints.iter().fold(self.one(base), |children, constraint| match constraint {
                    WithConstraint::Type { declaration, .. } => children.one(&**declaration),
                    WithConstraint::Module { .. } => children,
                    WithConstraint::ModuleType { signature, .. } => children.one(signature),
                })
            }
            SignatureKind::TypeOf(module) => self.one(module),
            SignatureKind::Group(inner) | SignatureKind::Attributed(inner, _) => self.one(inner),
        }
    }
}
