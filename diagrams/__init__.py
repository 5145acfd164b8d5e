"""The YAML diagram format and the bundled diagrams."""
