//! The operations on code values.

use crate::environment::Environment;
use crate::eval::Step;
use crate::machine::{Evaluated, Machine, Signal, persisted_value, stuck};
use crate::value::Value;
use segue_ir::core::{
    Binder, BuiltinException, CodeOp, Declarations, Expr, ExprKind, GlobalId, Name, Persisted, Position,
    PrimitiveCall, Shape,
};
use segue_ir::print::{Content, Margin, Values, code_to_lines, code_to_string, code_to_tree, unquoted};
use segue_ir::rewrite::quotes;
use segue_ir::settle::{Settled, check_scope, first_heap_value, is_atom, settle, settle_body};

/// What printing and settling may read of a running program.
struct Globals<'a> {
    declarations: &'a Declarations,
    values: &'a [Option<Value>],
}

impl Machine<'_> {
    pub fn code_op(
        &mut self,
        operation: CodeOp,
        call: &PrimitiveCall,
        position: Position,
        environment: &Environment,
    ) -> Evaluated<Step> {
        let operands = self.eval_all(&call.arguments, environment)?;
        self.reach(position);
        let transition = environment.transitions(&call.transition);
        let is_staged = !transition.is_empty();
        let values = Globals { declarations: self.declarations, values: &self.globals };
        Ok(Step::Done(match (operation, operands.as_slice()) {
            (CodeOp::IsStaged, _) => Value::Bool(is_staged),
            (CodeOp::FreshName, _) => Value::Int(self.names.fresh().0 as i64),
            (CodeOp::Mark(_), _) => return Err(self.open_code()),
            (CodeOp::Cast, [value]) => value.clone(),
            (CodeOp::Run | CodeOp::Genlet, [value]) if !is_staged => value.clone(),
            (CodeOp::Text | CodeOp::Layout | CodeOp::Tree, _) if !is_staged => {
                Value::string(CodeOp::UNSTAGED_TEXT.as_bytes())
            }
            (CodeOp::HeapValue, _) if !is_staged => Value::string(b""),
            (CodeOp::CheckScope, _) if !is_staged => Value::Unit,
            (CodeOp::IsAtom, [code]) => Value::Bool(!is_staged || is_atom(unquoted(code.as_code()?))),
            (CodeOp::Run, [code]) => {
                let settled = settle_body(unquoted(code.as_code()?), &values, &mut self.names);
                let settled = settled.map_err(|refusal| self.failure(refusal))?;
                if settled.free_dynamic_names {
                    check_scope(code.as_code()?, &values).map_err(|refusal| self.failure(refusal))?;
                }
                return Ok(Step::Tail(settled.expr, Environment::default()));
            }
            (CodeOp::CheckScope, [code]) => {
                check_scope(code.as_code()?, &values).map_err(|refusal| self.failure(refusal))?;
                Value::Unit
            }
            (CodeOp::HeapValue, [code]) => {
                Value::string(first_heap_value(code.as_code()?, &values).unwrap_or_default().as_bytes())
            }
            (CodeOp::Genlet, [code]) => self.genlet(code.as_code()?, &transition),
            (CodeOp::Text, [code]) => self.printed(code, code_to_string)?,
            (CodeOp::Tree, [code]) => {
                self.printed(code, |quote, values| code_to_tree(unquoted(quote), values))?
            }
            (CodeOp::Layout, [code, width, is_quoted]) => {
                let (margin, is_quoted) = (Margin::of_width(width.as_int()?), is_quoted.as_bool()?);
                self.printed(code, |quote, values| {
                    code_to_lines(if is_quoted { quote } else { unquoted(quote) }, values, margin)
                })?
            }
            _ => return Err(stuck("an operation on code with the wrong number of operands")),
        }))
    }

    pub fn settle(&mut self, code: &Expr, substitution: Option<(Name, &[Name])>) -> Evaluated<Settled> {
        let values = Globals { declarations: self.declarations, values: &self.globals };
        settle(code, substitution, &values, &mut self.names).map_err(|refusal| self.failure(refusal))
    }

    pub fn failure(&self, reason: impl ToString) -> Box<Signal> {
        self.raise_with(BuiltinException::Failure, &reason.to_string())
    }

    fn printed(&mut self, code: &Value, print: impl FnOnce(&Expr, &dyn Values) -> String) -> Evaluated {
        let settled = self.settle(code.as_code()?, None)?;
        let values = Globals { declarations: self.declarations, values: &self.globals };
        Ok(Value::string(print(&settled.expr, &values).as_bytes()))
    }

    /// Marks the body of ▷A M as one binding, which settling will place.
    fn genlet(&mut self, code: &Expr, transition: &[Name]) -> Value {
        let at = code.position;
        let value = transition.iter().fold(code.clone(), |code, label| match &code.kind {
            ExprKind::Quote(_, body) => body.clone(),
            _ => Expr::new(at, ExprKind::Escape(*label, code)),
        });
        let binder = Binder { name: self.names.fresh(), hint: "t".into(), shape: Shape::pointer() };
        self.code(quotes(at, transition, Expr::new(at, ExprKind::Genlet { binder, value })))
    }
}

fn content(value: Option<&Value>) -> Content {
    match value {
        Some(value) if let Some(literal) = value.to_literal() => Content::Literal(literal),
        Some(value) if value.immediate().is_some() => Content::Constant,
        _ => Content::Object,
    }
}

impl Values for Globals<'_> {
    fn declarations(&self) -> &Declarations {
        self.declarations
    }

    fn persisted(&self, persisted: &Persisted) -> Content {
        content(persisted_value(persisted))
    }

    fn slot(&self, slot: GlobalId) -> Content {
        content(self.values[slot.0 as usize].as_ref())
    }
}
