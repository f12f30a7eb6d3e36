//! What one compilation makes, and what it may know of the program that is already running.

use super::function::{Exit, Function};
use super::index::{FuncId, SiteId, StaticId, Table};
use super::layout::{Header, Kind};
use super::op::{Atom, Trap};
use crate::core::Repr;
use crate::core::{Arguments, Binder, BuiltinException, Expr, GlobalId, Name, Position, Symbol};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use std::rc::Rc;

#[derive(Default)]
pub struct Module {
    pub functions: Table<FuncId, Declared>,
    /// An object refers only to earlier ones.
    pub statics: Table<StaticId, Static>,
    pub sites: Table<SiteId, Site>,
    /// The sites that are the bodies of quotes, each with where its quote starts.
    pub quotes: Vec<(SiteId, Position)>,
    /// The functions that later compilations may reuse.
    pub instances: FxHashMap<Instance, FuncId>,
    interned: FxHashMap<Static, StaticId>,
    imported: FxHashMap<u64, FuncId>,
}

pub struct Declared {
    pub name: Symbol,
    /// Where it is defined, for debuggers and profilers.
    pub position: Position,
    pub signature: Signature,
    /// An imported function has one only if it is worth inlining.
    pub body: Option<Rc<Function>>,
    /// The body for later compilations to inline, if it is small enough.
    pub inlinable: Option<Rc<Function>>,
    pub linkage: Linkage,
    /// How often the source mentions it outside its own body.
    pub mentions: u32,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Signature {
    pub arity: u16,
    pub takes_closure: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    TopLevel,
    /// Lifted out of another function.
    Nested,
    /// Already loaded, at this address.
    Imported(u64),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Static {
    Object(Kind, u16, Vec<Atom>),
    Bytes(Rc<[u8]>),
    Site(SiteId),
}

/// Names a function that is the same in every compilation.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Instance {
    /// The names in the arguments are numbered from 0 in order of appearance.
    Global(GlobalId, Arguments),
    /// The same, called with the names in its arguments and all the operands of its lambdas at once.
    Saturated(GlobalId, Arguments),
    /// Applies a closure to arguments like these when its arity is not their number.
    Apply(Vec<Repr>),
}

/// Core that the runtime can read back: a quote, a closure that mentions a transition, or a
/// generalised definition that one of those uses. An object holds one word for each capture.
#[derive(Debug, Serialize, Deserialize)]
pub struct Site {
    pub expr: Expr,
    pub captures: Vec<Capture>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Capture {
    /// The value of a variable.
    Value(Binder),
    /// An object whose only field is the value of a variable of a hidden type.
    Boxed(Binder),
    /// The witness of a hidden type: a [`crate::core::TypeCode`].
    Witness(Name),
    /// What a name stands for in this evaluation: a transition, a type or a later-stage variable.
    Name(Name),
    /// The code to splice where this variable stands.
    Hole(Name),
    /// A suspension of the `let` that binds these variables.
    Generic(Vec<Name>),
}

/// A loaded function, as its own module knew it.
pub struct Loaded<'a> {
    pub name: Symbol,
    pub signature: Signature,
    pub body: Option<&'a Function>,
    /// Where that module's functions and objects are now.
    pub functions: &'a Table<FuncId, u64>,
    pub statics: &'a Table<StaticId, u64>,
}

/// The running program. Nothing in it moves during a compilation.
pub trait World {
    fn instance(&self, instance: &Instance) -> Option<u64>;
    fn function(&self, address: u64) -> Option<Loaded<'_>>;
    /// The value of a slot that has been filled.
    fn slot(&self, id: GlobalId) -> Option<u64>;
    fn header(&self, object: u64) -> Header;
    /// A field of an object, or `None` past its end.
    fn field(&self, object: u64, index: u32) -> Option<Atom>;
}

/// Nothing has run: the world of `build` and `emit`.
pub struct EmptyWorld;

impl World for EmptyWorld {
    fn instance(&self, _: &Instance) -> Option<u64> {
        None
    }

    fn function(&self, _: u64) -> Option<Loaded<'_>> {
        None
    }

    fn slot(&self, _: GlobalId) -> Option<u64> {
        None
    }

    fn header(&self, _: u64) -> Header {
        unreachable!("no object exists before the program runs")
    }

    fn field(&self, _: u64, _: u32) -> Option<Atom> {
        None
    }
}

impl Atom {
    /// The constant for a machine word.
    pub fn of_word(word: u64, repr: Repr) -> Atom {
        match repr {
            Repr::Int => Atom::Int(word as i64),
            Repr::Float => Atom::Float(word),
            Repr::Pointer if word & 1 == 1 => Atom::Immediate((word >> 1) as i32),
            Repr::Pointer => Atom::Address(word),
        }
    }
}

