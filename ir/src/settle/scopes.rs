//! The scopes that are open around the expression being settled: what their names became, and
//! which of them can take a floating `let`.

use crate::core::{Binder, Expr, ExprKind, Generics, Name, Pattern, Shape};
use rustc_hash::FxHashMap;
use std::collections::BinaryHeap;

/// A place in the stack of open scopes. Outer scopes are smaller.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Level(usize);

/// An interned sequence of enclosing quotes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct StageId(usize);

struct Stage {
    /// `None` at ε.
    parent: Option<StageId>,
    /// The open insertion points at this stage, outermost first.
    points: Vec<Level>,
}

struct Scope {
    /// The length of [`Scopes::shadowed`] when the scope opened.
    mark: usize,
    placed: Vec<Placed>,
}

struct Placed {
    genlet: Name,
    binder: Binder,
    value: Expr,
}

/// The right side of a `genlet`, while it is being settled.
struct Floating {
    start: Level,
    /// The scopes outside `start` whose names it has used.
    uses: BinaryHeap<Level>,
}

/// The scopes from the start of a `let rec` to a function in one of its right sides. What they
/// bind may lead to a value that does not exist until the function can be called.
#[derive(Clone, Copy)]
struct Delay {
    group: Level,
    function: Level,
}

/// The `let rec` groups whose right sides are being settled, with no function in between.
pub(super) struct Unfinished(Vec<Level>);

#[derive(Clone, Copy)]
struct Bound {
    name: Name,
    level: Level,
}

pub(super) struct Scopes {
    open: Vec<Scope>,
    bound: FxHashMap<Name, Bound>,
    shadowed: Vec<(Name, Option<Bound>)>,
    /// Instantiation copies a `genlet` to other stages and shapes, and those are other bindings.
    placed: FxHashMap<(Name, StageId, Shape), Bound>,
    floating: Vec<Floating>,
    unfinished: Vec<Level>,
    /// Outermost first.
    delays: Vec<Delay>,
    stage: StageId,
    stages: Vec<Stage>,
    quoted_stages: FxHashMap<(StageId, Name), StageId>,
}

impl Scopes {
    pub fn new() -> Scopes {
        Scopes {
            open: Vec::with_capacity(16),
            bound: FxHashMap::default(),
            shadowed: Vec::new(),
            placed: FxHashMap::default(),
            floating: Vec::new(),
            unfinished: Vec::new(),
            delays: Vec::new(),
            stage: StageId(0),
            stages: vec![Stage { parent: None, points: Vec::new() }],
            quoted_stages: FxHashMap::default(),
        }
    }

    fn innermost(&self) -> Level {
        Level(self.open.len() - 1)
    }

    pub fn open(&mut self) {
        self.open.push(Scope { mark: self.shadowed.len(), placed: Vec::new() });
    }

    pub fn close(&mut self) {
        let scope = self.open.pop().expect("scopes close in the order they open");
        for (name, previous) in self.shadowed.drain(scope.mark..).rev() {
            match previous {
                Some(previous) => self.bound.insert(name, previous),
                None => self.bound.remove(&name),
            };
        }
    }

    pub fn open_insertion_point(&mut self) {
        self.open();
        let level = self.innermost();
        self.stages[self.stage.0].points.push(level);
    }

    /// `body` under the bindings that were placed here.
    pub fn close_insertion_point(&mut self, mut body: Expr) -> Expr {
        let level = self.innermost();
        self.stages[self.stage.0].points.pop();
        for Placed { genlet, binder, value } in
            std::mem::take(&mut self.open[level.0].placed).into_iter().rev()
        {
            self.placed.remove(&(genlet, self.stage, binder.shape.clone()));
            let pattern = Pattern::Bind(binder);
            body = Expr::new(
                value.position,
                ExprKind::Let { generics: Generics::default(), pattern, value, body },
            );
        }
        self.close();
        body
    }

    pub fn bind(&mut self, original: Name, name: Name) {
        let previous = self.bound.insert(original, Bound { name, level: self.innermost() });
        self.shadowed.push((original, previous));
    }

    pub fn renamed(&self, original: Name) -> Option<Name> {
        self.bound.get(&original).map(|bound| bound.name)
    }

