//! Runs a study and prints one of its tables. Try it with
//! `cargo run --release --example run_study -- pipelines/theory.yaml theory.summary`.

use covary::arrow::util::display::array_value_to_string;
use covary::{Event, Options, Study};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [pipeline, table] = &arguments[..] else {
        return Err("usage: run_study PIPELINE STAGE.TABLE".into());
    };
    let study = Study::load(pipeline, &[])?;
    let options = Options::new("cache").on_event(|event| match event {
        Event::Started { task, reason, .. } => eprintln!("{task}: {reason}"),
        Event::Warning(text) => eprintln!("warning: {text}"),
        _ => {}
    });
    let summary = study.run(&options)?;
    eprintln!("{} ran, {} cached", summary.ran(), summary.cached());

    let batches = study.table(table, &options)?;
    let schema = batches.schema();
    let names: Vec<&str> = schema.fields().iter().map(|f| f.name().as_str()).collect();
    println!("{}", names.join("\t"));
    for batch in batches {
        let batch = batch?;
        for row in 0..batch.num_rows() {
            let mut cells = Vec::new();
            for column in batch.columns() {
                cells.push(array_value_to_string(column, row)?);
            }
            println!("{}", cells.join("\t"));
        }
    }
    Ok(())
}
