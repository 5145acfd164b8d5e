"""The benchmark's diagrams in other tools.

Each module has ``ekf(noise)`` and most have ``gains(ticks)``. They build the diagram, and give a
function that runs it from the start and returns the estimated SoC or the last gain's output.
"""
