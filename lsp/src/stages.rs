//! The stage of each place in a file: how many quotes are around it, less the escapes.
//!
//! That is written in the text, so it is known in a file with errors too.

use crate::view::Syntax;
use rustc_hash::FxHashMap;
use segue_syntax::ast::{ExprKind, Transition};
use segue_syntax::walk::Node;

#[derive(Default)]
pub struct Stages {
    /// Each offset at which the stage changes, with the stage from there on.
    changes: Vec<(u32, usize)>,
    /// The start of each quote, with the stage around it.
    quotes: FxHashMap<u32, usize>,
}

impl Stages {
    pub fn of(syntax: &Syntax) -> Stages {
        let mut stages = Stages::default();
        syntax.items().into_iter().for_each(|item| stages.add(item, 0));
        stages
    }

    /// The brackets of a quote belong to its code, and the sign of an escape to the code around it.
    fn add(&mut self, node: Node, stage: usize) {
        let steps =
            |transition: &Option<Transition>| transition.as_ref().map_or(1, |written| written.steps.len());
        let change = match node {
            Node::Expr(expression) => match &*expression.kind {
                ExprKind::Quote(transition, _) => {
                    self.quotes.insert(expression.span.start, stage);
                    Some((expression.span, stage + steps(transition)))
                }
                ExprKind::Escape(transition, inner) => {
                    Some((inner.span, stage.saturating_sub(steps(transition))))
                }
                _ => None,
            },
            _ => None,
        };
        self.changes.extend(change.map(|(span, inner)| (span.start, inner)));
        let inner = change.map_or(stage, |(_, inner)| inner);
        segue_stack::deeper(|| node.each_child(&mut |child| self.add(child, inner)));
        self.changes.extend(change.map(|(span, _)| (span.end, stage)));
    }

    /// A quote is itself evaluated at the stage outside its brackets.
    pub fn of_expression(&self, start: u32) -> usize {
        self.quotes.get(&start).copied().unwrap_or_else(|| self.at(start))
    }

    pub fn at(&self, offset: u32) -> usize {
        self.changes[..self.changes.partition_point(|&(start, _)| start <= offset)]
            .last()
            .map_or(0, |&(_, stage)| stage)
    }
}
