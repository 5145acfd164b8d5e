"""A module for each paper, whose ``reproduce`` runs its diagram and tabulates the results."""
