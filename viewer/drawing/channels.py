"""Runs the wires through the channel between two columns, each net on a vertical of its own."""

from __future__ import annotations

import itertools
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field

import networkx as nx

from cellwire.viewer.drawing.sheet import ROW, Joint, Net, Pin, Point

TRACK = 12


@dataclass(eq=False)
class Trunk:
    """A vertical line with its branches: the heights at which they leave to the left and right."""

    net: Net
    pins: list[Pin]
    lefts: list[float] = field(init=False)
    rights: list[float] = field(init=False)
    bridge: tuple[float, Trunk] | None = None
    """The height at which it goes over to the net's other trunk, if it had to be split."""
    track: int = 0

    def __post_init__(self) -> None:
        self.lefts = sorted(pin.point[1] for pin in self.pins if pin.is_right)
        self.rights = sorted(pin.point[1] for pin in self.pins if not pin.is_right)

    @property
    def span(self) -> tuple[float, float]:
        return min(self.lefts[:1] + self.rights[:1]), max(self.lefts[-1:] + self.rights[-1:])


def plan_channel(joints: list[Joint]) -> list[Trunk]:
    """The trunks, each with a track counted from the left. A level wire's track is -1."""
    trunks = [Trunk(*joint) for joint in joints]
    level = [trunk for trunk in trunks if trunk.span[0] == trunk.span[1]]
    for trunk in level:
        trunk.track = -1
    upright = [trunk for trunk in trunks if trunk.track == 0]
    musts = _must_precede(upright)
    while knots := [knot for knot in nx.strongly_connected_components(musts) if len(knot) > 1]:
        for knot in knots:
            _split(upright, next(trunk for trunk in upright if trunk in knot))
        musts = _must_precede(upright)
    _assign_tracks(upright, musts)
    return level + upright


def _must_precede(trunks: list[Trunk]) -> nx.DiGraph:
    """Two branches at one height overlap unless the one going left has its trunk on the left."""
    going_right = {p.point[1]: trunk for trunk in trunks for p in trunk.pins if not p.is_right}
    graph = nx.DiGraph()
    graph.add_nodes_from(trunks)
    for trunk in trunks:
        others = [going_right.get(height, trunk) for height in trunk.lefts]
        graph.add_edges_from((trunk, other) for other in others if other is not trunk)
    return graph


def _split(trunks: list[Trunk], trunk: Trunk) -> None:
    """Where two nets swap heights, one takes two trunks, joined between the rows."""
    taken = {other.bridge[0] for other in trunks if other.bridge}
    top, bottom = trunk.span
    middle = (top + bottom) / 2 // ROW * ROW + ROW / 2
    height = next(h for h in itertools.count(middle, ROW) if h not in taken)
    first = Trunk(trunk.net, [pin for pin in trunk.pins if pin.is_right])
    second = Trunk(trunk.net, [pin for pin in trunk.pins if not pin.is_right])
    first.rights, second.lefts = [height], [height]
    first.bridge = height, second
    trunks.remove(trunk)
    trunks += [first, second]


def _assign_tracks(trunks: list[Trunk], musts: nx.DiGraph) -> None:
    """From the left, take the trunk that loses least by going before those that remain."""
    spans = {trunk: trunk.span for trunk in trunks}

    def within(heights: list[float], trunk: Trunk) -> int:
        return bisect_right(heights, spans[trunk][1]) - bisect_left(heights, spans[trunk][0])

    def crossings(left: Trunk, right: Trunk) -> int:
        return within(left.rights, right) + within(right.lefts, left)

    regrets: dict[Trunk, dict[Trunk, int]] = {trunk: {} for trunk in trunks}
    for a, b in itertools.combinations(trunks, 2):
        if spans[a][0] <= spans[b][1] and spans[b][0] <= spans[a][1]:
            difference = crossings(a, b) - crossings(b, a)
            regrets[a][b], regrets[b][a] = max(difference, 0), max(-difference, 0)
    remaining = {trunk: sum(regrets[trunk].values()) for trunk in trunks}
    while remaining:
        free = (trunk for trunk in remaining if not musts.in_degree(trunk))
        chosen = min(free, key=remaining.__getitem__)
        del remaining[chosen]
        musts.remove_node(chosen)
        for other in regrets[chosen].keys() & remaining.keys():
            remaining[other] -= regrets[other][chosen]
            other.track = max(other.track, chosen.track + 1)


def draw_channel(trunks: list[Trunk], start: float) -> None:
    """Add the lines and junctions to the nets, with the first track at ``start``."""
    for trunk in trunks:
        net, x = trunk.net, start + trunk.track * TRACK
        ends: list[Point] = [pin.point for pin in trunk.pins]
        if trunk.track < 0:
            net.lines.append(ends)
            continue
        if trunk.bridge is not None:
            ends.append((start + trunk.bridge[1].track * TRACK, trunk.bridge[0]))
        heights = trunk.lefts + trunk.rights
        top, bottom = trunk.span
        net.lines += [[(x, top), (x, bottom)], *([end, (x, end[1])] for end in ends)]
        meeting = {h for h in heights if top < h < bottom or heights.count(h) > 1}
        net.junctions += [(x, height) for height in sorted(meeting)]
