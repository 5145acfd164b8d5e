"""Battery facts that are not blocks: cells, OCV curves, cycler logs and offline fitting."""
