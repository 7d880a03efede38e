"""Measuring a real line, and fitting a profile to what was measured."""
