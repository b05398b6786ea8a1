"""The report's page: the other schemes run beside a result, and everything put into one file."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from html import escape
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from string import Template

from ...host.counts import stimulus
from ...host.explanation import has_threshold
from ...host.replay import all_warnings, replay_schemes
from ...host.result import Replay
from ...records.diagnosis.guesses import guess_warning
from ...records.record import Record
from ...records.resampling.units import VOLTAGE
from ...settings.characteristic import NEVER_PU, Characteristic
from ...settings.config import SCHEME_NAMES, is_scheme_file
from ...settings.errors import InputError
from ...settings.files import check_outputs, write_whole
from ...settings.model import Settings
from ...settings.schemes.user import user_scheme
from . import bay, channels, signals, text, timeline
from .axis import pack_axis, pieces_of
from .focus import Focus, detail_s, focus_on
from .packing import Json

_SCRIPTS = ("data.js", "canvas.js", "plots.js", "characteristic.js", "fourier.js", "phasors.js", "view.js")


def write_report(path: str | os.PathLike[str], record: Record, settings: Settings, result: Replay) -> None:
    """One self-contained page on `result`, with the other schemes run on the model beside it."""
    check_outputs([(path, ".html")], record.files)
    result = replace(result, stimulus=result.stimulus or stimulus(record, settings))
    results, refusals = [result], {}
    for scheme in SCHEME_NAMES:
        try:
            results += [] if scheme == result.scheme else [_beside(record, result, scheme)]
        except InputError as error:
            refusals[scheme] = text.sentence(str(error), settings.source)
    focus = focus_on(record, results)
    warnings = [guess_warning(settings.source), *all_warnings(record, settings, result)]
    notes = [*result.notes, *text.detail_note(record, focus.windows)]
    data = json.dumps(_data(record, settings, results, focus), separators=(",", ":"), allow_nan=False)
    page = Template(_asset("page.html")).substitute(
        name=escape(Path(record.source).name),
        verdict=text.verdict_tag(result),
        explanation=escape(result.explanation),
        record_facts=text.record_facts(record),
        relay_facts=text.relay_facts(settings, result),
        remarks=text.remarks(record, filter(None, warnings), notes),
        sections=text.section_table(result),
        schemes=text.scheme_table(results, refusals),
        scheme=escape(result.scheme),
        events=text.event_rows(record, results),
        settings=_settings_text(result.stimulus.settings if result.stimulus else settings, result.scheme),
        version=escape(version("relay87")),
        style=_asset("page.css"),
        script="\n".join(map(_asset, _SCRIPTS)),
        # With no "<" left in it, no name can close the element that holds the data.
        data=data.replace("<", "\\u003c"),
    )
    # A file's name need not be valid Unicode.
    write_whole(Path(path), page.encode(errors="replace"))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _beside(record: Record, result: Replay, scheme: str) -> Replay:
    """Another scheme on the same sections. It is traced at once only if the page will keep it all."""
    is_short = record.time_s[-1] <= detail_s(record)
    sections = []
    for section in result.sections or (result,):
        assert section.stimulus
        (other,) = replay_schemes(section.stimulus, [scheme], "model", trace=bool(is_short))
        sections.append(replace(other, time_s=section.time_s))  # one copy will do
    deciding = next((each for each in sections if each.tripped), sections[0])
    joined = tuple(sections) if result.sections else ()
    return replace(deciding, coverage=result.coverage, sections=joined, input_alarms=result.input_alarms)


def _settings_text(settings: Settings, scheme: str) -> str:
    if is_scheme_file(scheme):
        return text.settings_text(settings, Path(scheme).name, user_scheme(scheme).values(settings))
    return text.settings_text(settings, scheme, settings[scheme])


def _curve(characteristic: Characteristic) -> Json:
    """The threshold is the highest of `lines`, each [value at no restraint, slope]."""
    return {
        "lines": [
            [characteristic.pickup_pu, 0],
            [characteristic.offset_pu, characteristic.slope1],
            [characteristic.second_offset_pu, characteristic.slope2],
        ],
        "highSet": characteristic.high_set_pu if characteristic.high_set_pu < NEVER_PU else None,
    }


def _data(record: Record, settings: Settings, results: Sequence[Replay], focus: Focus) -> Json:
    result, *others = results
    pieces = pieces_of(record.time_s, focus.windows, focus.strides)
    times = [section.time_s for section in result.sections or (result,)]
    layout = [pieces_of(time_s, focus.windows, max(focus.strides // len(times), 1)) for time_s in times]
    inputs = list(channels.input_panels(record, settings, pieces))
    computed = signals.relay_panels(result, layout)
    inner = computed["inner"] + [panel for other in others for panel in signals.scheme_panels(other, layout)]
    cards = {
        "Currents": [panel for panel in inputs if panel["quantity"] != VOLTAGE] + computed["differential"],
        "Differential and restraint": computed["sizes"],
        "Beside the scheme": list(bay.bay_panels(result, layout)),
        "Voltages": [panel for panel in inputs if panel["quantity"] == VOLTAGE],
        "The record's other channels": list(channels.other_panels(record, settings, pieces)),
        "Harmonics": computed["harmonics"],
        "Inside the schemes": inner,
    }
    timelines = [timeline.scheme_rows(each) for each in results]
    if record.digital:
        timelines.insert(1, timeline.recorded_rows(record))
    return {
        "frequency": settings.nameplate.frequency_hz,
        "tracked": bay.tracked_steps(result),
        "rotation": settings.nameplate.phase_rotation,
        "end": float(record.time_s[-1]),
        "trip": result.trip_time_s,
        "trigger": record.trigger_s,
        "deciding": focus.deciding_s,
        "onset": focus.onset_s,
        "axes": {
            "record": pack_axis([(record.time_s, pieces)]),
            "relay": pack_axis(list(zip(times, layout, strict=True))),
        },
        "cards": [{"title": title, "panels": panels} for title, panels in cards.items() if panels],
        "timelines": timelines,
        "characteristic": _curve(result.spec.characteristic(settings)) if has_threshold(result) else None,
    }
