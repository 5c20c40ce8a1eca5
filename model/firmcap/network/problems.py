"""Faults of a study's inputs, gathered so that all of them are reported at once."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from firmcap.errors import InputError

logger = logging.getLogger(__name__)


class Problems:
    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, messages: Iterable[str]) -> None:
        self.found += messages

    def unit_errors(self, messages: Iterable[str], accepted: bool) -> None:
        """Values that are possible, but more probably in the wrong unit."""
        for message in messages:
            if accepted:
                logger.warning("%s", message)
            else:
                self.found.append(f"{message} If it is right, set system.accept_slips: true")

    @contextmanager
    def caught(self, field: str = "") -> Iterator[None]:
        """Keep what the block refuses, and go on after it. `field` is the config key that led to it."""
        try:
            yield
        except InputError as error:
            self.found += [f"{field}: {line}" if field else line for line in str(error).splitlines()]

    def refuse(self) -> None:
        if self.found:
            raise InputError("\n".join(dict.fromkeys(self.found)))
