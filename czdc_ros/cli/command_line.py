"""A replay's command line: with further words, and written out again."""

import argparse
import copy
import shlex
from collections.abc import Callable, Sequence
from pathlib import Path

AddArguments = Callable[[argparse.ArgumentParser], None]


def _parser(add_arguments: AddArguments) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    add_arguments(parser)
    return parser


def _word(path: Path) -> str:
    return f"./{path}" if str(path).startswith("-") else str(path)


def extended(
    add_arguments: AddArguments, args: argparse.Namespace, path: Path, words: Sequence[str]
) -> argparse.Namespace:
    """The arguments for this one recording, with these words at the end."""
    return _parser(add_arguments).parse_args([_word(path), *words], copy.deepcopy(args))


def command(
    name: str, add_arguments: AddArguments, args: argparse.Namespace, path: Path, *more: str
) -> str:
    """For a shell: those of the arguments that `add_arguments` declares, and then `more`."""
    words = ["czdc", name, _word(path)]
    for action in _parser(add_arguments)._actions:
        value = getattr(args, action.dest)
        if not action.option_strings or value == action.default:
            continue
        flag = action.option_strings[0]
        if action.nargs == 0:
            words.append(flag)
        elif action.nargs:
            words += [flag, *(f"{part:.10f}".rstrip("0").rstrip(".") for part in value)]
        else:
            for part in map(str, value if isinstance(value, list) else [value]):
                words += [f"{flag}={part}"] if part.startswith("-") else [flag, part]
    return shlex.join([*words, *more])
