//! All that is wrong with one pipeline, as it is shown to the user.

use std::fmt;
use std::path::Path;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use super::problem::Problem;
use crate::text::{counted, printable};

const MOST_SHOWN: usize = 100;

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
        let renderer = if color {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
        let shown = self.problems.iter().take(MOST_SHOWN);
        let paragraphs: Vec<String> = shown
            .map(|problem| renderer.render(&[self.group(problem)]) + "\n")
            .collect();
        paragraphs.join("\n")
    }

    fn group(&self, problem: &Problem) -> Group<'_> {
        let title = Level::ERROR.primary_title(printable(&problem.message));
        let mut group = Group::with_title(title);
        if let Some(span) = &problem.span
            && self.source.get(span.clone()).is_some()
        {
            let snippet = Snippet::source(&self.source).path(&self.path);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(span.clone())));
        }
        if let Some(hint) = &problem.hint {
            group = group.element(Level::HELP.with_name("hint").message(printable(hint)));
        }
        group
    }

    pub fn summary(&self) -> String {
        let mistakes = counted(self.problems.len(), "mistake");
        format!("{mistakes} in {}; nothing was run", self.path)
    }
}

impl fmt::Display for Mistakes {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.render(false))
    }
}

impl std::error::Error for Mistakes {}
