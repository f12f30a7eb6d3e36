//! Generalised definitions, copied for each combination of shapes that they are used at.
//!
//! The names in those shapes are known only at run time. An instance does not depend on them: it
//! is a function that takes them as hidden arguments and returns the value.

use super::closure::curried;
use super::frame::Local;
use super::{Binding, MAX_ARGUMENTS, Place, Refusal, Specialiser};
use crate::core::*;
use crate::flow::{Atom, BlockId, Exit, FuncId, Instance, Linkage, Op, Signature, SiteId};
use crate::rewrite::{Rewriter, rewrite_shape};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct GenericId(pub usize);

/// A generalised local `let`. Its instances are built where it stands, as its scope asks for them.
pub(super) struct Generic {
    /// The `let`, with `()` for a body.
    pub definition: Expr,
    depth: usize,
    /// The open block that the next instance goes into, and the block where the scope starts.
    hole: BlockId,
    scope: BlockId,
    /// With no hidden arguments, one copy serves all members, and the key has no position.
    instances: FxHashMap<(Arguments, Option<usize>), Vec<Binder>>,
    pub suspension: Option<Local>,
    pub site: Option<SiteId>,
    pub staged: Option<bool>,
}

/// An instance of a top-level definition that has been declared and not yet built.
pub(super) struct Pending {
    id: FuncId,
    global: GlobalId,
    arguments: Arguments,
    hidden: usize,
    /// How many of its lambdas give the function parameters, after the hidden ones.
    layers: usize,
}

/// Substitutes for generics, and gives every binder a fresh name.
struct Copier<'a> {
    names: &'a mut NameSupply,
    renamed: FxHashMap<Name, Name>,
    types: FxHashMap<Name, Shape>,
    transitions: FxHashMap<Name, Transition>,
}

impl Rewriter for Copier<'_> {
    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder {
            name: self.bound_name(binder.name),
            hint: binder.hint.clone(),
            shape: rewrite_shape(self, &binder.shape),
        }
    }

    fn bound_name(&mut self, name: Name) -> Name {
        let fresh = self.names.fresh();
        self.renamed.insert(name, fresh);
        fresh
    }

    fn variable(&mut self, name: Name) -> Name {
        self.renamed.get(&name).copied().unwrap_or(name)
    }

    fn transition(&mut self, name: Name) -> Transition {
        self.transitions.get(&name).cloned().unwrap_or_else(|| vec![self.variable(name)])
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        self.types.get(&name).cloned().or_else(|| Some(Shape::of(Base::Variable(*self.renamed.get(&name)?))))
    }
}

/// Replaces each name in `arguments`. One without a replacement leaves the list that it is in.
fn map_names(arguments: &Arguments, mut replace: impl FnMut(Name, bool) -> Option<Name>) -> Arguments {
    let mut list = |names: &[Name], is_label| {
        names.iter().filter_map(|&name| replace(name, is_label)).collect::<Vec<_>>()
    };
    let transitions = arguments.transitions.iter().map(|names| list(names, true)).collect();
    let shape = |shape: &Shape| {
        let base = match &shape.base {
            Base::Pointer(free) => Base::Pointer(list(free, false)),
            Base::Variable(name) => {
                list(&[*name], false).pop().map_or(Base::Pointer(Vec::new()), Base::Variable)
            }
            other => other.clone(),
        };
        Shape { labels: list(&shape.labels, true), base }
    };
    Arguments { types: arguments.types.iter().map(shape).collect(), transitions }
}

/// The variables that a `let` or a `let rec` binds.
pub fn defined(definition: &Expr) -> Vec<&Binder> {
    let mut binders = Vec::new();
    match &definition.kind {
        ExprKind::Let { pattern, .. } => pattern.each_binder(&mut |binder| binders.push(binder)),
        ExprKind::LetRec { bindings, .. } => binders.extend(bindings.iter().map(|(binder, _)| binder)),
        _ => {}
    }
    binders
}

/// The same `let` or `let rec` with other parts.
pub fn redefine(definition: &Expr, edit: impl FnOnce(&mut Generics, &mut Expr)) -> Expr {
    let mut kind = definition.kind.clone();
    if let ExprKind::Let { generics, body, .. } | ExprKind::LetRec { generics, body, .. } = &mut kind {
        edit(generics, body);
    }
    Expr::new(definition.position, kind)
}

