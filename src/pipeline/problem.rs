//! Mistakes in a pipeline, with their places and hints.

use std::collections::HashSet;
use std::fmt;
use std::ops::Range;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::{counted, printable};

/// Bytes of the pipeline's text. Values from the command line have none.
pub type Span = Option<Range<usize>>;

#[derive(Clone, Debug)]
pub struct Problem {
    pub message: String,
    pub span: Span,
    pub hint: Option<String>,
}

impl Problem {
    pub fn new(span: &Span, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            span: span.clone(),
            hint: None,
        }
    }

    pub fn nowhere(message: impl Into<String>) -> Self {
        Self::new(&None, message)
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self {
            hint: Some(hint.into()).filter(|hint| !hint.is_empty()),
            ..self
        }
    }
}

/// Collects problems. One that returns at every point of a sweep is kept once.
#[derive(Default)]
pub struct Problems {
    list: Vec<Problem>,
    seen: HashSet<(Span, String)>,
    reported: usize,
}

impl Problems {
    pub fn add(&mut self, problem: Problem) {
        self.reported += 1;
        // The points of a sweep differ in their numbers only.
        let wording = problem
            .message
            .chars()
            .filter(|c| c.is_alphabetic())
            .collect();
        if self.seen.insert((problem.span.clone(), wording)) {
            self.list.push(problem);
        }
    }

    pub fn keep<T>(&mut self, result: Result<T, Problem>) -> Option<T> {
        result.map_err(|problem| self.add(problem)).ok()
    }

    /// The number of calls to `add`, repeats included.
    pub fn reported(&self) -> usize {
        self.reported
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub fn into_vec(self) -> Vec<Problem> {
        self.list
    }
}

/// Everything that is wrong with one pipeline.
#[derive(Debug)]
pub struct Mistakes {
    path: String,
    source: String,
    problems: Vec<Problem>,
}

impl Mistakes {
    pub(super) fn new(path: &Path, source: String, mut problems: Vec<Problem>) -> Self {
        problems.sort_by_key(|problem| problem.span.as_ref().map(|span| span.start));
        Self {
            path: path.display().to_string(),
            source,
            problems,
        }
    }

    pub fn render(&self, color: bool) -> String {
        const MOST: usize = 100;
        let renderer = if color {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let mut text = String::new();
        for problem in self.problems.iter().take(MOST) {
            let mut group =
                Group::with_title(Level::ERROR.primary_title(printable(&problem.message)));
            if let Some(span) = problem
                .span
                .clone()
                .filter(|span| self.source.get(span.clone()).is_some())
            {
                group = group.element(
                    Snippet::source(&self.source)
                        .path(&self.path)
                        .annotation(AnnotationKind::Primary.span(span)),
                );
            }
            if let Some(hint) = &problem.hint {
                group = group.element(Level::HELP.with_name("hint").message(printable(hint)));
            }
            text += &renderer.render(&[group]);
            text += "\n\n";
        }
        text.pop();
        text
    }

    pub fn summary(&self) -> String {
        format!(
            "{} in {}; nothing was run",
            counted(self.problems.len(), "mistake"),
            self.path
        )
    }
}

impl fmt::Display for Mistakes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl std::error::Error for Mistakes {}
