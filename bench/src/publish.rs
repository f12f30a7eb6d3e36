//! Writing a report to files.

use crate::report::Report;
use crate::{Result, chart};
use std::fs;
use std::path::Path;

const START: &str = "<!-- The harness writes from here. -->\n";
const END: &str = "<!-- The harness writes up to here. -->\n";

pub fn write_results(report: &Report, folder: &Path) -> Result<()> {
    fs::write(folder.join("results.md"), report.to_markdown())?;
    write_json_and_chart(report, &folder.join("results"))
}

pub fn update_docs(report: &Report, docs: &Path) -> Result<()> {
    let path = docs.join("performance.md");
    let results =
        format!("\n![The headline ratios of each benchmark](performance.svg)\n\n{}\n", report.to_markdown());
    let page =
        with_results(&fs::read_to_string(&path)?, &results).ok_or("performance.md has lost its marks")?;
    fs::write(&path, page)?;
    write_json_and_chart(report, &path)
}

fn write_json_and_chart(report: &Report, path: &Path) -> Result<()> {
    fs::write(path.with_extension("json"), serde_json::to_string_pretty(report)? + "\n")?;
    Ok(fs::write(path.with_extension("svg"), chart::draw(report))?)
}

fn with_results(page: &str, results: &str) -> Option<String> {
    let (before, rest) = page.split_once(START)?;
    let (_, after) = rest.split_once(END)?;
    Some([before, START, results, END, after].concat())
}

#[test]
fn only_the_marked_part_of_the_page_is_replaced() {
    let page = format!("before\n{START}old\n{END}after\n");
    assert_eq!(with_results(&page, "new\n"), Some(format!("before\n{START}new\n{END}after\n")));
    assert_eq!(with_results("no marks", "new\n"), None);
}
