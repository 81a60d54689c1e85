//! covary with one more kind of stage. Try it with
//! `cargo run --release --example custom_kind -- run pipelines/extending/custom_kind.yaml`.

use covary::{Error, Hertz, Interface, Program, Stage, Table, Task};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The share of neurons that fire faster than a threshold.
#[derive(Serialize, Deserialize, JsonSchema)]
struct ActiveShare {
    /// The rate above which a neuron counts as active.
    threshold: Hertz,
}

impl Stage for ActiveShare {
    const KIND: &str = "active_share";
    const VERSION: u32 = 1;

    fn interface() -> Interface {
        Interface::tables()
            .table_input("neurons")
            .table("summary", "threshold_hz, share")
    }

    fn run(&self, task: &Task) -> Result<(), Error> {
        let rates = task.input("neurons")?.floats("rate_hz")?;
        let active = rates
            .iter()
            .filter(|&&rate| rate > self.threshold.0)
            .count();
        let share = active as f64 / rates.len() as f64;
        task.write(
            "summary",
            Table::new()
                .with("threshold_hz", [self.threshold.0])
                .with("share", [share]),
        )
    }
}

fn main() -> std::process::ExitCode {
    Program::new().with::<ActiveShare>().main()
}
