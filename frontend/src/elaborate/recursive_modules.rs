//! `module rec`. The modules see each other's values through cells, which each fills when it is defined.

use super::Elaborator;
use super::reference::Form;
use crate::modules::Member;
use crate::typed::RecursiveModules;
use rustc_hash::FxHashMap;
use segue_ir::core::{Arguments, Expr, ExprKind, Field, Literal, Primitive, Record, Shape};
use std::rc::Rc;

fn cell() -> Rc<Record> {
    Rc::new(Record {
        path: "".into(),
        fields: vec![Field { name: "contents".into(), mutable: true }],
        separate_cells: false,
        tag: None,
    })
}

impl Elaborator<'_> {
    pub(super) fn recursive_modules(&mut self, group: &RecursiveModules) {
        self.span = group.span;
        let (undefined, mut cells) = (self.undefined(group), FxHashMap::default());
        for member in &group.forward {
            let Member::Value(value) = member else { continue };
            let empty = self.node(ExprKind::Record {
                record: cell(),
                base: None,
                fields: vec![(0, self.option(None))],
                kept: Vec::new(),
            });
            let (place, own) =
                (self.temporary(&value.name, Shape::pointer(), empty), &value.scheme.quantified);
            let form = Form::Cell { is_table: !own.is_empty(), undefined: undefined.clone() };
            let reference = self.reference((place.clone(), form), own, own, false);
            self.bind(value.id, reference);
            cells.insert(value.id, place);
        }
        self.preview_modules(group, true);
        for (items, members) in &group.modules {
            self.items(items);
            self.span = group.span;
            for (forward, actual) in members {
                let (Member::Value(forward), Member::Value(actual)) = (forward, actual) else {
                    self.pass_member(actual, self.site.frame, forward, self.site.frame);
                    continue;
                };
                let Some(place) = cells.get(&forward.id) else { continue };
                let (target, value) = (self.read(place, Arguments::default()), self.packed_value(actual));
                self.emit_effect(self.node(ExprKind::SetField {
                    target,
                    record: cell(),
                    index: 0,
                    value: self.option(Some(value)),
                }));
            }
        }
    }

    /// `Undefined_recursive_module`, with the place of the modules.
    fn undefined(&mut self, group: &RecursiveModules) -> Expr {
        let (position, path) =
            (self.position(group.span), self.sources.path(group.span.file).as_bytes().into());
        let place = [
            Literal::String(path),
            Literal::Int(position.line.into()),
            Literal::Int(i64::from(position.column) - 1),
        ];
        let place = self.node(ExprKind::Tuple(place.map(|part| self.literal(part)).into()));
        let constructor = self.constructor(&group.undefined).constructor;
        self.node(ExprKind::Construct(constructor, vec![place]))
    }

    pub(super) fn read_cell(&mut self, target: Expr, shape: Shape, undefined: &Expr) -> Expr {
        let option =
            self.node(ExprKind::Field { target, record: cell(), index: 0, result: Shape::pointer() });
        let otherwise =
            self.primitive((Primitive::Raise, "raise"), vec![undefined.clone()], shape.clone(), Vec::new());
        self.contents_or(option, shape, otherwise)
    }
}
