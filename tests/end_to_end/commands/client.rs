//! An editor, as far as `segue lsp` can tell.

use super::Folder;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

pub struct Client {
    pub folder: Folder,
    pub server: Child,
    output: BufReader<ChildStdout>,
    pub capabilities: Value,
    texts: HashMap<String, String>,
    /// The last id of a request or version of a text.
    serial: u32,
}

/// The position of a byte.
fn position(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({ "line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count() })
}

fn offset(text: &str, wanted: &Value) -> usize {
    (0..=text.len()).find(|&at| text.is_char_boundary(at) && position(text, at) == *wanted).unwrap()
}

impl Client {
    /// The files are on disk, and none is open.
    pub fn start(files: &[(&str, &str)]) -> Client {
        let folder = Folder::with(files);
        let mut server = folder.command("lsp").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let output = BufReader::new(server.stdout.take().unwrap());
        let texts = files.iter().map(|&(name, text)| (name.into(), text.into())).collect();
        let mut client = Client { folder, server, output, capabilities: Value::Null, texts, serial: 0 };
        let trees =
            json!({ "textDocument": { "documentSymbol": { "hierarchicalDocumentSymbolSupport": true } } });
        client.capabilities =
            client.request("initialize", json!({ "capabilities": trees }))["result"]["capabilities"].take();
        client.notify("initialized", json!({}));
        client
    }

    pub fn send(&mut self, body: &str) {
        write!(self.server.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    /// Skips the messages before the one that is wanted.
    pub fn receive(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let mut header = String::new();
            while !header.ends_with("\r\n\r\n") {
                assert!(self.output.read_line(&mut header).unwrap() > 0, "the server has ended");
            }
            let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
            self.output.read_exact(&mut body).unwrap();
            let message = serde_json::from_slice(&body).unwrap();
            if is_wanted(&message) {
                return message;
            }
        }
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({ "jsonrpc": "2.0", "method": method, "params": params }).to_string());
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.serial += 1;
        let id = self.serial;
        self.send(&json!({ "jsonrpc": "2.0", "id": id, "method": method, "params": params }).to_string());
        self.receive(|message| message["id"] == id)
    }

    pub fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path("").canonicalize().unwrap().join(name).display())
            .replace(' ', "%20")
    }

    fn name(&self, uri: &str) -> String {
        uri.strip_prefix(&self.uri("")).unwrap().replace("%20", " ")
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.serial += 1;
        self.texts.insert(name.into(), text.into());
        let document =
            json!({ "uri": self.uri(name), "languageId": "segue", "version": self.serial, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
    }

    /// Replaces the first `old`, by its range.
    pub fn edit(&mut self, name: &str, old: &str, new: &str) {
        self.serial += 1;
        let text = self.texts.get_mut(name).unwrap();
        let start = text.find(old).unwrap();
        let range = json!({ "start": position(text, start), "end": position(text, start + old.len()) });
        *text = text.replacen(old, new, 1);
        let document = json!({ "uri": self.uri(name), "version": self.serial });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [{ "range": range, "text": new }] }),
        );
    }

    /// The next diagnostics of a file, which must have these codes.
    pub fn diagnostics(&mut self, name: &str, codes: &[&str]) -> Value {
        let uri = self.uri(name);
        let found = self.receive(|message| message["params"]["uri"] == uri)["params"]["diagnostics"].take();
        assert_eq!(
            found.as_array().unwrap().iter().map(|one| &one["code"]).collect::<Vec<_>>(),
            codes,
            "{found}"
        );
        found
    }

    /// The whole response to a request at the `|` of `place`, which is a piece of the file's text.
    pub fn ask(&mut self, method: &str, name: &str, place: &str, mut params: Value) -> Value {
        let text = &self.texts[name];
        let at = position(text, text.find(&place.replacen('|', "", 1)).unwrap() + place.find('|').unwrap());
        params["textDocument"] = json!({ "uri": self.uri(name) });
        params["range"] = json!({ "start": at, "end": at });
        params["position"] = at;
        self.request(&format!("textDocument/{method}"), params)
    }

    /// `file:line:text` for each location.
    pub fn places(&self, locations: &Value) -> Vec<String> {
        let one = |location: &Value| {
            let (name, range) = (self.name(location["uri"].as_str().unwrap()), &location["range"]);
            let text = &self.texts[&name];
            format!(
                "{name}:{}:{}",
                range["start"]["line"],
                &text[offset(text, &range["start"])..offset(text, &range["end"])]
            )
        };
        locations.as_array().map_or_else(|| vec![one(locations)], |all| all.iter().map(one).collect())
    }

    /// The text of a file after these edits.
    pub fn applied(&self, name: &str, edits: &Value) -> String {
        let (before, mut after) = (&self.texts[name], self.texts[name].clone());
        for edit in edits.as_array().unwrap_or_else(|| panic!("no edits for {name}")).iter().rev() {
            let range = offset(before, &edit["range"]["start"])..offset(before, &edit["range"]["end"]);
            after.replace_range(range, edit["newText"].as_str().unwrap());
        }
        after
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        // Closing its input ends the server.
        let _ = self.server.wait();
    }
}
