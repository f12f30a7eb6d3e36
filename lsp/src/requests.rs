//! What the server offers, and the answer to each request.

use crate::lines::Lines;
use crate::view::View;
use crate::workspace::{Workspace, path_of};
use crate::{completion, diagnostics, highlight, hover, references, rename, symbols};
use lsp_server::ErrorCode;
use lsp_types::request::{
    CodeActionRequest, Completion, DocumentHighlightRequest, DocumentSymbolRequest, Formatting,
    GotoDefinition, HoverRequest, PrepareRenameRequest, References, Rename, Request, ResolveCompletionItem,
    SemanticTokensFullRequest,
};
use lsp_types::{
    CompletionList, DocumentHighlight, DocumentSymbolResponse, PrepareRenameResponse, Range, SemanticTokens,
    TextDocumentIdentifier, TextDocumentPositionParams, TextDocumentSyncKind, TextEdit,
};
use segue_format::{FileKind, Refusal};
use segue_frontend::ide::Name;
use segue_syntax::source::SourceMap;
use serde_json::{Value, json};
use std::rc::Rc;

pub type Answer = Result<Value, (ErrorCode, String)>;

#[derive(Default)]
pub struct Context {
    pub workspace: Workspace,
    takes_symbol_trees: bool,
    /// Where the items of the last completion go.
    completing: Option<TextDocumentPositionParams>,
}

impl Context {
    pub fn initialize(&mut self, params: &Value) -> Value {
        let trees =
            params.pointer("/capabilities/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport");
        self.takes_symbol_trees = trees == Some(&Value::Bool(true));
        json!({
            "serverInfo": { "name": "segue", "version": env!("CARGO_PKG_VERSION") },
            "capabilities": {
                "positionEncoding": "utf-16",
                "textDocumentSync": { "openClose": true, "change": TextDocumentSyncKind::INCREMENTAL, "save": true },
                "hoverProvider": true,
                "definitionProvider": true,
                "referencesProvider": true,
                "documentHighlightProvider": true,
                "renameProvider": { "prepareProvider": true },
                "completionProvider": { "triggerCharacters": ["."], "resolveProvider": true },
                "documentSymbolProvider": true,
                "documentFormattingProvider": true,
                "codeActionProvider": true,
                "semanticTokensProvider": { "legend": highlight::legend(), "full": true },
            },
        })
    }

    fn view(&mut self, document: &TextDocumentIdentifier) -> Option<Rc<View>> {
        self.workspace.view(&path_of(&document.uri))
    }

    fn name(&mut self, at: &TextDocumentPositionParams) -> Option<(Rc<View>, Name)> {
        let view = self.view(&at.text_document)?;
        let name = *view.name_at(view.place(at.position)?)?;
        Some((view, name))
    }
}

fn attempt<R: Request>(
    params: Value,
    handler: impl FnOnce(R::Params) -> Result<R::Result, String>,
) -> Answer {
    let params =
        serde_json::from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
    let result = handler(params).map_err(|reason| (ErrorCode::RequestFailed, reason))?;
    serde_json::to_value(result).map_err(|error| (ErrorCode::InternalError, error.to_string()))
}

fn handle<R: Request>(params: Value, handler: impl FnOnce(R::Params) -> R::Result) -> Answer {
    attempt::<R>(params, |params| Ok(handler(params)))
}

