"""The defaults that `energy.mote`, `radio.standard` and a Cooja layout give to other keys.

docs/energy.md has the source of each figure.
"""

from typing import Any

from motefield.network.phy.ieee802154 import RETRIES
from motefield.orchestrator.common.migrations import is_stored
from motefield.orchestrator.scenario.cooja import cooja_values
from motefield.orchestrator.scenario.schema import Scenario

Tree = dict[str, Any]
Key = tuple[str, str]  # a table, and a key in it
Values = dict[Key, Any]

MOTE, STANDARD = ("energy", "mote"), ("radio", "standard")

VOLTS = 3.0
TWO_AA_CELLS_MAH = 2500
MICROPHONE_MA = 0.25
READING_S = 0.01  # the microphone is on for this long


def _mote(
    transmit_ma: dict[int, float],
    listen_ma: float,
    sleep_ma: float,
    active_ma: float,
    mhz: float,
    busy_s: float,
    crystal_ms: float,
    crystal_ma: float,
) -> Values:
    """`transmit_ma` is by dBm. The processor runs at `mhz` and draws `active_ma`.

    A reading takes it `busy_s`.
    """

    def watts(milliamperes: float) -> float:
        return milliamperes * VOLTS / 1000

    exact = {
        "battery_j": watts(TWO_AA_CELLS_MAH) * 3600,
        "transmit_w": watts(transmit_ma[0]),
        "listen_w": watts(listen_ma),
        "sleep_w": watts(sleep_ma),
        "crystal_ms": crystal_ms,
        "crystal_w": watts(crystal_ma),
        "serve_w": watts(active_ma),
        "cpu_hz": mhz * 1e6,
        "cpu_j_per_cycle": watts(active_ma) / (mhz * 1e6),
        "sample_j": watts(MICROPHONE_MA) * READING_S + watts(active_ma) * busy_s,
    }
    rounded = {("energy", key): float(f"{value:.4g}") for key, value in exact.items()}
    shares = tuple((float(dbm), round(ma / transmit_ma[0], 4)) for dbm, ma in transmit_ma.items())
    return {STANDARD: "802.15.4", ("energy", "transmit_shares"): shares, **rounded}


#: By the key that chooses a preset, and its value. A preset may choose one that comes after it.
PRESETS: dict[Key, dict[str, Values]] = {
    MOTE: {
        "telosb": _mote(
            {-25: 8.5, -15: 9.9, -10: 11.2, -7: 12.5, -5: 13.9, -3: 15.2, -1: 16.5, 0: 17.4},
            18.8,
            0.021,
            active_ma=4.0,
            mhz=8,
            busy_s=0.005,
            crystal_ms=1.0,
            crystal_ma=0.426,
        ),
        "nrf52840": _mote(
            {-40: 3.9, -20: 4.3, -16: 4.4, -12: 4.6, -8: 4.9, -4: 4.7, 0: 6.40, 4: 11.2, 8: 16.4},
            6.26,
            0.00316,
            active_ma=3.3,
            mhz=64,
            busy_s=0.01,
            crystal_ms=0.36,
            crystal_ma=0.833,
        ),
    },
    STANDARD: {
        "802.15.4": {("radio", "retries"): RETRIES, ("radio", "latency_ms"): 0.0},
        "raw": {("radio", "latency_ms"): 0.0},
    },
}


def defaults_of(tree: Tree) -> Values:
    """Each key that some preset sets, with the value that it has if this scenario leaves it out."""
    plain = Scenario()
    keys = [key for presets in PRESETS.values() for preset in presets.values() for key in preset]
    return {(table, key): getattr(getattr(plain, table), key) for table, key in keys} | _set(tree)


def with_presets(tree: Tree) -> Tree:
    """A key that the scenario gives wins. A table that is not valid is left to be refused."""
    tree = dict(tree)
    for (table, key), value in _set(tree).items():
        if isinstance(given := tree.get(table, {}), dict):
            tree[table] = {key: value} | given
    return tree


def as_given(tree: Tree) -> Tree:
    """Leaves out what a stored scenario's own mote and radio give, so that it follows others.

    A run or a sweep stores every key. The same presets put those values back, so a replay has every
    value that the file lists.
    """
    defaults = defaults_of(tree) if is_stored(tree) else {}
    given = dict(tree)
    for (name, key), default in defaults.items():
        if isinstance(table := given.get(name), dict):
            given[name] = {k: one for k, one in table.items() if k != key or _fixed(one) != default}
    return given


def _fixed(value: Any) -> Any:
    """TOML's lists as the tuples that a scenario holds."""
    return tuple(map(_fixed, value)) if isinstance(value, list) else value


def _set(tree: Tree) -> Values:
    """What the presets that the scenario chooses set."""
    values: Values = cooja_values(tree)
    for (table, key), presets in PRESETS.items():
        given = tree[table] if isinstance(tree.get(table), dict) else {}
        values |= presets.get(str(given.get(key, values.get((table, key)))), {})
    return values
