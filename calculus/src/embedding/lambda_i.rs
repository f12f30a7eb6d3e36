//! λⁱ without persistence: the calculus of environment classifiers that has type inference.
//!
//! Its terms need not name their types or classifiers, so the embedding works on the derivation that
//! [`super::inference`] finds. What that leaves open becomes a base type or a free variable.

use super::inference::{Classifier, Derived, Solution, infer};
use super::*;
use crate::budget::Limited;
use crate::parse::{Construct, Constructor, Parser};
use segue_syntax::Parsed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LambdaI;

#[derive(Clone, Debug, PartialEq)]
pub enum Staging {
    /// `⟨M⟩`, with its classifier if that is written.
    Bracket(Option<Variable>),
    Escape(Option<Variable>),
    Open,
    Close,
    Run,
}

#[derive(Clone, Debug, PartialEq)]
pub enum CodeType {
    /// `⟨τ⟩α`.
    Open(Variable),
    /// `⟨τ⟩`, which can be run.
    Closed,
}

impl Calculus for LambdaI {
    type Form = Staging;
    type Modality = CodeType;
    type Stage = Transition;

    fn form_layout(form: &Staging, _: Notation) -> Layout {
        let braces = |alpha: &Option<Variable>| {
            alpha
                .as_ref()
                .map_or(String::new(), |alpha| Transition::from(alpha.clone()).show(Notation::Segue))
        };
        match form {
            Staging::Bracket(alpha) => Layout::bracket(format!(".<{} ", braces(alpha)), " >."),
            Staging::Escape(alpha) => Layout::tight(format!(".~{}", braces(alpha))),
            Staging::Open => Layout::keyword("open "),
            Staging::Close => Layout::keyword("close "),
            Staging::Run => Layout::keyword("run "),
        }
    }

    fn modality_layout(modality: &CodeType, notation: Notation) -> Layout {
        match modality {
            CodeType::Open(alpha) => Layout::postfix(format!(" code{{{}}}", alpha.show(notation))),
            CodeType::Closed => Layout::postfix(" closed"),
        }
    }
}

impl Grammar for LambdaI {
    const NAME: &'static str = "λⁱ";
    const HELP: &'static str =
        "it has `.< e >.`, `.~e`, `open e`, `close e` and `run e`, and the types `t code{'a}` and `t closed`";

    fn forms(construct: Construct) -> Option<Vec<Staging>> {
        let single = |transition: Option<Transition>| match transition.as_deref() {
            None => Some(None),
            Some([alpha]) => Some(Some(alpha.clone())),
            Some(_) => None,
        };
        Some(vec![match construct {
            Construct::Quote(transition) => Staging::Bracket(single(transition)?),
            Construct::Escape(transition) => Staging::Escape(single(transition)?),
            Construct::Open => Staging::Open,
            Construct::Close => Staging::Close,
            Construct::Run => Staging::Run,
            _ => return None,
        }])
    }

    fn modalities(constructor: Constructor) -> Option<Vec<CodeType>> {
        match constructor {
            Constructor::Code(Some(transition)) => {
                Some(transition.iter().cloned().map(CodeType::Open).collect())
            }
            Constructor::Code(None) | Constructor::Closed => Some(vec![CodeType::Closed]),
            _ => None,
        }
    }

    fn stage(parser: &mut Parser<LambdaI>) -> Parsed<Transition> {
        parser.transition()
    }
}

/// What the derivation adds to the term, in the order of the source.
struct Embedder<'a> {
    solution: Solution<'a>,
    parameters: std::vec::IntoIter<super::inference::Node>,
    classifiers: std::vec::IntoIter<Classifier>,
    /// The variable of every `∀`. No classifier has its name, so it is never free in what it binds over.
    bound: Variable,
}

impl Embedder<'_> {
    /// `⟦⟨τ⟩α⟧ = ▷α ⟦τ⟧` and `⟦⟨τ⟩⟧ = ∀α. ▷α ⟦τ⟧`
    fn ty(&self, ty: &Type<LambdaI>) -> Limited<Type> {
        ty.translate(&mut |modality, body| {
            Ok(match modality {
                CodeType::Open(alpha) => self.ty(body)?.under(Modality::Code(alpha.clone())),
                CodeType::Closed => {
                    let code = self.ty(body)?.under(Modality::Code(self.bound.clone()));
                    code.under(Modality::Forall(self.bound.clone().into()))
                }
            })
        })?
        .within_limit()
    }

    fn classifier(&mut self) -> Variable {
        let next = self.classifiers.next().expect("inference notes one classifier for each form but `run`");
        self.solution.variable(next)
    }

    fn term(&mut self, term: &Term<LambdaI>) -> Limited<Term> {
        term.translate(
            self,
            |embedder, _| {
                let node = embedder.parameters.next().expect("inference notes one type for each binder");
                let ty = embedder.solution.ty(node)?;
                embedder.ty(&ty).map(Some)
            },
            |embedder, span, form, body| {
                let form = match form {
                    Staging::Bracket(_) => Form::Quote(embedder.classifier()),
                    Staging::Escape(_) => Form::Escape(embedder.classifier()),
                    Staging::Open => Form::Ins(embedder.classifier().into()),
                    Staging::Close => Form::Gen(embedder.classifier().into()),
                    Staging::Run => Form::Ins(Transition::default()),
                };
                Ok(Term::new(span, Kind::Form(form, embedder.term(body)?)))
            },
        )?
        .within_limit()
    }
}

impl Source for LambdaI {
    fn embed(judgement: &Judgement<LambdaI>, setting: Setting) -> Checked<(Judgement, Type)> {
        let Derived { mut solution, ty, parameters, classifiers } = infer(judgement, setting)?;
        classifiers.iter().for_each(|&classifier| drop(solution.variable(classifier)));
        let bound = solution.unused_variable();
        let mut embedder = Embedder {
            solution,
            parameters: parameters.into_iter(),
            classifiers: classifiers.into_iter(),
            bound,
        };
        let term = embedder.term(&judgement.term)?;
        let ty = embedder.solution.ty(ty)?;
        Ok((judgement.translate(|ty| embedder.ty(ty), Transition::clone, term)?, embedder.ty(&ty)?))
    }
}
