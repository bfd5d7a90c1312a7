"""Creates a run's folder, and reads and writes the files in it."""

import contextlib
import csv
import fcntl
import itertools
import json
import os
import re
import shutil
import sqlite3
from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motefield.estimation.motion import Array
from motefield.network.util.own_files import replacing, write_atomically
from motefield.network.vocabulary.frames import SINK
from motefield.node.user_code.bundle import Bundle
from motefield.node.user_code.sources import read_sources
from motefield.orchestrator.common.errors import BadInput, RunFailed, disk_full_advice
from motefield.orchestrator.scenario.load import as_toml
from motefield.orchestrator.scenario.named_files import map_files
from motefield.orchestrator.scenario.program_files import with_keys
from motefield.orchestrator.scenario.readers.k7 import RUN_HEADER
from motefield.orchestrator.scenario.schema import Scenario
from motefield.orchestrator.world.world import World

FORMAT = 1


class RunFolder:
    def __init__(self, path: Path, name: str | None = None) -> None:
        self.path = path
        self.name = name or path.resolve().name  # in a container, the path has another name
        self.scenario = path / "scenario.toml"
        self.journal = path / "events.jsonl"
        self.violations = path / "violations.jsonl"
        self.database = path / "sink.sqlite"
        self.summary = path / "summary.json"
        self.nodes = path / "nodes.csv"
        self.links = path / "links.csv"
        self.report = path / "report.html"
        self.view = path / "view.json"
        self.capture = path / "frames.pcap"
        self.dissector = path / "frames.lua"
        self.log = path / "stderr.log"
        self.printed = path / "stderr"
        self._kept_code: dict[str, str] = {}  # each file's name in the folder

    @classmethod
    def create(cls, out: Path | None) -> "RunFolder":
        """Claim `out`, or a new folder under runs/. An earlier run is never overwritten."""
        for path in [out] if out else dated_folders():
            folder = cls(path)
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with contextlib.suppress(FileExistsError):  # of two runs that race here, one wins
                    path.mkdir(exist_ok=out is not None)
                    if not any(path.iterdir()):
                        folder.scenario.touch(exist_ok=False)
                        return folder
            except OSError as error:
                raise BadInput(
                    f"Cannot write to {path}: {error.strerror}. Give another --out."
                ) from None
        raise BadInput(f"{out} is already in use. Give --out a new or empty folder.")

    @classmethod
    def open(cls, path: Path) -> "RunFolder":
        folder = cls(path)
        if not folder.scenario.is_file():
            raise BadInput(f"{path} is not a run's folder: {_instead_of(path)}")
        return folder

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        try:
            with locked(self.path, "A run is still going in"):
                yield
        except (OSError, sqlite3.Error) as error:
            if advice := disk_full_advice(str(error), self.path):
                raise RunFailed(advice) from None
            raise

    def write_scenario(self, scenario: Scenario, bundle: Bundle | None = None) -> None:
        """Also copies each file that the scenario names, so the folder alone can repeat the run.

        A later call leaves those copies alone, since the originals may have been edited by then.
        """
        count = itertools.count()
        keep_code = cache(lambda file: self._keep_code(file, str(next(count))))
        kept = map_files(scenario, lambda file: self._keep(file, str(next(count))), keep_code)
        if bundle:
            keys = bundle.unpack(self.path / "inputs" / "program")
            kept = with_keys(kept, keys | {"folder": os.path.relpath(keys["folder"], self.path)})
        write_atomically(self.scenario, as_toml(kept))

    def write_nodes(
        self, world: World, spent_j: Iterable[float], more: dict[str, list[float]]
    ) -> None:
        def cells(values: Iterable[float], decimals: int = 6) -> list[str]:
            return [f"{value:.{decimals}f}" for value in values]

        (xs, ys), (true_xs, true_ys) = world.positions.T.tolist(), world.true_positions.T.tolist()
        # The later columns come last, so that a program that counts columns still finds the first.
        columns = {
            "node": list(map(str, range(len(xs)))),
            "x_m": cells(xs),
            "y_m": cells(ys),
            "energy_j": cells(spent_j, 9),
            **({"name": list(map(csv_text, world.names))} if world.names else {}),
            "true_x_m": cells(true_xs),
            "true_y_m": cells(true_ys),
            **{name: cells(values) for name, values in more.items()},
        }
        rows = (",".join(row) + "\n" for row in zip(*columns.values(), strict=True))
        write_csv(self.nodes, ",".join(columns), rows)

    def write_links(self, world: World) -> None:
        """Each link at the start. Those of a plain disc follow from the positions."""
        if self.links.exists() or world.scenario.is_plain_disc:
            return
        names = {node: str(node) for node in range(len(world.positions))} | {SINK: "sink"}
        rows = (
            f"{name},{names[dst]},{signal_dbm:.2f},{ratio:.6g}\n"
            for src, name in names.items()
            for dst, signal_dbm, ratio in sorted(world.links.away_from(src, 0.0))
            if ratio > 0
        )
        write_csv(self.links, RUN_HEADER, rows)

    def read_summary(self) -> dict[str, Any]:
        try:
            summary: dict[str, Any] = json.loads(self.summary.read_text(encoding="utf-8-sig"))
            written_in = int(summary["format"])
        except (ValueError, KeyError, TypeError):
            raise BadInput(
                f"{self.summary} is damaged. Remove it, and `motefield report` makes another."
            ) from None
        if written_in > FORMAT:
            raise BadInput(f"{self.path} is in format {written_in}. Upgrade Motefield to read it.")
        return summary

    def write_summary(self, summary: dict[str, Any]) -> None:
        """Written last and atomically, so a folder that has its summary is complete."""
        write_atomically(self.summary, json.dumps(summary, indent=2) + "\n")

    def _keep(self, file: str, prefix: str) -> str:
        name = Path("inputs", prefix, Path(file).name)
        if not (self.path / name).exists():
            (self.path / name).parent.mkdir(parents=True)
            shutil.copyfile(file, self.path / name)
        return name.as_posix()

    def _keep_code(self, file: str, prefix: str) -> str:
        """A Python file is kept with the files that it imports from beside it."""
        if file not in self._kept_code:
            sources, folder = read_sources(file), Path("inputs", prefix)
            for name in sources.texts:
                if not (copy := self.path / folder / name).exists():
                    copy.parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(Path(sources.root, name), copy)
            self._kept_code[file] = (folder / sources.entry).as_posix()
        return self._kept_code[file]


