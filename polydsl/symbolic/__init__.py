"""Exact mathematics: sets, measures, moments and Stokes operators."""
