//! `segue new`.

use crate::console::print;
use crate::failure::Failure;
use segue_project::MANIFEST;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

const FILES: [(&str, &str); 5] = [
    ("src/main.sg", include_str!("starter/main.sg")),
    ("src/power.sg", include_str!("starter/power.sg")),
    ("tests/cubes.sg", include_str!("starter/cubes.sg")),
    ("tests/cubes.out", "0 1 8 27\n"),
    (MANIFEST, "main = \"src/main.sg\"\nsources = [\"src\"]\ntests = \"tests\"\n"),
];

/// The folder may exist, but none of the project's files may.
pub fn new(folder: &Path) -> Result<(), Failure> {
    let files = FILES.map(|(name, text)| (folder.join(name), text));
    if let Some((taken, _)) = files.iter().rfind(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(Failure::Refused(format!("{} exists already, so nothing was written", taken.display())));
    }
    for (path, text) in &files {
        let write = || {
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            File::create_new(path)?.write_all(text.as_bytes())
        };
        write().map_err(|error| Failure::cannot(format_args!("write {}", path.display()), &error))?;
    }
    print(format!(
        "Created a project in {}. In that folder, try `segue run` and `segue test`.\n",
        folder.display()
    ))
}
