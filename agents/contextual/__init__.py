"""Pricing for buyers with features."""