    /// As [`Scopes::renamed`], and keeps any enclosing `genlet` inside the name's scope.
    pub fn use_name(&mut self, original: Name) -> Option<Name> {
        let bound = *self.bound.get(&original)?;
        self.use_level(bound.level);
        Some(bound.name)
    }

    fn use_level(&mut self, level: Level) {
        if self.floating.is_empty() {
            return;
        }
        self.stay_inside(level);
        let later = self.delays.partition_point(|delay| delay.function <= level);
        if let Some(delay) = self.delays.get(later).copied().filter(|delay| delay.group <= level) {
            self.stay_inside(delay.function);
        }
    }

    fn stay_inside(&mut self, level: Level) {
        if let Some(floating) = self.floating.last_mut()
            && level < floating.start
            && floating.uses.peek() != Some(&level)
        {
            floating.uses.push(level);
        }
    }

    /// The innermost scope is that of a `let rec`, whose right sides come next.
    pub fn start_group(&mut self) {
        self.unfinished.push(self.innermost());
    }

    pub fn finish_group(&mut self) {
        self.unfinished.pop();
    }

    /// The next scope to open is that of a function's case.
    pub fn enter_function(&mut self) -> Unfinished {
        if let Some(&group) = self.unfinished.first() {
            self.delays.push(Delay { group, function: Level(self.open.len()) });
        }
        Unfinished(std::mem::take(&mut self.unfinished))
    }

    pub fn leave_function(&mut self, Unfinished(groups): Unfinished) {
        if !groups.is_empty() {
            self.delays.pop();
        }
        self.unfinished = groups;
    }

    /// The variable of a `genlet` that is already bound around here.
    pub fn use_placed(&mut self, genlet: Name, shape: Shape) -> Option<Name> {
        let bound = *self.placed.get(&(genlet, self.stage, shape))?;
        self.use_level(bound.level);
        Some(bound.name)
    }

    pub fn start_floating(&mut self) {
        self.open();
        self.floating.push(Floating { start: self.innermost(), uses: BinaryHeap::new() });
    }

    /// The outermost insertion point at which the value just settled is well scoped.
    pub fn finish_floating(&mut self) -> Option<Level> {
        self.close();
        let Floating { start, mut uses } = self.floating.pop()?;
        // Nested values hand over their uses unfiltered, and some were of this value's own binders.
        while uses.peek().is_some_and(|level| *level >= start) {
            uses.pop();
        }
        let deepest = uses.peek().copied().unwrap_or(Level(0));
        if let Some(outer) = self.floating.last_mut() {
            outer.uses.append(&mut uses);
        }
        let points = &self.stages[self.stage.0].points;
        points.get(points.partition_point(|point| *point < deepest)).copied()
    }

    pub fn place(&mut self, point: Level, genlet: Name, binder: Binder, value: Expr) {
        self.placed
            .insert((genlet, self.stage, binder.shape.clone()), Bound { name: binder.name, level: point });
        self.open[point.0].placed.push(Placed { genlet, binder, value });
        self.use_level(point);
    }

    /// Returns the stage that was left, as do the next two.
    pub fn enter_quote(&mut self, label: Name) -> StageId {
        let (outer, label) = (self.stage, self.renamed(label).unwrap_or(label));
        self.stage = *self.quoted_stages.entry((outer, label)).or_insert_with(|| {
            self.stages.push(Stage { parent: Some(outer), points: Vec::new() });
            StageId(self.stages.len() - 1)
        });
        outer
    }

    /// Goes on at a stage like the present one, whose bindings have no place outside.
    pub fn enter_closed(&mut self) -> StageId {
        self.stages.push(Stage { parent: self.stages[self.stage.0].parent, points: Vec::new() });
        std::mem::replace(&mut self.stage, StageId(self.stages.len() - 1))
    }

    pub fn enter_escape(&mut self) -> StageId {
        let outer = self.stage;
        self.stage = match self.stages[outer.0].parent {
            Some(parent) if self.stages[parent.0].parent.is_some() => parent,
            // An escape to ε has not run yet, and may never splice the code that stands in it. A
            // new ε keeps that code's bindings to itself.
            _ => {
                self.stages.push(Stage { parent: None, points: Vec::new() });
                StageId(self.stages.len() - 1)
            }
        };
        outer
    }

    pub fn return_to(&mut self, stage: StageId) {
        self.stage = stage;
    }
}
