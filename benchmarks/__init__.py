"""polydsl against its targets and its rivals. Run `python -m benchmarks` from the repository root."""
