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

WIRE = "#3d4b5a"
FAMILIES = {
    "source": ("#e2f4ea", "#5ba77f"),
    "cell": ("#fdeed8", "#d5963e"),
    "estimator": ("#dfecfb", "#5a93d1"),
    "judge": ("#ede6f9", "#9379c9"),
    "subsystem": ("#dcf1f4", "#4ea2b0"),
    "plain": ("#eceff3", "#8f9caa"),
}
"""The tint and the edge of each kind of block."""
