//! The life of a session, and the way from each message to its handler.

use crate::diagnostics::Findings;
use crate::requests::{self, Context};
use crate::workspace::{Workspace, path_of};
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Exit, Notification as Notice, PublishDiagnostics,
};
use lsp_types::request::{Initialize, Request as _, Shutdown};
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver, TryRecvError};

/// How the client left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    AfterShutdown,
    Abrupt,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
}

struct Server<W> {
    output: W,
    phase: Phase,
    context: Context,
    findings: Findings,
    /// The files whose diagnostics may be out of date, the most urgent first.
    stale: VecDeque<PathBuf>,
}

/// Serves one client until it leaves. A panic fails one request, so the caller's hook must let it
/// unwind.
pub fn serve(input: impl Read + Send + 'static, output: impl Write) -> io::Result<Ending> {
    let messages = read_messages(input)?;
    let (context, findings, stale) = Default::default();
    let mut server = Server { output, phase: Phase::Starting, context, findings, stale };
    loop {
        let message = match messages.try_recv() {
            Err(TryRecvError::Empty) if let Some(path) = server.stale.pop_front() => {
                server.publish(path)?;
                continue;
            }
            Err(_) => messages.recv().ok(),
            Ok(message) => Some(message),
        };
        match message {
            None => break,
            Some(Ok(Message::Notification(notice))) if notice.method == Exit::METHOD => break,
            Some(Ok(Message::Notification(notice))) if server.phase == Phase::Running => {
                server.notice(notice)
            }
            Some(Ok(Message::Request(request))) => server.request(request)?,
            Some(Ok(_)) => {}
            Some(Err(error)) => server.refuse_unreadable(&error)?,
        }
    }
    Ok(if server.phase == Phase::ShutDown { Ending::AfterShutdown } else { Ending::Abrupt })
}

/// Unlike the library's own reader, it goes on after a message that is not well formed.
fn read_messages(input: impl Read + Send + 'static) -> io::Result<Receiver<io::Result<Message>>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        let mut input = BufReader::new(input);
        while let Some(message) = Message::read(&mut input).transpose() {
            let has_failed = message.as_ref().is_err_and(|error| error.kind() != ErrorKind::InvalidData);
            if has_failed || sender.send(message).is_err() {
                break;
            }
        }
    })?;
    Ok(receiver)
}

impl<W: Write> Server<W> {
    /// The answer has a null id, which [`Response`] cannot hold.
    fn refuse_unreadable(&mut self, error: &io::Error) -> io::Result<()> {
        let message: String = error.to_string().chars().take(200).collect();
        let error = json!({ "code": ErrorCode::ParseError as i32, "message": message });
        let body = json!({ "jsonrpc": "2.0", "id": null, "error": error }).to_string();
        write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
        self.output.flush()
    }

    fn request(&mut self, Request { id, method, params }: Request) -> io::Result<()> {
        let answer = match (self.phase, &*method) {
            (Phase::Starting, Initialize::METHOD) => {
                self.phase = Phase::Running;
                Ok(self.context.initialize(&params))
            }
            (Phase::Starting, _) => {
                Err((ErrorCode::ServerNotInitialized, "`initialize` must come first".into()))
            }
            (Phase::ShutDown, _) => Err((ErrorCode::InvalidRequest, "the server has been shut down".into())),
            (Phase::Running, Initialize::METHOD) => {
                Err((ErrorCode::InvalidRequest, "it is initialized already".into()))
            }
            (Phase::Running, Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                self.stale.clear();
                Ok(Value::Null)
            }
            (Phase::Running, _) => {
                self.guarded(|context, _| requests::answer(context, &method, params)).unwrap_or_else(|| {
                    Err((ErrorCode::InternalError, "an internal error, which is Segue's fault".into()))
                })
            }
        };
        let response = match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        };
        Message::from(response).write(&mut self.output)
    }

    /// `None` after a panic, which may have left a check half done.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Context, &mut Findings) -> T) -> Option<T> {
        let result = catch_unwind(AssertUnwindSafe(|| work(&mut self.context, &mut self.findings)));
        result.inspect_err(|_| self.context.workspace.forget_checks()).ok()
    }

    fn notice(&mut self, notice: Notification) {
        let workspace = &mut self.context.workspace;
        let Some(first) = apply(workspace, notice) else { return };
        workspace.forget_checks();
        let closed = self.stale.iter().filter(|path| workspace.document(path).is_none());
        let others = workspace.open_files().chain(closed).filter(|path| !first.contains(path));
        self.stale = first.iter().chain(others).cloned().collect();
    }

    fn publish(&mut self, path: PathBuf) -> io::Result<()> {
        let news = self.guarded(|context, findings| findings.update(&mut context.workspace, &path));
        news.into_iter().flatten().try_for_each(|params| {
            Message::from(Notification::new(PublishDiagnostics::METHOD.into(), params))
                .write(&mut self.output)
        })
    }
}

/// The open files that the notification is about, or `None` if it changes nothing.
fn apply(workspace: &mut Workspace, Notification { method, params }: Notification) -> Option<Vec<PathBuf>> {
    fn read<N: Notice>(params: Value) -> Option<N::Params> {
        serde_json::from_value(params).ok()
    }
    let uri = match &*method {
        DidOpenTextDocument::METHOD => {
            let document = read::<DidOpenTextDocument>(params)?.text_document;
            workspace.open(document.uri.clone(), document.version, &document.text);
            document.uri
        }
        DidChangeTextDocument::METHOD => {
            let change = read::<DidChangeTextDocument>(params)?;
            workspace.edit(&change.text_document.uri, change.text_document.version, change.content_changes);
            change.text_document.uri
        }
        DidCloseTextDocument::METHOD => {
            let uri = read::<DidCloseTextDocument>(params)?.text_document.uri;
            workspace.close(&uri);
            uri
        }
        DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => return Some(Vec::new()),
        _ => return None,
    };
    Some(vec![path_of(&uri)])
}
