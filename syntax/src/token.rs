//! The kinds of token. Logos recognises words and punctuation, and the first character of the
//! rest; the lexer finds where those end.

use logos::Logos;

/// How tightly an infix operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Assign,
    Comma,
    Or,
    And,
    Compare,
    Append,
    Cons,
    Add,
    Multiply,
    Power,
    /// Tighter than every infix operator.
    Unary,
}

impl Precedence {
    /// The loosest operator that the right operand may hold without parentheses.
    pub fn of_right_operand(self) -> Precedence {
        match self {
            Precedence::Comma => Precedence::Or,
            Precedence::Compare => Precedence::Append,
            Precedence::Add => Precedence::Multiply,
            Precedence::Multiply => Precedence::Power,
            right_associative => right_associative,
        }
    }
}

#[rustfmt::skip]
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\x0C]+")]
pub enum Token {
    #[regex("[a-z_][A-Za-z0-9_']*")] Lower,
    #[regex("[A-Z][A-Za-z0-9_']*")] Upper,
    #[token("'")] TypeVariable,
    #[regex("[0-9]")] Int,
    Float,
    Char,
    #[token("\"")] String,
    QuotedString,

    #[token("and")] And,
    #[token("as")] As,
    #[token("assert")] Assert,
    #[token("begin")] Begin,
    #[token("constraint")] Constraint,
    #[token("do")] Do,
    #[token("done")] Done,
    #[token("downto")] Downto,
    #[token("else")] Else,
    #[token("end")] End,
    #[token("exception")] Exception,
    #[token("external")] External,
    #[token("false")] False,
    #[token("for")] For,
    #[token("fun")] Fun,
    #[token("function")] Function,
    #[token("functor")] Functor,
    #[token("if")] If,
    #[token("in")] In,
    #[token("include")] Include,
    #[token("lazy")] Lazy,
    #[token("let")] Let,
    #[token("match")] Match,
    #[token("module")] Module,
    #[token("mutable")] Mutable,
    #[token("nonrec")] Nonrec,
    #[token("of")] Of,
    #[token("open")] Open,
    #[token("private")] Private,
    #[token("rec")] Rec,
    #[token("sig")] Sig,
    #[token("struct")] Struct,
    #[token("then")] Then,
    #[token("to")] To,
    #[token("true")] True,
    #[token("try")] Try,
    #[token("type")] Type,
    #[token("val")] Val,
    #[token("when")] When,
    #[token("while")] While,
    #[token("with")] With,
    #[token("class")] #[token("inherit")] #[token("initializer")] #[token("method")]
    #[token("new")] #[token("object")] #[token("virtual")]
    ObjectKeyword,
    /// `let*` and the like.
    LetOperator,
    AndOperator,

    #[token("(")] LeftParen,
    #[token(")")] RightParen,
    #[token("[")] LeftBracket,
    #[token("]")] RightBracket,
    #[token("[|")] LeftArray,
    #[token("[<")] LeftAtMost,
    #[token("[>")] LeftAtLeast,
    #[token("[%")] LeftExtension,
    #[token("[%%")] LeftItemExtension,
    #[token("|]")] RightArray,
    #[token("{")] LeftBrace,
    #[token("}")] RightBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(";;")] DoubleSemicolon,
    #[token(":")] Colon,
    #[token("::")] Cons,
    #[token(":>")] Coerce,
    #[token(".")] Dot,
    #[token("..")] DotDot,
    #[token("_", priority = 10)] Underscore,
    #[token("`")] Backquote,
    #[token("#")] Hash,
    /// `##`, `#=` and the like.
    HashOperator,
    /// The `.%` of `a.%(i)`, or `.!`.
    DotOperator,
    #[token(".<")] QuoteOpen,
    QuoteClose,
    #[token(".~")] Escape,
    Arrow,
    LeftArrow,
    Bar,
    Equal,
    Star,
    /// `-`, `-.`, `+` or `+.`: infix or prefix.
    Sign,
    Tilde,
    Question,
    /// `~name:`.
    Label,
    /// `?name:`.
    OptionalLabel,
    #[regex(r"[!$%&*+\-/<=>?@^|~]")] Prefix,
    #[token(":=", |_| Precedence::Assign)]
    #[token("or", |_| Precedence::Or)]
    #[token("mod", |_| Precedence::Multiply)] #[token("land", |_| Precedence::Multiply)]
    #[token("lor", |_| Precedence::Multiply)] #[token("lxor", |_| Precedence::Multiply)]
    #[token("lsl", |_| Precedence::Power)] #[token("lsr", |_| Precedence::Power)]
    #[token("asr", |_| Precedence::Power)]
    Infix(Precedence),

    // The paper's notation, in `Dialect::Calculus` only. Its `→` is `Arrow`.
    Lambda,
    CapitalLambda,
    RightTriangle,
    LeftTriangle,
    ForAll,
    Epsilon,
    Bottom,
    Negation,
    Circle,
    Square,
    /// One Greek letter, with any digits, subscripts and primes after it.
    Greek,

    // These stand between the tokens that the grammar sees.
    #[token("(*")] Comment,
    /// A whole `[@…]`, with any number of `@`.
    #[token("[@")] Attribute,
    /// `#!…` at the start of a file, or a line such as `# 1 "parser.mly"`.
    IgnoredLine,
    /// A space that is not ASCII.
    Space,

    /// Something that the lexer has reported.
    Invalid,
    EndOfInput,
}

impl Token {
    /// The precedence of this token between two expressions.
    pub fn precedence(self) -> Option<Precedence> {
        Some(match self {
            Token::Infix(precedence) => precedence,
            Token::Comma => Precedence::Comma,
            Token::Equal => Precedence::Compare,
            Token::Cons => Precedence::Cons,
            Token::Sign => Precedence::Add,
            Token::Star => Precedence::Multiply,
            _ => return None,
        })
    }

    /// Classifies a whole run of operator characters.
    pub(crate) fn of_operator(text: &str) -> Token {
        match text.as_bytes() {
            b"->" => Token::Arrow,
            b"<-" => Token::LeftArrow,
            b">." => Token::QuoteClose,
            b"|" => Token::Bar,
            b"=" => Token::Equal,
            b"*" => Token::Star,
            b"-" | b"-." | b"+" | b"+." => Token::Sign,
            b"~" => Token::Tilde,
            b"?" => Token::Question,
            b"||" => Token::Infix(Precedence::Or),
            b"&" | b"&&" => Token::Infix(Precedence::And),
            b"!=" => Token::Infix(Precedence::Compare),
            [b'!' | b'~' | b'?', ..] => Token::Prefix,
            [b'@' | b'^', ..] => Token::Infix(Precedence::Append),
            [b'+' | b'-', ..] => Token::Infix(Precedence::Add),
            [b'*', b'*', ..] => Token::Infix(Precedence::Power),
            [b'*' | b'/' | b'%', ..] => Token::Infix(Precedence::Multiply),
            _ => Token::Infix(Precedence::Compare),
        }
    }
}
