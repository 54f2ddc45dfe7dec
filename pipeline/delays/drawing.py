"""Drawn days. Each vehicle journey has its own luck, which drifts from stop to stop."""

import numpy as np
import pandas as pd

from optimizer.compiled import inner, kernel
from pipeline.delays.running import OwnDelays, Schedule
from pipeline.delays.shape import NORMAL, standard_delay
from pipeline.network.network import Network


def draw_keys(network: Network) -> np.ndarray:
    """A number for each vehicle journey that is the same in any version of the feed, so that it draws the same day."""
    ids = pd.util.hash_array(network.trips.trip_id.to_numpy(object))[network.column("trip")]
    return pd.util.hash_array(ids + pd.Series(ids).groupby(ids).cumcount().to_numpy(np.uint64))


def draw_luck(schedule: Schedule, keys: np.ndarray, draw: int) -> np.ndarray:
    """For each call, a standard delay. It follows from the draw and its journey's key, and from nothing else."""
    return standard_delay(_draw_normals(schedule.first_call, keys + np.uint64(draw), schedule.kept))


def drawn(schedule: Schedule, seconds: np.ndarray) -> OwnDelays:
    seconds = seconds.astype(np.float32, copy=False)
    return OwnDelays(seconds, seconds, np.full(len(schedule.previous), np.nan, np.float32))


@kernel
def _draw_normals(first_call: np.ndarray, keys: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """For each call a normal deviate, which has the share `kept` of the one before it."""
    normals = np.empty(len(kept), np.float32)
    for journey in range(len(keys)):
        key = _mixed(keys[journey])
        normal = np.float32(0)
        for call in range(np.uint32(first_call[journey]), np.uint32(first_call[journey + 1])):
            fresh = np.sqrt(np.float32(1) - kept[call] * kept[call])
            normals[call] = normal = kept[call] * normal + fresh * _normal(key, call - first_call[journey])
    return normals


@inner
def _normal(key: np.uint64, step: int) -> np.float32:
    """A normal deviate that depends on nothing but its arguments."""
    bits = _mixed(np.uint64(key) + np.uint64(step) * np.uint64(0x9E3779B97F4A7C15))
    return np.float32(NORMAL[(bits >> np.uint64(32)) % np.uint64(len(NORMAL))])


@inner
def _mixed(bits: np.uint64) -> np.uint64:
    """By SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
