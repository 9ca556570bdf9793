"""Feed the real node over DDS, and score what it publishes: python -m czdc_ros.ros.playback.demo"""

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from czdc_ros.attitude import Estimate
from czdc_ros.errors import CzdcError
from czdc_ros.evaluation import evaluate
from czdc_ros.evaluation.estimates_csv import EstimateWriter
from czdc_ros.evaluation.outputs import ESTIMATES, REPORT
from czdc_ros.files import check_output, check_replaceable
from czdc_ros.process import run_command
from czdc_ros.recordings import Sample, Scenario, open_recording, simulate
from czdc_ros.ros.playback.listener import Listener
from czdc_ros.ros.playback.player import Player
from czdc_ros.ros.playback.session import isolate, node_process, private_namespace, tool_node

_PATIENCE = 60.0  # s for the node to start


def run_through_node(samples: Iterable[Sample], rate: float) -> list[Estimate]:
    """Play samples into a node in its own process, and return its ticks. Raises CzdcError."""
    isolate()
    namespace = private_namespace()
    with tool_node("czdc_demo", namespace) as node, node_process(namespace) as process:
        player, listener = Player(node), Listener(node)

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


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if the bounds held, 1 on a miss or without a guarantee, and 2 on an error."""
    parser = argparse.ArgumentParser(
        prog="python -m czdc_ros.ros.playback.demo", description=__doc__
    )
    add = parser.add_argument
    add("recording", nargs="?", help="default: 30 s of a simulated IMU")
    add("--rate", type=float, default=2.0, help="times the recorded pace (default: 2)")
    add("--report", type=Path, metavar="HTML", help="write the report")
    add("--output", type=Path, metavar="CSV", help="write the estimates")
    add("--force", action="store_true", help="replace files that this command did not write")
    args = parser.parse_args(argv)
    if not args.rate > 0:
        parser.error("--rate must be positive")
    return run_command(
        "demo", lambda: _run(args.recording, args.rate, args.report, args.output, args.force)
    )


def _run(
    recording: str | None, rate: float, report: Path | None, output: Path | None, force: bool
) -> int:
    for path, kind in ((report, REPORT), (output, ESTIMATES)):
        if path:
            check_output(path, [recording] if recording else [])
            check_replaceable(path, kind, force=force)
    samples: Iterable[Sample]
    if recording:
        samples, name = open_recording(recording), Path(recording).name
    else:
        samples, name = list(simulate(Scenario(duration=30.0))), "simulated IMU"
    print(f"playing {name} into attitude_node over DDS, at {rate:g} times its pace", flush=True)
    estimates = run_through_node(samples, rate)
    if not estimates:
        raise CzdcError("the node published no tick")
    if output:
        with EstimateWriter(output, [recording] if recording else []) as writer:
            for estimate in estimates:
                writer.write(estimate)
    summary = evaluate(samples, estimates, name=f"{name}, live", report=report)
    print(summary)
    if report:
        print(f"\nreport: {report}")
    return 0 if summary.passed else 1


if __name__ == "__main__":
    sys.exit(main())
