import pytest
import yaml

from czdc_ros.errors import InputError, LimitError
from czdc_ros.support.limited_yaml import load_yaml, read_yaml_text


def chained(first, pattern, count):
    lines = (f"a{k + 1}: &a{k + 1} {pattern.replace('@', f'*a{k}')}\n" for k in range(count))
    return f"a0: &a0 {first}\n" + "".join(lines)


PAST = {
    "aliases": (chained("[1]", "[@, @, @]", 25), "count of YAML values.* 200,000"),
    "merges": (chained("{x: 1}", "{<<: [@, @, @, @]}", 14), "count of YAML values"),
    "long text": (chained("x" * 10**5, "[@, @, @]", 7), "expanded is over .* 32 MiB"),
    "long names": (f"? {'k' * 10**5}\n: [{'1,' * 1000}]", "expanded is over"),
    "cycle": ("a: &a {b: *a}", "depth of YAML.* 32 levels"),
    "brackets": ("[" * 10**6, "depth"),
    "block": ("- " * 10**5, "depth"),
    "depth by aliases": (chained("[1]", "[@]", 40), "depth"),
    "number": ("a: 1" + ":1" * 10**5, "length of a number"),
    "size": ("#" * 2**22 + "\n", "size of a YAML file .* 4 MiB"),
}


@pytest.mark.parametrize("name", PAST)
def test_past_a_limit_it_is_named(name):
    text, message = PAST[name]
    with pytest.raises(LimitError, match=message):
        load_yaml(text)


def test_ordinary_aliases_are_read():
    text = chained("{x: 1}", "{<<: @, y: [@, @]}", 5) + f"text: '{'1' * 999}'"
    assert load_yaml(text) == yaml.safe_load(text)
    assert load_yaml("[" * 32 + "]" * 32)


@pytest.mark.parametrize("text", ["a: [", "*a", "2024-13-01", "!!bool x", "!!timestamp x", "\0"])
def test_invalid_yaml_is_one_line(text):
    with pytest.raises(InputError, match=r"^not valid YAML: .*$"):
        load_yaml(text)


def test_an_endless_file_is_not_read_to_its_end():
    with pytest.raises(LimitError, match="/dev/zero: the size"):
        read_yaml_text("/dev/zero")
