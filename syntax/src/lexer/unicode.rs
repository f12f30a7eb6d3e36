//! Characters outside the language: the paper's notation, and what pasted text brings along.

use crate::token::Token;

/// What to call the character, and what to do about it.
pub(super) fn describe_stray(character: char) -> (String, &'static str) {
    let (name, help) = match character {
        '“' | '”' | '„' => ("curly quote", "replace it with a straight `\"`"),
        '‘' | '’' => ("curly quote", "replace it with a straight `'`"),
        '‐'..='―' | '−' => ("typographic dash", "replace it with `-`"),
        '→' => ("arrow", "replace it with `->`"),
        'λ' | '\\' => ("character", "a function is written `fun x -> e`"),
        '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}'..='\u{2069}' => {
            return ("invisible character".into(), "delete it, or type the line again");
        }
        _ if character.is_control() => {
            return ("control character".into(), "delete it; source files are text");
        }
        _ if character.is_alphabetic() => {
            ("letter", "names are ASCII; other letters can go in strings and comments")
        }
        _ => ("character", "delete it, or put it in a string or a comment"),
    };
    (format!("{name} `{character}`"), help)
}

/// The text with ASCII for its typographic characters, if it starts with one.
pub(super) fn plain_spelling(text: &str) -> Option<String> {
    let plain = |character| match character {
        '“' | '”' | '„' => Some("\""),
        '‘' | '’' => Some("'"),
        '‐'..='―' | '−' => Some("-"),
        '→' => Some("->"),
        _ => None,
    };
    plain(text.chars().next()?)?;
    Some(text.chars().map(|next| plain(next).map_or(next.into(), String::from)).collect())
}

pub(super) fn paper_symbol(character: char) -> Option<Token> {
    Some(match character {
        'λ' => Token::Lambda,
        'Λ' => Token::CapitalLambda,
        '▷' | '▹' | '⊳' | '▶' | '▸' => Token::RightTriangle,
        '◁' | '◃' | '⊲' | '◀' | '◂' => Token::LeftTriangle,
        '∀' => Token::ForAll,
        '→' => Token::Arrow,
        'ε' | 'ϵ' => Token::Epsilon,
        '⊥' => Token::Bottom,
        '¬' => Token::Negation,
        '○' | '◯' => Token::Circle,
        '□' | '◻' => Token::Square,
        _ if is_greek(character) => Token::Greek,
        _ => return None,
    })
}

pub(super) fn is_greek(character: char) -> bool {
    matches!(character, 'α'..='ω' | 'ϕ') && !matches!(character, 'λ' | 'ε')
}

pub(super) fn is_subscript(character: char) -> bool {
    matches!(character, '₀'..='₉')
}
