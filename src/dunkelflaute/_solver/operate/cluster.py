"""Working on years on a Dask cluster, and what to say when the cluster fails."""

import asyncio
import logging
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, TypeVar

import cloudpickle
from distributed import Client, Future, KilledWorker, Security, get_worker
from distributed.comm import CommClosedError

from dunkelflaute._errors import DunkelflauteError, InputError, SolverError
from dunkelflaute._solver.lp.engine import Engine, OutOfTime
from dunkelflaute._solver.operate import remote
from dunkelflaute._solver.operate.workers import Work, Workers
from dunkelflaute._solver.wording import duration
from dunkelflaute._solver.years.year import Year

logger = logging.getLogger("dunkelflaute")

_Answer = TypeVar("_Answer")

WORKER_WAIT = 3600.0
"""Seconds for which a scheduler may have no worker. Workers that SLURM starts can queue for long."""
_COUNT_EVERY = 1.0
_REMIND_EVERY = 60.0
_RESUME = "Then run the same command again: it resumes from its checkpoint, if it has one"
_CERTIFICATES = (
    "Name the files in DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY, or in Dask's configuration"
)


@contextmanager
def connect(address: str) -> Iterator[Client]:
    """Closing a client that is trying to reconnect makes Dask log a traceback, which is left out."""

    def is_news(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))

    log = logging.getLogger("distributed.client")
    log.addFilter(is_news)
    try:
        with _client(address) as client:
            yield client
    finally:
        log.removeFilter(is_news)


def _client(address: str) -> Client:
    is_tls = address.startswith("tls://")
    try:
        has_certificates = Security().get_connection_args("client")["ssl_context"] is not None
    except OSError as error:
        raise InputError(
            f"solver.scheduler: Dask's certificates cannot be read ({error}). {_CERTIFICATES}"
        ) from None
    if is_tls and not has_certificates:
        raise InputError(f"solver.scheduler: {address} needs certificates, and none are set. {_CERTIFICATES}")
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        hint = ". If it runs, check that it uses TLS with the same certificate authority" * is_tls
        raise InputError(
            f"solver.scheduler: no Dask scheduler answers at {address} ({error}){hint}"
        ) from None


class Cluster(Workers):
    """Dask runs the jobs of a lost worker again on another."""

    def __init__(self, engine: Engine, client: Client, address: str, solver: str) -> None:
        super().__init__(engine)
        self._client, self._address, self._solver = client, address, solver
        self._templates: dict[int, tuple[object, Future]] = {}

    def map(self, work: Work[_Answer], jobs: Sequence[tuple[Any, Any]]) -> Generator[_Answer, None, None]:
        seconds, on_a_worker = self.engine.seconds_left(), _for_code(remote.CODE)
        waiting: deque[Future] = deque()
        subjects: dict[int, tuple[object, Future]] = {}
        try:
            with self._explaining_failures():
                for place, (subject, task) in enumerate(jobs):
                    if isinstance(subject, Year):  # Its template is kept for later passes.
                        shared = self._sent(subject.template, self._templates)
                        bare = replace(subject, template=None)  # type: ignore[arg-type]
                    else:
                        shared, bare = self._sent(subject, subjects), None
                    job = cloudpickle.dumps((work, bare, task, self._solver, seconds))
                    waiting.append(self._client.submit(on_a_worker, shared, job, pure=False, priority=-place))
                while waiting:
                    self._wait_for(waiting[0])
                    yield waiting.popleft().result()
        finally:
            with suppress(Exception):  # A lost scheduler has nothing to cancel, and the loss is told above.
                self._client.cancel(list(waiting))

    def _sent(self, thing: object, known: dict[int, tuple[object, Future]]) -> Future:
        """As a task, and not scattered, it is sent once and yet outlives the worker that holds it."""
        if id(thing) not in known:
            known[id(thing)] = thing, self._client.submit(bytes, pickle.dumps(thing), pure=False)
        return known[id(thing)][1]

    def _wait_for(self, future: Future) -> None:
        """Dask itself would wait for ever while the scheduler has no worker."""
        counted = staffed = time.monotonic()
        reminded = -_REMIND_EVERY
        while not future.done():
            time.sleep(min(self.engine.seconds_left(), 0.05))
            if (now := time.monotonic()) < counted + _COUNT_EVERY:
                continue
            counted = now
            if self._client.nthreads():
                staffed = now
            elif now >= staffed + WORKER_WAIT:
                raise SolverError(
                    f"the Dask scheduler at {self._address} has had no worker for {duration(WORKER_WAIT)}. "
                    f"Start one with `dask worker {self._address} --nthreads 1`. {_RESUME}"
                )
            elif now >= reminded + _REMIND_EVERY:
                reminded, left = now, duration(staffed + WORKER_WAIT - now)
                logger.warning(
                    "waiting for workers: the Dask scheduler at %s has none; giving up in %s",
                    self._address,
                    left,
                )

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        try:
            yield
        except (DunkelflauteError, OutOfTime):
            raise
        except KilledWorker as error:
            raise SolverError(
                f"the Dask worker at {error.last_worker.address} died on a weather year, which Dask has now given "
                "up. The usual cause is too little memory: see the worker's log, and raise its --memory-limit "
                f"or start fewer workers on each machine. {_RESUME}"
            ) from None
        except ImportError as error:
            raise InputError(
                f"solver.scheduler: {error}. Install the same dunkelflaute for every worker, "
                f"and restart the workers. {_RESUME}"
            ) from None
        except Exception as error:
            # The class of Dask's error depends on the moment at which the connection breaks.
            if self._client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
                raise
            raise SolverError(
                f"the Dask scheduler at {self._address} was lost, or has dropped this run's work. "
                f"Start it and its workers again. {_RESUME}"
            ) from None


def _for_code(code: str) -> Callable[[bytes, bytes], Any]:
    """A task that refuses a worker with other code, which could feed wrong numbers into the proof.

    A nested function travels whole, and its arguments are bytes. So the check comes first, and works even on a
    worker that has an older package or none.
    """

    def on_a_worker(shared: bytes, job: bytes) -> Any:
        worker = f"the Dask worker at {get_worker().address}"
        try:
            from dunkelflaute._solver.operate.remote import CODE, run
        except ImportError as error:
            raise ImportError(f"{worker} lacks this version of dunkelflaute ({error})") from None
        if code != CODE:
            raise ImportError(f"{worker} has other code of dunkelflaute (digest {CODE}, and {code} here)")
        return run(pickle.loads(shared), *pickle.loads(job))

    return on_a_worker
