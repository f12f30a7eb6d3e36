//! The function by which a format scans. It reads every field, and only then hands them all to a
//! receiver:
//!
//! ```text
//! "x=%d"  =  fun k -> k (fun channel scanner -> Tokens.literal scanner "x=";
//!                                               let n = Tokens.int scanner max_int 'd' in fun f -> f n)
//! ```

use super::terms::Terms;
use crate::format_string::{Directive, Parameter, Reader, Reading, Setting, parameters, readings};
use crate::typed::Expr;

const TOKENS: &str = "Tokens";

fn takes_readers(parameters: &[Parameter]) -> bool {
    parameters.iter().any(|parameter| match parameter {
        Parameter::Substitution(inner) => takes_readers(inner),
        other => matches!(other, Parameter::Reader | Parameter::IgnoredReader),
    })
}

pub fn function(terms: &mut Terms, directives: &[Directive]) -> Expr {
    let [continuation, channel, scanner, receiver] = [(); 4].map(|()| terms.local());
    let (mut readers, mut fields, mut bindings, mut refusal) = (Vec::new(), Vec::new(), Vec::new(), None);
    for Reading { reader, is_delivered } in readings(directives) {
        let value = match reader {
            Reader::Library { function, options } => {
                let mut arguments = vec![terms.variable(&scanner)];
                arguments.extend(options.into_iter().map(|option| match option {
                    Setting::Int(number) => terms.int(number),
                    Setting::Char(byte) => terms.char(byte),
                    Setting::String(text) => terms.string(text),
                }));
                terms.call(TOKENS, function, arguments)
            }
            Reader::Program => {
                let reader = terms.local();
                let (function, argument) = (terms.variable(&reader), terms.variable(&channel));
                readers.push(reader);
                terms.apply(function, vec![argument])
            }
            Reader::Refused(conversion) => {
                let refuse = terms.call(TOKENS, "refuse", vec![terms.string(conversion)]);
                // The readers of the later conversions would be left over.
                if takes_readers(&parameters(directives)) {
                    return terms.lambda(&continuation, refuse);
                }
                refusal = Some(refuse);
                break;
            }
        };
        let local = terms.local();
        fields.extend(is_delivered.then(|| terms.variable(&local)));
        bindings.push((local, value));
    }
    let last = refusal.unwrap_or_else(|| {
        let function = terms.variable(&receiver);
        let delivery = terms.apply(function, fields);
        terms.lambda(&receiver, delivery)
    });
    let body = bindings.into_iter().rfold(last, |body, (local, value)| terms.bind(&local, value, body));
    let read = [channel, scanner].iter().rfold(body, |body, local| terms.lambda(local, body));
    let function = terms.variable(&continuation);
    let call = terms.apply(function, vec![read]);
    [continuation].iter().chain(&readers).rfold(call, |body, local| terms.lambda(local, body))
}
