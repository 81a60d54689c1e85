//! Orders the stages so that each stands after its inputs.

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

use super::document::WrittenStage;
use super::problem::{Problem, Problems};
use crate::text::listed;

/// The stages with every input before its user. Stages on a cycle are reported, and come last.
pub fn order(stages: &[WrittenStage], problems: &mut Problems) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = stages.iter().map(|_| graph.add_node(())).collect();
    for (stage, &node) in stages.iter().zip(&nodes) {
        graph.extend_with_edges(stage.inputs.iter().map(|input| (node, nodes[input.stage])));
    }
    let mut order = Vec::new();
    let mut on_cycles = Vec::new();
    for component in tarjan_scc(&graph) {
        let mut members: Vec<usize> = component.iter().map(|node| node.index()).collect();
        members.sort();
        if let Some(problem) = cycle(stages, &members) {
            problems.add(problem);
            on_cycles.extend(members);
        } else {
            order.extend(members);
        }
    }
    on_cycles.sort();
    order.extend(on_cycles);
    order
}

/// `members` can all reach each other. That is a cycle, unless it is one stage without a loop.
fn cycle(stages: &[WrittenStage], members: &[usize]) -> Option<Problem> {
    let inputs = &stages[members[0]].inputs;
    let input = inputs.iter().find(|input| members.contains(&input.stage))?;
    let quoted = |&member: &usize| format!("`{}`", stages[member].name());
    let names = listed(members.iter().map(quoted), 10);
    let message = format!("the inputs form a cycle through {names}");
    let hint = "a stage cannot depend on its own result";
    Some(input.node.problem(message).hint(hint))
}
