"""The paper's three figures of its 240-bus experiments, as image files."""

from pathlib import Path

from adjourn.files import write_whole
from adjourn.report import stopping
from adjourn.report.placement import place
from adjourn.report.run import Run
from adjourn.report.style import styled, to_png, to_svg
from adjourn.report.timeline import STATES, UNKNOWN, Timeline


def write_figures(undisturbed: Run, attacked: Run, folder: Path) -> list[Path]:
    """The network, the last nine rounds of one run and the states in the other, as PNG and SVG."""
    timeline, under_attack = Timeline(undisturbed), Timeline(attacked)
    places = place(timeline.agents, undisturbed.links)
    with styled():
        figures = {
            "network": stopping.network_figure(undisturbed, timeline, places),
            "last-nine-rounds": stopping.closing_figure(undisturbed, timeline, places, columns=3),
            "states-under-attack": stopping.states_figure(under_attack, 1, (7.2, 3.0)),
        }
        stopping.add_legend(
            figures["states-under-attack"], STATES[:UNKNOWN], catches=bool(under_attack.catches)
        )
        images = {}
        for name, figure in figures.items():
            images[folder / f"{name}.png"] = to_png(figure)
            images[folder / f"{name}.svg"] = to_svg(figure).encode()
    for path, content in images.items():
        write_whole(path, content)
    return list(images)
