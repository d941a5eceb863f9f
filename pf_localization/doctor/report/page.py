"""Lays the report out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pf_localization.doctor import wording
from pf_localization.doctor.examination import Examination
from pf_localization.doctor.finding import SERIOUS, Finding, clock
from pf_localization.doctor.report.charts import Charts
from pf_localization.doctor.report.map_view import MapView, corrected_path
from pf_localization.doctor.report.svg import Key, line, marker, start_key, text
from pf_localization.maps.landmarks import LandmarkMap

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 1080px; margin: 0 auto;
  padding: 16px 20px 32px; overflow-wrap: anywhere }
h1 { font-size: 22px; margin: 0 } h2 { font-size: 17px; margin: 18px 0 6px } p { margin: 4px 0 }
.note, th, .legend { color: #57606a } ol { margin: 0; padding: 0; list-style: none }
li, .sound { border-left: 4px solid #d97706; background: #f6f8fa; padding: 6px 12px; margin: 6px 0 }
li.serious { border-color: #cf222e } .sound { border-color: #1a7f37 } li b { font-weight: 600 }
code { font-size: 13px; user-select: all }
.beside { display: flex; flex-wrap: wrap; gap: 0 28px } .beside > * { flex: 1 1 320px; min-width: 0 }
.beside > :first-child { flex: 2 1 560px }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; font-size: 14px }
th, td { text-align: left; vertical-align: top; padding: 3px 10px 3px 0; border-bottom: 1px solid #d8dee4 }
th { font-weight: 400 } th, td:not(:last-child) { white-space: nowrap } tr.off td { color: #cf222e; font-weight: 600 }
svg text { font-size: 12px; fill: #57606a } svg .title { font-size: 13px; fill: #1f2328 }
.map { display: block; background: #e2e5e9 } .map image { image-rendering: pixelated }
.events th:last-child { width: 100% }
.wide { overflow-x: auto } .charts { display: block; min-width: 700px }
.legend { font-size: 13px } .legend span { white-space: nowrap; margin-right: 10px }
.legend svg { width: 24px; height: 18px; vertical-align: -4px }
.line { fill: none; stroke: currentColor; stroke-width: 2.5; stroke-linecap: round; stroke-linejoin: round }
.band, .mark { fill: currentColor } .mark { stroke: #fff; stroke-width: 1.2 }
.tracking { color: #1a7f37 } .searching { color: #d97706 } .lost { color: #cf222e } .relocated { color: #8250df }
.start, .found, .ruler, .curve { color: #1f2328 } .curve { stroke-width: 1.3 } .grid { color: #d8dee4; stroke-width: 1 }
.recorded { color: #b9a2ee; stroke-width: 6 } .corrected { color: #12b5c4; stroke-width: 1.5 }
.landmarks { color: #57606a; stroke-width: 6 } .gone { color: #ff5cb8 } .new { color: #006eff }
"""
_MOST_EVENTS = 50


def page(examination: Examination) -> str:
    name = text(examination.recording.resolve().name)
    maps = text(" and ".join(path.name for path in examination.maps))
    return f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: pf_localization doctor</title>
<style>{_STYLE}</style>
<h1>{name} on {maps}</h1>
<p class="note">{text(wording.overview(examination))}</p>
<h2>Findings</h2>
{_findings(examination.findings)}{_options(examination)}
<div class="beside">
<div><h2>Map and path</h2>{MapView(examination).svg()}{_legend(examination)}</div>
<div>{_measurements(examination)}{_remarks(examination)}</div>
</div>
<h2>Over time</h2>
<div class="wide">{Charts(examination).svg()}</div>
{_events(examination)}
</html>
"""


def _findings(findings: list[Finding]) -> str:
    if not findings:
        return f'<p class="sound">{wording.NOTHING}</p>'
    return f"<ol>{''.join(map(_finding, findings))}</ol>"


def _finding(finding: Finding) -> str:
    lines = [f"<b>{text(finding.message)}</b>", text(finding.fix)]
    if finding.trial:
        lines.append(f'<span class="note">{text(wording.evidence(finding))}</span>')
    opening = "<li class=serious>" if finding.weight >= SERIOUS else "<li>"
    return f"{opening}{'<br>'.join(lines)}</li>"


def _options(examination: Examination) -> str:
    if examination.options is None:
        return ""
    options = f"<p>{text(wording.options_lead(examination))} <code>{text(examination.options.text)}</code></p>"
    return f'{options}<p class="note">{text(wording.options_evidence(examination))}</p>'


def _legend(examination: Examination) -> str:
    timeline = examination.as_recorded.timeline
    lines = [Key("tracking", "tracking"), Key("searching", "searching"), Key("lost", "lost")]
    if examination.corrected:
        lines.append(Key("corrected", "with the fixes" if corrected_path(examination) else "with the fixes (charts)"))
    if any(moment.recorded for moment in timeline.moments):
        lines.append(Key("recorded", "recorded localizer"))
    if examination.changes:
        lines += [Key("gone", "wall gone"), Key("new", "new wall")]
    marks = [start_key(timeline.start)] if timeline.start else []
    marks += [Key("lost", "loss"), Key("relocated", "relocation")]

    entries = [_entry(line(key.kind, [[(3, 9), (19, 9)]]), key.title) for key in lines]
    if any(isinstance(each, LandmarkMap) for each in examination.maps.values()):
        entries.append(_entry(line("landmarks", [[(12, 9)]]), "landmark"))
    entries += [_entry(marker(key.kind, (12, 9)), key.title) for key in marks]
    return f'<p class="legend">{" ".join(entries)}</p>'


def _entry(symbol: str, title: str) -> str:
    return f"<span><svg>{symbol}</svg>{title}</span>"


def _measurements(examination: Examination) -> str:
    parts = ["<h2>Measurements</h2>"]
    for name, robot in examination.robots.items():
        if len(examination.robots) > 1:
            parts.append(f"<p>{text(name)}</p>")
        rows = zip(wording.measurements(robot), robot.calibration, strict=True)
        parts.append(_table(("", "Measured", "Assumed"), [_row(row, off=robot.is_off(key)) for row, key in rows]))
    parts.append(f'<p class="note">{text(examination.how_to_measure)}</p>')
    return "".join(parts)


def _remarks(examination: Examination) -> str:
    remarks = {
        "The map": wording.map_remark(examination),
        "Beside the recorded localizer": wording.comparison_remark(examination),
    }
    return "".join(f"<h2>{heading}</h2><p>{text(remark)}</p>" for heading, remark in remarks.items() if remark)


def _events(examination: Examination) -> str:
    timeline = examination.as_recorded.timeline
    if all(event.seconds == 0 for event in timeline.events):
        return ""
    rows = [_row((clock(event.seconds), event.kind, event.reason)) for event in timeline.events[:_MOST_EVENTS]]
    section = f'<h2>Events</h2><div class="events">{_table(("Time", "Event", "Why"), rows)}</div>'
    if more := timeline.kinds.total() - len(rows):
        section += f'<p class="note">And {more:,} more.</p>'
    return section


def _table(head: Sequence[str], rows: Iterable[str]) -> str:
    titles = "".join(f"<th>{title}</th>" for title in head)
    return f"<table><tr>{titles}</tr>{''.join(rows)}</table>"


def _row(cells: Sequence[str], *, off: bool = False) -> str:
    opening = "<tr class=off>" if off else "<tr>"
    return opening + "".join(f"<td>{text(cell)}</td>" for cell in cells) + "</tr>"
