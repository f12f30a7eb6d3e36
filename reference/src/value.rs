//! The values of stage ε.

use crate::environment::Environment;
use crate::machine::{Evaluated, stuck};
use segue_ir::core::{BuiltinException, Constructor, Expr, Family, Literal, Name, Symbol};
use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::rc::Rc;

pub type Text = Rc<Box<[Cell<u8>]>>;

#[derive(Clone)]
pub enum Value {
    Unit,
    Bool(bool),
    Int(i64),
    Char(u8),
    Float(f64),
    String(Text),
    Bytes(Text),
    /// A tuple, a record, or a constructor with its fields, if any.
    Block(Rc<Block>),
    /// A mutable field. It only ever stands in a block, and copies of the block share it.
    Cell(Rc<RefCell<Value>>),
    /// A value of a `let rec` that data holds before it exists. Reading a part or a variable unties it.
    Knot(Rc<OnceCell<Value>>),
    Array(Rc<RefCell<Vec<Value>>>),
    /// λx. M, or the fix f. M for which `f` stands.
    Closure(Rc<Closure>),
    /// ▷α M.
    Code(Rc<Code>),
    /// Λα. v.
    Forall(Rc<Forall>),
    /// A generalised name that still waits for transitions.
    Scheme(Rc<Scheme>),
}

/// The names that a value may mention are all below this one. Names are made in increasing order,
/// so substitution can skip every value that is older than its variable.
pub type Horizon = Name;

/// What a block was made with. A block of an exception without fields also serves as its identity.
#[derive(Clone)]
pub enum Head {
    Product,
    Declared(Rc<Constructor>),
    /// The record of the flat constructor with this tag.
    Inline(u16),
    /// One evaluation of a local exception.
    Fresh(Rc<(Symbol, Name)>),
}

pub struct Block {
    pub head: Head,
    pub fields: Vec<Value>,
    pub horizon: Horizon,
}

pub struct Closure {
    pub expr: Expr,
    pub environment: Environment,
    pub horizon: Horizon,
}

pub struct Code {
    pub quote: Expr,
    pub horizon: Horizon,
}

pub struct Forall {
    pub name: Name,
    pub body: Value,
}

pub struct Scheme {
    /// The `let` or `let rec`, and which of its right sides is meant.
    pub definition: Expr,
    pub member: usize,
    /// How many of its transitions `environment` already binds.
    pub supplied: usize,
    pub environment: Environment,
    pub horizon: Horizon,
}

impl Value {
    pub fn literal(literal: &Literal) -> Value {
        match literal {
            Literal::Unit => Value::Unit,
            Literal::Bool(value) => Value::Bool(*value),
            Literal::Int(value) => Value::Int(*value),
            Literal::Char(value) => Value::Char(*value),
            Literal::Float(value) => Value::Float(*value),
            Literal::String(bytes) => Value::string(bytes),
        }
    }

    pub fn to_literal(&self) -> Option<Literal> {
        Some(match self {
            Value::Unit => Literal::Unit,
            Value::Bool(value) => Literal::Bool(*value),
            Value::Int(value) => Literal::Int(*value),
            Value::Char(value) => Literal::Char(*value),
            Value::Float(value) => Literal::Float(*value),
            Value::String(text) => Literal::String(bytes_of(text).into()),
            _ => return None,
        })
    }

    pub fn string(bytes: &[u8]) -> Value {
        Value::String(Rc::new(bytes.iter().copied().map(Cell::new).collect()))
    }

    pub fn block(head: Head, fields: Vec<Value>) -> Value {
        let horizon = fields.iter().map(Value::horizon).max().unwrap_or(Name(0));
        Value::Block(Rc::new(Block { head, fields, horizon }))
    }

    /// A polymorphic variant with an argument holds its hash first, as in OCaml.
    pub fn constructed(constructor: &Rc<Constructor>, mut fields: Vec<Value>) -> Value {
        if let Some(record) = fields.pop_if(|_| constructor.is_flat) {
            return record;
        }
        if let (Family::Polymorphic(hash), [_]) = (constructor.family, fields.as_slice()) {
            fields.insert(0, Value::Int(hash.into()));
        }
        Value::block(Head::Declared(constructor.clone()), fields)
    }

    pub fn untied(&self) -> &Value {
        match self {
            Value::Knot(knot) => knot.get().map_or(self, Value::untied),
            _ => self,
        }
    }

    pub fn cell(contents: Value) -> Value {
        Value::Cell(Rc::new(RefCell::new(contents)))
    }

    pub fn array(items: Vec<Value>) -> Value {
        Value::Array(Rc::new(RefCell::new(items)))
    }

    /// Substitution does not enter mutable cells, so they count as mentioning nothing.
    pub fn horizon(&self) -> Horizon {
        match self {
            Value::Block(block) => block.horizon,
            Value::Closure(closure) => closure.horizon,
            Value::Code(code) => code.horizon,
            Value::Forall(forall) => forall.body.horizon(),
            Value::Scheme(scheme) => scheme.horizon,
            _ => Name(0),
        }
    }

