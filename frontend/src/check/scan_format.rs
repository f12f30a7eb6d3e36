//! What a format stands for when it scans: a function that reads every field, and then hands them
//! all to a receiver.
//!
//! ```text
//! "x=%d"  =  fun k -> k (fun channel source -> Tokens.literal source "x=";
//!                                              let n = Tokens.int source max_int 'd' in fun f -> f n)
//! ```

use super::format::Writer;
use super::*;
use crate::format_string::{Directive, Reader, Reading, Setting, readings};
use ast::{Expr, ExprKind as Syntax};

pub(super) fn expand(write: Writer, directives: &[Directive]) -> Expr {
    let [continuation, channel, source, receiver] =
        ["%k", "%channel", "%source", "%receiver"].map(|name| write.ident(name));
    let apply = |function, arguments| write.node(Syntax::Apply(function, arguments));
    let (mut parameters, mut fields, mut bindings) = (vec![continuation.clone()], Vec::new(), Vec::new());
    let mut refusal = None;
    for (index, Reading { reader, is_delivered }) in readings(directives).into_iter().enumerate() {
        let value = match reader {
            Reader::Library { function, options } => {
                let options = options.into_iter().map(|option| match option {
                    Setting::Int(number) => write.int(number),
                    Setting::Char(byte) => write.node(Syntax::Literal(ast::Literal::Char(byte))),
                    Setting::String(text) => write.string(&text),
                });
                apply(write.reader(function), [write.variable(&source)].into_iter().chain(options).collect())
            }
            Reader::Program => {
                let name = write.ident(&format!("%reader{index}"));
                parameters.push(name.clone());
                apply(write.variable(&name), vec![write.variable(&channel)])
            }
            Reader::Refused(text) => {
                refusal = Some(apply(write.reader("refuse"), vec![write.string(text.as_bytes())]));
                break;
            }
        };
        let name = write.ident(&format!("%{index}"));
        fields.extend(is_delivered.then(|| write.variable(&name)));
        let kind = if is_delivered { ast::PatternKind::Variable(name) } else { ast::PatternKind::Any };
        bindings.push(ast::Binding { pattern: ast::Pattern::new(value.span, kind), annotation: None, value });
    }
    let delivery =
        if fields.is_empty() { write.variable(&receiver) } else { apply(write.variable(&receiver), fields) };
    let last = refusal.unwrap_or_else(|| write.lambda(&receiver, delivery));
    let body = bindings.into_iter().rfold(last, |body, binding| {
        write.node(Syntax::Let { recursive: false, bindings: vec![binding], body })
    });
    let call =
        apply(write.variable(&continuation), vec![write.lambda(&channel, write.lambda(&source, body))]);
    parameters.iter().rfold(call, |body, name| write.lambda(name, body))
}
