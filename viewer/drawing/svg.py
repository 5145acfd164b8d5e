"""A scene as SVG, with no script and no style sheet, so that it can go into any page."""

from __future__ import annotations

from html import escape

from cellwire.viewer.drawing.scene import Box, Group, Lines, Polygon, Scene, Shape
from cellwire.viewer.drawing.sheet import Point

_FONTS = "Inter, 'Segoe UI', 'Helvetica Neue', Helvetica, Arial, 'DejaVu Sans', sans-serif"


def scene_svg(scene: Scene) -> str:
    width, height = f"{scene.width:.9g}", f"{scene.height:.9g}"
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="{_FONTS}" role="img">',
        f'<rect class="paper" width="{width}" height="{height}" fill="#ffffff"/>',
        *map(_group, scene.groups),
    ]
    return "\n".join([*lines, "</svg>\n"])


def _group(group: Group) -> str:
    anchor = f' data-anchor="{_points([group.anchor])}"' if group.anchor else ""
    name = escape(group.name)
    shapes = "".join(map(_shape, group.shapes))
    return f'<g class="{group.kind}" data-name="{name}"{anchor}><title>{name}</title>{shapes}</g>'


def _points(points: list[Point]) -> str:
    return " ".join(f"{x:.9g},{y:.9g}" for x, y in points)


def _shape(shape: Shape) -> str:
    if isinstance(shape, Box):
        return (
            f'<rect x="{shape.x:.9g}" y="{shape.y:.9g}" width="{shape.width:.9g}" '
            f'height="{shape.height:.9g}" rx="{shape.radius:g}" fill="{shape.fill}" '
            f'stroke="{shape.stroke}"/>'
        )
    if isinstance(shape, Lines):
        path = "".join(f"M{_points(line)}" for line in shape.lines)
        return (
            f'<path d="{path}" fill="none" stroke="{shape.stroke}" '
            f'stroke-width="{shape.width:g}" stroke-linecap="round"/>'
        )
    if isinstance(shape, Polygon):
        return f'<polygon points="{_points(shape.corners)}" fill="{shape.fill}"/>'
    look = ' font-weight="600"' if shape.bold else ""
    look += "" if shape.anchor == "start" else f' text-anchor="{shape.anchor}"'
    return (
        f'<text x="{shape.x:.9g}" y="{shape.y:.9g}" font-size="{shape.size:g}" '
        f'fill="{shape.fill}"{look}>{escape(shape.text)}</text>'
    )
