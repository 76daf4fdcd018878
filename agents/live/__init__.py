"""Prices for live buyers, in the seller's own units."""
