//! Results of a kind's previous version: the wrong ones are computed again, and the rest stay hits.

use crate::project::*;

#[test]
fn only_what_version_1_of_the_rate_theory_got_wrong_runs_again() {
    let project = Project::new("");
    project.copy_from(&repository("tests/superseded"));
    let wrong = ["point_on_grid", "repeated", "resampled", "response_on_grid"];
    assert_eq!(project.run("").ran(), wrong);
    project.run("").assert_nothing_ran();
}
