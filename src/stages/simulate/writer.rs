//! Streams a simulation's counts and spikes to Parquet, in pieces that checkpoints can keep.
//!
//! Row groups have fixed sizes, and pieces are joined by writing their rows again. So the final
//! bytes do not show where a run was stopped, or from which shorter run it was extended.

use std::collections::BTreeMap;

use crate::engine::Task;
use crate::error::Result;
use crate::pipeline::OutputFile;
use crate::science::simulator::{Recorded, Simulator};
use crate::stages::artifacts::activity::{CountRows, SpikeRows};
use crate::store::declared::{Declared, large_table};
use crate::store::parquet::LargeWriter;
use crate::store::{Blob, NewBlob};

const GROUP_ROWS: usize = 1 << 19;

large_table! {
    /// The final state, from which a longer run goes on.
    StateRows in "state" {
        word: i64 as Long,
    }
}

fn file_of<T: Declared>() -> String {
    OutputFile::file_of(T::NAME)
}

/// One piece of both tables, with the rows that do not yet fill a row group.
struct Piece {
    neurons: usize,
    counts: LargeWriter<CountRows, NewBlob>,
    spikes: LargeWriter<SpikeRows, NewBlob>,
    next_bin: usize,
    open_counts: Vec<i32>,
    open_spikes: SpikeRows,
}

impl Piece {
    fn new(task: &Task, neurons: usize) -> Result<Self> {
        Ok(Self {
            neurons,
            counts: task.large_writer()?,
            spikes: task.large_writer()?,
            next_bin: 0,
            open_counts: Vec::new(),
            open_spikes: SpikeRows::default(),
        })
    }

    fn write_counts(&mut self, rows: usize) -> Result {
        let counts = self.open_counts.drain(..rows).collect();
        let group = CountRows::of_bins(counts, self.next_bin, self.neurons);
        self.next_bin += rows / self.neurons;
        self.counts.write_group(group)
    }

    fn write_spikes(&mut self, rows: usize) -> Result {
        self.spikes.write_group(SpikeRows {
            neuron: self.open_spikes.neuron.drain(..rows).collect(),
            time_s: self.open_spikes.time_s.drain(..rows).collect(),
        })
    }

    fn write_full_groups(&mut self) -> Result {
        let count_rows = (GROUP_ROWS / self.neurons).max(1) * self.neurons;
        while self.open_counts.len() >= count_rows {
            self.write_counts(count_rows)?;
        }
        while self.open_spikes.neuron.len() >= GROUP_ROWS {
            self.write_spikes(GROUP_ROWS)?;
        }
        Ok(())
    }

    /// Adds the rows of stored pieces.
    fn copy(&mut self, task: &Task, counts: &[Blob], spikes: &[Blob]) -> Result {
        for &piece in counts {
            for batch in task.open(piece)?.batches(None, &[CountRows::count.name])? {
                self.open_counts.extend(&batch?.get(CountRows::count)?);
                self.write_full_groups()?;
            }
        }
        for &piece in spikes {
            let reader = task.open(piece)?;
            for batch in reader.batches(None, &reader.names())? {
                let batch = batch?;
                self.open_spikes
                    .neuron
                    .extend(&batch.get(SpikeRows::neuron)?);
                self.open_spikes
                    .time_s
                    .extend(&batch.get(SpikeRows::time_s)?);
                self.write_full_groups()?;
            }
        }
        Ok(())
    }

    /// The counts and the spikes.
    fn finish(mut self) -> Result<(NewBlob, NewBlob)> {
        if !self.open_counts.is_empty() {
            self.write_counts(self.open_counts.len())?;
        }
        if !self.open_spikes.neuron.is_empty() {
            self.write_spikes(self.open_spikes.neuron.len())?;
        }
        Ok((self.counts.finish()?, self.spikes.finish()?))
    }
}

pub struct ActivityWriter<'a> {
    task: &'a Task<'a>,
    steps_per_second: f64,
    current: Piece,
    earlier_counts: Vec<Blob>,
    earlier_spikes: Vec<Blob>,
}

