"""A PostgreSQL server of Debian's or Ubuntu's package, for one trial or test run, on loopback."""

import os
import shutil
import socket
import subprocess
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from typing import Self

import psycopg

PROGRAMS = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
PASSWORD = "yard-secret"


class Postgres:
    """Runs for the length of a block. For root, it runs as the user `postgres`."""

    def __init__(self, host: Sequence[str] = ()) -> None:
        """`host` is a command that runs its arguments in another network namespace."""
        self._folder = Path(mkdtemp(prefix="postgres"))
        self._user = "postgres" if os.geteuid() == 0 else None
        as_user = ["setpriv", "--reuid=postgres", "--regid=postgres", "--init-groups"]
        self._prefix = [*host, *(as_user if self._user else ())]
        self._numbers = count()
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def __enter__(self) -> Self:
        (self._folder / "password").write_text(PASSWORD)
        if self._user:
            shutil.chown(self._folder, self._user)
            shutil.chown(self._folder / "password", self._user)
        self._run("initdb", "--no-sync", "-Uyard", "-Apassword", "--pwfile=password", "-EUTF8")
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.crash()
        shutil.rmtree(self._folder)

    def start(self) -> None:
        """Start the server, and wait until it answers."""
        options = f"-p {self.port} -h 127.0.0.1 -k ''"
        self._run("pg_ctl", "start", "--wait", "--log=log", "-o", options)

    def crash(self) -> None:
        """Stop the server without a checkpoint, if it runs."""
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--mode=immediate")

    def url(self, address: str = "127.0.0.1") -> str:
        """Return the URL of its database."""
        return f"postgresql://yard:{PASSWORD}@{address}:{self.port}/postgres"

    def new_state(self) -> str:
        """Return the URL of an empty schema."""
        url, schema = self.url(), next(self._numbers)
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(f"CREATE SCHEMA yard{schema}")
        return f"{url}?options=-csearch_path%3Dyard{schema}"

    def _run(self, program: str, *arguments: str) -> None:
        command = [*self._prefix, f"{PROGRAMS}/{program}", "--pgdata=data", *arguments]
        subprocess.run(command, cwd=self._folder, check=True, stdout=subprocess.DEVNULL)
