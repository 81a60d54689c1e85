//! What a task is expected to need. It never enters a key.

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    /// On one core.
    pub(crate) seconds: f64,
    /// In bytes.
    pub(crate) memory: f64,
    /// Whether `memory` is only a guess. A guess is reserved as far as there is memory, and never
    /// makes a run refuse the task.
    pub(crate) guessed: bool,
    /// The fewest cores that it needs and the most that it can use.
    pub(crate) cores: (usize, usize),
    /// Whether it goes to a cluster, however short it seems.
    pub(crate) heavy: bool,
}

impl Cost {
    pub(crate) const TRIVIAL: Self = Self {
        seconds: 0.01,
        memory: 0.0,
        guessed: false,
        cores: (1, 1),
        heavy: false,
    };

    pub(crate) fn parallel(seconds: f64, memory: f64) -> Self {
        Self {
            seconds,
            memory,
            guessed: false,
            cores: (1, usize::MAX),
            heavy: seconds > 30.0 || memory > 4e9,
        }
    }

    /// Like `parallel`, for a task whose memory shows only in its data.
    pub(crate) fn guess(seconds: f64, memory: f64) -> Self {
        Self {
            memory,
            guessed: true,
            ..Self::parallel(seconds, 0.0)
        }
    }

    pub(crate) fn on_cores(self, fewest: usize, most: usize) -> Self {
        Self {
            cores: (fewest, most),
            ..self
        }
    }

    pub(crate) fn always_heavy(self) -> Self {
        Self {
            heavy: true,
            ..self
        }
    }

    /// The cost on a machine with so many bytes.
    pub(super) fn within_memory(self, available: u64) -> Self {
        if !self.guessed {
            return self;
        }
        Self {
            memory: self.memory.min(available as f64),
            ..self
        }
    }
}