pub fn answer(context: &mut Context, method: &str, params: Value) -> Answer {
    match method {
        HoverRequest::METHOD => handle::<HoverRequest>(params, |params| {
            let at = params.text_document_position_params;
            let view = context.view(&at.text_document)?;
            hover::hover(&view, view.place(at.position)?)
        }),
        GotoDefinition::METHOD => handle::<GotoDefinition>(params, |params| {
            let (view, name) = context.name(&params.text_document_position_params)?;
            Some(
                references::location(&mut context.workspace, &view, references::definition(&view, &name)?)?
                    .into(),
            )
        }),
        References::METHOD => handle::<References>(params, |params| {
            let (view, name) = context.name(&params.text_document_position)?;
            let found = references::references(&context.workspace, &view, &name).into_iter();
            let wanted = found.filter(|found| params.context.include_declaration || !found.is_definition);
            Some(
                wanted
                    .filter_map(|found| references::location(&mut context.workspace, &found.view, found.span))
                    .collect(),
            )
        }),
        DocumentHighlightRequest::METHOD => handle::<DocumentHighlightRequest>(params, |params| {
            let (view, name) = context.name(&params.text_document_position_params)?;
            let found = references::find(
                std::slice::from_ref(&view),
                name.space,
                references::place(&view, name.definition?),
            );
            let here = found.into_values().filter(|found| found.span.file == name.span.file);
            Some(here.map(|found| DocumentHighlight { range: view.range(found.span), kind: None }).collect())
        }),
        PrepareRenameRequest::METHOD => attempt::<PrepareRenameRequest>(params, |at| {
            let Some((view, name)) = context.name(&at) else { return Ok(None) };
            Ok(Some(PrepareRenameResponse::Range(view.range(rename::target(&view, &name)?.0))))
        }),
        Rename::METHOD => attempt::<Rename>(params, |params| {
            let (view, name) = context.name(&params.text_document_position).ok_or("there is no name here")?;
            rename::rename(&context.workspace, &view, &name, &params.new_name).map(Some)
        }),
        Completion::METHOD => handle::<Completion>(params, |params| {
            let at = context.completing.insert(params.text_document_position);
            let items =
                completion::complete(&context.workspace, &path_of(&at.text_document.uri), at.position)?;
            Some(CompletionList { is_incomplete: false, items }.into())
        }),
        ResolveCompletionItem::METHOD => handle::<ResolveCompletionItem>(params, |mut item| {
            if let Some(at) = &context.completing {
                completion::resolve(
                    &context.workspace,
                    &path_of(&at.text_document.uri),
                    at.position,
                    &mut item,
                );
            }
            item
        }),
        DocumentSymbolRequest::METHOD => handle::<DocumentSymbolRequest>(params, |params| {
            let outline = symbols::outline(&*context.view(&params.text_document)?);
            if context.takes_symbol_trees {
                return Some(DocumentSymbolResponse::Nested(outline));
            }
            let mut flat = Vec::new();
            symbols::flatten(outline, &params.text_document.uri, None, &mut flat);
            Some(DocumentSymbolResponse::Flat(flat))
        }),
        SemanticTokensFullRequest::METHOD => handle::<SemanticTokensFullRequest>(params, |params| {
            Some(
                SemanticTokens {
                    result_id: None,
                    data: highlight::tokens(&*context.view(&params.text_document)?),
                }
                .into(),
            )
        }),
        CodeActionRequest::METHOD => handle::<CodeActionRequest>(params, |params| {
            let view = context.view(&params.text_document)?;
            let is_wanted = params
                .context
                .only
                .is_none_or(|kinds| kinds.iter().any(|kind| "quickfix".starts_with(kind.as_str())));
            let fixes =
                diagnostics::fixes(&context.workspace, &view, &params.text_document.uri, params.range);
            Some(fixes.into_iter().filter(|_| is_wanted).map(Into::into).collect())
        }),
        Formatting::METHOD => {
            attempt::<Formatting>(params, |params| format(&context.workspace, &params.text_document))
        }
        _ => Err((ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
    }
}

/// A file with a syntax error gets no edit, and no complaint beyond its diagnostics.
fn format(workspace: &Workspace, document: &TextDocumentIdentifier) -> Result<Option<Vec<TextEdit>>, String> {
    let (path, mut sources) = (path_of(&document.uri), SourceMap::new());
    let Some(old) = workspace.document(&path).map(|document| Lines::new(document.text.clone())) else {
        return Ok(None);
    };
    let file = sources.add("", old.text.clone());
    match segue_format::format(&sources, file, FileKind::of(&path)) {
        Ok(new) if *new == *old.text => Ok(Some(Vec::new())),
        Ok(new) => Ok(Some(vec![TextEdit::new(
            Range::new(old.position(0), old.position(old.text.len() as u32)),
            new,
        )])),
        Err(Refusal::Syntax(_)) => Ok(None),
        Err(Refusal::Unfaithful) => {
            Err("formatting would change the file's meaning, which is Segue's fault".into())
        }
    }
}
