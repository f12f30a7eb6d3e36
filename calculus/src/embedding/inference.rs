//! The type system of λⁱ: unification of types and of classifiers.
//!
//! `close` needs its classifier to be free in neither the context, the stage nor the type. That is
//! checked once everything is unified: a most general unifier identifies the fewest classifiers, so
//! if the condition fails for it, it fails for every derivation.

use super::lambda_i::{CodeType, LambdaI, Staging};
use crate::budget::{Budget, Limited};
use crate::failure::{Checked, Failure};
use crate::fault::{Fault, broken};
use crate::syntax::*;
use crate::typing::{Setting, unbound};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;
use std::rc::Rc;

/// A type that may have unknown parts.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Node(usize);

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Classifier(usize);

#[derive(Clone)]
enum Shape {
    Unknown,
    Same(Node),
    /// A base type or ⊥.
    Leaf(Type<LambdaI>),
    Arrow(Node, Node),
    /// Closed if it has no classifier.
    Code(Option<Classifier>, Node),
}

enum Identity {
    Unknown,
    Same(Classifier),
    Named(Variable),
}

/// What unification has found.
pub(super) struct Solution<'a> {
    budget: &'a Budget,
    shapes: Vec<Shape>,
    identities: Vec<Identity>,
    named: FxHashMap<Variable, Classifier>,
    bases: FxHashSet<Base>,
    /// How many names have been tried for what stays unknown.
    invented_variables: usize,
    invented_bases: usize,
}

impl Solution<'_> {
    fn node(&mut self, shape: Shape) -> Node {
        self.shapes.push(shape);
        Node(self.shapes.len() - 1)
    }

    fn base(&mut self, base: Base) -> Node {
        self.bases.insert(base.clone());
        self.node(Shape::Leaf(Type::base(base)))
    }

    fn classifier(&mut self, name: Option<&Variable>) -> Classifier {
        let new = Classifier(self.identities.len());
        self.identities.push(name.map_or(Identity::Unknown, |name| Identity::Named(name.clone())));
        name.map_or(new, |name| *self.named.entry(name.clone()).or_insert(new))
    }

    fn written(&mut self, ty: &Type<LambdaI>) -> Node {
        let shape = match ty.kind() {
            TypeKind::Base(base) => return self.base(base.clone()),
            TypeKind::False => Shape::Leaf(ty.clone()),
            TypeKind::Arrow(from, to) => Shape::Arrow(self.written(from), self.written(to)),
            TypeKind::Modal(CodeType::Closed, body) => Shape::Code(None, self.written(body)),
            TypeKind::Modal(CodeType::Open(alpha), body) => {
                Shape::Code(Some(self.classifier(Some(alpha))), self.written(body))
            }
        };
        self.node(shape)
    }

    fn root(&mut self, node: Node) -> Node {
        let Shape::Same(other) = self.shapes[node.0] else { return node };
        let root = self.root(other);
        self.shapes[node.0] = Shape::Same(root);
        root
    }

    fn shape(&mut self, node: Node) -> Limited<(Node, Shape)> {
        self.budget.charge(2)?;
        let root = self.root(node);
        Ok((root, self.shapes[root.0].clone()))
    }

    fn representative(&mut self, classifier: Classifier) -> Classifier {
        let Identity::Same(other) = self.identities[classifier.0] else { return classifier };
        let root = self.representative(other);
        self.identities[classifier.0] = Identity::Same(root);
        root
    }

    fn identify(&mut self, left: Classifier, right: Classifier) -> bool {
        let (left, right) = (self.representative(left), self.representative(right));
        match (&self.identities[left.0], &self.identities[right.0]) {
            _ if left == right => {}
            (Identity::Unknown, _) => self.identities[left.0] = Identity::Same(right),
            (_, Identity::Unknown) => self.identities[right.0] = Identity::Same(left),
            _ => return false,
        }
        true
    }

    fn unify(&mut self, left: Node, right: Node) -> Limited<bool> {
        Ok(match (self.shape(left)?, self.shape(right)?) {
            ((left, _), (right, _)) if left == right => true,
            ((unknown, Shape::Unknown), (other, _)) | ((other, _), (unknown, Shape::Unknown)) => {
                let is_finite = !self.contains(other, &mut |_, node, _| node == unknown)?;
                if is_finite {
                    self.shapes[unknown.0] = Shape::Same(other);
                }
                is_finite
            }
            ((_, Shape::Leaf(left)), (_, Shape::Leaf(right))) => left == right,
            ((_, Shape::Arrow(a, b)), (_, Shape::Arrow(c, d))) => self.unify(a, c)? && self.unify(b, d)?,
            ((_, Shape::Code(None, left)), (_, Shape::Code(None, right))) => self.unify(left, right)?,
            ((_, Shape::Code(Some(alpha), left)), (_, Shape::Code(Some(beta), right))) => {
                self.identify(alpha, beta) && self.unify(left, right)?
            }
            _ => false,
        })
    }

    fn contains(
        &mut self,
        node: Node,
        wanted: &mut impl FnMut(&mut Self, Node, &Shape) -> bool,
    ) -> Limited<bool> {
        let (node, shape) = self.shape(node)?;
        Ok(wanted(self, node, &shape)
            || match shape {
                Shape::Arrow(from, to) => self.contains(from, wanted)? || self.contains(to, wanted)?,
                Shape::Code(_, body) => self.contains(body, wanted)?,
                _ => false,
            })
    }

    /// Whether the representative `alpha` is free in `ty @ stage`.
    fn mentions(&mut self, ty: Node, stage: &[Classifier], alpha: Classifier) -> Limited<bool> {
        self.budget.charge(stage.len())?;
        Ok(stage.iter().any(|&beta| self.representative(beta) == alpha)
            || self.contains(ty, &mut |solution, _, shape| {
                matches!(shape, Shape::Code(Some(beta), _) if solution.representative(*beta) == alpha)
            })?)
    }

    /// A variable that names no classifier, now or later.
    pub fn unused_variable(&mut self) -> Variable {
        loop {
            let candidate = Variable::numbered(self.invented_variables);
            self.invented_variables += 1;
            if !self.named.contains_key(&candidate) {
                return candidate;
            }
        }
    }

    /// The name of a classifier. One that is still unknown gets a name here, and keeps it.
    pub fn variable(&mut self, classifier: Classifier) -> Variable {
        let root = self.representative(classifier);
        if let Identity::Named(name) = &self.identities[root.0] {
            return name.clone();
        }
        let name = self.unused_variable();
        self.identities[root.0] = Identity::Named(name.clone());
        name
    }

    /// The type at `node`. A part that is still unknown becomes a new base type here, and stays one.
    pub fn ty(&mut self, node: Node) -> Limited<Type<LambdaI>> {
        match self.shape(node)? {
            (_, Shape::Leaf(leaf)) => leaf,
            (_, Shape::Arrow(from, to)) => self.ty(from)?.arrow(self.ty(to)?),
            (_, Shape::Code(None, body)) => self.ty(body)?.under(CodeType::Closed),
            (_, Shape::Code(Some(alpha), body)) => self.ty(body)?.under(CodeType::Open(self.variable(alpha))),
            (root, Shape::Unknown | Shape::Same(_)) => self.invent_base(root),
        }
        .within_limit()
    }

    #[inline(never)]
    fn invent_base(&mut self, root: Node) -> Type<LambdaI> {
        loop {
            self.invented_bases += 1;
            let base = Base::new(&format!("t{}", self.invented_bases));
            if !self.bases.contains(&base) {
                self.shapes[root.0] = Shape::Leaf(Type::base(base.clone()));
                return Type::base(base);
            }
        }
    }
}

