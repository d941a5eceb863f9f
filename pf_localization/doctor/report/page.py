"""Lays the report out."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pf_localization.doctor import wording
from pf_localization.doctor.examination import Examination
from pf_localization.doctor.finding import GRAVE, Finding, clock
from pf_localization.doctor.report.charts import charts
from pf_localization.doctor.report.map_view import MapView
from pf_localization.doctor.report.svg import line, marker, text
from pf_localization.maps.landmarks import LandmarkMap

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1f2328; background: #fff; max-width: 1080px; margin: 0 auto;
  padding: 16px 20px 32px; overflow-wrap: anywhere }
h1 { font-size: 22px; margin: 0 } h2 { font-size: 17px; margin: 18px 0 6px } p { margin: 4px 0 }
.note, th, .legend { color: #57606a } ol { margin: 0; padding: 0; list-style: none }
li, .sound { border-left: 4px solid #d97706; background: #f6f8fa; padding: 6px 12px; margin: 6px 0 }
li.grave { border-color: #cf222e } .sound { border-color: #1a7f37 } li b { font-weight: 600 }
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
.start, .ruler, .curve { color: #1f2328 } .curve { stroke-width: 1.3 } .grid { color: #d8dee4; stroke-width: 1 }
.recorded { color: #b9a2ee; stroke-width: 6 } .mended { color: #12b5c4; stroke-width: 1.5 }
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
{_findings(examination.findings)}
<div class="beside">
<div><h2>Map and path</h2>{MapView(examination).svg()}{_legend(examination)}</div>
<div>{_measurements(examination)}{_map_and_rival(examination)}</div>
</div>
<h2>Over time</h2>
<div class="wide">{charts(examination)}</div>
{_events(examination)}
</html>
"""


def _findings(findings: list[Finding]) -> str:
    items = [
        f"<li{' class=grave' * (each.weight >= GRAVE)}><b>{text(each.message)}</b><br>{text(each.fix)}"
        + f'<br><span class="note">Try it on this recording:</span> <code>{text(each.trial)}</code>' * bool(each.trial)
        + "</li>"
        for each in findings
    ]
    return f"<ol>{''.join(items)}</ol>" if items else f'<p class="sound">{wording.NOTHING}</p>'


def _legend(examination: Examination) -> str:
    lines = {"tracking": "tracking", "searching": "searching", "lost": "lost"}
    lines |= {"mended": "robot mended"} if examination.treated else {}
    lines |= {"recorded": "recorded localizer"} if any(each.recorded for each in examination.timeline.moments) else {}
    lines |= {"gone": "wall gone", "new": "new wall"} if examination.changes else {}
    keys = [(line(kind, [[(3, 9), (19, 9)]]), title) for kind, title in lines.items()]
    if any(isinstance(each, LandmarkMap) for each in examination.maps.values()):
        keys.append((line("landmarks", [[(12, 9)]]), "landmark"))
    marks = {"start": "start", "lost": "loss", "relocated": "relocation"}
    keys += [(marker(kind, (12, 9)), title) for kind, title in marks.items()]
    return '<p class="legend">' + " ".join(f"<span><svg>{key}</svg>{title}</span>" for key, title in keys) + "</p>"


def _measurements(examination: Examination) -> str:
    parts = ["<h2>Measurements</h2>"]
    for name, robot in examination.robots.items():
        off = [robot.is_off(quantity) for quantity in robot.calibration]
        parts += [f"<p>{text(name)}</p>"] * (len(examination.robots) > 1)
        parts.append(_table(("", "Measured", "Assumed"), wording.measurements(robot), off))
    return "".join(parts) + f'<p class="note">{text(examination.advice)}</p>'


def _map_and_rival(examination: Examination) -> str:
    parts = []
    if (changes := examination.changes) and changes.seen:
        parts.append(f"<h2>The map</h2><p>Of the walls that the run saw, {changes.share:.0%} have gone or are new.</p>")
    if comparison := examination.comparison:
        parts.append(f"<h2>Beside the recorded localizer</h2><p>{text(comparison.verdict())}</p>")
    return "".join(parts)


def _events(examination: Examination) -> str:
    timeline = examination.timeline
    rows = [(clock(each.seconds), each.kind, each.reason) for each in timeline.events[:_MOST_EVENTS]]
    more = timeline.kinds.total() - len(rows)
    table = f'<h2>Events</h2><div class="events">{_table(("Time", "Event", "Why"), rows, [False] * len(rows))}</div>'
    return table * any(each.seconds > 0 for each in timeline.events) + f'<p class="note">And {more:,} more.</p>' * bool(
        more
    )


def _table(head: Sequence[str], rows: Iterable[Sequence[str]], marked: list[bool]) -> str:
    body = [
        f"<tr{' class=off' * mark}>" + "".join(f"<td>{text(cell)}</td>" for cell in row) + "</tr>"
        for row, mark in zip(rows, marked, strict=True)
    ]
    return f"<table><tr>{''.join(f'<th>{title}</th>' for title in head)}</tr>{''.join(body)}</table>"
