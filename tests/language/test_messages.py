"""Each file in bad_models/ is a wrong model, followed by its message in comments that start with `#>`.

After a deliberate change of wording, run this file as a script to rewrite the comments, and read the diff.
"""

import re
from pathlib import Path

import pytest

from polydsl.errors import ModelError
from polydsl.language.checker import parse_model
from polydsl.language.source import Source

MARK = "#> "
BAD_MODELS = sorted(Path(__file__).with_name("bad_models").glob("*/*.chance"))


def model_and_message(path):
    model, _, message = path.read_text(encoding="utf-8").partition(MARK)
    return model, message.replace(f"\n{MARK}", "\n").rstrip("\n")


def refusal(model):
    with pytest.raises(ModelError) as caught:
        parse_model(Source(model, "m.chance"))
    return caught.value


@pytest.mark.parametrize("path", BAD_MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_bad_model_gets_its_message(path):
    model, message = model_and_message(path)
    error = refusal(model)
    assert str(error) == message
    place = "" if error.line is None else f":{error.line}:{error.column}"
    assert message.startswith(f"m.chance{place}: error: ")


def test_no_message_names_a_token_of_the_grammar():
    grammar = (Path(__file__).parents[2] / "grammar" / "chance.lark").read_text(encoding="utf-8")
    # NAME also stands for the user's own word, in hints such as `bound NAME: ...`.
    tokens = set(re.findall(r"^([A-Z_]+):", grammar, re.MULTILINE)) - {"NAME"} | {"RPAR", "LPAR", "COMMA"}
    words = {word for path in BAD_MODELS for word in re.findall(r"\w+", model_and_message(path)[1])}
    assert words
    assert not words & tokens


if __name__ == "__main__":
    for path in BAD_MODELS:
        model, _ = model_and_message(path)
        comments = "".join(f"{MARK}{line}\n" for line in str(refusal(model)).split("\n"))
        path.write_text(model + comments, encoding="utf-8")
