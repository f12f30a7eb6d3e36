//! The compilers under comparison, and the work folder that they build in.
//!
//! Every source is copied into that one folder, where a module `Foo` is `foo.sg` for all of them.
//! A method that needs a missing peer returns `None`.

use crate::Result;
use crate::measure::Job;
use crate::report::Peer;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const SOURCE_FOLDERS: [&str; 7] = [
    "examples",
    "examples/data",
    "bench/programs/unstaged",
    "bench/programs/ordinary",
    "bench/programs/staged",
    "bench/programs/kernels",
    "bench/programs/probes",
];

pub struct Toolchain {
    segue: PathBuf,
    work: PathBuf,
    ocamlopt_version: Option<String>,
    gcc_version: Option<String>,
    luajit_version: Option<String>,
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

impl Toolchain {
    pub fn prepare(segue: Option<PathBuf>, work: Option<PathBuf>) -> Result<Toolchain> {
        let segue = segue.map_or_else(build_segue, Ok)?;
        let segue = segue.canonicalize().map_err(|error| format!("{}: {error}", segue.display()))?;
        let work = work.unwrap_or(std::env::current_exe()?.with_file_name("bench-work"));
        fs::create_dir_all(&work)?;
        for folder in SOURCE_FOLDERS {
            for entry in fs::read_dir(repository().join(folder))? {
                let entry = entry?;
                if entry.file_type()?.is_file() {
                    fs::copy(entry.path(), work.join(entry.file_name()))?;
                }
            }
        }
        let flambda = answer("ocamlopt", &["-config-var", "flambda"]).is_some_and(|it| it == "true");
        let kind = if flambda { "with flambda" } else { "without flambda" };
        Ok(Toolchain {
            segue,
            work: work.canonicalize()?,
            ocamlopt_version: answer("ocamlopt", &["-version"]).map(|version| format!("{version} {kind}")),
            gcc_version: answer("gcc", &["-dumpfullversion"]),
            luajit_version: answer("luajit", &["-e", "print((jit.version:gsub('LuaJIT ', '')))"]),
        })
    }

    pub fn segue(&self) -> &Path {
        &self.segue
    }

    pub fn work(&self) -> &Path {
        &self.work
    }

    pub fn peers(&self) -> Vec<Peer> {
        [("ocamlopt", &self.ocamlopt_version), ("gcc", &self.gcc_version), ("LuaJIT", &self.luajit_version)]
            .map(|(name, version)| Peer { name, version: version.clone() })
            .into()
    }

    /// The file of a program: `NAME.sg`, or else `NAME.ml`.
    fn source(&self, name: &str) -> String {
        let own = format!("{name}.sg");
        if self.work.join(&own).exists() { own } else { format!("{name}.ml") }
    }

    pub fn segue_run(&self, name: &str) -> Job {
        Job::new(&self.segue).with(&["run", &self.source(name), "--"])
    }

    pub fn segue_build(&self, name: &str) -> Result<Job> {
        let executable = format!("{name}-segue");
        Job::new(&self.segue).with(&["build", &self.source(name), "-o", &executable]).run(&self.work)?;
        Ok(self.executable(&executable))
    }

    pub fn executable(&self, name: &str) -> Job {
        Job::new(self.work.join(name))
    }

    pub fn ocamlopt(&self) -> Option<Job> {
        self.ocamlopt_version.as_ref().map(|_| Job::new("ocamlopt"))
    }

    /// The command that compiles and links `NAME.sg` and its modules as OCaml, into `NAME-ocamlopt`.
    pub fn ocamlopt_command(&self, name: &str) -> Result<Option<Job>> {
        let Some(ocamlopt) = self.ocamlopt() else { return Ok(None) };
        let mut files = Vec::new();
        self.copy_as_ocaml(name, &mut Vec::new(), &mut files)?;
        Ok(Some(ocamlopt.with(&["-O3", "-o", &format!("{name}-ocamlopt")]).with(&files)))
    }

    pub fn ocamlopt_build(&self, name: &str) -> Result<Option<Job>> {
        let Some(command) = self.ocamlopt_command(name)? else { return Ok(None) };
        command.run(&self.work)?;
        Ok(Some(self.executable(&format!("{name}-ocamlopt"))))
    }

    /// Adds the `.ml` copies of a module and of all that it needs to `files`, in link order.
    fn copy_as_ocaml(&self, name: &str, seen: &mut Vec<String>, files: &mut Vec<String>) -> Result<()> {
        seen.push(name.to_owned());
        let source = fs::read_to_string(self.work.join(self.source(name)))?;
        for module in named_modules(&source) {
            if !seen.contains(&module) && self.work.join(format!("{module}.sg")).exists() {
                self.copy_as_ocaml(&module, seen, files)?;
            }
        }
        let file = format!("{name}.ml");
        fs::write(self.work.join(&file), source)?;
        files.push(file);
        Ok(())
    }

    pub fn gcc_build(&self, name: &str) -> Result<Option<Job>> {
        self.gcc_build_with(name, &format!("{name}-gcc"), &["-O2"])
    }

    pub fn gcc_build_with(&self, name: &str, executable: &str, options: &[&str]) -> Result<Option<Job>> {
        if self.gcc_version.is_none() {
            return Ok(None);
        }
        let source = format!("{name}.c");
        // Fused multiply-adds would change the results, and neither other compiler makes them.
        let arguments = ["-ffp-contract=off", &source, "-o", executable, "-Wl,--as-needed", "-lm"];
        Job::new("gcc").with(options).with(&arguments).run(&self.work)?;
        Ok(Some(self.executable(executable)))
    }

    pub fn luajit(&self, name: &str) -> Option<Job> {
        self.luajit_version.as_ref().map(|_| Job::new("luajit").with(&[format!("{name}.lua")]))
    }
}

/// The file stems of the modules that a source names as `Foo.x` or `open Foo`.
fn named_modules(source: &str) -> Vec<String> {
    let words: Vec<&str> = source.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').collect();
    (words.windows(2))
        .filter(|pair| {
            pair[1].starts_with(char::is_uppercase) && (pair[0] == "open " || pair[1].ends_with('.'))
        })
        .map(|pair| pair[1].trim_end_matches(['.', ' ', '\n']).to_lowercase())
        .collect()
}

fn answer(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn build_segue() -> Result<PathBuf> {
    let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--profile", "dist", "--bin", "segue", "--message-format", "json-render-diagnostics"])
        .current_dir(repository())
        .stderr(Stdio::inherit())
        .output()?;
    let executable = |line: &str| {
        let message: serde_json::Value = serde_json::from_str(line).ok()?;
        message["executable"].as_str().map(PathBuf::from)
    };
    let found = String::from_utf8_lossy(&output.stdout).lines().find_map(executable);
    Ok(found.filter(|_| output.status.success()).ok_or("cargo could not build segue")?)
}

pub fn describe_machine() -> String {
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = processors.lines().find_map(|line| Some(line.strip_prefix("model name")?.split_once(':')?.1));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let (system, architecture) = (std::env::consts::OS, std::env::consts::ARCH);
    format!("{}, {cores} cores, {architecture} {system}", model.unwrap_or("unknown processor").trim())
}

#[test]
fn modules_are_found_by_path_and_by_open() {
    let source = "(* Twin *)\nopen Brainfuck_syntax\nlet x = Some (Tool.fail Regex.Line_end)";
    assert_eq!(named_modules(source), ["brainfuck_syntax", "tool", "regex"]);
}
