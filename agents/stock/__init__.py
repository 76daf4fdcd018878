"""Agents that sell limited stock, one algorithm a file."""
