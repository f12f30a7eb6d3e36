//! The items of a structure, and recovery between items.

use super::Parser;
use super::attribute::Owner;
use super::declaration::{TypeItem, Within};
use super::expression::STRAY_ELSE;
use super::name::is_literal;
use crate::ast::{Attribute, Directive, DirectiveArgument, Expr, ExprKind, Item, ItemKind, Path};
use crate::diagnostic::{Code, Diagnostic};
use crate::token::Token;

/// Where a list of items stands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    File,
    /// Before an `end`.
    Block,
    /// Before a `]`.
    Payload,
}

impl Parser<'_> {
    pub(super) fn structure(&mut self, place: Place) -> Vec<Item> {
        let floating = |attribute: Attribute| Item {
            span: attribute.span,
            kind: ItemKind::Attribute(attribute),
            attributes: Vec::new(),
        };
        self.items(place, floating, |parser, separated| {
            let is_directive = parser.at(Token::Hash) && (separated || parser.indentation().is_some());
            if is_directive && place == Place::File { parser.directive() } else { parser.item(separated) }
        })
    }

    /// `item` is told whether it is the first, or follows a `;;`.
    pub(super) fn items<T>(
        &mut self,
        place: Place,
        floating: fn(Attribute) -> T,
        item: impl Fn(&mut Self, bool) -> T,
    ) -> Vec<T> {
        let (mut items, mut separated, outer_column) = (Vec::new(), true, self.item_column);
        loop {
            items.extend(self.attributes(Owner::Nothing).into_iter().map(floating));
            // After an error, a stray `end` most likely closes the module that the error was in.
            if self.eat(Token::DoubleSemicolon)
                || place == Place::File && self.has_errors() && self.eat(Token::End)
            {
                separated = true;
                continue;
            }
            match (self.peek(), place) {
                (Token::EndOfInput, _)
                | (Token::End, Place::Block)
                | (Token::RightBracket, Place::Payload) => break,
                _ => {}
            }
            let (start, column) = (self.span(), self.indentation());
            self.item_column = column.unwrap_or(outer_column);
            let exception_patterns = self.exception_patterns.len();
            self.cursor.unmute();
            items.push(item(self, separated));
            self.refuse_exception_patterns(exception_patterns);
            separated = self.is_halted();
            if self.is_halted() {
                if place == Place::Payload || !self.cursor.resume() {
                    break;
                }
                if self.span() == start {
                    self.advance();
                }
                self.skip_to_item(place, column);
            }
        }
        self.item_column = outer_column;
        items
    }

    /// Skips the rest of an item that was indented by `column`, if it started a line.
    fn skip_to_item(&mut self, place: Place, column: Option<usize>) {
        let mut open_blocks = 0_usize;
        loop {
            let continues_expression =
                matches!(self.text_of(self.previous_span()), "in" | "->" | "then" | "else");
            let is_outdented = |column| self.indentation().is_some_and(|found| found < column);
            match self.peek() {
                Token::EndOfInput | Token::DoubleSemicolon => return,
                Token::Begin | Token::Struct | Token::Sig => open_blocks += 1,
                Token::ObjectKeyword if self.text() == "object" => open_blocks += 1,
                Token::End if open_blocks > 0 => open_blocks -= 1,
                Token::End if place == Place::Block && column.is_none_or(is_outdented) => return,
                _ if self.at_item_keyword()
                    && !continues_expression
                    && is_outdented(self.item_column + 1) =>
                {
                    return;
                }
                _ => {}
            }
            self.advance();
        }
    }

    pub(super) fn at_item_keyword(&self) -> bool {
        matches!(
            self.peek(),
            Token::Let
                | Token::Val
                | Token::Type
                | Token::Exception
                | Token::External
                | Token::Module
                | Token::Open
                | Token::Include
        )
    }

    /// As in OCaml, an expression is an item only at the start or after `;;`. Allowing more would
    /// turn a forgotten `;` or `in` into a program with another meaning.
    pub(super) fn item(&mut self, expression_allowed: bool) -> Item {
        self.nested(|parser| {
            let (start, mut attributes) = (parser.span(), Vec::new());
            let kind = match parser.peek() {
                Token::Let if !parser.at_local_item() => parser.let_item(expression_allowed),
                Token::Type
                | Token::Exception
                | Token::External
                | Token::Module
                | Token::Open
                | Token::Include => parser.definition(&mut attributes),
                Token::LeftItemExtension => ItemKind::Extension(parser.extension()),
                _ if expression_allowed && parser.at_expression() => ItemKind::Expr(parser.sequence()),
                _ => {
                    parser.not_an_item();
                    ItemKind::Error
                }
            };
            Item { span: parser.end_definition(start, &mut attributes), kind, attributes }
        })
    }

    fn definition(&mut self, attributes: &mut Vec<Attribute>) -> ItemKind {
        let (keyword, start);
        (keyword, (start, *attributes)) = (self.peek(), self.keyword());
        match keyword {
            Token::Type => match self.type_item(start, attributes, Within::Structure) {
                TypeItem::Declarations { recursive, declarations } => {
                    ItemKind::Types { recursive, declarations }
                }
                TypeItem::Extension(extension) => ItemKind::TypeExtension(extension),
                TypeItem::Substitutions(_) => ItemKind::Error,
            },
            Token::Exception => ItemKind::Exception(self.extension_constructor(Within::Structure)),
            Token::External => ItemKind::External(self.value_declaration(keyword)),
            Token::Module => self.module_item(start, attributes),
            Token::Open => {
                self.eat_text("!");
                ItemKind::Open(self.module())
            }
            _ => ItemKind::Include(self.module()),
        }
    }

    #[cold]
    fn not_an_item(&mut self) {
        let help = match self.peek() {
            Token::Hash if self.indentation().is_some() => {
                let help = "move it out of the module";
                return self.syntax_error(self.span(), "a directive belongs at the top of a file", help);
            }
            Token::Else => STRAY_ELSE,
            Token::In => "this `in` has no `let`: look for one `in` too many, or a `;;` before it",
            Token::QuoteClose => "this `>.` closes no quote: remove it, or add the `.<` that it belongs to",
            Token::RightParen
            | Token::RightBracket
            | Token::RightArray
            | Token::RightBrace
            | Token::End
            | Token::Done => "nothing is open here: remove it, or add what it should close",
            Token::Bar | Token::Arrow => "cases belong after `match … with`, `try … with` or `function`",
            Token::Colon | Token::Coerce => "put an annotated expression in parentheses: `(e : t)`",
            Token::Val => "`val` belongs in a signature; define a value with `let`",
            _ if self.at_expression() => {
                "to continue the expression before it, add `;`; at top level, write `let () = …` or put `;;` before it"
            }
            _ => return self.unexpected("a definition"),
        };
        self.unexpected_with("a definition", help);
    }

    fn let_item(&mut self, expression_allowed: bool) -> ItemKind {
        let start = self.span();
        let (recursive, bindings) = self.bindings();
        if !self.cursor.resumes_at(Token::In) {
            return ItemKind::Let { recursive, bindings };
        }
        if !expression_allowed {
            let error = Diagnostic::error(Code::Syntax, "a top-level definition has no `in`")
                .primary(self.span(), "")
                .secondary(start, "this `let` starts a new definition")
                .help("to continue the code before the `let`, end that with `;`; otherwise remove `in`, or put `;;` before the `let`");
            self.fail(|cursor| cursor.report(error));
        }
        self.rejoin(Token::In);
        let body = self.sequence();
        ItemKind::Expr(Expr::new(self.since(start), ExprKind::Let { recursive, bindings, body }))
    }

    fn directive(&mut self) -> Item {
        let start = self.advance();
        let name = self.name(Token::Lower, "the name of a directive");
        let place = self.span();
        let argument = match self.peek() {
            token if is_literal(token) => {
                self.literal().map(|value| DirectiveArgument::Literal(place, value))
            }
            Token::Lower | Token::Upper | Token::LeftParen => {
                let modules = self.qualifiers();
                let name = if self.at(Token::Upper) { self.ident() } else { self.value_name() };
                Some(DirectiveArgument::Path(Path { modules, name }))
            }
            _ => None,
        };
        let kind = ItemKind::Directive(Directive { name, argument });
        Item { span: self.since(start), kind, attributes: Vec::new() }
    }
}
