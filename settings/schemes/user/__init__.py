"""A user's own scheme, from one Python file. Wherever a scheme is named, that file's path may stand."""

import contextlib
import sys
import traceback
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any

from ...addresses import GROUPS
from ...characteristic import Characteristic
from ...config import DEFAULT_SCHEME, FASTEST_CLOCK_HZ, USER_SCHEME, Config, is_scheme_file, require_time
from ...errors import InputError
from ...files import read_text
from ...model import Settings
from ...nameplate import Nameplate
from ...options import read_table
from ...register import Register
from ...spec import CAUSE_BITS, FIRST_ELEMENT_BIT, Flag, SchemeSpec
from ...wiring import set_name
from . import declarations
from .graph import Graph, Op
from .relay import Relay
from .signals import MistakeError

MOST_SETTINGS = len(GROUPS[USER_SCHEME])


def _characteristic(settings: Settings) -> Characteristic:
    """Of the comparator, a user's scheme takes only the restraint current."""
    return Characteristic(pickup_pu=0, slope1=0, slope2=0, confirm_samples=1)


# What is known of a scheme that a board holds, without its file.
UNNAMED = SchemeSpec(
    name=USER_SCHEME,
    options=(),
    characteristic=_characteristic,
    registers=(),
    elements=tuple(
        Flag(f"element{number}", f"element {number} of the user's scheme operated")
        for number in range(1, CAUSE_BITS - FIRST_ELEMENT_BIT + 1)
    ),
    states=(),
    has_characteristic=False,
)


@contextlib.contextmanager
def _running(path: str) -> Iterator[None]:
    """Whatever the user's code raises becomes one message. What it prints stays out of the results."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        lines = [
            line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path
        ]
        line, cause = lines[-1] if lines else None, str(error)
        if isinstance(error, SyntaxError) and error.filename == path:
            line, cause = error.lineno, error.msg
        if not isinstance(error, MistakeError | InputError):
            cause = f"{type(error).__name__}: {cause}"
        cause = " ".join(cause.removeprefix(f"{path}: ").split())
        raise InputError(f"{path}: {f'line {line}: ' if line else ''}{cause}") from None


def _overlooked_sets(plate: Nameplate, stems: set[str]) -> list[str]:
    """Equations that take a winding's own CTs for its whole current would trip on that of its others."""

    def reads(number: int) -> bool:
        return any(f"{stem}{number}" in stems for stem in ("ct", "i", "through"))

    restrains_itself = any(stem.startswith("through") for stem in stems)
    return [
        f"to read {set_name(plate, index)} too: use relay.ct_sets or relay.winding_current"
        for index, cts in enumerate(plate.further_ct_sets, len(plate.windings))
        if (restrains_itself or reads(cts.winding + 1)) and not reads(index + 1)
    ]


class UserScheme:
    def __init__(self, path: str, source: str) -> None:
        self._path, self._table = path, Path(path).name
        self._graphs: dict[tuple[int, int, int, bool], Graph] = {}
        module = ModuleType("relay87_user_scheme")
        module.__file__ = path
        with _running(path):
            sys.modules[module.__name__] = module  # dataclasses look their module up
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
            if not callable(getattr(module, "equations", None)):
                raise MistakeError("it has no function equations(relay)")
            self._equations = module.equations
            self.spec = self._declared(vars(module))

    def _declared(self, names: Mapping[str, Any]) -> SchemeSpec:
        options = declarations.options(names)
        if len(options) > MOST_SETTINGS:
            raise MistakeError(f"{len(options)} SETTINGS, but there are registers for {MOST_SETTINGS}")

        def value(settings: Settings, name: str) -> float:
            return float(self.values(settings)[name])

        return SchemeSpec(
            name=self._path,
            options=options,
            characteristic=_characteristic,
            registers=tuple(
                Register(
                    each.name, declarations.register_format(each), each.doc, partial(value, name=each.name)
                )
                for each in options
            ),
            elements=declarations.elements(names),
            states=declarations.restraints(names),
            monitors=declarations.monitors(names),
            missing_inputs=self._missing_inputs,
            notes=self._notes,
            has_characteristic=False,
        )

    def values(self, settings: Settings) -> dict[str, Any]:
        """The table that is named after the file, with the defaults filled in."""
        where = f"{settings.source}: [{self._table}] "
        return read_table(settings.document.get(self._table, {}), self.spec.options, where)

    def graph(self, samples_per_cycle: int, windings: int, ct_sets: int = 0, neutrals: bool = False) -> Graph:
        key = samples_per_cycle, windings, max(ct_sets, windings), neutrals
        if key not in self._graphs:
            relay = Relay(self.spec, *key)
            with _running(self._path):
                self._equations(relay)
                graph = relay._finish()
            require_time(self._path, graph.fewest_clocks, samples_per_cycle, FASTEST_CLOCK_HZ)
            self._graphs[key] = graph
        return self._graphs[key]

    def graph_in(self, config: Config) -> Graph:
        return self.graph(config.samples_per_cycle, config.windings, config.ct_sets, config.neutrals)

    def _missing_inputs(self, settings: Settings) -> list[str]:
        windings = settings.nameplate.windings
        steps = self.graph_in(settings.config(DEFAULT_SCHEME)).live.values()
        stems = {step.parameter.quantity.partition("_")[0] for step in steps if step.op is Op.WORD}
        return [
            f"voltages on winding {number}"
            for number, winding in enumerate(windings, 1)
            if f"v{number}" in stems and not winding.voltages
        ] + _overlooked_sets(settings.nameplate, stems)

    def _notes(self, settings: Settings) -> list[str]:
        others = [name for name in settings.document if is_scheme_file(name)]
        if not others or self._table in others:
            return []
        return [f"{settings.source} has [{others[0]}] but no [{self._table}], so the defaults apply"]


_loaded = lru_cache(maxsize=32)(UserScheme)


def user_scheme(path: str) -> UserScheme:
    """The file as it is now: a notebook sees each edit."""
    return _loaded(path, read_text(Path(path)))
