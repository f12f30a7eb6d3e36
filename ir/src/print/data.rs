//! Prints the forms that build and read data, first-class modules among them.

use super::lexical::{Follow, Level};
use super::printer::{Place, Printer};
use crate::core::{Component, Constructor, Expr, ExprKind, Family, Generics, Package, Record, Symbol};

/// A component of a package that has text, with what is left of its path.
type Member<'p> = (&'p [Symbol], &'p Component, &'p Expr);

impl Printer<'_> {
    /// A constructor whose identity the code binds has the name that its binder was given.
    pub(super) fn constructor(&mut self, constructor: &Constructor, identity: Option<&Expr>) {
        if let Some(ExprKind::Variable { name, .. }) = identity.map(|identity| &identity.kind)
            && let Some(text) = self.naming.known(*name)
            && text.starts_with(char::is_uppercase)
        {
            return self.write(&text);
        }
        if matches!(constructor.family, Family::Polymorphic(_)) && !constructor.name.starts_with('`') {
            self.write("`");
        }
        self.write(&constructor.name);
    }

    pub(super) fn construct(
        &mut self,
        constructor: &Constructor,
        identity: Option<&Expr>,
        fields: &[Expr],
        place: Place,
    ) {
        let fields = fields.get(constructor.witnesses as usize..).unwrap_or_default();
        self.form(
            if fields.is_empty() { Level::Atom } else { Level::Construct },
            place,
            |printer, follow| {
                printer.constructor(constructor, identity);
                let place = Place::new(Level::Argument, follow);
                match fields {
                    [] => {}
                    [only] => printer.argument(only, |printer| printer.expr_at(only, place)),
                    _ => printer.filled(|printer| printer.tuple(fields, place)),
                }
            },
        );
    }

    pub(super) fn tuple(&mut self, items: &[Expr], place: Place) {
        self.form(Level::Tuple, place, |printer, follow| {
            printer.separated(items, ",", |printer, item, last| {
                printer.expr(item, Level::Or, if last { follow } else { Follow::Operator });
            });
        });
    }

    /// One item of a list, an array or a record.
    pub(super) fn item(&mut self, item: &Expr, last: bool) {
        self.expr(item, Level::Assign, if last { Follow::Nothing } else { Follow::Semicolon });
    }

    /// A chain of `::`.
    pub(super) fn list(&mut self, mut rest: &Expr, place: Place) {
        let mut items = Vec::new();
        while let ExprKind::Construct(constructor, fields) = &rest.kind
            && let ("::", [.., head, tail]) = (&*constructor.name, fields.as_slice())
        {
            items.push(head);
            rest = self.visible(tail);
        }
        if matches!(&rest.kind, ExprKind::Construct(constructor, _) if &*constructor.name == "[]") {
            return self.bracketed("[", "]", |printer| {
                printer.separated(&items, ";", |printer, item, last| printer.item(item, last));
            });
        }
        items.push(rest);
        self.form(Level::Cons, place, |printer, follow| {
            printer.separated(&items, " ::", |printer, item, last| match last {
                true => printer.expr(item, Level::Cons, follow),
                false => printer.expr(item, Level::Add, Follow::Operator),
            });
        });
    }

    pub(super) fn record(&mut self, record: &Record, base: Option<&Expr>, fields: &[(u32, Expr)]) {
        self.bracketed("{", "}", |printer| {
            if let Some(base) = base {
                printer.expr(base, Level::Select, Follow::Operator);
                printer.write(" with ");
            }
            printer.write(&record.path);
            printer.separated(fields, ";", |printer, (index, value), last| {
                printer.write(&record.fields[*index as usize].name);
                printer.write(" =");
                printer.filled(|printer| printer.item(value, last));
            });
        });
    }

    pub(super) fn field(&mut self, target: &Expr, record: &Record, index: u32) {
        self.expr(target, Level::Select, Follow::Operator);
        for text in [".", &record.path, &record.fields[index as usize].name] {
            self.write(text);
        }
    }

    pub(super) fn package(&mut self, package: &Package, components: &[Expr]) {
        let members =
            package.components.iter().zip(components).filter_map(|(component, value)| match component {
                Component::Witness => None,
                Component::Value(path) | Component::Extension(path) | Component::Functor(path) => {
                    Some((path.as_slice(), component, value))
                }
            });
        self.parenthesised(true, |printer| {
            printer.write("module ");
            printer.structure(&package.declarations, &members.collect::<Vec<_>>());
            printer.write(&format!(" : {}", package.signature));
        });
    }

    /// The values are defined last and together, so that none hides a name that another uses.
    fn structure(&mut self, declarations: &[Symbol], members: &[Member]) {
        self.group(|printer| {
            printer.write("struct");
            for declaration in declarations {
                printer.indented(|printer| printer.write(declaration));
            }
            for inner in members.chunk_by(|left, right| left.0.first() == right.0.first()) {
                match inner[0] {
                    ([module, _, ..], ..) => printer.indented(|printer| {
                        let inner: Vec<Member> =
                            inner.iter().map(|&(path, kind, value)| (&path[1..], kind, value)).collect();
                        printer.write(&format!("module {module} = "));
                        printer.structure(&[], &inner);
                    }),
                    ([name], Component::Extension(_), identity) => printer.indented(|printer| {
                        printer.write(&format!("exception {name} = "));
                        printer.enclosed(identity);
                    }),
                    _ => {}
                }
            }
            let mut keyword = "let ";
            for member in members {
                if let ([name], Component::Value(_) | Component::Functor(_), value) = member {
                    printer.indented(|printer| {
                        printer.write(std::mem::replace(&mut keyword, "and "));
                        printer.value_name(name);
                        printer.right_side(&Generics::default(), value);
                    });
                }
            }
            printer.page.space();
            printer.write("end");
        });
    }
}
