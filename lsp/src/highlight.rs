//! Semantic tokens: what each name is, and the stage of every token.

use crate::stages::Stages;
use crate::view::View;
use lsp_types::{SemanticToken, SemanticTokenModifier, SemanticTokenType, SemanticTokensLegend};
use rustc_hash::FxHashMap;
use segue_frontend::ide::{Name, Space};
use segue_syntax::Token;

const TYPES: [SemanticTokenType; 13] = [
    SemanticTokenType::VARIABLE,
    SemanticTokenType::FUNCTION,
    SemanticTokenType::PARAMETER,
    SemanticTokenType::TYPE,
    SemanticTokenType::TYPE_PARAMETER,
    SemanticTokenType::ENUM_MEMBER,
    SemanticTokenType::PROPERTY,
    SemanticTokenType::NAMESPACE,
    SemanticTokenType::INTERFACE,
    SemanticTokenType::KEYWORD,
    SemanticTokenType::NUMBER,
    SemanticTokenType::STRING,
    SemanticTokenType::OPERATOR,
];

/// The last also stands for all later stages.
const STAGES: [&str; 4] = ["stage0", "stage1", "stage2", "stage3"];

pub fn legend() -> SemanticTokensLegend {
    let modifiers =
        STAGES.into_iter().map(SemanticTokenModifier::new).chain([SemanticTokenModifier::DECLARATION]);
    SemanticTokensLegend { token_types: TYPES.into(), token_modifiers: modifiers.collect() }
}

pub fn tokens(view: &View) -> Vec<SemanticToken> {
    let Some(file) = view.analysis.file else { return Vec::new() };
    let (syntax, lines) = (view.syntax(file), view.lines(file));
    let stages = Stages::of(syntax);
    let names: FxHashMap<_, _> = view.analysis.names.iter().map(|name| (name.span, name)).collect();
    let (mut encoded, mut last) = (Vec::new(), lsp_types::Position::default());
    for &(token, span) in &syntax.tokens().code {
        let name = names.get(&span).copied();
        let kind = classify(view, token, view.text(span), name);
        let stage = stages.at(span.start).min(STAGES.len() - 1);
        let declares = name.is_some_and(|name| name.definition == Some(span));
        // A token may not span lines.
        let mut start = span.start;
        for part in view.text(span).split('\n') {
            let at = lines.position(start);
            start += part.len() as u32 + 1;
            if !part.is_empty() {
                encoded.push(SemanticToken {
                    delta_line: at.line - last.line,
                    delta_start: at.character - if at.line == last.line { last.character } else { 0 },
                    length: part.encode_utf16().count() as u32,
                    token_type: TYPES.iter().position(|known| *known == kind).unwrap_or(0) as u32,
                    token_modifiers_bitset: 1 << stage | u32::from(declares) << STAGES.len(),
                });
                last = at;
            }
        }
    }
    encoded
}

fn classify(view: &View, token: Token, text: &str, name: Option<&Name>) -> SemanticTokenType {
    match (token, name.map(|name| name.space)) {
        (Token::Lower | Token::Upper, Some(Space::Module)) => SemanticTokenType::NAMESPACE,
        (Token::Lower | Token::Upper, Some(Space::Signature)) => SemanticTokenType::INTERFACE,
        (Token::Lower, Some(Space::Type)) => SemanticTokenType::TYPE,
        (Token::Lower, Some(Space::Field)) => SemanticTokenType::PROPERTY,
        (Token::Lower, _) if name.is_some_and(|name| view.analysis.is_function(name)) => {
            SemanticTokenType::FUNCTION
        }
        (Token::Lower | Token::Underscore, _) => SemanticTokenType::VARIABLE,
        (Token::Upper, _) => SemanticTokenType::ENUM_MEMBER,
        (Token::Label | Token::OptionalLabel, _) => SemanticTokenType::PARAMETER,
        (Token::TypeVariable, _) => SemanticTokenType::TYPE_PARAMETER,
        (Token::Int | Token::Float, _) => SemanticTokenType::NUMBER,
        (Token::Char | Token::String | Token::QuotedString, _) => SemanticTokenType::STRING,
        _ if text.starts_with(char::is_alphabetic) => SemanticTokenType::KEYWORD,
        _ => SemanticTokenType::OPERATOR,
    }
}
