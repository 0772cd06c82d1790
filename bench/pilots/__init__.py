"""Closed loops against plants that are not switchfleet's model. scripts/pilot runs them."""
