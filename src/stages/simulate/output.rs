//! Streams a simulation's counts and spikes to Parquet, in pieces that checkpoints can keep.
//!
//! Row groups have fixed sizes, and pieces are joined by writing their rows again. So the final
//! bytes do not show where a run was stopped, or from which shorter run it was extended.

use std::collections::BTreeMap;

use crate::engine::Task;
use crate::error::Result;
use crate::science::simulator::{self, Simulator};
use crate::stages::artifacts::activity::COUNT_COLUMNS;
use crate::store::parquet::{LargeWriter, Layout};
use crate::store::{Blob, NewBlob};

const COUNTS: &str = "counts.parquet";
const SPIKES: &str = "spikes.parquet";
const STATE: &str = "state.parquet";
const GROUP: usize = 1 << 19;

/// One piece of both tables, with the rows that do not yet fill a row group.
struct Piece {
    neurons: usize,
    counts: LargeWriter<NewBlob>,
    spikes: LargeWriter<NewBlob>,
    next_bin: usize,
    open_counts: Vec<i32>,
    open_neurons: Vec<i32>,
    open_times: Vec<f64>,
}

impl Piece {
    fn new(task: &Task, neurons: usize) -> Result<Self> {
        let (counts, spikes) = (
            task.large_writer(&COUNT_COLUMNS)?,
            task.large_writer(&[("neuron", Layout::Rising), ("time_s", Layout::Double)])?,
        );
        Ok(Self {
            neurons,
            counts,
            spikes,
            next_bin: 0,
            open_counts: Vec::new(),
            open_neurons: Vec::new(),
            open_times: Vec::new(),
        })
    }

    /// Writes the full row groups, or with `all` every row.
    fn flush(&mut self, all: bool) -> Result {
        let due =
            |open: usize, full: usize| (open >= full || (all && open > 0)).then(|| open.min(full));
        while let Some(rows) = due(
            self.open_counts.len(),
            (GROUP / self.neurons).max(1) * self.neurons,
        ) {
            let counts = self.open_counts.drain(..rows).collect();
            self.counts
                .write_group(crate::stages::artifacts::activity::count_rows(
                    counts,
                    self.next_bin,
                    self.neurons,
                ))?;
            self.next_bin += rows / self.neurons;
        }
        while let Some(rows) = due(self.open_times.len(), GROUP) {
            self.spikes.write_group(vec![
                self.open_neurons.drain(..rows).collect::<Vec<_>>().into(),
                self.open_times.drain(..rows).collect::<Vec<_>>().into(),
            ])?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<[(&'static str, NewBlob); 2]> {
        self.flush(true)?;
        Ok([
            (COUNTS, self.counts.finish()?),
            (SPIKES, self.spikes.finish()?),
        ])
    }
}

pub struct ActivityWriter<'a> {
    task: &'a Task<'a>,
    dt: f64,
    current: Piece,
    /// The pieces before the current one.
    earlier: BTreeMap<String, Vec<Blob>>,
}

impl<'a> ActivityWriter<'a> {
    /// Moves `simulator` to the furthest checkpoint up to step `end`, if there is one.
    pub fn resume(
        task: &'a Task<'a>,
        simulator: &mut Simulator,
        end: u64,
        neurons: usize,
        dt: f64,
    ) -> Result<Self> {
        let mut earlier = task
            .checkpoint_up_to(end)
            .map(|checkpoint| checkpoint.pieces)
            .unwrap_or_default();
        let mut words = Vec::new();
        for blob in earlier.remove(STATE).unwrap_or_default() {
            for batch in task.open(blob)?.batches(None, &["word"])? {
                words.extend(
                    batch?
                        .numbers::<i64>("word")?
                        .iter()
                        .map(|word| word.cast_unsigned()),
                );
            }
        }
        let restored =
            words.first().is_some_and(|&step| step <= end) && simulator.restore(&words).is_some();
        earlier.retain(|file, _| restored && [COUNTS, SPIKES].contains(&file.as_str()));
        Ok(Self {
            task,
            dt,
            current: Piece::new(task, neurons)?,
            earlier,
        })
    }

    pub fn add(&mut self, output: simulator::Recorded) -> Result {
        self.current
            .open_counts
            .extend(output.counts.iter().map(|count| count.cast_signed()));
        self.current
            .open_neurons
            .extend(output.spikes.iter().map(|spike| spike.neuron.cast_signed()));
        // A quotient of whole numbers is the float nearest to the decimal time: 0.0173, not 0.017300000000000003.
        let per_second = Some((1.0 / self.dt).round())
            .filter(|rate| (rate * self.dt - 1.0).abs() < 1e-12)
            .unwrap_or(1.0 / self.dt);
        self.current.open_times.extend(
            output
                .spikes
                .iter()
                .map(|spike| (spike.step + 1) as f64 / per_second),
        );
        self.current.flush(false)
    }

    fn state(&self, simulator: &Simulator) -> Result<NewBlob> {
        let mut writer = self.task.large_writer(&[("word", Layout::Long)])?;
        writer.write_group(vec![
            bytemuck::cast_vec::<u64, i64>(simulator.save()).into(),
        ])?;
        Ok(writer.finish()?)
    }

    fn close_piece(&mut self) -> Result {
        let next = Piece::new(self.task, self.current.neurons)?;
        for (file, piece) in std::mem::replace(&mut self.current, next).finish()? {
            self.earlier
                .entry(file.into())
                .or_default()
                .push(self.task.publish(piece)?);
        }
        Ok(())
    }

    pub fn checkpoint(&mut self, simulator: &Simulator) -> Result {
        self.close_piece()?;
        let mut pieces = self.earlier.clone();
        pieces.insert(
            STATE.into(),
            vec![self.task.publish(self.state(simulator)?)?],
        );
        self.task.save_checkpoint(simulator.step(), pieces)
    }

    pub fn finish(mut self, simulator: &Simulator) -> Result {
        self.task.keep(STATE, self.state(simulator)?);
        self.task.end_at(simulator.step());
        if !self.earlier.is_empty() {
            self.close_piece()?;
        }
        let whole = &mut self.current;
        for (file, blob) in self
            .earlier
            .iter()
            .flat_map(|(file, blobs)| blobs.iter().map(move |blob| (file, blob)))
        {
            for batch in self.task.open(*blob)?.batches(
                None,
                if file == COUNTS {
                    &["count"]
                } else {
                    &["neuron", "time_s"]
                },
            )? {
                let batch = batch?;
                if file == COUNTS {
                    whole
                        .open_counts
                        .extend_from_slice(&batch.numbers("count")?);
                } else {
                    whole
                        .open_neurons
                        .extend_from_slice(&batch.numbers("neuron")?);
                    whole
                        .open_times
                        .extend_from_slice(&batch.numbers("time_s")?);
                }
                whole.flush(false)?;
            }
        }
        self.current
            .finish()?
            .into_iter()
            .for_each(|(file, blob)| self.task.keep(file, blob));
        Ok(())
    }
}
