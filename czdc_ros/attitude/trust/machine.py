"""A state machine whose transitions are a table."""

from collections.abc import Mapping
from enum import Enum
from typing import Generic, TypeVar

S = TypeVar("S", bound=Enum)
E = TypeVar("E", bound=Enum)


class Machine(Generic[S, E]):
    """An event that the table does not list for the present state changes nothing."""

    def __init__(self, state: S, transitions: Mapping[S, Mapping[E, S]]) -> None:
        self.state = state
        self._transitions = transitions

    def fire(self, event: E) -> None:
        """Take the event's transition."""
        self.state = self._transitions[self.state].get(event, self.state)


def as_markdown(transitions: Mapping[S, Mapping[E, S]]) -> str:
    """The table as the manual prints it. The values of states and events describe them."""
    lines = ["| state | meaning | left when |", "|---|---|---|"]
    for state, moves in transitions.items():
        ways = "; ".join(f"{event.value} → `{to.name.lower()}`" for event, to in moves.items())
        lines.append(f"| `{state.name.lower()}` | {state.value} | {ways} |")
    return "\n".join(lines)
