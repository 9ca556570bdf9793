"""Readers and writers of recordings, and a simulator."""

from czdc_ros.recordings.bags.writer import BagWriter
from czdc_ros.recordings.formats import open_recording, write_recording
from czdc_ros.recordings.options import ReadOptions
from czdc_ros.recordings.recording import Recording
from czdc_ros.recordings.sample import Sample
from czdc_ros.recordings.simulator.scenario import Scenario
from czdc_ros.recordings.simulator.simulation import simulate, simulate_paper

__all__ = [
    "BagWriter",
    "ReadOptions",
    "Recording",
    "Sample",
    "Scenario",
    "open_recording",
    "simulate",
    "simulate_paper",
    "write_recording",
]
