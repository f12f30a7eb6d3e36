//! The types and exceptions that exist before the standard library.

use super::*;
use segue_ir::core::{Base, BuiltinException, Family};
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
    /// The nameless exception that wraps the stamp of a local one.
    pub stamp: Rc<Constructor>,
    pub array: TypeId,
    pub list: TypeId,
    pub nil: Rc<Constructor>,
    pub cons: Rc<Constructor>,
    /// The library's `format4`, once it is declared.
    pub format: Option<TypeId>,
    pub names: Rc<Names>,
}

struct Builder<'t> {
    types: &'t mut Types,
    names: Names,
}

impl Builder<'_> {
    fn declare(&mut self, name: &str, parameters: Vec<Type>, base: Option<Base>) -> (TypeId, Type) {
        let id =
            self.types.declare(Declaration { base, ..Declaration::opaque(name.into(), parameters.clone()) });
        self.names.bind(name.into(), Entry::Type(TypeName::Declared(id)));
        (id, self.types.named(id, parameters))
    }

    fn scalar(&mut self, name: &str, base: Base) -> Type {
        self.declare(name, Vec::new(), Some(base)).1
    }

    fn constructor(
        &mut self,
        name: &str,
        owner: TypeId,
        fields: Vec<Type>,
        tag: u16,
        family: Family,
    ) -> Rc<Constructor> {
        let core = Rc::new(core::Constructor {
            witnesses: 0,
            is_flat: false,
            name: name.into(),
            tag,
            arity: fields.len() as u32,
            family,
        });
        let constructor = Rc::new(Constructor { name: name.into(), owner, fields, core });
        self.names.bind(name.into(), Entry::Constructor(constructor.clone()));
        constructor
    }

    /// One constant constructor, and one with fields.
    fn variant(
        &mut self,
        owner: TypeId,
        constant: &str,
        block: &str,
        fields: Vec<Type>,
    ) -> [Rc<Constructor>; 2] {
        let family = Family::Variant { constants: 1, blocks: 1 };
        let both = [
            self.constructor(constant, owner, vec![], 0, family),
            self.constructor(block, owner, fields, 0, family),
        ];
        self.types.declaration_mut(owner).definition = Definition::Variant(both.clone().into());
        both
    }
}

impl World {
    pub fn new(types: &mut Types) -> World {
        let item = types.variable(Level::GENERIC);
        let stored = types.add(Node::Variable { level: Level::GENERIC, demand: Some(Demand::Storage) });
        let mut builder = Builder { types, names: Names::default() };
        let (int, string) = (builder.scalar("int", Base::Int), builder.scalar("string", Base::String));
        let (exn_id, exn) = builder.declare("exn", vec![], None);
        let (list, item_list) = builder.declare("list", vec![item], None);
        let [nil, cons] = builder.variant(list, "[]", "::", vec![item, item_list]);
        let (option, _) = builder.declare("option", vec![item], None);
        builder.variant(option, "None", "Some", vec![item]);
        builder.names.bind("code".into(), Entry::Type(TypeName::Code));

        let place = builder.types.add(Node::Tuple([string, int, int].into()));
        let mut exceptions: Vec<_> = BuiltinException::iter()
            .map(|exception| {
                use BuiltinException::*;
                let fields = match exception {
                    MatchFailure | AssertFailure => vec![place],
                    InvalidArgument | Failure | SysError => vec![string],
                    NotFound | EndOfFile | DivisionByZero | StackOverflow | OutOfMemory => vec![],
                };
                builder.constructor(exception.into(), exn_id, fields, exception as u16, Family::Exception)
            })
            .collect();

        let core = Rc::new(core::Constructor {
            witnesses: 0,
            is_flat: false,
            name: "".into(),
            tag: exceptions.len() as u16,
            arity: 1,
            family: Family::Exception,
        });
        let stamp = Rc::new(Constructor { name: "".into(), owner: exn_id, fields: vec![item], core });
        exceptions.push(stamp.clone());

        let run = run(builder.types);
        builder.names.bind("run".into(), run.clone());
        builder.names.bind("!.".into(), run);
        let builtins = Builtins {
            int,
            bool: builder.scalar("bool", Base::Bool),
            char: builder.scalar("char", Base::Char),
            unit: builder.scalar("unit", Base::Unit),
            float: builder.scalar("float", Base::Float),
            string,
            bytes: builder.scalar("bytes", Base::Pointer(Vec::new())),
            exn,
            exn_id,
            stamp,
            array: builder.declare("array", vec![stored], None).0,
            list,
            nil,
            cons,
            format: None,
            names: Rc::new(builder.names),
        };
        let (library, forced, files) = Default::default();
        World { builtins, emitted: Emitted::default(), exceptions, library, forced, files }
    }
}

/// `run : (forall {'a}. 't code{'a}) -> 't`. It is expanded wherever it is named, so nothing
/// reads its place.
fn run(types: &mut Types) -> Entry {
    let result = types.variable(Level::GENERIC);
    let label = types.label(LabelKind::Bound, None);
    let code = types.code(&[label], result);
    let closed = types.add(Node::Forall(label, code));
    let scheme = Scheme {
        quantified: Quantified { types: vec![result], labels: vec![] },
        body: types.arrow(closed, result),
    };
    let place = Place::Global(GlobalId(u32::MAX));
    Entry::Value(Rc::new(Value { name: "run".into(), span: Span::default(), place, scheme, sort: Sort::Run }))
}
