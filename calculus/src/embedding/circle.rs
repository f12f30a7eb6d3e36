//! λ○, the calculus of linear time. It is λ▷ with one transition variable and no quantifier.

use super::*;
use crate::budget::{Budget, Limited};
use crate::failure::Failure;
use crate::fault::{Fault, broken};
use crate::parse::{Construct, Constructor, Parser};
use crate::reduction::{Contraction, Letter, Path, Reduces};
use crate::typing::{Checker, Rule, Rules};
use segue_syntax::Parsed;
use segue_syntax::source::Span;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Circle;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tick {
    Next,
    Prev,
}

/// `○τ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Later;

impl Calculus for Circle {
    type Form = Tick;
    type Modality = Later;
    type Stage = Level;

    fn form_layout(form: &Tick, _: Notation) -> Layout {
        Layout::keyword(if *form == Tick::Next { "next " } else { "prev " })
    }

    fn modality_layout(_: &Later, notation: Notation) -> Layout {
        notation.choose(Layout::postfix(" code"), Layout::prefix("○"))
    }
}

impl Grammar for Circle {
    const NAME: &'static str = "λ○";
    const HELP: &'static str =
        "its constructs are `next e` and `prev e`, and its code type is `t code` or `○t`";

    fn forms(construct: Construct) -> Option<Vec<Tick>> {
        match construct {
            Construct::Next | Construct::Quote(None) => Some(vec![Tick::Next]),
            Construct::Prev | Construct::Escape(None) => Some(vec![Tick::Prev]),
            _ => None,
        }
    }

    fn modalities(constructor: Constructor) -> Option<Vec<Later>> {
        matches!(constructor, Constructor::Circle | Constructor::Code(None)).then(|| vec![Later])
    }

    fn stage(parser: &mut Parser<Circle>) -> Parsed<Level> {
        parser.level().map(Level)
    }
}

impl Rules<Circle> for Circle {
    const STAGE_HELP: &'static str = "`next` leads to the following stage, and `prev` back";

    fn form(
        checker: &mut Checker<Circle, Circle>,
        stage: &Level,
        term: &Term<Circle>,
        form: &Tick,
        body: &Term<Circle>,
    ) -> Checked<(Rule, Type<Circle>)> {
        match (form, stage.0) {
            // From Γ ⊢n+1 M : τ conclude Γ ⊢n next M : ○τ.
            (Tick::Next, level) => Ok((Rule::Next, checker.type_of(&Level(level + 1), body)?.under(Later))),
            (Tick::Prev, 0) => Err(checker.misplaced(term.span(), stage, "`prev` needs a `next` around it")),
            // From Γ ⊢n M : ○τ conclude Γ ⊢n+1 prev M : τ.
            (Tick::Prev, level) => {
                let earlier = if broken(Fault::PrevKeepsStage) { level } else { level - 1 };
                let ty = checker.type_of(&Level(earlier), body)?;
                match ty.kind() {
                    TypeKind::Modal(Later, inner) => Ok((Rule::Prev, inner.clone())),
                    _ => Err(checker.wrong_shape(body.span(), &ty, "code", "`prev` takes code")),
                }
            }
        }
    }
}

pub fn check(judgement: &Judgement<Circle>, setting: Setting) -> Checked<Type<Circle>> {
    Checker::new(Circle, &judgement.context, setting).type_of(&judgement.stage, &judgement.term)
}

/// The one variable of the embedding. Paths in λ○ are its powers.
fn alpha() -> Variable {
    Variable::numbered(0)
}

impl Reduces for Circle {
    /// `prev (next M) → M`
    fn redex(form: &Tick, body: &Term<Circle>) -> Option<(Contraction, Path)> {
        let cancels = matches!((form, body.kind()), (Tick::Prev, Kind::Form(Tick::Next, _)));
        cancels.then(|| (Contraction::Quote, Path::from_iter([Letter::backward(&alpha())])))
    }

    fn contract(_: &Tick, _: &Tick, body: &Term<Circle>, _: &Budget) -> Limited<Term<Circle>> {
        Ok(if broken(Fault::PrevKeepsNext) { body.clone().under(Tick::Next) } else { body.clone() })
    }

    fn under(form: &Tick, path: &mut Path) {
        path.prepend(Letter { variable: alpha(), is_inverse: *form == Tick::Prev });
    }
}

/// `⟦○τ⟧ = ▷α ⟦τ⟧`
fn embed_type(ty: &Type<Circle>) -> Limited<Type> {
    ty.translate(&mut |Later, body| Ok(embed_type(body)?.under(Modality::Code(alpha()))))
}

/// `⟦next M⟧ = ▷α ⟦M⟧` and `⟦prev M⟧ = ◁α ⟦M⟧`
pub fn embed_term(term: &Term<Circle>) -> Limited<Term> {
    term.translate(
        &mut (),
        |(), parameter| parameter.annotation.as_ref().map(embed_type).transpose(),
        |(), span, form, body| {
            let form = if *form == Tick::Next { Form::Quote(alpha()) } else { Form::Escape(alpha()) };
            Ok(Term::new(span, Kind::Form(form, embed_term(body)?)))
        },
    )
}

impl Source for Circle {
    fn embed(judgement: &Judgement<Circle>, setting: Setting) -> Checked<(Judgement, Type)> {
        let ty = embed_type(&check(judgement, setting)?)?;
        let stage = |level: &Level| std::iter::repeat_n(alpha(), level.0).collect();
        Ok((judgement.translate(embed_type, stage, embed_term(&judgement.term)?)?, ty))
    }
}

fn quantified(span: Span) -> Failure {
    Diagnostic::error(Code::CalculusType, "λ○ has no quantifier over transitions")
        .primary(span, "")
        .help("only terms without `fun {'a}`, `e {…}` and `forall` can be taken to λ○")
        .into()
}

pub fn forget_type(ty: &Type, span: Span) -> Checked<Type<Circle>> {
    ty.translate(&mut |modality, body| match modality {
        Modality::Code(_) => Ok(forget_type(body, span)?.under(Later)),
        Modality::Forall(_) => Err(quantified(span)),
    })
}

/// The map back from the quantifier-free part of λ▷, which forgets the names of the variables.
pub fn forget_term(term: &Term) -> Checked<Term<Circle>> {
    term.translate(
        &mut (),
        |(), parameter| parameter.annotation.as_ref().map(|ty| forget_type(ty, parameter.span)).transpose(),
        |(), span, form, body| match form {
            Form::Quote(_) => Ok(Term::new(span, Kind::Form(Tick::Next, forget_term(body)?))),
            Form::Escape(_) => Ok(Term::new(span, Kind::Form(Tick::Prev, forget_term(body)?))),
            _ => Err(quantified(span)),
        },
    )
}

pub fn forget(judgement: &Judgement) -> Checked<Judgement<Circle>> {
    let term = forget_term(&judgement.term)?;
    judgement.translate(|ty| forget_type(ty, term.span()), |stage| Level(stage.len()), term.clone())
}
