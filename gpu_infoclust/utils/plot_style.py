"""What all pictures share."""

from typing import Any, TypeAlias

from .errors import needs_extra

Axes: TypeAlias = Any
"""Matplotlib's, which is imported only to draw."""

# Okabe and Ito's colours first, then others that stay apart from them.
PALETTE = (
    "#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#cc79a7", "#8c6d31", "#6a51a3",
    "#b5bd22", "#17becf", "#a50f15", "#1b5e20",
)  # fmt: skip


def colour_of(label: int) -> str:
    """Of a module, or of a category."""
    return PALETTE[label % len(PALETTE)]


def get_axes(ax: Axes | None, inches: tuple[float, float] | None = None) -> Axes:
    """The user's axes, or those of a new figure."""
    if ax is not None:
        return ax
    with needs_extra("plot", "Plotting"):
        from matplotlib import pyplot
    return pyplot.subplots(figsize=inches, layout="constrained")[1]
