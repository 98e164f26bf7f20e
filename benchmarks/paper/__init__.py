"""The tables and figures of the paper, computed anew. Run `python -m benchmarks.paper`."""