impl Specialiser<'_> {
    /// Numbers the names in `arguments`. Gives the result, and what each number stands for.
    fn canonical(&mut self, arguments: &Arguments) -> Option<(Arguments, Vec<Atom>)> {
        let mut names: Vec<Name> = Vec::new();
        let mut count = 0;
        let canonical = map_names(arguments, |name, is_label| {
            count += 1;
            (is_label || self.varies(name)).then(|| {
                Name(names.iter().position(|&known| known == name).unwrap_or_else(|| {
                    names.push(name);
                    names.len() - 1
                }) as u64)
            })
        });
        if names.len() > MAX_ARGUMENTS {
            return self.refuse(Refusal::TooLarge);
        }
        self.spend(count * count / 8)?;
        Some((canonical, names.into_iter().map(|name| self.name(name)).collect()))
    }

    /// Copies `value` for canonical arguments, whose names stand for the `hidden` atoms.
    fn copy(&mut self, generics: &Generics, value: &Expr, arguments: &Arguments, hidden: &[Atom]) -> Expr {
        let names: Vec<Name> = hidden.iter().map(|_| self.names.fresh()).collect();
        for (&name, &atom) in names.iter().zip(hidden) {
            self.bindings.insert(name, Binding::Name(self.local(atom), 0));
        }
        let Arguments { types, transitions } =
            map_names(arguments, |number, _| Some(names[number.0 as usize]));
        let mut copier = Copier {
            names: self.names,
            renamed: FxHashMap::default(),
            types: generics.types.iter().copied().zip(types).collect(),
            transitions: generics.transitions.iter().copied().zip(transitions).collect(),
        };
        copier.expr(value)
    }

    #[inline(never)]
    pub(super) fn global(&mut self, global: GlobalId, arguments: &Arguments) -> Option<Atom> {
        let declared = self.declarations.global(global);
        let GlobalKind::Definition { generics, value } = &declared.kind else {
            return Some(self.emit(Op::Slot(global), [], declared.shape.repr()));
        };
        if let ExprKind::Literal(literal) = &value.kind {
            return Some(self.literal(literal));
        }
        let (generics, value) = &under_abstractions(generics, value, arguments);
        let (arguments, hidden) = self.canonical(arguments)?;
        let layers = if hidden.is_empty() { curried(value).len() } else { 0 };
        let repr = instance_repr(&declared.shape, generics, &arguments);
        let id = self.declare_instance(global, arguments, hidden.len(), layers);
        if layers == 0 {
            return Some(self.emit(Op::Call(id), hidden, repr));
        }
        let closure = self.module.closure(id);
        self.mention(closure);
        Some(closure)
    }

    /// A top-level function with hidden arguments is a chain of closures with sites. A call with
    /// enough operands `available` needs none of those. It gets a closure that takes the hidden
    /// arguments and the operands at once.
    #[inline(never)]
    pub(super) fn saturated(&mut self, function: &Expr, available: usize) -> Option<(Atom, Vec<Atom>)> {
        let (global, arguments) = match &function.kind {
            ExprKind::Global(global, arguments) if !arguments.is_empty() => (*global, arguments.clone()),
            ExprKind::TransitionApp { function, transition, .. } => {
                self.abstracted_definition(function, transition)?
            }
            _ => return None,
        };
        let GlobalKind::Definition { generics, value } = &self.declarations.global(global).kind else {
            return None;
        };
        let layers = curried(&under_abstractions(generics, value, &arguments).1).len();
        if !(1..=available).contains(&layers) {
            return None;
        }
        let (arguments, hidden) = self.canonical(&arguments)?;
        if hidden.len() + layers > MAX_ARGUMENTS {
            return None;
        }
        let id = self.declare_instance(global, arguments, hidden.len(), layers);
        let closure = self.module.closure(id);
        self.mention(closure);
        Some((closure, hidden))
    }

    fn declare_instance(
        &mut self,
        global: GlobalId,
        arguments: Arguments,
        hidden: usize,
        layers: usize,
    ) -> FuncId {
        let kind = if hidden > 0 && layers > 0 { Instance::Saturated } else { Instance::Global };
        let instance = kind(global, arguments.clone());
        self.module.find(&instance, self.world).unwrap_or_else(|| {
            let signature = Signature { arity: (hidden + layers) as u16, takes_closure: false };
            let name = self.declarations.global(global).name.clone();
            let id = self.module.declare(name, signature, Linkage::TopLevel);
            self.module.instances.insert(instance, id);
            self.pending.push(Pending { id, global, arguments, hidden, layers });
            id
        })
    }

    pub(super) fn define_instance(&mut self, Pending { id, global, arguments, hidden, layers }: Pending) {
        let GlobalKind::Definition { generics, value } = &self.declarations.global(global).kind else {
            return;
        };
        let (generics, value) = &under_abstractions(generics, value, &arguments);
        self.bindings.clear();
        self.staging_depth = u32::from(hidden > 0);
        self.closed_function(id, |this| {
            let names: Vec<Atom> = (0..hidden).map(|_| this.parameter(Repr::Int)).collect();
            let copy = if generics.is_empty() {
                value.clone()
            } else {
                this.copy(generics, value, &arguments, &names)
            };
            if layers == 0 {
                return this.expr(&copy, Place::Tail);
            }
            // An empty transition may have uncovered lambdas that a quote hid when this was declared.
            let layers = &curried(&copy)[..layers];
            let parameters: Vec<Atom> =
                layers.iter().map(|(shape, ..)| this.parameter(shape.repr())).collect();
            this.function_body(layers, &parameters)
        });
    }

    #[inline(never)]
    pub(super) fn generic_let(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        let mut scope = Expr::new(expr.position, ExprKind::Literal(Literal::Unit));
        let definition = redefine(expr, |_, body| std::mem::swap(body, &mut scope));
        let generic = self.open_generic(definition, None);
        let result = self.expr(&scope, place);
        self.close_generic(generic);
        result
    }

    pub(super) fn open_generic(&mut self, definition: Expr, suspension: Option<Local>) -> GenericId {
        let id = GenericId(self.generics.len());
        for (member, binder) in defined(&definition).into_iter().enumerate() {
            self.bindings.insert(binder.name, Binding::Generic(id, member));
        }
        let frame = self.frame();
        let scope = frame.function.add_block();
        let hole = std::mem::replace(&mut frame.block, scope);
        let (depth, instances) = (self.frames.len() - 1, FxHashMap::default());
        self.generics.push(Generic {
            definition,
            depth,
            hole,
            scope,
            instances,
            suspension,
            site: None,
            staged: None,
        });
        id
    }

    pub(super) fn close_generic(&mut self, id: GenericId) {
        let Generic { hole, scope, .. } = self.generics[id.0];
        self.frame().function.blocks[hole].exit = Exit::Jump(scope, Vec::new());
    }

    /// Runs `build` as if it stood where the generalised `let` does.
    pub(super) fn at_definition<T>(&mut self, id: GenericId, build: impl FnOnce(&mut Self) -> T) -> T {
        let Generic { depth, hole, .. } = self.generics[id.0];
        let (inner, position) = (self.frames.split_off(depth + 1), self.position);
        let block = std::mem::replace(&mut self.frame().block, hole);
        let handler = self.frame().handler.take();
        let built = build(self);
        self.frame().handler = handler;
        self.generics[id.0].hole = std::mem::replace(&mut self.frame().block, block);
        self.frames.extend(inner);
        self.position = position;
        built
    }

    pub(super) fn local_instance(
        &mut self,
        id: GenericId,
        member: usize,
        arguments: &Arguments,
    ) -> Option<Atom> {
        let (arguments, mut hidden) = self.canonical(arguments)?;
        let mut generics = Generics::default();
        let definition = redefine(&self.generics[id.0].definition, |own, _| generics = std::mem::take(own));
        let original = defined(&definition)[member];
        let repr = instance_repr(&original.shape, &generics, &arguments);
        let key = (arguments.clone(), (!hidden.is_empty()).then_some(member));
        if !self.generics[id.0].instances.contains_key(&key) {
            let define = |this: &mut Self, hidden: &[Atom]| {
                let copy = this.copy(&generics, &definition, &arguments, hidden);
                this.define(&copy, false).map(|()| defined(&copy).into_iter().cloned().collect::<Vec<_>>())
            };
            let binders = self.at_definition(id, |this| {
                if hidden.is_empty() {
                    return define(this, &[]);
                }
                let function = this.declare_nested(Some(&original.hint), hidden.len());
                this.staging_depth += 1;
                let closure = this.closure(function, &vec![Repr::Int; hidden.len()], |this, names, _| {
                    let binder = &define(this, names)?[member];
                    this.variable(binder.name, &binder.hint, &Arguments::default())
                });
                this.staging_depth -= 1;
                let binder =
                    Binder { name: this.names.fresh(), hint: original.hint.clone(), shape: Shape::pointer() };
                this.bind(&binder, closure);
                Some(vec![binder])
            })?;
            self.generics[id.0].instances.insert(key.clone(), binders);
        }
        let name = self.generics[id.0].instances[&key][if hidden.is_empty() { member } else { 0 }].name;
        let value = self.variable(name, &original.hint, &Arguments::default())?;
        if hidden.is_empty() {
            return Some(value);
        }
        hidden.push(value);
        Some(self.emit(Op::Apply, hidden, repr))
    }
}

/// Transitions beyond those that a definition generalises are for its own `fun {'a}`s.
fn under_abstractions(generics: &Generics, value: &Expr, arguments: &Arguments) -> (Generics, Expr) {
    let (mut generics, mut value) = (generics.clone(), value);
    while generics.transitions.len() < arguments.transitions.len()
        && let ExprKind::TransitionAbs { name, body, .. } = &value.kind
    {
        generics.transitions.push(*name);
        value = body;
    }
    (generics, value.clone())
}

fn instance_repr(shape: &Shape, generics: &Generics, arguments: &Arguments) -> Repr {
    let vanishes = |label| {
        generics
            .transitions
            .iter()
            .zip(&arguments.transitions)
            .any(|(name, given)| name == label && given.is_empty())
    };
    if !shape.labels.iter().all(vanishes) {
        return Repr::Pointer;
    }
    let given =
        generics.types.iter().zip(&arguments.types).find(|(name, _)| shape.base == Base::Variable(**name));
    given.map_or_else(|| Shape::of(shape.base.clone()).repr(), |(_, shape)| shape.repr())
}
