"""From text to a checked model.

`source` reads the text. `parser` turns it into the trees of `syntax`. `checker` gives them meaning,
through `expressions`, `conditions`, `distributions` and `questions`, and returns the values of `model`.
"""
