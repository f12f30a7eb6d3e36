//! The state of a running program, and the ways in which an evaluation can end early.

use crate::environment::Environment;
use crate::trace::Trace;
use crate::value::{Closure, Code, Head, Value};
use segue_host::{Fault, Host};
use segue_ir::core::{
    BuiltinException, Constructor, Declarations, Expr, Family, Foreign, Name, NameSupply, Persisted,
    Position, Statement, Symbol,
};
use std::rc::Rc;

pub enum Signal {
    Raise(Value, Position),
    Exit(u8),
    /// The paper's `err`.
    Stuck(&'static str),
}

pub type Evaluated<T = Value> = Result<T, Box<Signal>>;

#[cold]
pub fn stuck(reason: &'static str) -> Box<Signal> {
    Box::new(Signal::Stuck(reason))
}

/// The most stack that a program's own recursion may take.
const MAX_STACK: usize = 900 << 20;

pub struct Machine<'a> {
    pub declarations: &'a Declarations,
    pub host: &'a mut Host,
    /// The slots, and the definitions without transitions that have been used.
    pub globals: Vec<Option<Value>>,
    pub names: NameSupply,
    pub trace: Trace,
    /// The last operation outside the library that might fail.
    position: Position,
    stack_limit: usize,
}

fn stack_address() -> usize {
    let marker = 0u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

impl<'a> Machine<'a> {
    pub fn new(declarations: &'a Declarations, host: &'a mut Host) -> Machine<'a> {
        let available = segue_stack::remaining();
        Machine {
            declarations,
            host,
            globals: vec![None; declarations.globals.len()],
            names: NameSupply { next: Name::FIRST_DYNAMIC },
            trace: Trace::default(),
            position: Position::default(),
            stack_limit: stack_address() - MAX_STACK.min(available / 8 * 7),
        }
    }

    pub fn statement(&mut self, statement: &Statement) -> Evaluated<()> {
        let empty = Environment::default();
        let value = self.eval(&statement.value, &empty)?;
        let environment = self.bind(&statement.pattern, &value, &empty, statement.value.position)?;
        let mut names = Vec::new();
        statement.pattern.each_binder(&mut |binder| names.push(binder.name));
        for (name, slot) in names.into_iter().zip(&statement.slots) {
            self.globals[slot.0 as usize] = Some(self.variable(name, &environment)?);
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Evaluated<()> {
        self.host.flush_all().map_err(|fault| self.fault(fault))
    }

    pub fn check_stack(&self) -> Evaluated<()> {
        if stack_address() < self.stack_limit {
            Err(self.raise(BuiltinException::StackOverflow))
        } else {
            Ok(())
        }
    }

    /// Notes where a failure would be reported.
    pub fn reach(&mut self, position: Position) {
        if self.declarations.files.get(position.file.0 as usize).is_some_and(|file| !file.library) {
            self.position = position;
        }
    }

    pub fn closure(&self, expr: &Expr, environment: Environment) -> Value {
        Value::Closure(Rc::new(Closure { expr: expr.clone(), environment, horizon: self.names.next }))
    }

    pub fn code(&self, quote: Expr) -> Value {
        Value::Code(Rc::new(Code { quote, horizon: self.names.next }))
    }

    pub fn throw(&self, exception: Value) -> Box<Signal> {
        Box::new(Signal::Raise(exception, self.position))
    }

    #[cold]
    fn builtin(&self, exception: BuiltinException, fields: Vec<Value>) -> Box<Signal> {
        let name = Symbol::from(<&str>::from(exception));
        let constructor = Constructor {
            witnesses: 0,
            is_flat: false,
            name,
            tag: exception as u16,
            arity: fields.len() as u32,
            family: Family::Exception,
        };
        self.throw(Value::constructed(&Rc::new(constructor), fields))
    }

    #[cold]
    pub fn raise(&self, exception: BuiltinException) -> Box<Signal> {
        self.builtin(exception, Vec::new())
    }

    #[cold]
    pub fn raise_with(&self, exception: BuiltinException, message: &str) -> Box<Signal> {
        self.builtin(exception, vec![Value::string(message.as_bytes())])
    }

    /// `Match_failure` or `Assert_failure`, whose columns count from 0.
    #[cold]
    pub fn raise_at(&mut self, exception: BuiltinException, position: Position) -> Box<Signal> {
        self.reach(position);
        let path = self.declarations.files.get(position.file.0 as usize).map_or("", |file| &file.path);
        let (line, column) = (i64::from(position.line), i64::from(position.column) - 1);
        let place = vec![Value::string(path.as_bytes()), Value::Int(line), Value::Int(column)];
        self.builtin(exception, vec![Value::block(Head::Product, place)])
    }

    #[cold]
    pub fn open_code(&self) -> Box<Signal> {
        self.raise_with(BuiltinException::Failure, "open code")
    }

    pub fn fault(&self, fault: Fault) -> Box<Signal> {
        match fault {
            Fault::SysError(message) => self.raise_with(BuiltinException::SysError, &message),
            Fault::Failure(message) => self.raise_with(BuiltinException::Failure, &message),
            Fault::InvalidArgument(message) => self.raise_with(BuiltinException::InvalidArgument, &message),
            Fault::EndOfFile => self.raise(BuiltinException::EndOfFile),
            Fault::NotFound => self.raise(BuiltinException::NotFound),
            Fault::Exit(status) => Box::new(Signal::Exit(status)),
        }
    }
}

pub fn persisted_value(persisted: &Persisted) -> Option<&Value> {
    match &persisted.value {
        Foreign::Reference(value) => value.downcast_ref(),
        Foreign::Word(_) => None,
    }
}