/// Whole if it nearly is. A quotient of whole numbers is the float nearest to the decimal time:
/// 0.0173, not 0.017300000000000003.
fn steps_per_second(dt: f64) -> f64 {
    let whole = (1.0 / dt).round();
    if (whole * dt - 1.0).abs() < 1e-12 {
        whole
    } else {
        1.0 / dt
    }
}

fn read_state(task: &Task, pieces: &[Blob]) -> Result<Vec<u64>> {
    let mut words = Vec::new();
    for &piece in pieces {
        for batch in task.open(piece)?.batches(None, &[StateRows::word.name])? {
            words.extend_from_slice(bytemuck::cast_slice(&batch?.get(StateRows::word)?));
        }
    }
    Ok(words)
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
        let mut writer = Self {
            task,
            steps_per_second: steps_per_second(dt),
            current: Piece::new(task, neurons)?,
            earlier_counts: Vec::new(),
            earlier_spikes: Vec::new(),
        };
        let Some(mut checkpoint) = task.checkpoint_up_to(end) else {
            return Ok(writer);
        };
        let mut pieces = |file: String| checkpoint.pieces.remove(&file).unwrap_or_default();
        let state = read_state(task, &pieces(file_of::<StateRows>()))?;
        let is_in_reach = state.first().is_some_and(|&step| step <= end);
        if is_in_reach && simulator.restore(&state).is_some() {
            writer.earlier_counts = pieces(file_of::<CountRows>());
            writer.earlier_spikes = pieces(file_of::<SpikeRows>());
        }
        Ok(writer)
    }

    pub fn add(&mut self, Recorded { counts, spikes }: Recorded) -> Result {
        self.current
            .open_counts
            .extend_from_slice(bytemuck::cast_slice(&counts));
        let neurons = spikes.iter().map(|spike| spike.neuron.cast_signed());
        let steps_done = spikes.iter().map(|spike| (spike.step + 1) as f64);
        let open = &mut self.current.open_spikes;
        open.neuron.extend(neurons);
        open.time_s
            .extend(steps_done.map(|steps| steps / self.steps_per_second));
        self.current.write_full_groups()
    }

    fn state(&self, simulator: &Simulator) -> Result<NewBlob> {
        let mut writer = self.task.large_writer()?;
        writer.write_group(StateRows {
            word: bytemuck::cast_vec(simulator.save()),
        })?;
        writer.finish()
    }

    fn close_piece(&mut self) -> Result {
        let next = Piece::new(self.task, self.current.neurons)?;
        let (counts, spikes) = std::mem::replace(&mut self.current, next).finish()?;
        self.earlier_counts.push(self.task.publish(counts)?);
        self.earlier_spikes.push(self.task.publish(spikes)?);
        Ok(())
    }

    pub fn checkpoint(&mut self, simulator: &Simulator) -> Result {
        self.close_piece()?;
        let state = self.task.publish(self.state(simulator)?)?;
        let pieces = BTreeMap::from([
            (file_of::<CountRows>(), self.earlier_counts.clone()),
            (file_of::<SpikeRows>(), self.earlier_spikes.clone()),
            (file_of::<StateRows>(), vec![state]),
        ]);
        self.task.save_checkpoint(simulator.step(), pieces)
    }

    pub fn finish(mut self, simulator: &Simulator) -> Result {
        let task = self.task;
        task.keep(&file_of::<StateRows>(), self.state(simulator)?);
        task.end_at(simulator.step());
        if !self.earlier_counts.is_empty() {
            self.close_piece()?;
            self.current
                .copy(task, &self.earlier_counts, &self.earlier_spikes)?;
        }
        let (counts, spikes) = self.current.finish()?;
        task.keep(&file_of::<CountRows>(), counts);
        task.keep(&file_of::<SpikeRows>(), spikes);
        Ok(())
    }
}
