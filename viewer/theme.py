"""The colours of figures, drawings and pages."""

INK = "#1c2733"
MUTED = "#5d6b7a"
RULE = "#aab4bf"
GRID = "#e6eaee"
ALERT = "#c2372b"

COLORS = (
    *("#1668b8", "#e07514", "#14906b", "#c23b70", "#7551c2"),
    *("#3fa7d1", "#9a7a12", "#4a5663", "#7fae2b", "#8f4a32"),
)
"""For lines, in the order of use. The first few stay apart for colour-blind readers."""
