"""The sizes and times of IEEE 802.15.4 at 2.4 GHz, and those of low-power listening on top of it.

The latter are ContikiMAC's. A sleeping radio checks the channel at a steady rate, and a sender
repeats its frame, as a train of copies, until a check must have met it.
"""

import math

from motefield.network.util.randomness import Stream

BITS_PER_S = 250_000
PHY_HEADER_BYTES = 6
MOST_NODES = 0xFFFD  # the sink has this short address, and the two above it are reserved

SYMBOL_S = 16e-6
BACKOFF_UNIT_S = 20 * SYMBOL_S
LEAST_EXPONENT, MOST_EXPONENT = 3, 5
MOST_BACKOFFS = 4
RETRIES = 3
ASSESSMENT_S = 8 * SYMBOL_S
TURNAROUND_S = 12 * SYMBOL_S
ACK_WAIT_S = 54 * SYMBOL_S
# After a frame, a sender pauses for the short spacing or, beyond this size, for the long one.
MOST_SHORT_FRAME_BYTES = 18
SHORT_SPACING_S, LONG_SPACING_S = 12 * SYMBOL_S, 40 * SYMBOL_S

CHECK_S = 2 * (TURNAROUND_S + ASSESSMENT_S)  # the receiver starts twice, and assesses the channel
COPY_GAP_S = 400e-6  # long enough for the start of an acknowledgement


def airtime_s(frame_bytes: int) -> float:
    return 8 * (PHY_HEADER_BYTES + frame_bytes) / BITS_PER_S


def spacing_s(frame_bytes: int) -> float:
    return SHORT_SPACING_S if frame_bytes <= MOST_SHORT_FRAME_BYTES else LONG_SPACING_S


def train_s(copy_s: float, interval_s: float) -> float:
    """A train goes on for a whole copy after the latest moment at which a check can meet it."""
    return next_copy_s(0.0, copy_s, interval_s) + copy_s


def next_copy_s(start_s: float, copy_s: float, t_s: float) -> float:
    """When the first copy from `t_s` on begins, in a train that began at `start_s`."""
    period_s = copy_s + COPY_GAP_S
    return start_s + math.ceil(max(0.0, t_s - start_s) / period_s) * period_s


def first_check_s(seed: int, node: int, interval_s: float) -> float:
    return Stream(seed, "check", node).uniform() * interval_s


def bit_error_rate(signal_over_interference: float) -> float:
    """For O-QPSK with 16 codes, by annex E of the 2006 standard. The ratio is one of powers."""
    terms = (
        (-1) ** k * math.comb(16, k) * math.exp(20 * signal_over_interference * (1 / k - 1))
        for k in range(2, 17)
    )
    return min(0.5, sum(terms) / 30)
