//! The manual's examples run, and its generated page is current.
//!
//! In a page, a `yaml` block that starts with `# name.yaml` is written to that file, and a `sh`
//! block is run. Lines of the form `#> text` in it name something that it must print.

use crate::project::*;

fn follow(page: &str, project: &Project) {
    let (text, mut scripts) = (std::fs::read_to_string(repository(page)).unwrap(), 0);
    for block in text.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("yaml" | "python", content)
                if let Some(name) = content.lines().next().unwrap().strip_prefix("# ") =>
            {
                project.write(name, content)
            }
            ("sh", script) => {
                let outcome = project.shell(script).expect(0);
                assert_has(
                    &(outcome.stdout + &outcome.stderr),
                    &script
                        .lines()
                        .filter_map(|line| line.strip_prefix("#> "))
                        .collect::<Vec<_>>(),
                );
                scripts += 1;
            }
            _ => {}
        }
    }
    assert!(scripts > 0, "{page} has no example");
}

#[test]
fn the_examples_run() {
    for page in [
        "README.md",
        "docs/tutorial.md",
        "docs/pipelines.md",
        "docs/recordings.md",
        "docs/sharing.md",
    ] {
        let project = Project::new("");
        std::fs::remove_file(project.path("study.yaml")).unwrap();
        follow(page, &project);
    }
}

#[test]
#[ignore = "needs Python with pandas, pyarrow and nest-simulator"]
fn the_python_examples_run() {
    let project = Project::new("");
    project
        .shell(&format!(
            "cp -R {} .",
            shlex::try_quote(&repository("pipelines")).unwrap()
        ))
        .expect(0);
    follow("docs/extending.md", &project);
    let agreement = rows(
        &project
            .covary("show pipelines/extending/nest.yaml compare.summary --format csv")
            .expect(0)
            .stdout,
    );
    assert!(
        number(&agreement[0], "relative_error") < 0.05,
        "{agreement:?}"
    );
}

#[test]
#[ignore = "needs Slurm, through tests/with-slurm"]
fn real_slurm_runs_the_cluster_example() {
    assert!(
        std::env::var("SLURM_CONF").is_ok_and(|path| path.contains("covary-slurm")),
        "run this under tests/with-slurm"
    );
    let project = Project::new("");
    std::fs::remove_file(project.path("study.yaml")).unwrap();
    follow("docs/cluster.md", &project);
}

#[test]
#[ignore = "needs the examples, which only a plain `cargo test` or `cargo build --examples` builds"]
fn a_program_can_add_a_kind() {
    let program =
        std::path::Path::new(env!("CARGO_BIN_EXE_covary")).with_file_name("examples/custom_kind");
    let project = Project::new(
        &std::fs::read_to_string(repository("pipelines/extending/custom_kind.yaml")).unwrap(),
    );
    let call = |arguments: &str| {
        Outcome::from(
            project
                .program(program.to_str().unwrap())
                .args(arguments.split(' '))
                .output()
                .unwrap(),
        )
        .expect(0)
    };
    call("run study.yaml");
    call("run study.yaml --json").assert_nothing_ran();
    let neurons = rows(&call("show study.yaml simulate.neurons --format csv").stdout);
    let expected = neurons
        .iter()
        .filter(|row| number(row, "rate_hz") > 10.0)
        .count() as f64
        / 200.0;
    assert_eq!(
        number(
            &rows(&call("show study.yaml active_share --format csv").stdout)[0],
            "share"
        ),
        expected
    );
    assert_has(
        &call("kinds active_share").stdout,
        &["threshold: a rate (Hz); required"],
    );
}

#[test]
fn the_reference_is_current() {
    let generated = Project::new("").covary("kinds --markdown").expect(0).stdout;
    assert!(
        generated == std::fs::read_to_string(repository("docs/reference.md")).unwrap(),
        "run `cargo run -- kinds --markdown > docs/reference.md`"
    );
}

#[test]
fn links_lead_to_files() {
    for page in files_under(repository("docs").as_ref())
        .into_iter()
        .chain([repository("README.md").into()])
        .filter(|page| page.extension().unwrap() == "md")
    {
        for link in std::fs::read_to_string(&page)
            .unwrap()
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
        {
            assert!(
                link.is_empty() || page.with_file_name(link).exists(),
                "{} links to {link}",
                page.display()
            );
        }
    }
}
