//! The types and exceptions that exist before the standard library.

use crate::modules::Modules;
use crate::names::{Entry, Names, Sort, TypeName, Value};
use crate::types::{
    Constructor, ConstructorKind, Declaration, Definition, Demand, LabelKind, Level, Node, Quantified,
    Scheme, Type, TypeId, Types, Variance,
};
use segue_ir::core::{Base, BuiltinException};
use segue_syntax::source::Span;
use std::rc::Rc;
use strum::IntoEnumIterator;

#[derive(Clone)]
pub struct Builtins {
    pub int: Type,
    pub bool: Type,
    pub char: Type,
    pub unit: Type,
    pub float: Type,
    pub string: Type,
    pub bytes: Type,
    pub exn: Type,
    pub exn_id: TypeId,
    pub array: TypeId,
    pub list: TypeId,
    pub option: TypeId,
    pub nil: Rc<Constructor>,
    pub cons: Rc<Constructor>,
    pub none: Rc<Constructor>,
    pub some: Rc<Constructor>,
    /// In the order of [`BuiltinException`].
    pub exceptions: Rc<[Rc<Constructor>]>,
    pub names: Rc<Names>,
}

struct Builder<'t> {
    types: &'t mut Types,
    names: Names,
}

impl Builder<'_> {
    fn declare(
        &mut self,
        name: &str,
        parameters: Vec<Type>,
        definition: Definition,
        base: Option<Base>,
    ) -> (TypeId, Type) {
        let id = self.types.declare(Declaration {
            base,
            definition,
            ..Declaration::new(name.into(), Span::default(), parameters.clone())
        });
        self.names.bind(name.into(), Entry::Type(TypeName::Declared(id)));
        (id, self.types.named(id, parameters))
    }

    fn scalar(&mut self, name: &str, base: Base) -> Type {
        self.declare(name, Vec::new(), Definition::Primitive, Some(base)).1
    }

    fn constructor(
        &mut self,
        name: &str,
        (owner, result): (TypeId, Type),
        fields: Vec<Type>,
        kind: ConstructorKind,
    ) -> Rc<Constructor> {
        let constructor = Rc::new(Constructor {
            name: name.into(),
            span: Span::default(),
            owner,
            kind,
            quantified: Quantified {
                types: self.types.declaration(owner).parameters.clone(),
                labels: Vec::new(),
            },
            fields,
            result,
            refines: false,
            witnessed: Vec::new(),
            has_inline_record: false,
        });
        self.names.bind(name.into(), Entry::Constructor(constructor.clone()));
        constructor
    }

    /// One constant constructor, and one with fields.
    fn variant(
        &mut self,
        owner: (TypeId, Type),
        [constant, block]: [&str; 2],
        fields: Vec<Type>,
    ) -> [Rc<Constructor>; 2] {
        let kind = |index| ConstructorKind::Variant { index, siblings: 1 };
        let both = [
            self.constructor(constant, owner, vec![], kind(0)),
            self.constructor(block, owner, fields, kind(1)),
        ];
        let declaration = self.types.declaration_mut(owner.0);
        (declaration.definition, declaration.variances) =
            (Definition::Variant(both.clone().into()), vec![Variance::COVARIANT]);
        both
    }
}

impl Builtins {
    pub(super) fn new(types: &mut Types, modules: &mut Modules) -> Builtins {
        let item = types.variable(Level::GENERIC);
        let stored = types.add(Node::Variable { level: Level::GENERIC, demand: Some(Demand::Storage) });
        let mut builder = Builder { types, names: Names::default() };
        let (int, string) = (builder.scalar("int", Base::Int), builder.scalar("string", Base::String));
        let exn = builder.declare("exn", vec![], Definition::Extensible, None);
        let list = builder.declare("list", vec![item], Definition::Primitive, None);
        let [nil, cons] = builder.variant(list, ["[]", "::"], vec![item, list.1]);
        let option = builder.declare("option", vec![item], Definition::Primitive, None);
        let [none, some] = builder.variant(option, ["None", "Some"], vec![item]);
        builder.names.bind("code".into(), Entry::Type(TypeName::Code));

        let place = builder.types.add(Node::Tuple([string, int, int].into()));
        let exceptions = BuiltinException::iter().map(|exception| {
            use BuiltinException::*;
            let fields = match exception {
                MatchFailure | AssertFailure => vec![place],
                InvalidArgument | Failure | SysError => vec![string],
                NotFound | EndOfFile | DivisionByZero | StackOverflow | OutOfMemory => vec![],
            };
            let kind = ConstructorKind::Extension { id: modules.extension_id(), private: false, stage: None };
            builder.constructor(exception.into(), exn, fields, kind)
        });
        let exceptions = exceptions.collect();

        let run = run(builder.types, modules);
        builder.names.bind("run".into(), run.clone());
        builder.names.bind("!.".into(), run);
        Builtins {
            int,
            bool: builder.scalar("bool", Base::Bool),
            char: builder.scalar("char", Base::Char),
            unit: builder.scalar("unit", Base::Unit),
            float: builder.scalar("float", Base::Float),
            string,
            bytes: builder.scalar("bytes", Base::Pointer(Vec::new())),
            exn: exn.1,
            exn_id: exn.0,
            array: builder.declare("array", vec![stored], Definition::Primitive, None).0,
            list: list.0,
            option: option.0,
            nil,
            cons,
            none,
            some,
            exceptions,
            names: Rc::new(builder.names),
        }
    }
}

/// `run : (forall {'a}. 't code{'a}) -> 't`.
fn run(types: &mut Types, modules: &mut Modules) -> Entry {
    let result = types.variable(Level::GENERIC);
    let label = types.label(LabelKind::Bound, None);
    let code = types.code(&[label], result);
    let closed = types.add(Node::Forall(label, code));
    let scheme = Scheme {
        quantified: Quantified { types: vec![result], labels: vec![] },
        body: types.arrow(closed, result),
    };
    let (id, name, span) = (modules.value_id(), "run".into(), Span::default());
    Entry::Value(Rc::new(Value { id, name, span, stage: None, scheme, omitted: Vec::new(), sort: Sort::Run }))
}
