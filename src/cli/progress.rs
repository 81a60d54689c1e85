//! What the user sees while work goes on: bars on a terminal, and plain lines anywhere else.

use std::collections::HashMap;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use console::{Term, style};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use crate::engine::{Observer, Outcome, Status};
use crate::pipeline::Plan;
use crate::store::remote::Watcher;
use crate::sync::lock;
use crate::text::{bytes, duration, printable};

const MOST_BARS: usize = 16;
/// Without a terminal, how often a long task or transfer says how far it is.
const PLAIN_INTERVAL: Duration = Duration::from_secs(30);

pub struct Terminal {
    bars: MultiProgress,
    /// The bar of the current transfer, and when it last wrote a plain line.
    transfer: Mutex<Option<(ProgressBar, Instant)>>,
    stop: Arc<AtomicBool>,
}

fn template(text: &str) -> ProgressStyle {
    ProgressStyle::with_template(text)
        .unwrap_or_else(|_| ProgressStyle::default_bar())
        .progress_chars("=> ")
}

impl Terminal {
    pub fn new(stop: Arc<AtomicBool>) -> Self {
        Self {
            bars: MultiProgress::new(),
            transfer: Mutex::default(),
            stop,
        }
    }

    /// Prints text that we have styled ourselves. If nobody listens any more, the work goes on.
    pub fn styled(&self, text: &str) {
        self.bars
            .suspend(|| _ = std::io::stderr().write_all(format!("{text}\n").as_bytes()));
    }

    pub fn line(&self, text: &str) {
        self.styled(&printable(text));
    }

    pub fn warning(&self, text: &str) {
        self.styled(&format!(
            "{}: {}",
            style("warning").for_stderr().yellow().bold(),
            printable(text)
        ));
    }

    pub fn error(&self, text: &str) {
        self.styled(&format!(
            "{}: {}",
            style("error").for_stderr().red().bold(),
            printable(text)
        ));
    }

    pub fn clear(&self) {
        lock(&self.transfer)
            .take()
            .into_iter()
            .for_each(|(bar, _)| bar.finish_and_clear());
    }
}

impl Watcher for Terminal {
    fn expect(&self, size: u64) {
        let bar = || {
            ProgressBar::new(0).with_style(template(
                "transfer [{bar:24.cyan}] {decimal_bytes} of {decimal_total_bytes}, {decimal_bytes_per_sec}, ETA {eta}",
            ))
        };
        lock(&self.transfer)
            .get_or_insert_with(|| (self.bars.add(bar()), Instant::now()))
            .0
            .inc_length(size);
    }

    fn moved(&self, size: u64) {
        let mut transfer = lock(&self.transfer);
        let Some((bar, said)) = transfer.as_mut() else {
            return;
        };
        bar.inc(size);
        let total = bar.length().unwrap_or(0);
        if bar.position() >= total {
            transfer
                .take()
                .into_iter()
                .for_each(|(bar, _)| bar.finish_and_clear());
        } else if self.bars.is_hidden() && said.elapsed() > PLAIN_INTERVAL {
            *said = Instant::now();
            self.line(&format!(
                "transferred {} of {}",
                bytes(bar.position()),
                bytes(total)
            ));
        }
    }

    fn warn(&self, message: &str) {
        self.warning(message);
    }

    fn stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }
}

struct Running {
    bar: Option<ProgressBar>,
    /// The first report of progress, from which the time left is estimated.
    first: Option<(Instant, f64)>,
    said: Instant,
}

/// Shows the tasks of one run.
pub struct TaskProgress<'a> {
    terminal: &'a Terminal,
    plan: &'a Plan,
    overall: ProgressBar,
    running: Mutex<HashMap<usize, Running>>,
}