    /// The number that stands for a value without fields.
    pub fn immediate(&self) -> Option<i64> {
        match self {
            Value::Unit => Some(0),
            Value::Bool(value) => Some(i64::from(*value)),
            Value::Int(value) => Some(*value),
            Value::Char(value) => Some(i64::from(*value)),
            Value::Block(block) if block.fields.is_empty() => Some(block.head.number()),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Evaluated<i64> {
        self.immediate().ok_or_else(|| stuck("an operand is not an integer"))
    }

    pub fn as_bool(&self) -> Evaluated<bool> {
        Ok(self.as_int()? != 0)
    }

    pub fn as_float(&self) -> Evaluated<f64> {
        let Value::Float(value) = self else { return Err(stuck("an operand is not a float")) };
        Ok(*value)
    }

    pub fn as_text(&self) -> Evaluated<&[Cell<u8>]> {
        let (Value::String(text) | Value::Bytes(text)) = self else {
            return Err(stuck("an operand is not a string"));
        };
        Ok(text)
    }

    pub fn as_array(&self) -> Evaluated<&RefCell<Vec<Value>>> {
        let Value::Array(items) = self else { return Err(stuck("an operand is not an array")) };
        Ok(items)
    }

    pub fn as_block(&self) -> Evaluated<&Block> {
        let Value::Block(block) = self else { return Err(stuck("an operand has no fields")) };
        Ok(block)
    }

    pub fn as_code(&self) -> Evaluated<&Expr> {
        let Value::Code(code) = self else { return Err(stuck("an operand is not code")) };
        Ok(&code.quote)
    }

    /// An exception as OCaml prints it: `Not_found`, `E(1, "a", _)`.
    pub fn exception_text(&self) -> String {
        let Value::Block(block) = self else { return "_".to_owned() };
        let name = block.head.name();
        let has_place = block.head.number() <= BuiltinException::AssertFailure as i64;
        let fields = match block.fields.as_slice() {
            [] => return name.to_owned(),
            [Value::Block(place)] if has_place => &place.fields,
            fields => fields,
        };
        let text = |field: &Value| match field {
            Value::String(text) | Value::Bytes(text) => {
                format!("\"{}\"", segue_host::escape_string(&bytes_of(text)))
            }
            Value::Float(number) => segue_host::string_of_float(*number),
            Value::Block(block) if block.head.is_exception() => "_".to_owned(),
            _ => field.immediate().map_or("_".to_owned(), |number| number.to_string()),
        };
        format!("{name}({})", fields.iter().map(text).collect::<Vec<_>>().join(", "))
    }
}

pub fn bytes_of(text: &[Cell<u8>]) -> Vec<u8> {
    text.iter().map(Cell::get).collect()
}

impl Head {
    /// The tag of a constructor, the hash of a polymorphic variant, or the number of an exception.
    pub fn number(&self) -> i64 {
        match self {
            Head::Product => 0,
            Head::Inline(tag) => (*tag).into(),
            Head::Declared(constructor) => match constructor.family {
                Family::Polymorphic(hash) => hash.into(),
                _ => constructor.tag.into(),
            },
            Head::Fresh(fresh) => fresh.1.0 as i64,
        }
    }

    fn name(&self) -> &str {
        match self {
            Head::Product | Head::Inline(_) => "_",
            Head::Declared(constructor) => &constructor.name,
            Head::Fresh(fresh) => &fresh.0,
        }
    }

    pub fn is_exception(&self) -> bool {
        match self {
            Head::Product | Head::Inline(_) => false,
            Head::Declared(constructor) => constructor.family == Family::Exception,
            Head::Fresh(_) => true,
        }
    }

    pub fn is_polymorphic(&self) -> bool {
        matches!(self, Head::Declared(constructor) if matches!(constructor.family, Family::Polymorphic(_)))
    }
}

impl Block {
    pub fn field(&self, index: usize) -> Value {
        match &self.fields[index] {
            Value::Cell(cell) => cell.borrow().untied().clone(),
            field => field.untied().clone(),
        }
    }

    pub fn set_field(&self, index: usize, value: Value) -> Evaluated {
        let Value::Cell(cell) = &self.fields[index] else { return Err(stuck("a field is not mutable")) };
        cell.replace(value);
        Ok(Value::Unit)
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        release(std::mem::take(&mut self.fields));
    }
}

/// Drops `garbage` in bounded stack: a list or a chain of closures may be longer than any stack.
pub fn release<T: 'static>(garbage: T) {
    const MAX_DEPTH: usize = 200;
    thread_local! {
        static DEPTH: Cell<usize> = const { Cell::new(0) };
        static POSTPONED: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
        static ANY_POSTPONED: Cell<bool> = const { Cell::new(false) };
    }
    let depth = DEPTH.get();
    if depth == MAX_DEPTH {
        ANY_POSTPONED.set(true);
        return POSTPONED.with_borrow_mut(|postponed| postponed.push(Box::new(garbage)));
    }
    DEPTH.set(depth + 1);
    drop(garbage);
    if depth == 0 && ANY_POSTPONED.get() {
        while let Some(garbage) = POSTPONED.with_borrow_mut(Vec::pop) {
            drop(garbage);
        }
        ANY_POSTPONED.set(false);
    }
    DEPTH.set(depth);
}
