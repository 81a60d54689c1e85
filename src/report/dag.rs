//! The graph of stages as inline SVG, with what ran and what was cached.

use std::fmt::Write;

use super::{Results, escape};
use crate::engine::Tally;

const BOX: (usize, usize) = (150, 58);
const PITCH: (usize, usize) = (186, 78);

/// Each stage stands one column after its last input.
pub fn draw(results: &Results) -> Result<String, std::fmt::Error> {
    let stages = &results.plan.stages;
    let mut places: Vec<(usize, usize)> = Vec::new();
    for stage in stages {
        let column = stage
            .inputs
            .iter()
            .map(|input| places[input.stage].0 + 1)
            .max()
            .unwrap_or(0);
        let wanted = stage
            .inputs
            .iter()
            .map(|input| places[input.stage])
            .max()
            .map_or(0, |(_, row)| row);
        places.push((
            column,
            (wanted..)
                .find(|&row| !places.contains(&(column, row)))
                .unwrap_or(0),
        ));
    }
    let corner = |stage: usize| (2 + places[stage].0 * PITCH.0, 2 + places[stage].1 * PITCH.1);
    let (width, height) = (0..stages.len())
        .map(corner)
        .fold((0, 0), |(width, height), (x, y)| {
            (width.max(x + BOX.0 + 2), height.max(y + PITCH.1))
        });
    let mut svg = format!(
        r#"<svg class="dag" role="img" aria-label="The stages and their inputs" viewBox="0 0 {width} {height}" width="{width}">"#
    );
    svg += r#"<marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="7" markerHeight="7" orient="auto"><path d="M0 0L8 4L0 8z"/></marker>"#;
    for (index, input) in stages
        .iter()
        .enumerate()
        .flat_map(|(index, stage)| stage.inputs.iter().map(move |input| (index, input.stage)))
    {
        let ((x0, y0), (x1, y1)) = (
            (corner(input).0 + BOX.0, corner(input).1 + BOX.1 / 2),
            (corner(index).0, corner(index).1 + BOX.1 / 2),
        );
        // An edge that skips columns runs in the gap below its target's row, not behind other boxes.
        let (gap, lane) = (PITCH.0 - BOX.0, y1 + PITCH.1 / 2);
        let detour = if x1 - x0 > gap {
            format!(
                "C{0} {y0} {0} {lane} {1} {lane}H{2}",
                x0 + gap / 2,
                x0 + gap,
                x1 - gap
            )
        } else {
            String::new()
        };
        let from = if detour.is_empty() { y0 } else { lane };
        write!(
            svg,
            r#"<path class="edge" marker-end="url(#arrow)" d="M{x0} {y0}{detour}C{0} {from} {0} {y1} {1} {y1}H{x1}"/>"#,
            x1 - gap / 2 - 4,
            x1 - 6
        )?;
    }
    for (index, stage) in stages.iter().enumerate() {
        let (tally, (x, y)) = (
            Tally::of(results.outcomes[stage.tasks.clone()].iter()),
            corner(index),
        );
        let counts = [
            (tally.failed, "failed"),
            (tally.skipped, "skipped"),
            (tally.ran, "ran"),
            (tally.cached, "cached"),
        ]
        .into_iter()
        .filter(|(count, _)| *count > 0);
        let state = counts.clone().next().map_or("cached", |(_, word)| word);
        let counts = counts
            .map(|(count, word)| format!("{count} {word}"))
            .collect::<Vec<_>>()
            .join(", ");
        let (name, kind) = (
            escape(&stage.name),
            if stage.kind == stage.name {
                ""
            } else {
                stage.kind
            },
        );
        let squeeze = if stage.name.chars().count() > 16 {
            r#" textLength="136" lengthAdjust="spacingAndGlyphs""#
        } else {
            ""
        };
        write!(
            svg,
            r##"<a href="#stage-{name}"><g class="{state}" transform="translate({x} {y})"><rect width="{}" height="{}" rx="7"/>"##,
            BOX.0, BOX.1
        )?;
        let [first, last] = if kind.is_empty() { [25, 43] } else { [19, 49] };
        write!(
            svg,
            r#"<text x="75" y="{first}" class="name"{squeeze}>{name}</text><text x="75" y="34">{}</text><text x="75" y="{last}">{counts}</text></g></a>"#,
            escape(kind)
        )?;
    }
    Ok(svg + "</svg>")
}
