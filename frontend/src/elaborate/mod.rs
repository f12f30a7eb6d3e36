//! From the typed tree to core, once the whole program has been checked and its types are solved.
//!
//! Modules end here. A functor's body is elaborated anew for each application, in a
//! [frame](frames) that says what its parameter stands for, so it costs nothing at run time.

mod apply;
mod build;
mod define;
mod expression;
mod external;
mod frames;
mod functor;
mod item;
mod layout;
mod notation;
mod package;
mod pattern;
mod preview;
mod recursion;
mod recursive_modules;
mod reference;
mod shape;
mod sink;

pub use layout::tag;

use crate::infer::Builtins;
use crate::names::{FunctorId, ValueId};
use crate::typed::Item;
use crate::types::{Constructor, ExtensionId, Label, Type, TypeId, Types};
use frames::{FrameId, Frames, Table};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::{self, Declarations, Name, NameSupply, Statement, Symbol};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{SourceMap, Span};
use std::rc::Rc;

/// How many items and expressions one program or phrase may elaborate in copies.
const MAX_COPIED: usize = 2_000_000;

/// What elaboration leaves behind from one phrase to the next.
#[derive(Clone)]
pub struct Emitted {
    pub declarations: Declarations,
    /// The top-level exceptions and other extensions, by tag.
    pub extensions: Vec<(Rc<core::Constructor>, Rc<Constructor>)>,
    /// How many of those are not the library's.
    pub own_extensions: usize,
    names: NameSupply,
    /// The names of the transition variables that nothing binds.
    constants: FxHashMap<Label, Name>,
    /// The names of hidden types.
    witnesses: FxHashSet<Name>,
    frames: Frames,
    values: Table<ValueId, Rc<reference::Reference>>,
    shapes: Table<TypeId, Rc<shape::ShapeFunction>>,
    identities: Table<ExtensionId, layout::Layout>,
    functors: Table<FunctorId, functor::Closure>,
    layouts: layout::Layouts,
    waiting: Vec<define::Waiting>,
    list: [Rc<Constructor>; 2],
}

impl Emitted {
    pub fn new(builtins: &Builtins) -> Emitted {
        let mut emitted = Emitted {
            declarations: Declarations::default(),
            extensions: Vec::new(),
            own_extensions: 0,
            names: NameSupply { next: Name(1) },
            constants: FxHashMap::default(),
            witnesses: FxHashSet::default(),
            frames: Frames::default(),
            values: Table::default(),
            shapes: Table::default(),
            identities: Table::default(),
            functors: Table::default(),
            layouts: layout::Layouts::default(),
            waiting: Vec::new(),
            list: [builtins.nil.clone(), builtins.cons.clone()],
        };
        for exception in builtins.exceptions.iter() {
            emitted.number_extension(FrameId::ROOT, exception.name.clone(), exception);
        }
        emitted
    }
}

/// Where items are being elaborated.
#[derive(Clone, Default)]
struct Site {
    frame: FrameId,
    /// They define globals, not local variables.
    is_top: bool,
    /// A top-level function waits until something uses it.
    is_lazy: bool,
    /// The module path that printed code puts before their names.
    prefix: Symbol,
    /// The transitions of the functor applications around them, which each definition takes after its own.
    ambient: Vec<(Label, Name)>,
}

pub struct Elaborator<'s> {
    pub types: &'s mut Types,
    emitted: &'s mut Emitted,
    sources: &'s SourceMap,
    /// The weak variables that have been given the shape of a pointer.
    pub defaulted: Vec<Type>,
    /// The library's values whose names the program has taken for itself.
    pub shadowed: FxHashSet<ValueId>,
    site: Site,
    bound: shape::Bound,
    locals: Table<ValueId, Rc<reference::Reference>>,
    sink: sink::Sink,
    /// Functions that have been used and not yet elaborated.
    wanted: Vec<define::WaitingId>,
    quoted: notation::Quoted,
    /// How many copies of a right side are being made, one inside another.
    copies: u32,
    copied: usize,
    /// The expression being elaborated.
    span: Span,
    /// From then on the core is not to be used.
    failure: Option<Box<Diagnostic>>,
}

impl<'s> Elaborator<'s> {
    pub fn new(types: &'s mut Types, emitted: &'s mut Emitted, sources: &'s SourceMap) -> Elaborator<'s> {
        Elaborator {
            types,
            emitted,
            sources,
            defaulted: Vec::new(),
            shadowed: FxHashSet::default(),
            site: Site::default(),
            bound: shape::Bound::default(),
            locals: Table::default(),
            sink: sink::Sink::default(),
            wanted: Vec::new(),
            quoted: notation::Quoted::default(),
            copies: 0,
            copied: 0,
            span: Span::default(),
            failure: None,
        }
    }

    pub fn program(&mut self, items: &[Item], is_library: bool) -> Vec<Statement> {
        self.at(Site { is_top: true, is_lazy: is_library, ..Site::default() }, |own| own.items(items));
        self.define_wanted();
        std::mem::take(&mut self.sink.statements)
    }

    pub fn finish(mut self) -> Result<(), Box<Diagnostic>> {
        self.define_wanted();
        self.failure.map_or(Ok(()), Err)
    }

    fn at<T>(&mut self, site: Site, elaborate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.site, site);
        let result = segue_stack::deeper(|| elaborate(self));
        self.site = outer;
        result
    }

    fn fresh(&mut self) -> Name {
        self.emitted.names.fresh()
    }

    fn fail(&mut self, code: Code, message: &str, help: &str) {
        let diagnostic =
            || Diagnostic::error(code, message.to_string()).primary(self.span, "").help(help.to_string());
        self.failure = self.failure.take().or_else(|| Some(Box::new(diagnostic())));
    }

    /// Counts one more part of the program. False if elaboration has failed.
    fn goes_on(&mut self) -> bool {
        self.copied += usize::from(self.copies > 0 || self.site.frame != FrameId::ROOT);
        if self.copied > MAX_COPIED {
            let message = "this program is too large once its functors are applied";
            self.fail(Code::TooMuchWork, message, "apply a functor once, and name the result");
        }
        self.failure.is_none()
    }

    fn copying<T>(&mut self, elaborate: impl FnOnce(&mut Self) -> T) -> T {
        self.copies += 1;
        let result = elaborate(self);
        self.copies -= 1;
        result
    }
}
