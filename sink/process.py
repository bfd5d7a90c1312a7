"""The sink as a process of its own."""

from pathlib import Path

from network.codec import Codec
from network.driver import Ticket
from network.outputs import Keep
from network.process import placement_from, serve
from sink.machine import Sink
from sink.store import Store


def serve_sink(ticket: Ticket, database: Path, lifeline: int) -> None:
    store = Store(database)

    def keep(output: Keep) -> bool:
        is_new = store.add(output)
        store.commit()
        return is_new

    serve(ticket, lifeline, lambda brief: Sink(placement_from(brief), Codec()), keep)
