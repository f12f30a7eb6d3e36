//! An `external` that names a function of C: the C type of each of its types.

use super::Infer;
use super::item::is_named;
use crate::typed::CFunction;
use crate::types::{Applied, Definition, Dialect, Node, Type};
use segue_ir::core::{BigarrayLayout, CParameter, CResult, CScalar, MAX_C_PARAMETERS};
use segue_syntax::ast::{self, Attribute, ExprKind, ItemKind, Literal, Payload, TypeKind, ValueDeclaration};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

const PARAMETER_TYPES: &str = "C takes int, int32, int64, nativeint, float, bool, char, unit, string, bytes, \
                               int array, float array and Bigarrays";
const RESULT_TYPES: &str =
    "C gives int, int32, int64, nativeint, float, bool, char, unit, string and string option";

/// The attributes by which OCaml passes a number as C has it.
const RAW: &[&str] = &["unboxed", "untagged"];

/// A type of the `external`, and how the declaration writes it.
pub(super) type Written<'a> = (Type, &'a ast::Type);

/// Whether the type has an attribute with one of these names.
fn is_marked(mut written: &ast::Type, names: &[&str]) -> bool {
    loop {
        match &*written.kind {
            TypeKind::Attributed(_, attribute) if is_any(attribute, names) => return true,
            TypeKind::Attributed(inner, _) | TypeKind::Group(inner) => written = inner,
            _ => return false,
        }
    }
}

/// OCaml's own attributes may have the prefix `ocaml.`.
fn is_any(attribute: &Attribute, names: &[&str]) -> bool {
    let name = &*attribute.name.text;
    names.contains(&name.strip_prefix("ocaml.").unwrap_or(name))
}

/// The logarithm of the size of an element, by the name of its constructor in `Bigarray.kind`.
fn element_shift(kind: &str) -> i64 {
    match kind {
        "Int8_signed" | "Int8_unsigned" | "Char" => 0,
        "Int16_signed" | "Int16_unsigned" => 1,
        "Float32" | "Int32" => 2,
        "Complex64" => 4,
        _ => 3,
    }
}

