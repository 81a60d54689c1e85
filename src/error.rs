//! The error that stages return and that commands end with.

use std::any::Any;
use std::fmt;

use crate::store;

#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Cause {
    Failed,
    /// A mistake in the pipeline or the call.
    Usage,
    /// An input is missing from the cache or damaged, and must be computed again.
    Damaged,
    Stopped,
    /// Whoever was reading our output has gone.
    ClosedPipe,
}

/// Why a task or a command failed. `?` converts any standard error into it.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Error {
    pub(crate) cause: Cause,
    message: String,
}

impl Error {
    /// An error with a message for the user, which should name the place and the cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self {
            cause: Cause::Failed,
            message: message.into(),
        }
    }

    pub(crate) fn usage(message: impl fmt::Display) -> Self {
        Self {
            cause: Cause::Usage,
            message: message.to_string(),
        }
    }

    pub(crate) fn stopped() -> Self {
        store::Error::Stopped.into()
    }

    /// Puts `place` before the message.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        Self {
            message: format!("{place}: {}", self.message),
            ..self
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl<E: std::error::Error + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        let any: &dyn Any = &error;
        let cause = match (
            any.downcast_ref::<store::Error>(),
            any.downcast_ref::<std::io::Error>(),
        ) {
            (Some(store::Error::Damaged(_)), _) => Cause::Damaged,
            (Some(store::Error::Stopped), _) => Cause::Stopped,
            (_, Some(error)) if error.kind() == std::io::ErrorKind::BrokenPipe => Cause::ClosedPipe,
            _ => Cause::Failed,
        };
        Self {
            cause,
            message: error.to_string(),
        }
    }
}

pub(crate) type Result<T = (), E = Error> = std::result::Result<T, E>;
