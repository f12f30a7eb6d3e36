//! Cyclic data: `let rec ones = 1 :: ones`. The data is built with a *hole* wherever it contains
//! a value that is not finished, and each hole is then overwritten.
//!
//! The optimiser takes the fields of a tuple or constructor for constant. So the holes and the
//! data pass through `Primitive::Opaque`, and the data again once its knots are tied.

use super::*;
use ast::ExprKind as Syntax;
use segue_ir::core::{Expr, Position, Primitive, PrimitiveCall, Shape};

/// Whether the expression makes a block on the heap, whose fields could be holes.
pub fn is_data(expr: &ast::Expr) -> bool {
    match &*expr.kind {
        Syntax::Annotated(inner, _) => is_data(inner),
        Syntax::Construct(_, Some(_))
        | Syntax::Tuple(_)
        | Syntax::List(_)
        | Syntax::Record { base: None, .. } => true,
        _ => false,
    }
}

/// Calls `visit` on each variable that is stored in the data, and so is not inspected.
pub fn each_stored<'e>(expr: &'e ast::Expr, visit: &mut impl FnMut(&'e Symbol, Span)) {
    match &*expr.kind {
        Syntax::Variable(path) if path.modules.is_empty() => visit(&path.name.text, expr.span),
        Syntax::Construct(_, Some(inner)) | Syntax::Annotated(inner, _) => each_stored(inner, visit),
        Syntax::Tuple(items) | Syntax::List(items) => items.iter().for_each(|item| each_stored(item, visit)),
        Syntax::Record { base: None, fields } => fields.iter().for_each(|(_, item)| each_stored(item, visit)),
        _ => {}
    }
}

fn opaque(name: &str, operand: Expr, result: Shape) -> ExprKind {
    let (arguments, transition) = (vec![operand], Vec::new());
    ExprKind::Primitive(Box::new(PrimitiveCall {
        primitive: Primitive::Opaque,
        name: name.into(),
        arguments,
        result,
        transition,
    }))
}

/// The reference evaluator knows a hole by its lack of a name.
pub fn hole(span: Span, nil: Rc<core::Constructor>) -> Typed {
    Typed::new(span, false, move |output| {
        opaque("", Expr::new(output.position(span), ExprKind::Construct(nil, Vec::new())), Shape::pointer())
    })
}

/// The same value, of which the optimiser knows nothing. `seen` is shown its core.
pub fn hidden(span: Span, value: Typed, ty: Type, seen: impl FnOnce(&Expr) + 'static) -> Typed {
    Typed::new(span, false, move |output| {
        let value = value.build(output);
        seen(&value);
        opaque("Sys.opaque_identity", value, output.shape(ty))
    })
}

/// Adds an assignment for each hole of `data`, whose value is that of `object`.
pub fn tie(data: &Expr, object: &Expr, holes: &FxHashMap<Position, Expr>, assignments: &mut Vec<Expr>) {
    let (record, parts): (_, Vec<_>) = match &data.kind {
        ExprKind::Tuple(parts) | ExprKind::Construct(_, parts) => (None, (0..).zip(parts).collect()),
        ExprKind::Record { record, base: None, fields, .. } => {
            (Some(record), fields.iter().map(|(index, part)| (*index, part)).collect())
        }
        _ => return,
    };
    let view = |mutable| {
        let fields = parts.iter().map(|_| core::Field { name: "part".into(), mutable }).collect();
        Rc::new(core::Record { path: "".into(), fields, separate_cells: false, tag: None })
    };
    let (readable, writable) = (view(false), view(true));
    for &(index, part) in &parts {
        let own = record.filter(|record| record.fields[index as usize].mutable);
        let (target, node) = (object.clone(), |kind| Expr::new(part.position, kind));
        match (&part.kind, holes.get(&part.position)) {
            (ExprKind::Primitive(_), Some(value)) => {
                let record = own.unwrap_or(&writable).clone();
                assignments.push(node(ExprKind::SetField { target, record, index, value: value.clone() }));
            }
            _ => {
                let record = own.unwrap_or(&readable).clone();
                tie(
                    part,
                    &node(ExprKind::Field { target, record, index, result: Shape::pointer() }),
                    holes,
                    assignments,
                );
            }
        }
    }
}