impl Infer<'_> {
    /// `None` after an error.
    pub(super) fn c_function(
        &mut self,
        declaration: &ValueDeclaration,
        attributes: &[Attribute],
        parameters: &[Written],
        result: Written,
    ) -> Option<CFunction> {
        let symbol = declaration.primitives.get(1).unwrap_or(&declaration.primitives[0]);
        let are_all_raw = attributes.iter().any(|attribute| is_any(attribute, RAW));
        let is_direct = declaration.primitives.len() > 1
            && (are_all_raw
                || parameters.iter().chain([&result]).all(|(_, written)| is_marked(written, RAW)));
        if !is_direct && (self.types.dialect == Dialect::MetaOCaml || declaration.primitives.len() > 1) {
            let message = format!(
                "the C function `{}` expects OCaml's boxed values, which Segue does not have",
                symbol.text
            );
            let help = "give it two names with `[@@unboxed] [@@noalloc]`, or declare it with one name in a `.sg` file";
            return self.refuse_c(symbol.span, message, help);
        }
        if !(1..=MAX_C_PARAMETERS).contains(&parameters.len()) {
            let message = format!("an `external` must be a function of 1 to {MAX_C_PARAMETERS} arguments");
            return self.refuse_c(
                declaration.annotation.span,
                message,
                "a C function with none takes `unit`",
            );
        }
        let parameters: Vec<_> = parameters
            .iter()
            .map(|&(ty, written)| {
                let parameter = self.c_parameter(ty, written);
                parameter.or_else(|| {
                    self.refuse_c(written.span, "a C function cannot take this type", PARAMETER_TYPES)
                })
            })
            .collect();
        let result = self
            .c_result(result.0, result.1)
            .or_else(|| self.refuse_c(result.1.span, "a C function cannot return this type", RESULT_TYPES));
        Some(CFunction {
            library: self.c_library(attributes)?,
            symbol: symbol.text.clone(),
            span: symbol.span,
            parameters: parameters.into_iter().collect::<Option<_>>()?,
            result: result?,
            is_pure: attributes.iter().any(|attribute| is_named(attribute, "pure")),
        })
    }

    fn refuse_c<T>(&mut self, span: Span, message: impl Into<String>, help: &str) -> Option<T> {
        self.refuse(Code::UnsupportedFeature, span, message, help);
        None
    }

    /// Empty if the declaration names none.
    fn c_library(&mut self, attributes: &[Attribute]) -> Option<Rc<[u8]>> {
        let Some(attribute) = attributes.iter().find(|attribute| is_named(attribute, "library")) else {
            return Some(Rc::default());
        };
        if let Payload::Structure(items) = &attribute.payload
            && let [ast::Item { kind: ItemKind::Expr(name), .. }] = &items[..]
            && let ExprKind::Literal(Literal::String(name)) = &*name.kind
            && !name.is_empty()
        {
            return Some(name.clone());
        }
        self.refuse_c(
            attribute.span,
            "`library` needs the name of a file",
            "write `[@@library \"libz.so.1\"]`",
        )
    }

    /// Whether the type is `int32` or abbreviates it. Its head is `int`, like that of `int64`.
    fn is_int32(&mut self, mut ty: Type) -> bool {
        while let Node::Alias(applied, _) = self.types.spelling(ty) {
            let declaration = self.types.declaration(applied.id);
            let Definition::Alias(body) = declaration.definition else { break };
            if matches!(&*declaration.name, "int32" | "Int32.t") {
                return true;
            }
            ty = body;
        }
        false
    }

    fn c_scalar(&mut self, ty: Type, written: &ast::Type) -> Option<CScalar> {
        let builtins = &self.world.builtins;
        let table = [
            (builtins.int, CScalar::Int64),
            (builtins.float, CScalar::Double),
            (builtins.bool, CScalar::Bool),
            (builtins.char, CScalar::Char),
            (builtins.unit, CScalar::Unit),
        ];
        match (
            table.into_iter().find(|&(known, _)| self.is_builtin(ty, known))?.1,
            is_marked(written, &["single"]),
        ) {
            (CScalar::Double, true) => Some(CScalar::Single),
            (_, true) => None,
            (CScalar::Int64, _) if self.is_int32(ty) => Some(CScalar::Int32),
            (scalar, _) => Some(scalar),
        }
    }

    fn is_builtin(&mut self, ty: Type, builtin: Type) -> bool {
        self.types.head_id(ty) == self.types.head_id(builtin)
    }

    fn c_parameter(&mut self, ty: Type, written: &ast::Type) -> Option<CParameter> {
        let builtins = &self.world.builtins;
        let (string, bytes, array) = (builtins.string, builtins.bytes, builtins.array);
        let Node::Named(applied) = self.types.head(ty) else { return None };
        match applied.types[..] {
            [] if self.is_builtin(ty, string) => Some(CParameter::String),
            [] if self.is_builtin(ty, bytes) => Some(CParameter::Bytes),
            [] => self.c_scalar(ty, written).map(CParameter::Scalar),
            [item] if applied.id == array => match self.c_scalar(item, written)? {
                CScalar::Int64 => Some(CParameter::IntArray),
                CScalar::Double => Some(CParameter::FloatArray),
                _ => None,
            },
            _ => self.bigarray_layout(&applied).map(CParameter::Bigarray),
        }
    }

    fn c_result(&mut self, ty: Type, written: &ast::Type) -> Option<CResult> {
        let (string, option) = (self.world.builtins.string, self.world.builtins.option);
        let Node::Named(applied) = self.types.head(ty) else { return None };
        match applied.types[..] {
            [] if self.is_builtin(ty, string) => Some(CResult::String),
            [item] if applied.id == option && self.is_builtin(item, string) => Some(CResult::OptionalString),
            _ => self.c_scalar(ty, written).map(CResult::Scalar),
        }
    }

    fn bigarray_layout(&mut self, applied: &Applied) -> Option<BigarrayLayout> {
        let declaration = self.types.declaration(applied.id);
        let Definition::Record(record) = declaration.definition.clone() else { return None };
        if !declaration.secret || !declaration.name.starts_with("Bigarray.") {
            return None;
        }
        let [kind, data, offset] = ["kind", "data", "offset"].map(|field| record.position(field));
        let kinds = self.types.head_id(record.fields[kind?].ty)?;
        let Definition::Variant(kinds) = &self.types.declaration(kinds).definition else { return None };
        let shifts = kinds.iter().rev().fold(0, |shifts, kind| shifts << 4 | element_shift(&kind.name));
        Some(BigarrayLayout { kind: kind? as u32, data: data? as u32, offset: offset? as u32, shifts })
    }
}
