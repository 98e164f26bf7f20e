"""From blocks to a PICOS problem, its dual solution and its SDPA file."""
