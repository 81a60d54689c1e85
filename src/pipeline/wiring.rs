//! Orders the stages, and matches their inputs to typed ports.

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

use super::document::{IDENTIFIER_HINT, Reference, WrittenStage, is_identifier};
use super::interface::{Interface, OutputFile, Port, TABLE};
use super::plan::{PlannedInput, PlannedStage};
use super::problem::{Problem, Problems};
use crate::text::{listed, suggest};

/// The stages with every input before its user. Stages on a cycle are reported and left out.
pub fn order(stages: &[WrittenStage], problems: &mut Problems) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = stages.iter().map(|_| graph.add_node(())).collect();
    for (stage, &node) in stages.iter().zip(&nodes) {
        graph.extend_with_edges(stage.inputs.iter().map(|input| (node, nodes[input.stage])));
    }
    let mut order = Vec::new();
    for mut component in tarjan_scc(&graph) {
        component.sort();
        let first = &stages[component[0].index()];
        match first
            .inputs
            .iter()
            .find(|input| component.contains(&nodes[input.stage]))
        {
            None => order.push(component[0].index()),
            Some(input) => {
                let members = listed(
                    component
                        .iter()
                        .map(|node| format!("`{}`", stages[node.index()].name.name())),
                    10,
                );
                problems.add(
                    input
                        .node
                        .problem(format!("the inputs form a cycle through {members}"))
                        .hint("a stage cannot depend on its own result"),
                );
            }
        }
    }
    order
}

/// The inputs of `stage`, sorted by port. `planned` gives the stage that each reference names, or
/// nothing if that stage has mistakes of its own.
pub fn connect(
    stage: &WrittenStage,
    interface: &Interface,
    planned: &[Option<(usize, &PlannedStage)>],
    problems: &mut Problems,
) -> Vec<PlannedInput> {
    let (mut inputs, reported): (Vec<PlannedInput>, _) = (Vec::new(), problems.reported());
    for (reference, &source) in stage.inputs.iter().zip(planned) {
        let Some((index, source)) = source else {
            continue;
        };
        inputs.extend(problems.keep(connect_one(
            stage,
            interface,
            reference,
            (index, source),
            &inputs,
        )));
    }
    if stage.resolved && planned.iter().all(Option::is_some) && problems.reported() == reported {
        for port in interface
            .ports
            .iter()
            .filter(|port| !port.optional && !inputs.iter().any(|input| input.port == port.name))
        {
            let hint = if port.accepts == TABLE {
                "add `inputs: [stage.table]`".into()
            } else {
                format!(
                    "add a stage that makes {} to its `inputs`",
                    an(port.accepts)
                )
            };
            problems.add(
                stage
                    .name
                    .problem(format!(
                        "`{}` is missing its input `{}`",
                        stage.name.name(),
                        port.name
                    ))
                    .hint(hint),
            );
        }
    }
    inputs.sort_by(|a, b| a.port.cmp(&b.port));
    inputs
}

fn an(artifact: &str) -> String {
    let article = match artifact {
        _ if artifact.ends_with('s') => "",
        _ if artifact.starts_with('a') => "an ",
        _ => "a ",
    };
    format!("{article}{}", artifact.replace('_', " "))
}

fn connect_one(
    stage: &WrittenStage,
    interface: &Interface,
    reference: &Reference,
    (index, source): (usize, &PlannedStage),
    done: &[PlannedInput],
) -> Result<PlannedInput, Problem> {
    let (name, makes, node) = (stage.name.name(), source.interface.makes, reference.node);
    let free = |port: &str| !done.iter().any(|input| input.port == port);
    let fits = |port: &&Port| {
        port.accepts == TABLE || (port.accepts == makes && reference.table.is_none())
    };
    let port = match reference.port {
        Some(key) => interface.ports.iter().find(|port| port.name == key.name()),
        None => interface
            .ports
            .iter()
            .filter(fits)
            .find(|port| free(port.name)),
    };
    let takes = || match &interface.ports[..] {
        [] => format!("`{name}` takes no inputs"),
        ports => format!(
            "`{name}` takes {}",
            listed(ports.iter().map(|port| an(port.accepts)), 9)
        ),
    };
    match (port, reference.port) {
        (Some(port), _) if port.accepts == TABLE => {}
        (Some(port), _) if fits(&port) => {
            let files = port
                .reads
                .iter()
                .map(|table| OutputFile::file_of(table))
                .filter(|file| {
                    source
                        .interface
                        .outputs
                        .iter()
                        .any(|output| output.file == *file)
                });
            return Ok(PlannedInput {
                port: port.name.into(),
                stage: index,
                files: files.collect(),
                single: false,
                gathered: Vec::new(),
            });
        }
        (None, _) if interface.open => {}
        (None, Some(key)) => {
            return Err(key
                .problem(format!("`{name}` has no input `{}`", key.name()))
                .hint(suggest(
                    key.name(),
                    interface.ports.iter().map(|port| port.name),
                )));
        }
        _ => {
            let given = an(if reference.table.is_some() {
                TABLE
            } else {
                makes
            });
            return Err(node
                .problem(format!(
                    "`{name}` has no place for {}, which is {given}",
                    node.described()
                ))
                .hint(takes()));
        }
    }
    let tables = || source.interface.table_names();
    let table = tables()
        .find(|&table| reference.table.is_none_or(|wanted| wanted == table))
        .ok_or_else(|| {
            let wanted = reference.table.unwrap_or_default();
            node.problem(format!("`{}` has no table `{wanted}`", source.name))
                .hint(suggest(wanted, tables()))
        })?;
    // An unnamed input goes by its table, or by its stage where that would be ambiguous.
    let unique_table = reference.table.filter(|_| {
        stage
            .inputs
            .iter()
            .filter(|other| other.table == reference.table)
            .count()
            == 1
    });
    let port = port
        .map(|port| port.name)
        .or(reference.port.map(|key| key.name()))
        .or(unique_table)
        .unwrap_or(&source.name);
    if !is_identifier(port) {
        return Err(node
            .problem(format!("`{port}` cannot name an input"))
            .hint(IDENTIFIER_HINT));
    }
    if !free(port) {
        return Err(node
            .problem(format!("two inputs of `{name}` would be called `{port}`"))
            .hint("name them: `inputs: {first: ..., second: ...}`"));
    }
    Ok(PlannedInput {
        port: port.into(),
        stage: index,
        files: vec![OutputFile::file_of(table)],
        single: true,
        gathered: Vec::new(),
    })
}
