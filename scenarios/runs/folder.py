"""The folder that holds one run: its scenario, its transcript and its result."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import Any, BinaryIO, Literal

from protocol.errors import InputError
from protocol.frozen import Frozen
from scenarios.files.loading import load
from scenarios.files.writing import scenario_toml, write, writing
from scenarios.inputs.explaining import explained
from scenarios.inputs.text import similar_file
from scenarios.model import Scenario, validated
from scenarios.model.named_files import file_in
from scenarios.runs.result import Result


class Reading(Frozen):
    """How the first input was read. A result says so, and the stored scenario no longer shows it."""

    reading: str | None
    assumed: tuple[str, ...]


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.scenario_file = path / "scenario.toml"
        self.transcript_file = path / "transcript.jsonl"
        self.result_file = path / "result.json"
        self.reading_file = path / "reading.json"

    @contextmanager
    def begin(self, scenario: Scenario, overwrite: bool) -> Iterator[Callable[[str], None]]:
        """Store a portable scenario with any code it names, and give a function that appends to a new transcript."""
        code = scenario.code
        files = [self.result_file, self.transcript_file, self.scenario_file, self.reading_file]
        files += [self.path / name for name in code]

        def check_free() -> None:
            if not overwrite and (there := [file.name for file in files if file.exists()]):
                raise InputError(
                    f"{self.path} already holds {there[0]}. Choose another folder, pass --overwrite (overwrite=True), "
                    f"or finish an interrupted run with: uce resume {self.path}"
                )

        check_free()
        with self._locked():
            # Another run may have begun and ended since the first look.
            check_free()
            with writing(self.result_file):
                self.result_file.unlink(missing_ok=True)
                self.reading_file.unlink(missing_ok=True)
            with self._transcript("wb") as file:
                for name, source in code.items():
                    write(self.path / name, source)
                if scenario.reading or scenario.assumed:
                    noted = Reading(reading=scenario.reading, assumed=scenario.assumed)
                    write(self.reading_file, noted.model_dump_json(indent=1) + "\n")
                write(self.scenario_file, scenario_toml(scenario))
                yield lambda text: self._append(file, text)

    @contextmanager
    def reopen(self) -> Iterator[tuple[list[str], Callable[[str], None]]]:
        """The whole lines so far, and a function that appends after them. A torn last line is dropped."""
        with self._locked(), self._transcript("ab") as file:
            lines, torn = self.lines()

            def append(text: str) -> None:
                nonlocal torn
                file.truncate(file.seek(0, os.SEEK_END) - len(torn))
                torn = b""
                self._append(file, text)

            yield lines, append

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Two writers would interleave their lines. The lock goes with the process, however that ends.

        Its file stays: if it were removed, one writer could lock the old file while another locks a new one.
        """
        from filelock import FileLock, Timeout

        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.path / ".lock")
            try:
                lock.acquire(blocking=False)
            except Timeout:
                raise InputError(f"another run is writing to {self.path}. Wait for it to end.") from None
        try:
            yield
        finally:
            lock.release()

    def _transcript(self, mode: Literal["wb", "ab"]) -> BinaryIO:
        with writing(self.transcript_file):
            return self.transcript_file.open(mode)

    def _append(self, file: BinaryIO, text: str) -> None:
        with writing(self.transcript_file):
            file.write(text.encode())
            file.flush()

    def digest(self, scenario: Scenario) -> str:
        """Ties a transcript to the stored scenario and its code."""
        files = [self.scenario_file, *(self.path / name for name in sorted(scenario.code))]
        return sha256(b"".join(self._read(file).replace(b"\r", b"") for file in files)).hexdigest()

    def finish(self, result: Result) -> None:
        """The trace is left out, since the transcript holds it."""
        write(self.result_file, result.model_copy(update={"trace": None}).model_dump_json(indent=1) + "\n")

    def _read(self, file: Path) -> bytes:
        try:
            return file.read_bytes()
        except OSError as error:
            cure = (not self.path.exists() and similar_file(self.path)) or "Name a folder made by uce run --out."
            raise InputError(f"cannot read {file}: {error.strerror}. {cure}") from None

    def lines(self) -> tuple[list[str], bytes]:
        """The transcript's whole lines, and whatever follows the last of them."""
        *lines, torn = self._read(self.transcript_file).removeprefix(b"\xef\xbb\xbf").split(b"\n")
        return [line.decode(errors="replace") for line in lines], torn

    def scenario(self) -> Scenario:
        self._read(self.scenario_file)
        scenario = load(self.scenario_file)
        if not self.reading_file.exists():
            return scenario
        with explained(str(self.reading_file)):
            noted = Reading.model_validate_json(self._read(self.reading_file))
        return validated(scenario.data(), scenario.source, code=scenario.code, **dict(noted))

    def result(self) -> Result:
        with explained(str(self.result_file)):
            return Result.model_validate_json(self._read(self.result_file).removeprefix(b"\xef\xbb\xbf"))


def portable(scenario: Scenario) -> Scenario:
    """The resolved scenario, with its users' files renamed to lie inside a run's folder."""
    scenario = scenario.resolved()
    if not scenario.code:
        return scenario
    names: dict[str, str] = {}
    for file in scenario.code:
        name = f"code/{Path(file).name}"
        names[file] = name if name not in names.values() else f"code/{len(names)}-{Path(file).name}"

    def moved(choice: Any) -> Any:
        if isinstance(choice, dict):
            return choice | {"kind": moved(choice["kind"])}
        file = file_in(choice)
        return names[file] + choice.removeprefix(file) if file else choice

    data = scenario.data()
    for table, key in [
        (data.get("auction", {}), "mechanism"),
        (data.get("auction", {}), "embedding"),
        (data.get("activity", {}), "rule"),
        *((bidder, "strategy") for bidder in data["bidders"]),
    ]:
        if key in table:
            table[key] = moved(table[key])
    code = {names[file]: source for file, source in scenario.code.items()}
    return validated(data, scenario.source, code=code, assumed=scenario.assumed, reading=scenario.reading)