@contextlib.contextmanager
def locked(path: Path, busy: str) -> Iterator[None]:
    """Keeps other commands out of a folder. The lock also ends if this process dies."""
    folder = os.open(path, os.O_RDONLY)
    try:
        with contextlib.suppress(OSError):  # not every file system has locks
            try:
                fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise BadInput(f"{busy} {path}. Wait for it.") from None
        yield
    finally:
        os.close(folder)


def dated_folders(prefix: str = "") -> Iterator[Path]:
    """Names under runs/ to try in turn, for a command that was given no folder."""
    name = prefix + datetime.now().strftime("%Y%m%d-%H%M%S")
    return (Path("runs", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))


def escape_formula(text: str) -> str:
    """Put a quote before text that begins like a formula, which a spreadsheet would run."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text[:1] in ("\t", "\r")
        else text
    )


def unescape_formula(cell: str) -> str:
    return cell[1:] if escape_formula(cell[1:]) == cell else cell


def csv_text(text: str) -> str:
    """A CSV cell, quoted so that no spreadsheet splits it at a semicolon and finds a formula."""
    return (
        '"' + escape_formula(text).replace('"', '""') + '"'
        if re.search(r"[^\w .:-]|^-", text)
        else text
    )


def write_csv(file: Path, header: str, rows: Iterable[str]) -> None:
    with replacing(file) as stream:
        stream.write(header + "\n")
        stream.writelines(rows)


def read_columns(file: Path, *names: str) -> Array:
    """A row of numbers for each row of one of the folder's tables."""
    return (
        read_records(file, np.dtype([(name, float) for name in names]))
        .view(float)
        .reshape(-1, len(names))
    )


def read_records(file: Path, columns: np.dtype[Any]) -> NDArray[np.void]:
    try:
        with file.open(encoding="utf-8-sig", newline="") as stream:
            rows = csv.reader(stream)
            places = list(map(next(rows, []).index, columns.names or ()))
            return np.fromiter((tuple(row[i] for i in places) for row in rows if row), columns)
    except (OSError, ValueError, IndexError, csv.Error) as error:
        raise BadInput(
            f"{file} is missing or damaged ({error}). Remove summary.json, and `motefield report` "
            "makes the tables anew from the scenario, the database and the journal."
        ) from None


def _instead_of(path: Path) -> str:
    """Why `path` is not a run's folder, and which folder the user may have meant."""
    why = "it has no scenario.toml" if path.is_dir() else "there is no such folder"
    if path.is_file() and (path.parent / "scenario.toml").is_file():
        return f"it is a file. Name its folder, {path.parent}."
    for parent in (path, path / "runs", Path("runs")):
        if runs := list(parent.glob("*/scenario.toml")):
            return f"{why}. Name one, such as {max(runs, key=os.path.getmtime).parent}."
    return f"{why}. Name one that `motefield run` made, or a sweep with --keep-runs."