type Stage = Rc<[Classifier]>;

struct Entry {
    name: Name,
    ty: Node,
    stage: Stage,
    span: Span,
    outer: Context,
}

type Context = Option<Rc<Entry>>;

fn entries(context: &Context) -> impl Iterator<Item = &Entry> {
    std::iter::successors(context.as_deref(), |entry| entry.outer.as_deref())
}

/// A use of `close`, whose side condition is still to be checked.
struct Closing {
    classifier: Classifier,
    context: Context,
    stage: Stage,
    ty: Node,
    span: Span,
}

pub(super) struct Derived<'a> {
    pub solution: Solution<'a>,
    pub ty: Node,
    /// The type of each binder, in the order of the source.
    pub parameters: Vec<Node>,
    /// The classifier of each form but `run`, in the order of the source.
    pub classifiers: Vec<Classifier>,
}

struct Inference<'a> {
    solution: Solution<'a>,
    notation: Notation,
    parameters: Vec<Node>,
    classifiers: Vec<Classifier>,
    closings: Vec<Closing>,
}

pub(super) fn infer<'a>(judgement: &Judgement<LambdaI>, setting: Setting<'a>) -> Checked<Derived<'a>> {
    let mut solution = Solution {
        budget: setting.budget,
        shapes: Vec::new(),
        identities: Vec::new(),
        named: FxHashMap::default(),
        bases: FxHashSet::default(),
        invented_variables: 0,
        invented_bases: 0,
    };
    let written = |solution: &mut Solution, stage: &Transition| -> Stage {
        stage.iter().map(|alpha| solution.classifier(Some(alpha))).collect()
    };
    let mut context = None;
    for Assumption { name, ty, stage, span } in &judgement.context {
        let (ty, stage) = (solution.written(ty), written(&mut solution, stage));
        context = Some(Rc::new(Entry { name: name.clone(), ty, stage, span: *span, outer: context }));
    }
    let stage = written(&mut solution, &judgement.stage);
    let mut inference = Inference {
        solution,
        notation: setting.notation,
        parameters: vec![],
        classifiers: vec![],
        closings: vec![],
    };
    let ty = inference.term(&context, &stage, &judgement.term)?;
    if !broken(Fault::CloseIgnoresContext) {
        std::mem::take(&mut inference.closings)
            .iter()
            .try_for_each(|closing| inference.check_closed(closing))?;
    }
    let Inference { solution, parameters, classifiers, .. } = inference;
    Ok(Derived { solution, ty, parameters, classifiers })
}

