//! The setting that would settle an error, in a form that `covary inspect` can act on.

use serde_json::Value;

use crate::error::Error;

#[derive(Clone, Debug, thiserror::Error)]
#[error("`{setting}` is needed")]
pub struct Remedy {
    /// Such as `time_unit` or `columns.unit`.
    pub setting: &'static str,
    pub value: Value,
    /// What the user must choose from, if `value` is only an assumption.
    pub choices: Option<String>,
}

impl Remedy {
    /// The file leaves no doubt about the value.
    pub fn known(setting: &'static str, value: impl Into<Value>) -> Self {
        Self {
            setting,
            value: value.into(),
            choices: None,
        }
    }

    /// Only the user knows the value. With the `assumed` one the rest of the file can be looked at.
    pub fn open(
        setting: &'static str,
        assumed: impl Into<Value>,
        choices: impl Into<String>,
    ) -> Self {
        Self {
            setting,
            value: assumed.into(),
            choices: Some(choices.into()),
        }
    }

    /// An error that carries this remedy. The message must name the setting too.
    pub fn after(self, message: impl Into<String>) -> Error {
        Error::new(message).with_source(self)
    }

    pub fn of(error: &Error) -> Option<&Self> {
        error.source()?.downcast_ref()
    }
}
