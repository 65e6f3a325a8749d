"""Which measured responses are usable, and which of their channels a scene takes."""

from dataclasses import replace

from ctfexp._wording import counted
from ctfexp.acoustics._plausible import hear_direct_sound, why_no_response
from ctfexp.acoustics.response import measure_t60
from ctfexp.datasets.responses import MeasuredResponse, central_channels
from ctfexp.dsp.arrays import Real
from ctfexp.errors import InputError
from ctfexp.experiments.scenes.listing import SceneList
from ctfexp.experiments.scenes.scene import FS


def screened(
    listed: list[MeasuredResponse], asked: tuple[int, ...] | None, found: SceneList
) -> list[MeasuredResponse]:
    """Each with its T60 and its order of channels. `asked` counts channels from one."""
    usable, faults = [], []
    for response in listed:
        if asked and max(asked) > response.channels:
            raise InputError(
                f"rir.channels={list(asked)}, but {response.paths[0]} has "
                f"{counted(response.channels, 'channel')}. Choose among those"
            )
        taps = response.load(FS)
        if why := why_no_response(taps, FS):
            faults.append(f"{_name(response)} is no impulse response: {why}")
            continue
        order = tuple(number - 1 for number in asked) if asked else _order(taps)
        if fault := _fault_of(taps, order):
            faults.append(f"{_name(response)} {fault}")
        else:
            usable.append(replace(response, order=order, t60=response.t60 or measure_t60(taps, FS)))
    found.skip(faults, len(usable), "rir")
    if not asked:
        _tell_of_other_orders(usable, found)
    return usable


def _order(taps: Real) -> tuple[int, ...]:
    """From the centre outward, but those that lack the direct sound last, and no silent one."""
    hears = hear_direct_sound(taps, FS)
    live = [m for m in central_channels(len(taps)) if taps[m].any()]
    return tuple(sorted(live, key=lambda m: not hears[m]))


def _fault_of(taps: Real, order: tuple[int, ...]) -> str | None:
    if silent := [m for m in order if not taps[m].any()]:
        return f"is silent in channel {silent[0] + 1}"
    if not hear_direct_sound(taps, FS)[order[0]]:
        return f"lacks the direct sound in channel {order[0] + 1}, the first of rir.channels"
    return None


def _tell_of_other_orders(usable: list[MeasuredResponse], found: SceneList) -> None:
    if unusual := [response for response in usable if not response.is_in_central_order]:
        numbers = ", ".join(str(m + 1) for m in unusual[0].order)
        found.notice(
            f"some channels lack the direct sound in {counted(len(unusual), 'response')}. Those of "
            f"{unusual[0].id} are taken in the order {numbers}; choose with rir.channels"
        )


def _name(response: MeasuredResponse) -> str:
    return response.id if response.layout == "sofa" else str(response.paths[0])