fn error(message: impl Into<String>, span: Span, label: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Code::CalculusType, message).primary(span, label)
}

impl Inference<'_> {
    fn term(&mut self, context: &Context, stage: &Stage, term: &Term<LambdaI>) -> Checked<Node> {
        Ok(match term.kind() {
            Kind::Var(name) => self.variable(context, stage, name, term.span())?,
            Kind::Int(_) => self.solution.base(Base::Int),
            Kind::Bool(_) => self.solution.base(Base::Bool),
            Kind::Operation(operator, left, right) => {
                let int = self.solution.base(Base::Int);
                self.expect(context, stage, left, int)?;
                self.expect(context, stage, right, int)?;
                if *operator == Operator::Equal { self.solution.base(Base::Bool) } else { int }
            }
            Kind::If(condition, then, otherwise) => {
                let boolean = self.solution.base(Base::Bool);
                self.expect(context, stage, condition, boolean)?;
                let ty = self.term(context, stage, then)?;
                self.expect(context, stage, otherwise, ty)?;
                ty
            }
            Kind::Fix(function, body) => {
                let (inner, ty) = self.bind(context, stage, function);
                self.function(function.span, ty)?;
                self.expect(&inner, stage, body, ty)?;
                ty
            }
            Kind::Abs(parameter, body) => {
                let (inner, from) = self.bind(context, stage, parameter);
                let to = self.term(&inner, stage, body)?;
                self.solution.node(Shape::Arrow(from, to))
            }
            Kind::App(function, argument) => {
                let ty = self.term(context, stage, function)?;
                let (from, to) = self.function(function.span(), ty)?;
                self.expect(context, stage, argument, from)?;
                to
            }
            Kind::Form(form, body) => self.form(context, stage, term.span(), form, body)?,
        })
    }

    #[inline(never)]
    fn form(
        &mut self,
        context: &Context,
        stage: &Stage,
        span: Span,
        form: &Staging,
        body: &Term<LambdaI>,
    ) -> Checked<Node> {
        self.solution.budget.charge_copy(stage.len())?;
        let alpha = self.solution.classifier(match form {
            Staging::Bracket(written) | Staging::Escape(written) => written.as_ref(),
            _ => None,
        });
        self.classifiers.extend((*form != Staging::Run).then_some(alpha));
        let ty = self.solution.node(Shape::Unknown);
        let open = self.solution.node(Shape::Code(Some(alpha), ty));
        let closed = self.solution.node(Shape::Code(None, ty));
        let (premise_stage, premise, conclusion) = match form {
            // From Γ ⊢Aα M : τ conclude Γ ⊢A ⟨M⟩ : ⟨τ⟩α.
            Staging::Bracket(_) => (stage.iter().copied().chain([alpha]).collect(), ty, open),
            // From Γ ⊢A M : ⟨τ⟩α conclude Γ ⊢Aα ~M : τ.
            Staging::Escape(_) => match &**stage {
                [earlier @ .., last] if self.solution.identify(alpha, *last) => (earlier.into(), open, ty),
                _ => return Err(misplaced_escape(span)),
            },
            // From Γ ⊢A M : ⟨τ⟩ conclude Γ ⊢A open M : ⟨τ⟩α.
            Staging::Open => (stage.clone(), closed, open),
            // From Γ ⊢A M : ⟨τ⟩α conclude Γ ⊢A close M : ⟨τ⟩, if α is free in none of Γ, A and τ.
            Staging::Close => {
                self.closings.push(Closing {
                    classifier: alpha,
                    context: context.clone(),
                    stage: stage.clone(),
                    ty,
                    span,
                });
                (stage.clone(), open, closed)
            }
            // From Γ ⊢A M : ⟨τ⟩ conclude Γ ⊢A run M : τ.
            Staging::Run => (stage.clone(), closed, ty),
        };
        self.expect(context, &premise_stage, body, premise)?;
        Ok(conclusion)
    }

    #[inline(never)]
    fn variable(&mut self, context: &Context, stage: &Stage, name: &Name, span: Span) -> Checked<Node> {
        let found = entries(context).enumerate().find(|(_, entry)| entry.name == *name);
        let (distance, entry) = found.ok_or_else(|| unbound(Code::CalculusType, name, span))?;
        self.solution.budget.charge(distance + stage.len())?;
        let mut pairs = entry.stage.iter().zip(stage.iter());
        if entry.stage.len() == stage.len()
            && pairs.all(|(&left, &right)| self.solution.identify(left, right))
        {
            return Ok(entry.ty);
        }
        let mut show = |stage: &Stage| {
            stage
                .iter()
                .map(|&alpha| self.solution.variable(alpha))
                .collect::<Transition>()
                .quote(self.notation)
        };
        Err(error(
            format!("`{name}` is used at another stage than its own"),
            span,
            format!("used at stage {}", show(stage)),
        )
        .secondary(entry.span, format!("bound at stage {}", show(&entry.stage)))
        .note("persistence with `%` is the one part of λⁱ that has no embedding")
        .help("code of a later stage needs a quote, and code of an earlier one an escape")
        .into())
    }

    #[inline(never)]
    fn bind(&mut self, outer: &Context, stage: &Stage, parameter: &Parameter<LambdaI>) -> (Context, Node) {
        let ty = match &parameter.annotation {
            Some(annotation) => self.solution.written(annotation),
            None => self.solution.node(Shape::Unknown),
        };
        self.parameters.push(ty);
        let (name, span) = (parameter.name.clone(), parameter.span);
        (Some(Rc::new(Entry { name, ty, stage: stage.clone(), span, outer: outer.clone() })), ty)
    }

    /// The two sides of what must be a function type.
    #[inline(never)]
    fn function(&mut self, span: Span, ty: Node) -> Checked<(Node, Node)> {
        if let (_, Shape::Arrow(from, to)) = self.solution.shape(ty)? {
            return Ok((from, to));
        }
        let (from, to) = (self.solution.node(Shape::Unknown), self.solution.node(Shape::Unknown));
        let arrow = self.solution.node(Shape::Arrow(from, to));
        self.agree(span, ty, arrow).map(|()| (from, to))
    }

    fn expect(
        &mut self,
        context: &Context,
        stage: &Stage,
        term: &Term<LambdaI>,
        expected: Node,
    ) -> Checked<()> {
        let found = self.term(context, stage, term)?;
        self.agree(term.span(), found, expected)
    }

    #[inline(never)]
    fn agree(&mut self, span: Span, found: Node, expected: Node) -> Checked<()> {
        if self.solution.unify(found, expected)? {
            return Ok(());
        }
        let (found, expected) = (self.solution.ty(found)?, self.solution.ty(expected)?);
        let help = match (found.kind(), expected.kind()) {
            (TypeKind::Modal(CodeType::Open(_), _), TypeKind::Modal(CodeType::Closed, _)) => {
                Some("`close` makes closed code")
            }
            (TypeKind::Modal(CodeType::Closed, _), TypeKind::Modal(CodeType::Open(_), _)) => {
                Some("`open` makes open code")
            }
            _ => None,
        };
        let (found, expected) = (found.quote(self.notation), expected.quote(self.notation));
        let error =
            error(format!("expected {expected}, found {found}"), span, format!("this has type {found}"));
        Err(help.into_iter().fold(error, Diagnostic::help).into())
    }

    fn check_closed(&mut self, closing: &Closing) -> Checked<()> {
        let alpha = self.solution.representative(closing.classifier);
        let refusal = || {
            error("this code may be open", closing.span, "")
                .note(
                    "`close` needs a classifier that is free in neither the context, the stage nor the type",
                )
                .help("close the code further out, where its variables are bound inside it")
        };
        for entry in entries(&closing.context) {
            if self.solution.mentions(entry.ty, &entry.stage, alpha)? {
                let label = format!("the type or stage of `{}` has the same classifier", entry.name);
                return Err(refusal().secondary(entry.span, label).into());
            }
        }
        match self.solution.mentions(closing.ty, &closing.stage, alpha)? {
            true => Err(refusal().into()),
            false => Ok(()),
        }
    }
}

#[cold]
fn misplaced_escape(span: Span) -> Failure {
    error("there is no matching quote to leave here", span, "")
        .help("put the escape inside a quote of its classifier")
        .into()
}
