"""The defaults that go with ``sets: {type: trapped}``."""

from coherent.config import placement, timing
from coherent.config.choices import Choices
from coherent.config.settings import Settings
from coherent.core.speeds import error_speed, write_speed
from coherent.verify.constants import ENSEMBLE


def trapped_defaults(settings: Settings, choices: Choices) -> None:
    """One error for the whole domain, and a verification by held water alone."""
    if not (choices.flow and choices.flow.material_field):
        return
    # A wrong unit should be refused before the spectrum is computed.
    error_speed(choices["sets"].error, choices.flow.scene.units, "sets.error")
    choices.choose("sets.error", lambda: _usual_error(choices))
    choices.prefer("verify.enabled", True, "test each set in other flows than those that chose it")
    choices.prefer("verify.min_held", ENSEMBLE.share, "the share of its water that a set must hold")
    for limit in ("max_relative_stretch", "max_lost"):
        choices.prefer(f"verify.{limit}", None, "a set is judged by the water that it holds")


def _usual_error(choices: Choices) -> tuple[float | str, str]:
    from coherent.verify.error_size import error_size

    assert choices.flow
    flow = choices.flow.material_field
    assert flow
    start = timing.instant(choices["time"].start, flow.scene.clock, "time.start")
    speed = error_size(flow, placement.bounds(choices["domain"], flow), start).speed
    why = "a tenth of the typical speed; give your own if you know it" if speed else "it is exact"
    why = "the usual error of currents from altimetry" if flow.altimetric else why
    return write_speed(speed, flow.scene.units), why