impl<'a> TaskProgress<'a> {
    pub fn new(terminal: &'a Terminal, plan: &'a Plan, tasks: usize) -> Self {
        let overall = terminal.bars.add(
            ProgressBar::new(tasks as u64)
                .with_style(template("{pos} of {len} tasks done, {elapsed}")),
        );
        if !terminal.bars.is_hidden() {
            overall.enable_steady_tick(Duration::from_millis(250));
        }
        Self {
            terminal,
            plan,
            overall,
            running: Mutex::default(),
        }
    }
}

impl Drop for TaskProgress<'_> {
    fn drop(&mut self) {
        self.overall.finish_and_clear();
    }
}

impl Observer for TaskProgress<'_> {
    fn started(&self, task: usize, reason: &str) {
        let (label, mut running) = (printable(&self.plan.label(task)), lock(&self.running));
        let bar = (!self.terminal.bars.is_hidden() && running.len() < MOST_BARS).then(|| {
            let prefix =
                console::truncate_str(&label, usize::from(Term::stderr().size().1) / 2, "…")
                    .into_owned();
            let bar = self.terminal.bars.insert_before(
                &self.overall,
                ProgressBar::new(1000)
                    .with_prefix(prefix)
                    .with_style(template("{spinner:.cyan} {prefix} {elapsed:.dim}")),
            );
            bar.enable_steady_tick(Duration::from_millis(120));
            bar
        });
        running.insert(
            task,
            Running {
                bar,
                first: None,
                said: Instant::now(),
            },
        );
        if self.terminal.bars.is_hidden() {
            self.terminal.line(&format!("{label}: {reason}"));
        }
    }

    fn progress(&self, task: usize, fraction: f64, text: &str) {
        let mut running = lock(&self.running);
        let Some(Running { bar, first, said }) =
            running.get_mut(&task).filter(|_| !text.is_empty())
        else {
            return;
        };
        if let (Some(bar), None) = (&bar, &first) {
            bar.set_style(template("{spinner:.cyan} {prefix} [{bar:20.cyan}] {msg}"));
        }
        let (since, from) = *first.get_or_insert((Instant::now(), fraction));
        let left = (fraction > from).then(|| {
            format!(
                ", ETA {}",
                duration(
                    (since.elapsed().as_secs_f64() * (1.0 - fraction) / (fraction - from)).ceil()
                )
                .replace(".00", "")
                .replace(".0", "")
            )
        });
        let message = printable(text) + &left.unwrap_or_default();
        if let Some(bar) = bar {
            bar.set_position((fraction * 1000.0) as u64);
            bar.set_message(message);
        } else if self.terminal.bars.is_hidden() && said.elapsed() > PLAIN_INTERVAL {
            *said = Instant::now();
            self.terminal
                .line(&format!("{}: {message}", self.plan.label(task)));
        }
    }

    fn note(&self, task: usize, text: &str) {
        self.terminal
            .line(&format!("{}: {text}", self.plan.label(task)));
    }

    fn finished(&self, task: usize, outcome: &Outcome) {
        if let Some(bar) = lock(&self.running)
            .remove(&task)
            .and_then(|running| running.bar)
        {
            bar.finish_and_clear();
            self.terminal.bars.remove(&bar);
        }
        self.overall
            .set_position((self.overall.position() + 1).min(self.overall.length().unwrap_or(0)));
        let (label, took) = (
            || printable(&self.plan.label(task)),
            || duration(outcome.seconds),
        );
        match (outcome.status, &outcome.error) {
            (_, Some(error)) => self.terminal.error(&format!("{} failed: {error}", label())),
            (Status::Ran, _) if self.terminal.bars.is_hidden() => {
                self.terminal
                    .line(&format!("{}: done in {}", label(), took()))
            }
            (Status::Ran, _) => self.terminal.styled(&format!(
                "{} {}: {} {}",
                style("✓").for_stderr().green(),
                label(),
                printable(&outcome.reason),
                style(format!("({})", took())).for_stderr().dim()
            )),
            _ => {}
        }
    }
}
