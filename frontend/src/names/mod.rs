//! What names mean. A scope and the signature of a structure are both a [`Names`].
//!
//! Signatures are semantic: an entry holds types, not the text that declared them, and a type that
//! a signature declares is a [`TypeId`] like any other. An [`Abstraction`] lists the ids that a
//! module type or a functor binds, and every use of it gives them new ones.

mod table;

pub use table::{Mark, Names};

use crate::types::{Constructor, Label, Record, Scheme, Stage, TypeId};
use segue_ir::core::Symbol;
use segue_syntax::source::Span;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ValueId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FunctorId(pub u32);

/// The identity of a module, by which two applications of a functor give the same types.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ModulePath(pub u32);

/// An item of the library that is checked when something first uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DeferredId(pub u32);

#[derive(Clone, Debug)]
pub struct Value {
    pub id: ValueId,
    pub name: Symbol,
    /// Where it is defined, or listed in a signature.
    pub span: Span,
    /// The stage of a local variable. A global is there at every stage.
    pub stage: Option<Stage>,
    pub scheme: Scheme,
    /// In a signature, the quantified labels that stand for omitted braces. Sealing infers them.
    pub omitted: Vec<Label>,
    pub sort: Sort,
}

/// The names that have typing rules of their own.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Sort {
    #[default]
    Plain,
    /// A name inside its own `let rec`.
    Recursive,
    /// The variable of `rec f -> e`.
    Thunk,
    Run,
    /// `@@`.
    Apply,
    /// `|>`.
    Pipe,
    /// A library function that was released without its labels.
    Released,
    /// `print_code`, which means this other function of its module unless a formatter comes first.
    WithoutFormatter {
        module: &'static str,
        name: Symbol,
    },
    /// `ref`, which `let rec` treats as a constructor.
    Cell,
    /// `at_exit`.
    AtExit,
}

#[derive(Clone, Copy, Debug)]
pub enum TypeName {
    Declared(TypeId),
    Code,
}

#[derive(Clone)]
pub struct Module {
    pub path: ModulePath,
    pub span: Span,
    pub ty: ModuleType,
    pub origin: ModuleOrigin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModuleOrigin {
    Defined,
    /// Another name for a module of the program.
    Alias,
    /// A file or a library module, under any name. No copy of a signature enters it.
    Unit,
}

#[derive(Clone)]
pub enum ModuleType {
    Structure(Rc<Names>),
    Functor(Rc<Functor>),
    Abstract(TypeId),
}

impl ModuleType {
    /// What a faulty module has: any name may have been meant to be there.
    pub fn incomplete() -> ModuleType {
        ModuleType::Structure(Rc::new(Names::incomplete()))
    }
}

#[derive(Clone)]
pub struct Functor {
    pub id: FunctorId,
    /// `None` for a generative functor.
    pub parameter: Option<Abstraction>,
    pub result: Abstraction,
    /// As for a [`Value`], with the local values that its body uses.
    pub stage: Option<Stage>,
    pub captures: Rc<[Rc<Value>]>,
}

/// A module type with the types that it declares, and the path that its modules lie under.
#[derive(Clone)]
pub struct Abstraction {
    pub types: Rc<[TypeId]>,
    pub root: ModulePath,
    pub body: ModuleType,
}

#[derive(Clone)]
pub enum Entry {
    Value(Rc<Value>),
    Type(TypeName),
    Constructor(Rc<Constructor>),
    Field(Rc<Record>),
    Module(Rc<Module>),
    /// Its definition, if it has one, is in [`crate::modules::Modules`].
    Signature(TypeId),
    Deferred(Space, DeferredId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Space {
    Value,
    Type,
    Constructor,
    Field,
    Module,
    Signature,
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Value => "variable",
            Space::Type => "type",
            Space::Constructor => "constructor",
            Space::Field => "field",
            Space::Module => "module",
            Space::Signature => "module type",
        }
    }
}

impl Entry {
    /// Without the internal names of a library module.
    pub fn public(&self) -> Entry {
        match self {
            Entry::Module(module) if let ModuleType::Structure(names) = &module.ty => {
                Entry::Module(Rc::new(Module {
                    ty: ModuleType::Structure(Rc::new(names.public())),
                    ..**module
                }))
            }
            _ => self.clone(),
        }
    }

    pub fn space(&self) -> Space {
        match self {
            Entry::Value(_) => Space::Value,
            Entry::Type(_) => Space::Type,
            Entry::Constructor(_) => Space::Constructor,
            Entry::Field(_) => Space::Field,
            Entry::Module(_) => Space::Module,
            Entry::Signature(_) => Space::Signature,
            Entry::Deferred(space, _) => *space,
        }
    }
}
