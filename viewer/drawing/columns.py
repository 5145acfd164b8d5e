"""Puts parts in columns so that signals flow to the right, and finds each net's way past them."""

from __future__ import annotations

from collections import defaultdict

import networkx as nx

from cellwire.viewer.drawing.sheet import Joint, Net, Part, Pin, Sheet
from cellwire.viewer.drawing.stretch import Gap, Pull, positions


def assign_columns(sheet: Sheet) -> None:
    parts = sheet.parts
    wires = [(net.source.part, pin.part) for net in sheet.nets for pin in net.targets]
    returning = _feedback(parts, wires)
    gaps = [Gap(*wire, 1) for wire in dict.fromkeys(wires) if wire not in returning]
    pulls = [Pull(gap.before, gap.after) for gap in gaps]
    # A subsystem's own ports have the outermost columns to themselves.
    first, last = Part("input"), Part("output")
    inputs = [part for part in parts if part.kind == "input"]
    outputs = [part for part in parts if part.kind == "output"]
    gaps += [Gap(first, part, int(bool(inputs) and part.kind != "input")) for part in parts]
    gaps += [Gap(part, last, int(part.kind != "output")) for part in parts]
    gaps += [*(Gap(part, first, 0) for part in inputs), *(Gap(last, part, 0) for part in outputs)]
    for part, column in zip(parts, positions([*parts, first, last], gaps, pulls), strict=False):
        part.column = column


def _feedback(parts: list[Part], wires: list[tuple[Part, Part]]) -> set[tuple[Part, Part]]:
    """The wires that close loops, each loop being entered at its first block fed from outside."""
    index = {part: number for number, part in enumerate(parts)}
    graph = nx.DiGraph(sorted((index[source], index[target]) for source, target in wires))
    returning = set()
    for loop in nx.strongly_connected_components(graph):
        entries = [node for node in loop if not loop.issuperset(graph.pred[node])]
        inner = nx.DiGraph([(a, b) for a in sorted(loop) for b in graph[a] if b in loop])
        if inner:
            order = nx.dfs_postorder_nodes(inner, min(entries or loop))
            finish = {node: turn for turn, node in enumerate(order)}
            returning |= {(parts[a], parts[b]) for a, b in inner.edges if finish[a] <= finish[b]}
    return returning


def span_of(net: Net) -> range:
    """The columns that a net has to pass."""
    channels = [pin.channel for pin in (net.source, *net.targets)]
    return range(min(channels), max(channels))


def add_passages(sheet: Sheet) -> tuple[list[list[Part]], list[list[Joint]]]:
    """The parts in each column, with one for every net that passes, and each channel's joints."""
    count = 1 + max((part.column for part in sheet.parts), default=0)
    columns: list[list[Part]] = [[] for _ in range(count)]
    channels: list[list[Joint]] = [[] for _ in range(count + 1)]
    for part in sheet.parts:
        columns[part.column].append(part)
    for net in sheet.nets:
        pins: dict[int, list[Pin]] = defaultdict(list)
        for pin in (net.source, *net.targets):
            pins[pin.channel].append(pin)
        for column in span_of(net):
            is_return = column < net.source.channel
            passage = Part("return" if is_return else "passage", column=column)
            passage.left, passage.right = [Pin(passage, "", False)], [Pin(passage, "", True)]
            [entering], [leaving] = (passage.left, passage.right)[:: -1 if is_return else 1]
            pins[entering.channel].append(entering)
            pins[leaving.channel].insert(0, leaving)
            columns[column].append(passage)
        for channel, joined in pins.items():
            channels[channel].append(Joint(net, joined))
    return columns, channels
