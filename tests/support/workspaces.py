"""Using tailcast as a user does."""

import contextlib
import io
import json
import logging
import os
import subprocess
import sys
import warnings
from dataclasses import dataclass
from unittest import mock

from tailcast.cli.app import main
from tailcast.store.database import Store
from tailcast.studies.demo import arch_prices


@dataclass
class Outcome:
    code: int
    out: str
    wrapped_err: str

    @property
    def err(self):
        """Standard error with each message on one line, wherever it was wrapped."""
        return self.wrapped_err.replace("\n    ", " ")

    @property
    def lines(self):
        return [*self.out.splitlines(), *self.wrapped_err.splitlines()]

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def tailcast(*arguments):
    """Run a command in this process, which saves the seconds of imports. Flows need the `prefect_api` fixture."""
    out, err, code = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["tailcast", *map(str, arguments)]),
        mock.patch.dict(os.environ),
        mock.patch.object(logging.getLogger("tailcast"), "handlers", []),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        warnings.catch_warnings(),
    ):
        try:
            main()
        except SystemExit as ending:
            code = ending.code or 0
    return Outcome(code, out.buffer.getvalue().decode(), err.getvalue())


def tailcast_process(*arguments, **options):
    """Run a command in a process of its own."""
    command = [sys.executable, "-m", "tailcast.cli", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=900, **options)
    return Outcome(done.returncode, done.stdout, done.stderr)


def write_prices(path, days=900, name="sp500"):
    """Write the first days of one of arch's series as a `date,close` file."""
    arch_prices(name).head(days).write_csv(path)
    return path


def table(workspace, name, **filters):
    with Store(workspace / "tailcast.duckdb").reading() as reader:
        return reader.rows(name, **filters)
