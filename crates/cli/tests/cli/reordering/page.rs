//! `--html`, as a real browser builds it.

use std::io::ErrorKind;
use std::process::Command;

use crate::Sandbox;

/// Column names that would become elements or attributes if they weren't escaped.
const HEADER: &str = "<script>,\"\"\" onclick=\"\"x\",<img src=x>&amp;";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    let rows = (0..500).map(|row| format!("{},{},{}\n", row % 3, row * 7 % 5, row * row % 11));
    sandbox.write("a&b.csv", format!("{HEADER}\n{}", rows.collect::<String>()));
    sandbox
}

/// The page's elements once it has loaded, or `None` if there is no Chromium on the path.
fn rendered(sandbox: &Sandbox, name: &str) -> String {
    for program in ["chromium", "chromium-browser"] {
        let mut browser = Command::new(program);
        browser.args(["--headless", "--disable-gpu", "--no-first-run", "--disable-quic"]);
        browser.args(["--disable-background-networking", "--disable-component-update"]);
        browser.args(["--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND", "--dump-dom"]);
        browser.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
        // Chromium refuses to start its sandbox as root.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::uid(&sandbox.path(name).metadata().unwrap()) == 0 {
            browser.arg("--no-sandbox");
        }
        match browser.arg(sandbox.path(name)).output() {
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            output => return crate::Ran(output.unwrap()).exits(0).out(),
        }
    }
    panic!("chromium must be on PATH")
}

#[test]
#[ignore = "needs chromium; tools/test runs it if that is there"]
fn a_browser_shows_column_names_as_text() {
    let sandbox = sandbox();
    for command in ["analyze", "compare"] {
        sandbox.ok(&format!("{command} a&b.csv --html report.html --force"));
        let page = rendered(&sandbox, "report.html");
        for wanted in [
            "<h1>a&amp;b.csv</h1>",
            ">&lt;script&gt;</th>",
            ">\" onclick=\"x</th>",
            "title=\"&quot; onclick=&quot;x\"",
            ">&lt;img src=x&gt;&amp;amp;</th>",
            "<h2>Size by format</h2>",
            "<h2>Bytes by column</h2>",
            "<h2>Every column order</h2>",
            "<h2>Runs before and after reordering</h2>",
            "<footer>",
        ] {
            assert!(page.contains(wanted), "{command} lacks {wanted}");
        }
        assert!(!page.contains("</script>"));
        // Two figures, each with a legend and two strips for each of the three columns.
        assert_eq!(page.matches("</svg>").count(), 14);
    }
}

#[test]
fn the_page_stands_alone_and_replaces_nothing_unasked() {
    let sandbox = sandbox();
    sandbox.ok("analyze a&b.csv --html report.html");
    let page = String::from_utf8(sandbox.read("report.html")).unwrap();
    for outside in ["://", "<script", "<img", "<link", "href=", "url(", "@import"] {
        assert!(!page.contains(outside), "{outside}");
    }
    sandbox.run("compare a&b.csv --html report.html").exits(1).says(&["--force"]);
    sandbox.run("compare missing.csv --html other.html").exits(1);
    assert_eq!(sandbox.list("."), ["a&b.csv", "report.html"]);
}
