//! What `segue emit core` shows.

use super::page::Page;
use super::printer::Printer;
use super::survey::Survey;
use crate::core::{Expr, GlobalKind, Program};
use rustc_hash::FxHashMap;

/// The user's definitions and statements, one a line, with all that inference added spelled out.
pub fn program_to_string(program: &Program) -> String {
    let declarations = &program.declarations;
    let is_users = |value: &Expr| {
        declarations.files.get(value.position.file.0 as usize).is_none_or(|file| !file.library)
    };
    let line = |value: &Expr, head: &dyn Fn(&mut Printer)| {
        let mut printer = Printer::new(declarations, Survey::explicit(declarations), Page::line_only());
        printer.write("let ");
        head(&mut printer);
        printer.write(" = ");
        printer.enclosed(value);
        (value.position, printer.page.into_line() + "\n")
    };
    let mut lines = Vec::new();
    for global in &declarations.globals {
        if let GlobalKind::Definition { generics, value } = &global.kind
            && is_users(value)
        {
            lines.push(line(value, &|printer| {
                printer.value_name(&global.name);
                printer.generics(generics);
            }));
        }
    }
    for statement in program.statements.iter().filter(|statement| is_users(&statement.value)) {
        lines.push(line(&statement.value, &|printer| {
            let mut slots = statement.slots.iter().map(|slot| &declarations.global(*slot).name);
            statement.pattern.each_binder(&mut |binder| {
                slots.next().into_iter().for_each(|name| printer.naming.assign(binder.name, name.clone()));
            });
            printer.pattern(&statement.pattern);
        }));
    }
    let mut file_order = FxHashMap::default();
    for (index, (position, _)) in lines.iter().enumerate() {
        file_order.entry(position.file).or_insert(index);
    }
    lines.sort_by_key(|(position, _)| (file_order[&position.file], position.line, position.column));
    lines.into_iter().map(|(_, text)| text).collect()
}
