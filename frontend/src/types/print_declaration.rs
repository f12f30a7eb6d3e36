//! Declarations as source text, on one line.

use super::{Constructor, Definition, Field, Node, Printer, Record, Type, TypeId, Types};
use std::rc::Rc;

impl Types {
    /// `'a t = A of 'a | B`, as it stands after `type`, inside the module with the path `inside`.
    pub fn declaration_text(&mut self, id: TypeId, name: &str, inside: &str) -> String {
        let declaration = self.declaration(id).clone();
        let definition = if declaration.secret { Definition::Abstract } else { declaration.definition };
        let records: Vec<_> = match &definition {
            Definition::Variant(all) => all.iter().map(|own| self.inline_record(own)).collect(),
            _ => Vec::new(),
        };
        let mut printer = Printer::for_declaration(self, &declaration.parameters, inside);
        let head = printer.head(&declaration.parameters, name);
        let body = match &definition {
            Definition::Abstract | Definition::Primitive | Definition::ModuleType => return head,
            Definition::Alias(body) | Definition::Private(body) => printer.print(*body),
            Definition::Extensible => "..".into(),
            Definition::Record(record) => printer.fields(&record.fields),
            Definition::Variant(all) if all.is_empty() => "|".into(),
            Definition::Variant(all) => {
                let text = |(own, record): (&Rc<Constructor>, Option<Vec<Field>>)| {
                    let name = if &*own.name == "::" { "(::)" } else { &own.name };
                    format!("{name}{}", printer.arguments(own, record))
                };
                all.iter().zip(records).map(text).collect::<Vec<_>>().join(" | ")
            }
        };
        format!("{head} = {}{body}", if declaration.private { "private " } else { "" })
    }

    /// `'a t = 'a u`, for a type that is `u` under another name.
    pub fn abbreviation_text(&mut self, id: TypeId, name: &str) -> String {
        let own = self.own_instance(id);
        let body = if let Definition::Alias(body) = self.declaration(id).definition {
            body
        } else {
            self.add(Node::Named(own.clone()))
        };
        let mut printer = Printer::for_declaration(self, &own.types, "");
        format!("{} = {}", printer.head(&own.types, name), printer.print(body))
    }

    /// What follows the name of a constructor in its declaration: ` of int`, say, or nothing.
    pub fn arguments_text(&mut self, constructor: &Constructor) -> String {
        let record = self.inline_record(constructor);
        Printer::for_declaration(self, &[], "").arguments(constructor, record)
    }

    /// The same in printed code, where these locally abstract types have names.
    pub fn arguments_in_code(&mut self, constructor: &Constructor, named: &[TypeId]) -> String {
        let record = self.inline_record(constructor);
        Printer::for_declaration(self, &[], "").inside_code(named).arguments(constructor, record)
    }

    /// In terms of the constructor's variables.
    fn inline_record(&mut self, constructor: &Constructor) -> Option<Vec<Field>> {
        let Node::Named(applied) =
            self.head(*constructor.fields.first().filter(|_| constructor.has_inline_record)?)
        else {
            return None;
        };
        let Definition::Record(record) = self.declaration(applied.id).definition.clone() else { return None };
        let Record { fields, .. } = &*record;
        Some(
            fields
                .iter()
                .map(|field| Field { ty: self.member(&applied, field.ty), ..field.clone() })
                .collect(),
        )
    }
}

impl Printer<'_> {
    fn head(&mut self, parameters: &[Type], name: &str) -> String {
        match &parameters.iter().map(|&parameter| self.operand(parameter)).collect::<Vec<_>>()[..] {
            [] => name.into(),
            [only] => format!("{only} {name}"),
            several => format!("({}) {name}", several.join(", ")),
        }
    }

    fn fields(&mut self, fields: &[Field]) -> String {
        let text = |field: &Field| {
            let variables: Vec<_> = field.universals.iter().map(|&variable| self.print(variable)).collect();
            let binder =
                if variables.is_empty() { String::new() } else { format!("{}. ", variables.join(" ")) };
            format!(
                "{}{} : {binder}{}",
                if field.mutable { "mutable " } else { "" },
                field.name,
                self.print(field.ty)
            )
        };
        format!("{{ {} }}", fields.iter().map(text).collect::<Vec<_>>().join("; "))
    }

    fn arguments(&mut self, constructor: &Constructor, record: Option<Vec<Field>>) -> String {
        let fields = match record {
            Some(fields) => self.fields(&fields),
            None => {
                constructor.fields.iter().map(|&field| self.operand(field)).collect::<Vec<_>>().join(" * ")
            }
        };
        match (constructor.refines, fields.is_empty()) {
            (false, true) => fields,
            (false, false) => format!(" of {fields}"),
            (true, true) => format!(" : {}", self.operand(constructor.result)),
            (true, false) => format!(" : {fields} -> {}", self.operand(constructor.result)),
        }
    }
}
