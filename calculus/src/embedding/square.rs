//! The Kripke-style λ□, the calculus of the modal logic S4.
//!
//! A judgement has a stack of contexts `Γ0; …; Γn`, and only the last is visible. `box` pushes an
//! empty one, and `unbox n` pops `n`.

use super::*;
use crate::budget::{Budget, Limited};
use crate::fault::{Fault, broken};
use crate::parse::{Construct, Constructor, MAX_STAGE, Parser};
use crate::reduction::{Contraction, Path, Reduces};
use crate::typing::{Checker, Rule, Rules};
use segue_syntax::Parsed;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Square;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Boxing {
    Box,
    Unbox(usize),
}

/// `□τ`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Always;

/// Which contexts lie above `Γ0`. A variable is visible under the very stack that it was bound in.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Stack(Rc<[usize]>);

impl Stack {
    /// `Γ0; …; Γheight` of the whole judgement.
    pub fn given(height: usize) -> Stack {
        Stack((0..height).collect())
    }
}

impl Show for Stack {
    fn show(&self, _: Notation) -> String {
        self.0.len().to_string()
    }
}

impl Calculus for Square {
    type Form = Boxing;
    type Modality = Always;
    type Stage = Stack;

    fn form_layout(form: &Boxing, _: Notation) -> Layout {
        match form {
            Boxing::Box => Layout::keyword("box "),
            Boxing::Unbox(count) => Layout::keyword(format!("unbox {count} ")),
        }
    }

    fn modality_layout(_: &Always, notation: Notation) -> Layout {
        notation.choose(Layout::postfix(" box"), Layout::prefix("□"))
    }
}

impl Grammar for Square {
    const NAME: &'static str = "λ□";
    const HELP: &'static str =
        "its constructs are `box e` and `unbox n e`, and its code type is `t box` or `□t`";

    fn forms(construct: Construct) -> Option<Vec<Boxing>> {
        match construct {
            Construct::Box => Some(vec![Boxing::Box]),
            Construct::Unbox(count) => Some(vec![Boxing::Unbox(count)]),
            _ => None,
        }
    }

    fn modalities(constructor: Constructor) -> Option<Vec<Always>> {
        matches!(constructor, Constructor::Square | Constructor::Code(None)).then(|| vec![Always])
    }

    fn stage(parser: &mut Parser<Square>) -> Parsed<Stack> {
        parser.level().map(Stack::given)
    }
}

/// Numbers the contexts that `box` opens, after those that a judgement can be given.
struct Contexts {
    last: usize,
}

impl Rules<Square> for Contexts {
    const STAGE_HELP: &'static str = "each `box` starts an empty context; `unbox n` goes back by `n` of them";

    fn form(
        checker: &mut Checker<Square, Contexts>,
        stack: &Stack,
        term: &Term<Square>,
        form: &Boxing,
        body: &Term<Square>,
    ) -> Checked<(Rule, Type<Square>)> {
        checker.budget.charge_copy(stack.0.len())?;
        match form {
            // From Ψ; Γ; · ⊢ M : τ conclude Ψ; Γ ⊢ box M : □τ.
            Boxing::Box => {
                checker.rules.last += usize::from(!broken(Fault::BoxKeepsContext));
                let pushed = Stack(stack.0.iter().copied().chain([checker.rules.last]).collect());
                Ok((Rule::Box, checker.type_of(&pushed, body)?.under(Always)))
            }
            // From Ψ; Γ ⊢ M : □τ conclude Ψ; Γ; Γ1; …; Γn ⊢ unbox n M : τ.
            Boxing::Unbox(count) => {
                let Some(height) = stack.0.len().checked_sub(*count) else {
                    return Err(checker.misplaced(term.span(), stack, "`unbox n` needs `n` boxes around it"));
                };
                let ty = checker.type_of(&Stack(stack.0[..height].into()), body)?;
                match ty.kind() {
                    TypeKind::Modal(Always, inner) => Ok((Rule::Unbox, inner.clone())),
                    _ => Err(checker.wrong_shape(body.span(), &ty, "a box", "`unbox` takes a box")),
                }
            }
        }
    }
}

