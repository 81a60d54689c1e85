//! What runs inside a Slurm job.

use std::sync::Mutex;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use super::files::{JobFiles, Note};
use crate::engine::execute::{alone, execute};
use crate::engine::job::Job;
use crate::engine::{Engine, Observer, Outcome};
use crate::error::{Error, Result};
use crate::store::{Digest, Lookup};
use crate::sync::lock;

/// A count of beats, the fraction done and its description.
pub type Pulse = (u64, f64, String);

#[derive(Default)]
struct Latest(Mutex<(f64, String)>);

impl Observer for Latest {
    fn started(&self, _: usize, _: &str) {}

    fn progress(&self, _: usize, fraction: f64, text: &str) {
        *lock(&self.0) = (fraction, text.into());
    }

    fn note(&self, _: usize, text: &str) {
        eprintln!("{text}");
    }

    fn finished(&self, _: usize, _: &Outcome) {}
}

/// Runs the job for `key`, unless its result exists, as it may when Slurm requeues a job.
pub fn work(engine: &Engine, key: Digest) -> Result {
    let (files, start) = (
        JobFiles {
            cache: &engine.store.local,
            key,
        },
        Instant::now(),
    );
    let job: Job = loop {
        if matches!(engine.store.lookup(key), Lookup::Hit(_)) {
            return Ok(());
        }
        match files.read::<Job>(Note::Job).filter(|job| job.key() == key) {
            Some(job) => break job,
            // The file may take a while to reach this node.
            None if start.elapsed() < Duration::from_secs(60) && !engine.stopped() => {
                std::thread::sleep(Duration::from_millis(500))
            }
            None => {
                return Err(Error::new(format!(
                    "there is no job {key} in {}; the cache must be on a filesystem that all nodes share",
                    files.cache.root().display()
                )));
            }
        }
    };
    files.remove(&[Note::Error]);
    let (latest, (running, ended)) = (&Latest::default(), channel::<()>());
    std::thread::scope(|scope| {
        scope.spawn(move || {
            for beat in 0u64.. {
                let (fraction, text) = lock(&latest.0).clone();
                let _ = files.write(Note::Pulse, &(beat, fraction, text));
                if ended.recv_timeout(Duration::from_secs(10)) != Err(RecvTimeoutError::Timeout) {
                    break;
                }
            }
        });
        let _running = running;
        alone(engine, |lease| execute(engine, &job, lease, latest, 0)).map(drop)
    })
    .inspect_err(|error| _ = files.write(Note::Error, error))
}