impl Trap {
    pub fn exception(self) -> (BuiltinException, Option<&'static str>) {
        match self {
            Trap::Bounds => (BuiltinException::InvalidArgument, Some("index out of bounds")),
            Trap::DivisionByZero => (BuiltinException::DivisionByZero, None),
            Trap::StackOverflow => (BuiltinException::StackOverflow, None),
            Trap::OutOfMemory => (BuiltinException::OutOfMemory, None),
            Trap::FunctionalValue => (BuiltinException::InvalidArgument, Some("compare: functional value")),
        }
    }
}

impl Module {
    pub fn declare(&mut self, name: Symbol, signature: Signature, linkage: Linkage) -> FuncId {
        let position = Position::default();
        self.functions.push(Declared {
            name,
            position,
            signature,
            body: None,
            inlinable: None,
            linkage,
            mentions: 0,
        })
    }

    /// A function that is made from `original`, and has its name and place.
    pub fn derive(&mut self, original: FuncId, signature: Signature) -> FuncId {
        let id = self.declare(self.functions[original].name.clone(), signature, Linkage::TopLevel);
        self.functions[id].position = self.functions[original].position;
        id
    }

    pub fn intern(&mut self, object: Static) -> Atom {
        Atom::Static(
            *self.interned.entry(object).or_insert_with_key(|object| self.statics.push(object.clone())),
        )
    }

    /// Gives an object the number that it has in a text.
    pub(super) fn define_static(&mut self, id: StaticId, object: Static) {
        while self.statics.len() <= id.0 as usize {
            self.statics.push(Static::Bytes([].into()));
        }
        self.statics[id] = object.clone();
        self.interned.insert(object, id);
    }

    pub fn string(&mut self, text: &[u8]) -> Atom {
        self.intern(Static::Bytes(text.into()))
    }

    /// The closure of a function that captures nothing.
    pub fn closure(&mut self, id: FuncId) -> Atom {
        self.intern(Static::Object(Kind::Closure, self.functions[id].signature.arity, vec![Atom::Code(id)]))
    }

    pub fn exception(&mut self, exception: BuiltinException, argument: Option<Atom>) -> Atom {
        let name = self.string(<&str>::from(exception).as_bytes());
        self.intern(Static::Object(
            Kind::Exception,
            exception as u16,
            [name].into_iter().chain(argument).collect(),
        ))
    }

    pub fn trap_exception(&mut self, trap: Trap) -> Atom {
        let (exception, message) = trap.exception();
        let message = message.map(|message| self.string(message.as_bytes()));
        self.exception(exception, message)
    }

    /// Finds an instance here or in the running program.
    pub fn find(&mut self, instance: &Instance, world: &dyn World) -> Option<FuncId> {
        self.instances.get(instance).copied().or_else(|| self.import(world.instance(instance)?, world))
    }

    /// Declares the loaded function that starts at `address`, without its body.
    pub fn import(&mut self, address: u64, world: &dyn World) -> Option<FuncId> {
        if let Some(&id) = self.imported.get(&address) {
            return Some(id);
        }
        let loaded = world.function(address)?;
        let id = self.declare(loaded.name, loaded.signature, Linkage::Imported(address));
        self.imported.insert(address, id);
        Some(id)
    }

    /// The body of a loaded function, in this module's terms.
    pub fn import_body(&mut self, address: u64, world: &dyn World) -> Option<Function> {
        let loaded = world.function(address)?;
        let mut body = loaded.body?.clone();
        for block in body.blocks.values_mut() {
            let tail = if let Exit::TailCall(op, ..) = &mut block.exit { Some(op) } else { None };
            for op in block.instructions.iter_mut().map(|instruction| &mut instruction.op).chain(tail) {
                if let Some(id) = op.function_mut() {
                    *id = self.import(loaded.functions[*id], world)?;
                }
            }
            for atom in block.operands_mut() {
                match *atom {
                    Atom::Static(id) => *atom = Atom::Address(loaded.statics[id]),
                    Atom::Code(id) => *atom = Atom::Code(self.import(loaded.functions[id], world)?),
                    _ => {}
                }
            }
        }
        Some(body)
    }
}

/// A module after optimisation, with what its entry can reach.
pub struct Optimised {
    pub module: Module,
    /// Takes one argument, which it ignores.
    pub entry: FuncId,
    /// The functions to compile, and the imports that they use.
    pub functions: Vec<FuncId>,
    /// In ascending order.
    pub statics: Vec<StaticId>,
    /// The existing objects that those refer to.
    pub addresses: Vec<u64>,
    pub vectorised: crate::vectorise::Vectorised,
}
