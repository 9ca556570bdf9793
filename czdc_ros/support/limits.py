"""How much a file may ask of time and memory. docs/limits.md has the table."""

from typing import NamedTuple

from czdc_ros.errors import LimitError

MIB = 1 << 20


class Limit(NamedTuple):
    """What is limited, and the most that is allowed."""

    name: str
    most: int
    unit: str = ""

    @property
    def amount(self) -> str:
        """The most, in words."""
        if self.unit == "bytes" and self.most >= MIB:
            return f"{self.most // MIB} MiB"
        return f"{self.most:,} {self.unit}".rstrip()

    def check(self, value: float, remedy: str = "") -> None:
        """Raise LimitError if `value` is past the limit."""
        if value > self.most:
            message = f"{self.name} is over the limit of {self.amount}"
            raise LimitError(f"{message}; {remedy}" if remedy else message)


YAML_SIZE = Limit("the size of a YAML file", 4 * MIB, "bytes")
YAML_DEPTH = Limit("the depth of YAML, with its aliases followed", 32, "levels")
YAML_VALUES = Limit("the count of YAML values, with aliases expanded", 200_000)
YAML_EXPANDED = Limit("the size of YAML, with aliases and nested names expanded", 32 * MIB, "bytes")
YAML_NUMBER = Limit("the length of a number in YAML", 300, "characters")

CHUNK = Limit("the unpacked size of a chunk", 256 * MIB, "bytes")
MESSAGE = Limit("the size of a message that is read", 64 * MIB, "bytes")
# This one holds only once more than CHUNK is unpacked.
EXPANSION = Limit("the unpacked size of a file", 1000, "times its packed size")
RECORDS = Limit("the count of records in a file's chunks, beyond one for each packed byte", 500_000)
DEFINITION_DEPTH = Limit("the nesting of a message definition", 32, "levels")
DEFINITION_FIELDS = Limit("the count of fields in a message definition, expanded", 50_000)

ULOG_DEPTH = Limit("the nesting of a ULog format", 16, "levels")
ULOG_MESSAGE = Limit("the size of a ULog format, with its nesting expanded", 65_535, "bytes")

LINE = Limit("the length of a line", 1 << 20, "characters")
COLUMNS = Limit("the count of a table's columns", 10_000)
SAMPLE_RATE = Limit("a sample rate", 1_000_000, "Hz")
