//! The command line: arguments, progress and printing. Progress goes to stderr, data to stdout.

mod arguments;
mod cache;
mod init;
mod inspect;
mod progress;
mod reference;
mod run;
mod show;
mod signals;
mod tables;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use arguments::{Arguments, Command, Machine, Overrides, Remote};
use clap::{CommandFactory, Parser};
use progress::Terminal;

use crate::engine::{Engine, Registry, slurm};
use crate::error::{Cause, Error, Result};
use crate::pipeline::{self, Mistakes, Plan};
use crate::store::remote::Link;
use crate::store::{Digest, Store};
use crate::text::suggest;

const INTERRUPTED: u8 = 130;

/// What every command needs.
struct Session<'a> {
    registry: &'a Registry,
    cache: PathBuf,
    terminal: Arc<Terminal>,
    stop: Arc<AtomicBool>,
}

pub fn main(registry: &Registry) -> ExitCode {
    let Arguments { cache, command } = Arguments::parse();
    let stop = Arc::new(AtomicBool::new(false));
    let session = Session {
        registry,
        cache,
        terminal: Arc::new(Terminal::new(stop.clone())),
        stop,
    };
    let mut out = std::io::BufWriter::new(std::io::stdout());
    let result = session
        .dispatch(command, &mut out)
        .and(out.flush().map_err(Error::from));
    session.terminal.clear();
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    match error.cause {
        Cause::ClosedPipe => return ExitCode::SUCCESS,
        Cause::Stopped => session
            .terminal
            .line("Interrupted. What was done is kept, and the same command goes on from there."),
        _ => session.terminal.error(&error.to_string()),
    }
    ExitCode::from(match error.cause {
        Cause::Usage => 2,
        Cause::Stopped => INTERRUPTED,
        _ => 1,
    })
}

impl<'a> Session<'a> {
    fn dispatch(&self, command: Command, out: &mut (dyn Write + Send)) -> Result {
        match command {
            Command::Run(arguments) => run::run(self, &arguments, out),
            Command::Report {
                pipeline,
                remote,
                out: folder,
            } => run::report(self, &pipeline, &remote, folder, out),
            Command::Show(arguments) => show::show(self, &arguments, out),
            Command::Check(pipeline) => inspect::check(
                &self.load(pipeline.path.as_deref(), &pipeline.overrides)?,
                out,
            ),
            Command::Graph { pipeline, format } => inspect::graph(
                &self.load(pipeline.path.as_deref(), &pipeline.overrides)?,
                format,
                out,
            ),
            Command::Explain { pipeline, stages } => inspect::explain(
                &self.engine(None)?,
                &self.load(pipeline.path.as_deref(), &pipeline.overrides)?,
                &stages,
                out,
            ),
            Command::Cache(command) => cache::dispatch(self, command, out),
            Command::Init { template, output } => init::init(template, &output, out),
            Command::Kinds { markdown: true, .. } => reference::markdown(self.registry, out),
            Command::Kinds { kinds, .. } => reference::kinds(self.registry, &kinds, out),
            Command::Schema => Ok(writeln!(
                out,
                "{:#}",
                pipeline::schema::for_editors(&self.registry.kinds())
            )?),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "covary", &mut script);
                Ok(out.write_all(&script)?)
            }
            Command::Worker { key, machine } => {
                self.catch_interrupts()?;
                slurm::work(
                    &sized(self.engine(None)?, &machine),
                    Digest::parse(&key).ok_or_else(|| Error::usage("this is not a key"))?,
                )
            }
        }
    }

    fn catch_interrupts(&self) -> Result {
        Ok(signals::catch(self.stop.clone())?)
    }

    fn mistakes(&self, mistakes: &Mistakes) -> Error {
        self.terminal
            .styled(&mistakes.render(console::colors_enabled_stderr()));
        Error::usage(mistakes.summary())
    }

    fn load(&self, path: Option<&Path>, overrides: &Overrides) -> Result<Plan> {
        let path = &pipeline_path(path)?;
        let plan = pipeline::load(path, &overrides.set, &self.registry.kinds())
            .map_err(|mistakes| self.mistakes(&mistakes))?;
        plan.idle_names().for_each(|name| {
            self.terminal
                .warning(&format!("`{name}` is swept, but no stage uses `${name}`"))
        });
        Ok(plan)
    }

    fn engine(&self, remote: Option<Link>) -> Result<Engine<'a>> {
        Ok(Engine::new(
            self.registry,
            Store::open(&self.cache, remote).map_err(Error::into_usage)?,
            self.stop.clone(),
        ))
    }

    fn connect(&self, address: &str, writing: bool) -> Result<Link> {
        Link::connect(address, writing, self.terminal.clone())
    }

    /// A remote that only saves work can be done without.
    fn optional_remote(&self, remote: &Remote, writing: bool) -> Option<Link> {
        let address = remote
            .remote
            .as_deref()
            .filter(|address| !address.is_empty())?;
        self.connect(address, writing)
            .map_err(|error| {
                self.terminal
                    .warning(&format!("{error}; going on without it"))
            })
            .ok()
    }
}

/// The pipeline that is named, or the one that is meant when none is.
fn pipeline_path(given: Option<&Path>) -> Result<PathBuf> {
    if let Some(path) = given.filter(|path| path.exists()) {
        return Ok(path.into());
    }
    let names = std::fs::read_dir(".")?
        .flatten()
        .map(|entry| entry.file_name().to_string_lossy().into_owned());
    let mut found: Vec<String> = names
        .filter(|name| name.ends_with(".yaml") || name.ends_with(".yml"))
        .collect();
    found.sort();
    let hint = |name: &str| {
        if found.is_empty() {
            "`covary init` writes one".into()
        } else {
            suggest(name, &found)
        }
    };
    match (given.map(Path::to_string_lossy), &found[..]) {
        (Some(name), _) => Err(Error::usage(format!(
            "there is no pipeline file `{name}`; {}",
            hint(&name)
        ))),
        (None, [only]) => Ok(only.into()),
        (None, all) if all.iter().any(|name| name == "study.yaml") => Ok("study.yaml".into()),
        (None, _) => Err(Error::usage(format!("name a pipeline file; {}", hint("")))),
    }
}

fn sized<'a>(mut engine: Engine<'a>, machine: &Machine) -> Engine<'a> {
    engine.cores = machine.cores.map_or(engine.cores, usize::from);
    engine.memory = machine.memory.unwrap_or(engine.memory);
    engine.checkpoint_interval = machine.checkpoint_every;
    engine
}
