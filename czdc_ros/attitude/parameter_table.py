"""The manual's table of all parameters. Running this module prints it."""

from czdc_ros.attitude.config import PARAMETERS, UNIT_MATRIX
from czdc_ros.attitude.parameter import Parameter


def as_markdown() -> str:
    """A row for each, or for neighbours that are declared alike."""
    rows: list[tuple[list[str], Parameter]] = []
    for name, declared in PARAMETERS.items():
        if not rows or rows[-1][1] != declared:
            rows.append(([], declared))
        rows[-1][0].append(f"`{name}`")
    lines = (f"| {', '.join(names)} | {_default(p)} | {p.description} |" for names, p in rows)
    return "\n".join(["| parameter | default | meaning |", "|---|---|---|", *lines, ""])


def _default(declared: Parameter) -> str:
    value = declared.default
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        others = ", ".join(f"`{choice}`" for choice in declared.choices if choice != value)
        return f"`{value}` (or {others})" if others else f"`{value}`"
    if value == UNIT_MATRIX:
        return "identity"
    text = f"[{', '.join(map(_number, value))}]" if isinstance(value, tuple) else _number(value)
    return f"{text} {declared.unit}".rstrip()


def _number(value: float) -> str:
    return f"{value:g}"


if __name__ == "__main__":
    print(as_markdown(), end="")
