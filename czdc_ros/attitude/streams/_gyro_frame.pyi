from czdc_ros.attitude.geometry.types import Quaternion, Vector
from czdc_ros.support.arrays import Array

class GyroFrame:
    @property
    def time_ns(self) -> int: ...
    @property
    def orientation(self) -> Quaternion: ...
    @property
    def drift(self) -> float: ...
    def turn(
        self,
        interval_ns: int,
        x: float,
        y: float,
        z: float,
        noise: float,
        error: float,
        lost: float,
        constant: float = 0,
        period: float = 0,
    ) -> None: ...
    def set_offset(self, x: float, y: float, z: float) -> None: ...
    def take_turn(self) -> tuple[Quaternion, float, Quaternion, Vector, float]: ...
    def at(self, time_ns: int) -> tuple[Quaternion, float] | None: ...

BLOCK_WIDTH: int

class Integrals:
    chain: int
    start_ns: int
    cut_ns: int
    end_ns: int
    def __init__(self, frame: GyroFrame, gap_tolerance: float, jitter: float) -> None: ...
    def cut(
        self,
        time_ns: int,
        row: Array,
        velocity: Vector,
        velocity_error: float,
        arm: Vector,
        delay_ns: int,
    ) -> bool: ...

class Average:
    def feed(self, integrals: Integrals) -> None: ...
    @property
    def last_interval(self) -> int: ...
    def __init__(self, frame: GyroFrame, window: float, longest_hole: float) -> None: ...
    def add(self, time_ns: int, x: float, y: float, z: float) -> Vector | None: ...
    def take_block(self, length: float) -> tuple[float, ...] | None: ...
    def last_sample(self) -> tuple[int, Vector, Quaternion, float] | None: ...
    def mean(
        self,
    ) -> tuple[Vector, float, float, float, float, float, int, float, float, float] | None: ...