pub fn check(judgement: &Judgement<Square>, setting: Setting) -> Checked<Type<Square>> {
    let mut checker = Checker::new(Contexts { last: MAX_STAGE }, &judgement.context, setting);
    checker.type_of(&judgement.stage, &judgement.term)
}

impl Reduces for Square {
    const IS_ANNOTATED: bool = false;

    /// `unbox n (box M) → M`, renumbered.
    fn redex(form: &Boxing, body: &Term<Square>) -> Option<(Contraction, Path)> {
        let cancels = matches!((form, body.kind()), (Boxing::Unbox(_), Kind::Form(Boxing::Box, _)));
        cancels.then(|| (Contraction::Quote, Path::default()))
    }

    fn contract(form: &Boxing, _: &Boxing, body: &Term<Square>, budget: &Budget) -> Limited<Term<Square>> {
        match form {
            Boxing::Unbox(count) if !broken(Fault::UnboxDoesNotRenumber) => renumber(body, 0, *count, budget),
            _ => Ok(body.clone()),
        }
    }

    fn under(_: &Boxing, _: &mut Path) {}
}

/// Puts `count` contexts in the place of the one that lies `above` from the top of the stack: an
/// `unbox` that popped that one now pops them all.
fn renumber(term: &Term<Square>, above: usize, count: usize, budget: &Budget) -> Limited<Term<Square>> {
    budget.charge(2)?;
    let above = match term.kind() {
        Kind::Form(Boxing::Box, _) => above + 1,
        Kind::Form(Boxing::Unbox(popped), body) if *popped > above => {
            return Ok(
                term.replaced(Kind::Form(Boxing::Unbox((popped - 1).saturating_add(count)), body.clone()))
            );
        }
        Kind::Form(Boxing::Unbox(popped), _) => above - popped,
        _ => above,
    };
    term.map_children(|child| renumber(child, above, count, budget))
}

/// The variables that stand for the contexts in `range`.
fn variables(range: std::ops::Range<usize>) -> Transition {
    range.map(Variable::numbered).collect()
}

/// `⟦□τ⟧ = ∀α. ▷α ⟦τ⟧`. Any names would do; these follow the nesting.
fn embed_type(ty: &Type<Square>, nesting: usize) -> Limited<Type> {
    ty.translate(&mut |Always, body| {
        let alpha = Variable::numbered(nesting);
        Ok(embed_type(body, nesting + 1)?
            .under(Modality::Code(alpha.clone()))
            .under(Modality::Forall(alpha.into())))
    })
}

/// `⟦M⟧A` of a well-typed term, where `A` is the first `height` variables.
pub fn embed_term(term: &Term<Square>, height: usize, budget: &Budget) -> Limited<Term> {
    term.translate(
        &mut (height, budget),
        |&mut (height, _), parameter| {
            parameter.annotation.as_ref().map(|ty| embed_type(ty, height)).transpose()
        },
        |&mut (height, budget), _, form, body| {
            match form {
                // ⟦box M⟧A = Λα. ▷α ⟦M⟧Aα
                Boxing::Box => {
                    let alpha = Variable::numbered(height);
                    embed_term(body, height + 1, budget)?
                        .under(Form::Quote(alpha.clone()))
                        .under(Form::Gen(alpha.into()))
                }
                // ⟦unbox n M⟧AB = ◁B (⟦M⟧A B), where B has n variables
                Boxing::Unbox(count) => {
                    let rest = height.saturating_sub(*count);
                    budget.charge_copy(height - rest)?;
                    let subject = embed_term(body, rest, budget)?;
                    let popped = variables(rest..height);
                    subject.under(Form::Ins(popped.clone())).escaped(&popped)
                }
            }
            .within_limit()
        },
    )?
    .within_limit()
}

impl Source for Square {
    fn embed(judgement: &Judgement<Square>, setting: Setting) -> Checked<(Judgement, Type)> {
        let height = judgement.stage.0.len();
        let ty = embed_type(&check(judgement, setting)?, height)?;
        let term = embed_term(&judgement.term, height, setting.budget)?;
        Ok((judgement.translate(|ty| embed_type(ty, height), |stack| variables(0..stack.0.len()), term)?, ty))
    }
}
