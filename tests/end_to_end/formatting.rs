//! `segue fmt`. The style itself is tested in the formatter's crate.

use crate::commands::{Folder, assert_fails, output};
use crate::support::{finish, read};
use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

const UNTIDY: &str = "let  f x=x+1 (* next *)";
const TIDY: &str = "let f x = x + 1 (* next *)\n";

#[test]
fn files_and_folders_are_formatted_in_place() {
    let folder = Folder::with(&[
        ("a.sg", UNTIDY),
        ("in/deep/b.ml", UNTIDY),
        ("in/b.mli", "val  f:int"),
        ("in/.hidden/c.sg", UNTIDY),
        ("in/notes.txt", UNTIDY),
    ]);
    assert_eq!(output(folder.segue("fmt a.sg in")), "");
    let texts = ["a.sg", "in/deep/b.ml", "in/b.mli", "in/.hidden/c.sg", "in/notes.txt"]
        .map(|name| read(&folder.path(name)));
    assert_eq!(texts, [TIDY, TIDY, "val f : int\n", UNTIDY, UNTIDY]);
}

#[test]
fn check_lists_what_would_change() {
    let folder = Folder::with(&[("a.sg", UNTIDY), ("b.sg", TIDY)]);
    let ran = folder.segue("fmt --check a.sg b.sg");
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(1), "a.sg\n"));
    assert_eq!(read(&folder.path("a.sg")), UNTIDY);
    assert_eq!(output(folder.segue("fmt --check b.sg")), "");
}

#[test]
fn standard_input_goes_to_standard_output() {
    let folder = Folder::with(&[]);
    assert_eq!(output(finish(&mut folder.command("fmt -"), UNTIDY.as_bytes())), TIDY);
    assert_eq!(output(finish(&mut folder.command("fmt -"), b"val  f:int")), "val f : int\n");
    assert_eq!(output(finish(&mut folder.command("fmt --check -"), TIDY.as_bytes())), "");
    let ran = finish(&mut folder.command("fmt -"), b"let x = (");
    assert_fails(&ran, 1, "<stdin>:1:10");
    assert_eq!(ran.stdout, "");
}

#[test]
fn a_refused_file_is_untouched_and_the_others_are_formatted() {
    let folder = Folder::with(&[("a.sg", "let  x = ("), ("b.sg", UNTIDY)]);
    let ran = folder.segue("fmt a.sg absent.sg b.sg");
    assert_fails(&ran, 1, "a.sg:1:11");
    assert_fails(&ran, 1, "cannot read absent.sg");
    assert_eq!([read(&folder.path("a.sg")), read(&folder.path("b.sg"))], ["let  x = (", TIDY]);
}

#[test]
fn a_file_is_replaced_whole_and_keeps_its_permissions_and_its_links() {
    let folder = Folder::with(&[("a.sg", UNTIDY)]);
    let path = folder.path("a.sg");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o754)).unwrap();
    symlink("a.sg", folder.path("link.sg")).unwrap();
    let reader = fs::File::open(&path).unwrap();
    output(folder.segue("fmt link.sg"));
    assert_eq!((read(&path).as_str(), std::io::read_to_string(reader).unwrap().as_str()), (TIDY, UNTIDY));
    let written = fs::metadata(&path).unwrap();
    assert_eq!(written.mode() & 0o777, 0o754);
    assert!(folder.path("link.sg").is_symlink());
    assert_eq!(folder.names(), ["a.sg", "link.sg"]);
    output(folder.segue("fmt a.sg"));
    assert_eq!(fs::metadata(&path).unwrap().ino(), written.ino());
}
