//! Typed items: what a structure, or a `let` in an expression, does.

use super::{Expr, Pattern, Variable};
use crate::modules::{Component, Member};
use crate::names::{FunctorId, Value};
use crate::types::{Constructor, Label, Quantified, Type, TypeId};
use segue_ir::core::{CParameter, CResult, Primitive, Symbol};
use segue_syntax::source::Span;
use std::rc::Rc;

#[derive(Clone)]
pub enum Item {
    Let(Rc<Definition>),
    Recursion(Rc<Recursion>),
    External(Rc<External>),
    Types(Vec<TypeId>),
    /// A new exception, or a new constructor of another extensible type.
    Extension(Rc<Constructor>),
    /// The first is another name for the second. A value is one instance of the other's scheme.
    Alias(Member, Member, Quantified),
    /// The items of a module with a name, which printed code puts before theirs.
    Module(Symbol, Rc<[Item]>),
    Functor(FunctorId, Rc<FunctorBody>),
    Apply(Rc<Application>),
    /// Applications whose results are generalised over the transition of their arguments' types.
    Generalised(Label, Rc<[Item]>),
    /// Applications in the path of a type. They say what that type is, and never run.
    Mentioned(Rc<[Item]>),
    /// `(val e)`.
    Unpack(Rc<(Expr, Package)>),
    RecursiveModules(Rc<RecursiveModules>),
}

/// `let pattern = value`.
pub struct Definition {
    pub pattern: Pattern,
    pub value: Expr,
    /// What the whole is generalised over, and each variable.
    pub quantified: Quantified,
    pub variables: Vec<(Rc<Variable>, Quantified)>,
}

/// One `let rec`, or a part of it that the rest does not reach into.
pub struct Recursion {
    pub quantified: Quantified,
    /// In the order of evaluation.
    pub members: Vec<RecursiveValue>,
    /// The one member is some `let`s and statements that do not use it, and then a function.
    pub has_prefix: bool,
}

pub struct RecursiveValue {
    pub variable: Rc<Variable>,
    pub quantified: Quantified,
    pub value: Expr,
}

pub struct External {
    pub value: Rc<Value>,
    pub operation: Operation,
    pub parameters: Vec<Type>,
    pub result: Type,
}

pub enum Operation {
    Primitive(Primitive),
    /// The parameter at this position is applied to the other.
    Apply {
        function: usize,
    },
    C(CFunction),
}

pub struct CFunction {
    /// Empty for libc and libm.
    pub library: Rc<[u8]>,
    pub symbol: Symbol,
    pub span: Span,
    pub parameters: Vec<CParameter>,
    pub result: CResult,
    pub is_pure: bool,
}

/// The types and members of a module, in the order of its signature.
pub struct Interface {
    pub types: Rc<[TypeId]>,
    pub members: Vec<Member>,
}

pub struct FunctorBody {
    pub parameter: Interface,
    pub items: Vec<Item>,
    pub result: Interface,
}

pub struct Application {
    pub span: Span,
    pub functor: FunctorId,
    pub argument: Interface,
    /// The transition of the argument's types that take one more than the parameter's.
    pub transition: Label,
    pub generalises: bool,
    pub result: Interface,
}

/// A first-class module that is being made or opened.
pub struct Package {
    pub ty: Type,
    /// Each with its path.
    pub components: Vec<(Vec<Symbol>, Component)>,
    /// For each functor among them, how it is a function from one first-class module to another.
    pub functors: Vec<Rc<PackedFunctor>>,
    /// The definitions of the structure's types, for printed code.
    pub types: Vec<(Vec<Symbol>, TypeId)>,
}

/// In a module that is being made, `parameter` is opened, the items run and `result` is made. In one
/// that is being opened, `parameter` is made and `result` opened, at each application.
pub struct PackedFunctor {
    pub parameter: Package,
    pub items: Vec<Item>,
    pub result: Package,
}

/// A forward member, and the module's own.
pub type Fulfilment = (Member, Member);

pub struct RecursiveModules {
    pub span: Span,
    /// What the modules see of each other. Each is read from a cell.
    pub forward: Vec<Member>,
    /// In the order of evaluation: the items of a module, and what they make of its forward members.
    pub modules: Vec<(Vec<Item>, Vec<Fulfilment>)>,
    /// The library's `Undefined_recursive_module`.
    pub undefined: Rc<Constructor>,
}

impl Item {
    pub fn is_value(&self) -> bool {
        match self {
            Item::Let(definition) => definition.value.is_value() && definition.pattern.is_inert(),
            Item::Recursion(group) => group.members.iter().all(|member| member.value.is_value()),
            Item::External(_)
            | Item::Types(..)
            | Item::Alias(..)
            | Item::Functor(..)
            | Item::Mentioned(_) => true,
            Item::Module(_, items) => segue_stack::deeper(|| items.iter().all(Item::is_value)),
            Item::Unpack(unpacked) => unpacked.0.is_value(),
            Item::Extension(_) | Item::Apply(_) | Item::Generalised(..) | Item::RecursiveModules(_) => false,
        }
    }

    /// Calls `visit` on the item and on each item inside it, but on none inside an expression.
    pub fn each_item<'a>(&'a self, visit: &mut dyn FnMut(&'a Item)) {
        visit(self);
        let mut all =
            |items: &'a [Item]| segue_stack::deeper(|| items.iter().for_each(|item| item.each_item(visit)));
        match self {
            Item::Module(_, items) | Item::Generalised(_, items) => all(items),
            Item::Functor(_, functor) => all(&functor.items),
            Item::RecursiveModules(group) => group.modules.iter().for_each(|(items, _)| all(items)),
            _ => {}
        }
    }

    /// Calls `visit` on each outermost expression.
    pub fn each_expression<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        self.each_item(&mut |item| match item {
            Item::Let(definition) => visit(&definition.value),
            Item::Recursion(group) => group.members.iter().for_each(|member| visit(&member.value)),
            Item::Unpack(unpacked) => visit(&unpacked.0),
            _ => {}
        });
    }
}
