"""Which sections of a parameter file apply to a node."""

import re
from collections.abc import Collection, Iterator, Mapping

from czdc_ros.errors import ConfigError

NODE_NAME = "czdc_attitude"
_MADGWICK = re.compile("imu_?filter|madgwick", re.IGNORECASE)


def full_name(name: str) -> str:
    """With a slash ahead of each part, and nowhere else."""
    return "/" + "/".join(filter(None, name.split("/")))


def matches(section: str, node: str) -> bool:
    """As in ROS, * stands for one part of the node's name, and ** for any number of them."""
    parts, reached = node.split("/"), {0}
    for token in section.split("/"):
        if token == "**":
            reached = set(range(min(reached), len(parts) + 1))
        else:
            reached = {k + 1 for k in reached if k < len(parts) and token in ("*", parts[k])}
        if not reached:
            return False
    return len(parts) in reached


def listed(names: Collection[str]) -> str:
    """For a message, however many and long they are."""
    text = ", ".join(names)
    return text if len(text) <= 300 else f"{text[:300]}..."


def choose(
    sections: Mapping[str, Collection[str]], known: Collection[str], node: str | None
) -> tuple[list[str], list[str]]:
    """The sections that apply, in the file's order, and those left out that seem meant for us.

    `sections` gives the names that each sets, and `known` are ours. Without `node` the file must
    leave no doubt about it. Raises ConfigError.
    """
    setting = [s for s, names in sections.items() if any(name in known for name in names)]
    alike = [s for s in setting if 2 * sum(n in known for n in sections[s]) > len(sections[s])]
    named = full_name(node) if node else _guess(sections, setting)
    chosen = {section for section in sections if matches(section, named)}
    if chosen.isdisjoint(setting) and not any(_leaf(s) == _leaf(named) for s in chosen):
        # Nothing here is ours by name. The file may be that of the filter that we replace, whose
        # world frame must not get lost, or offline that of a node with another name.
        others = [section for section in setting if _MADGWICK.search(_leaf(section))]
        if node and len(others) > 1:
            others = [s for s in others if matches(s, f"{named.rpartition('/')[0]}/{_leaf(s)}")]
        elif not node and not others:
            others = [*sections] if len(sections) == 1 else alike
            if len(others) > 1:
                raise _doubt(others)
        elif len(others) > 1:
            raise _doubt(others)
        chosen.update(others[:1])
    served = not chosen.isdisjoint(setting)
    missed = [
        section
        for section in alike
        # Beside its own section, another robot's is no surprise to a node that was named.
        if section not in chosen and not (node and served and _leaf(section) in _ours(named))
    ]
    return [section for section in sections if section in chosen], missed


def _leaf(section: str) -> str:
    return section.rpartition("/")[2]


def _ours(node: str) -> tuple[str, ...]:
    return _leaf(node), "*", "**"


def _doubt(nodes: Collection[str]) -> ConfigError:
    return ConfigError(f"has sections for several nodes; choose with --node: {listed(nodes)}")


def _guess(sections: Collection[str], setting: Collection[str]) -> str:
    named = [s for s in sections if _leaf(s) == NODE_NAME and "*" not in s]
    if len(named) > 1:
        raise _doubt(named)
    if named:
        return named[0]
    patterns = [section for section in setting if _leaf(section) in _ours(NODE_NAME)]
    nodes = list(dict.fromkeys(_examples(patterns))) or [f"/{NODE_NAME}"]
    for node in sorted(nodes, key=len)[-8:]:
        if all(matches(pattern, node) for pattern in patterns):
            return node
    raise _doubt(nodes)


def _examples(patterns: Collection[str]) -> Iterator[str]:
    for pattern in patterns:
        space = [part for part in pattern.split("/")[:-1] if part != "**"]
        yield "/".join([*space, NODE_NAME])
