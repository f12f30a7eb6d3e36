//! Whether a type's definition is one that a signature, or a repetition of it, allows.

use crate::infer::Infer;
use crate::infer::explain::count;
use crate::types::{
    Applied, Constructor, Definition, Field, LabelKind, Level, Node, Record, Role, Substitution, Type, TypeId,
};
use segue_syntax::source::Span;
use std::rc::Rc;

type Verdict = Result<(), String>;

impl Infer<'_> {
    /// Types that nothing else is equal to, one for each variable. A row stays a row.
    fn arbitrary(&mut self, variables: &[Type]) -> Substitution {
        let mut substitution = Substitution::default();
        for &variable in
            variables.iter().filter(|&&variable| self.types.is_unknown(variable)).collect::<Vec<_>>()
        {
            let name = format!("'{}", char::from(b'a' + (substitution.types.len() % 26) as u8));
            substitution.types.push((
                variable,
                self.types.skolem(name.into(), Span::default(), Role::Hidden, Level::TOP).1,
            ));
        }
        substitution
    }

    /// A declared type at arguments that stand for any.
    fn arbitrary_instance(&mut self, id: TypeId) -> Rc<Applied> {
        let declaration = self.types.declaration(id).clone();
        let mut variables = declaration.constrained.unwrap_or_else(|| declaration.parameters.clone());
        let substitution = self.arbitrary(&variables);
        variables.retain(|&variable| !self.types.is_unknown(variable));
        let (types, _) = self.types.instantiate_under(
            &substitution,
            &variables,
            &declaration.parameters,
            Level::INNERMOST,
        );
        let transitions = declaration
            .labels
            .iter()
            .map(|_| vec![self.types.label(LabelKind::Rigid(Level::TOP), None)])
            .collect();
        Rc::new(Applied { id, types, transitions })
    }

    fn same(&mut self, actual: Type, listed: Type, what: &str) -> Verdict {
        self.types.unify(actual, listed).map_err(|_| {
            let mut printer = crate::types::Printer::for_message(self.types, &[actual, listed], &[]);
            format!("{what} `{}`, not `{}`", printer.print(actual), printer.print(listed))
        })
    }

    /// `listed` must hide `actual`, and be revealed.
    pub(in crate::infer) fn compare_declarations(&mut self, listed: TypeId, actual: TypeId) -> Verdict {
        let (own, wanted) = (self.types.declaration(actual).clone(), self.types.declaration(listed).clone());
        if own.parameters.len() != wanted.parameters.len() {
            return Err(format!("the module's type takes {}", count(own.parameters.len(), "argument")));
        }
        let applied = self.arbitrary_instance(listed);
        let ty = self.types.reapply(&applied, actual);
        if own.constrained.is_some() {
            let pattern = self.types.fresh_instance(actual, Level::INNERMOST);
            pattern
                .types
                .iter()
                .zip(&applied.types)
                .try_for_each(|(&own, &given)| self.same(own, given, "its parameter is"))?;
        }
        let original = self.types.head_id(ty).map(|id| (id, self.visible_definition(id).clone()));
        let is_private = original.as_ref().is_some_and(|&(id, _)| self.types.declaration(id).private);
        match (&wanted.definition, original) {
            _ if listed == actual => Ok(()),
            (&Definition::Alias(body), _) => {
                let body = self.types.member(&applied, body);
                self.same(ty, body, "it is")
            }
            _ if wanted.hidden != Some(actual) => {
                let other = self.types.add(Node::Named(applied));
                self.same(ty, other, "it is")
            }
            (Definition::Abstract | Definition::Primitive | Definition::ModuleType, _) => {
                if wanted.injective
                    && !applied.types.iter().all(|&argument| self.types.determines(ty, argument))
                {
                    return Err("a parameter that is marked `!` cannot be told from the type".into());
                }
                let fits =
                    own.variances.iter().zip(&wanted.variances).all(|(own, &wanted)| own.is_within(wanted));
                if fits || self.here.library.is_some() {
                    Ok(())
                } else {
                    Err("a parameter does not have the variance that is listed".into())
                }
            }
            (&Definition::Private(body), _) => {
                let body = self.types.member(&applied, body);
                let body = self.types.row(body).map_or(body, |row| {
                    self.types.variant(crate::types::Row::new(row.tags.clone(), row.closed), Level::INNERMOST)
                });
                self.types.subtype(ty, body, Level::INNERMOST).or_else(|_| self.same(ty, body, "it is"))
            }
            _ if is_private && !wanted.private => Err("it is private".into()),
            (Definition::Extensible, Some((_, Definition::Extensible))) => Ok(()),
            (Definition::Variant(listed), Some((_, Definition::Variant(own)))) => {
                if !listed.iter().map(|own| &own.name).eq(own.iter().map(|own| &own.name)) {
                    return Err("it has other constructors, or has them in another order".into());
                }
                listed
                    .iter()
                    .zip(own.iter())
                    .try_for_each(|(listed, own)| self.compare_constructors(listed, own))
            }
            (Definition::Record(listed), Some((_, Definition::Record(own)))) => {
                let Node::Named(arguments) = self.types.head(ty) else { return Ok(()) };
                self.compare_records((listed, &applied), (&own, &arguments))
            }
            (Definition::Variant(_), _) => Err("it is not a variant".into()),
            (Definition::Record(_), _) => Err("it is not a record".into()),
            (Definition::Extensible, _) => Err("it is not extensible".into()),
        }
    }

    fn compare_records(
        &mut self,
        (listed, arguments): (&Record, &Applied),
        (own, own_arguments): (&Record, &Applied),
    ) -> Verdict {
        if !listed.fields.iter().map(|field| &field.name).eq(own.fields.iter().map(|field| &field.name)) {
            return Err("it has other fields, or has them in another order".into());
        }
        let (wanted, actual) = (self.types.arguments_of(arguments), self.types.arguments_of(own_arguments));
        for (listed, own) in listed.fields.iter().zip(&own.fields) {
            let name = &own.name;
            if listed.mutable != own.mutable {
                return Err(format!(
                    "the field `{name}` is {}mutable",
                    if own.mutable { "" } else { "not " }
                ));
            }
            if listed.universals.len() != own.universals.len() {
                return Err(format!("the field `{name}` is not polymorphic in the same variables"));
            }
            let shared: Vec<_> =
                self.arbitrary(&listed.universals).types.into_iter().map(|(_, ty)| ty).collect();
            let [listed_type, own_type] = [(listed, &wanted), (own, &actual)]
                .map(|(field, arguments)| self.field_at(field, arguments, &shared));
            self.same(own_type, listed_type, &format!("the field `{name}` has type"))?;
            for (&listed, &own) in listed.universals.iter().zip(&own.universals) {
                self.types.inherit(listed, own, None);
                self.types.inherit(own, listed, None);
            }
        }
        Ok(())
    }

    fn field_at(&mut self, field: &Field, arguments: &Substitution, shared: &[Type]) -> Type {
        let (plain, rows): (Vec<_>, Vec<_>) =
            field.universals.iter().partition(|&&variable| self.types.is_unknown(variable));
        let mut substitution = arguments.clone();
        substitution.types.extend(plain.into_iter().zip(shared.iter().copied()));
        self.types.instantiate_under(&substitution, &rows, &[field.ty], Level::INNERMOST).0[0]
    }

    pub(super) fn compare_constructors(&mut self, listed: &Constructor, own: &Constructor) -> Verdict {
        let name = &own.name;
        if listed.fields.len() != own.fields.len() || listed.has_inline_record != own.has_inline_record {
            return Err(format!("the constructor `{name}` has other arguments"));
        }
        if listed.witnessed.len() != own.witnessed.len()
            || listed.quantified.types.len() != own.quantified.types.len()
        {
            return Err(format!("the constructor `{name}` has other type variables"));
        }
        let mut substitution = self.arbitrary(&listed.quantified.types);
        let rigid = |&label: &_| (label, vec![self.types.label(LabelKind::Rigid(Level::TOP), None)]);
        substitution.labels = listed.quantified.labels.iter().map(rigid).collect();
        let rows: Vec<_> = listed
            .quantified
            .types
            .iter()
            .copied()
            .filter(|&variable| !self.types.is_unknown(variable))
            .collect();
        let parts = |constructor: &Constructor| {
            [&[constructor.result], &constructor.witnessed[..], &constructor.fields].concat()
        };
        let (wanted, _) =
            self.types.instantiate_under(&substitution, &rows, &parts(listed), Level::INNERMOST);
        let flexible =
            |&label: &_| (label, vec![self.types.label(LabelKind::Flexible(Level::INNERMOST), None)]);
        let labels =
            Substitution { types: Vec::new(), labels: own.quantified.labels.iter().map(flexible).collect() };
        let (actual, _) =
            self.types.instantiate_under(&labels, &own.quantified.types, &parts(own), Level::INNERMOST);
        let mut pairs: Vec<_> = actual.into_iter().zip(wanted).collect();
        let inline = pairs.pop_if(|_| own.has_inline_record);
        pairs.into_iter().try_for_each(|(actual, wanted)| {
            self.same(actual, wanted, &format!("the constructor `{name}` has"))
        })?;
        let Some((Node::Named(actual), Node::Named(wanted))) =
            inline.map(|(actual, wanted)| (self.types.head(actual), self.types.head(wanted)))
        else {
            return Ok(());
        };
        match (
            self.types.declaration(wanted.id).definition.clone(),
            self.types.declaration(actual.id).definition.clone(),
        ) {
            (Definition::Record(listed), Definition::Record(own)) if wanted.id != actual.id => {
                self.types.declaration_mut(wanted.id).hidden.get_or_insert(actual.id);
                self.compare_records((&listed, &wanted), (&own, &actual))
            }
            _ => Ok(()),
        }
    }
}
