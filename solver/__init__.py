"""The engine: blocks, their graph, the schedule, stepping and results. It knows no battery."""
