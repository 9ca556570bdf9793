"""Feed the real node over DDS, and score what it publishes: python -m czdc_ros.ros.playback.demo"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from subprocess import Popen

from czdc_ros.attitude import AttitudeConfig, Estimate, load_config
from czdc_ros.attitude.config_file import format_config
from czdc_ros.errors import CzdcError
from czdc_ros.evaluation import evaluate
from czdc_ros.evaluation.estimates_csv import EstimateWriter
from czdc_ros.evaluation.outputs import ESTIMATES, REPORT
from czdc_ros.recordings import ReadOptions, Sample, Scenario, open_recording, simulate
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.player import Player
from czdc_ros.ros.playback.session import isolate, node_process, private_namespace, tool_node
from czdc_ros.support.files import check_output, check_replaceable
from czdc_ros.support.process import run_command

_PATIENCE = 60.0  # s for the node to start
_PROFILE = "ground_robot"
_ROBOT = Scenario(
    motion="patrol",
    duration=30.0,
    velocity_rate=20.0,
    gyro_noise_density=2.6e-4,
    accel_noise_density=0.002,
)


def run_through_node(
    samples: Iterable[Sample], rate: float, config: AttitudeConfig | None = None
) -> list[Estimate]:
    """Play samples into a node in its own process, and return its ticks. Raises CzdcError."""
    isolate()
    namespace, config = private_namespace(), config or AttitudeConfig()
    with (
        tool_node("czdc_demo", namespace) as node,
        _attitude_node(namespace, config) as process,
    ):
        inertial, gnss = config.measurement == "inertial", config.use_gnss
        player = Player(node, config.input, velocity=inertial, fix=gnss, gnss_velocity=gnss)
        listener = Listener(node)

        def wait(done: Callable[[], object], timeout: float) -> bool:
            deadline = time.monotonic() + timeout
            while not done() and time.monotonic() < deadline:
                if process.poll() is not None:
                    raise CzdcError(f"the node ended with exit code {process.returncode}")
                time.sleep(0.02)
                listener.poll()
            return bool(done())

        def listening() -> Iterator[Sample]:
            for index, sample in enumerate(samples):
                if not index % 32:
                    listener.poll()
                yield sample

        if not wait(lambda: listener.reports, _PATIENCE) or not player.wait_for_subscriber(5):
            raise CzdcError("the node started, but nothing from it arrives over DDS")
        sent = player.play(listening(), rate)
        wait(lambda: listener.gyro_samples >= sent, 10)
        listener.poll()
    if process.returncode:
        raise CzdcError(f"the node ended with exit code {process.returncode}")
    estimates = listener.estimates()
    print(
        f"sent {sent} gyro samples; the node received {listener.gyro_samples}"
        f" and published {len(estimates)} ticks\n"
    )
    return estimates


@contextmanager
def _attitude_node(namespace: list[str], config: AttitudeConfig) -> Iterator["Popen[bytes]"]:
    """A file's section may be for another namespace than ours, and no TF is played."""
    values = config.values() | {"publish_tf": False, "mount.from_tf": False}
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", encoding="utf-8") as file:
        file.write(format_config(values, ""))
        file.flush()
        with node_process([*namespace, "--params-file", file.name]) as process:
            yield process


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if the bounds held, 1 on a miss or without a guarantee, and 2 on an error."""
    parser = argparse.ArgumentParser(
        prog="python -m czdc_ros.ros.playback.demo", description=__doc__
    )
    add = parser.add_argument
    add("recording", nargs="?", help="default: 30 s of a simulated ground robot")
    add("--params", metavar="YAML", help=f"a parameter file (for the simulation: {_PROFILE})")
    add("--rate", type=float, default=2.0, help="times the recorded pace (default: 2)")
    add("--report", type=Path, metavar="HTML", help="write the report")
    add("--output", type=Path, metavar="CSV", help="write the estimates")
    add("--force", action="store_true", help="replace files that this command did not write")
    args = parser.parse_args(argv)
    if not args.rate > 0:
        parser.error("--rate must be positive")
    return run_command("demo", lambda: _run(args))


def _run(args: argparse.Namespace) -> int:
    recording, rate, report, output = args.recording, args.rate, args.report, args.output
    params = args.params or (None if recording else _PROFILE)
    config = load_config(params)
    for path, kind in ((report, REPORT), (output, ESTIMATES)):
        if path:
            check_output(path, [recording] if recording else [])
            check_replaceable(path, kind, force=args.force)
    samples: Iterable[Sample]
    if recording:
        options = ReadOptions(
            use_velocity=config.measurement == "inertial", use_gnss=config.use_gnss
        )
        samples, name = open_recording(recording, options), Path(recording).name
    else:
        samples, name = list(simulate(_ROBOT)), "a simulated ground robot"
    print(
        f"playing {name} over DDS at {rate:g} times its pace, into attitude_node with the"
        f" parameters {params or 'at their defaults'}",
        flush=True,
    )
    estimates = run_through_node(samples, rate, config)
    if not estimates:
        raise CzdcError("the node published no tick")
    if output:
        with EstimateWriter(output, [recording] if recording else []) as writer:
            for estimate in estimates:
                writer.write(estimate)
    summary = evaluate(samples, estimates, name=f"{name}, live", config=config, report=report)
    print(summary)
    if report:
        print(f"\nreport: {report}")
    return 0 if summary.passed else 1


if __name__ == "__main__":
    sys.exit(main())
