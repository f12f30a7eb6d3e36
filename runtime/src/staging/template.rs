//! Fills in the source of one site, and counts what that builds.

use rustc_hash::FxHashMap;
use segue_ir::core::{Base, Binder, Expr, ExprKind, Foreign, Literal, Name, Repr, Shape, Transition};
use segue_ir::rewrite::{Rewriter, rewrite_arguments, rewrite_shape, walk};
use segue_ir::settle::{Limit, MAX_CODE_DEPTH, MAX_CODE_NODES};
use segue_stack::apart;

/// Whether substitution enters what a site has captured.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Holding {
    Captured,
    Persisted,
}

/// What stands for a name of a site.
pub enum Filling {
    Name(Name),
    Expr(Expr),
    Generic(Name, Holding),
    /// A hidden type, as its witness describes it.
    Type(Shape),
}

pub type Fillings = FxHashMap<Name, Filling>;

/// What the core that has been built so far amounts to.
#[derive(Default)]
pub struct Tally {
    /// Every object that it holds by reference.
    pub held: Vec<u64>,
    /// Settling enforces the exact limits. These looser ones only bound the work before it.
    pub refusal: Option<Limit>,
    depth: usize,
    nodes: usize,
}

impl Tally {
    /// Goes one level deeper, and says whether the limits still hold.
    pub fn enter(&mut self) -> bool {
        self.enter_above(0)
    }

    /// The same, for a node that will have this many levels below it.
    pub fn enter_above(&mut self, height: usize) -> bool {
        (self.depth, self.nodes) = (self.depth + 1, self.nodes + 1);
        if self.depth + height > 2 * MAX_CODE_DEPTH {
            self.refusal.get_or_insert(Limit::Depth);
        } else if self.nodes > 3 * MAX_CODE_NODES {
            self.refusal.get_or_insert(Limit::Nodes);
        }
        self.refusal.is_none()
    }

    pub fn leave(&mut self) {
        self.depth -= 1;
    }
}

/// Copies a site's source, with its names filled in.
pub struct Template<'a> {
    pub tally: &'a mut Tally,
    pub fillings: &'a Fillings,
}

impl Template<'_> {
    fn leaf(&mut self, original: &Expr) -> Option<Expr> {
        let (name, hint, arguments) = match &original.kind {
            ExprKind::Variable { name, hint, arguments } => (name, hint, arguments),
            ExprKind::Global(_, arguments) if arguments.is_empty() => return Some(original.clone()),
            ExprKind::Persisted(persisted) | ExprKind::Rebuild { original: persisted, .. } => {
                if let (Foreign::Word(word), Repr::Pointer) = (&persisted.value, persisted.shape.repr()) {
                    self.tally.held.extend(Some(word).filter(|&word| word & 1 == 0));
                }
                return None;
            }
            _ => return None,
        };
        match *self.fillings.get(name)? {
            Filling::Name(_) | Filling::Type(_) => None,
            Filling::Expr(ref filling) => Some(filling.clone()),
            Filling::Generic(name, holding) => {
                let arguments = rewrite_arguments(self, arguments);
                let meaning =
                    Expr::new(original.position, ExprKind::Variable { name, hint: hint.clone(), arguments });
                Some(match holding {
                    Holding::Captured => meaning,
                    Holding::Persisted => {
                        Expr::new(original.position, ExprKind::Sugar { text: hint.clone(), meaning })
                    }
                })
            }
        }
    }
}

impl Rewriter for Template<'_> {
    fn expr(&mut self, original: &Expr) -> Expr {
        let copy = if self.tally.enter() {
            apart(|| self.leaf(original)).unwrap_or_else(|| walk(self, original))
        } else {
            Expr::new(original.position, ExprKind::Literal(Literal::Unit))
        };
        self.tally.leave();
        copy
    }

    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder {
            name: self.variable(binder.name),
            hint: binder.hint.clone(),
            shape: rewrite_shape(self, &binder.shape),
        }
    }

    fn bound_name(&mut self, name: Name) -> Name {
        self.variable(name)
    }

    fn variable(&mut self, name: Name) -> Name {
        if let Some(Filling::Name(filling)) = self.fillings.get(&name) { *filling } else { name }
    }

    fn transition(&mut self, name: Name) -> Transition {
        vec![self.variable(name)]
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        match self.fillings.get(&name) {
            Some(Filling::Type(shape)) => Some(shape.clone()),
            _ => Some(Shape::of(Base::Variable(self.variable(name)))),
        }
    }
}
